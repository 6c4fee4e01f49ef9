"""Answers that name their rows by id alone are tested here, since the corpus may have changed after they were given.

Rows with the same answer are more alike than others. If the ids have slipped to other rows, they are not.
"""

import logging
from collections import defaultdict

import numpy as np

from domainclust.arithmetic.neighbours import unit_rows
from domainclust.arithmetic.sampling import sample_rows
from domainclust.errors import DomainclustError
from domainclust.pipeline.vectors import Vectors
from domainclust.topics.description.naming import name_key
from domainclust.topics.run.answer_files import IN_PYTHON, NONE, NamedAnswer

logger = logging.getLogger(__name__)
_LEAST_ANSWERS = 12  # Tuned: with fewer that share their topic with another, right answers often look like chance.
_MOST_ANSWERS, _SHUFFLES = 300, 500  # Limit.
_RIDGE = 1.0  # The mean eigenvalue of a matrix of cosines.
_MOST_CHANCE = 0.01  # The share of shuffles that may agree as well as the answers do.


def require_right_rows(answers: list[NamedAnswer], ids: np.ndarray, vectors: Vectors) -> None:
    """Refuses answers by id alone that predict each other no better than chance. Each source is judged by itself.

    Args:
        answers: All answers for a corpus that has just been read.
        ids: The (rows,) ids of the rows that were encoded, ascending.
        vectors: Those rows' vectors.
    """
    by_source, known = defaultdict[str, dict[int, NamedAnswer]](dict), set(ids.tolist())
    for answer in answers:
        if answer.is_by_id_alone and answer.name and answer.id in known:
            by_source[answer.source][answer.id] = answer
    for source, answer_of in by_source.items():
        chosen = np.array(sorted(answer_of))[sample_rows(len(answer_of), _MOST_ANSWERS)]
        agree = _share_a_topic([answer_of[number] for number in chosen.tolist()])
        have_partner, have_rival = agree.any(axis=1), agree.sum(axis=1) < len(agree) - 1
        are_enough = (have_partner & have_rival).sum() >= _LEAST_ANSWERS
        if are_enough and _chance_of(agree, vectors.take(np.searchsorted(ids, chosen))) > _MOST_CHANCE:
            raise DomainclustError(
                f"The rows of {source} are named by id alone, and their answers predict each other no better than "
                "chance, so the corpus may have changed. Give them with a column text, or to the run that asked, "
                "with task=edit run=DIR or answer()."
            )
        if source != IN_PYTHON:  # The test cannot tell if only a few have slipped.
            logger.warning("%s names its rows by id alone. With a column text, each row would be verified.", source)


def _share_a_topic(answers: list[NamedAnswer]) -> np.ndarray:
    """Returns an (answers, answers) mask of the pairs of two answers that have a topic in common."""
    topics = [set(map(name_key, answer.topics)) or {NONE} for answer in answers]
    agree = np.array([[not own.isdisjoint(other) for other in topics] for own in topics])
    np.fill_diagonal(agree, False)
    return agree


def _chance_of(agree: np.ndarray, rows: np.ndarray) -> float:
    """Returns the share of shuffles of the rows in which the pairs that agree are at least as alike as they are now."""
    directions = unit_rows(rows - rows.mean(axis=0))
    cosines, (first, second) = directions @ directions.T, np.nonzero(np.triu(agree))
    # A ridge regression's hat matrix damps the largest groups, so that answers which cut across them still show.
    cosines = np.linalg.solve(cosines + _RIDGE * np.eye(len(rows)), cosines)
    random = np.random.default_rng(0)
    orders = (random.permutation(len(rows)) for _ in range(_SHUFFLES))
    by_chance = np.array([cosines[order[first], order[second]].sum() for order in orders])
    return float((by_chance >= cosines[first, second].sum()).mean())
