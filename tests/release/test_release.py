"""The two promises: programs written against a release keep working, and what it stored still opens."""

import importlib
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml
from helpers import csv_rows, json_lines, missing_encoder
from release import record

import domainclust
from domainclust import DomainClusterer
from domainclust.cli.repeating import expand_saved_config
from domainclust.encoders.transformer import TransformerEncoder
from domainclust.messages.quantiser import Quantiser
from domainclust.settings.composing import read_option
from domainclust.settings.config import build
from domainclust.sparsifiers.channel import Channel
from domainclust.sparsifiers.random import RandomKnots
from domainclust.storage.fingerprints import digest
from domainclust.storage.spool import Spool
from domainclust.topics.language_model.answerer import Codebook
from domainclust.topics.language_model.prompts import Subject
from domainclust.topics.migrations.folders import upgraded_config
from domainclust.topics.migrations.models import upgraded_model

HERE = Path(__file__).parent
RELEASES = "cbe8b12", "ca5d816", "f2137b7", "21e73c4"
LAST = RELEASES[-1]  # Only its interfaces are promised. What any release stored is.
FACTS = {name: json.loads((HERE / name / "facts.json").read_text(encoding="utf-8")) for name in RELEASES}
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
WITHDRAWN_SETTINGS = ("encoder.whole_words",)  # CHANGELOG.md has the step to take for each.
NEW_DEFAULTS = ("mixture.restarts", "mixture.kmeans_starts", "projection")
TARGETS = {
    value for settings in FACTS[LAST]["configurations"].values() for key, value in settings.items() if "_target_" in key
}
last_release = pytest.mark.parametrize("release", [LAST])
each_release = pytest.mark.parametrize("release", FACTS)


@pytest.fixture
def stored(release, tmp_path, monkeypatch):
    """A copy of the release's files as the working folder. Every vector must come from its cache."""
    monkeypatch.chdir(shutil.copytree(HERE / release, tmp_path / "stored"))
    monkeypatch.setattr(TransformerEncoder, "encode", lambda *_: pytest.fail("the release's cache was not used"))
    return FACTS[release]


def assert_same_predictions(found, expected):
    assert [(cluster, outlier) for cluster, _, outlier in found] == [(each[0], each[2]) for each in expected]
    np.testing.assert_allclose([each[1] for each in found], [each[1] for each in expected], atol=1e-3)


def in_order_of_appearance(predictions):
    """These clusters are of one size, so rounding decides their numbers, and differs between processors."""
    order = list(dict.fromkeys(cluster for cluster, _, _ in predictions))
    return [(order.index(cluster), *rest) for cluster, *rest in predictions]


@pytest.mark.parametrize("path", [*DOCUMENTED_IMPORTS, *sorted(TARGETS)])
def test_import_paths(path):
    module, _, name = path.rpartition(".")
    assert getattr(importlib.import_module(module), name) is not None
    assert module != "domainclust" or name in domainclust.__all__


def test_calls_keep_their_arguments_and_new_arguments_are_optional():
    today = record.signatures()
    for name, released in FACTS[LAST]["signatures"].items():
        assert all(parameter in today[name] for parameter in released), name
        positional = [parameter for parameter in released if parameter[1] == "POSITIONAL_OR_KEYWORD"]
        assert today[name][: len(positional)] == positional, name
        assert all(parameter[2] is not None for parameter in today[name] if parameter not in released), name


@pytest.mark.slow
def test_every_option_keeps_its_settings_and_their_defaults():
    today = record.configurations()
    for option, changes in FACTS[LAST]["configurations"].items():
        found = today[""] | today[option]
        promised = {key: value for key, value in changes.items() if key not in (*WITHDRAWN_SETTINGS, *NEW_DEFAULTS)}
        if option == "experiment=sparse":  # It has another estimator.
            promised = {key: value for key, value in promised.items() if not key.startswith("estimator.")}
        assert {key: found[key] for key in promised} == promised, option


@pytest.mark.slow
@last_release
def test_every_task_writes_its_files_and_columns(stored, monkeypatch):
    monkeypatch.setattr(TransformerEncoder, "encode", missing_encoder)  # Its cache lacks the names in answers.
    for name, layout in stored["layouts"].items():
        record.run(record.RUNS[name], name)
        found = record.layout(name)
        for file, columns in layout.items():
            if name in ("sweep", "tables", "gather") and file == "results.csv":  # Some moved, as CHANGELOG.md says.
                assert set(columns) - set(found[file]) <= {"settings"}
                continue
            assert found[file][: len(columns)] == columns, (name, file)


