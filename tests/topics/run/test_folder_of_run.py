"""A run's folder is whole, and keeps every decision that was confirmed."""

import errno
import json
import os
import shutil

import numpy as np
import pytest
from helpers import TOPICS, csv_rows, in_new_process, json_lines, missing_encoder, topic_rows, write_table

from domainclust import DomainClusterer, DomainclustError
from domainclust.encoders.word2vec import Word2VecEncoder

ROWS = topic_rows()
ANSWERS = [(number, ROWS[number][0]) for number in range(0, 180, 15)]


def names_in(folder):
    names = {cluster["cluster"]: cluster["name"] for cluster in json.loads((folder / "clusters.json").read_text())}
    return [names.get(row["cluster"]) for row in json_lines(folder / "assignments.jsonl")]


@pytest.fixture
def run(cli, labelled):
    return cli(f"data.path={labelled}", "k=3").folder


@pytest.fixture
def answers(tmp_path):
    return write_table(tmp_path / "answers.csv", ANSWERS, ("id", "answer"))


@pytest.mark.parametrize("preset", ["standard", "frugal", None])
def test_a_moved_run_needs_no_corpus_cache_or_encoder(cli, labelled, answers, tmp_path, monkeypatch, preset):
    first = cli(f"data.path={labelled}", "k=3", *([f"experiment={preset}"] if preset else [])).folder
    labelled.unlink()
    shutil.rmtree(tmp_path / "cache")
    monkeypatch.setattr(Word2VecEncoder, "encode", missing_encoder)
    moved = first.rename(tmp_path / "elsewhere")
    second = cli("task=edit", f"run={moved}", f"guide.answers={answers}", "guide.ask=3", "export=true", "report=true")
    assert names_in(second.folder) == [label for label, _ in ROWS] and "Step 1" in second.out
    assert "without the topics' names" in second.err
    assert len(csv_rows(second.folder / "questions.csv")) == 3
    [export] = second.folder.glob("clustered.*")
    assert [(row["label"], row["text"]) for row in csv_rows(export)] == ROWS


@pytest.mark.slow
def test_a_students_run_encodes_no_row_again_not_even_a_rechecked_one(cli, labelled, tmp_path, monkeypatch):
    first = cli(f"data.path={labelled}", "k=3", "experiment=fast", "fast.sample=90", "fast.recheck=0.2").folder
    shutil.rmtree(tmp_path / "cache")
    monkeypatch.setattr(Word2VecEncoder, "encode", lambda *_: pytest.fail("A row was encoded."))
    (tmp_path / "edits.yaml").write_text("rename: {0: Mine}")
    second = cli("task=edit", f"run={first}", "edit.file=edits.yaml").folder
    rows = json_lines(second / "assignments.jsonl")
    assert rows == json_lines(first / "assignments.jsonl") and sum(not row["by_student"] for row in rows) == 90 + 18


def test_a_run_that_is_too_large_for_memory_decides_the_same(run, monkeypatch):
    def decided():
        clusterer = DomainClusterer.open(run).answer(dict(ANSWERS)).move([1, 2], "New")
        outcome = clusterer.labels_.tolist(), clusterer.ask(3)
        clusterer.undo().undo()
        return np.unique(outcome[0], return_inverse=True)[1].tolist(), outcome[1]

    in_memory = decided()
    monkeypatch.setattr("domainclust.topics.run.run._MOST_IN_MEMORY", 10)
    assert decided() == in_memory


def test_the_model_holds_no_rows_text(cli, run, answers):
    folder = cli("task=edit", f"run={run}", f"guide.answers={answers}").folder
    stored = b"".join(file.read_bytes() for file in (folder / "model").iterdir()).decode(errors="replace")
    assert not any(text[:30] in stored for _, text in ROWS)
    assert [line["text"] for line in json_lines(folder / "decisions.jsonl") if "id" in line] == [
        ROWS[number][1] for number, _ in ANSWERS
    ]


