"""Every row gets its cluster here: by the mixtures, the user's keywords, the edits in turn, and last the pins."""

from collections.abc import Sequence
from operator import is_
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from domainclust.arithmetic.neighbours import Neighbours
from domainclust.clustering.levels import Levels
from domainclust.pipeline.fits import Posteriors
from domainclust.topics.guidance.clauses import RowClauses
from domainclust.topics.guidance.edits import DROPPED, Edit, nested
from domainclust.topics.guidance.pins import TICK, Pins, Texts
from domainclust.topics.guidance.questions import NO_QUESTION
from domainclust.topics.guidance.tagger import LEAST_FOR_LIKELIEST, LEAST_PROBABILITY, Tagger
from domainclust.topics.guidance.transfer import Transfer
from domainclust.topics.model.clause_encoder import ClauseEncoder
from domainclust.topics.model.model import Model
from domainclust.topics.model.stages import FLOOR, Judgement, Stage, after_edit, after_transfer
from domainclust.topics.student.student import margins_of

_STUDENT_ROWS = 4096


class Predictions(NamedTuple):
    """These arrays hold what a model says of some rows, with an entry for each row."""

    clusters: np.ndarray  # DROPPED for the rows of a dropped cluster.
    probabilities: np.ndarray  # Of each row's own cluster.
    outliers: np.ndarray  # True where a row fits no cluster.
    labels_by_level: np.ndarray  # (rows, levels) clusters, coarsest first.
    posterior: np.ndarray  # (rows, k), or (rows, 0) unless it was asked for.
    by_student: np.ndarray  # True where the student assigned the row.
    membership: np.ndarray  # (rows, k) of bool where a row may have several topics, and else (rows, 0).

    @classmethod
    def of(
        cls,
        model: Model,
        labels_by_level: np.ndarray,
        posterior: np.ndarray,
        outliers: np.ndarray,
        keep_posterior: bool,
    ) -> "Predictions":
        """Builds predictions in which each row has its own cluster as its only topic.

        Args:
            model: The model that assigned the rows.
            labels_by_level: The (rows, levels) clusters, coarsest first.
            posterior: The (rows, cluster numbers) probabilities at the chosen level.
            outliers: A (rows,) array that is True where a row fits no cluster.
            keep_posterior: Whether the predictions keep ``posterior``.
        """
        clusters, rows = labels_by_level[:, model.chosen_level].copy(), np.arange(len(posterior))
        probabilities = np.where(clusters == DROPPED, 1 - posterior.sum(axis=1), posterior[rows, clusters])
        membership = clusters[:, None] == np.arange(len(model.weights) if model.guidance.several else 0)
        posterior = posterior if keep_posterior else np.zeros((len(rows), 0))
        return cls(
            clusters, probabilities, outliers, labels_by_level, posterior, np.zeros(len(rows), dtype=bool), membership
        )

    @classmethod
    def of_no_rows(cls, model: Model, keep_posterior: bool) -> "Predictions":
        """Returns empty predictions, whose arrays have the columns that this model gives."""
        labels, posterior = np.zeros((0, len(model.counts)), np.int32), np.zeros((0, len(model.weights)))
        return cls.of(model, labels, posterior, np.zeros(0, bool), keep_posterior)

    @classmethod
    def joined(cls, parts: Sequence["Predictions"]) -> "Predictions":
        """Joins the predictions of several blocks of rows, in order."""
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def members(self, count: int) -> csr_array:
        """Returns a sparse (rows, cluster numbers) matrix, with a one for each topic that a row has.

        Args:
            count: How many columns it has at least, which must cover the rows' clusters.
        """
        if self.membership.shape[1]:
            missing = max(0, count - self.membership.shape[1])
            return csr_array(np.pad(self.membership, ((0, 0), (0, missing))), dtype=np.int64)
        rows = np.flatnonzero(self.clusters != DROPPED)
        return csr_array((np.ones(len(rows), np.int64), (rows, self.clusters[rows])), (len(self.clusters), count))

    def take(self, rows: np.ndarray) -> "Predictions":
        """Returns those of some of the rows."""
        return Predictions(*(column[rows] for column in self))

    def put(self, rows: np.ndarray, others: "Predictions") -> None:
        """Overwrites some rows with ``others``, which has an entry for each of them."""
        for column, values in zip(self, others, strict=True):
            column[rows] = values

    def overlay(self, keys: np.ndarray, exact: "Predictions", exact_keys: np.ndarray) -> np.ndarray:
        """Overwrites the student's guesses wherever the full model has assigned the row, and returns those places.

        Args:
            keys: A distinct number for each of these rows, such as its index in the corpus.
            exact: The full model's predictions.
            exact_keys: The numbers of their rows.
        """
        _, here, there = np.intersect1d(keys, exact_keys, assume_unique=True, return_indices=True)
        self.put(here, exact.take(there))
        return np.asarray(here)


