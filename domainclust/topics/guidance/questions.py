"""Makes the question that a row answers count in a fit. Questions go by their codes, as from ``Texts``."""

from dataclasses import dataclass

import numpy as np

from domainclust.storage.state import storable

NO_QUESTION = 0
_ACROSS_QUESTIONS = 0.8  # Tuned: how alike two rows are under different questions, against under one.
_ADDED_ANSWERS = 1  # Added to both the seen and the expected answers, so that a few of them say little.


def kernel_factors(questions: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Returns the (rows, others) factors by which their questions scale a kernel. It is 1 where either has none."""
    differ = (questions[:, None] != others) & (questions != NO_QUESTION)[:, None] & (others != NO_QUESTION)
    return np.where(differ, np.float32(_ACROSS_QUESTIONS), np.float32(1))


@storable("question_odds")
@dataclass(frozen=True)
class QuestionOdds:
    """These odds say how much likelier each cluster is under each question than under all of them together."""

    questions: np.ndarray  # Ascending.
    odds: np.ndarray  # (questions, clusters)

    @classmethod
    def of(cls, questions: np.ndarray, clusters: np.ndarray, count: int) -> "QuestionOdds | None":
        """Counts the answers, or returns None unless they come from several questions.

        Args:
            questions: Each answer's question.
            clusters: Each answer's cluster. A negative one is left out.
            count: How many cluster numbers there are.
        """
        counts_for = (questions != NO_QUESTION) & (clusters >= 0)
        distinct, places = np.unique(questions[counts_for], return_inverse=True)
        if len(distinct) < 2:
            return None
        seen = np.zeros((len(distinct), count))
        np.add.at(seen, (places, clusters[counts_for]), 1)
        expected = np.outer(seen.sum(axis=1), seen.sum(axis=0)) / seen.sum()
        return cls(distinct, (seen + _ADDED_ANSWERS) / (expected + _ADDED_ANSWERS))

    def applied(self, probabilities: np.ndarray, questions: np.ndarray, clusters: np.ndarray) -> np.ndarray:
        """Returns (rows, parts) probabilities once the rows' questions are known. ``clusters`` are the parts'."""
        places = np.searchsorted(self.questions, questions).clip(max=len(self.questions) - 1)
        is_known = self.questions[places] == questions
        weighted = probabilities * np.where(is_known[:, None], self.odds[places][:, clusters], 1)
        return np.asarray(weighted / weighted.sum(axis=1, keepdims=True))
