"""What a prediction says of text that may need an update."""

from functools import partial
from itertools import chain
from operator import methodcaller

import numpy as np

from domainclust.arithmetic.sampling import sample_rows, take_rows
from domainclust.clustering.pins import Texts
from domainclust.corpus.blocks import StoredRow
from domainclust.encoders.base import Encoder
from domainclust.engines.base import Compute
from domainclust.model.model import Model
from domainclust.model.prediction.corpus_pass import CorpusPredictions
from domainclust.model.prediction.predictor import Predictor
from domainclust.model.update.new_topics import LEAST_ROWS, unfitting_groups
from domainclust.report.table import one_line

ROWS_LOOKED_AT = 4000  # Limit, as is the next. A student sees no vectors, so its rows must be encoded for this.
_ROWS_OF_STUDENT = 1000


def new_topics_notice(model: Model, predicted: CorpusPredictions, encoder: Encoder, compute: Compute) -> str | None:
    corpus, engine = predicted.corpus, compute.engine
    if len(corpus) < LEAST_ROWS:
        return None
    if len(predicted.reduced_indices):
        rows = sample_rows(len(predicted.reduced_indices), ROWS_LOOKED_AT)
        indices, reduced = predicted.reduced_indices[rows], take_rows(predicted.reduced, rows)
    elif model.student:
        indices = sample_rows(len(corpus), _ROWS_OF_STUDENT)
        predictor = Predictor(model, encoder, compute.cache_dir, compute.block_rows)
        reduced = engine.gather(methodcaller("take", indices), corpus.blocks, partial(_reduced_by, predictor))
    else:  # A resumed run has only the finished parts.
        return None
    if not (groups := unfitting_groups(model, reduced)):
        return None
    typical = indices[[groups[0].typical]]
    block = next(block for block in corpus.blocks if typical[0] in block.indices)
    example = one_line(engine.call(partial(block.take, typical))[0].sentence, 80)
    what = "a group that fits" if len(groups) == 1 else f"{len(groups)} groups that fit"
    return (
        f"About {sum(group.share for group in groups):.0%} of this text forms {what} no topic, as in “{example}”. "
        "task=update, or update() in Python, makes a new topic of such a group."
    )


def _reduced_by(predictor: Predictor, by_block: list[list[StoredRow]]) -> np.ndarray:
    return predictor.predict(Texts.of(chain(*by_block)), 0).reduced
