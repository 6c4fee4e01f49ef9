"""A model's edits are applied to rows here, one after another. This is the one place where a step moves rows."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from domainclust.topics.guidance.edits import DROPPED, Edit
from domainclust.topics.guidance.tagger import Tagger
from domainclust.topics.guidance.transfer import Transfer

FLOOR = 1e-300
_PARTS_PER_EDIT = 2**20  # More than any classifier has, so that the components of two edits never share a number.


class Stage(NamedTuple):
    """This is how some rows are assigned after some of a model's edits."""

    edits: tuple[Edit, ...]
    labels_by_level: np.ndarray
    posterior: np.ndarray  # It lacks the share of dropped clusters.
    membership: np.ndarray | None  # A (rows, clusters) mask, if a row may have several topics.
    expected_topics: np.ndarray  # How many topics a row has. Times its posterior, it gives each one's probability.
    components: np.ndarray  # The component of a mixture, or the part of a classifier, that each row last went to.

    def clusters(self, level: int) -> np.ndarray:
        """Returns each row's cluster. A row whose likeliest topic was dropped has its next one, if there is any."""
        clusters = self.labels_by_level[:, level].copy()
        if self.membership is not None:
            rows = np.flatnonzero((clusters == DROPPED) & self.membership.any(axis=1))
            clusters[rows] = np.where(self.membership[rows], self.posterior[rows], -1).argmax(axis=1)
        return clusters


class Judgement(NamedTuple):
    """This is what a transfer makes of the rows of its sources."""

    rows: np.ndarray
    by_part: np.ndarray | None  # The (rows, parts) probabilities by its classifier.
    has_keyword: np.ndarray  # A (rows, clusters) mask, as is the next.
    is_barred: np.ndarray
    tag: Callable[[Tagger, np.ndarray], np.ndarray]  # Gives a tagger's probabilities for the rows with these numbers.


def after_edit(stage: Stage, edit: Edit, level: int, smoothed: np.ndarray | None, is_barred: np.ndarray) -> Stage:
    """Applies an edit's merges, drops, splits and promotions, at the edited level alone.

    Args:
        stage: The rows before it.
        edit: The edit.
        level: The level that is edited.
        smoothed: The (rows, columns) smoothed vectors. Only an edit with splits needs them.
        is_barred: A (rows, clusters) mask of the clusters that each row must stay out of.
    """
    labels, membership, before = stage.labels_by_level.copy(), None, stage.labels_by_level[:, level]
    if stage.membership is not None:
        membership = edit.membership_after(stage.membership, labels, level, smoothed)
    clusters, posterior = edit.apply(labels, level, stage.posterior, smoothed)

    is_held_back = is_barred[np.arange(len(clusters)), clusters] & (clusters != before)
    clusters[is_held_back], posterior[is_held_back] = before[is_held_back], edit.moved(stage.posterior[is_held_back])
    if membership is not None and stage.membership is not None:
        membership[is_held_back] = edit.moved(stage.membership[is_held_back])
        if places := list(edit.for_untagged):
            rows = np.flatnonzero((clusters == DROPPED) & (before != DROPPED) & ~stage.membership.any(axis=1))
            clusters[rows] = np.array(places)[posterior[rows][:, places].argmax(axis=1)]
    labels[:, level] = clusters
    return stage._replace(
        edits=(*stage.edits, edit), labels_by_level=labels, posterior=posterior, membership=membership
    )


