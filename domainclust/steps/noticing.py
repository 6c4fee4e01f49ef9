"""What a prediction says of text that may need an update."""

from functools import partial
from itertools import chain
from operator import methodcaller

import numpy as np

from domainclust.arithmetic.sampling import sample_rows, take_rows
from domainclust.corpus.blocks import StoredRow
from domainclust.encoders.base import Encoder
from domainclust.engines.base import Compute
from domainclust.pipeline.model import Model
from domainclust.prediction.corpus_pass import CorpusPredictions
from domainclust.prediction.predictor import Predictor
from domainclust.report.table import one_line
from domainclust.updating.noticing import LEAST_ROWS, unfitting_groups

ROWS_LOOKED_AT = 4000  # Limit, as is the next. A student sees no vectors, so its rows must be encoded for this.
_ROWS_OF_STUDENT = 1000


def new_topics_notice(model: Model, predicted: CorpusPredictions, encoder: Encoder, compute: Compute) -> str | None:
    corpus, engine = predicted.corpus, compute.engine
    if len(corpus) < LEAST_ROWS:
        return None
    if len(predicted.scored):
        rows = sample_rows(len(predicted.scored), ROWS_LOOKED_AT)
        indices, scores = predicted.scored[rows], take_rows(predicted.scores, rows)
    elif model.student:
        indices = sample_rows(len(corpus), _ROWS_OF_STUDENT)
        predictor = Predictor(model, encoder, compute.cache_dir, compute.block_rows)
        scores = engine.gather(methodcaller("take", indices), corpus.blocks, partial(_scores_of, predictor))
    else:  # A resumed run has only the finished parts.
        return None
    if not (groups := unfitting_groups(model, scores)):
        return None
    typical = indices[[groups[0].typical]]
    block = next(block for block in corpus.blocks if typical[0] in block.indices)
    example = one_line(engine.call(partial(block.take, typical))[0].sentence, 80)
    what = "a group that fits" if len(groups) == 1 else f"{len(groups)} groups that fit"
    return (
        f"About {sum(group.share for group in groups):.0%} of this text forms {what} no cluster, as in “{example}”. "
        "task=update, or update() in Python, gives a new topic a cluster of its own."
    )


def _scores_of(predictor: Predictor, by_block: list[list[StoredRow]]) -> np.ndarray:
    scores = predictor.predict([row.sentence for row in chain(*by_block)], 0).scores
    assert scores is not None
    return scores
