"""Where a run cannot do what was hoped, it names the true cause."""

import multiprocessing
from collections import Counter
from itertools import product
from pathlib import Path

import pytest
from helpers import in_new_process, json_lines, topic_rows

from domainclust.corpus.finding.sources import SAMPLE_FOLDER
from domainclust.engines.local import LocalEngine
from domainclust.storage import switching
from domainclust.storage.runs import is_run_folder
from domainclust.topics.description.stop_words import stop_words


def lines_of(side):
    return [
        line for file in sorted(SAMPLE_FOLDER.glob(f"*/dev.{side}")) for line in file.read_text("utf-8").splitlines()
    ]


def files_of(folder):
    return {file.relative_to(folder): file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def test_few_distinct_texts_are_called_so(cli):
    Path("a.txt").write_text("\n".join([text for _, text in topic_rows(4)] * 15), encoding="utf-8")
    said = cli("a.txt").err
    assert "Only 12 of the 180 rows differ" in said and "no clear structure" not in said


@pytest.mark.slow
def test_text_that_the_encoder_cannot_read_is_called_so(cli):
    Path("a.txt").write_text("\n".join(map("".join, product("🎻🥁🚤⚓🥐", repeat=2))), encoding="utf-8")
    assert "cannot read these texts: 25 that differ" in cli("a.txt", "encoder=small", status=1).err


@pytest.mark.slow
def test_a_minority_language_is_told_with_the_encoder_that_would_join_it(cli):
    Path("a.txt").write_text("\n".join(lines_of("en")[::4] + lines_of("de")[::50]), encoding="utf-8")
    assert "encoder=minilm_multilingual would put them with their topics" in cli("a.txt", "encoder=small").err


@pytest.mark.parametrize(
    ("code", "function_word", "words"),
    [
        ("en", "however", "war money bill fire interest system"),
        ("fr", "les", "guerre argent"),
        ("ru", "что", "война деньги"),
        ("es", "para", "trabajo poder"),
        ("de", "und", "recht jahr"),
        ("pt", "para", "trabalho sistema"),
    ],
)
def test_only_function_words_are_stop_words(code, function_word, words):
    assert stop_words(Counter([function_word, *words.split()]), [code]) == {function_word}


@pytest.mark.parametrize("locked", ["assignments.jsonl", "results.csv", "versions.json"])
def test_a_file_that_cannot_be_replaced_loses_neither_run(cli, labelled, monkeypatch, locked):
    folder = cli(f"data.path={labelled}", "k=2").folder
    before, replace = files_of(folder), Path.replace

    def unless_open_elsewhere(source, target):
        if folder / locked in (source, target):
            raise PermissionError(13, "The file is in use")
        return replace(source, target)

    monkeypatch.setattr(switching, "_link_through_current", lambda *_: False)
    monkeypatch.setattr(Path, "replace", unless_open_elsewhere)
    said = cli(f"data.path={labelled}", "k=3", "split=true", f"output_dir={folder}", status=1).err
    [aside] = folder.glob("new-run-*")
    assert locked in said and str(aside) in said and "Close any program" in said
    assert {name: content for name, content in files_of(folder).items() if name.parts[0] != aside.name} == before
    assert is_run_folder(aside) and set(before) < set(files_of(aside))
    assert {row["cluster"] for row in json_lines(aside / "assignments.jsonl")} == {0, 1, 2}


def test_names_at_a_url_are_literal(cli, labelled):
    import fsspec

    url = "memory://runs/try[1]"
    for k in (2, 3):
        cli(f"data.path={labelled}", f"k={k}", f"output_dir={url}")
    names = fsspec.filesystem("memory").find("/runs")
    assert "/runs/try[1]/model/arrays.npz" in names and not any(switching.WORK in name for name in names)
    again = cli("task=predict", f"model={url}", f"data.path={labelled}").folder
    assert {row["cluster"] for row in json_lines(again / "assignments.jsonl")} == {0, 1, 2}


def test_a_pools_worker_does_the_work_itself(monkeypatch):
    monkeypatch.setattr("domainclust.engines.local.usable_cores", lambda: 2)
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    assert list(LocalEngine().map_on_each_core(abs, [-1, -2, -3])) == [1, 2, 3]


@pytest.mark.slow
def test_dask_in_a_script_without_a_guard_names_the_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text("from domainclust.engines.dask import DaskEngine\nwith DaskEngine(workers=1): pass\n")
    done = in_new_process(f"import runpy; runpy.run_path({str(script)!r}, run_name='__main__')", timeout=120)
    assert 'if __name__ == "__main__"' in done.stderr.splitlines()[-1]