class _Evidence(NamedTuple):
    """This is what the mixtures make of some rows, before any edit."""

    source: tuple[Any, ...]  # The parts of the model that it depends on.
    by_level: list[np.ndarray]
    outliers: np.ndarray


class Rows:
    """These rows can be assigned by a model or by its later versions, which must have the same reference rows.

    They remember what was worked out for the last version, so that one more edit costs only that edit.

    Args:
        reduced: The (rows, components) reduced vectors.
        texts: The rows' texts. Without them, keywords and pins do not count.
        neighbours: Each row's nearest reference rows. If not given, they are found when they are needed.
        smoothed: The (rows, components) smoothed vectors. If not given, they are worked out when they are needed.
        clause_encoder: It serves a tagger that judges clauses. Without it, each row is its own only clause.
    """

    def __init__(
        self,
        reduced: np.ndarray,
        texts: Texts | None = None,
        neighbours: Neighbours | None = None,
        smoothed: np.ndarray | None = None,
        clause_encoder: ClauseEncoder | None = None,
    ) -> None:
        self.reduced, self.texts, self._neighbours, self._smoothed = reduced, texts, neighbours, smoothed
        self._evidence: _Evidence | None = None
        self._clause_encoder = clause_encoder
        self._stages: list[Stage] = []
        self._last_transfer: tuple[Stage, Transfer, Stage] | None = None  # With the stages before and after it.

    def assigned_by(self, model: Model, keep_posterior: bool = False, are_new: bool = False) -> Predictions:
        """Assigns the rows by a model.

        Args:
            model: The model, or a later version of the last one.
            keep_posterior: Whether to keep each row's probability for every cluster.
            are_new: Whether the rows are new to the model. One without a refinement tells outliers only among new rows.
        """
        evidence = self._evidence_by(model)
        stage, outliers = self._edited(model, evidence), evidence.outliers.copy()
        pinned = dict(model.guidance.pins.allowed(self.texts)) if self.texts else {}
        if are_new and model.refinement is None and model.novelty:
            outliers = model.novelty.is_outlier(self.reduced)
        if self.texts:
            outliers &= ~model.guidance.pins.are_aside(self.texts)
        if model.guidance.several:
            if self.texts and TICK in model.guidance.pins.roles:
                pinned = _with_ticks_added(model.guidance.pins, self.texts, stage)
            return _with_several_topics(model, stage, evidence, pinned, keep_posterior)._replace(outliers=outliers)
        return Predictions.of(model, *_with_pins(model, stage, evidence, pinned), outliers, keep_posterior)

    def components_by(self, model: Model) -> np.ndarray:
        """Returns a number for the component that each row last went to, in the mixture or in a transfer."""
        return self._edited(model, self._evidence_by(model)).components

    def clauses_of(self, rows: np.ndarray) -> RowClauses | None:
        """Returns the clauses of the rows with these numbers, or None if they cannot be encoded."""
        if self._clause_encoder is None or self.texts is None:
            return None
        texts = self.texts.take(rows.tolist())
        return self._clause_encoder.clauses(texts).of_rows(texts.hashes, self.reduced[rows])

    def tagged_by(self, tagger: Tagger, rows: np.ndarray) -> np.ndarray:
        """Returns a tagger's (rows, topics) probabilities for the rows with these numbers."""
        clauses = self.clauses_of(rows) if tagger.clause_terms else None
        return tagger.probabilities(self.reduced[rows], clauses, self.questions_of(rows))

    def questions_of(self, rows: np.ndarray) -> np.ndarray:
        """Returns the codes of the questions that the rows with these numbers answer."""
        return self.texts.question_codes[rows] if self.texts else np.full(len(rows), NO_QUESTION, np.uint64)

    def neighbours_in(self, model: Model) -> Neighbours:
        """Returns each row's nearest reference rows, which are found only once."""
        if self._neighbours is None:
            self._neighbours = model.neighbours_of(self.reduced)
        return self._neighbours

    def smoothed_by(self, model: Model) -> np.ndarray:
        """Returns the smoothed vectors, or the reduced ones if the model has no smoother."""
        if self._smoothed is None:
            smoother = model.reducer.smoother
            neighbours = self.neighbours_in(model) if model.smooths_on_reference_rows else None
            self._smoothed = smoother.transform(self.reduced, neighbours) if smoother else self.reduced
        return self._smoothed

    def _evidence_by(self, model: Model) -> _Evidence:
        """Applies the mixtures and the keywords, unless the last model had the same ones."""
        source: tuple[Any, ...] = (
            model.mixture,
            model.refinement,
            model.levels,
            model.cluster_of_component,
            model.keyword_search,
            model.tagger,
        )
        source += (model.guidance.several, model.guidance.keeps_others)
        if self._evidence and all(map(is_, source, self._evidence.source)):
            return self._evidence
        levels = model.levels or Levels()
        if model.refinement:
            posterior, finer, outliers = Posteriors.by_refinement(
                model.refinement, self.reduced, self.neighbours_in(model)
            )
        else:
            posterior, finer, outliers = Posteriors.by_mixture(model.mixture, levels, self.smoothed_by(model))
        components, posterior = posterior.argmax(axis=1), model.by_cluster(posterior)
        expected_topics = np.ones(len(posterior))
        if model.tagger:
            probabilities = model.tagger.probabilities(self.reduced)
            expected_topics = probabilities.sum(axis=1)
            posterior = probabilities / np.maximum(expected_topics, FLOOR)[:, None]
        if model.keyword_search.words and self.texts:
            posterior = model.keyword_search.applied(posterior, self.texts.sentences)
        labels, at_chosen_level = levels.assign(posterior, finer)
        membership = (
            _first_membership(model, labels, at_chosen_level, expected_topics) if model.guidance.several else None
        )
        self._stages = [Stage((), labels, at_chosen_level, membership, expected_topics, components)]
        self._evidence = _Evidence(source, levels.evidence(posterior, finer), outliers)
        return self._evidence

    def _edited(self, model: Model, evidence: _Evidence) -> Stage:
        """Applies the model's edits, from the latest stage that is remembered."""
        usable = [
            stage
            for stage in self._stages
            if len(stage.edits) <= len(model.edits) and all(map(is_, stage.edits, model.edits))
        ]
        last_two = sorted(usable, key=lambda stage: len(stage.edits))[-2:]
        for edit in model.edits[len(last_two[-1].edits) :]:
            stage = self._after(model, last_two[-1], edit)
            labels = nested(stage.labels_by_level, model.chosen_level, edit.parents, evidence.by_level)
            last_two = [last_two[-1], stage._replace(labels_by_level=labels)]
        # A next step adds to the last stage or replaces it. One more serves the version that it is compared with.
        first, *later = self._stages
        others = [stage for stage in later if not any(stage is each for each in last_two)]
        self._stages = [first, *others[-1:], *(stage for stage in last_two if stage is not first)]
        return last_two[-1]

    def _after(self, model: Model, stage: Stage, edit: Edit) -> Stage:
        """Applies one edit at the chosen level. A transfer is worked out once, for all drafts of its edit."""
        transfer, level = edit.transfer, model.chosen_level
        if transfer and self._last_transfer and all(map(is_, self._last_transfer, (stage, transfer))):
            return self._last_transfer[2]._replace(edits=(*stage.edits, edit))
        hashes = self.texts.hashes if self.texts and len(edit.rejections) else np.zeros(len(self.reduced), np.uint64)
        is_barred = edit.rejections.barred(hashes, edit.count)
        after = after_edit(stage, edit, level, self.smoothed_by(model) if edit.splits else None, is_barred)
        if transfer is None:
            return after
        is_judged = np.isin(after.clusters(level), transfer.sources)
        if self.texts and len(transfer.held):
            is_judged &= ~(
                np.isin(self.texts.hashes, transfer.held) & transfer.routes.diagonal()[after.clusters(level)]
            )
        rows = np.flatnonzero(is_judged)
        after = after_transfer(after, transfer, level, self._judged(model, transfer, rows, is_barred[rows]))
        self._last_transfer = stage, transfer, after
        return after

    def _judged(self, model: Model, transfer: Transfer, rows: np.ndarray, is_barred: np.ndarray) -> Judgement:
        by_part, has_keyword = None, np.zeros_like(is_barred)
        if transfer.classifier and len(rows):
            by_part = transfer.classifier.probabilities(
                self.reduced[rows], lambda: self.neighbours_in(model).take(rows)
            )
            if transfer.question_odds:
                by_part = transfer.question_odds.applied(by_part, self.questions_of(rows), transfer.classifier.clusters)
        if transfer.keywords.words and self.texts:
            has_keyword = transfer.keywords.matches(self.texts.take(rows.tolist()).sentences, is_barred.shape[1])
        return Judgement(rows, by_part, has_keyword, is_barred, self.tagged_by)


