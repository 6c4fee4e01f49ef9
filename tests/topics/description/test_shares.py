"""The formulas behind shares, groups and trends."""

from datetime import date

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.special import logit
from scipy.stats import binomtest, fisher_exact
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import LogisticRegression

from domainclust.arithmetic.neighbours import unit_rows
from domainclust.topics.findings.trends import trend_lines, trends_table
from domainclust.topics.guidance.tagger import Tagger, logistic_curve
from domainclust.topics.statistics.groups import Groups, GroupShares
from domainclust.topics.statistics.periods import Timeline
from domainclust.topics.statistics.ranges import (
    ShareRange,
    Strata,
    checks_to_halve,
    drawn_counts,
    ends_of,
    wilson_range,
)
from domainclust.topics.statistics.shares import Checks, Shares, Tally, TopicCounts
from domainclust.topics.statistics.shifts import compared
from domainclust.topics.statistics.subsets import CheckedRows
from domainclust.topics.statistics.trends import Trends
from scripts.benchmarks.ranges import SCENARIOS, measured

NAMES = dict(enumerate("abcdefgh"))


def tally_of(clusters, siblings=None):
    return Tally(csr_array(clusters[:, None] == np.arange(8), dtype=np.int64), clusters >= 0, siblings)


def groups_of(codes):
    return Groups("site", list(map(str, range(codes.max() + 1))), codes)


def monthly(codes):
    return Timeline("month", [date(2025, month + 1, 1) for month in range(codes.max() + 1)], codes)


@pytest.mark.parametrize("hits", [0, 32, 40])
def test_wilsons_range_is_scipys(hits):
    assert wilson_range(hits / 40, 40) == pytest.approx(binomtest(hits, 40).proportion_ci(0.95, "wilson"))


def checked(random, checks):
    """The model gives a third of the last topic's rows to the first, and errs on a tenth of the others."""
    truth = random.choice(5, 3000, p=[0.4, 0.3, 0.15, 0.1, 0.05])
    guess = np.where(random.random(3000) < 0.1, random.integers(5, size=3000), truth)
    guess[(truth == 4) & (random.random(3000) < 1 / 3)] = 0
    guesses, truths = guess[:, None] == np.arange(5), truth[:, None] == np.arange(5)
    draws = drawn_counts(guesses[checks:].sum(axis=0), 3000 - checks, Strata.of(guesses[:checks], truths[:checks]))
    estimate = ShareRange(draws.mean(axis=0), *ends_of(draws, draws))
    return estimate, truths[checks:].sum(axis=0), truths[:checks].mean(axis=0)


def test_ranges_hold_the_truth_and_are_narrower_than_those_of_the_checks_alone():
    random, held, ratios = np.random.default_rng(0), [], []
    for _ in range(80):
        (_, low, high), true, among_checks = checked(random, 200)
        held.append((low <= true) & (true <= high))
        ratios.append((high - low).sum() / 2800 / np.ptp(wilson_range(among_checks, 200), axis=0).sum())
    assert 0.9 < np.mean(held) < 0.99 and np.mean(ratios) < 0.7


def test_the_further_checks_halve_the_ranges():
    def width(checks):
        estimates = [checked(np.random.default_rng(seed), checks)[0] for seed in range(10)]
        return np.mean([estimate.high - estimate.low for estimate in estimates])

    assert width(200 + checks_to_halve(200, 2800)) / width(200) == pytest.approx(0.5, abs=0.07)
    assert checks_to_halve(200, 0) == 0


def test_a_groups_test_is_fishers():
    random = np.random.default_rng(0)
    clusters, codes = random.integers(-1, 8, 300), random.integers(-1, 3, 300)
    p_values = GroupShares.of(groups_of(codes), tally_of(clusters), NAMES).p_values()
    counts = (clusters >= 0) & (codes >= 0)
    for group, cluster in np.ndindex(3, 8):
        table = np.histogram2d((codes == group)[counts] * 1, (clusters == cluster)[counts] * 1, 2)[0]
        tails = [fisher_exact(table, side).pvalue for side in ("less", "greater")]
        assert p_values[group, cluster] == pytest.approx(min(1, 2 * min(tails)))


@pytest.mark.parametrize("most_sentences", [1, 10])
def test_without_a_difference_almost_nothing_is_marked(most_sentences):
    random, marked = np.random.default_rng(0), 0
    for _ in range(60):
        clusters, codes = (random.integers(count, size=600) for count in (8, 6))
        sentences = np.where(codes == 0, most_sentences, 1)
        tally = tally_of(clusters.repeat(sentences), sentences.repeat(sentences))
        marked += GroupShares.of(groups_of(codes.repeat(sentences)), tally, NAMES).differs.any()
    assert marked <= 4


def test_the_same_mix_is_mantel_and_haenszels():
    counts, rows = np.array([[[10], [30]], [[5], [4]], [[9], [0]]]), np.array([[100, 100], [10, 40], [20, 0]])
    step = compared(counts, rows, slice(1), slice(1, None))
    assert (step.before, step.after) == (
        pytest.approx((50 * 0.1 + 8 * 0.5) / 58),
        pytest.approx((50 * 0.3 + 8 * 0.1) / 58),
    )


