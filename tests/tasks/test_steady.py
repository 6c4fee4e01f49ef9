"""The same texts give the same topics: in any order, on any number of threads, and whatever the cache holds."""

import numpy as np
import pytest
from helpers import FOREIGN, TOPICS
from hypothesis import given
from hypothesis import strategies as st
from threadpoolctl import threadpool_limits

from domainclust import DomainClusterer
from domainclust.arithmetic.sampling import hashes_of, in_steady_order, steady_order
from domainclust.encoders.cache import encode_cached
from domainclust.encoders.transformer import TransformerEncoder
from domainclust.storage import spool

RANDOM = np.random.default_rng(0)
WORDS = [*FOREIGN, *(word for words in TOPICS.values() for word in words)]
# Words from everywhere give weak structure, in which the least change would show.
TEXTS = [" ".join(RANDOM.choice(WORDS, 4)) for _ in range(900)] + ["oven tide"] * 30
MINILM = "sentence-transformers/all-MiniLM-L6-v2"


@pytest.mark.parametrize("settings", [{}, {"fast.sample": 100, "fast.recheck": 0}], ids=["standard", "student"])
def test_order_threads_and_shards_change_no_row_and_no_name(word_vectors, tmp_path, settings):
    def topics(order, threads, **more):
        own = settings | more | {"encoder.path": word_vectors, "report": False}
        with threadpool_limits(threads):
            fitted = DomainClusterer(9, encoder="word2vec", settings=own, cache_dir=tmp_path).fit(
                [TEXTS[n] for n in order]
            )
        return fitted.labels_[np.argsort(order)].tolist(), fitted.names_, fitted.keywords_

    first = topics(np.arange(len(TEXTS)), 1)
    assert len(first[1]) > 3 and first == topics(RANDOM.permutation(len(TEXTS)), 2, block_rows=70)


@given(st.lists(st.sampled_from("abcdef"), min_size=1), st.randoms())
def test_the_steady_order_depends_on_the_texts_alone(texts, random):
    assert in_steady_order(texts) == in_steady_order(random.sample(texts, len(texts)))
    assert sorted(in_steady_order(texts)) == sorted(texts)


def test_the_first_rows_of_the_steady_order_are_a_fair_sample_of_copies():
    hashes = hashes_of(["N/A"] * 3000 + list(map(str, range(7000))))
    samples = [steady_order(hashes, seed)[:1000] for seed in (0, 1)]
    assert [np.mean(rows < 3000) for rows in samples] == pytest.approx([0.3, 0.3], abs=0.05)
    assert len(np.intersect1d(*samples)) < 200


@pytest.mark.parametrize("most_bytes", [0, 2**20])
def test_moved_rows_equal_indexing_in_memory_and_in_a_file(monkeypatch, most_bytes):
    monkeypatch.setattr(spool, "_MOST_BYTES_UNMAPPED", most_bytes)
    rows, places = RANDOM.normal(size=(50, 2, 3)), RANDOM.permutation(50)
    moved = spool.RowBlocks(np.array_split(rows, 4)).moved_to(places)
    assert np.array_equal(np.concatenate(list(moved))[places], rows) and moved.sizes == [13, 13, 12, 12]


@pytest.mark.slow
def test_a_vector_depends_neither_on_its_batch_nor_on_what_the_cache_holds(tmp_path):
    texts = [" ".join(TEXTS[: 1 + number % 9])[number:] for number in range(20)] + TEXTS[:150]
    encoder = TransformerEncoder(MINILM, precision="fastest", layers=(1, 6))
    together = encode_cached(encoder, texts, None).vectors
    encode_cached(TransformerEncoder(MINILM, layers=(1, 6)), texts[::2], tmp_path)
    for text in texts[::7]:
        encode_cached(encoder, [text], tmp_path)
    assert np.array_equal(encode_cached(encoder, texts[::-1], tmp_path).vectors[::-1], together)
