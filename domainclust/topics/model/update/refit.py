"""Updates a model by running the refinement on its reference rows and the new ones, with the old rows pinned."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from domainclust.arithmetic.graphs import Graph
from domainclust.arithmetic.neighbours import unit_rows
from domainclust.arithmetic.sampling import first_with_floor, sample_rows
from domainclust.clustering.mixture import Mixture, from_partition
from domainclust.clustering.refinement import COLUMNS, Neighbourhoods, Refinement, refine
from domainclust.clustering.smoothing import Smoother, SmoothingSettings
from domainclust.projections.growing import grown
from domainclust.topics.guidance.edits import DROPPED
from domainclust.topics.guidance.pins import NO_ID, Texts
from domainclust.topics.guidance.transfer import Transfer
from domainclust.topics.model.assignment import Rows
from domainclust.topics.model.correction.components import Components, with_components
from domainclust.topics.model.correction.layers import keywords_in_use, routes_of, with_transfer
from domainclust.topics.model.correction.tagging import tagging_of
from domainclust.topics.model.distillation import held_back
from domainclust.topics.model.guidance import Guidance
from domainclust.topics.model.model import Model
from domainclust.topics.model.novelty import REFERENCE_ROWS, Novelty
from domainclust.topics.model.reference import Reference
from domainclust.topics.model.update.batch import Batch
from domainclust.topics.model.update.emerging import OldAndNew
from domainclust.topics.model.update.tree import Tree

MOST_KEPT = SmoothingSettings.anchors
_LEAST_KEPT = 2000  # Tuned: a model that starts small grows to this many rows.
_FLOOR_OF_EVEN_SHARE = 0.5  # Tuned: so that a cluster which is quiet for a time is not forgotten.


def refitted(old: Model, batch: Batch, seed: int = 0) -> Model:
    """Returns the model after it has learned from a batch, with a new cluster for each group that fits no old one.

    Args:
        old: The model before the update.
        batch: Only rows that are new to the model, as from ``Batch.unseen_by``.
        seed: The seed of the rows that are held back from the student.
    """
    old_count = len(old.reference_rows)
    questions = [*[None] * old_count, *batch.texts.questions] if batch.texts.questions else ()
    texts = Texts([""] * old_count + [*batch.texts.sentences], [NO_ID] * old_count + [*batch.texts.ids], questions)
    before = Rows(np.vstack([old.reference_rows, old.reducer.projected(batch.received)]), texts)
    components = Components.of(old, before, old_count)
    theme_level = old.chosen_level - 1 if old.has_themes else None
    tree = Tree(old.tree, old.counts, before.assigned_by(old).labels_by_level, theme_level)

    projection, carry = grown(old.reducer.projection, old.reference_rows, batch.received)
    reducer = replace(old.reducer, projection=projection)
    reduced = np.vstack([carry(old.reference_rows), reducer.projected(batch.received)], dtype=np.float32)
    before_smoothed = before.smoothed_by(old)
    old = replace(old, refinement=old.latest_refinement)
    directions, is_new = unit_rows(reduced), np.arange(len(reduced)) >= old_count
    rows = OldAndNew(directions, Graph.of(directions), components.of_row, is_new)

    unfitted, neighbourhoods = Refinement.of(reduced, rows.graph)
    is_recent = old.history.recent_with(is_new)
    fitted, components = _with_new_clusters(old, unfitted, reduced, rows, _new_groups(rows, is_recent), components)
    clusters = components.clusters[components.of_row]
    added = range(len(old.weights), components.clusters.max() + 1)
    tree.add(old.chosen_level, [np.flatnonzero(clusters == number) for number in added], directions)
    finer, finer_clusters = _finer_levels(tree, old.chosen_level, neighbourhoods, clusters, is_new)

    cells = np.unique(np.c_[components.of_row, *finer_clusters], axis=0, return_inverse=True)[1]
    limit = REFERENCE_ROWS if reducer.smoother is None and old.refinement is None else MOST_KEPT
    if reducer.smoother:
        limit = reducer.smoother.settings.anchors
    stays = _thinned(cells, min(limit, max(_LEAST_KEPT, old_count, len(batch))))
    smoothed = reduced
    if reducer.smoother:
        smoother = Smoother.fit(reduced[stays], reducer.smoother.settings)
        reducer = replace(reducer, smoother=smoother)
        smoothed = smoother.transform(reduced)

    mixtures = _mixtures(old, smoothed.astype(np.float64), components, tree, finer_clusters)
    new_nodes = [(level, n) for level, count in enumerate(old.counts) for n in range(count, tree.counts[level])]
    model = replace(
        with_components(old, mixtures, components.clusters, tree.counts[old.chosen_level], tuple(tree.parents)),
        reducer=reducer,
        history=replace(old.history, is_recent=(is_recent & ~np.isin(clusters, added))[stays]),
        naming=old.naming.without(new_nodes),
        guidance=_carried(old.guidance.without_reference_rows(), carry),
    )
    model = _with_reference_rows(model, reduced[stays], (fitted, *finer))
    model = _with_rules(model)
    if old.student is None or not batch.has_text:
        return replace(model, student=None)  # Without words, a student cannot follow the smoothed vectors.
    moved = before_smoothed[~is_new], smoothed[~is_new].astype(np.float64)
    is_held_back = held_back(len(batch), seed, least=0)
    return replace(model, student=old.student.updated(batch.texts.sentences, smoothed[is_new], is_held_back, moved))


def _carried(guidance: Guidance, carry: Callable[[np.ndarray], np.ndarray]) -> Guidance:
    """Brings the reduced vectors that the guidance holds into the new projection."""
    holders = {name: getattr(guidance, name) for name in ("pins", "model_answers", "rejections", "clauses")}
    carried: dict[str, Any] = {
        name: replace(holder, reduced=carry(holder.reduced).astype(holder.reduced.dtype))
        for name, holder in holders.items()
        if len(holder.reduced)
    }
    return replace(guidance, **carried)


def _with_rules(model: Model) -> Model:
    """Lays over the new mixture what it cannot hold: the user's keywords and rejections, and several topics a row."""
    reference, numbers = Reference(model), model.numbers
    keywords, tagging = keywords_in_use(model.guidance), tagging_of(model, reference)
    if not (keywords.words or tagging or len(model.guidance.rejections)):
        return model
    routes = routes_of(len(model.weights), numbers, numbers, numbers)
    return with_transfer(model, reference, Transfer(routes, None, keywords, tagging))