def test_decisions_from_python_reach_predict_and_update(cli, run, labelled, tmp_path):
    DomainClusterer.open(run).answer(dict(ANSWERS)).move([1], "Odd one", alone=True)
    wanted = [label if number != 1 else "Odd one" for number, (label, _) in enumerate(ROWS)]
    for task in ("predict", "update"):
        assert names_in(cli(f"task={task}", f"run={run}", f"data.path={labelled}").folder) == wanted
    assert names_in(cli("task=predict", f"model={run}/model", f"data.path={labelled}").folder) == wanted
    loaded = DomainClusterer.load(run / "model")
    assert [loaded.names_[cluster] for cluster in loaded.predict(labelled)] == wanted


def test_the_command_undoes_steps_also_in_place(cli, run, answers):
    before = names_in(run)
    cli("task=edit", f"run={run}", f"guide.answers={answers}", f"output_dir={run}")
    assert names_in(run) != before
    assert "Step 2: Undid: Answered" in cli("task=edit", f"run={run}", "edit.undo=1", f"output_dir={run}").out
    assert names_in(run) == before
    assert "no decision to undo" in cli("task=edit", f"run={run}", "edit.undo=1", status=1).err


def test_a_killed_program_has_kept_what_it_confirmed(run):
    code = """import os, sys
from domainclust import DomainClusterer
clusterer = DomainClusterer.open(sys.argv[1]).rename(0, "Kept")
os.replace = lambda *_: os._exit(9)
clusterer.rename(1, "Lost")"""
    assert in_new_process(code, run).returncode == 9
    clusterer = DomainClusterer.open(run)
    assert clusterer.names_[0] == "Kept" and "Lost" not in clusterer.names_
    assert DomainClusterer.open(clusterer.rename(1, "Later").report(run).parent).names_[:2] == ["Kept", "Later"]


