"""The update itself: the refinement runs on the model's own rows and the new ones, with the old rows held."""

from dataclasses import replace

import numpy as np

from domainclust.arithmetic.graphs import Graph
from domainclust.arithmetic.neighbours import unit_rows
from domainclust.arithmetic.sampling import first_with_floor, sample_rows
from domainclust.clustering.edits import DROPPED, Edit
from domainclust.clustering.emerging import OldAndNew
from domainclust.clustering.levels import Levels
from domainclust.clustering.mixture import Mixture, from_partition
from domainclust.clustering.novelty import REFERENCE_ROWS, Novelty
from domainclust.clustering.refinement import Neighbourhoods, Refinement, refine
from domainclust.clustering.smoothing import Smoother, SmoothingSettings
from domainclust.editing.moving import EditRows
from domainclust.editing.nesting import with_edit
from domainclust.pipeline.distillation import held_back
from domainclust.pipeline.model import Model
from domainclust.projections.growing import grown
from domainclust.updating.batch import Batch
from domainclust.updating.components import Components, folded_rules
from domainclust.updating.placing import Tree

MOST_KEPT = SmoothingSettings.anchors
_LEAST_KEPT = 2000  # Tuned: a model that starts small grows to this many rows.
_FLOOR_OF_EVEN_SHARE = 0.5  # Tuned: so that a cluster which is quiet for a time is not forgotten.
_SMOOTHING = SmoothingSettings(steps=15)  # As in the presets. A model does not record its own.


def refitted(old: Model, batch: Batch, seed: int = 0) -> Model:
    """``batch`` holds only rows that are new to the model."""
    old, kept = _with_whole_tree(old), old.kept_scores
    before = np.vstack([kept, old.reducer.projected(batch.received)])
    paths = old.predict(before, texts=batch.texts and [""] * len(kept) + batch.texts).paths
    components = Components.of(old, before, paths[:, old.chosen_level], len(kept))

    projection, kept_scores = grown(old.reducer.projection, kept, batch.received)
    reducer = replace(old.reducer, projection=projection)
    scores = np.vstack([kept_scores, reducer.projected(batch.received)], dtype=np.float32)
    directions, is_new = unit_rows(scores), np.arange(len(scores)) >= len(kept)
    rows = OldAndNew(directions, Graph.of(directions), components.of_row, is_new)

    unfitted, around = Refinement.of(scores, rows.graph)
    is_recent, steered = old.history.recent_with(is_new), _as_steered(old, unfitted, around, scores, rows)
    fitted, components = _with_new_clusters(old, _new_groups(rows, is_recent), is_new, steered, components)
    clusters = components.owners[components.of_row]
    tree = Tree(old.tree, old.counts, paths)
    added = range(len(old.weights), components.owners.max() + 1)
    tree.add(old.chosen_level, [np.flatnonzero(clusters == number) for number in added], directions)
    finer, finer_clusters = _finer_levels(tree, old.chosen_level, around, clusters, is_new)

    cells = np.unique(np.c_[components.of_row, *finer_clusters], axis=0, return_inverse=True)[1]
    limit = MOST_KEPT if reducer.smoother or old.refinement else REFERENCE_ROWS
    stays = _thinned(cells, min(limit, max(_LEAST_KEPT, len(kept), len(batch))))
    anchors, history = scores[stays], replace(old.history, is_recent=(is_recent & ~np.isin(clusters, added))[stays])
    reducer = replace(reducer, smoother=reducer.smoother and Smoother.fit(anchors, _SMOOTHING))
    points = reducer.points(scores).astype(np.float64)
    model = _assembled(replace(old, reducer=reducer, history=history), points, components, tree, finer_clusters)
    model = _with_anchors(model, anchors, (fitted, *finer))
    if old.student is None or batch.texts is None:
        return replace(model, student=None)  # Without words it cannot follow the points.
    moved, is_held_back = (old.reducer.points(kept), points[~is_new]), held_back(len(batch), seed, least=0)
    return replace(model, student=old.student.updated(batch.texts, points[is_new], is_held_back, moved))


def _with_anchors(model: Model, anchors: np.ndarray, mixtures: tuple[Mixture, ...]) -> Model:
    """A model keeps its own way of giving probabilities and telling outliers."""
    if model.refinement is None:
        return replace(model, novelty=Novelty.fit(anchors[sample_rows(len(anchors), REFERENCE_ROWS)]))
    unfitted, old = Refinement.of(anchors, Graph.of(unit_rows(anchors)))[0], model.refinement
    return replace(model, refinement=replace(unfitted, mixtures=mixtures, heard=old.heard, sharpness=old.sharpness))


def _with_whole_tree(model: Model) -> Model:
    """An edit of format 2 left the other levels alone."""
    if not model.edits or model.edits[-1].parents or len(model.counts) == 1:
        return model
    scores = model.kept_scores
    rows = EditRows(scores, model.reducer.points(scores), [""] * len(scores), np.full(len(scores), -1))
    return with_edit(model, Edit(np.arange(len(model.weights))), rows)


