"""Fits the tagger that gives a row several of the user's topics, or none."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from domainclust.arithmetic.sampling import hashes_of, sample_rows
from domainclust.topics.guidance.clauses import Clauses
from domainclust.topics.guidance.kernel import MOST_ROWS
from domainclust.topics.guidance.pins import NO_TOPIC, TICK, Pins, Texts
from domainclust.topics.guidance.questions import NO_QUESTION
from domainclust.topics.guidance.tagger import LEAST_PROBABILITY, Tagger
from domainclust.topics.guidance.transfer import Tagging
from domainclust.topics.model.assignment import Rows
from domainclust.topics.model.clause_encoder import ClauseEncoder
from domainclust.topics.model.correction.parts import surest_sample
from domainclust.topics.model.correction.tree import without_pins
from domainclust.topics.model.model import Model
from domainclust.topics.model.reference import Reference

_MOST_ANSWERS = 2 * MOST_ROWS  # Limit: the fit is cubic in the answers.
_ENOUGH_ANSWERS = 3  # Tuned: with fewer, a topic that was defined by its rows would lose most of them.


class Tagged(NamedTuple):
    """These rows have known topics."""

    reduced: np.ndarray
    targets: np.ndarray  # A (rows, cluster numbers) mask.
    hashes: np.ndarray  # Of their texts, or 0.
    questions: np.ndarray

    @classmethod
    def of_pins(cls, pins: Pins, count: int) -> "Tagged":
        """Takes the answered or moved rows, for ``count`` cluster numbers."""
        entries = pins.teaching
        rows = np.c_[pins.hashes[entries].view(np.int64), pins.ids[entries]]
        _, firsts, row_of_entry = np.unique(rows, axis=0, return_index=True, return_inverse=True)
        targets, has_topic = np.zeros((len(firsts), count), dtype=bool), pins.clusters[entries] != NO_TOPIC
        targets[row_of_entry.ravel()[has_topic], pins.clusters[entries][has_topic]] = True  # DROPPED is the last one.
        kept = sample_rows(len(firsts), _MOST_ANSWERS)
        taken = entries[firsts[kept]]
        return cls(pins.vectors_of(taken), targets[kept], pins.hashes[taken], pins.questions[taken])

    @classmethod
    def of_examples(cls, model: Model, rows: Rows, clusters: Collection[int], count: int) -> "Tagged":
        """Takes some sure rows of each of these clusters, for ``count`` cluster numbers."""
        predictions, chosen = rows.assigned_by(without_pins(model)), [np.zeros(0, np.intp)]
        for cluster in sorted(clusters):
            chosen.append(surest_sample(np.flatnonzero(predictions.clusters == cluster), predictions.probabilities))
        examples = np.concatenate(chosen)
        targets = np.eye(count, dtype=bool)[predictions.clusters[examples]]
        return cls(rows.reduced[examples], targets, np.zeros(len(examples), np.uint64), rows.questions_of(examples))

    @classmethod
    def joined(cls, *parts: "Tagged") -> "Tagged":
        """Joins several sets of rows, of which at least one has some."""
        return cls(*map(np.concatenate, zip(*(part for part in parts if len(part.targets)), strict=True)))


def tagging_of(model: Model, reference: Reference) -> Tagging | None:
    """Fits a tagger to the user's topics. Returns None unless rows may have several, and some have been answered."""
    guidance, topics = model.guidance, np.array(model.guidance.user_clusters, np.int64)
    if not guidance.several or not len(topics):
        return None
    count = max(len(model.weights), topics.max() + 1) + 1
    answers = Tagged.of_pins(guidance.pins.of_role(TICK, wanted=False), count)
    answers = Tagged(*(column[~answers.targets[:, -1]] for column in answers))  # A dropped row teaches nothing.
    model_answers = Tagged.of_pins(guidance.heeded_model_answers, count)
    if not answers.targets.any() and not model_answers.targets.any():
        return None
    by_rows = set(guidance.user_clusters) - guidance.defined_by_answers
    # All but the user's answers count as examples.
    rows = Tagged.joined(answers, model_answers, Tagged.of_examples(model, reference.rows, by_rows, count))
    rows = Tagged.joined(rows, _ticked_or_rejected(model, rows, count))

    clauses = names = None
    if len(guidance.clauses):
        clauses = guidance.clauses.of_rows(rows.hashes, rows.reduced)
        unknown = np.zeros((len(topics), rows.reduced.shape[1]))
        names = guidance.clauses.of_rows(_hashes_of_names(model), unknown).directions
    is_answer = np.arange(len(rows.targets)) < len(answers.targets)
    tagger = Tagger.fit(rows.reduced, rows.targets[:, topics], is_answer, clauses, names, rows.questions)
    answer_counts = answers.targets.sum(axis=0) + model_answers.targets.sum(axis=0)
    anchored = np.array([number for number in sorted(by_rows) if answer_counts[number] < _ENOUGH_ANSWERS], np.int64)
    return Tagging(with_student_tagger(tagger, model, reference.rows), topics, anchored, not guidance.keeps_others)


