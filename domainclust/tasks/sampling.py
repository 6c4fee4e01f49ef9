"""For ``experiment=fast``: the sample that is fitted, the student that it teaches, and the rest of the corpus."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from operator import methodcaller
from typing import Any

import numpy as np

from domainclust.arithmetic.sampling import DistinctRows
from domainclust.corpus.corpus import Corpus, Excerpt
from domainclust.encoders.base import Encoder
from domainclust.engines.base import Engine
from domainclust.pipeline.assigner import Known
from domainclust.pipeline.model import Model
from domainclust.pipeline.verdicts import Verdicts
from domainclust.student.drawing import POOL_FACTOR, choose_sample
from domainclust.tasks.assigning import Assigned, assign_corpus, recheck_share
from domainclust.tasks.job import Job


@dataclass(frozen=True)
class Drawn:
    whole: Corpus
    sample: Corpus
    places: np.ndarray  # Of the sample's sentences, among the whole's.
    assigned: Assigned | None = None

    def with_rest(self, job: Job, model: Model, encoder: Encoder, engine: Engine, scores: DistinctRows) -> "Drawn":
        """``scores`` are the sample's, whose rows keep the full model's verdicts."""
        known = Known(self.places, Verdicts.joined([model.verdicts(block) for block in scores.blocks]))
        share = recheck_share(job, model)
        return replace(self, assigned=assign_corpus(job, self.whole, model, encoder, engine, share, known))


def draw(job: Job, corpus: Corpus, size: int, engine: Engine) -> Drawn:
    """Only the sample reaches the head. The pool that it is chosen from stays with the workers."""
    pool_size = min(len(corpus), POOL_FACTOR * size)
    pool = np.sort(np.random.default_rng(job.seed).choice(len(corpus), pool_size, replace=False))
    chosen, rows = engine.gather(methodcaller("take", pool), corpus.blocks, partial(_choose, size, job.seed))
    shows_columns = job.config["report"]
    cells = corpus.cells_of(np.array([row[0] for row in rows]), engine) if shows_columns else {}
    return Drawn(corpus, Excerpt(rows, cells), pool[chosen])


def _choose(size: int, seed: int, by_block: list[list[list[Any]]]) -> tuple[np.ndarray, list[list[Any]]]:
    rows = list(chain.from_iterable(by_block))
    takes_all = len(rows) <= size
    chosen = np.arange(len(rows)) if takes_all else choose_sample([row[1].strip() for row in rows], size, seed)
    return chosen, [rows[place] for place in chosen.tolist()]
