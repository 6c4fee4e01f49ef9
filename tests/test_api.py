import pickle

import hydra
import numpy as np
import pytest
from helpers import FOREIGN, blobs, json_lines, topic_rows
from sklearn.decomposition import PCA
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

from domainclust import DomainClusterer, DomainclustError, Encoded, FunctionalPCA, SparsifiedPCA
from domainclust.settings.composing import _compose_groups

TEXTS = [text for _, text in topic_rows()]


@pytest.fixture
def clusterer(word_vectors, tmp_path):
    return DomainClusterer(
        3, encoder="word2vec", settings={"encoder.path": str(word_vectors)}, cache_dir=tmp_path / "cache"
    )


def test_fit_predict_save_load(clusterer, tmp_path):
    texts = [*(text for _, text in topic_rows(seed=2)), " "]
    labels = clusterer.fit_predict(texts)
    assert sorted(np.bincount(labels[:-1])) == [60] * 3 and labels[-1] == -1
    clusterer.save(tmp_path / "model")
    loaded = DomainClusterer.load(tmp_path / "model", cache_dir=tmp_path)
    np.testing.assert_array_equal(loaded.predict(texts), labels)
    np.testing.assert_allclose(loaded.predict_proba(texts).sum(axis=1), 1)
    assert loaded.is_outlier([TEXTS[0], " ".join(FOREIGN)]).tolist() == [False, True]
    assert "garlic" in loaded.keywords_[labels[0]]
    assert loaded.predict_proba([]).shape == (0, 3)


@pytest.mark.parametrize("preset", ["standard", "frugal", "sparse", None])
@pytest.mark.parametrize("k", [5, "auto"])
@pytest.mark.slow
def test_the_class_and_the_command_give_the_same_clusters_and_keywords(clusterer, cli, tmp_path, preset, k):
    lines = [*(f"die {text} und" for text in TEXTS), "", *[TEXTS[0]] * 40]
    (tmp_path / "a.txt").write_text("\n".join(lines), encoding="utf-8")
    settings = {"block_rows": 100, "auto_k.largest": 6, "auto_k.subsamples": 2, "data.language": "de"}
    typed = [f"{key}={value}" for key, value in (settings | ({"experiment": preset} if preset else {})).items()]
    folder = cli("data.path=a.txt", f"k={k}", *typed).folder
    expected = [-1 if row["cluster"] is None else row["cluster"] for row in json_lines(folder / "assignments.jsonl")]
    clusterer.set_params(k=k, preset=preset, settings=clusterer.settings | settings)
    assert clusterer.fit(lines).labels_.tolist() == expected
    assert clusterer.keywords_ == DomainClusterer.load(folder).keywords_


def test_paths_iterators_and_datasets_are_read_alike(clusterer, labelled):
    import datasets

    expected = clusterer.fit_predict(TEXTS).tolist()
    for texts in (labelled, str(labelled), iter(TEXTS), datasets.Dataset.from_dict({"text": TEXTS, "n": range(180)})):
        assert clusterer.fit_predict(texts).tolist() == expected
    assert clusterer.predict(labelled).tolist() == expected


def test_report_writes_the_commands_files(clusterer, cli, labelled, tmp_path):
    theirs = cli(f"data.path={labelled}", "experiment=standard", "k=3", "report=true").folder
    page = clusterer.fit(labelled).report(tmp_path / "ours")
    assert page.is_file() and {file.name for file in page.parent.iterdir()} == {file.name for file in theirs.iterdir()}
    assert json_lines(page.parent / "assignments.jsonl") == json_lines(theirs / "assignments.jsonl")
    with pytest.raises(DomainclustError, match="needs the text, which a model alone"):
        DomainClusterer.load(theirs).report(tmp_path / "other")


def test_select_ranks_as_the_command_does(clusterer, cli, tmp_path):
    pool, seed = ["", *TEXTS], [text for topic, text in topic_rows(8, seed=1) if topic == "music"]
    (tmp_path / "pool.txt").write_text("\n".join(pool), encoding="utf-8")
    (tmp_path / "seed.txt").write_text("\n".join(seed), encoding="utf-8")
    folder = cli("task=select", "data.path=pool.txt", "select.seed=seed.txt", "select.top=20").folder
    expected = [tuple(row.values()) for row in json_lines(folder / "selected.jsonl")]
    for inputs in (("pool.txt", "seed.txt"), (iter(pool), seed)):
        chosen = clusterer.select(*inputs, top=20)
        assert list(zip(chosen.ids, chosen.texts, chosen.scores, strict=True)) == expected
    chosen.write(tmp_path / "ours")
    assert json_lines(tmp_path / "ours" / "selected.jsonl") == json_lines(folder / "selected.jsonl")


def test_a_fitted_clusterer_pickles_without_its_text(clusterer):
    pickled = pickle.dumps(clusterer.fit(TEXTS))
    assert TEXTS[0].encode() not in pickled
    np.testing.assert_array_equal(pickle.loads(pickled).predict(TEXTS), clusterer.labels_)


def test_it_works_inside_another_programs_hydra(tmp_path):
    _compose_groups.cache_clear()
    (tmp_path / "config.yaml").write_text("mine: 1")
    with hydra.initialize_config_dir(str(tmp_path), version_base="1.3"):
        assert DomainClusterer(3).fit(blobs(90)[0]).k_ == 3
        assert hydra.compose("config") == {"mine": 1}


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