@pytest.mark.parametrize(("release", "name"), [(each, name) for each in FACTS for name in FACTS[each]["predictions"]])
def test_a_model_assigns_as_it_did(stored, name):
    record.run(f"task=predict model=models/{name} data.path=new.csv report=false", "new")
    assert_same_predictions(record.predictions("new"), stored["predictions"][name])
    loaded = DomainClusterer.load(f"models/{name}", cache_dir="cache")
    clusters = loaded.predict([row["text"] for row in csv_rows("new.csv")])
    assert clusters.tolist() == [cluster for cluster, _, _ in stored["predictions"][name]]
    (manifest,) = Path(f"models/{name}").rglob("model.json")
    assert loaded.keywords_ == json.loads(manifest.read_bytes())["model"]["fields"]["keywords"]
    if name in stored.get("names", ()):
        assert record.other_columns("new") == stored["other_columns"][name]
        assert loaded.names_ == stored["names"][name]
    else:
        assert loaded.k_ == 3


@pytest.mark.parametrize(("release", "name"), [(each, name) for each in RELEASES[1:] for name in FACTS[each]["names"]])
def test_a_model_can_be_edited_and_saved_again(stored, name):
    DomainClusterer.load(f"models/{name}", cache_dir="cache").rename(0, "First").save("again")
    record.run("task=predict model=again data.path=new.csv report=false", "new")
    assert_same_predictions(record.predictions("new"), stored["predictions"][name])
    assert DomainClusterer.load("again").names_ == ["First", *stored["names"][name][1:]]


@pytest.mark.parametrize(("release", "name"), [(each, name) for each in FACTS for name in FACTS[each]["predictions"]])
def test_a_model_can_be_updated(stored, name):
    old = DomainClusterer.load(f"models/{name}", cache_dir="cache")
    texts = [row["text"] for row in csv_rows("fitted.csv")]
    record.run(f"task=update model=models/{name} data.path=new.csv report=false", "updated")
    new = DomainClusterer.load("updated", cache_dir="cache")
    for version in (old, new):  # A student that has seen 30 rows only guesses, so the full models are compared.
        version.set_params(settings={"fast.recheck": 1})
    assert (new.predict_levels(texts) == old.predict_levels(texts))[:, old.clusters()[0]["level"]].mean() > 0.9
    settled = [each["cluster"] for each in old.clusters_ if each["named_by"] != "provisional"]
    assert [new.names_[number] for number in settled] == [old.names_[number] for number in settled]


@last_release
@pytest.mark.parametrize("name", record.MODELS)
@pytest.mark.slow
def test_a_method_fits_as_it_did(stored, name):
    cached = "encoder.precision=[auto,fastest]" if name == "best" else ""  # It fitted on what its cache held.
    record.run(f"data.path=fitted.csv k=3 report=false {record.MODELS[name]} {cached}", name)
    assert_same_predictions(
        in_order_of_appearance(record.predictions(name)), in_order_of_appearance(stored["fits"][name])
    )


@last_release
@pytest.mark.parametrize("name", FACTS[LAST]["runs"])
@pytest.mark.parametrize("replays", [False, True])
def test_a_run_opens_with_every_row_decision_and_figure(stored, name, replays):
    if replays:  # Without model/, every step is applied again from the first.
        shutil.rmtree(f"runs/{name}/model")
    found, expected = record.whole_run_facts(f"runs/{name}"), stored["runs"][name]
    found, expected = json.loads(json.dumps(found)), expected | {"trends_": without_dropped_rows(expected["trends_"])}
    if replays or name == "killed":  # No file has the last name of the one found topic, so it gets a title now.
        found = json.loads(json.dumps(found).replace(*(json.dumps(each["names_"][0]) for each in (found, expected))))
    if expected["accuracy_"]:
        assert all(row["low"] <= row["share"] <= row["high"] for row in found["shares_"] + found["groups_"])
        found, expected = (without_estimates(facts, answered_later=name == "killed") for facts in (found, expected))
    assert found == expected


def without_estimates(facts, answered_later):
    """0.5 corrects shares, groups and periods by the checks in another way, and measures the fit from before them."""

    def without(rows, *keys):
        return [{key: value for key, value in row.items() if key not in keys} for row in rows]

    kept = facts | {name: without(facts[name], "share", "low", "high") for name in ("groups_", "trends_")}
    kept["shares_"] = sorted(without(facts["shares_"], "share", "low", "high"), key=lambda row: row["cluster"])
    if answered_later:
        kept["accuracy_"] = facts["accuracy_"] | {"topics": without(facts["accuracy_"]["topics"], "guessed")}
    return kept


def without_dropped_rows(trends):
    """0.4 counted dropped rows in a period's base, unlike in any other share."""
    kept = {row["period"]: round(row["rows"] / row["share"]) for row in trends or () if row["share"]}
    for row in (row for row in trends or () if row["cluster"] == -1 and row["rows"]):
        kept[row["period"]] -= row["rows"]
    return trends and [
        row | {"share": pytest.approx(row["rows"] / kept[row["period"]], abs=1e-4)}
        for row in trends
        if row["cluster"] != -1
    ]


