import numpy as np
import pytest
from helpers import blobs
from sklearn.decomposition import PCA

from domainclust import DomainClusterer, DomainclustError
from domainclust.arithmetic import eigen
from domainclust.clustering.scoring import accuracy
from domainclust.estimators.sample import SampleEstimator
from domainclust.messages.received import Received


def test_few_wide_rows_give_scikit_learns_components():
    x = blobs(40, 3000)[0].astype(float)
    values, vectors = SampleEstimator().estimate(map(Received, np.array_split(x, 3)), None).eigenpairs(5)
    theirs = PCA(5, svd_solver="full").fit(x)
    np.testing.assert_allclose(values * 40 / 39, theirs.explained_variance_)
    np.testing.assert_allclose(np.abs(vectors.T), np.abs(theirs.components_), atol=1e-8)


def test_lanczos_equals_the_whole_reduction(monkeypatch):
    covariance = np.cov(blobs(300, 200)[0].T)
    expected = eigen.eigenpairs(covariance, 6)
    monkeypatch.setattr(eigen, "_LANCZOS_SIZE", 100)
    for found, wanted in zip(eigen.eigenpairs(covariance, 6), expected, strict=True):
        np.testing.assert_allclose(found, wanted, atol=1e-5)


def test_very_wide_vectors_are_clustered_or_refused_by_their_width():
    x, labels = blobs(60, 30_000)
    assert accuracy(labels, DomainClusterer(3).fit_predict(x)) == 100
    for preset in (None, "sparse", "frugal"):
        with pytest.raises(DomainclustError, match="30,000 numbers"):
            DomainClusterer(3, preset=preset).fit(x)
