"""How new text divides over the old clusters, against how the old text did.

Both are counted by the old model, or a border that the update has moved would look like growth. Rows of new clusters
are left out, or a large new topic would make all the others shrink.
"""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from domainclust.corpus.blocks import StoredRow
from domainclust.description.shifts import shifts
from domainclust.pipeline.model import Model
from domainclust.report.changes import Changes
from domainclust.updating.batch import Batch

ROWS_OF_STUDENT = 50_000  # Limit.


def sizes_in_batch(old: Model, new: Model, batch: Batch) -> np.ndarray:
    found = (model.predict(model.reducer.projected(batch.received), texts=batch.texts) for model in (old, new))
    return _sizes(len(old.weights), *(each.clusters for each in found))


def sizes_by_student(old: Model, new: Model, by_block: Sequence[Sequence[StoredRow]]) -> np.ndarray:
    """The sample that a student learns from favours rare wording, so this takes a random one."""
    texts = [row.sentence for row in chain(*by_block)]
    return _sizes(len(old.weights), *(model.predict_by_student(texts)[0].clusters for model in (old, new)))


def changes_of(old: Model, new: Model, sizes: np.ndarray) -> Changes:
    count = len(old.weights)
    before = old.history.sizes or _sizes(count, *[old.predict(old.kept_scores).clusters] * 2)
    return Changes([n for n in new.numbers if n >= count], shifts(np.array([before, sizes])), int(sum(before)))


def _sizes(count: int, by_old: np.ndarray, by_new: np.ndarray) -> np.ndarray:
    return np.bincount(by_old[(by_old >= 0) & (by_new < count)], minlength=count)
