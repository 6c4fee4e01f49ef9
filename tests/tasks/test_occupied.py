"""No writer costs the user anything, whatever its folder holds."""

import json
import os
import shutil
import stat

import openpyxl
import pytest
from helpers import ROOT, csv_rows, json_lines, shown, topic_rows, write_table
from serving import app_on, fit_survey

from domainclust import DomainClusterer, DomainclustError
from domainclust.cli.main import main

CORPUS = "data.path=labelled.csv"
WRITERS = {
    "fit": (CORPUS, "k=2"),
    "sweep": ("-m", CORPUS, "k=2,3"),
    "other sweep": ("-m", CORPUS, "k=2,4"),
    "predict": ("task=predict", "run=first", CORPUS),
    "edit": ("task=edit", "run=first", "edit.file=edits.yaml"),
    "update": ("task=update", "run=first", CORPUS),
    "select": ("task=select", CORPUS, "select.seed=labelled.csv", "select.top=5"),
    "balance": ("task=balance", "run=first", CORPUS, "balance.size=6"),
    "send": ("task=send", CORPUS),
    "tables": ("task=tables", CORPUS, "k=3", "pca.components=4", "mixture.restarts=1"),
    "simulate": ("task=simulate", "simulation.n=20", "simulation.d=20", "simulation.repetitions=2"),
}


@pytest.fixture(scope="module")
def occupied(tmp_path_factory, word_vectors):
    """A function that runs a writer, and a folder that has each writer's results under its name."""
    home = tmp_path_factory.mktemp("occupied")
    write_table(home / "labelled.csv", topic_rows())
    (home / "edits.yaml").write_text("rename: {0: Mine}")

    def write(writer, folder):
        arguments = [*WRITERS[writer], f"output_dir={folder}", "cache_dir=cache", "report=false", "seeds=[0]"]
        if not {"run=first", "task=simulate"} & set(arguments):
            arguments += ["encoder=word2vec", f"encoder.path={word_vectors}"]
        with pytest.MonkeyPatch.context() as patch:
            patch.chdir(home)
            return main(arguments)

    assert not any(write(writer, folder) for writer, folder in [("fit", "first"), *zip(WRITERS, WRITERS, strict=True)])
    DomainClusterer.open(shutil.copytree(home / "fit", home / "corrected")).rename(1, "Decided")
    shutil.copytree(ROOT / "tests/release/21e73c4/runs/one_topic", home / "released")
    return write, home


@pytest.mark.slow
@pytest.mark.parametrize("writer", WRITERS)
def test_a_writer_replaces_only_its_own_kind_of_results(occupied, writer, tmp_path, capsys):
    write, home = occupied
    for occupant in (*WRITERS, "corrected", "released"):
        folder = shutil.copytree(home / occupant, tmp_path / occupant)
        (folder / "notes.txt").write_text("mine")
        before, status = shown(folder), write(writer, folder)
        if occupant == writer:
            assert status == 0 and shown(folder).keys() == before.keys() and shown(folder)["notes.txt"] == b"mine"
        else:
            assert status == 1 and shown(folder) == before, occupant
            assert "Choose another output_dir" in " ".join(capsys.readouterr().err.split()), occupant


def test_python_passes_the_same_check(occupied, tmp_path):
    _, home = occupied
    clusterer = DomainClusterer.open(home / "first", cache_dir=home / "cache")
    selection = clusterer.select(home / "labelled.csv", home / "labelled.csv", top=5)
    for occupant in ("corrected", "sweep", "predict"):
        before = shown(folder := shutil.copytree(home / occupant, tmp_path / occupant))
        for write in (clusterer.report, selection.write):
            with pytest.raises(DomainclustError, match="Choose another"):
                write(folder)
        assert shown(folder) == before
    with pytest.raises(DomainclustError, match="belongs to a run"):
        clusterer.save(tmp_path / "corrected/model")