def _as_steered(
    old: Model, unfitted: Refinement, around: Neighbourhoods, scores: np.ndarray, rows: OldAndNew
) -> Neighbourhoods:
    """A steered fit takes more columns, and has its own trust in the neighbours."""
    if old.refinement is None:
        return around
    columns = max(old.refinement.mixtures[0].means.shape[1], around.points.shape[1])
    return unfitted.neighbourhoods(scores, *rows.graph.nearest, columns)._replace(heard=old.refinement.heard)


def _new_groups(rows: OldAndNew, is_recent: np.ndarray) -> list[np.ndarray]:
    """A topic may come in a few rows at a time. So a second search counts the last updates' rows as new too."""
    groups = rows.new_groups()
    if (is_recent == rows.is_new).all():
        return groups
    is_taken = np.isin(np.arange(len(is_recent)), np.concatenate([[], *groups]))
    slow = replace(rows, is_new=is_recent & ~is_taken).new_groups()
    return groups + [own[~is_taken[own]] for own in slow if rows.is_new[own].any()]


def _with_new_clusters(
    old: Model, groups: list[np.ndarray], is_new: np.ndarray, around: Neighbourhoods, components: Components
) -> tuple[Mixture, Components]:
    """New rows may go anywhere. Old ones keep their component, unless they lie within a new group."""
    count = len(components.owners)
    while True:
        start = components.of_row.copy()
        for number, own in enumerate(groups, count):
            start[own] = number
        allowed = (start[:, None] == np.arange(count + len(groups))) | is_new[:, None]
        mixture, of_row = refine(around, start, count + len(groups), allowed)
        sizes = np.bincount(of_row[is_new], minlength=count + len(groups))[count:]
        if sizes.all():
            added = len(old.weights) + np.arange(len(groups))
            return mixture, Components(of_row, np.r_[components.owners, added])
        groups = [own for own, size in zip(groups, sizes, strict=True) if size]


def _finer_levels(
    tree: Tree, chosen: int, around: Neighbourhoods, clusters: np.ndarray, is_new: np.ndarray
) -> tuple[list[Mixture], list[np.ndarray]]:
    """For each, its mixture and each row's cluster. Dropped rows have DROPPED, and no weight."""
    mixtures, by_level, is_placed = [], [], clusters != DROPPED
    for level in range(chosen + 1, len(tree.counts)):
        parents, own = tree.parents[level - 1], np.maximum(tree.paths[:, level], 0)
        is_sibling, is_home = parents == clusters[:, None], parents[own] == clusters
        allowed = np.where((is_home & ~is_new)[:, None], own[:, None] == np.arange(len(parents)), is_sibling)
        start = np.where(is_home, own, is_sibling.argmax(axis=1))
        mixture, clusters = refine(around, start, len(parents), allowed, is_placed.astype(np.float32))
        clusters[~is_placed] = DROPPED
        mixtures.append(mixture)
        by_level.append(clusters)
    return mixtures, by_level


def _thinned(cells: np.ndarray, most: int) -> np.ndarray:
    """Ascending rows. Old and new have one chance, so old text fades as new arrives."""
    shuffled = np.random.default_rng(0).permutation(len(cells))
    return first_with_floor(shuffled, cells[shuffled], _FLOOR_OF_EVEN_SHARE * most / (cells.max() + 1), most)


def _assembled(old: Model, points: np.ndarray, components: Components, tree: Tree, finer: list[np.ndarray]) -> Model:
    """With the mixtures on points, and one edit in the place of all the old ones."""
    chosen, tied, variances = old.chosen_level, len(old.mixture.covariances) == 1, points.var(axis=0)
    count, is_placed = tree.counts[chosen], components.owners[components.of_row] != DROPPED
    owners = np.where(components.owners == DROPPED, count, components.owners)
    mixture = from_partition(points, components.of_row, len(owners), tied, variances)
    finer_mixtures = tuple(
        from_partition(points[is_placed], own[is_placed], k, tied, variances)
        for own, k in zip(finer, tree.counts[chosen + 1 :], strict=True)
    )
    targets, parents = np.r_[np.arange(count), [DROPPED] * old.drops].astype(int), list(tree.parents)
    if chosen and old.drops:
        parents[chosen - 1] = np.r_[parents[chosen - 1], 0]
    shares = np.bincount(owners, mixture.weights, minlength=count)[:count]
    added = [(level, n) for level, before in enumerate(old.counts) for n in range(before, tree.counts[level])]
    return replace(
        old,
        mixture=mixture,
        owners=owners,
        levels=old.levels and Levels(tuple(parents), finer_mixtures, chosen),
        edits=(Edit(targets, shares=shares, parents=tuple(tree.parents)),),
        rules=folded_rules(old, dropped=count),
        keywords=old.keywords + ((),) * (count - len(old.keywords)),
        naming=old.naming.without(added),
    )
