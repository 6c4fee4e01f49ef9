import numpy as np
import pytest
from helpers import blobs

from domainclust.arithmetic.standardiser import Standardiser
from domainclust.arithmetic.sums import ColumnSums
from domainclust.messages.received import Received
from domainclust.projections.balance import rows_that_count, weigh_encoders

TOPICAL = blobs(600, 20, k=25, spread=1.4)[0]
NOISE = np.random.default_rng(1).normal(size=(600, 20))


def share_of_first(first, partner, long_share=0.0):
    x = np.hstack([first, partner])
    plain = Standardiser.from_sums(ColumnSums.of(x), (20, 20))
    return weigh_encoders(plain, [Received(x)], len(x), long_share).weights[0] / 2


def test_an_encoder_that_sees_no_groups_counts_less():
    assert share_of_first(NOISE, TOPICAL) < 0.2


def test_the_first_encoder_never_counts_more_and_less_in_documents():
    assert share_of_first(TOPICAL, NOISE) == 0.5
    assert share_of_first(TOPICAL, NOISE, long_share=1) == pytest.approx(0.3)


def test_only_a_crowd_is_thinned():
    x = np.vstack([TOPICAL[:200], 1 + 0.01 * NOISE])
    counted = rows_that_count([Received(block) for block in np.array_split(x, 3)], 800, (20,))
    assert counted[:200].all() and counted[200:].sum() == 25
    assert rows_that_count([Received(TOPICAL)], 600, (20,)).all()
