from dataclasses import replace

import numpy as np
import pytest
import tiny_models
from helpers import csv_rows, json_lines
from tiny_models import TEXTS

from domainclust import DomainclustError
from domainclust.encoders.cache import encode_cached, uncached
from domainclust.encoders.transformer import TransformerEncoder

pytestmark = pytest.mark.slow


@pytest.fixture
def tiny_run(cli, tiny, tmp_path):
    random = np.random.default_rng(0)
    lines = (" ".join(random.choice(list("abcd" if row % 2 else "efgh"), 10)) for row in range(200))
    (tmp_path / "a.txt").write_text("\n".join(lines))
    return lambda *arguments: cli(*arguments, "data.path=a.txt", f"encoder.name={tiny['bert']}")


@pytest.mark.parametrize("family", tiny_models.FAMILIES)
@pytest.mark.parametrize("layers", [(0, 1, 2), (1,)])
def test_views_are_the_means_of_transformers_hidden_states(tiny, family, layers):
    import transformers

    tokenizer, model = (
        each.from_pretrained(tiny[family]) for each in (transformers.AutoTokenizer, transformers.AutoModel)
    )
    found = TransformerEncoder(tiny[family], precision="fp32", device="cpu", layers=layers).encode(TEXTS).vectors
    for text, vector in zip(TEXTS, found, strict=True):
        states = model(tokenizer(text, return_tensors="pt")["input_ids"], output_hidden_states=True).hidden_states
        expected = np.concatenate([states[layer][0].mean(dim=0).detach() for layer in layers])
        np.testing.assert_allclose(vector, expected, atol=1e-4)


def test_each_layer_is_cached_by_itself(tiny, tmp_path):
    both = TransformerEncoder(tiny["bert"], layers=(2, 1))
    first = encode_cached(replace(both, layers=(1,)), TEXTS[:3], tmp_path).vectors
    assert uncached(both, TEXTS, tmp_path) == TEXTS
    whole = encode_cached(both, TEXTS, tmp_path).vectors
    assert np.array_equal(whole[:3, :32], first) and np.allclose(whole, both.encode(TEXTS).vectors, atol=1e-2)
    assert uncached(replace(both, layers=(2,)), TEXTS, tmp_path) == []


def test_a_layer_that_the_model_lacks_is_refused(tiny):
    with pytest.raises(DomainclustError, match="no layer 3.*from 0 to 2"):
        TransformerEncoder(tiny["bert"], layers=(1, 3)).encode(TEXTS)
    with pytest.raises(DomainclustError, match="at least 0"):
        TransformerEncoder(tiny["bert"], layers=(-1,))


@pytest.mark.parametrize(
    "method",
    [
        "estimator=sample sparsifier=fixed",
        "estimator=bspline",
        *(f"experiment={each}" for each in ("sparse", "frugal", "standard")),
    ],
)
def test_layers_work_with_every_sparsifier_and_are_saved(cli, tiny_run, method):
    fitted = tiny_run(*method.split(), "encoder.layers=[0,2]", "k=2").folder
    again = cli("task=predict", f"model={fitted}", "data.path=a.txt").folder
    first, second = ([row["cluster"] for row in json_lines(each / "assignments.jsonl")] for each in (fitted, again))
    assert first == second and len(set(first)) == 2


def test_layers_can_be_swept(tiny_run):
    done = tiny_run("-m", "encoder.layers=1,[0,2]", "estimator=sample", "k=2")
    assert [float(row["bytes_per_sentence"]) // 128 for row in csv_rows(done.folder / "results.csv")] == [1, 2]


def test_sites_send_layers_and_must_agree_on_them(cli, tiny_run):
    tiny_run("task=send", "encoder.layers=[1,2]", "output_dir=sites/a")
    model = cli("task=gather", "data.path=sites", "k=2").folder
    assert len(json_lines(tiny_run("task=predict", f"model={model}").folder / "assignments.jsonl")) == 200
    tiny_run("task=send", "encoder.layers=[0,2]", "output_dir=sites/b")
    assert "another encoder" in cli("task=gather", "data.path=sites", status=1).err
