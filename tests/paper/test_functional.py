from math import comb

import numpy as np
import pytest

from domainclust import DomainclustError, FunctionalPCA, theory
from domainclust.paper.simulation.claims import monte_carlo
from domainclust.paper.simulation.model import EIGENVALUES, draw_curves

CURVES = draw_curves(2000, 60, np.random.default_rng(0))
SMALL = draw_curves(30, 10, np.random.default_rng(1))


@pytest.mark.parametrize("estimator", ["auto", "bspline"])
def test_whole_curves(estimator):
    model = FunctionalPCA(estimator=estimator).fit(CURVES)
    assert (model.n_components_, model.knots_) == (5, 10 if estimator == "bspline" else None)
    np.testing.assert_allclose(model.eigenvalues_, EIGENVALUES[:5], rtol=0.12)
    np.testing.assert_allclose(model.eigenfunctions_ @ model.eigenfunctions_.T / 60, np.eye(5), atol=1e-10)
    np.testing.assert_allclose(model.transform(CURVES).var(axis=0), model.eigenvalues_)
    assert np.mean((model.inverse_transform(model.transform(CURVES)) - CURVES) ** 2) < 0.05


def test_curves_with_gaps_get_conditional_scores():
    gappy = np.where(np.random.default_rng(1).random(CURVES.shape) < 0.25, CURVES, np.nan)
    gappy[0] = np.nan
    model = FunctionalPCA(5).fit(gappy)
    scores = model.transform(gappy)
    assert np.corrcoef(scores[:, 0], model.transform(CURVES)[:, 0])[0, 1] > 0.97
    assert not scores[0].any()
    with pytest.raises(DomainclustError, match="whole curves"):
        FunctionalPCA(estimator="bspline").fit(gappy)


def test_r1_r2_equal_the_double_loop():
    centred = SMALL - SMALL.mean(axis=0)
    r2 = 2 * sum(centred[i] ** 2 @ centred[k] ** 2 for i in range(30) for k in range(i + 1, 30))
    assert theory.r1_r2(SMALL) == pytest.approx((sum((row @ row) ** 2 for row in centred), r2))


def test_constants_equal_the_printed_sums():
    n, p, scaling = 12, 0.3, theory.average_scaling(12)

    def total(power, sure):
        return sum(
            p**r * (1 - p) ** (n - r) * comb(n - sure, r - sure) / scaling(r) ** power for r in range(sure, n + 1)
        )

    beta = 1 / total(1, 1)
    assert theory.beta_bar(n, p, scaling) == pytest.approx(beta)
    assert theory.c1_c2(n, p, scaling) == pytest.approx((beta**2 * total(2, 1) - 1 / p, 1 - beta**2 * total(2, 2)))


def test_constants_stay_finite_for_a_million_nodes():
    assert theory.c1_c2(10**6, 0.1, theory.average_scaling(10**6)) == pytest.approx((0, 0), abs=1e-3)


@pytest.mark.parametrize("shift", [0, 3])
@pytest.mark.parametrize("scaling", [None, theory.average_scaling(30)])
def test_corrected_formulas_match_monte_carlo(scaling, shift):
    measured = monte_carlo(SMALL + shift, 4, scaling, draws=3000)
    assert theory.off_diagonal_error(SMALL + shift, 4, scaling) == pytest.approx(measured.off_diagonal_error, rel=0.04)
    np.testing.assert_allclose(theory.diagonal_bias(SMALL + shift, 4, scaling), measured.diagonal_bias, rtol=0.05)
    assert theory.expected_error(SMALL + shift, 4, scaling) == pytest.approx(
        measured.error, rel=0.04 if scaling is None else 0.12
    )
    assert theory.printed_error(SMALL + shift, 4, scaling) < 0.6 * measured.error


def test_the_best_scaling_beats_the_papers():
    best = theory.off_diagonal_error(SMALL, 4, theory.best_scaling(SMALL, 4))
    rivals = (None, theory.average_scaling(30), theory.optimal_scaling(SMALL))
    assert all(best < theory.off_diagonal_error(SMALL, 4, rival) for rival in rivals)
