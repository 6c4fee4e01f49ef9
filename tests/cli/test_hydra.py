import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from helpers import ROOT, csv_rows

from domainclust.cli.main import main
from domainclust.settings.config import Config
from domainclust.settings.settings import Settings


def settings_of(folder):
    return yaml.safe_load(Path(folder, "config.yaml").read_text("utf-8")) | {"output_dir": None}


@pytest.mark.parametrize("way", ["first/config.yaml", "--config-path first -cn config", "--config-dir=first"])
@pytest.mark.parametrize("method", ["experiment=frugal", "estimator=bspline sparsifier.knots=5"])
@pytest.mark.slow
def test_a_run_is_repeated_from_its_folder(cli, labelled, way, method):
    source = shutil.copy(labelled, "it's ${a}, b.csv")
    cli(f"data.path={source}", "k=[4,2]", *method.split(), "output_dir=first")
    assert main([*way.split(), "output_dir=again"]) == 0
    assert settings_of("again") == settings_of("first")
    assert Path("again/assignments.jsonl").read_bytes() == Path("first/assignments.jsonl").read_bytes()


@pytest.mark.slow
def test_a_repeat_takes_overrides_and_leaves_the_first_run(cli, labelled):
    cli(f"data.path={labelled}", "k=4", "output_dir=first")
    assert main(["first/config.yaml", "k=2", "estimator=sample"]) == 0
    [again] = Path("outputs").glob("*/*")
    assert [(row["k"], row["sparsifier"]) for row in csv_rows(again / "results.csv")] == [("2", "none")]
    assert settings_of("first")["k"] == 4
    cli("task=predict", "model=first", f"data.path={labelled}", "output_dir=assigned")
    assert main(["assigned/config.yaml"]) == 0


def test_tables_name_the_encoder_that_ran():
    assert Settings.parse(Config.of(None, {"encoder.name": "org/other"})).encoder.label == "org/other"
    assert Settings.parse(
        Config.of(None, {"encoder": "bert_mpnet", "encoder.partner": "org/b"})
    ).encoder.label.endswith(" + org/b")
    assert Settings.parse(Config.of(None, {"encoder": "gpt2"})).encoder.label == "gpt2"


@pytest.mark.slow
def test_the_joblib_launcher_ends_as_the_basic_one_does(cli, labelled):
    sweep = ["-m", f"data.path={labelled.name}", "k=3", "estimator=pairwise", "sparsifier.keep=0.5,2,1.0"]
    runs = cli(*sweep, status=1), cli(*sweep, "hydra/launcher=joblib", "hydra.launcher.n_jobs=2", status=1)
    basic, parallel = ([row | {"seconds": 0} for row in csv_rows(run.folder / "results.csv")] for run in runs)
    assert parallel == basic and "Job 1 failed" in runs[1].out


@pytest.mark.slow
def test_an_installed_copy_and_the_clone_both_have_the_settings(tmp_path):
    ignored = shutil.ignore_patterns(".*", "outputs", "tests", "*.egg-info", "build")
    clone = shutil.copytree(ROOT, tmp_path / "clone", symlinks=True, ignore=ignored)
    subprocess.run(
        [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "-t", tmp_path / "site", clone], check=True
    )
    for folder in (clone, tmp_path / "site"):
        code = "import domainclust as d, numpy; d.DomainClusterer(2).fit(numpy.eye(9)); print(d.__file__)"
        done = subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True)
        assert done.stdout.startswith(str(folder)), done.stderr
