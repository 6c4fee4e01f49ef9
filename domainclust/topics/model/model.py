"""A model is a fit that can assign new text. ``assignment.py`` applies it, and ``model_files.py`` stores it."""

import zlib
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from domainclust.arithmetic.graphs import neighbours_of
from domainclust.arithmetic.neighbours import Neighbours, unit_rows
from domainclust.clustering.levels import Levels
from domainclust.clustering.mixture import Mixture
from domainclust.clustering.refinement import Refinement
from domainclust.corpus.corpus import Corpus
from domainclust.encoders.base import Encoder
from domainclust.encoders.joined import parts_of
from domainclust.encoders.precomputed import GivenVectors
from domainclust.messages.quantiser import Quantiser
from domainclust.pipeline.fits import Fit
from domainclust.pipeline.reduction import Reducer
from domainclust.sparsifiers.channel import Channel
from domainclust.sparsifiers.whole import Whole
from domainclust.storage.fingerprints import digest, is_users_class
from domainclust.storage.state import is_storable, storable, stored_as, to_state
from domainclust.topics.cleaning.cleaner import Cleaner
from domainclust.topics.description.naming import Naming
from domainclust.topics.guidance.classifiers import ByRefinement
from domainclust.topics.guidance.edits import DROPPED, Edit
from domainclust.topics.guidance.keyword_search import KeywordSearch
from domainclust.topics.guidance.tagger import Tagger
from domainclust.topics.model.guidance import Guidance
from domainclust.topics.model.history import TextHistory
from domainclust.topics.model.novelty import REFERENCE_ROWS, Novelty
from domainclust.topics.model.text_reading import TextReading
from domainclust.topics.student.student import Student

NO_THEME = 0  # The parent of the topics that have no theme, where others have one.


