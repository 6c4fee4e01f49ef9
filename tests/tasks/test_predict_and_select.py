import numpy as np
import pytest
from helpers import FOREIGN, blobs, csv_rows, json_lines, topic_rows, write_table

from domainclust.clusterer import DomainClusterer


@pytest.mark.parametrize(
    "method", ["estimator=random_knots_spatial", "experiment=standard", "experiment=sparse", "experiment=frugal"]
)
def test_a_model_gives_its_training_rows_their_clusters(cli, labelled, method):
    fitted = cli(f"data.path={labelled}", method, "k=4", "seeds=[0,1]")
    predicted = cli("task=predict", f"model={fitted.folder}/model", f"data.path={labelled}")
    rows = json_lines(predicted.folder / "assignments.jsonl")
    assert sum(row["outlier"] for row in rows) < 10
    for row, own in zip(rows, json_lines(fitted.folder / "assignments.jsonl"), strict=True):
        assert row == own if method == "experiment=standard" else row == own | {"outlier": row["outlier"]}


def test_foreign_text_is_marked(cli, tmp_path):
    labelled = write_table(tmp_path / "labelled.csv", topic_rows(seed=2))
    fitted = cli(f"data.path={labelled}", "experiment=best", "k=3")
    write_table(tmp_path / "new.csv", [*topic_rows(20, seed=1), ("", " ".join(FOREIGN))])
    done = cli("task=predict", f"model={fitted.folder}", "data.path=new.csv")
    outliers = [row["outlier"] for row in json_lines(done.folder / "assignments.jsonl")]
    assert outliers[-1] and sum(outliers) < 8
    assert "purity is 100.0%" in done.out
    other = "encoder=gpt2", f"data.path={labelled}"
    assert "fitted with" in cli("task=predict", f"model={fitted.folder}", *other, status=1).err


def test_a_model_of_supplied_vectors_needs_vectors_of_its_width(cli):
    np.save("x.npy", blobs(90)[0])
    np.save("narrow.npy", blobs(9, 5)[0])
    model = f"model={cli('data=none', 'encoder=precomputed', 'encoder.path=x.npy', 'k=3').folder}"
    assert "encoder=precomputed" in cli("task=predict", model, "data=none", status=1).err
    arguments = ["task=predict", model, "data=none", "encoder=precomputed"]
    assert "40 numbers, and these have 5" in cli(*arguments, "encoder.path=narrow.npy", status=1).err
    assert len(json_lines(cli(*arguments, "encoder.path=x.npy").folder / "assignments.jsonl")) == 90


@pytest.fixture
def pool(tmp_path):
    lines = ["", *(f"={text}\u2028<b> " for _, text in topic_rows())]
    (tmp_path / "pool.en").write_text("\n".join(lines))
    (tmp_path / "pool.de").write_text("\n".join(map(str, range(len(lines)))))
    (tmp_path / "seed.txt").write_text("\n".join(text for topic, text in topic_rows(8, seed=1) if topic == "sailing"))
    return lines


SELECT = ("task=select", "data.path=pool.en", "select.seed=seed.txt", "block_rows=50")


@pytest.mark.parametrize("method", ["cosine", "classifier", "mixture"])
def test_selection_finds_the_domain_and_keeps_both_sides(cli, pool, method):
    folder = cli(*SELECT, f"select.method={method}", "select.top=60").folder
    rows = json_lines(folder / "selected.jsonl")
    assert sorted(row["id"] for row in rows) == list(range(61, 121))
    assert [row["score"] for row in rows] == sorted((row["score"] for row in rows), reverse=True)
    assert [row["text"] for row in rows] == [pool[row["id"]] for row in rows]
    assert (folder / "selection.en").read_text().split("\n")[:-1] == [row["text"] for row in rows]
    assert (folder / "selection.de").read_text().split() == [str(row["id"]) for row in rows]


def test_a_share_and_a_least_score(cli, pool):
    ranked = json_lines(cli(*SELECT).folder / "selected.jsonl")
    assert len(ranked) == 180
    for limit in ("select.share=0.1", f"select.min_score={ranked[17]['score']}"):
        assert json_lines(cli(*SELECT, limit).folder / "selected.jsonl") == ranked[:18]


@pytest.mark.parametrize("task", ["predict", "select", "send", "balance", "update"])
def test_a_task_for_ones_own_text_does_not_take_the_sample(cli, task):
    run = cli(f"task={task}", status=1)
    assert f"task={task} needs your text" in run.err and not run.folder.exists()


def test_the_earlier_share_counts_guesses_whatever_the_checks_said(cli, labelled):
    folder = cli(labelled, "k=3").folder
    clusterer = DomainClusterer.open(folder)
    clusterer.answer({row["id"]: clusterer.names_[0] for row in clusterer.check(60)})
    for _ in ("with the folder's files behind", "and up to date"):
        shares = csv_rows(cli("task=predict", f"run={folder}", f"data.path={labelled}").folder / "shares.csv")
        assert [float(row["earlier_share"]) for row in shares] == pytest.approx([1 / 3] * 3, abs=1e-4)
        clusterer.report(folder)
