import sys

import pytest
from helpers import ROOT, topic_rows, write_table


@pytest.mark.slow
def test_the_yardstick_prints_one_table_and_resumes(tmp_path, word_vectors, monkeypatch, capsys):
    monkeypatch.syspath_prepend(ROOT)
    from scripts.experiments import suite

    (tmp_path / "corpora").mkdir()
    write_table(tmp_path / "corpora" / "topics.csv", topic_rows())
    settings = f"experiment=best encoder=word2vec encoder.path={word_vectors} cache_dir={tmp_path}"
    arguments = ["--settings", settings, "--seeds", "0", "--output", str(tmp_path), "--peers-python", "absent"]
    monkeypatch.setattr(sys, "argv", ["suite", str(tmp_path / "corpora"), *arguments])
    suite.main()
    first = capsys.readouterr().out
    assert ["topics", "3", "100.0", "100.0", "(3)", "100.0", "100.0"] in [line.split() for line in first.splitlines()]
    assert "Not run: BERTopic, EVoC, k-means" in first
    monkeypatch.delattr(suite, "run_ours")
    suite.main()
    assert capsys.readouterr().out == first
