"""For ``experiment=fast``: the sample that is fitted, the student that it teaches, and the rest of the corpus."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from operator import methodcaller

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


def draw(corpus: Corpus, size: int, seed: int, engine: Engine, with_columns: bool) -> Sampled:
    """Only the sample reaches the head. The pool that it is chosen from stays with the workers."""
    pool_size = min(len(corpus), POOL_FACTOR * size)
    pool = np.sort(np.random.default_rng(seed).choice(len(corpus), pool_size, replace=False))
    chosen, rows = engine.gather(methodcaller("take", pool), corpus.blocks, partial(_choose, size, seed))
    cells = corpus.cells_of(np.array([row.id for row in rows]), engine) if with_columns else {}
    return Sampled(corpus, Excerpt(rows, cells), pool[chosen])


def _choose(size: int, seed: int, by_block: list[list[StoredRow]]) -> tuple[np.ndarray, list[StoredRow]]:
    rows = list(chain.from_iterable(by_block))
    takes_all = len(rows) <= size
    chosen = np.arange(len(rows)) if takes_all else choose_sample([row.sentence for row in rows], size, seed)
    return chosen, [rows[index] for index in chosen.tolist()]
