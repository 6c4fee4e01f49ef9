import json
import logging

import pytest
from helpers import csv_rows, json_lines

from domainclust.corpus.finding.sources import SAMPLE_FOLDER
from domainclust.corpus.languages import corpus_languages
from domainclust.settings.config import Config
from domainclust.settings.settings import Settings

ENGLISH, GERMAN = ((SAMPLE_FOLDER / f"law/dev.{side}").read_text("utf-8").splitlines() for side in ("en", "de"))
CHINESE = ["今天的天气很好，我们去公园散步。", "这家银行提高了贷款利率。", "球队在最后一分钟赢得了比赛。"]


def settled(texts, preset="best", **typed):
    chosen = Settings.parse(Config.of(preset, typed), texts)
    return chosen.for_languages(corpus_languages(chosen.read_corpus())).encoder


@pytest.mark.parametrize(
    ("texts", "label", "said"),
    [
        (ENGLISH, "bert_mpnet", "en 100%"),
        (GERMAN, "bert_minilm_multilingual", "de 100%"),
        (CHINESE, "bert_minilm_multilingual", "zh 100%"),
        (ENGLISH + GERMAN, "minilm_multilingual", "across the languages"),
        (["12 34", "56"], "bert_mpnet", "unclear"),
    ],
)
def test_the_encoders_fit_the_languages_and_say_so(texts, label, said, caplog):
    caplog.set_level(logging.INFO, "domainclust")
    chosen = settled(texts, **{"encoder.precision": "fp32"})
    assert chosen.label == label and said in caplog.text and chosen.spec["name"] in caplog.text
    assert (chosen.spec["long"], chosen.spec["precision"]) == ("average", "fp32")


@pytest.mark.parametrize("preset", ["standard", "fast"])
def test_the_default_takes_layers_of_one_small_encoder_but_only_the_last_in_a_mix(preset):
    found = [settled(texts, preset).build() for texts in (ENGLISH, GERMAN, ENGLISH + GERMAN)]
    assert [encoder.layers for encoder in found] == [(1, 3, 6), (3, 6, 12), ()]
    assert ["multilingual" in encoder.name for encoder in found] == [False, True, True]
    assert settled(ENGLISH, preset, **{"encoder.layers": [2]}).build().layers == (2,)
    assert settled(ENGLISH, preset, **{"encoder.revision": "v1"}).build().revision == "v1"
    assert len(settled(ENGLISH, preset, **{"encoder.partner": "org/b"}).build().parts) == 2


def test_a_named_encoder_is_kept_with_a_warning(caplog):
    assert settled(CHINESE, encoder="mpnet").label == "mpnet"
    assert "knows only English" in caplog.text


def test_clustering_by_language(cli, tmp_path):
    (tmp_path / "a.txt").write_text("\n".join(ENGLISH + GERMAN), encoding="utf-8")
    done = cli("a.txt", "encoder=language")
    clusters = [row["cluster"] for row in json_lines(done.folder / "assignments.jsonl")]
    assert csv_rows(done.folder / "results.csv")[0]["k"] == "2"
    assert set(clusters[:100]) | set(clusters[100:]) == {0, 1} and not set(clusters[:100]) & set(clusters[100:])
    described = json.loads((done.folder / "clusters.json").read_bytes())
    assert sorted(list(cluster["languages"].items()) for cluster in described) == [[("de", 1)], [("en", 1)]]
