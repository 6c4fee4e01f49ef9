"""Numbers the clusters of a fit that is steered from its start. Nobody has seen its numbers yet."""

from dataclasses import replace

import numpy as np

from domainclust.topics.guidance.edits import Edit
from domainclust.topics.model.correction.tree import with_edit, without_pins
from domainclust.topics.model.model import Model
from domainclust.topics.model.reference import Reference


def with_room_for_topics(model: Model, reference: Reference, topics: int) -> Model:
    """Shifts the found clusters' numbers up by ``topics``, so that the user's topics can take the first."""
    edit = Edit(topics + np.arange(len(model.weights)), shares=np.pad(model.weights, (topics, 0)))
    return with_edit(model, edit, reference.rows)


def with_others_in_order(model: Model, reference: Reference, topics: int) -> Model:
    """Numbers the clusters that remain after the first ``topics``, the largest first and without gaps."""
    others = sorted(model.numbers[topics:], key=lambda number: -model.weights[number])
    order = [*range(topics), *others]
    targets = np.zeros(len(model.weights), np.int64)  # A number that is not in use has no rows to send anywhere.
    targets[order] = np.arange(len(order))
    parts = model.guidance.parts
    guidance = replace(model.guidance, parts=parts and replace(parts, clusters=targets[parts.clusters]))
    model = with_edit(without_pins(model), Edit(targets, shares=model.weights[order]), reference.rows)
    return replace(model, guidance=guidance)
