import re

import numpy as np
import pytest
from helpers import blobs, nodes_of
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import make_lsq_spline

from domainclust import DomainclustError
from domainclust.paper.simulation.model import draw_curves
from domainclust.sparsifiers.bspline import SplineKnots
from domainclust.sparsifiers.channel import Channel
from domainclust.sparsifiers.fixed import FixedKnots
from domainclust.sparsifiers.learned import LearnedBasis
from domainclust.sparsifiers.random import RandomKnots


@given(
    width=st.integers(1, 40),
    keep=st.floats(0.01, 1),
    seed=st.integers(0, 2**32 - 1),
    cut=st.integers(0, 20),
    exact=st.booleans(),
)
def test_a_mask_depends_on_seed_and_row_alone(width, keep, seed, cut, exact):
    sparsifier = RandomKnots(keep=keep, exact=exact).sized(width, seed)
    whole = sparsifier.mask(range(20))
    np.testing.assert_array_equal(whole, np.vstack([sparsifier.mask(range(cut)), sparsifier.mask(range(cut, 20))]))
    assert not exact or (whole.sum(axis=1) == sparsifier.count).all()


@pytest.mark.parametrize(("exact", "both"), [(True, 3 * 2 / (10 * 9)), (False, 0.09)])
def test_how_often_a_pair_survives(exact, both):
    mask = RandomKnots(knots=3, exact=exact).sized(10, 0).mask(range(100_000))
    assert mask.mean() == pytest.approx(0.3, abs=0.003)
    assert (mask[:, 0] & mask[:, 7]).mean() == pytest.approx(both, abs=0.003)


def test_fixed_positions_are_evenly_spaced():
    assert np.flatnonzero(FixedKnots(knots=3).sized(12, 0).mask(range(2))[1]).tolist() == [2, 6, 10]


@pytest.mark.parametrize("order", [2, 4])
def test_splines_equal_scipys_least_squares(order):
    x, t = np.random.default_rng(0).normal(size=(3, 30)), np.arange(1, 31) / 30
    knots = np.r_[[0] * order, np.arange(1, 6) / 6, [1] * order]
    fitted = SplineKnots(knots=5, order=order).sized(30, 0).sparsify(x).values
    np.testing.assert_allclose(fitted, make_lsq_spline(t, x.T, knots, order - 1)(t).T, atol=1e-10)


@pytest.mark.parametrize("kind", [RandomKnots, FixedKnots, SplineKnots])
def test_aic_equals_a_naive_loop(kind):
    x = draw_curves(21, 24, np.random.default_rng(0)) + np.random.default_rng(1).normal(size=(21, 24))

    def aic(row, knots):
        residual = x[row] - kind(knots=knots).sized(24, 5).sparsify(x).values[row]
        return np.log(residual @ residual / 24) + 2 * (knots + (4 if kind is SplineKnots else 0)) / 24

    expected = np.median([min(range(1, 11), key=lambda knots: aic(row, knots)) for row in range(21)])
    assert kind(knots="aic").prepare(nodes_of(x, seed=5, block_rows=8)).count == expected


def bytes_sent(budget, x, block_rows):
    nodes = nodes_of(x, block_rows=block_rows)
    Channel.agree(LearnedBasis(budget_bytes=budget), nodes).collect(nodes)
    return nodes.bytes_sent / len(x)


@given(budget=st.floats(1, 60), rows=st.integers(20, 400), width=st.integers(2, 70), block_rows=st.integers(50, 400))
def test_a_budget_is_kept_or_the_least_one_is_named(budget, rows, width, block_rows):
    x = blobs(rows, width)[0]
    try:
        assert bytes_sent(budget, x, block_rows) <= budget
    except DomainclustError as error:
        least = int(re.search(r"least that can is budget_bytes=(\d+)", str(error))[1])
        assert bytes_sent(least, x, block_rows) <= least
        with pytest.raises(DomainclustError):
            bytes_sent(least - 1, x, block_rows)
