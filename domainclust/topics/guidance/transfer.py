"""A transfer is the layer of a model by which topics and answers move rows.

Its routes say from which cluster to which a row may go, and no classifier can overrule them. So a step moves only the
rows that it is about, in the run and in any later text.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from domainclust.clustering.mixture import Mixture
from domainclust.storage.state import storable
from domainclust.topics.guidance.classifiers import ByMixture, Classifier
from domainclust.topics.guidance.keyword_search import KeywordSearch
from domainclust.topics.guidance.questions import QuestionOdds
from domainclust.topics.guidance.tagger import LEAST_FOR_LIKELIEST, LEAST_PROBABILITY, Tagger


@storable("tagging")
@dataclass(frozen=True)
class Tagging:
    """Says which of the user's topics a row has, where it may have several or none."""

    tagger: Tagger
    clusters: np.ndarray  # The cluster of each of the tagger's columns.
    # The topics that are defined by their rows, and have too few answers to go by. A row that is sent to one has it.
    anchored: np.ndarray
    needs_topic: bool  # Whether every row gets at least one.

    def topics(self, probabilities: np.ndarray, sent_to: np.ndarray) -> np.ndarray:
        """Returns the (rows, columns) mask of each row's topics.

        Args:
            probabilities: The tagger's (rows, columns) probabilities.
            sent_to: The cluster that the transfer's classifier gives each row.
        """
        is_likeliest = probabilities.argmax(axis=1)[:, None] == np.arange(len(self.clusters))
        is_likely_enough = self.needs_topic | (probabilities > LEAST_FOR_LIKELIEST)
        is_anchored = (sent_to[:, None] == self.clusters) & np.isin(self.clusters, self.anchored)
        return np.asarray((probabilities > LEAST_PROBABILITY) | (is_likeliest & is_likely_enough) | is_anchored)


@storable("transfer")
@dataclass(frozen=True)
class Transfer:
    """A transfer sends each row along its cluster's routes, to where it is likeliest."""

    # A (clusters, clusters) mask, from and to. A cluster without a route to itself keeps no row.
    routes: np.ndarray
    classifier: Classifier | None  # Without one, the rows' probabilities so far count.
    keywords: KeywordSearch = KeywordSearch()  # A row that holds one goes to its cluster, if a route leads there.
    tagging: Tagging | None = None
    kept_topics: tuple[int, ...] = ()  # Where a row may have several topics, it keeps these when it gets another.
    is_refit: bool = False  # Whether it is a fit to all answers, which says anew how sure each of its rows is.
    is_final: bool = True  # Otherwise the next answers replace it, for as long as it is the model's last layer.
    of_student: ByMixture | None = None  # It stands in for the classifier on a student's guesses.
    question_odds: QuestionOdds | None = None
    # The hashes of the replies that were answered only under another question. They stay where they are, if they can.
    held: np.ndarray = field(default_factory=partial(np.zeros, 0, np.uint64))

    @cached_property
    def sources(self) -> np.ndarray:
        """Gives the clusters whose rows it may move or tag."""
        tagged = self.tagging.clusters if self.tagging else np.zeros(0)
        return np.union1d(np.flatnonzero(self._to_others.any(axis=1)), tagged).astype(np.int64)

    @cached_property
    def targets(self) -> np.ndarray:
        """Gives the clusters that it may add rows to."""
        return np.flatnonzero(self._to_others.any(axis=0))

    def for_student(self, widened: Callable[[Mixture], Mixture]) -> "Transfer":
        """Returns the transfer for a student's guesses. ``widened`` makes a mixture as unsure as those are."""
        classifier, tagging = self.of_student, self.tagging
        if classifier:
            classifier = replace(classifier, mixture=widened(classifier.mixture))
        if tagging:
            assert tagging.tagger.for_student is not None
            tagging = replace(tagging, tagger=tagging.tagger.for_student)
        return replace(self, classifier=classifier, tagging=tagging)

    @property
    def _to_others(self) -> np.ndarray:
        return self.routes & ~np.eye(len(self.routes), dtype=bool)
