"""Whether some predicted text holds a group that an update would make a cluster of."""

from typing import NamedTuple

import numpy as np

from domainclust.arithmetic.graphs import Graph
from domainclust.arithmetic.neighbours import unit_rows
from domainclust.arithmetic.sampling import sample_rows
from domainclust.clustering.emerging import OldAndNew
from domainclust.model.assignment import Rows
from domainclust.model.model import Model
from domainclust.model.update.batch import is_reference_row

LEAST_ROWS = 20  # For speed: a service that predicts a few texts at a time should not pay for this.
_OLD_PER_NEW, _LEAST_OLD = 4, 1000  # For speed too: more old rows tell little more.


class Unfitting(NamedTuple):
    share: float  # Of the rows that were looked at.
    typical: int  # The row that is most like the rest of its group.


def unfitting_groups(model: Model, reduced: np.ndarray) -> list[Unfitting]:
    rows = np.sort(np.unique(reduced, axis=0, return_index=True)[1])
    rows, old = rows[~is_reference_row(model, reduced[rows])], model.reference_rows
    if not len(rows):
        return []
    both = np.vstack([reduced[rows], old[sample_rows(len(old), max(_LEAST_OLD, _OLD_PER_NEW * len(rows)))]])
    directions, is_new = unit_rows(both).astype(np.float32), np.arange(len(both)) < len(rows)
    clusters = Rows(both).assigned_by(model).clusters + 1  # Dropped rows count as a cluster.
    groups = []
    for group in OldAndNew(directions, Graph.of(directions), clusters, is_new).new_groups():
        new_rows = group[is_new[group]]
        typical = new_rows[np.argmax(directions[new_rows] @ directions[new_rows].mean(axis=0))]
        groups.append(Unfitting(len(new_rows) / len(reduced), int(rows[typical])))
    return groups
