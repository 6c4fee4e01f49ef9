"""Records what a model has been taught by the user's decisions, without any row's text."""

from dataclasses import dataclass, field, replace

import numpy as np

from domainclust.storage.state import storable, stored_as
from domainclust.topics.guidance.clauses import Clauses
from domainclust.topics.guidance.keyword_search import KeywordSearch
from domainclust.topics.guidance.pins import NO_TOPIC, Pins
from domainclust.topics.guidance.rejections import Rejections


@storable("parts")
@dataclass(frozen=True)
class Parts:
    """Parts are the components that a steered fit starts from. A cluster has one, or several if it was merged."""

    clusters: np.ndarray  # For each part, its cluster or DROPPED.
    # For each reference row, the part that it has unless a topic claims it; -1 for none.
    initial_component: np.ndarray = field(metadata=stored_as("home"))
    is_example: np.ndarray  # For each reference row, whether it shows what its part means.

    def only(self, is_kept: np.ndarray) -> "Parts":
        """Returns the parts that a (parts,) mask marks, renumbered. The rows of the others get -1."""
        numbers = np.r_[np.where(is_kept, is_kept.cumsum() - 1, -1), -1]
        initial_component = numbers[self.initial_component]
        return Parts(self.clusters[is_kept], initial_component, self.is_example & (initial_component >= 0))


@storable("description")
@dataclass(frozen=True)
class Description:
    """Holds how a topic's name, description and keywords bear on the reference rows."""

    cluster: int
    affinity: np.ndarray  # For each reference row, in standard scores.
    seems_absent: bool  # No row is much like it.


@storable("guidance")
@dataclass(frozen=True)
class Guidance:
    """Holds all that the user has taught a model. Its cluster numbers are the current ones, after every edit."""

    pins: Pins = field(default_factory=Pins)
    keywords: KeywordSearch = KeywordSearch()
    descriptions: tuple[Description, ...] = ()
    # The clusters that the user has named, shaped or answered with.
    user_clusters: tuple[int, ...] = field(default=(), metadata=stored_as("topics"))
    reshaped: tuple[int, ...] = ()  # Those whose rows must be looked at again before the next steered fit.
    parts: Parts | None = None  # None until the first steered fit, and after an update.
    # Set by an update: the topics that only answers define. They get no examples, which would count those twice.
    without_examples: tuple[int, ...] = ()
    keeps_others: bool = True  # False if every row must go to one of the user's topics.
    several: bool = False  # Whether a row may have several topics, or none.
    is_steered: bool = False  # Whether the user has given answers or topics.
    # A language model's answers. They teach a fit, but unlike the pins they hold no row in place.
    model_answers: Pins = field(default_factory=Pins)
    rejections: Rejections = field(default_factory=Rejections)
    clauses: Clauses = field(default_factory=Clauses)  # With several topics a row: of the answers, and of the names.

    @property
    def standing_rejections(self) -> Rejections:
        """Returns the rejections of the texts that the user has not placed since."""
        return self.rejections.take(~np.isin(self.rejections.hashes, self.pins.without_checks.hashes))

    @property
    def rows_without_topic(self) -> list[np.ndarray]:
        """Lists the reduced vectors of the rows whose answer is that they have no topic."""
        return [
            vector
            for pins in (self.pins, self.heeded_model_answers)
            for vector in pins.vectors_of(pins.teaching[pins.clusters[pins.teaching] == NO_TOPIC])
        ]

    @property
    def heeded_model_answers(self) -> Pins:
        """Returns the language model's answers that a fit learns from.

        Those for a text that the user has placed, or for a cluster that is no longer a topic, are left out.
        """
        answers, entries = self.model_answers, self.model_answers.teaching
        is_overruled = np.isin(answers.hashes[entries], self.pins.without_checks.hashes)
        return answers.take(
            entries[~is_overruled & np.isin(answers.clusters[entries], [*self.user_clusters, NO_TOPIC])]
        )

    def with_reshaped(self, clusters: list[int]) -> "Guidance":
        """Marks these clusters as the user's, and as defined by the rows that they have now."""
        user_clusters = sorted({*self.user_clusters, *(cluster for cluster in clusters if cluster >= 0)})
        return replace(self, user_clusters=tuple(user_clusters), reshaped=tuple(sorted({*self.reshaped, *clusters})))

    def with_user_clusters(self, clusters: list[int]) -> "Guidance":
        """Marks these clusters as the user's, as naming them does.

        One that is the user's already keeps its examples.
        """
        return self.with_reshaped([cluster for cluster in clusters if cluster not in self.user_clusters])

    @property
    def defined_by_answers(self) -> set[int]:
        """Returns the user's topics that have neither examples nor a description."""
        if self.parts is None:
            return set(self.without_examples) - set(self.reshaped)
        with_examples = self.parts.clusters[self.parts.initial_component[self.parts.is_example]].tolist()
        described = [description.cluster for description in self.descriptions]
        return set(self.user_clusters) - {*with_examples, *described, *self.reshaped}

    def without_reference_rows(self) -> "Guidance":
        """Drops all that refers to the reference rows, for an update, which replaces them.

        Later answers then start from the clusters as they are.
        """
        return replace(self, parts=None, descriptions=(), without_examples=tuple(sorted(self.defined_by_answers)))
