import logging
import re
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import in_new_process, topic_rows, write_table

from domainclust import DomainClusterer, DomainclustError
from domainclust.cli.main import main
from domainclust.progress import progress


def test_a_run_ends_with_what_it_found_and_only_the_papers_show_bytes(cli, labelled):
    run = cli(labelled, "report=true")
    assert run.out.splitlines()[-1] == f"Open {run.folder}/report.html" and "sparsifier" not in run.out
    assert run.out.splitlines()[-2].endswith(f"domainclust task=serve run={run.folder}")
    assert "Found 3 topics in 180 rows" in run.out and "purity is 100.0%" in run.out
    paper = cli("data.path=labelled.csv", "k=3")
    assert "sparsifier" in paper.out and "Open " not in paper.out
    assert "bundled sample" in cli("k=1").err.splitlines()[1]


def test_the_help_is_short(capsys):
    with pytest.raises(SystemExit):
        main(["--help"])
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) < 48 and max(map(len, lines)) <= 80 and any("--cfg job" in line for line in lines)


@pytest.mark.parametrize(
    ("typed", "right"),
    [
        ("--k 5", "write k=5"),
        ("-o out", "write output_dir=out"),
        ("--text-column=body", "write data.text_column=body"),
        ("--export", "write export=true"),
        ("outputdir=x", "Did you mean output_dir?"),
        ("n_clusters=5", "Did you mean k?"),
        ("--zzz", "There is no flag --zzz"),
    ],
)
def test_the_right_spelling(cli, labelled, typed, right):
    assert right in cli(labelled, *typed.split(), status=1).err


@pytest.fixture
def fitted(word_vectors, tmp_path):
    clusterer = DomainClusterer(encoder="word2vec", settings={"encoder.path": word_vectors}, cache_dir=tmp_path / "c")
    return clusterer.fit(["", *(text for _, text in topic_rows())])


def test_rows_levels_and_queries_from_python(fitted):
    blank, *rows = fitted.table()
    assert blank["cluster"] is None and [row["cluster"] for row in rows] == fitted.labels_[1:].tolist()
    assert all(
        row["name"] == fitted.names_[row["cluster"]] and 0 <= row["x"] <= 1 and row["probability"] > 0.3 for row in rows
    )
    assert [each["size"] for each in fitted.clusters(1)] == np.bincount(fitted.levels_[1:, 1]).tolist()
    assert [each["cluster"] for each in fitted.nearest("anchor", 1)] == [fitted.labels_[61]]
    assert fitted.clusters(1)[fitted.nearest("anchor", level=1)[0]["cluster"]]["parent"] == fitted.labels_[61]
    with pytest.raises(DomainclustError, match="level cannot be 9"):
        fitted.clusters(9)
    for text in ("a sentence", "Is it [so]?", "long " * 2000):
        with pytest.raises(DomainclustError, match="pass a list"):
            fitted.predict(text)


def test_a_notebook_shows_progress_unless_a_level_is_set(monkeypatch, caplog):
    assert progress([], "Work").disable
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=None)))
    assert not progress([], "Work").disable
    with caplog.at_level(logging.WARNING, "domainclust"):
        assert progress([], "Work").disable


def test_a_steered_run_fits_one_screen(cli, labelled, tmp_path):
    rows = [(row, f"Topic {row // 12}") for row in range(0, 180, 2)]
    answers = write_table(tmp_path / "answers.csv", rows, ("id", "answer"))
    run = cli(labelled, f"guide.answers={answers}", "guide.ask=20", "guide.check=20")
    lines = [line for line in (run.err + run.out).splitlines() if str(tmp_path) not in line]
    assert len(lines) <= 40 and max(map(len, lines)) <= 120
    counts = [int(found[1]) for line in lines if (found := re.match(r"\d+ +Topic \d+ +(\d+) +[\d.]+%", line))]
    assert len(counts) > 5 and counts == sorted(counts, reverse=True)


@pytest.mark.slow
def test_a_plain_run_imports_no_scikit_learn_and_matplotlib_only_for_a_report(labelled, word_vectors, tmp_path):
    code = "import sys; from domainclust.__main__ import run; assert not run(); print(*sys.modules)"
    settings = "encoder=word2vec", f"encoder.path={word_vectors}", f"cache_dir={tmp_path}", "report=false"
    for folder in ("cold", "cached"):  # gensim, which only the first loads, imports much by itself.
        done = in_new_process(code, labelled, *settings, f"output_dir={tmp_path / folder}")
    loaded = set(done.stdout.split())
    assert "scipy.sparse" in loaded and not {"sklearn", "scipy.stats", "matplotlib"} & loaded


def test_the_first_line_names_the_method(cli, labelled):
    bare, named = cli(labelled, "k=3"), cli(f"data.path={labelled}", "k=3")
    assert bare.err.startswith("Method: experiment=standard, with encoder=word2vec sparsifier=none estimator=sample")
    assert named.err.startswith("Method: the paper's pipeline, with encoder=word2vec sparsifier=random")
    assert cli(f"data.path={labelled}", "k=3", "smoothing.steps=2").err.startswith("Method: as the settings say")
