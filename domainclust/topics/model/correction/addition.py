"""Gives a described topic the rows that are about it. No other row moves."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from domainclust.topics.guidance.classifiers import ByNearestRows
from domainclust.topics.guidance.cut_off import Ticks, likeness, natural_cut_offs, sharpened_by
from domainclust.topics.guidance.edits import DROPPED
from domainclust.topics.guidance.steering import Steering
from domainclust.topics.guidance.transfer import Transfer
from domainclust.topics.model.correction.layers import keywords_in_use, routes_of, student_classifier, with_transfer
from domainclust.topics.model.correction.parts import parts_of, without_clusters
from domainclust.topics.model.correction.tree import without_pins
from domainclust.topics.model.guidance import Description, Parts
from domainclust.topics.model.model import Model
from domainclust.topics.model.reference import Reference


class Reach(NamedTuple):
    """This is what the user has said of how far a topic reaches."""

    cut_off: float | None = None  # None leaves it to the model.
    ticks: Ticks = Ticks()  # Among the reference rows, as are the next.
    members: np.ndarray = np.zeros(0, np.intp)  # Those that have the topic already.


class Ranking(NamedTuple):
    """A ranking holds the reference rows' scores for some topics. A row above a topic's cut-off joins it."""

    scores: np.ndarray  # (rows, topics)
    cut_offs: np.ndarray


def ranking_of(reference: Reference, descriptions: list[Description], reaches: list[Reach]) -> Ranking:
    """Scores the reference rows for topics that are described together.

    Args:
        reference: The reference rows.
        descriptions: Those of the topics.
        reaches: What the user has said of each.
    """
    scores = np.zeros((len(reference), len(descriptions)))
    for topic, description in enumerate(descriptions):
        if np.isfinite(description.affinity[0]):
            scores[:, topic] = likeness(reference.graph, reference.kernel, description.affinity)
    is_present = np.array([not each.seems_absent for each in descriptions])
    cut_offs = natural_cut_offs(reference.graph, scores * is_present)
    for topic, (description, (given, ticks, members)) in enumerate(zip(descriptions, reaches, strict=True)):
        if given is not None:
            cut_offs[topic] = given
        elif description.seems_absent and not ticks.is_about.any():
            cut_offs[topic] = scores[:, topic].max()
        elif len(members):  # A topic that has rows takes only more of their kind.
            cut_offs[topic] = max(cut_offs[topic], np.median(scores[members, topic]))
        scores[:, topic] = sharpened_by(ticks, reference.kernel, scores[:, topic], cut_offs[topic])
    return Ranking(scores, cut_offs)


def with_topics_added(
    model: Model,
    reference: Reference,
    reach_of: Mapping[int, Reach],
    used: int,
    gone: Collection[int] | None,
    needed: Collection[int] = (),
) -> Model:
    """Returns the model in which some described topics have taken their rows.

    Args:
        model: The model with their descriptions, after ``with_current_parts``.
        reference: Its reference rows.
        reach_of: What the user has said of each topic, by its cluster.
        used: How many cluster numbers have been given out.
        gone: The clusters that the step has emptied, which a replay gives. None works them out.
        needed: Clusters that must stay, even if they are empty.
    """
    guidance, topics = model.guidance, np.array(list(reach_of))
    description_of = {description.cluster: description for description in guidance.descriptions}
    descriptions = [description_of[topic] for topic in reach_of]
    before = reference.rows.assigned_by(without_pins(model)).clusters
    joins = _topic_of_each_row(reference, descriptions, list(reach_of.values()), before)
    after = np.where(joins >= 0, topics[joins], before)

    routes = routes_of(used, model.numbers, topics, {*model.numbers, *reach_of})
    transfer = Transfer(
        routes,
        ByNearestRows(topics, joins),
        keywords_in_use(guidance),
        kept_topics=guidance.user_clusters if guidance.several else (),
        of_student=student_classifier(model, reference, np.arange(used), after),
    )
    if gone is None:  # Keywords and rejections have a say too, so the transfer is tried out.
        tried = reference.rows.assigned_by(without_pins(with_transfer(model, reference, transfer))).clusters
        gone = set(before.tolist()) - {*tried.tolist(), *guidance.user_clusters, *needed}
    if gone := set(gone) & set(model.numbers):
        transfer = replace(transfer, routes=routes_of(used, model.numbers, topics, {*model.numbers, *reach_of} - gone))
    parts = _with_joined_rows(parts_of(guidance, topics), after, after != before)
    model = replace(with_transfer(model, reference, transfer), guidance=replace(guidance, parts=parts))
    return without_clusters(model, gone)


def _topic_of_each_row(
    reference: Reference, descriptions: list[Description], reaches: list[Reach], before: np.ndarray
) -> np.ndarray:
    """Returns for each reference row the place of the topic that it joins, or -1."""
    scores, cut_offs = ranking_of(reference, descriptions, reaches)
    is_above = (scores > cut_offs) & (before != DROPPED)[:, None]
    is_taken, takes_rows = is_above.any(axis=1), is_above.any(axis=0)
    if takes_rows.sum() < 2:
        return np.where(is_taken, is_above.argmax(axis=1), -1)
    # A steered fit divides the rows among the topics. It tells close ones apart better than their scores do.
    topics, sample = len(descriptions), reference.sample
    others = np.unique(before, return_inverse=True)[1]
    affinity = np.full((len(before), topics + others.max() + 1), -np.inf, np.float32)
    for topic in np.flatnonzero(takes_rows):
        affinity[:, topic] = descriptions[topic].affinity
    allowed = np.c_[is_taken[:, None] & takes_rows, ~is_taken[:, None] & (others[:, None] == np.unique(others))]
    unlabelled, unclaimed = np.full(len(before), -1), np.where(is_taken, -1, topics + others)
    steering = Steering(sample.kernel, sample.neighbourhoods, unlabelled, unlabelled, affinity, unclaimed)
    return np.where(is_taken, replace(steering, allowed=allowed).fit()[1], -1)


def _with_joined_rows(parts: Parts, clusters: np.ndarray, has_moved: np.ndarray) -> Parts:
    """Lets the rows that have moved start later fits in their new cluster."""
    first_part = (clusters[:, None] == parts.clusters).argmax(axis=1)
    return Parts(
        parts.clusters, np.where(has_moved, first_part, parts.initial_component), parts.is_example & ~has_moved
    )
