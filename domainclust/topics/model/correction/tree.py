"""Mends the tree after a change: each cluster's parent is that of most of its rows, and none is left childless."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from domainclust.clustering.levels import majority
from domainclust.topics.guidance.edits import DROPPED, Edit
from domainclust.topics.model.assignment import Rows
from domainclust.topics.model.guidance import Guidance
from domainclust.topics.model.model import NO_THEME, Model

TINY_SHARE = 1e-9  # The share of a cluster which is in use, though no reference row is in it.


def with_edit(model: Model, edit: Edit, rows: Rows) -> Model:
    """Returns the model with one more edit, whose tree is worked out from these rows."""
    model = replace(model, history=replace(model.history, sizes=()))
    draft = replace(model, edits=(*model.edits, edit))
    if len(model.counts) == 1:
        return draft
    labels = rows.assigned_by(without_pins(draft)).labels_by_level
    old_tree = list(model.tree)
    chosen = model.chosen_level
    if chosen < len(old_tree):
        old_tree[chosen] = np.r_[edit.targets, DROPPED][old_tree[chosen]]
    tree = list(tree_of(labels, chosen, edit.count, draft.numbers, old_tree))
    if model.has_themes:
        tree[chosen - 1] = _themes_after(edit, old_tree[chosen - 1], tree[chosen - 1])
    return replace(model, edits=(*model.edits, replace(edit, parents=tuple(tree))))


def _themes_after(edit: Edit, before: np.ndarray, by_rows: np.ndarray) -> np.ndarray:
    """Returns each cluster's theme, which the user gave and so no rows can outvote.

    A merged cluster has the first among its parts'. A piece that is cut from a cluster stays in that one's theme.
    """
    themes = np.full(edit.count, NO_THEME) if edit.transfer else by_rows.copy()
    themes[: len(edit.targets)] = NO_THEME
    for cluster in np.flatnonzero((before[: len(edit.targets)] != NO_THEME) & (edit.targets != DROPPED))[::-1]:
        themes[edit.targets[cluster]] = before[cluster]
    return themes


def shares_after(model: Model, edit: Edit, rows: Rows, is_in_use: np.ndarray) -> np.ndarray:
    """Returns each cluster's share of these rows after one more edit. Only those that ``is_in_use`` marks get any."""
    after = rows.assigned_by(without_pins(replace(model, edits=(*model.edits, edit)))).clusters
    sizes = np.bincount(after[after != DROPPED], minlength=len(is_in_use))
    return np.asarray((sizes + TINY_SHARE) * is_in_use / len(after))


def without_pins(model: Model) -> Model:
    """Returns the model without its pins and other guidance, for assigning rows in the middle of an edit.

    Pins need a whole tree, and may name clusters that an unfinished edit has yet to make.
    """
    return replace(model, guidance=Guidance(several=model.guidance.several, keeps_others=model.guidance.keeps_others))


def tree_of(
    labels_by_level: np.ndarray, chosen: int, count: int, in_use: Sequence[int], old_tree: Sequence[np.ndarray]
) -> tuple[np.ndarray, ...]:
    """Returns the parents of each level's clusters, after the chosen level has changed.

    Args:
        labels_by_level: The (rows, levels) clusters of some rows, already changed at the chosen level.
        chosen: The level that has changed.
        count: How many cluster numbers that level has.
        in_use: Those of its numbers that are in use.
        old_tree: The parents before the change, for each level but the first.
    """
    labels = labels_by_level[labels_by_level[:, chosen] != DROPPED].astype(np.int64)
    tree = list(old_tree)
    if chosen:
        tree[chosen - 1] = _parents_by_rows(labels, chosen, count, tree[chosen - 1])
    for level in range(chosen + 1, len(tree) + 1):
        parents = _parents_by_rows(labels, level, len(tree[level - 1]), tree[level - 1])
        childless = np.setdiff1d(in_use, parents)
        tree[level - 1] = parents = np.r_[parents, childless].astype(np.int64)
        labels[:, level] = _likely_children(labels, level, parents)
        in_use = np.flatnonzero(np.isin(parents, in_use)).tolist()
    return tuple(tree)


def _parents_by_rows(labels: np.ndarray, level: int, count: int, old: np.ndarray) -> np.ndarray:
    """Returns for each cluster the parent that most of its rows have. One without rows keeps its old parent."""
    is_known = (labels[:, level] >= 0) & (labels[:, level - 1] >= 0)
    clusters, above = labels[is_known, level], labels[is_known, level - 1]
    has_rows = np.bincount(clusters, minlength=count) > 0
    unchanged = np.pad(old[:count], (0, max(0, count - len(old))))
    return np.where(has_rows, majority(clusters, count, above), unchanged) if len(clusters) else unchanged


def _likely_children(labels: np.ndarray, level: int, parents: np.ndarray) -> np.ndarray:
    """Returns each row's cluster at a level. If that now has another parent, the row takes its parent's first child."""
    first_child = (parents == labels[:, level - 1, None]).argmax(axis=1)
    return np.where(parents[labels[:, level]] == labels[:, level - 1], labels[:, level], first_child)
