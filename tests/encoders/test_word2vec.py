import numpy as np
import pytest
from gensim.models import KeyedVectors

from domainclust import DomainclustError
from domainclust.encoders.base import EMPTY
from domainclust.encoders.cache import encode_cached
from domainclust.encoders.word2vec import Word2VecEncoder


@pytest.mark.parametrize("name", ["v.bin", "v.bin.gz", "v.txt", "v.txt.gz", "v.kv", "headless.txt"])
def test_every_format_gives_the_mean_of_known_words(word_vectors, tmp_path, name):
    words, path = KeyedVectors.load_word2vec_format(word_vectors), str(tmp_path / name)
    if name == "v.kv":
        words.save(path)
    else:
        words.save_word2vec_format(path, binary=".bin" in name, write_header=name != "headless.txt")
    encoded = Word2VecEncoder(path=path).encode(["Oven, zzz and mast!", "zzz"])
    np.testing.assert_allclose(encoded.vectors, [(words["oven"] + words["mast"]) / 2, np.zeros(32)], atol=1e-6)
    assert encoded.flags.tolist() == [0, EMPTY]


def test_without_a_path_gensim_fetches_the_named_vectors(word_vectors, monkeypatch):
    words = KeyedVectors.load_word2vec_format(word_vectors)
    monkeypatch.setattr("gensim.downloader.load", {"word2vec-google-news-300": words}.get)
    np.testing.assert_array_equal(Word2VecEncoder().encode(["oven"]).vectors[0], words["oven"])


def test_another_kind_of_file_is_refused(tmp_path):
    (tmp_path / "v.bin").write_text("these are not vectors\n")
    with pytest.raises(DomainclustError, match="encoder.path"):
        Word2VecEncoder(path=str(tmp_path / "v.bin")).encode(["a"])


def test_glove_with_spaces_in_its_tokens(tmp_path):
    (path := tmp_path / "glove.txt").write_text("the 1 0\n. . . 5 5\nat name@host 7 7\n1999 0 2\n")
    assert Word2VecEncoder(path=str(path)).encode(["the 1999"]).vectors.tolist() == [[0.5, 1]]


def test_a_fasttext_model_builds_unknown_words(tmp_path):
    from gensim.models.fasttext import FastText, save_facebook_model

    model = FastText([["oven", "flour"]] * 5, vector_size=4, bucket=50, epochs=1, workers=1)
    save_facebook_model(model, path := str(tmp_path / "model.bin"))
    vectors = Word2VecEncoder(path=path).encode(["oven ovens"]).vectors
    np.testing.assert_allclose(vectors[0], model.wv[["oven", "ovens"]].mean(axis=0), atol=1e-6)


def test_words_in_any_script_but_as_before_for_a_released_model(tmp_path):
    (path := tmp_path / "words.txt").write_text("银行 1 0\nबैंक 0 1\n", encoding="utf-8")
    texts = ["我去银行取钱", "यह बैंक है"]
    found = [encode_cached(Word2VecEncoder(path=str(path), whole_words=on), texts, tmp_path) for on in (False, True)]
    assert not found[0].vectors.any() and found[1].vectors.tolist() == [[1, 0], [0, 1]]