def _with_pins(
    model: Model, stage: Stage, evidence: _Evidence, pinned: dict[int, list[int]]
) -> tuple[np.ndarray, np.ndarray]:
    """Puts each pinned row in its likeliest allowed cluster, and returns the clusters by level and the posterior."""
    labels = stage.labels_by_level.copy()
    if not pinned:
        return labels, stage.posterior
    # The dropped rows' share is in a last column, which DROPPED happens to index.
    posterior = np.c_[stage.posterior, 1 - stage.posterior.sum(axis=1)]
    for row, clusters in pinned.items():
        odds = np.maximum(posterior[row, clusters], FLOOR)
        labels[row, model.chosen_level] = clusters[odds.argmax()]
        posterior[row] = 0
        posterior[row, clusters] = odds / odds.sum()
    rows = list(pinned)
    labels[rows] = nested(labels[rows], model.chosen_level, model.tree, [level[rows] for level in evidence.by_level])
    return labels, posterior[:, :-1]


def _first_membership(
    model: Model, labels: np.ndarray, posterior: np.ndarray, expected_topics: np.ndarray
) -> np.ndarray:
    """Marks each row's topics before any edit. Only a model from before 0.5 has a tagger here."""
    is_likeliest = labels[:, [model.chosen_level]] == np.arange(posterior.shape[1])
    if model.tagger is None:
        return is_likeliest
    probabilities = posterior * expected_topics[:, None]
    if model.guidance.keeps_others:
        is_likeliest &= probabilities > LEAST_FOR_LIKELIEST
    return np.asarray(is_likeliest | (probabilities > LEAST_PROBABILITY))


