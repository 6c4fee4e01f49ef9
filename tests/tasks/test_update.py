import json
from copy import deepcopy
from hashlib import sha256

import numpy as np
import pytest
from helpers import FOREIGN, blobs, json_lines, topic_rows

from domainclust import DomainClusterer
from domainclust.topics.model.update import refit
from domainclust.topics.model.update.tree import Tree

OLD, NEW = ([text for _, text in topic_rows(seed=seed)] for seed in (0, 1))
PHYSICS = [" ".join(words) for words in np.random.default_rng(0).choice(FOREIGN, (50, 9))]


@pytest.fixture
def files(tmp_path):
    for name, texts in {"old": OLD, "same": NEW, "new": NEW + PHYSICS, "more": NEW[:60] + NEW[60::3]}.items():
        (tmp_path / f"{name}.txt").write_text("\n".join(texts))


@pytest.fixture
def clusterer(word_vectors, tmp_path):
    def made(k="auto", preset="standard", **settings):
        settings = {"encoder.path": word_vectors} | settings
        return DomainClusterer(k, preset=preset, encoder="word2vec", settings=settings, cache_dir=tmp_path)

    return made


def clusters(run):
    return [row["cluster"] for row in json_lines(run.folder / "assignments.jsonl")]


def model_digests(run):
    return [sha256(file.read_bytes()).digest() for file in sorted((run.folder / "model").iterdir())]


@pytest.mark.parametrize("method", ["experiment=standard", "experiment=frugal", "estimator=random_knots_spatial"])
def test_a_new_topic_gets_a_new_cluster_and_the_rest_stays(cli, files, method):
    fit = cli("data.path=old.txt", "k=3", method)
    before, model = model_digests(fit), f"model={fit.folder}"
    assert "task=update" in cli("task=predict", model, "data.path=new.txt").out
    assert "task=update" not in cli("task=predict", model, "data.path=same.txt").out
    update = cli("task=update", model, "data.path=new.txt", "report=true")
    assert clusters(update) == clusters(fit) + [3] * 50 and model_digests(fit) == before
    old, new = (json.loads((run.folder / "clusters.json").read_text()) for run in (fit, update))
    assert [each["name"] for each in new[:3]] == [each["name"] for each in old]
    assert [each["new"] for each in new] == [False] * 3 + [True] and new[3]["keywords"][0].split()[0] in FOREIGN
    for shown in (update.out, (update.folder / "report.html").read_text()):
        assert "new, with 50 rows" in shown and new[3]["examples"][0] in shown
    again = cli("task=predict", f"model={update.folder}", "data.path=new.txt")
    assert clusters(again) == clusters(update) and "task=update" not in again.out


def test_growth_is_told_and_a_batch_counts_once(cli, files):
    fit = cli("old.txt", "k=3")
    assert "No old topic grew" in cli("task=update", f"model={fit.folder}", "data.path=same.txt").out
    first = cli("task=update", f"model={fit.folder}", "data.path=more.txt")
    assert "grew from 33.3% to 60.0%" in first.out and "no new topic" in first.out
    for text in ("more.txt", "old.txt"):
        second = cli("task=update", f"model={first.folder}", f"data.path={text}")
        assert model_digests(second) == model_digests(first) and "stays as it was" in second.out


def test_a_tiny_batch_leaves_enough_to_compare_with(clusterer):
    fitted = clusterer(3).fit(OLD).update(NEW[-1:]).update(NEW[:60] + NEW[60:-1:3])
    assert fitted.clusters_[fitted.labels_[0]]["change"] == "grew"


def test_it_needs_text_and_another_folder(cli, files):
    fit = cli("old.txt", "k=3")
    assert "Add data.path" in cli("task=update", f"model={fit.folder}", status=1).err
    arguments = f"model={fit.folder}", "data.path=new.txt", f"output_dir={fit.folder}"
    assert "would replace the run or model" in cli("task=update", *arguments, status=1).err


def test_edits_last_through_updates_and_more_can_follow(clusterer):
    fitted = clusterer().fit(OLD)
    cooking, sailing, music = fitted.labels_[[0, 60, 120]].tolist()
    fitted.merge(cooking, sailing).rename(min(cooking, sailing), "Hobbies").move([130], min(cooking, sailing))
    before = fitted.drop(music).predict(OLD)
    for batch in (NEW + PHYSICS, [text for _, text in topic_rows(seed=2)]):
        assert (fitted.update(batch).predict(OLD) == before).all()
    assert before[130] == before[0] and set(before[120:130]) == {-1} and fitted.names_[before[0]] == "Hobbies"
    assert set(fitted.predict(PHYSICS)) == {3} and fitted.k_ == 2
    assert set(fitted.split(int(before[0])).predict(OLD[:120])) == {before[0], 4}


