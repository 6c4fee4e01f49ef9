import numpy as np
import pytest
from helpers import blobs

from domainclust.arithmetic.standardiser import Standardiser
from domainclust.arithmetic.sums import ColumnSums
from domainclust.messages.received import Received
from domainclust.projections.balance import rows_that_count, weigh_views

TOPICAL = blobs(600, 20, k=25, spread=1.4)[0]
NOISE = np.random.default_rng(1).normal(size=(600, 20))


@pytest.mark.parametrize("widths", [(20, 20), (10, 10, 20)])
def test_the_last_view_counts_most(widths):
    x = np.hstack([NOISE, 100 * TOPICAL])
    squares = weigh_views(Standardiser.from_sums(ColumnSums.of(x), widths)).transform(x) ** 2
    np.testing.assert_allclose(squares[:, 20:].sum(axis=1) / squares.sum(axis=1), 0.7)


def test_only_near_duplicates_are_thinned():
    x = np.vstack([TOPICAL[:200], 1 + 0.01 * NOISE])
    counted = rows_that_count([Received(block) for block in np.array_split(x, 3)], 800, (20,))
    assert counted[:200].all() and counted[200:].sum() == 25
    assert rows_that_count([Received(TOPICAL)], 600, (20,)).all()


def test_the_dense_core_of_a_topic_is_not_thinned():
    spreads = np.linspace(0.4, 2, 400)[:, None]
    assert rows_that_count([Received(np.vstack([TOPICAL[:200], 1 + spreads * NOISE[:400]]))], 600, (20,)).all()


def test_where_all_rows_are_near_duplicates_their_groups_keep_their_sizes():
    assert rows_that_count([Received(blobs(600, 20, spread=0.05)[0])], 600, (20,)).all()