def _with_reference_rows(model: Model, reduced: np.ndarray, mixtures: tuple[Mixture, ...]) -> Model:
    """Gives the model new reference rows, and keeps its own way of giving probabilities and telling outliers."""
    if model.refinement is None:
        return replace(model, novelty=Novelty.fit(reduced[sample_rows(len(reduced), REFERENCE_ROWS)]))
    unfitted, _ = Refinement.of(reduced, Graph.of(unit_rows(reduced)))
    old = model.refinement
    refinement = replace(unfitted, mixtures=mixtures, neighbour_weight=old.neighbour_weight, sharpness=old.sharpness)
    return replace(model, refinement=refinement)


def _new_groups(rows: OldAndNew, is_recent: np.ndarray) -> list[np.ndarray]:
    """Returns the rows of each new topic.

    A topic may come in a few rows at a time, so a second search counts the last updates' rows as new too.
    """
    groups = rows.new_groups()
    if (is_recent == rows.is_new).all():
        return groups
    is_taken = np.isin(np.arange(len(is_recent)), np.concatenate([[], *groups]))
    slow = replace(rows, is_new=is_recent & ~is_taken).new_groups()
    return groups + [group[~is_taken[group]] for group in slow if rows.is_new[group].any()]


def _with_new_clusters(
    old: Model,
    unfitted: Refinement,
    reduced: np.ndarray,
    rows: OldAndNew,
    groups: list[np.ndarray],
    components: Components,
) -> tuple[Mixture, Components]:
    """Refines the rows with a component added for each new group, and returns the mixture and the components.

    New rows may go anywhere. Old ones keep their component, unless they lie within a new group.
    """
    columns, neighbour_weight = COLUMNS, unfitted.neighbour_weight
    if old.refinement:  # A steered fit takes more columns, and has its own trust in the neighbours.
        columns = max(columns, old.refinement.mixtures[0].means.shape[1])
        neighbour_weight = old.refinement.neighbour_weight
    neighbourhoods = unfitted.neighbourhoods(reduced, rows.graph.nearest, columns)
    count = len(components.clusters)
    while True:
        start, total = components.of_row.copy(), count + len(groups)
        for number, group in enumerate(groups, count):
            start[group] = number
        allowed = (start[:, None] == np.arange(total)) | rows.is_new[:, None]
        mixture, of_row = refine(neighbourhoods, start, total, allowed, neighbour_weight=neighbour_weight)
        sizes = np.bincount(of_row[rows.is_new], minlength=total)[count:]
        if sizes.all():
            added = len(old.weights) + np.arange(len(groups))
            return mixture, Components(of_row, np.r_[components.clusters, added])
        groups = [group for group, size in zip(groups, sizes, strict=True) if size]


def _finer_levels(
    tree: Tree, chosen: int, neighbourhoods: Neighbourhoods, clusters: np.ndarray, is_new: np.ndarray
) -> tuple[list[Mixture], list[np.ndarray]]:
    """Returns the mixture and the rows' clusters at each finer level. Dropped rows have DROPPED, and no weight."""
    mixtures, by_level, is_placed = [], [], clusters != DROPPED
    for level in range(chosen + 1, len(tree.counts)):
        parents, before = tree.parents[level - 1], np.maximum(tree.labels_by_level[:, level], 0)
        is_sibling, is_home = parents == clusters[:, None], parents[before] == clusters
        allowed = np.where((is_home & ~is_new)[:, None], before[:, None] == np.arange(len(parents)), is_sibling)
        start = np.where(is_home, before, is_sibling.argmax(axis=1))
        mixture, clusters = refine(neighbourhoods, start, len(parents), allowed, is_placed.astype(float))
        clusters[~is_placed] = DROPPED
        mixtures.append(mixture)
        by_level.append(clusters)
    return mixtures, by_level


def _thinned(cells: np.ndarray, most: int) -> np.ndarray:
    """Returns the ascending rows that stay as reference rows, with a minimum from each cell.

    Old and new rows have the same chance, so old text fades as new arrives.
    """
    shuffled = np.random.default_rng(0).permutation(len(cells))
    return first_with_floor(shuffled, cells[shuffled], _FLOOR_OF_EVEN_SHARE * most / (cells.max() + 1), most)


def _mixtures(
    old: Model, smoothed: np.ndarray, components: Components, tree: Tree, finer_clusters: list[np.ndarray]
) -> tuple[Mixture, ...]:
    """Fits a mixture to the smoothed vectors for the chosen level and for each finer one."""
    tied, variances = len(old.mixture.covariances) == 1, smoothed.var(axis=0)
    is_placed = components.clusters[components.of_row] != DROPPED
    finer = (
        from_partition(smoothed[is_placed], clusters[is_placed], count, tied, variances)
        for clusters, count in zip(finer_clusters, tree.counts[old.chosen_level + 1 :], strict=True)
    )
    return from_partition(smoothed, components.of_row, len(components.clusters), tied, variances), *finer