def test_the_tree_stays_whole_and_holds_the_new_cluster(clusterer):
    fitted = clusterer(**{"auto_k.level": 1}).fit(OLD)
    counts, paths = fitted.levels_.max(axis=0), fitted.rename("0.0", "Mine").update(NEW + PHYSICS).levels_
    assert (paths[180:, 1:] > counts[1:]).all() and (paths[:180] <= counts).all()
    for level in range(1, paths.shape[1]):
        assert len(np.unique(paths[:, level - 1 : level + 1], axis=0)) == len(set(paths[:, level]))
    assert "Mine" in fitted.show().page


def test_a_new_cluster_joins_a_like_parent_or_gets_its_own():
    directions = np.repeat([[1, 0, 0], [0, 1, 0], [0.8, 0, 0.6], [0, 0, -1]], 10, axis=0)
    tree = Tree((np.arange(2), np.arange(2)), [2, 2, 2], np.repeat([[0] * 3, [1] * 3, [1] * 3, [1] * 3], 10, axis=0))
    tree.add(1, [np.arange(20, 30), np.arange(30, 40)], directions)
    assert tree.labels_by_level[::10].tolist() == [[0, 0, 0], [1, 1, 1], [0, 2, 2], [2, 3, 3]]


def test_guidance_lasts(clusterer):
    topics = {"Food": {"keywords": ["flour"]}, "Sea": {"keywords": ["mast"]}, "Tunes": {"keywords": ["violin"]}}
    fitted = clusterer().fit(OLD, topics=topics, answers={0: "Tunes", 1: "Food", 121: "Tunes", 122: "Tunes"})
    before = fitted.predict(OLD)
    fitted.update(NEW + PHYSICS)
    assert fitted.names_[:3] == list(topics) and set(fitted.labels_[180:]) == {3}
    after = fitted.predict(OLD)
    assert after[:2].tolist() == [2, 0] and (after == before).mean() > 0.95


def test_a_student_learns_new_words_and_keeps_the_old(clusterer, cli, files):
    fitted = clusterer(3, "fast", **{"fast.sample": 150}).fit(OLD)
    before = fitted.predict(NEW)
    fitted.save("model")
    assert "task=update" in cli("task=predict", "model=model", "data.path=new.txt").out
    update = cli("task=update", "model=model", "data.path=new.txt")
    assert clusters(update) == [*before, *[3] * 50] and (update.folder / "student.csv").exists()
    after = fitted.update(PHYSICS[:40]).predict(NEW + PHYSICS[40:])
    assert after.tolist() == [*before, *[3] * 10]


def test_a_new_footer_is_no_new_topic(clusterer):
    fitted = clusterer(3).fit(OLD)
    before = fitted.labels_
    assert (fitted.update([f"{text}.\nSent by {' '.join(FOREIGN * 4)}." for text in NEW]).labels_ == before).all()


def test_clusters_follow_a_drift_and_the_model_stops_growing(monkeypatch, tmp_path):
    monkeypatch.setattr(refit, "_LEAST_KEPT", 300)
    rows, labels = blobs(1950, 20)
    step = (rows[labels == 1].mean(axis=0) - rows[labels == 0].mean(axis=0)) / 15
    batches = [batch + month * step for month, batch in enumerate(np.split(rows, 13))]
    first, sizes = DomainClusterer(3).fit(batches[0]), []
    updated = deepcopy(first)
    for batch in batches[1:]:
        updated.update(batch).save(tmp_path)
        sizes.append((tmp_path / "arrays.npz").stat().st_size - 8 * 150 * len(sizes))  # Less the texts' hashes.
    assert updated.k_ == 3 and (updated.labels_ == first.labels_).mean() > 0.97
    assert (first.predict(batches[-1]) != first.labels_).mean() > 0.2
    assert sizes[-1] == sizes[2]


def test_a_topic_that_comes_a_few_rows_at_a_time_is_found():
    rows, labels = blobs(2400, 20, k=4)
    known, new = rows[labels < 3], rows[labels == 3]
    fitted = DomainClusterer(3).fit(known[:900])
    for month in range(8):
        fitted.update(np.vstack([known[900 + 60 * month :][:60], new[4 * month :][:4]]))
    assert fitted.k_ == 4 and set(fitted.predict(new[100:200])) == {3}