@storable("model")
@dataclass(frozen=True)
class Model:
    """A model holds everything between a text and its cluster.

    Lists are by cluster number, and edits can leave numbers unused.
    """

    encoder: Encoder | None  # None if it was fitted on vectors, or with an encoder of the user's own.
    fingerprint: str
    reducer: Reducer
    mixture: Mixture  # On the smoothed vectors. With a refinement, only the student uses it.
    novelty: Novelty | None  # Tells the outliers of a model without a refinement.
    keywords: tuple[tuple[str, ...], ...] = ()  # The words that describe each cluster.
    levels: Levels | None = None  # Only if it was fitted with k="auto".
    edits: tuple[Edit, ...] = ()
    student: Student | None = None  # Only from experiment=fast.
    sites_encoder: str = ""  # Only from task=gather: the encoder, as the sites' files name it.
    refinement: Refinement | None = None
    cleaner: Cleaner | None = None
    naming: Naming = Naming()
    history: TextHistory = TextHistory()
    # After answers or an update, a cluster may have several of the mixture's components.
    cluster_of_component: np.ndarray | None = field(default=None, metadata=stored_as("owners"))
    keyword_search: KeywordSearch = KeywordSearch()  # The user's keywords, by the numbers before the edits.
    guidance: Guidance = field(default_factory=Guidance)
    tagger: Tagger | None = None  # Only from before 0.5. It takes the place of the mixture's probabilities.
    reading: TextReading = TextReading()
    contents: tuple[str, ...] = ()  # A hash of each joined encoder's local files. Formats before 5 have none.
    fit_record: str = ""  # As JSON, the cells of results.csv that name its method. Formats before 5 have none.
    has_themes: bool = False  # Whether the level above the chosen one is the user's themes, and not found.

    @classmethod
    def of_fit(cls, fit: Fit, encoder: Encoder | None, fingerprint: str) -> "Model":
        """Builds the model of one of the pipeline's fits.

        Args:
            fit: With its levels, if it has any.
            encoder: The one that gave its vectors. A matrix in memory is not recorded.
            fingerprint: That encoder's, at the time.
        """
        novelty = None if fit.refinement else Novelty.fit(fit.reduction.reduced.sample(REFERENCE_ROWS, fit.seed))
        if isinstance(encoder, GivenVectors):
            encoder, fingerprint = None, ""
        reducer = fit.reduction.reducer
        sparsifier = reducer.channel.sparsifier
        if reducer.second_round and is_users_class(type(sparsifier)):  # New text needs none, so it loads anywhere.
            reducer = replace(reducer, channel=Channel(Whole(width=sparsifier.width), Quantiser()))
        return cls(
            encoder,
            fingerprint,
            reducer,
            fit.mixture,
            novelty,
            levels=fit.levels,
            refinement=fit.refinement,
        )

    @property
    def chosen_level(self) -> int:
        """Gives the level whose clusters are the topics, from 0 for the coarsest."""
        return self.levels.chosen if self.levels else 0

    @cached_property
    def weights(self) -> np.ndarray:
        """Gives each cluster's share, by number. A number that is not in use has 0."""
        weights = self._unedited_weights[self.chosen_level]
        for edit in self.edits:
            weights = edit.weights(weights)
        return weights

    @property
    def numbers(self) -> list[int]:
        """Lists the cluster numbers that are in use."""
        return list(np.flatnonzero(self.weights).tolist())

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Gives the clusters' names by number. A number that is not in use has an empty one."""
        texts = (self.naming.of(self.chosen_level, number).text for number in range(len(self.weights)))
        return tuple(text if weight else "" for text, weight in zip(texts, self.weights, strict=True))

    @cached_property
    def theme_of(self) -> dict[int, str]:
        """Gives the name of the theme of each cluster that has one."""
        level = self.chosen_level - 1
        parents = {number: int(self.tree[level][number]) for number in self.numbers} if self.has_themes else {}
        return {number: self.naming.of(level, parent).text for number, parent in parents.items() if parent != NO_THEME}

    def keywords_of(self, number: int) -> tuple[str, ...]:
        """Returns a cluster's keywords, which are empty if it has none yet."""
        return self.keywords[number] if number < len(self.keywords) else ()

    @property
    def tree(self) -> tuple[np.ndarray, ...]:
        """Gives, for each level but the first, the number of each cluster's parent one level up."""
        if self.edits and self.edits[-1].parents:
            return self.edits[-1].parents
        return self.levels.parents if self.levels else ()

    @property
    def counts(self) -> list[int]:
        """Gives, for each level, one more than its highest cluster number."""
        counts = [len(weights) for weights in self._unedited_weights]
        counts[1:] = map(len, self.tree)
        if self.tree:
            counts[0] = max(counts[0], int(self.tree[0].max()) + 1)
        counts[self.chosen_level] = len(self.weights)
        return counts

    @property
    def drops(self) -> bool:
        """Tells whether some rows get no cluster, because theirs was dropped or they were set aside."""
        return any(edit.drops for edit in self.edits) or DROPPED in self.guidance.pins.clusters

    @property
    def latest_refinement(self) -> Refinement | None:
        """Gives the refinement of the last steered fit, with its trust in the neighbours, or else its own."""
        classifiers = (edit.transfer.classifier for edit in reversed(self.edits) if edit.transfer)
        return next((each.refinement for each in classifiers if isinstance(each, ByRefinement)), self.refinement)

    @property
    def records_encoder(self) -> bool:
        """Tells whether the encoder can be saved with the model."""
        return self.encoder is not None and all(map(is_storable, parts_of(self.encoder)))

    @cached_property
    def reference_directions(self) -> np.ndarray:
        """Gives the sample of training rows that the model keeps in place of their text, at unit length."""
        if self.refinement:
            return self.refinement.reference_rows
        if self.reducer.smoother:
            return self.reducer.smoother.reference_rows
        return unit_rows(self.reference_rows)

    @property
    def reference_rows(self) -> np.ndarray:
        """Gives the model's sample of training rows, at about the length of a reduced vector."""
        if self.refinement:
            return self.refinement.reference_rows * np.float32(self.refinement.usual_length)
        assert self.novelty is not None
        if self.reducer.smoother is None:
            return self.novelty.reference
        return self.reducer.smoother.reference_rows * np.median(np.linalg.norm(self.novelty.reference, axis=1))

    @cached_property
    def smooths_on_reference_rows(self) -> bool:
        """Tells whether the smoother has the same sample, so that one search for neighbours serves both."""
        smoother = self.reducer.smoother
        return smoother is not None and np.array_equal(smoother.reference_rows, self.reference_directions)

    def neighbours_of(self, reduced: np.ndarray) -> Neighbours:
        """Finds the nearest reference rows of each of these (rows, components) reduced vectors."""
        smoother = self.reducer.smoother
        least = smoother.neighbours if smoother and self.smooths_on_reference_rows else 0
        return neighbours_of(reduced, self.reference_directions, least)

    def cleaned(self, corpus: Corpus) -> Corpus:
        """Cleans a corpus as the model's own text was."""
        return corpus.cleaned(self.cleaner) if self.cleaner else corpus

    def by_cluster(self, shares: np.ndarray) -> np.ndarray:
        """Sums shares of the mixture's components, along the last axis, into shares of the clusters before any edit."""
        if self.cluster_of_component is None:
            return shares
        count = len(self.edits[0].targets)  # Such a model always has an edit, which retires and drops numbers.
        return shares @ (self.cluster_of_component[:, None] == np.arange(count))

    @property
    def without_checks(self) -> "Model":
        """Gives the model without the pins of checks, so that the checked rows get its own guesses."""
        return replace(self, guidance=replace(self.guidance, pins=self.guidance.pins.without_checks))

    @cached_property
    def for_student(self) -> "Model":
        """Gives the model with only its mixtures, made as unsure as the student's guesses at smoothed vectors are."""
        assert self.student is not None
        widen = self.student.widened
        levels = replace(self.levels, finer=tuple(map(widen, self.levels.finer))) if self.levels else None
        edits = tuple(
            replace(
                edit,
                splits=tuple(replace(split, mixture=widen(split.mixture)) for split in edit.splits),
                transfer=edit.transfer and edit.transfer.for_student(widen),
            )
            for edit in self.edits
        )
        tagger = self.tagger.for_student if self.tagger else None
        return replace(
            self, mixture=widen(self.mixture), levels=levels, edits=edits, refinement=None, novelty=None, tagger=tagger
        )

    @property
    def _unedited_weights(self) -> list[np.ndarray]:
        return (self.levels or Levels()).weights(self.by_cluster(self.mixture.weights))


def digest_of(model: Model) -> str:
    """Returns a short key that changes whenever anything in the model does."""
    state, arrays = stored_form(model)
    return digest(state, [zlib.crc32(array.tobytes()) for array in arrays.values()])


def stored_form(model: Model) -> tuple[Any, dict[str, Any]]:
    """Returns the model as it is saved: its fields in JSON types, and its arrays by name."""
    arrays: dict[str, Any] = {}
    return to_state(model if model.records_encoder else replace(model, encoder=None), arrays), arrays