def test_a_sweep_leaves_a_multirun_yaml_of_the_users(cli, labelled, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/multirun.yaml").write_text("mine: 1")
    assert "would be overwritten" in cli("-m", f"data.path={labelled}", "k=2,3", "output_dir=out", status=1).err
    assert shown(tmp_path / "out") == {"multirun.yaml": b"mine: 1"}


def rewrite_by_command(folder, cli):
    (folder.parent / "edits.yaml").write_text("rename: {0: Renamed}")
    cli("task=edit", f"run={folder}", f"edit.file={folder.parent}/edits.yaml", f"output_dir={folder}")


def rewrite_by_python(folder, cli):
    DomainClusterer.open(folder).rename(0, "Renamed").report(folder)


def rewrite_by_download(folder, cli):
    with app_on(folder) as app:
        app.post("do/edit", edit={"rename": {0: "Renamed"}})
        status, content = app.send("file/coded")
        assert status == 200 and b"Renamed" in content and b"my note" not in content


@pytest.mark.parametrize("rewrite", [rewrite_by_command, rewrite_by_python, rewrite_by_download])
def test_rewriting_in_place_keeps_changed_files_and_scores_and_updates_the_rest(cli, tmp_path, word_vectors, rewrite):
    folder = fit_survey(tmp_path, word_vectors, "export=true", "split=true", "guide.ask=5", "report=false")
    book = openpyxl.load_workbook(folder / "findings.xlsx")
    book.create_sheet("Mine")
    book.save(folder / "findings.xlsx")
    with (folder / "clustered.csv").open("a") as file:
        file.write("my note\n")
    (folder / "shares.csv").chmod(0o600)
    before = shown(folder)
    for _ in range(2):  # The second time, our files beside theirs are replaced.
        rewrite(folder, cli)
        after = shown(folder)
        kept = "findings.xlsx", "clustered.csv", "results.csv", "summary.md", "questions.csv"
        assert all(after[name] == before[name] for name in kept)
        assert sorted(name for name in after if ".new" in name) == ["clustered.new.csv", "findings.new.xlsx"]
    assert all(b"Renamed" in after[name] for name in ("clustered.new.csv", "shares.csv", "model/model.json"))
    assert "clusters/cluster-0.csv" in after and stat.S_IMODE((folder / "shares.csv").stat().st_mode) == 0o600


def test_a_changed_file_that_the_run_needs_by_name_is_copied_aside(cli, labelled, tmp_path):
    cli(f"data.path={labelled}", "k=3", "output_dir=out")
    with (tmp_path / "out/config.yaml").open("a") as file:
        file.write("# my note\n")
    assert "earlier-files" in cli(f"data.path={labelled}", "k=2", "output_dir=out").err
    assert "my note" in (tmp_path / "out/earlier-files/config.yaml").read_text()
    assert len(json.loads((tmp_path / "out/clusters.json").read_text())) == 2


def test_a_changed_column_of_the_source_never_reaches_the_run(cli, tmp_path, word_vectors):
    folder = fit_survey(tmp_path, word_vectors, "export=true", "data.group_column=region", "report=false")
    before, source = shown(folder), tmp_path / "survey.csv"
    source.write_text(source.read_text(encoding="utf-8").replace("north", "east"), encoding="utf-8")
    assert "has changed since the fit" in cli("task=edit", f"run={folder}", f"output_dir={folder}").err
    assert all(shown(folder)[name] == before[name] for name in ("run/rows.jsonl", "groups.csv"))
    assert {row["region"] for row in csv_rows(folder / "clustered.csv")} == {"north", "<u>south"}
    assert "'region' of data.path has changed" in cli("task=edit", f"run={folder}", source, status=1).err


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such modes.")
@pytest.mark.parametrize(("source", "copy"), [(0o600, 0o600), (0o640, 0o640), (0o644, 0o644)])
def test_a_copy_is_no_more_open_than_its_source(cli, labelled, source, copy):
    labelled.chmod(source)
    umask = os.umask(0o022)
    try:
        first = cli(f"data.path={labelled}", "k=3", "export=true", "split=true").folder
        second = cli("task=edit", f"run={first}").folder
    finally:
        os.umask(umask)
    files = [file for folder in (first, second) for file in folder.rglob("[!.]*") if file.is_file()]
    assert {stat.S_IMODE(file.stat().st_mode) for file in files} == {copy}


@pytest.mark.parametrize(
    "arguments",
    [
        ("task=predict", "run=first", CORPUS, "k=4"),
        ("task=update", "run=first", CORPUS, "estimator=sample"),
        ("task=edit", "run=first", "pca.components=3"),
        ("task=serve", "run=first", "mixture.restarts=2"),
        ("task=balance", "run=first", CORPUS, "balance.size=6", "export=true"),
        ("task=tables", CORPUS, "data.group_column=label"),
        ("task=simulate", "encoder=minilm"),
        ("task=gather", "data.path=.", "data.unit=sentence"),
    ],
)
def test_a_setting_that_the_task_would_ignore_is_refused(cli, occupied, monkeypatch, arguments):
    monkeypatch.chdir(occupied[1])
    key = arguments[-1].partition("=")[0]
    assert f"so {key} would have no effect" in " ".join(cli(*arguments, status=1).err.split())


def test_a_record_names_only_what_was_used_and_an_updates_comparison_lasts(cli, occupied, monkeypatch):
    monkeypatch.chdir(home := occupied[1])
    assert "bert" not in (record := (home / "edit/config.yaml").read_text()) and "mixture" not in record
    assert json_lines(cli("predict/config.yaml", "run=first").folder / "assignments.jsonl") == json_lines(
        cli("labelled.csv", "task=predict", "run=first").folder / "assignments.jsonl"
    )
    again = csv_rows(cli("task=edit", "run=update", "export=true").folder / "shares.csv")
    assert again == csv_rows(home / "update/shares.csv") and "earlier_share" in again[0]


def test_a_changed_file_that_is_not_written_again_is_named(cli, labelled, tmp_path):
    cli(f"data.path={labelled}", "k=3", "split=true", "output_dir=run")
    (tmp_path / "run/clusters/cluster-2.csv").write_text("mine")
    again = cli(f"data.path={labelled}", "k=2", "split=true", "output_dir=run")
    assert "cluster-2.csv is yours, so it stays" in again.err


@pytest.mark.skipif(os.geteuid() != 0, reason="only root may give a file to any group")
def test_a_source_for_another_group_opens_no_copy_to_ours(cli, labelled):
    labelled.chmod(0o640)
    os.chown(labelled, -1, 4321)
    assert not (cli(f"data.path={labelled}", "k=3").folder / "run/rows.jsonl").stat().st_mode & 0o077


def test_an_opened_run_does_not_overwrite_a_later_fit_in_its_folder(cli, labelled, tmp_path):
    cli(f"data.path={labelled}", "k=3", "output_dir=run")
    opened = DomainClusterer.open("run", cache_dir=tmp_path / "cache")
    cli(f"data.path={labelled}", "k=2", "output_dir=run")
    with pytest.raises(DomainclustError, match="another run since it was opened"):
        opened.report("run")
