"""Fits the user's topics to all answers so far.

The fit may move rows among those topics, and take rows from the found topics in which the user has answered.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from domainclust.clustering.mixture import Mixture
from domainclust.errors import DomainclustError
from domainclust.topics.guidance.claims import claims_of, least_claimed_clusters
from domainclust.topics.guidance.classifiers import ByRefinement
from domainclust.topics.guidance.edits import DROPPED
from domainclust.topics.guidance.pins import ANSWER
from domainclust.topics.guidance.questions import QuestionOdds
from domainclust.topics.guidance.steering import Steering
from domainclust.topics.guidance.transfer import Transfer
from domainclust.topics.guidance.validation import Validation, cross_validate
from domainclust.topics.model.correction.layers import keywords_in_use, routes_of, student_classifier, with_transfer
from domainclust.topics.model.correction.parts import (
    Labelled,
    nearest_parts,
    parts_of,
    unclaimed_parts,
    without_clusters,
)
from domainclust.topics.model.correction.tagging import tagging_of
from domainclust.topics.model.correction.tree import without_pins
from domainclust.topics.model.guidance import Description, Parts
from domainclust.topics.model.model import Model
from domainclust.topics.model.reference import Reference


@dataclass(frozen=True)
class Scope:
    """Says which clusters a steered fit may touch."""

    used: int  # How many cluster numbers have been given out.
    opened: Collection[int]  # The found topics in which the user has just answered.
    removed: Collection[int] = ()  # Clusters that take no part, and go.
    gone: Collection[int] | None = None  # Those that the fit has emptied, which a replay gives. None works them out.
    needed: Collection[int] = ()  # Those that must stay, even if they are empty.
    new_found: int | None = None  # For a new fit with a given k: so many new clusters replace the found ones.
    keeps_topics: bool = False  # Whether the user's topics only take rows, and keep those that they have.
    held: Collection[int] = ()  # As in Transfer.


def steered(model: Model, reference: Reference, scope: Scope, names: Sequence[Description] = ()) -> Model:
    """Returns the model fitted again to its answers. It replaces the last fit, if that is still the last layer.

    Args:
        model: The model, after ``with_current_parts``.
        reference: Its reference rows.
        scope: What the fit may touch.
        names: How the names of the topics that only answers define bear on the reference rows.
    """
    before, opened = model if scope.keeps_topics else before_last_fit(model), {*scope.opened}
    if before is not model and (last := model.edits[-1].transfer):
        opened |= set(last.sources.tolist())
    if not model.guidance.keeps_others or scope.new_found is not None:
        opened = set(before.numbers)
    removed = {*scope.removed} | (set(before.numbers) - set(model.numbers))
    fit = _Fit(before, reference, replace(scope, opened=opened - {DROPPED}, removed=removed), names)
    return fit.model()


def before_last_fit(model: Model) -> Model:
    """Returns the model without its last layer, if that is a fit which the next one replaces."""
    last = model.edits[-1].transfer if model.edits else None
    return replace(model, edits=model.edits[:-1]) if last and not last.is_final else model


class _Fit:
    """Runs one steered fit, with a component for each part."""

    def __init__(self, before: Model, reference: Reference, scope: Scope, names: Sequence[Description]) -> None:
        self.before, self.reference, self.scope = before, reference, scope
        guidance = self.guidance = before.guidance
        self.topics = [number for number in guidance.user_clusters if number not in scope.removed]
        self.count = scope.used + (scope.new_found or 0)
        staying = [number for number in before.numbers if number not in scope.removed]
        if not guidance.keeps_others or scope.new_found is not None:
            staying = []
        self.targets = [*self.topics, *range(scope.used, self.count)]
        sources = {*scope.opened, *scope.removed, *self.topics} - set(self.topics if scope.keeps_topics else ())
        self.routes = routes_of(self.count, sources, self.targets, {*staying, *self.targets})
        in_use = np.flatnonzero(self.routes.diagonal())
        parts = parts_of(guidance, in_use)
        self.parts = parts.only(np.isin(parts.clusters, in_use))

        rejections = guidance.standing_rejections
        self.rejections = rejections.take(rejections.has_left)
        further = [*self.rejections.reduced, *guidance.rows_without_topic]
        self.labelled = Labelled.of(guidance, self.parts, reference, further)
        rejected, self.without_topic = np.split(self.labelled.further_places, [len(self.rejections)])
        self.came_from = self._clusters_before()
        self.opens_route_to_found = self._place_rejected_rows(rejected)

        steering = self._steering(names)
        self.mixture, part_of_row = steering.fit()
        self.part_of_row = np.where(steering.is_counted, part_of_row, -1)[: len(reference)]
        self.neighbour_weight = steering.neighbour_weight
        self.validation = Validation(1.0, np.full(len(part_of_row), -1))
        if not guidance.several:
            self.validation = cross_validate(steering, self.parts.clusters)

    def model(self) -> Model:
        """Builds the model, with the fit as its last edit."""
        before, reference, gone = self.before, self.reference, self._gone()
        is_kept = ~np.isin(self.parts.clusters, list(gone))
        guessed = np.where(is_kept, self.parts.clusters, DROPPED)
        guidance = replace(
            self.guidance,
            parts=self.parts,
            pins=self.labelled.with_guesses(self.guidance.pins, self.validation.guesses, guessed),
            user_clusters=tuple(self.topics),
        )
        model = replace(before, guidance=guidance)
        model = with_transfer(model, reference, self._transfer(model, is_kept))
        was, now = (reference.rows.assigned_by(without_pins(each)).labels_by_level for each in (before, model))
        # An earlier fit that this one replaces may have added children to the tree, whose names no longer hold.
        finer = range(model.chosen_level + 1, len(model.counts))
        added = {node for node in model.naming.by_node if node[0] in finer and node[1] >= before.counts[node[0]]}
        naming = model.naming.without(added).outdated_by(was, now, range(len(model.counts)))
        return without_clusters(replace(model, naming=naming), {*gone, *self.scope.removed})

    def _gone(self) -> set[int]:
        """Returns the found topics that have lost all their rows."""
        scope = self.scope
        may_go = set(scope.opened) - set(self.targets) - set(scope.removed)
        if scope.gone is not None:
            return may_go & set(scope.gone)
        return may_go - {*self.parts.clusters[self.part_of_row[self.part_of_row >= 0]].tolist(), *scope.needed}

    def _transfer(self, model: Model, is_kept: np.ndarray) -> Transfer:
        clusters, weights = self.parts.clusters[is_kept], self.mixture.weights[is_kept]
        covariances = self.mixture.covariances.astype(np.float32)  # A model may come to hold many of them.
        refinement = replace(
            self.reference.refinement,
            mixtures=(Mixture(weights / weights.sum(), self.mixture.means[is_kept], covariances),),
            neighbour_weight=self.neighbour_weight,
            sharpness=self.validation.sharpness,
        )
        part_of_row = np.r_[np.where(is_kept, is_kept.cumsum() - 1, -1), -1][self.part_of_row]
        return Transfer(
            self.routes & np.isin(np.arange(self.count), clusters),
            ByRefinement(clusters, refinement),
            keywords_in_use(self.guidance),
            tagging_of(model, self.reference),
            is_refit=True,
            # Rows that have followed a rejected one into a found topic must not be taken back by a later answer.
            is_final=self.opens_route_to_found,
            of_student=student_classifier(model, self.reference, clusters, part_of_row),
            question_odds=self._question_odds(),
            held=np.array(sorted(self.scope.held), np.uint64),
        )

    def _question_odds(self) -> QuestionOdds | None:
        pins = self.guidance.heeded_model_answers.then(self.guidance.pins)
        is_answer = pins.roles == ANSWER
        return QuestionOdds.of(pins.questions[is_answer], pins.clusters[is_answer], self.count)

    def _clusters_before(self) -> np.ndarray:
        """Returns each sampled row's cluster before the fit. A row that was set aside counts as dropped."""
        sample, pins = self.labelled.sample, self.guidance.pins.without_checks
        clusters = sample.rows.assigned_by(without_pins(self.before)).clusters
        if texts := self.reference.rows.texts:  # The sample's rows have no texts, so keywords did not count there.
            clusters[: len(texts)] = self.reference.rows.assigned_by(without_pins(self.before)).clusters
            clusters[[row for row, allowed in pins.allowed(texts) if allowed == [DROPPED]]] = DROPPED
        return clusters

    def _place_rejected_rows(self, places: np.ndarray) -> bool:
        """Makes each rejected row an example of the likeliest part that is left to it.

        Returns:
            Whether that opened a route from one of the user's topics to a found one.
        """
        is_counted = self.came_from[places] != DROPPED
        places, hashes = places[is_counted], self.rejections.hashes[is_counted]
        came_from, barred = self.came_from[places], self.rejections.barred(hashes, self.count)
        may_stay = self.routes.diagonal()[came_from] & ~barred[np.arange(len(places)), came_from]
        allowed = np.where(may_stay[:, None], self.routes[came_from], True) & ~barred
        directions = self.labelled.sample.kernel.directions[places]
        parts = nearest_parts(self.parts, self.reference, directions, allowed[:, self.parts.clusters])
        self.labelled.examples[places] = parts
        is_new_route = ~self.routes[came_from, self.parts.clusters[parts]]
        self.routes[came_from, self.parts.clusters[parts]] = True
        return bool(is_new_route.any())

    def _steering(self, names: Sequence[Description]) -> Steering:
        guidance, labelled, sample = self.guidance, self.labelled, self.labelled.sample
        clusters, is_counted = self.parts.clusters, self.came_from != DROPPED
        allowed = self.routes[self.came_from][:, clusters] | ~is_counted[:, None]
        takes_all = not guidance.keeps_others or self.scope.new_found == 0
        affinity = labelled.affinity([*guidance.descriptions, *names], self.parts, heeds_absence=not takes_all)
        is_named = np.isin(clusters, [name.cluster for name in names])
        unclaimed = self._unclaimed(allowed)

        # A description has taken its rows already, and only speaks for those, unless all rows must find a topic.
        best = affinity.argmax(axis=1)
        is_without_topic = takes_all & ~np.isin(self.came_from, self.topics)
        may_stand_in = is_named[best] | (clusters[best] == self.came_from) | is_without_topic
        steering = Steering(
            sample.kernel,
            sample.neighbourhoods,
            labelled.answers,
            np.where(is_counted, labelled.examples, -1),
            affinity,
            unclaimed,
            labelled.is_model_answer,
            allowed=allowed,
            is_counted=is_counted | (labelled.answers >= 0),
            may_stand_in=may_stand_in & is_counted,
            is_named=is_named,
        )
        if takes_all and (steering.labels < 0).all() and not steering.is_described.any():
            raise DomainclustError("No text is like any of the topics. Give keywords or examples, or label some rows.")
        return steering

    def _unclaimed(self, allowed: np.ndarray) -> np.ndarray:
        """Returns the part in which each row starts, or -1 if the user's topics compete for it."""
        labelled, sample, clusters = self.labelled, self.labelled.sample, self.parts.clusters
        cells = self.reference.cells(max(len(self.reference.model.numbers), len(self.topics)))
        # An answer that a row has no topic also says that the user has seen its kind.
        answers = labelled.answers.copy()
        answers[self.without_topic] = len(clusters)
        no_descriptions = np.full((len(answers), len(clusters) + 1), -np.inf)
        claims = claims_of(sample.kernel, cells[sample.nearest_reference], answers, no_descriptions)

        initial = self.parts.initial_component[sample.nearest_reference]
        initial = np.where(allowed[np.arange(len(initial)), initial], initial, -1)
        is_topic = np.isin(clusters, self.topics)
        unclaimed = unclaimed_parts(initial, claims, is_topic, self.guidance.keeps_others)
        if self.scope.new_found:
            unclaimed = self._divided(unclaimed, np.maximum(claims, np.isin(self.came_from, self.topics)))
        is_closed = ~allowed[:, is_topic].any(axis=1) | (self.came_from == DROPPED)
        return np.where(is_closed, np.where(initial >= 0, initial, allowed.argmax(axis=1)), unclaimed)

    def _divided(self, unclaimed: np.ndarray, claims: np.ndarray) -> np.ndarray:
        """Cuts the least claimed rows into the new clusters that a given k asks for, and lets them start there."""
        others, parts = self.count - self.scope.used, self.parts
        pieces = least_claimed_clusters(self.labelled.sample.kernel, claims, others, len(self.topics))
        of_piece = np.where(pieces >= 0, len(parts.clusters) - others + pieces, -1)
        own = of_piece[: len(self.reference)]
        self.parts = Parts(parts.clusters, np.where(own >= 0, own, parts.initial_component), parts.is_example)
        return np.where(pieces >= 0, of_piece, unclaimed)
