import os
import socket
import subprocess
import sys

import numpy as np
import pytest

from domainclust import DomainclustError
from domainclust.encoders.base import AVERAGED, EMPTY, TRUNCATED
from domainclust.encoders.cache import encode_cached
from domainclust.encoders.recipe import Recipe
from domainclust.encoders.transformer import TransformerEncoder

pytestmark = pytest.mark.slow
WORDS = ["<s>", "<pad>", "</s>", "<unk>", *"abcdefgh"]
TEXTS = ["a", "b c d e f g h a b c d", "h g", "c c c", "d e", "a b c d e f"]
SMALL = {"hidden_size": 32, "num_hidden_layers": 2, "num_attention_heads": 4, "intermediate_size": 48}
# Family: its settings, and the tokens that really fit.
FAMILIES = {
    "bert": (SMALL | {"max_position_embeddings": 20}, 20),
    "roberta": (SMALL | {"max_position_embeddings": 22}, 20),
    "mpnet": (SMALL | {"max_position_embeddings": 22}, 20),
    "distilbert": ({"dim": 32, "n_layers": 2, "n_heads": 4, "hidden_dim": 48, "max_position_embeddings": 20}, 20),
    "gpt2": ({"n_embd": 32, "n_layer": 2, "n_head": 4, "n_positions": 20}, 20),
    "xlnet": ({"d_model": 32, "n_layer": 2, "n_head": 4, "d_inner": 48}, 512),
}


@pytest.fixture(scope="module")
def tiny(tmp_path_factory):
    """Randomly initialised models of the real classes."""
    import tokenizers
    import torch
    import transformers

    folders = {}
    for family, (settings, _) in FAMILIES.items():
        core = tokenizers.Tokenizer(tokenizers.models.WordLevel({word: n for n, word in enumerate(WORDS)}, "<unk>"))
        core.pre_tokenizer = tokenizers.pre_tokenizers.WhitespaceSplit()
        special = {}
        if family != "gpt2":
            core.post_processor = tokenizers.processors.TemplateProcessing(
                "<s> $A </s>", None, [("<s>", 0), ("</s>", 2)]
            )
            special = {"pad_token": "<pad>", "padding_side": "left" if family == "xlnet" else "right"}
        folders[family] = str(tmp_path_factory.mktemp(family))
        transformers.PreTrainedTokenizerFast(tokenizer_object=core, **special).save_pretrained(folders[family])
        torch.manual_seed(0)
        config = transformers.AutoConfig.for_model(family, vocab_size=len(WORDS), initializer_range=0.3, **settings)
        transformers.AutoModel.from_config(config).save_pretrained(folders[family])
    return folders


def one_at_a_time(name, texts, limit=512):
    import torch
    import transformers

    tokenizer, model = (
        transformers.AutoTokenizer.from_pretrained(name),
        transformers.AutoModel.from_pretrained(name).eval(),
    )
    with torch.no_grad():
        ids = (tokenizer(text, return_tensors="pt", truncation=True, max_length=limit)["input_ids"] for text in texts)
        return np.array([model(input_ids=each).last_hidden_state[0].mean(0).numpy() for each in ids])


def least_cosine(left, right):
    return ((left * right).sum(1) / np.linalg.norm(left, axis=1) / np.linalg.norm(right, axis=1)).min()


@pytest.mark.parametrize("route", ["onednn", "plain", "padded"])
@pytest.mark.parametrize("family", FAMILIES)
def test_a_batch_equals_sentences_encoded_alone(tiny, family, route, monkeypatch):
    import torch

    from domainclust.encoders.torch_backend import linear, runner

    if route == "onednn" and not torch.backends.mkldnn.is_available():
        pytest.skip("this build of torch has no oneDNN")
    detect = linear.onednn_is_faster  # oneDNN runs fp32 on any x86 processor, and bf16 only on some.
    monkeypatch.setattr(
        linear, "onednn_is_faster", lambda dtype: route == "onednn" and (dtype == torch.float32 or detect(dtype))
    )
    if route == "padded":
        monkeypatch.setattr(runner, "read_architecture", lambda *_: None)
    expected = one_at_a_time(tiny[family], TEXTS)
    exact = runner.Runner(
        Recipe(tiny[family]), TransformerEncoder(tiny[family], precision="fp32", device="cpu")
    ).encode(TEXTS)
    np.testing.assert_allclose(exact.vectors, expected, atol=1e-4)
    quick = runner.Runner(
        Recipe(tiny[family]), TransformerEncoder(tiny[family], precision="bf16", device="cpu")
    ).encode(TEXTS)
    assert least_cosine(quick.vectors, expected) > 0.995