def after_transfer(stage: Stage, transfer: Transfer, level: int, judged: Judgement) -> Stage:
    """Sends the judged rows along the transfer's routes, at the edited level alone. All other rows stay.

    Args:
        stage: The rows before it, with a column for each of the transfer's clusters.
        transfer: The transfer.
        level: The level that is edited.
        judged: What it makes of the rows of its sources.
    """
    rows, labels, components = judged.rows, stage.labels_by_level.copy(), stage.components.copy()
    before = stage.clusters(level)[rows]
    odds = np.maximum(_by_cluster(stage, transfer, judged, before), FLOOR) * _allowed(transfer, judged, before)
    after = odds.argmax(axis=1)
    labels[rows, level] = after

    is_placed = (after != before) | transfer.is_refit
    posterior, expected_topics = _without_emptied(stage.posterior, transfer), stage.expected_topics.copy()
    posterior[rows[is_placed]] = (odds / odds.sum(axis=1, keepdims=True))[is_placed]
    expected_topics[rows[is_placed]] = 1
    if transfer.classifier and judged.by_part is not None:
        parts = np.where(transfer.classifier.clusters == after[:, None], judged.by_part, -1).argmax(axis=1)
        has_joined = is_placed & np.isin(after, transfer.targets)
        components[rows[has_joined]] = len(stage.edits) * _PARTS_PER_EDIT + parts[has_joined]

    result = Stage(stage.edits, labels, posterior, None, expected_topics, components)
    if stage.membership is None:
        return result
    membership, has_moved = stage.membership & transfer.routes.diagonal(), after != before
    leaves = has_moved & ~np.isin(before, transfer.kept_topics)
    membership[rows[leaves], before[leaves]] = False
    membership[rows[has_moved], after[has_moved]] = True
    result = result._replace(membership=membership)
    if transfer.tagging:
        _tag(result, transfer, level, judged)
    membership[rows] |= judged.has_keyword & transfer.routes[before] & np.isin(range(odds.shape[1]), transfer.targets)
    membership[rows] &= ~judged.is_barred
    return result


def _by_cluster(stage: Stage, transfer: Transfer, judged: Judgement, before: np.ndarray) -> np.ndarray:
    """Returns the judged rows' (rows, clusters) probabilities, before any route is ruled out."""
    if transfer.classifier is None or judged.by_part is None:
        return np.asarray(stage.posterior[judged.rows], np.float64)
    by_cluster = judged.by_part @ (transfer.classifier.clusters[:, None] == np.arange(len(transfer.routes)))
    by_cluster[np.arange(len(before)), before] += (1 - by_cluster.sum(axis=1)).round(6)
    return np.asarray(by_cluster)


def _allowed(transfer: Transfer, judged: Judgement, before: np.ndarray) -> np.ndarray:
    """Returns the (rows, clusters) mask of where each row may go.

    Rejections narrow its routes, and then keywords do, each unless that would leave none.
    """
    allowed = transfer.routes[before]
    wanted_by_keyword = judged.has_keyword.copy()
    # With several topics a row, the keyword of a topic that it keeps is no reason to stay out of another.
    wanted_by_keyword[np.arange(len(before)), before] &= ~np.isin(before, transfer.kept_topics)
    for wanted in (~judged.is_barred, wanted_by_keyword):
        narrowed = allowed & wanted
        allowed = np.where(narrowed.any(axis=1, keepdims=True), narrowed, allowed)
    return np.asarray(allowed)


def _without_emptied(posterior: np.ndarray, transfer: Transfer) -> np.ndarray:
    """Returns a copy of the probabilities in which the share of the emptied clusters has gone to the others."""
    kept = posterior * transfer.routes.diagonal()
    emptied = posterior[:, ~transfer.routes.diagonal()].sum(axis=1, keepdims=True)
    return np.asarray(kept / np.maximum(1 - emptied, 1e-9), np.float64)


def _tag(stage: Stage, transfer: Transfer, level: int, judged: Judgement) -> None:
    """Writes into a new stage the topics of the judged rows that are now in one of the user's."""
    tagging = transfer.tagging
    assert tagging is not None and stage.membership is not None
    is_tagged = np.isin(stage.labels_by_level[judged.rows, level], tagging.clusters)
    if not len(rows := judged.rows[is_tagged]):
        return
    cells = np.ix_(rows, tagging.clusters)
    probabilities = np.maximum(
        judged.tag(tagging.tagger, rows) * ~judged.is_barred[is_tagged][:, tagging.clusters], FLOOR
    )
    topics = tagging.topics(probabilities, stage.labels_by_level[rows, level])
    stage.membership[cells] = topics
    stage.labels_by_level[rows, level] = tagging.clusters[(probabilities + topics).argmax(axis=1)]
    stage.expected_topics[rows] = probabilities.sum(axis=1)
    stage.posterior[rows] = 0
    stage.posterior[cells] = probabilities / probabilities.sum(axis=1, keepdims=True)
