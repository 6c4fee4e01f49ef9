from dataclasses import replace

import numpy as np
import pytest
from tiny_models import TEXTS, least_cosine

from domainclust import DomainclustError
from domainclust.corpus.finding.sources import SAMPLE_FOLDER
from domainclust.encoders.cache import encode_cached, uncached
from domainclust.encoders.transformer import TransformerEncoder

pytestmark = pytest.mark.slow
MINILM = "sentence-transformers/all-MiniLM-L6-v2"


@pytest.fixture(autouse=True)
def kernels():
    from domainclust.encoders.torch_backend.int8 import has_int8_kernels

    if not has_int8_kernels():
        pytest.skip("this processor or build of torch has no int8 kernels")


@pytest.mark.parametrize("family", ["bert", "roberta", "mpnet", "distilbert", "gpt2"])
def test_int8_is_near_fp32_whatever_the_batch(tiny, family):
    exact, rough = (TransformerEncoder(tiny[family], precision=each, device="cpu") for each in ("fp32", "int8"))
    found, expected = rough.encode(TEXTS).vectors, exact.encode(TEXTS).vectors
    assert least_cosine(found, expected) > 0.995 and not np.array_equal(found, expected)
    np.testing.assert_allclose(rough.encode(TEXTS[1:2]).vectors, found[1:2], atol=1e-3)


def test_a_real_model_in_int8():
    texts = (SAMPLE_FOLDER / "medical/dev.en").read_text(encoding="utf-8").splitlines()
    found, expected = (
        TransformerEncoder(MINILM, precision=each, device="cpu").encode(texts) for each in ("int8", "fp32")
    )
    assert least_cosine(found.vectors, expected.vectors) > 0.995


def test_int8_is_refused_where_it_would_not_run(tiny):
    with pytest.raises(DomainclustError, match="does not cover"):
        TransformerEncoder(tiny["xlnet"], precision="int8", device="cpu").encode(TEXTS)


def test_fastest_keeps_to_checked_models_and_shares_no_vectors_with_auto(tiny, tmp_path):
    assert TransformerEncoder(tiny["bert"], precision="fastest").precision == "auto"
    fastest = TransformerEncoder(MINILM, precision="fastest")
    exact = replace(fastest, precision="auto")
    encode_cached(exact, ["one"], tmp_path)
    encode_cached(fastest, ["two"], tmp_path)
    assert uncached(exact, ["one", "two"], tmp_path) == ["two"]
    assert uncached(fastest, ["one", "two"], tmp_path) == ["one"]
    assert uncached(replace(fastest, earlier_rules=True), ["one", "two"], tmp_path) == ["two"]
    encode_cached(replace(fastest, earlier_rules=True), ["three"], tmp_path)
    assert uncached(fastest, ["three"], tmp_path) == ["three"] and uncached(exact, ["three"], tmp_path) == []
