"""For ``experiment=fast``: the sample that is fitted, the student that it teaches, and the rest of the corpus."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from operator import attrgetter, methodcaller

import numpy as np

from domainclust.corpus.blocks import StoredRow
from domainclust.corpus.corpus import Corpus, Excerpt
from domainclust.encoders.base import Encoder
from domainclust.engines.base import Engine
from domainclust.pipeline.model import Model
from domainclust.pipeline.predictions import Predictions
from domainclust.prediction.corpus_pass import CorpusPredictions, predict_corpus, recheck_share
from domainclust.prediction.predictor import SamplePredictions
from domainclust.settings.settings import Settings
from domainclust.student.drawing import POOL_FACTOR, choose_sample


@dataclass(frozen=True)
class Sampled:
    whole: Corpus
    sample: Corpus
    indices: np.ndarray  # Of the sample's sentences, among the whole's.
    predicted: CorpusPredictions | None = None

    def with_rest(self, settings: Settings, model: Model, encoder: Encoder, own: Predictions) -> "Sampled":
        """``own`` are the full model's predictions for the sample, whose rows keep them."""
        known = SamplePredictions(self.indices, own)
        share = recheck_share(settings.fast.recheck, model)
        predicted = predict_corpus(self.whole, model, encoder, share, settings.compute, settings.output, known=known)
        return replace(self, predicted=predicted)


def draw(corpus: Corpus, size: int, seed: int, engine: Engine, with_columns: bool, ids: np.ndarray) -> Sampled:
    """The rows with these ids are added. Only the sample reaches the head, and its pool stays with the workers."""
    pool_size = min(len(corpus), POOL_FACTOR * size)
    pool = np.sort(np.random.default_rng(seed).choice(len(corpus), pool_size, replace=False))
    chosen, rows = engine.gather(methodcaller("take", pool), corpus.blocks, partial(_choose, size, seed))
    indices = pool[chosen]
    if len(further := np.setdiff1d(list(corpus.indices_of(ids, engine).values()), indices).astype(np.int64)):
        rows += chain.from_iterable(engine.map_on_each_core(methodcaller("take", further), corpus.blocks))
        rows, indices = sorted(rows, key=attrgetter("id")), np.union1d(indices, further)
    cells = corpus.cells_of(np.array([row.id for row in rows]), engine) if with_columns else {}
    return Sampled(corpus, Excerpt(rows, cells), indices)


def _choose(size: int, seed: int, by_block: list[list[StoredRow]]) -> tuple[np.ndarray, list[StoredRow]]:
    rows = list(chain.from_iterable(by_block))
    takes_all = len(rows) <= size
    chosen = np.arange(len(rows)) if takes_all else choose_sample([row.sentence for row in rows], size, seed)
    return chosen, [rows[index] for index in chosen.tolist()]
