import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from domainclust.arithmetic.neighbours import unit_rows
from domainclust.topics.guidance import tagger
from domainclust.topics.guidance.clauses import Clauses, RowClauses, clauses_of
from domainclust.topics.guidance.question_choice import greedy_choice


@pytest.mark.parametrize(
    ("text", "clauses"),
    [
        ("Kind staff, but cold food and no parking.", ["Kind staff", "cold food", "no parking"]),
        ("Sandwiches with butter", ["Sandwiches with butter"]),
        ("one two three four five six seven eight", ["one two three four", "five six seven eight"]),
        ("服务很好，停车太贵。", ["服务很好", "停车太贵"]),
        ("?!", ["?!"]),
    ],
)
def test_a_text_is_cut_into_clauses(text, clauses):
    assert clauses_of(text) == clauses


@given(st.text(min_size=1), st.integers(1, 200))
def test_any_text_has_some_clauses_and_not_too_many(text, repeats):
    assert 1 <= len(clauses_of(f"{text}." * repeats)) <= 24


@given(st.lists(st.integers(0, 9)), st.lists(st.integers(0, 9), min_size=1))
def test_clauses_are_looked_up_as_in_a_dict(known, asked):
    random = np.random.default_rng(0)
    vectors, own = random.normal(size=(len(known), 3)).astype(np.float16), random.normal(size=(len(asked), 3))
    found = Clauses().joined(Clauses(np.array(known, np.uint64), vectors)).of_rows(np.array(asked, np.uint64), own)
    for row, key in enumerate(asked):
        expected = vectors[np.array(known) == key] if key in known else own[[row]]
        np.testing.assert_allclose(found.directions[found.rows == row], unit_rows(expected.astype(float)), atol=1e-3)


def test_a_clause_is_scored_as_by_a_fit_without_its_row(monkeypatch):
    random, seen = np.random.default_rng(0), []
    rows, targets = unit_rows(random.normal(size=(20, 5))), random.random((20, 3)) < 0.4
    clauses, real = RowClauses(unit_rows(random.normal(size=(40, 5))), np.arange(0, 40, 2)), tagger.ClauseTerms.features
    monkeypatch.setattr(tagger.ClauseTerms, "features", lambda *given: seen.append(given[2]) or real(*given))
    tagger.Tagger.fit(rows, targets, np.ones(20, bool), clauses, rows[:3])
    mean = targets.mean(axis=0)
    for row in range(20):
        rest = np.delete(np.arange(20), row)
        coefficients = np.linalg.solve(np.exp(rows[rest] @ rows[rest].T - 1) + 0.2 * np.eye(19), targets[rest] - mean)
        scores = np.exp(clauses.directions[clauses.rows == row] @ rows[rest].T - 1) @ coefficients
        np.testing.assert_allclose(seen[0][clauses.rows == row], scores / np.sqrt(mean + 0.01), atol=1e-4)


def test_questions_reach_every_found_topic_however_sure_its_rows_are():
    groups, weights = np.r_[np.full(20, -1), 0, 0, 1, 2], np.r_[np.ones(20), np.full(4, 1e-3)]
    assert max(greedy_choice(np.eye(24), weights, 8)) < 20
    assert sorted(groups[greedy_choice(np.eye(24), weights, 8, groups)]) == [-1] * 5 + [0, 1, 2]