def _ticked_or_rejected(model: Model, known: Tagged, count: int) -> Tagged:
    """Takes the rows of which the user has settled just one topic. The ``known`` rows give a guess at their others."""
    ticked, rejections = Tagged.of_pins(model.guidance.pins.of_role(TICK), count), model.guidance.standing_rejections
    no_topics, no_questions = np.zeros((len(rejections), count), bool), np.full(len(rejections), NO_QUESTION, np.uint64)
    if not len(ticked.targets) and not len(rejections):
        return ticked
    rows = Tagged.joined(ticked, Tagged(rejections.reduced, no_topics, rejections.hashes, no_questions))
    guesser = Tagger.fit(known.reduced, known.targets, np.ones(len(known.targets), bool))
    guessed = guesser.probabilities(rows.reduced) > LEAST_PROBABILITY
    return rows._replace(targets=rows.targets | (guessed & ~model.guidance.rejections.barred(rows.hashes, count)))


def with_student_tagger(tagger: Tagger, model: Model, rows: Rows) -> Tagger:
    """Adds a tagger that imitates this one on the smoothed reference ``rows``, if the model has a student."""
    if not model.student:
        return tagger
    sample = sample_rows(len(rows.reduced), MOST_ROWS)
    imitated = rows.tagged_by(tagger, sample) > LEAST_PROBABILITY
    return replace(
        tagger, for_student=Tagger.fit(rows.smoothed_by(model)[sample], imitated, np.ones(len(sample), bool))
    )


def with_clauses(model: Model, encoder: ClauseEncoder, answered: Texts) -> Model:
    """Keeps with the model the clauses of the answered rows and the vectors of the topics' names, for its tagger.

    Args:
        model: A model whose rows may have several topics.
        encoder: The run's.
        answered: Those of the answered texts that the run has. The model keeps the clauses of earlier ones.
    """
    guidance, hashes = model.guidance, _hashes_of_names(model)
    known = guidance.clauses.joined(encoder.clauses(answered).only(answered.hashes))
    if not np.isin(hashes, known.hashes).all():
        names = encoder.reduced([name.replace("_", " ") for name in _names(model)])
        known = known.joined(Clauses(hashes, names))
    wanted = np.r_[hashes, guidance.pins.hashes, guidance.model_answers.hashes]
    return replace(model, guidance=replace(guidance, clauses=known.only(wanted)))


def _names(model: Model) -> list[str]:
    return [model.naming.of(model.chosen_level, number).text for number in model.guidance.user_clusters]


def _hashes_of_names(model: Model) -> np.ndarray:
    """Returns keys for the names of the user's topics, which no row's text has."""
    return hashes_of(
        f"\0{number} {name}" for number, name in zip(model.guidance.user_clusters, _names(model), strict=True)
    )
