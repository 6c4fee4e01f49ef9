import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pandas
import pytest
from helpers import ROOT, blobs, csv_rows, json_lines, topic_rows

from domainclust import DomainClusterer, DomainclustError
from domainclust.clustering.scoring import accuracy

X, TRUTH = blobs(240, 12, k=6)


def clusters_in(folder):
    return np.array([row["cluster"] for row in json_lines(Path(folder, "assignments.jsonl"))])


def described(folder):
    return {each["cluster"]: each for each in json.loads(Path(folder, "clusters.json").read_bytes())}


@pytest.fixture
def edit(cli, labelled):
    cli(f"data.path={labelled}", "k=5", "experiment=best", "output_dir=old")

    def run(text, *arguments, model="old/model", status=0):
        Path("edits.yaml").write_text(text, encoding="utf-8")
        return cli("task=edit", f"model={model}", "edit.file=edits.yaml", *arguments, status=status)

    return run


def test_an_edit_moves_only_the_rows_that_it_names(cli, edit, labelled):
    stored, old = Path("old/model/model.json").read_bytes(), clusters_in("old")
    text = "merge: [[3, 1]]\nrename: {3: No, 2: '=Law: 法'}\nsplit: {0: 2}\ndrop: [4]"
    done = edit(text, f"data.path={labelled}", "split=true", "export=true", "report=true")
    new, rows = clusters_in(done.folder), json_lines(done.folder / "assignments.jsonl")
    assert [set(new[old == number]) for number in range(5)] == [{0, 5}, {1}, {2}, {1}, {-1}]
    assert [row["dropped"] for row in rows] == (old == 4).tolist()
    assert len(csv_rows(done.folder / "clusters/dropped.csv")) == (old == 4).sum()
    found = described(done.folder)
    assert list(found) == [0, 1, 2, 5] and (found[1]["name"], found[2]["name"]) == ("No", "=Law: 法")
    assert found[1]["size"] == (new == 1).sum() and "=Law: 法" in (done.folder / "report.html").read_text("utf-8")
    assert {row["cluster_name"] for row in csv_rows(done.folder / "clustered.csv")} >= {"(dropped)", "'=Law: 法"}
    for model in (done.folder, edit(text).folder):
        assert (clusters_in(cli("task=predict", f"model={model}", f"data.path={labelled}").folder) == new).all()
    assert Path("old/model/model.json").read_bytes() == stored


WRONG_FILES = [
    ("", "asks for nothing"),
    ("merge: [[0, 1]", "not YAML"),
    ("drop: [1]\ndrop: [2]", "repeated"),
    ("mrege: [[0, 1]]", "Did you mean merge"),
    ("merge: [0, 1]", "such as merge: [[0, 3]]"),
    ("merge: [[0]]", "two or more"),
    ("rename: {0: [a]}", "rename takes"),
    ("rename: {0: ' '}", "rename takes"),
    ("split: {0: 1}", "split takes"),
    ("split: {0: 500}", "too few for 500"),
    ("drop: 4", "drop takes"),
    ("drop: [1.5]", "drop takes"),
    ("drop: [7]", "no cluster 7. Its clusters are 0 to 4"),
    ("drop: [0, 1, 2, 3, 4]", "every cluster"),
    ("merge: [[0, 1]]\ndrop: [1]", "twice"),
    ("merge: [[0, 1]]\nrename: {0: a, 1: b}", "different names"),
    ("drop: !!python/object/apply:os.getcwd {}", "asks for nothing"),
]


@pytest.mark.slow
def test_a_wrong_edit_file_gets_a_clear_error(edit):
    for text, message in WRONG_FILES:
        done = edit(text, status=1)
        assert message in done.err and not done.folder.exists(), text


def test_the_old_model_is_never_replaced(edit):
    assert "would replace the run or model" in edit("drop: [1]", "output_dir=old", status=1).err


@pytest.mark.parametrize("name", ["paper", "best", "frugal", "sparse"])
@pytest.mark.slow
def test_a_released_model_can_be_edited(cli, edit, name):
    released = shutil.copytree(ROOT / "tests/release/cbe8b12", "released")
    model, text = f"{released}/models/{name}", [f"data.path={released}/fitted.csv", f"cache_dir={released}/cache"]
    old = clusters_in(cli("task=predict", f"model={model}", *text).folder)
    new = clusters_in(edit("merge: [[1, 2]]\nsplit: {0: 2}", *text, model=model).folder)
    assert [set(new[old == number]) for number in range(3)] == [{0, 3}, {1}, {1}]


def test_the_class_edits_in_turn_and_survives_saving(tmp_path):
    clusterer = DomainClusterer(6).fit(X)
    old = clusterer.labels_
    assert (clusterer.merge(1, 4, 5).labels_ == np.where(old > 3, 1, old)).all() and clusterer.k_ == 4
    assert accuracy(TRUTH, clusterer.split(1, 3).labels_) > 95
    clusterer.drop(6).rename(7, "Mine")
    clusterer.save(tmp_path)
    for other in (DomainClusterer.load(tmp_path), pickle.loads(pickle.dumps(clusterer))):
        assert (other.predict(X) == clusterer.labels_).all() and other.names_[7] == "Mine"
        kept = clusterer.labels_ >= 0
        assert (other.predict_proba(X).argmax(axis=1) == clusterer.labels_)[kept].all() and 190 < kept.sum() < 210
        assert other.merge([0, 2], [3, 7]).k_ == 3
    table = pandas.DataFrame(clusterer.clusters_)
    assert (
        table["cluster"].tolist() == [0, 1, 2, 3, 7]
        and table["size"].tolist() == np.bincount(clusterer.labels_[kept])[[0, 1, 2, 3, 7]].tolist()
    )
    with pytest.raises(DomainclustError, match="no cluster 4. Its clusters are 0, 1, 2, 3, 7"):
        clusterer.rename(4, "Gone")


def test_a_notebook_gets_the_report_in_a_frame_of_its_own():
    shown = DomainClusterer(3).fit([f'"><b>{text}' for _, text in topic_rows(80)], vectors=X).show()._repr_html_()
    assert shown.startswith("<iframe") and shown.count("<") == 2 and "&lt;canvas" in shown


def test_stop_words_in_an_edit_renew_only_the_names_and_keywords_that_hold_them(cli, labelled):
    fitted = cli(labelled, "k=3")
    before = DomainClusterer.open(fitted.folder)
    word = before.names_[0].split()[0].strip(",").lower()
    edited = cli("task=edit", f"run={fitted.folder}", f"keywords.stop_words=[{word}]", "export=true")
    after = DomainClusterer.open(edited.folder)
    assert word not in " ".join([after.names_[0], *after.keywords_[0]]).lower()
    assert after.names_[1:] == before.names_[1:] and after.keywords_[1:] == before.keywords_[1:]
    sheet = list(openpyxl.load_workbook(edited.folder / "findings.xlsx")["Topics"].values)
    assert {row[1:3] for row in sheet[1:]} == set(zip(after.names_, map(", ".join, after.keywords_), strict=True))
    further = next(keyword for keyword in after.keywords_[0] if keyword.lower() not in after.names_[0].lower())
    assert any(after.names_[0] in line and further in line for line in edited.out.splitlines())
