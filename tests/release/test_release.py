"""The two promises: programs written against a release keep working, and what it stored still opens."""

import importlib
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import csv_rows
from release import record

import domainclust
from domainclust import DomainClusterer
from domainclust.encoders.transformer import TransformerEncoder
from domainclust.messages.quantiser import Quantiser
from domainclust.sparsifiers.channel import Channel
from domainclust.sparsifiers.random import RandomKnots
from domainclust.storage.spool import Spool

STORED = Path(__file__).parent / "cbe8b12"
FACTS = json.loads((STORED / "facts.json").read_text(encoding="utf-8"))
DOCUMENTED_IMPORTS = [
    *(f"domainclust.{name}" for name in ("DomainClusterer", "SparsifiedPCA", "FunctionalPCA", "theory")),
    "domainclust.Encoded",
    "domainclust.DomainclustError",
    "domainclust.estimators.base.Estimate",
    "domainclust.estimators.base.Estimator",
    "domainclust.messages.received.Received",
    "domainclust.storage.state.storable",
    "domainclust.cli.main.main",
]
# The presets have improved. These settings, which docs/method.md gives too, bring back the released ones.
_EARLIER_START = "mixture.start=kmeans auto_k.largest=30 auto_k.subsamples=8"
_EARLIER_ENCODER = "encoder=bert_mpnet encoder.long=cut encoder.pooling=mean encoder.precision=auto"
RELEASED_RECIPES = {
    "paper": "",
    "best": f"{_EARLIER_START} {_EARLIER_ENCODER} pca.balance=false",
    "frugal": _EARLIER_START,
    "sparse": _EARLIER_START,
}
TARGETS = {
    value for settings in FACTS["configurations"].values() for key, value in settings.items() if "_target_" in key
}


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """A copy of the release's files as the working folder. Every vector must come from its cache."""
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "stored"))
    monkeypatch.setattr(TransformerEncoder, "encode", lambda *_: pytest.fail("the release's cache was not used"))


def assert_same_verdicts(found, expected):
    assert [(cluster, outlier) for cluster, _, outlier in found] == [(each[0], each[2]) for each in expected]
    np.testing.assert_allclose([each[1] for each in found], [each[1] for each in expected], atol=1e-3)


def in_order_of_appearance(verdicts):
    """These clusters are of one size, so rounding decides their numbers, and differs between processors."""
    order = list(dict.fromkeys(cluster for cluster, _, _ in verdicts))
    return [(order.index(cluster), *rest) for cluster, *rest in verdicts]


@pytest.mark.parametrize("path", [*DOCUMENTED_IMPORTS, *sorted(TARGETS)])
def test_import_paths(path):
    module, _, name = path.rpartition(".")
    assert getattr(importlib.import_module(module), name) is not None
    assert module != "domainclust" or name in domainclust.__all__


def test_calls_keep_their_arguments_and_new_arguments_are_optional():
    today = record.signatures()
    for name, released in FACTS["signatures"].items():
        assert all(parameter in today[name] for parameter in released), name
        positional = [parameter for parameter in released if parameter[1] == "POSITIONAL_OR_KEYWORD"]
        assert today[name][: len(positional)] == positional, name
        assert all(parameter[2] is not None for parameter in today[name] if parameter not in released), name


def test_every_option_keeps_its_settings_and_their_defaults():
    today = record.configurations()
    for option, changes in FACTS["configurations"].items():
        found = today[""] | today[option]
        if (preset := option.removeprefix("experiment=")) in RELEASED_RECIPES:
            found = record.composed(f"{option} {RELEASED_RECIPES[preset]}")
            changes = {key: value for key, value in FACTS["configurations"][""].items() if key in found} | changes
        assert {key: found[key] for key in changes} == changes, option


@pytest.mark.slow
def test_every_task_writes_its_files_and_columns(stored):
    for name, arguments in record.RUNS.items():
        record.run(arguments, name)
        found = record.layout(name)
        for file, columns in FACTS["layouts"][name].items():
            assert found[file][: len(columns)] == columns, (name, file)


@pytest.mark.parametrize("name", record.MODELS)
def test_a_model_assigns_as_it_did(stored, name):
    record.run(f"task=predict model=models/{name} data.path=new.csv", "new")
    assert_same_verdicts(record.verdicts("new"), FACTS["predictions"][name])
    loaded = DomainClusterer.load(f"models/{name}", cache_dir="cache")
    clusters = loaded.predict([row["text"] for row in csv_rows("new.csv")])
    assert clusters.tolist() == [cluster for cluster, _, _ in FACTS["predictions"][name]]
    fields = json.loads(Path(f"models/{name}/model.json").read_bytes())["model"]["fields"]
    assert loaded.keywords_ == fields["keywords"] and loaded.k_ == 3


@pytest.mark.parametrize("name", record.MODELS)
def test_a_recipe_fits_as_it_did(stored, name):
    record.run(f"data.path=fitted.csv k=3 report=false {record.MODELS[name]} {RELEASED_RECIPES[name]}", name)
    assert_same_verdicts(in_order_of_appearance(record.verdicts(name)), in_order_of_appearance(FACTS["fits"][name]))


def test_a_message_is_read_and_written_as_it_was():
    delivery = record.message(Channel(RandomKnots(bits=4, width=12, seed=7, knots=6), Quantiser(4)))
    released = (STORED / "message.bin").read_bytes()
    assert delivery.inbox.messages[0] == released
    received = replace(delivery, inbox=replace(delivery.inbox, messages=Spool([released])))
    np.testing.assert_array_equal(next(iter(received)).values, FACTS["message"])