@pytest.mark.parametrize("family", FAMILIES)
def test_a_long_sentence_is_cut_at_the_real_limit_and_flagged(tiny, family):
    texts = ["a b c " * 1700, "a b"]
    encoded = TransformerEncoder(tiny[family], precision="fp32").encode(texts)
    assert encoded.flags.tolist() == [TRUNCATED, 0]
    np.testing.assert_allclose(encoded.vectors, one_at_a_time(tiny[family], texts, FAMILIES[family][1]), atol=1e-4)


def test_a_long_text_is_the_mean_of_its_pieces_and_short_ones_share_the_cache(tiny, tmp_path):
    cut, averaged = (TransformerEncoder(tiny["bert"], precision="fp32", long=long) for long in ("cut", "average"))
    pieces = ["a b c " * 5, "d e f " * 5]
    texts = ["".join(pieces), "a b", "g " * 200]
    encode_cached(cut, texts, tmp_path)
    encoded = encode_cached(averaged, texts, tmp_path)
    assert encoded.flags.tolist() == [AVERAGED, 0, AVERAGED | TRUNCATED]
    np.testing.assert_allclose(encoded.vectors[0], one_at_a_time(tiny["bert"], pieces).mean(axis=0), atol=1e-4)
    assert sum(len(np.load(piece)) for piece in tmp_path.rglob("*.npy")) == 3 + 2
    assert encode_cached(cut, texts, tmp_path).flags.tolist() == [TRUNCATED, 0, TRUNCATED]


def test_an_empty_string_for_gpt2(tiny):
    encoded = TransformerEncoder(tiny["gpt2"]).encode(["", "a"])
    assert encoded.flags.tolist() == [EMPTY, 0]
    assert np.isfinite(encoded.vectors).all()


def test_a_real_pretrained_model():
    name = "sentence-transformers/all-MiniLM-L6-v2"
    texts = ["The court dismissed the appeal.", "The judge rejected the claim.", "Take two tablets a day with water."]
    vectors = TransformerEncoder(name).encode(texts).vectors
    assert least_cosine(vectors, one_at_a_time(name, texts)) > 0.995
    assert least_cosine(vectors[:1], vectors[1:2]) > least_cosine(vectors[:1], vectors[2:]) + 0.2


def test_the_fingerprint_follows_every_setting_that_changes_vectors(tiny):
    variants = [{}, {"precision": "fp32"}, {"max_tokens": 8}, {"revision": "v2"}]
    assert len({TransformerEncoder("org/model", **settings).fingerprint() for settings in variants}) == 4
    assert (
        TransformerEncoder("org/model", batch_tokens=9).fingerprint() == TransformerEncoder("org/model").fingerprint()
    )


def test_a_folder_without_a_model_is_refused(tmp_path):
    with pytest.raises(DomainclustError, match="Cannot load the model.*encoder.name"):
        TransformerEncoder(str(tmp_path)).encode(["a"])


def test_no_network_is_one_short_message(tmp_path):
    impatient = "import time; time.sleep = lambda _: None; from domainclust.cli.main import main; exit(main())"
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        hub = {"HF_ENDPOINT": f"http://127.0.0.1:{closed.getsockname()[1]}", "HF_HUB_CACHE": str(tmp_path)}
        command = [sys.executable, "-c", impatient, f"cache_dir={tmp_path}", f"output_dir={tmp_path}/run"]
        done = subprocess.run(command, env=os.environ | hub, capture_output=True, text=True)
    assert done.returncode == 1
    assert "Retrying" not in done.stderr
    assert "Check the name and the network" in done.stderr.splitlines()[-1]
