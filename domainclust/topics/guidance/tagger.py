"""Gives a row several topics, or none, by one Gaussian process on 0/1 targets with a column for each topic."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from scipy.special import expit

from domainclust.arithmetic.neighbours import unit_rows
from domainclust.storage.state import storable
from domainclust.topics.guidance.clauses import RowClauses
from domainclust.topics.guidance.kernel import precision_of
from domainclust.topics.guidance.questions import kernel_factors

LEAST_PROBABILITY = 0.3  # Tuned, for F1: a row gets every topic above it.
LEAST_FOR_LIKELIEST = 0.15  # Tuned: a row also gets its likeliest topic if that is above this.
_NOISE = 0.2  # Tuned, against a kernel of at most 1: people overlook a row's second topic.
_NOISE_OF_EXAMPLE = 1.0  # Tuned: an example shows only one of its row's topics.
_USUAL_CURVE = np.array([8.0, 0.0, -4.0])  # The prior's coefficients: of a score, of its standard score, and of 1.
_ADDED_SHARE = 0.01  # Added to a topic's share, which is uncertain by about so much.
_ADDED_SPREAD = 0.01  # Added to that of the cosines to a name, which a few rows may not show.
_RIDGE = 0.1  # Tuned: how strongly the coefficients are pulled towards _USUAL_CURVE.
_NEWTON_STEPS = 25  # Limit.
_BLOCK_ROWS = 4096  # Limit.


@storable("clause_terms")
@dataclass(frozen=True)
class ClauseTerms:
    """These terms add to a tagger's log odds what a row's clauses say, each judged as if it were a row."""

    coefficients: np.ndarray  # (labelled rows, topics), for standard scores.
    names: np.ndarray  # (topics, width) directions of the topics' names, each over the spread of its cosines.
    usual_to_names: np.ndarray  # (topics,) The mean of those.
    weights: np.ndarray = field(default_factory=partial(np.zeros, 3))  # One for each of the ``features``.

    @classmethod
    def unweighted(cls, coefficients: np.ndarray, names: np.ndarray, clauses: RowClauses) -> "ClauseTerms":
        """Makes the terms, with the cosines to the (topics, width) names standardised on the labelled rows' clauses."""
        cosines = clauses.best(clauses.directions @ names.T)
        spread = cosines.std(axis=0) + _ADDED_SPREAD
        return cls(coefficients.astype(np.float32), names / spread[:, None], cosines.mean(axis=0) / spread)

    def features(self, clauses: RowClauses, scores: np.ndarray) -> np.ndarray:
        """Returns a (rows, topics, 3) array, each by the row's best clause for it.

        The three are the score, its lead over the clause's best topic, and the cosine to the topic's name.

        Args:
            clauses: Those of the rows.
            scores: Their (clauses, topics) standard scores.
        """
        leads = scores - scores.max(axis=1, keepdims=True)
        to_names = clauses.directions @ self.names.T - self.usual_to_names
        return np.dstack([clauses.best(each) for each in (scores, leads, to_names)])


