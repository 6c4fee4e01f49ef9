"""Keeps the parts that a steered fit starts from, and gathers the rows that it learns from.

Each fit starts from the parts, and never from the last one. So early answers leave no trace beyond themselves, and
answers give the same result one at a time as all at once, but for clusters that went in between.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from domainclust.arithmetic.graphs import centroids
from domainclust.arithmetic.sampling import sample_rows
from domainclust.topics.guidance.claims import LEAST_CLAIM, LEAST_ROWS
from domainclust.topics.guidance.edits import DROPPED
from domainclust.topics.guidance.pins import ANSWER, NO_GUESS, Pins
from domainclust.topics.model.correction.components import Components
from domainclust.topics.model.guidance import Description, Guidance, Parts
from domainclust.topics.model.model import Model
from domainclust.topics.model.reference import Reference, Sample

_EXAMPLES = 10  # How many example rows stand for each cluster that answers alone do not define.


def with_current_parts(model: Model, reference: Reference) -> Model:
    """Readies a model for answers: each cluster that an edit has shaped gets parts and examples from its rows now."""
    guidance = model.guidance
    if guidance.parts is not None and not guidance.reshaped:
        return model
    unchecked = model.without_checks  # No fit sees a check.
    components = Components.of(unchecked, reference.rows, len(reference))
    parts = Parts(components.clusters, components.of_row, _examples(unchecked, reference, components))
    lasting: list[int] = []
    if old := guidance.parts:
        lasting = [number for number in (*model.numbers, DROPPED) if number not in guidance.reshaped]
        old, new = old.only(np.isin(old.clusters, lasting)), parts.only(~np.isin(parts.clusters, lasting))
        is_new = new.initial_component >= 0
        initial_component = np.where(is_new, len(old.clusters) + new.initial_component, old.initial_component)
        parts = Parts(
            np.r_[old.clusters, new.clusters], initial_component, np.where(is_new, new.is_example, old.is_example)
        )
    descriptions = tuple(description for description in guidance.descriptions if description.cluster in lasting)
    return replace(model, guidance=replace(guidance, parts=parts, reshaped=(), descriptions=descriptions))


def without_clusters(model: Model, gone: Collection[int]) -> Model:
    """Removes the parts, rejections and names of these clusters, so that later steered fits leave them out."""
    parts = parts_of(model.guidance)
    rejections = model.guidance.rejections.renumbered(lambda cluster: [] if cluster in gone else [cluster])
    guidance = replace(model.guidance, parts=parts.only(~np.isin(parts.clusters, list(gone))), rejections=rejections)
    return replace(model, guidance=guidance, naming=model.naming.without({(model.chosen_level, n) for n in gone}))


def parts_of(guidance: Guidance, clusters: Collection[int] = ()) -> Parts:
    """Returns the parts, with an empty one added for each of these clusters that has none."""
    parts = guidance.parts
    assert parts is not None, "with_current_parts comes first"
    return replace(parts, clusters=np.r_[parts.clusters, np.setdiff1d(list(clusters), parts.clusters)].astype(np.int64))


def nearest_parts(parts: Parts, reference: Reference, directions: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    """Returns for each row the part that it is most like, among those that a (rows, parts) mask allows."""
    centres = centroids(reference.kernel.directions, parts.initial_component + 1, len(parts.clusters) + 1)[1:]
    return np.asarray(np.where(allowed, directions @ centres.T, -np.inf).argmax(axis=1))


@dataclass(frozen=True)
class Labelled:
    """Holds a sample of rows, with the part that each has been given, or -1."""

    sample: Sample
    answers: np.ndarray
    examples: np.ndarray
    is_model_answer: np.ndarray
    answer_entries: np.ndarray  # The pins of the user's answers, and their places in the sample.
    answer_places: np.ndarray
    further_places: np.ndarray

    @classmethod
    def of(
        cls, guidance: Guidance, parts: Parts, reference: Reference, further: Sequence[np.ndarray] = ()
    ) -> "Labelled":
        """Joins the reference rows with the rows that have been given a cluster which has a part.

        Args:
            guidance: What has been taught.
            parts: Those of the fit.
            reference: The model's reference rows.
            further: The reduced vectors of rows without a label that the sample must hold too.
        """
        pins, by_model = guidance.pins, guidance.heeded_model_answers
        entries = pins.teaching[np.isin(pins.clusters[pins.teaching], parts.clusters)]
        by_model = by_model.take(np.flatnonzero(np.isin(by_model.clusters, parts.clusters)))
        clusters = np.r_[by_model.clusters, pins.clusters[entries]]
        # All join the sample together, so that each is in it once.
        sample, all_places = reference.sample_with(np.array([*by_model.reduced, *pins.vectors_of(entries), *further]))
        directions = sample.kernel.directions[all_places[: len(clusters)]]
        all_taught = nearest_parts(parts, reference, directions, clusters[:, None] == parts.clusters)
        model_places, places, further_places = np.split(all_places, [len(by_model), len(clusters)])
        model_taught, taught = np.split(all_taught, [len(by_model)])

        answers, examples = np.full((2, len(sample.nearest_reference)), -1)
        examples[: len(reference)] = np.where(parts.is_example, parts.initial_component, -1)
        is_answer = pins.roles[entries] == ANSWER
        is_model_answer = np.zeros(len(answers), dtype=bool)
        is_model_answer[np.setdiff1d(model_places, places)] = True  # Where both have spoken, only the user counts.
        answers[model_places] = np.where(is_model_answer[model_places], model_taught, -1)
        examples[places[~is_answer]] = taught[~is_answer]
        answers[places[is_answer]] = taught[is_answer]
        return cls(sample, answers, examples, is_model_answer, entries[is_answer], places[is_answer], further_places)

    def affinity(self, descriptions: Collection[Description], parts: Parts, heeds_absence: bool) -> np.ndarray:
        """Returns the (rows, parts) scores by the topics' descriptions, and -inf for parts without one.

        Args:
            descriptions: Those of the topics.
            parts: Those of the fit.
            heeds_absence: Whether a topic is ruled out on the guess that it is absent.
        """
        affinity = np.full((len(self.answers), len(parts.clusters)), -np.inf, np.float32)
        for description in descriptions:
            if not (description.seems_absent and heeds_absence):
                part = np.argmax(parts.clusters == description.cluster)
                affinity[:, part] = description.affinity[self.sample.nearest_reference]
        return affinity

    def with_guesses(self, pins: Pins, guessed_parts: np.ndarray, cluster_of_part: np.ndarray) -> Pins:
        """Records in the pins where each answered row went when it was left out.

        Args:
            pins: Those that the sample was made from.
            guessed_parts: For each row of the sample, its part then, or -1 if it was not tested.
            cluster_of_part: It has DROPPED for a cluster that has since gone. A row that went there was still missed.
        """
        guesses = np.full(len(pins), NO_GUESS)
        guesses[self.answer_entries] = np.r_[cluster_of_part, NO_GUESS][guessed_parts[self.answer_places]]
        return replace(pins, guesses=guesses)


def unclaimed_parts(initial: np.ndarray, claims: np.ndarray, lasts: np.ndarray, keeps_others: bool) -> np.ndarray:
    """Returns the part in which each row starts, or -1 if the user's topics compete for it.

    Args:
        initial: Each row's part without any answer, or -1.
        claims: The (rows,) result of ``claims_of``.
        lasts: A (parts,) mask of those that keep their unclaimed rows, however few.
        keeps_others: Whether another part keeps them too, if they are enough for a cluster.
    """
    unclaimed = np.where(claims < LEAST_CLAIM, initial, -1)
    if keeps_others:
        lasts = lasts | (np.bincount(unclaimed[unclaimed >= 0], minlength=len(lasts)) >= LEAST_ROWS)
    return np.where(np.r_[lasts, False][unclaimed], unclaimed, -1)


def _examples(model: Model, reference: Reference, components: Components) -> np.ndarray:
    """Returns a mask of example rows: a few from the surer half of each component that the user has touched."""
    probabilities = reference.rows.assigned_by(model).probabilities
    is_example = np.zeros(len(reference), dtype=bool)
    guidance = model.guidance
    shown = {*guidance.user_clusters, DROPPED} - guidance.defined_by_answers
    for component in np.flatnonzero(np.isin(components.clusters, list(shown))):
        is_example[surest_sample(np.flatnonzero(components.of_row == component), probabilities)] = True
    return is_example


def surest_sample(members: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
    """Returns a few rows from the surer half of a cluster, so few that a handful of answers can outvote them.

    Args:
        members: The numbers of the cluster's rows.
        probabilities: For all rows, the probability of each row's own cluster.
    """
    surest = members[np.argsort(-probabilities[members], kind="stable")[: (len(members) + 1) // 2]]
    return np.asarray(surest[sample_rows(len(surest), _EXAMPLES)])
