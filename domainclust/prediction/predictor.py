"""From texts to predictions: by the student where it is sure enough, and by the full model elsewhere."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import NamedTuple

import numpy as np

from domainclust.encoders.base import EMPTY, TRUNCATED, Encoder, join
from domainclust.pipeline.model import Model
from domainclust.pipeline.predictions import Predictions
from domainclust.pipeline.vectors import Shard, TextShard

NEVER, ALWAYS = -np.inf, np.inf


class SamplePredictions(NamedTuple):
    """Those of the full model, which need not be worked out again."""

    indices: np.ndarray
    predictions: Predictions


class BlockResult(NamedTuple):
    predictions: Predictions
    flags: np.ndarray  # Of the texts that were encoded.
    scores: np.ndarray | None = None


@dataclass(frozen=True)
class Predictor:
    model: Model
    encoder: Encoder
    cache_dir: Path
    shard_rows: int
    known: SamplePredictions | None = None
    keep_posterior: bool = False
    scored: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))  # The rows whose scores are wanted.
    least_margin: float = ALWAYS  # A row on which the student has no more than this goes through the full model.

    def predict(self, texts: list[str], start: int) -> BlockResult:
        """``start`` is the first text's index in the corpus."""
        if not texts:
            return BlockResult(self.model.no_predictions(self.keep_posterior), np.zeros(0, np.uint8))
        if self.least_margin == ALWAYS and self.known is None:
            return self._by_full_model(texts, start)
        predictions, margins = self.model.predict_by_student(texts, self.keep_posterior)
        is_doubted = margins <= self.least_margin
        if self.known:
            own = slice(*np.searchsorted(self.known.indices, [start, start + len(texts)]))
            predictions.put(
                self.known.indices[own] - start, Predictions(*(column[own] for column in self.known.predictions))
            )
            is_doubted[self.known.indices[own] - start] = False
        if not len(doubted := np.flatnonzero(is_doubted)):
            return BlockResult(predictions, np.zeros(0, np.uint8))
        rechecked = self._by_full_model([texts[row] for row in doubted], start)
        predictions.put(doubted, rechecked.predictions)
        return BlockResult(predictions, rechecked.flags)

    def predict_shard(self, shard: Shard) -> BlockResult:
        encoded = join(shard.parts())
        scores = self.model.scores(encoded.vectors, shard.start)
        texts = shard.texts if isinstance(shard, TextShard) else None
        return BlockResult(self.model.predict(scores, self.keep_posterior, texts), encoded.flags, scores)

    def _by_full_model(self, texts: list[str], start: int) -> BlockResult:
        firsts = range(0, len(texts), self.shard_rows)
        shards = (TextShard(start + n, texts[n : n + self.shard_rows], self.encoder, self.cache_dir) for n in firsts)
        predictions, flags, scores = zip(*map(self.predict_shard, shards), strict=True)
        return BlockResult(Predictions.joined(predictions), np.concatenate(flags), np.concatenate(scores))


@dataclass(frozen=True)
class Counts:
    """Those of blocks add, so that the head needs none of the rows."""

    sizes: Counter[tuple[int, int]] = field(default_factory=Counter)  # By level and cluster.
    outliers: Counter[int] = field(default_factory=Counter)
    labelled: Counter[tuple[int, str]] = field(default_factory=Counter)  # By cluster and label.
    by_student: int = 0
    truncated: int = 0
    empty: int = 0

    @classmethod
    def of(cls, result: BlockResult, labels: Sequence[str | None]) -> "Counts":
        found = result.predictions
        by_level = enumerate(Counter(level).items() for level in found.paths.T.tolist())
        return cls(
            Counter({(level, number): size for level, sizes in by_level for number, size in sizes}),
            Counter(found.clusters[found.outliers].tolist()),
            Counter((number, label) for number, label in zip(found.clusters.tolist(), labels, strict=True) if label),
            int(found.by_student.sum()),
            *(int(np.count_nonzero(result.flags & kind)) for kind in (TRUNCATED, EMPTY)),
        )

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(*(getattr(self, each.name) + getattr(other, each.name) for each in fields(self)))

    @property
    def purity(self) -> float:
        commonest = Counter[int]()
        for (number, _), count in self.labelled.items():
            commonest[number] = max(commonest[number], count)
        return 100 * commonest.total() / self.labelled.total()