@storable("tagger")
@dataclass(frozen=True)
class Tagger:
    """A tagger gives each row a probability for each topic, independently of the other topics."""

    support: np.ndarray  # (labelled rows, width) directions.
    coefficients: np.ndarray  # (labelled rows, topics), for log odds.
    intercepts: np.ndarray  # -inf for a topic that no labelled row has.
    # A tagger that imitates this one on smoothed vectors, which are what a student guesses.
    for_student: "Tagger | None" = None
    clause_terms: ClauseTerms | None = None
    questions: np.ndarray | None = None  # Those of the labelled rows, if they have any.

    @classmethod
    def fit(
        cls,
        vectors: np.ndarray,
        targets: np.ndarray,
        is_answer: np.ndarray,
        clauses: RowClauses | None = None,
        names: np.ndarray | None = None,
        questions: np.ndarray | None = None,
    ) -> "Tagger":
        """Fits a tagger to labelled rows.

        One logistic curve turns scores into probabilities. It is fitted to the scores that rows get when left out, both
        as they are and as standard scores, since a rare topic's scores vary less.

        Args:
            vectors: The (rows, width) vectors.
            targets: A (rows, topics) mask of the topics that each row has.
            is_answer: A (rows,) mask of the answers. The other rows are examples, and count less.
            clauses: The rows' clauses. With them and the next, the tagger judges a row by its clauses too.
            names: The (topics, width) directions of the topics' names.
            questions: The codes of the rows' questions.
        """
        support, mean = unit_rows(vectors).astype(np.float32), targets.mean(axis=0)
        questions = questions if questions is not None and questions.any() else None
        factors = None if questions is None else kernel_factors(questions, questions)
        precision = precision_of(_kernel(support, support, factors), np.where(is_answer, _NOISE, _NOISE_OF_EXAMPLE))
        coefficients = precision @ (targets - mean)
        residuals = coefficients / precision.diagonal()[:, None]
        left_out, spread = targets - residuals, np.sqrt(mean + _ADDED_SHARE)
        features, terms = np.dstack([left_out, (left_out - mean) / spread, np.ones_like(left_out)]), None
        if clauses is not None and names is not None:
            terms = ClauseTerms.unweighted(coefficients / spread, names, clauses)
            rows = clauses.rows
            gram = _kernel(clauses.directions, support, None if factors is None else factors[rows])
            # A clause must be scored without its own row too. This is the part of its score that comes from that.
            from_own_row = np.einsum("ij,ij->i", gram, precision[rows])[:, None] * residuals[rows] / spread
            features = np.dstack([features, terms.features(clauses, gram @ terms.coefficients - from_own_row)])

        has_two_rows = targets.sum(axis=0) > 1
        curve = logistic_curve(
            features[:, has_two_rows].reshape(-1, features.shape[2]), targets[:, has_two_rows].ravel()
        )
        of_score, of_standard, intercept = curve[: len(_USUAL_CURVE)]
        slopes = np.maximum(of_score + of_standard / spread, 1)  # So that a higher score is never less likely.
        intercepts = np.where(targets.any(axis=0), of_score * mean + intercept, -np.inf)
        terms = terms and replace(terms, weights=curve[len(_USUAL_CURVE) :])
        return cls(support, (slopes * coefficients).astype(np.float32), intercepts, None, terms, questions)

    def probabilities(
        self, vectors: np.ndarray, clauses: RowClauses | None = None, questions: np.ndarray | None = None
    ) -> np.ndarray:
        """Returns the (rows, topics) probabilities. A row's need not sum to 1.

        Args:
            vectors: The (rows, width) vectors.
            clauses: The rows' clauses. Without them, each row is its own only clause.
            questions: The codes of the rows' questions.
        """
        directions = unit_rows(vectors)
        log_odds = self._scores(directions, questions, self.coefficients) + self.intercepts
        if terms := self.clause_terms:
            clauses = clauses or RowClauses(directions, np.arange(len(directions)))
            log_odds += terms.features(clauses, self.clause_scores(clauses, questions)) @ terms.weights
        return np.asarray(expit(log_odds))

    def clause_scores(self, clauses: RowClauses, questions: np.ndarray | None = None) -> np.ndarray:
        """Returns the (clauses, topics) standard scores, given their rows' questions. It needs ``clause_terms``."""
        assert self.clause_terms is not None
        of_clauses = None if questions is None else questions[clauses.rows]
        return self._scores(clauses.directions, of_clauses, self.clause_terms.coefficients)

    def _scores(self, directions: np.ndarray, questions: np.ndarray | None, coefficients: np.ndarray) -> np.ndarray:
        scores = []
        for rows in np.array_split(np.arange(len(directions)), len(directions) // _BLOCK_ROWS + 1):
            factors = None
            if questions is not None and self.questions is not None:
                factors = kernel_factors(questions[rows], self.questions)
            scores.append(_kernel(directions[rows], self.support, factors) @ coefficients)
        return np.concatenate(scores)


def logistic_curve(features: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Returns the coefficients of a logistic regression, found by Newton's method.

    Unlike scikit-learn's, it shrinks them towards a usual curve and not towards 0.

    Args:
        features: The (samples, features) scores, standard scores and ones, and any more, whose usual weight is 0.
        targets: The (samples,) outcomes, true or false.
    """
    curve, usual = np.zeros(features.shape[1]), np.pad(_USUAL_CURVE, (0, features.shape[1] - len(_USUAL_CURVE)))
    for _ in range(_NEWTON_STEPS):
        probabilities = expit(features @ curve)
        gradient = features.T @ (probabilities - targets) + _RIDGE * (curve - usual)
        curvature = (features.T * (probabilities * (1 - probabilities))) @ features + _RIDGE * np.eye(len(curve))
        curve -= np.linalg.solve(curvature, gradient)
    return curve


def _kernel(directions: np.ndarray, others: np.ndarray, factors: np.ndarray | None) -> np.ndarray:
    kernel = np.exp(directions @ others.T - 1)
    return np.asarray(kernel if factors is None else kernel * factors)
