"""A step that was taken before 0.5 is replayed here, so that its run opens with every row where it was.

Answers and topics then fitted the whole mixture again, and could move any row.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from domainclust.clustering.mixture import Mixture
from domainclust.topics.guidance.claims import claims_of, least_claimed_clusters
from domainclust.topics.guidance.edits import DROPPED
from domainclust.topics.guidance.pins import NO_TOPIC
from domainclust.topics.guidance.steering import Steering
from domainclust.topics.guidance.tagger import Tagger
from domainclust.topics.guidance.validation import Validation, cross_validate
from domainclust.topics.model.correction.components import with_components
from domainclust.topics.model.correction.parts import Labelled, parts_of, unclaimed_parts, without_clusters
from domainclust.topics.model.correction.tagging import Tagged, with_student_tagger
from domainclust.topics.model.correction.tree import tree_of
from domainclust.topics.model.guidance import Parts
from domainclust.topics.model.model import Model
from domainclust.topics.model.reference import Reference


def with_topics_first(model: Model, topics: int) -> Model:
    """Shifts the found clusters' numbers up by ``topics``, for a fit that is steered from its start."""
    parts = parts_of(model.guidance)
    return replace(model, guidance=replace(model.guidance, parts=replace(parts, clusters=parts.clusters + topics)))


def wholly_refitted(model: Model, reference: Reference, used: int, gone: Collection[int] | None) -> Model:
    """Returns the model fitted again to its guidance.

    Args:
        model: The model, after ``with_current_parts``.
        reference: Its reference rows.
        used: How many cluster numbers have been given out.
        gone: The clusters to remove. None removes those that are empty and were never touched.
    """
    fit = _WholeFit(model, reference)
    if gone is None:
        filled = set(fit.parts.clusters[fit.part_of_row].tolist())
        gone = set(fit.parts.clusters.tolist()) - filled - {*model.guidance.user_clusters, DROPPED}
    return _with_tagger(without_clusters(fit.model(gone, used), gone), reference)


def wholly_fitted_from_start(model: Model, reference: Reference, others: int | None) -> Model:
    """Returns the first fit to the user's topics, with ``others`` more clusters, or with those that they leave."""
    fit, topics = _WholeFit(model, reference, others), len(model.guidance.user_clusters)
    sizes = np.bincount(fit.parts.clusters[fit.part_of_row], minlength=fit.parts.clusters.max() + 1)[topics:]
    numbers = np.r_[np.arange(topics), topics + np.argsort(np.argsort(-sizes, kind="stable"))]
    gone = numbers[topics + np.flatnonzero(sizes == 0)].tolist()
    fit.parts = replace(fit.parts, clusters=numbers[fit.parts.clusters])
    return _with_tagger(without_clusters(fit.model(gone, len(numbers) - len(gone)), gone), reference)