@last_release
@pytest.mark.parametrize("name", FACTS[LAST]["runs"])
def test_a_run_is_written_again_with_its_decisions_as_they_were(stored, name):
    record.run(f"task=edit run=runs/{name} report=false", "again")
    before, after = (json_lines(f"{folder}/decisions.jsonl") for folder in (f"runs/{name}", "again"))
    steps = [line for line in before if line["step"] is not None]
    assert after[: len(steps)] == steps
    assert DomainClusterer.open("again", cache_dir="cache").levels_.tolist() == stored["runs"][name]["levels_"]


@pytest.mark.parametrize(
    ("release", "folder"),
    [("cbe8b12", "runs/best"), *(("f2137b7", name) for name in ("runs/steered", "models/moved", "models/updated"))],
)
def test_a_folder_without_a_saved_run_opens_with_every_row_and_takes_decisions(stored, folder):
    clusters = [row["cluster"] for row in json_lines(f"{folder}/assignments.jsonl")]
    Path("rename.yaml").write_text("rename: {0: First}\n")
    record.run(f"task=edit run={folder} edit.file=rename.yaml report=false", "next")
    assert [row["cluster"] for row in json_lines("next/assignments.jsonl")] == clusters
    assert DomainClusterer.open("next", cache_dir="cache").undo().labels_.tolist() == clusters
    record.run(f"task=predict run={folder} data.path=new.csv", "new")
    assert len(json_lines("new/assignments.jsonl")) == len(csv_rows("new.csv"))


@pytest.mark.parametrize(("release", "folder"), [("cbe8b12", "runs/best"), ("f2137b7", "runs/steered")])
def test_a_config_repeats_with_the_settings_that_it_had(stored, folder, monkeypatch):
    monkeypatch.setattr(TransformerEncoder, "encode", missing_encoder)  # Its cache lacks the names in answers.
    record.run(f"{folder}/config.yaml", "again")
    found, expected = (in_order_of_appearance(record.predictions(each)) for each in ("again", folder))
    if "steered" in folder:  # A row with a keyword is now certain.
        assert [row[0] for row in found] == [row[0] for row in expected]
    else:
        assert_same_predictions(found, expected)


@pytest.mark.parametrize("task", [{"task": "tables"}, {"task": "predict", "model": "model"}])
def test_a_config_of_the_first_release_names_no_encoder_that_the_user_did_not(task, tmp_path):
    saved = yaml.safe_load((HERE / "cbe8b12/runs/best/config.yaml").read_text(encoding="utf-8"))
    saved["encoder"] = {key: value for key, value in read_option("encoder", "bert_base").items() if key != "pooling"}
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(saved | task))
    assert not [each for each in expand_saved_config([str(tmp_path / "config.yaml")]) if "encoder" in each]


def test_a_config_and_a_model_of_the_first_release_split_words_as_it_did():
    saved = yaml.safe_load((HERE / "cbe8b12/runs/best/config.yaml").read_text(encoding="utf-8"))
    saved["encoder"] = read_option("encoder", "word2vec")
    assert not build(upgraded_config(saved)["encoder"]).whole_words
    assert build(upgraded_config(saved | {"assignments": "jsonl"})["encoder"]).whole_words
    model = json.loads((HERE / "cbe8b12/models/paper/model.json").read_bytes())["model"]
    model["fields"]["encoder"] = {"type": "word2vec", "fields": {"name": "word2vec-google-news-300", "path": None}}
    with np.load(HERE / "cbe8b12/models/paper/arrays.npz") as arrays:
        assert not upgraded_model(model, dict(arrays), format_version=1).encoder.whole_words


@pytest.mark.parametrize("release", RELEASES[1:])
def test_a_sites_file_is_read_as_it_was_and_gathers_with_a_new_one(stored):
    np.testing.assert_allclose(record.site_values("sites"), stored["sites"], atol=1e-3)
    record.run(record.SITES["north"], "north")
    assert Path("north/message.dcm").read_bytes() == Path("sites/north.dcm").read_bytes()
    record.run(record.DERIVED_MODELS["gathered"], "gathered")
    assert [row["sentences"] for row in csv_rows("gathered/sites.csv")] == ["36", "9"]


@each_release
def test_a_message_is_read_and_written_as_it_was(release):
    delivery = record.message(Channel(RandomKnots(bits=4, width=12, seed=7, knots=6), Quantiser(4)))
    released = (HERE / release / "message.bin").read_bytes()
    assert delivery.inbox.messages[0] == released
    received = replace(delivery, inbox=replace(delivery.inbox, messages=Spool([released])))
    np.testing.assert_array_equal(next(iter(received)).values, FACTS[release]["message"])


def test_a_language_models_cached_replies_are_still_found():
    """They are keyed by the prompt, so a user would pay again for each if one word of it changed."""
    question = Codebook({"Law": "Courts"}, [("A judge", ["Law"])], several=False, allows_none=True).messages("A text")
    assert digest(question) == "4c62469b6d03f88a"
    assert digest(Subject(["law"], ["A judge"], []).messages()) == "d18a3885f6ec45b6"
