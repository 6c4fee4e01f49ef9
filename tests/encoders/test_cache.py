import errno
import signal

import numpy as np
import pytest
from helpers import in_new_process

from domainclust.encoders import cache, pieces
from domainclust.encoders.base import Encoded

TEXTS = [str(number) for number in range(1300)]
EXPECTED = np.array([[number, 1] for number in range(1300)], dtype="f4")


class Counting:
    def __init__(self, name="a"):
        self.name, self.seen = name, 0

    def fingerprint(self):
        return self.name

    def encode(self, texts):
        self.seen += len(texts)
        return Encoded(np.array([[float(text), 1] for text in texts], "f4"), np.zeros(len(texts), "u1"))


def encoded_afresh(folder, texts=TEXTS, name="a"):
    """How many texts a new process has to encode."""
    cache._open.cache_clear()
    encoder = Counting(name)
    np.testing.assert_array_equal(cache.encode_cached(encoder, texts, folder).vectors, EXPECTED[list(map(int, texts))])
    return encoder.seen


def test_each_text_is_encoded_once_for_each_encoder(tmp_path):
    assert encoded_afresh(tmp_path, TEXTS[:700] * 2) == 700
    assert encoded_afresh(tmp_path, TEXTS[::-1]) == 600
    assert encoded_afresh(tmp_path) == 0
    assert encoded_afresh(tmp_path, name="b") == 1300


@pytest.mark.parametrize("suffix", ["npy", "npz"])
@pytest.mark.parametrize(
    "damage", [lambda data: data[:-40], lambda data: b"", lambda data: data[:900] + b"????" + data[904:]]
)
def test_a_damaged_piece_is_encoded_again(tmp_path, suffix, damage):
    encoded_afresh(tmp_path, TEXTS[:1024])
    piece = next(tmp_path.rglob(f"*.{suffix}"))
    piece.write_bytes(damage(piece.read_bytes()))
    assert encoded_afresh(tmp_path, TEXTS[:1024]) == 512
    assert encoded_afresh(tmp_path, TEXTS[:1024]) == 0


@pytest.mark.parametrize("stop", ["SIGKILL", "SIGINT"])
@pytest.mark.slow
def test_a_stopped_run_resumes(tmp_path, stop):
    code = f"""
import os, pathlib, runpy, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.path.insert(0, str(pathlib.Path({__file__!r}).parent.parent))
tests, move, calls = runpy.run_path({__file__!r}), os.replace, iter(range(99))
os.replace = lambda *paths: os.kill(os.getpid(), signal.{stop}) if next(calls) == 3 else move(*paths)
tests["encoded_afresh"](pathlib.Path(sys.argv[1]))
"""
    assert in_new_process(code, tmp_path).returncode == -getattr(signal, stop)
    assert encoded_afresh(tmp_path) == 1300 - 512


def test_a_full_disk_leaves_nothing_half_written(tmp_path, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr("numpy.save", full)
        encoded_afresh(tmp_path)
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]
    assert encoded_afresh(tmp_path) == 1300


def test_two_runs_share_a_cache(tmp_path):
    first, second = cache.VectorCache(tmp_path), cache.VectorCache(tmp_path)
    keys = np.array([b"a", b"b", b"c"], dtype="S16")
    assert first.read(keys) == second.read(keys) == []
    first.write(keys[:2], Counting().encode(["0", "1"]))
    second.write(keys[1:], Counting().encode(["1", "2"]))
    for reader in (first, second):
        found = {
            row: vector[0] for rows, piece in reader.read(keys) for row, vector in zip(rows, piece.vectors, strict=True)
        }
        assert found == {0: 0, 1: 1, 2: 2}


@pytest.fixture
def full_cache(tmp_path, monkeypatch):
    """130 pieces, of which most are in the index."""
    monkeypatch.setattr(cache, "PIECE_ROWS", 10)
    for stop in (400, 800, 1200, 1300):
        encoded_afresh(tmp_path, TEXTS[:stop])
    return tmp_path / "vectors" / "a"


def test_a_full_cache_opens_only_the_pieces_that_it_needs(full_cache, tmp_path, monkeypatch):
    opened, read = [], pieces._read_entries
    monkeypatch.setattr(pieces, "_read_entries", lambda path: opened.append(path) or read(path))
    assert encoded_afresh(tmp_path, ["7", "555"]) == 0 and len(opened) == 2
    assert encoded_afresh(tmp_path, ["1299"]) == 0 and len(opened) == 2 + 10


@pytest.mark.parametrize("seed", range(6))
def test_a_damaged_index_or_a_deleted_piece_never_gives_a_wrong_vector(full_cache, tmp_path, seed):
    index, random = full_cache / pieces.INDEX_FILE, np.random.default_rng(seed)
    data = np.frombuffer(index.read_bytes(), "u1").copy()
    data[random.integers(len(data), size=10 * seed)] ^= 1
    index.write_bytes(data[: 100 if seed == 5 else None].tobytes())
    sorted(full_cache.glob("*.npz"))[0].unlink()
    assert 10 <= encoded_afresh(tmp_path) < 200
    assert encoded_afresh(tmp_path) == 0