class _WholeFit:
    """Runs one fit in which any row may go to any part, and in which descriptions claim cells as answers do."""

    def __init__(self, model: Model, reference: Reference, others: int | None = None) -> None:
        self.old, self.reference, guidance = model, reference, model.guidance
        taught, topics = guidance.pins.clusters[guidance.pins.teaching], len(guidance.user_clusters)
        self.parts = parts_of(guidance, [*guidance.user_clusters, *taught[taught != NO_TOPIC]])
        self.labelled = labelled = Labelled.of(guidance, self.parts, reference)
        sample, answers = labelled.sample, labelled.answers
        cells = reference.cells(max(len(reference.model.numbers), topics))[sample.nearest_reference]
        affinity = labelled.affinity(guidance.descriptions, self.parts, guidance.keeps_others)
        claims = claims_of(sample.kernel, cells, answers, affinity)
        if others is None:
            initial = self.parts.initial_component[sample.nearest_reference]
            lasts = np.isin(self.parts.clusters, [*guidance.user_clusters, DROPPED])
            unclaimed = unclaimed_parts(initial, claims, lasts, guidance.keeps_others and not guidance.several)
        else:
            pieces = least_claimed_clusters(sample.kernel, claims, others, topics)
            unclaimed = np.where(pieces >= 0, topics + pieces, -1)
            self.parts = Parts(np.arange(topics + others), unclaimed[: len(reference)], self.parts.is_example)
            answers[labelled.answer_places] = guidance.pins.clusters[labelled.answer_entries]
            affinity = labelled.affinity(guidance.descriptions, self.parts, guidance.keeps_others)
        labels = answers, labelled.examples
        steering = Steering(
            sample.kernel, sample.neighbourhoods, *labels, affinity, unclaimed, labelled.is_model_answer
        )
        self.mixture, part_of_row = steering.fit()
        self.part_of_row, self.neighbour_weight = part_of_row[: len(reference)], steering.neighbour_weight
        self.validation = Validation(1.0, np.full(len(answers), -1))
        if not guidance.several:
            self.validation = cross_validate(steering, self.parts.clusters)

    def model(self, gone: Collection[int], used: int) -> Model:
        """Builds the model without the ``gone`` clusters, and with cluster numbers below ``used``."""
        old, reference, is_kept = self.old, self.reference, ~np.isin(self.parts.clusters, list(gone))
        clusters, weights = self.parts.clusters[is_kept], self.mixture.weights[is_kept]
        component_of_row = np.where(is_kept, is_kept.cumsum() - 1, -1)[self.part_of_row]
        finer, finer_refined = _finer_mixtures(reference)
        refinement = replace(
            reference.refinement,
            mixtures=(
                Mixture(weights / weights.sum(), self.mixture.means[is_kept], self.mixture.covariances),
                *finer_refined,
            ),
            neighbour_weight=self.neighbour_weight,
            sharpness=self.validation.sharpness,
        )
        guessed = np.where(is_kept, self.parts.clusters, DROPPED)
        pins = self.labelled.with_guesses(old.guidance.pins, self.validation.guesses, guessed)
        tree = self._tree(np.r_[clusters, DROPPED][component_of_row], clusters, used)
        counts, chosen = reference.model.counts, old.chosen_level
        added = {(level, n) for level, n in old.naming.by_node if level > chosen and n >= counts[level]}
        return replace(
            with_components(old, (reference.mixture_of(component_of_row, len(clusters)), *finer), clusters, used, tree),
            refinement=refinement,
            guidance=replace(old.guidance, parts=self.parts, pins=pins),
            history=replace(old.history, sizes=()),
            naming=old.naming.without(added),
        )

    def _tree(self, cluster_of_row: np.ndarray, clusters: np.ndarray, used: int) -> tuple[np.ndarray, ...]:
        first, chosen = self.reference.model, self.old.chosen_level
        if len(first.counts) == 1:
            return ()
        labels, old_tree = self.reference.first_labels.copy(), list(first.tree)
        labels[:, chosen] = cluster_of_row
        if chosen < len(old_tree):
            old_tree[chosen] = np.full(len(old_tree[chosen]), DROPPED)
        return tree_of(labels, chosen, used, np.setdiff1d(clusters, DROPPED).tolist(), old_tree)


def _finer_mixtures(reference: Reference) -> tuple[list[Mixture], list[Mixture]]:
    """Returns the mixtures of the levels below the chosen one: those on smoothed vectors, and the refinement's."""
    model, is_placed = reference.model, reference.first_labels[:, 0] != DROPPED
    moments = reference.refinement.neighbourhoods(reference.rows.reduced, reference.graph.nearest).moments
    on_smoothed, refined = [], []
    for level in range(model.chosen_level + 1, len(model.counts)):
        clusters, count = np.maximum(reference.first_labels[:, level], 0), model.counts[level]
        on_smoothed.append(reference.mixture_of(np.where(is_placed, clusters, -1), count))
        refined.append(moments.discriminant(clusters, count, is_placed.astype(float)))
    return on_smoothed, refined


def _with_tagger(model: Model, reference: Reference) -> Model:
    """With several topics a row, adds one tagger for all clusters, whose last column is for any dropped rows."""
    guidance, count = model.guidance, len(model.edits[0].targets)
    if not guidance.several:
        return model
    answers, model_answers = (Tagged.of_pins(pins, count) for pins in (guidance.pins, guidance.heeded_model_answers))
    examples = Tagged.of_examples(model, reference.rows, {*model.numbers, DROPPED} - guidance.defined_by_answers, count)
    if not any(rows.targets.any() for rows in (answers, model_answers, examples)):
        return model
    rows = Tagged.joined(answers, model_answers, examples)
    tagger = Tagger.fit(rows.reduced, rows.targets, np.arange(len(rows.targets)) < len(answers.targets))
    return replace(model, tagger=with_student_tagger(tagger, model, reference.rows))
