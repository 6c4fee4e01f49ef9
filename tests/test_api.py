import numpy as np
import pytest
from helpers import FOREIGN, blobs, json_lines, topic_rows
from sklearn.decomposition import PCA
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

from domainclust import DomainClusterer, DomainclustError, Encoded, FunctionalPCA, SparsifiedPCA

TEXTS = [text for _, text in topic_rows()]


@pytest.fixture
def clusterer(word_vectors, tmp_path):
    return DomainClusterer(
        3, encoder="word2vec", settings={"encoder.path": str(word_vectors)}, cache_dir=tmp_path / "cache"
    )


def test_fit_predict_save_load(clusterer, tmp_path):
    texts = [*TEXTS, " "]
    labels = clusterer.fit_predict(texts)
    assert sorted(np.bincount(labels[:-1])) == [60] * 3 and labels[-1] == -1
    clusterer.save(tmp_path / "model")
    loaded = DomainClusterer.load(tmp_path / "model", cache_dir=tmp_path)
    np.testing.assert_array_equal(loaded.predict(texts), labels)
    np.testing.assert_allclose(loaded.predict_proba(texts).sum(axis=1), 1)
    assert loaded.is_outlier([TEXTS[0], " ".join(FOREIGN)]).tolist() == [False, True]
    assert "oven" in loaded.keywords_[labels[0]]
    assert loaded.predict_proba([]).shape == (0, 3)


def test_it_agrees_with_the_command_line_and_takes_a_dataset(clusterer, cli, labelled):
    import datasets

    rows = json_lines(cli(f"data.path={labelled}", "experiment=best", "k=5").folder / "assignments.jsonl")
    dataset = datasets.Dataset.from_dict({"text": TEXTS, "other": range(180)})
    assert clusterer.set_params(k=5).fit(dataset).labels_.tolist() == [row["cluster"] for row in rows]


def test_an_encoder_of_ones_own(tmp_path):
    class Letters:
        def fingerprint(self):
            return "letters-1"

        def encode(self, texts):
            return Encoded(
                np.array([[text.count(c) for c in "aeiourst"] for text in texts], "f4"), np.zeros(len(texts), "u1")
            )

    fitted = DomainClusterer(3, encoder=Letters(), cache_dir=tmp_path).fit(TEXTS)
    fitted.save(tmp_path / "model")
    with pytest.raises(DomainclustError, match="encoder="):
        DomainClusterer.load(tmp_path / "model").predict(TEXTS)
    loaded = DomainClusterer.load(tmp_path / "model", encoder=Letters(), cache_dir=tmp_path)
    np.testing.assert_array_equal(loaded.predict(TEXTS), fitted.labels_)


def test_misuse_is_explained(clusterer):
    with pytest.raises(NotFittedError):
        clusterer.predict(TEXTS)
    with pytest.raises(DomainclustError, match="list of strings"):
        clusterer.fit("one string")
    with pytest.raises(DomainclustError, match="Did you mean pca.components"):
        DomainClusterer(settings={"pca.component": 3}).fit(TEXTS)


@pytest.mark.parametrize(
    "transformer", [SparsifiedPCA(), SparsifiedPCA(2, estimator="random_knots_spatial"), FunctionalPCA()], ids=str
)
def test_scikit_learns_checks_pass_without_exception(transformer):
    assert {result["status"] for result in check_estimator(transformer, on_skip=None)} <= {"passed", "skipped"}


def test_sparsified_pca_in_a_pipeline():
    x, labels = blobs()
    assert make_pipeline(SparsifiedPCA(3, keep=0.2), LogisticRegression()).fit(x, labels).score(x, labels) == 1
    np.testing.assert_allclose(SparsifiedPCA(2, keep=1).fit_transform(x), PCA(2).fit_transform(x), atol=1e-3)
