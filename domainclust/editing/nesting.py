"""The tree after an edit: each cluster's parent is that of most of its rows, and none is left without a child."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from domainclust.clustering.edits import DROPPED, Edit
from domainclust.clustering.levels import majority
from domainclust.editing.moving import EditRows
from domainclust.pipeline.model import Model


def with_edit(model: Model, edit: Edit, rows: EditRows) -> Model:
    """The model with one more edit, whose tree is worked out from these rows."""
    model = replace(model, history=replace(model.history, sizes=()))
    draft = replace(model, edits=(*model.edits, edit))
    if len(model.counts) == 1 or not model.levels:
        return draft
    paths = draft.predict(rows.scores, texts=rows.texts).paths
    paths, chosen = paths[paths[:, 0] != DROPPED].astype(np.int64), model.chosen_level
    parents = list(model.tree)
    if chosen:
        parents[chosen - 1] = _parents_by_rows(paths, chosen, edit.count, parents[chosen - 1])
    in_use: Sequence[int] = draft.numbers
    for level in range(chosen + 1, len(parents) + 1):
        old = parents[level - 1] if level > chosen + 1 else edit.targets[parents[level - 1]]
        own = _parents_by_rows(paths, level, len(old), old)
        parents[level - 1] = own = np.r_[own, np.setdiff1d(in_use, own)].astype(np.int64)
        paths[:, level] = _likely_children(paths, level, own)
        in_use = np.flatnonzero(np.isin(own, in_use)).tolist()
    return replace(model, edits=(*model.edits, replace(edit, parents=tuple(parents))))


def _parents_by_rows(paths: np.ndarray, level: int, count: int, old: np.ndarray) -> np.ndarray:
    """A cluster without rows keeps its parent."""
    is_known = paths[:, level] >= 0
    clusters, above = paths[is_known, level], paths[is_known, level - 1]
    has_rows = np.bincount(clusters, minlength=count) > 0
    return np.where(has_rows, majority(clusters, count, above), np.pad(old, (0, count - len(old))))


def _likely_children(paths: np.ndarray, level: int, parents: np.ndarray) -> np.ndarray:
    """A row whose cluster now has another parent takes its own parent's first child."""
    first_child = (parents == paths[:, level - 1, None]).argmax(axis=1)
    return np.where(parents[paths[:, level]] == paths[:, level - 1], paths[:, level], first_child)
