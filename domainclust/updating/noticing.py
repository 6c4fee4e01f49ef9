"""Whether some predicted text holds a group that an update would make a cluster of."""

from typing import NamedTuple

import numpy as np

from domainclust.arithmetic.graphs import Graph
from domainclust.arithmetic.neighbours import unit_rows
from domainclust.arithmetic.sampling import sample_rows
from domainclust.clustering.emerging import OldAndNew
from domainclust.pipeline.model import Model
from domainclust.updating.batch import is_kept_by

LEAST_ROWS = 20  # For speed: a service that predicts a few texts at a time should not pay for this.
_OLD_PER_NEW, _LEAST_OLD = 4, 1000  # For speed too: more old rows tell little more.


class Unfitting(NamedTuple):
    share: float  # Of the rows that were looked at.
    typical: int  # The row that is most like the rest of its group.


def unfitting_groups(model: Model, scores: np.ndarray) -> list[Unfitting]:
    rows = np.sort(np.unique(scores, axis=0, return_index=True)[1])
    rows, kept = rows[~is_kept_by(model, scores[rows])], model.kept_scores
    if not len(rows):
        return []
    both = np.vstack([scores[rows], kept[sample_rows(len(kept), max(_LEAST_OLD, _OLD_PER_NEW * len(rows)))]])
    directions, is_new = unit_rows(both).astype(np.float32), np.arange(len(both)) < len(rows)
    clusters = model.predict(both).clusters + 1  # Dropped rows count as a cluster.
    found = []
    for group in OldAndNew(directions, Graph.of(directions), clusters, is_new).new_groups():
        own = group[is_new[group]]
        typical = own[np.argmax(directions[own] @ directions[own].mean(axis=0))]
        found.append(Unfitting(len(own) / len(scores), int(rows[typical])))
    return found
