import datasets
import numpy as np
import pandas
import polars
import pyarrow
import pytest
from helpers import blobs, topic_rows
from scipy.sparse import csr_array

from domainclust import DomainClusterer, DomainclustError

TEXTS = [text for _, text in topic_rows(10)]
X = blobs(30, 6)[0]
COLUMNS = {
    "nan": lambda texts: [np.nan if text is None else text for text in texts],
    "numpy": lambda texts: np.array(texts, dtype=object),
    "pandas": lambda texts: pandas.Series(texts, index=range(len(texts), 0, -1)),
    "pandas NA": lambda texts: pandas.Series(texts, dtype="string"),
    "categories": lambda texts: pandas.Series(texts, dtype="category"),
    "polars": polars.Series,
    "arrow": pyarrow.array,
    "chunked": lambda texts: pyarrow.chunked_array([texts[:4], texts[4:]]),
    "dataset": lambda texts: datasets.Dataset.from_dict({"text": texts}),
    "dataset column": lambda texts: datasets.Dataset.from_dict({"text": texts})["text"],
    "records": lambda texts: [{"text": np.nan if text is None else text} for text in texts],
}
MATRICES = {
    "lists": X.tolist,
    "arrays": lambda: list(X),
    "iterator": lambda: iter(X),
    "pandas": lambda: pandas.Series(list(X)),
    "polars": lambda: polars.Series(X),
    "arrow": lambda: pyarrow.array(X.tolist()),
    "dataset column": lambda: datasets.Dataset.from_dict({"x": X})["x"],
}


@pytest.fixture
def clusterer(word_vectors, tmp_path):
    settings = {"encoder.path": str(word_vectors), "estimator": "sample", "mixture.restarts": 1, "pca.components": 4}
    return DomainClusterer(3, preset=None, encoder="word2vec", settings=settings, cache_dir=tmp_path)


@pytest.mark.parametrize("kind", COLUMNS)
def test_each_kind_of_column_with_its_missing_value(clusterer, kind):
    expected = clusterer.fit_predict(TEXTS).tolist()
    assert clusterer.fit_predict(COLUMNS[kind]([None, *TEXTS, None])).tolist() == [-1, *expected, -1]


@pytest.mark.parametrize("kind", MATRICES)
def test_each_kind_of_matrix_is_vectors(clusterer, kind):
    expected = clusterer.fit_predict(X).tolist()
    assert clusterer.fit_predict(MATRICES[kind]()).tolist() == clusterer.predict(MATRICES[kind]()).tolist() == expected


@pytest.mark.slow
def test_tensors_are_vectors(clusterer):
    import torch

    expected, tensor = clusterer.fit_predict(X).tolist(), torch.tensor(X, requires_grad=True)
    for given in (tensor, list(tensor), tensor.bfloat16()):
        assert clusterer.fit_predict(given).tolist() == expected


def test_clusters_from_the_vectors_and_keywords_from_the_texts(clusterer):
    texts = [("apple", "boat", "cello")[row % 3] + f" {row}" for row in range(30)]
    assert clusterer.fit_predict(texts, vectors=pandas.DataFrame(X)).tolist() == clusterer.predict(X).tolist()
    assert sorted(words[0] for words in clusterer.keywords_) == ["apple", "boat", "cello"]
    with pytest.raises(DomainclustError, match="29 rows, but the corpus has 30"):
        clusterer.fit(texts, vectors=X[1:])


def test_a_matrix_in_the_place_of_y_is_pointed_to_vectors(clusterer):
    for y in (X, X.tolist()):
        with pytest.raises(DomainclustError, match="vectors=X"):
            clusterer.fit(TEXTS, y)
    for labels in (["a"] * 30, np.arange(30), np.zeros((30, 1)), pandas.Series(range(30))):
        assert clusterer.fit(TEXTS, labels).k_ == 3


@pytest.mark.parametrize(
    ("texts", "named"),
    [
        ([1, 2, 3], "int"),
        ([*TEXTS, object()], "Row 31 .* object"),
        ([text.split() for text in TEXTS], "list"),
        (set(TEXTS), "set"),
        (pandas.DataFrame(X), "which column"),
        (csr_array(X), "csr_array"),
        ([[1.0, 2.0], [3.0]], "one length"),
        (7, "int"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_anything_else_is_refused_by_its_type(clusterer, texts, named):
    with pytest.raises(DomainclustError, match=named):
        clusterer.fit(texts)
