import numpy as np
import pytest
from helpers import blobs, csv_rows, json_lines, write_table
from sklearn.metrics import adjusted_mutual_info_score

from domainclust import DomainClusterer, DomainclustError
from domainclust.clustering.scoring import accuracy

TOPICS = np.arange(720) % 12
DOMAINS = TOPICS % 3


@pytest.fixture(scope="module")
def nested():
    """Three domains, with four topics in each."""
    random = np.random.default_rng(0)
    centres = random.normal(size=(3, 40))[DOMAINS] + 0.6 * random.normal(size=(12, 40))[TOPICS]
    return centres + 0.7 * random.normal(size=(720, 40))


@pytest.fixture(scope="module")
def fitted(nested):
    return DomainClusterer().fit(nested)


def test_levels_nest_and_show_domains_and_topics(fitted):
    levels = fitted.levels_.T
    for coarse, fine in zip(levels, levels[1:], strict=False):
        assert len(set(zip(coarse, fine, strict=True))) == len(set(fine)) > len(set(coarse))
    assert any((level == fitted.labels_).all() for level in levels)
    for truth in (DOMAINS, TOPICS):
        assert max(adjusted_mutual_info_score(truth, level) for level in levels) > 0.9


def test_a_saved_model_gives_every_level(fitted, nested, tmp_path):
    fitted.save(tmp_path)
    np.testing.assert_array_equal(DomainClusterer.load(tmp_path).predict_levels(nested), fitted.levels_)


@pytest.mark.parametrize("level", [0, 1, 2])
@pytest.mark.slow
def test_any_level_can_be_the_cluster(fitted, nested, level):
    other = DomainClusterer(settings={"auto_k.level": level}).fit(nested)
    np.testing.assert_array_equal(other.labels_, fitted.levels_[:, level])
    probabilities = other.predict_proba(nested)
    assert probabilities.shape == (720, other.k_) and len(other.keywords_) == other.labels_.max() + 1
    np.testing.assert_allclose(probabilities.sum(axis=1), 1)


def test_an_absent_level_lists_those_there_are(nested):
    with pytest.raises(DomainclustError, match=r"no level 9.*0 \(k=\d+\), 1 "):
        DomainClusterer(settings={"auto_k.level": 9}).fit(nested[:240])


@pytest.mark.slow
def test_a_bare_path_names_the_levels_and_predict_repeats_the_levels(cli, nested):
    np.save("x.npy", nested)
    write_table("a.csv", [(topic, f"line {row}") for row, topic in enumerate(TOPICS)])
    vectors = ["encoder=precomputed", "encoder.path=x.npy"]
    done = cli("a.csv", *vectors)
    rows, tree = json_lines(done.folder / "assignments.jsonl"), csv_rows(done.folder / "levels.csv")
    counts = [str(len(set(level))) for level in zip(*(row["levels"] for row in rows), strict=True)]
    assert f"have {', '.join(counts[:-1])} and {counts[-1]} topics" in " ".join(done.out.split())
    for branch in tree:
        assert int(branch["size"]) == sum(row["levels"][int(branch["level"])] == int(branch["cluster"]) for row in rows)
    again = cli("task=predict", f"model={done.folder}", "data.path=a.csv", *vectors)
    assert [row["levels"] for row in json_lines(again.folder / "assignments.jsonl")] == [row["levels"] for row in rows]
    assert csv_rows(cli("a.csv", *vectors, "k=12").folder / "results.csv")[0]["k"] == "12"


@pytest.mark.parametrize("seed", range(3))
def test_noise_is_called_so(seed, caplog):
    noise = np.random.default_rng(seed).normal(size=(500, 30)) * np.linspace(0.5, 2, 30)
    assert DomainClusterer().fit(noise).k_ == 1
    assert "no clear structure" in caplog.text


def test_near_copies_of_one_line_take_one_cluster():
    random, (topics, labels) = np.random.default_rng(1), blobs(60, 40, spread=1.5)
    variants = 0.35 * random.normal(size=(3, 40))[np.arange(300) % 3] + 0.05 * random.normal(size=(300, 40))
    x = np.vstack([topics, 2 * random.normal(size=40) + variants])
    assert accuracy(np.r_[labels, [3] * 300], DomainClusterer(4).fit_predict(x)) == 100