def test_a_decision_that_meets_a_full_disk_has_not_happened(run, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    clusterer = DomainClusterer.open(run).rename(0, "Kept")
    with monkeypatch.context() as patch, pytest.raises(DomainclustError, match="No space left.*Nothing has changed"):
        patch.setattr(os, "fsync", full)
        clusterer.merge(0, 1)
    assert clusterer.k_ == 3 and DomainClusterer.open(run).names_ == clusterer.names_
    assert clusterer.merge(0, 1).k_ == DomainClusterer.open(run).k_ == 2


def test_two_programs_cannot_overwrite_each_others_decisions(run):
    one, other = DomainClusterer.open(run), DomainClusterer.open(run)
    one.rename(0, "First")
    with pytest.raises(DomainclustError, match="Open it again"):
        other.rename(1, "Second")
    with pytest.raises(DomainclustError, match="would be lost"):
        other.report(run)
    assert DomainClusterer.open(run).names_[0] == "First"


def test_a_folder_with_decisions_of_its_own_is_not_overwritten(cli, run, labelled, answers):
    other = cli("task=edit", f"run={run}", f"guide.answers={answers}").folder
    record = (other / "decisions.jsonl").read_bytes()
    for arguments in ([f"data.path={labelled}"], ["task=edit", f"run={run}", "guide.ask=2"]):
        assert "Choose another output_dir" in cli(*arguments, f"output_dir={other}", status=1).err
    assert (other / "decisions.jsonl").read_bytes() == record


def test_a_corrected_suggestion_is_not_overwritten(cli, labelled):
    command = f"data.path={labelled}", "k=3", "guide.ask=3", "output_dir=out"
    cli(*command)
    file = cli(*command).folder.parent / "out/questions.csv"
    rows = [(row["id"], row["text"], "mine", "") for row in csv_rows(file)]
    write_table(file, rows, ("id", "text", "suggestion", "answer"))
    assert "questions.new.csv" in cli(*command).err and {row["suggestion"] for row in csv_rows(file)} == {"mine"}


def _replace_in(file, old, new):
    file.write_text(file.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")


@pytest.mark.parametrize(
    ("damage", "reason"),
    [
        (lambda run: _replace_in(run / "run/run.json", '"format_version": 1', '"format_version": 2'), "Upgrade"),
        (lambda run: (run / "run/reduced.npy").write_bytes((run / "run/reduced.npy").read_bytes()[:-40]), "damaged"),
        (lambda run: (run / "run/rows.jsonl").unlink(), "damaged"),
        (lambda run: shutil.rmtree(run / "run"), "lost its run/ folder"),
        (lambda run: _replace_in(run / "decisions.jsonl", '"result"', "result"), "damaged"),
        (lambda run: _replace_in(run / "run/rows.jsonl", ROWS[7][1], "another text"), "which is not row 7"),
        (shutil.rmtree, "no folder"),
    ],
)
def test_a_damaged_run_is_refused_with_the_reason(run, damage, reason):
    DomainClusterer.open(run).move([7], "New")
    damage(run)
    with pytest.raises(DomainclustError, match=reason):
        DomainClusterer.open(run)


def test_a_folder_of_an_earlier_release_serves_and_says_what_it_lacks(cli, run, answers):
    shutil.rmtree(run / "run")
    (run / "decisions.jsonl").unlink()
    listed = json.loads((run / ".domainclust-files.json").read_text())
    (run / ".domainclust-files.json").write_text(json.dumps([name for name in listed if not name.startswith("run/")]))
    done = cli("task=edit", f"run={run}", f"guide.answers={answers}")
    assert "encoded again" in done.err and set(names_in(done.folder)) == set(TOPICS)
    (run / "assignments.jsonl").unlink()
    assert "data.path" in cli("task=edit", f"run={run}", f"guide.answers={answers}", status=1).err


def test_an_update_from_python_does_not_replace_the_run_that_it_came_from(run):
    with pytest.raises(DomainclustError, match="would replace the run"):
        DomainClusterer.open(run).update([text for _, text in topic_rows(seed=1)]).report(run)


def test_an_edit_in_place_keeps_the_fits_config_and_lost_decisions_are_refused(cli, run, answers):
    fitted = names_in(run)
    cli("task=edit", f"run={run}", f"guide.answers={answers}", f"output_dir={run}")
    assert names_in(cli(run / "config.yaml").folder) == fitted != names_in(run)
    (run / "decisions.jsonl").unlink()
    for command in (["task=edit"], ["task=predict", f"data.path={answers}"]):
        assert "missing or cut short" in cli(*command, f"run={run}", status=1).err


@pytest.mark.slow
def test_a_students_run_refuses_sorted_assignments_and_exports_whole_rows(cli, tmp_path):
    texts = [
        f"{one.capitalize()}. {other.capitalize()}." for (_, one), (_, other) in zip(ROWS[::2], ROWS[1::2], strict=True)
    ]
    (tmp_path / "two.txt").write_text("\n".join(texts), encoding="utf-8")
    run = cli("two.txt", "k=3", "experiment=fast", "fast.sample=90", "data.unit=sentence").folder
    export = cli("task=edit", f"run={run}", "export=true").folder / "clustered.csv"
    assert [row["text"] for row in csv_rows(export)] == texts
    (run / "assignments.jsonl").write_bytes(b"".join(sorted((run / "assignments.jsonl").read_bytes().splitlines(True))))
    assert "have changed" in cli("task=edit", f"run={run}", status=1).err


def test_documents_keep_their_names(cli, tmp_path):
    (tmp_path / "docs").mkdir()
    for number, (_, text) in enumerate(ROWS[::6]):
        (tmp_path / f"docs/{number:02}.txt").write_text(text, encoding="utf-8")
    run = cli("docs", "k=3", "data.unit=file").folder
    export = cli("task=edit", f"run={run}", "export=true").folder / "clustered.csv"
    assert [row["source"] for row in csv_rows(export)] == [f"{number:02}.txt" for number in range(30)]
