"""Texts get their predictions here: from the student where it is sure enough, and from the full model elsewhere."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import NamedTuple

import numpy as np

from domainclust.encoders.base import EMPTY, TRUNCATED, Encoder, join
from domainclust.pipeline.vectors import Shard, TextShard
from domainclust.topics.guidance.pins import Texts
from domainclust.topics.model.assignment import Predictions, Rows, assigned_by_student
from domainclust.topics.model.clause_encoder import ClauseEncoder
from domainclust.topics.model.model import Model

NEVER, ALWAYS = -np.inf, np.inf  # The values of least_margin with which no row is encoded, and every row.


class Rechecked(NamedTuple):
    """These rows lie outside a run's sample, and were encoded because the student doubted them."""

    indices: np.ndarray  # Among the corpus's rows.
    reduced: np.ndarray


class KnownRows(NamedTuple):
    """This is what a run knows of a corpus that goes through the student. None of these rows is encoded again."""

    indices: np.ndarray  # Of the run's sample, among the corpus's rows.
    predictions: Predictions  # The full model's, for the sample.
    rechecked: Rechecked | None = None


class BlockResult(NamedTuple):
    """This holds a block's predictions, with the vectors and flags of the rows that were encoded."""

    predictions: Predictions
    # The rest is only of the rows that were encoded.
    encoded: np.ndarray = np.zeros(0, np.int64)  # Their positions in the block.
    flags: np.ndarray = np.zeros(0, np.uint8)
    reduced: np.ndarray = np.zeros((0, 0), np.float32)


@dataclass(frozen=True)
class Predictor:
    """A predictor holds all that a worker needs to assign a block of texts."""

    model: Model
    encoder: Encoder
    cache_dir: Path
    shard_rows: int
    known: KnownRows | None = None
    keep_posterior: bool = False
    # Among the encoded rows, the wanted ones keep their reduced vectors. With keep_all_vectors, all of them do.
    wanted: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))
    keep_all_vectors: bool = False
    least_margin: float = ALWAYS  # A row whose student's margin is at most this goes through the full model.

    def predict(self, texts: Texts, start: int) -> BlockResult:
        """Assigns texts, and encodes only those that the student is not sure enough of.

        Args:
            texts: Consecutive texts of the corpus.
            start: The first text's index in the corpus.
        """
        if not texts:
            return BlockResult(Predictions.of_no_rows(self.model, self.keep_posterior))
        if self.least_margin == ALWAYS and self.known is None:
            return self._by_full_model(texts, start)
        predictions, margins = assigned_by_student(self.model, texts, self.keep_posterior)
        is_doubted = margins <= self.least_margin
        indices = start + np.arange(len(texts))
        for known_indices, by_full_model in self._known_among(texts, start):
            is_doubted[predictions.overlay(indices, by_full_model, known_indices)] = False
        if not len(doubted := np.flatnonzero(is_doubted)):
            return BlockResult(predictions)
        rechecked = self._by_full_model(texts.take(doubted), start)
        predictions.put(doubted, rechecked.predictions)
        return rechecked._replace(predictions=predictions, encoded=doubted)

    def predict_shard(self, shard: Shard, texts: Texts) -> BlockResult:
        """Assigns a shard's vectors by the full model. ``texts`` are those of the same rows."""
        encoded = join(shard.parts())
        reduced = self.model.reducer.reduced(encoded.vectors, shard.start)
        return BlockResult(self._assigned(reduced, texts), np.arange(len(texts)), encoded.flags, reduced)

    def _assigned(self, reduced: np.ndarray, texts: Texts) -> Predictions:
        clause_encoder = ClauseEncoder(lambda: self.encoder, self.model.reducer, self.cache_dir)
        rows = Rows(reduced, texts, clause_encoder=clause_encoder)
        return rows.assigned_by(self.model, self.keep_posterior, are_new=True)

    def _known_among(self, texts: Texts, start: int) -> Iterator[tuple[np.ndarray, Predictions]]:
        """Yields the corpus's indices of rows that need no encoding, with the full model's predictions for them."""
        if self.known is None:
            return
        yield self.known.indices, self.known.predictions
        if rechecked := self.known.rechecked:
            here = slice(*np.searchsorted(rechecked.indices, [start, start + len(texts)]))
            if len(indices := rechecked.indices[here]):
                yield indices, self._assigned(rechecked.reduced[here], texts.take(indices - start))

    def _by_full_model(self, texts: Texts, start: int) -> BlockResult:
        results = []
        for first in range(0, len(texts), self.shard_rows):
            batch = texts.take(range(first, min(first + self.shard_rows, len(texts))))
            shard = TextShard(start + first, list(batch.sentences), self.encoder, self.cache_dir)
            results.append(self.predict_shard(shard, batch))
        predictions, _, flags, reduced = zip(*results, strict=True)
        return BlockResult(
            Predictions.joined(predictions), np.arange(len(texts)), np.concatenate(flags), np.concatenate(reduced)
        )


@dataclass(frozen=True)
class Counts:
    """These counts sum up some predictions. Those of blocks add, so that the head needs none of the rows."""

    sizes: Counter[tuple[int, int]] = field(default_factory=Counter)  # By level and cluster.
    by_topic: Counter[int] = field(default_factory=Counter)  # The rows that have each topic, alone or with others.
    outliers: Counter[int] = field(default_factory=Counter)
    labelled: Counter[tuple[int, str]] = field(default_factory=Counter)  # By cluster and label.
    by_student: int = 0
    truncated: int = 0
    empty: int = 0

    @classmethod
    def of(cls, result: BlockResult, labels: Sequence[str | None]) -> "Counts":
        """Counts a block's predictions. ``labels`` has each row's label, or None where it has none."""
        predictions = result.predictions
        by_level = enumerate(Counter(level).items() for level in predictions.labels_by_level.T.tolist())
        return cls(
            Counter({(level, number): size for level, sizes in by_level for number, size in sizes}),
            Counter(predictions.members(predictions.clusters.max(initial=0) + 1).indices.tolist()),
            Counter(predictions.clusters[predictions.outliers].tolist()),
            Counter(
                (number, label) for number, label in zip(predictions.clusters.tolist(), labels, strict=True) if label
            ),
            int(predictions.by_student.sum()),
            *(int(np.count_nonzero(result.flags & kind)) for kind in (TRUNCATED, EMPTY)),
        )

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(*(getattr(self, each.name) + getattr(other, each.name) for each in fields(self)))

    @property
    def purity(self) -> float:
        """Gives the percentage of the labelled rows that have their cluster's commonest label."""
        commonest = Counter[int]()
        for (number, _), count in self.labelled.items():
            commonest[number] = max(commonest[number], count)
        return 100 * commonest.total() / self.labelled.total()