def test_a_site_that_stops_reporting_makes_no_trend_and_hides_none():
    random = np.random.default_rng(0)
    months = random.integers(12, size=6000)
    sites = np.where(months < 6, random.integers(3, size=6000), random.integers(2, size=6000))
    clusters = np.where((sites == 2) & (random.random(6000) < 0.5), 0, random.integers(8, size=6000))
    clusters[(months >= 8) & (random.random(6000) < 0.08)] = 5
    plain, within = (Trends(monthly(months), NAMES, tally_of(clusters), groups) for groups in (None, groups_of(sites)))
    assert [(doubt.shift.cluster, doubt.column) for doubt in within.doubts][0] == (0, "site")
    assert plain.direction_of(0) == "falling" and [step.cluster for step in within.steps] == [5]
    explained = [step.cluster for step in plain.explained_by(groups_of(sites))]
    assert 0 in explained and 5 not in explained
    assert not plain.explained_by(groups_of(months // 3)) and not plain.explained_by(groups_of(np.arange(6000) % 7))


def test_a_thin_period_does_not_set_a_charts_scale():
    months, clusters = np.r_[np.arange(5).repeat(200), 5], np.r_[np.arange(1000) % 8, 0]
    line = next(line for line in trend_lines(Trends(monthly(months), NAMES, tally_of(clusters))) if line.cluster == 0)
    assert 0.125 < line.highest < 0.2 and len(line.band) == 10


def test_the_taggers_scores_are_kernel_ridge_regression_and_its_curve_is_logistic():
    random = np.random.default_rng(0)
    x = unit_rows(random.normal(size=(300, 5)))
    targets = x[:, :3] + 0.3 * random.normal(size=(300, 3)) > 0.2
    kernel = np.exp(x @ x[:200].T - 1)
    theirs = KernelRidge(alpha=0.2, kernel="precomputed").fit(kernel[:200], targets[:200] - targets[:200].mean(axis=0))
    ours = Tagger.fit(x[:200], targets[:200], np.ones(200, bool)).probabilities(x[200:])
    scores = theirs.predict(kernel[200:])
    assert all(np.corrcoef(logit(ours[:, topic]), scores[:, topic])[0, 1] > 0.9999 for topic in range(3))
    features = np.c_[x[:, :2], np.ones(300)]
    fitted = LogisticRegression(C=1e6, fit_intercept=False).fit(features, targets[:, 0])
    assert logistic_curve(features, targets[:, 0]) == pytest.approx(fitted.coef_[0], abs=0.15)


@pytest.mark.parametrize("case", [SCENARIOS[2], SCENARIOS[7], SCENARIOS[8]], ids=str)
def test_the_worst_topics_range_holds_even_if_the_model_misses_it(case):
    worst, width = measured(case._replace(topics=min(case.topics, 20)), draws=60)
    assert worst >= 0.85 and width < 0.75


def with_checks(truth, guess, random):
    """Checks 300 random rows, which then have their true topic."""
    rows, each = random.choice(len(truth), 300, replace=False), np.arange(8)
    is_known = np.isin(np.arange(len(truth)), rows)
    placed = np.where(is_known, truth, guess)
    counts, known = (TopicCounts(np.bincount(own, minlength=8).tolist(), len(own)) for own in (placed, truth[rows]))
    guesses = guess[rows, None] == each
    checks = Checks(guesses, truth[rows, None] == each, np.zeros(300, bool), counts, known, guesses[:0])
    return CheckedRows(Shares(NAMES, counts, checks=checks), tally_of(placed), is_known, rows)


def test_checks_correct_a_group_that_the_model_reads_worse_and_take_its_false_mark():
    random = np.random.default_rng(0)
    truth, codes = random.integers(8, size=6000), random.integers(2, size=6000)
    truth[(codes == 1) & (random.random(6000) < 0.25)] = 7
    guess = np.where((codes == 1) & (truth == 0) & (random.random(6000) < 0.6), 1, truth)
    rows = with_checks(truth, guess, random)
    plain, corrected = (GroupShares.of(groups_of(codes), rows.tally, NAMES, each) for each in (None, rows))
    assert plain.differs[1, 1] == 1 and corrected.differs[1, 1] == 0 and corrected.differs[1, 7] == 1
    true, (low, high) = (
        np.array([np.bincount(truth[codes == code]) / (codes == code).sum() for code in (0, 1)]),
        corrected.ranges,
    )
    assert ((low <= true) & (true <= high)).all()
    assert corrected.rows @ corrected.shares / 6000 == pytest.approx(rows.shares.best, abs=2e-3)


def test_a_trend_that_another_columns_mix_or_the_models_mistakes_explain_is_not_marked():
    random = np.random.default_rng(0)
    months, sites, truth = random.integers(12, size=6000), random.integers(2, size=6000), random.integers(8, size=6000)
    forms = (random.random(6000) < np.where(months < 6, 0.2, 0.7)).astype(int)
    mixed = np.where((forms == 1) & (random.random(6000) < 0.3), 0, truth)
    columns = [Groups("form", ["a", "b"], forms)]
    trends = Trends(monthly(months), NAMES, tally_of(mixed), groups_of(sites), other_columns=lambda: columns)
    assert not trends.steps and "'form' changes over time" in " ".join(trends_table(trends).notes)

    guess = np.where((months >= 6) & (truth == 2) & (random.random(6000) < 0.4), 3, truth)
    rows = with_checks(truth, guess, random)
    assert Trends(monthly(months), NAMES, rows.tally).direction_of(3) == "rising"
    corrected = Trends(monthly(months), NAMES, rows.tally, checked=rows)
    assert corrected.direction_of(3) is None and "model's mistakes" in " ".join(trends_table(corrected).notes)


def test_a_rise_within_one_of_many_groups_is_told():
    random = np.random.default_rng(0)
    months, sites, truth = random.integers(12, size=6000), random.integers(20, size=6000), random.integers(8, size=6000)
    truth[(sites == 4) & (months >= 6) & (random.random(6000) < 0.4)] = 5
    trends = Trends(monthly(months), NAMES, tally_of(truth), groups_of(sites))
    assert not trends.steps and "'f' rises within '4'" in " ".join(trends_table(trends).notes)
