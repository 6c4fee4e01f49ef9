"""With ``experiment=fast``, only a sample is encoded and fitted. It is drawn here, as are the rows to count."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from operator import attrgetter, methodcaller
from typing import NamedTuple

import numpy as np

from domainclust.arithmetic.sampling import sample_rows
from domainclust.corpus.blocks import StoredRow
from domainclust.corpus.corpus import Corpus, Excerpt
from domainclust.engines.base import Engine
from domainclust.topics.guidance.edits import DROPPED
from domainclust.topics.guidance.pins import Texts
from domainclust.topics.model.assignment import Predictions, Rows
from domainclust.topics.model.model import Model
from domainclust.topics.run.breakdown import Breakdown
from domainclust.topics.settings.settings import TopicSettings
from domainclust.topics.statistics.shares import TopicCounts
from domainclust.topics.student.drawing import POOL_FACTOR, choose_sample

COUNTED_ROWS = 20_000  # Limit. A share of 10% is then within about 0.4 points.


@dataclass(frozen=True)
class CountSample:
    """These are random rows to count in place of the corpus, with the student's guesses at their vectors.

    The run's own sample would not do, because it favours small topics and has each text only once.
    """

    indices: np.ndarray  # Among the whole corpus's sentences.
    corpus: Corpus
    guessed: Rows

    @classmethod
    def of(cls, whole: Corpus, model: Model) -> "CountSample":
        """Draws it from the whole corpus. No decision changes the guesses of the model's student."""
        assert model.student is not None
        indices = sample_rows(len(whole), COUNTED_ROWS)
        rows = [row for block in whole.blocks for row in block.take(indices)]
        texts = Texts.of(rows)
        smoothed = model.student.guess(texts.sentences)[0]
        return cls(indices, Excerpt(rows, {}), Rows(smoothed, texts, smoothed=smoothed))


@dataclass(frozen=True)
class Sampling:
    """This places a run's rows in the whole corpus."""

    indices: np.ndarray  # Of the sample's sentences, among the whole corpus's.
    read_whole: Callable[[], Corpus]  # It is called often, so it must keep what it has read.
    counted: CountSample | None = None  # Set while the app only estimates the counts.


class SampledCorpus(NamedTuple):
    """These are the rows to encode: a whole corpus, or its sample."""

    corpus: Corpus
    breakdown: Breakdown  # Of the whole corpus.
    sampling: Sampling | None = None

    @classmethod
    def of(
        cls, whole: Corpus, breakdown: Breakdown, size: int | None, settings: TopicSettings, ids: Sequence[int] = ()
    ) -> "SampledCorpus":
        """Draws a sample, or takes every row.

        Args:
            whole: The corpus, cleaned.
            breakdown: Its groups and periods.
            size: That of the sample. None takes every row.
            settings: They give the seed and the engine.
            ids: Rows that the sample must hold, since decisions will name them.
        """
        if not size:
            return cls(whole, breakdown)
        corpus, sampling = _draw(whole, size, settings.seed, settings.compute.engine, ids)
        return cls(corpus, breakdown, sampling)

    @property
    def whole(self) -> Corpus:
        """Gives the whole corpus."""
        return self.sampling.read_whole() if self.sampling else self.corpus


def _draw(corpus: Corpus, size: int, seed: int, engine: Engine, ids: Sequence[int]) -> tuple[Corpus, Sampling]:
    """Chooses the sample on the workers, so that only it reaches the head."""
    pool = corpus.sample(POOL_FACTOR * size, seed)
    chosen, rows = engine.gather(methodcaller("take", pool), corpus.blocks, partial(_choose, size, seed))
    indices, named = pool[chosen], corpus.indices_of(np.array(ids, np.int64), engine)
    if len(further := np.setdiff1d(list(named.values()), indices).astype(np.int64)):
        rows += chain.from_iterable(engine.map_on_each_core(methodcaller("take", further), corpus.blocks))
        rows, indices = sorted(rows, key=attrgetter("id")), np.union1d(indices, further)
    cells = corpus.cells_of(np.array([row.id for row in rows]), engine)
    return Excerpt(rows, cells), Sampling(indices, lambda: corpus)


def _choose(size: int, seed: int, by_block: list[list[StoredRow]]) -> tuple[np.ndarray, list[StoredRow]]:
    rows = list(chain.from_iterable(by_block))
    takes_all = len(rows) <= size
    chosen = np.arange(len(rows)) if takes_all else choose_sample([row.sentence for row in rows], size, seed)
    return chosen, [rows[index] for index in chosen.tolist()]


@dataclass(frozen=True)
class EstimatedCounts:
    """These counts stand in for those of a pass over the whole corpus."""

    predictions: Predictions  # Of the count sample.
    corpus_rows: int
    of_sample: Predictions  # A small topic may have no counted row, but it has at least its rows of the run's sample.

    @property
    def sizes(self) -> Counter[tuple[int, int]]:
        """Estimates the rows of each cluster, by level and number."""
        scaled = Counter({node: self._scaled(rows) for node, rows in _sizes(self.predictions).items()})
        return scaled | _sizes(self.of_sample)

    def topic_counts(self, model: Model) -> TopicCounts:
        """Estimates the rows that have each topic, and those that are kept and dropped."""
        counted, known = (
            each.members(len(model.weights)).sum(axis=0).tolist() for each in (self.predictions, self.of_sample)
        )
        rows = list(map(max, map(self._scaled, counted), known))
        dropped = self._scaled(int((self.predictions.clusters == DROPPED).sum()))
        return TopicCounts(rows, self.corpus_rows - dropped, dropped)

    def _scaled(self, rows: int) -> int:
        return round(rows * self.corpus_rows / len(self.predictions.clusters))


def _sizes(predictions: Predictions) -> Counter[tuple[int, int]]:
    by_level = enumerate(Counter(labels).items() for labels in predictions.labels_by_level.T.tolist())
    return Counter({(level, number): rows for level, sizes in by_level for number, rows in sizes})
