"""Lays a transfer over a model, as one more edit."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from domainclust.topics.guidance.classifiers import ByMixture
from domainclust.topics.guidance.edits import DROPPED, Edit
from domainclust.topics.guidance.keyword_search import KeywordSearch
from domainclust.topics.guidance.transfer import Transfer
from domainclust.topics.model.correction.tree import shares_after, with_edit
from domainclust.topics.model.guidance import Guidance
from domainclust.topics.model.model import Model
from domainclust.topics.model.reference import Reference


def routes_of(count: int, sources: Collection[int], targets: Collection[int], staying: Collection[int]) -> np.ndarray:
    """Returns the (count, count) routes from each source to each target, and from each staying cluster to itself."""
    routes = np.zeros((count, count), dtype=bool)
    routes[np.ix_(list(sources), list(targets))] = True
    routes[list(staying), list(staying)] = True
    return routes


def keywords_in_use(guidance: Guidance) -> KeywordSearch:
    """Returns the keywords of the topics that have not been dropped."""
    return guidance.keywords.renumbered(lambda cluster: [] if cluster == DROPPED else [cluster])


def without_keywords(model: Model, withdrawn: Collection[str]) -> Model:
    """Takes keywords out of every transfer, so that the rows which only they had brought go back."""

    def revised(edit: Edit) -> Edit:
        if edit.transfer is None or set(withdrawn).isdisjoint(edit.transfer.keywords.words):
            return edit
        pairs = zip(edit.transfer.keywords.words, edit.transfer.keywords.clusters, strict=True)
        keywords = KeywordSearch.of(pair for pair in pairs if pair[0] not in withdrawn)
        return replace(edit, transfer=replace(edit.transfer, keywords=keywords))

    return replace(model, edits=tuple(map(revised, model.edits))) if withdrawn else model


def with_transfer(model: Model, reference: Reference, transfer: Transfer) -> Model:
    """Returns the model after a transfer. A cluster without a route to itself is no longer in use."""
    is_in_use = transfer.routes.diagonal()
    rejections = model.guidance.rejections
    edit = Edit(np.arange(len(model.weights)), shares=is_in_use * 1.0, transfer=transfer, rejections=rejections)
    return with_edit(model, replace(edit, shares=shares_after(model, edit, reference.rows, is_in_use)), reference.rows)


def student_classifier(
    model: Model, reference: Reference, clusters: np.ndarray, part_of_row: np.ndarray
) -> ByMixture | None:
    """Fits what stands in for a transfer's classifier on a student's guesses, if the model has a student.

    Args:
        model: The model.
        reference: Its reference rows.
        clusters: The cluster of each part.
        part_of_row: Each reference row's part after the transfer, or -1.
    """
    return ByMixture(clusters, reference.mixture_of(part_of_row, len(clusters))) if model.student else None