def _with_ticks_added(pins: Pins, texts: Texts, stage: Stage) -> dict[int, list[int]]:
    """Returns the topics of the pinned rows. A ticked row also has those that the model gives it."""
    assert stage.membership is not None
    ticked = {
        row: [*dict.fromkeys([*given, *np.flatnonzero(stage.membership[row]).tolist()])]
        for row, given in pins.of_role(TICK).allowed(texts)
    }
    return ticked | dict(pins.of_role(TICK, wanted=False).allowed(texts))


def _with_several_topics(
    model: Model, stage: Stage, evidence: _Evidence, pinned: dict[int, list[int]], keep_posterior: bool
) -> Predictions:
    """Builds the predictions where a row may have several topics.

    A row's cluster is the likeliest of its topics. It is dropped only if it has no other topic.
    """
    clusters, rows = stage.labels_by_level[:, model.chosen_level], np.arange(len(stage.posterior))
    probabilities = np.minimum(stage.posterior * stage.expected_topics[:, None], 1)
    assert stage.membership is not None
    membership = stage.membership.copy()
    gets_own = (clusters != DROPPED) & membership[rows, clusters]
    # A row whose own cluster is not among its topics takes one of those.
    allowed = {
        row: np.flatnonzero(membership[row]).tolist()
        for row in np.flatnonzero(~gets_own & membership.any(axis=1)).tolist()
    }
    for row, given in pinned.items():
        kept = [cluster for cluster in given if cluster >= 0]
        membership[row] = probabilities[row] = np.isin(np.arange(membership.shape[1]), kept)
        likeliest = int(np.where(model.weights > 0, stage.posterior[row], -1).argmax())
        allowed[row] = kept or [DROPPED if DROPPED in given else likeliest]
    labels, posterior = _with_pins(model, stage, evidence, allowed)
    predictions = Predictions.of(model, labels, posterior, evidence.outliers, keep_posterior)
    of_own = np.where(
        predictions.clusters == DROPPED, predictions.probabilities, probabilities[rows, predictions.clusters]
    )
    return predictions._replace(membership=membership, probabilities=of_own)


def assigned_by_student(model: Model, texts: Texts, keep_posterior: bool = False) -> tuple[Predictions, np.ndarray]:
    """Assigns texts by the model's student, without the encoder.

    Returns:
        The predictions, and each text's margin: how far its likeliest cluster is ahead of the next, in log odds.
    """
    assert model.student is not None
    predictions, margins = [], []
    for start in range(0, len(texts), _STUDENT_ROWS):
        batch = texts.take(range(start, min(start + _STUDENT_ROWS, len(texts))))
        smoothed, outliers = model.student.guess(batch.sentences)
        assigned = Rows(smoothed, batch, smoothed=smoothed).assigned_by(model.for_student, keep_posterior=True)
        margins.append(margins_of(batch.sentences, smoothed, assigned.posterior, model.drops))
        posterior = assigned.posterior if keep_posterior else np.zeros((len(batch), 0))
        outliers &= ~model.guidance.pins.are_aside(batch)
        by_student = np.ones(len(batch), dtype=bool)
        predictions.append(assigned._replace(outliers=outliers, posterior=posterior, by_student=by_student))
    return Predictions.joined(predictions), np.concatenate(margins)
