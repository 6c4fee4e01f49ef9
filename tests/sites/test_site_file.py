import json
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import blobs
from hypothesis import given
from hypothesis import strategies as st

from domainclust.errors import DomainclustError
from domainclust.messages.format import HEADER_BYTES, MessageError, Round
from domainclust.sites.gathering import MOST_FITTED_ROWS, rows_to_fit
from domainclust.sites.header import MOST_FILE_BYTES, Header
from domainclust.sites.packing import BITS_TO_CHOOSE_FROM, pack_site
from domainclust.sites.site_file import SiteFile, frame_all
from domainclust.sparsifiers.bspline import SplineKnots
from domainclust.sparsifiers.fixed import FixedKnots
from domainclust.sparsifiers.random import RandomKnots
from domainclust.sparsifiers.whole import Whole

WIDTH = 24
KNOTS = RandomKnots(), RandomKnots(exact=False), FixedKnots(), SplineKnots()
SPARSIFIERS = [Whole(width=WIDTH), *(each.sized(WIDTH, 7) for each in KNOTS)]
BERT = {"kind": "transformer", "name": "google-bert/bert-base-uncased", "revision": None, "max_tokens": None}
BERT |= {"long": "cut", "pooling": "mean", "prompt": None}
VECTORS = blobs(1100, WIDTH)[0]


def header_for(rows, sparsifier=SPARSIFIERS[0]):
    return Header([BERT], "auto", (WIDTH,), 0.0, "0" * 16, rows, rows, sparsifier, 0)


def packed(rows=40, sparsifier=SPARSIFIERS[0], bits=2):
    return pack_site(header_for(rows, sparsifier), VECTORS[:rows], None, [bits])[1]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("site") / "north.dcm"

    def all_rows(message):
        path.write_bytes(message)
        site = SiteFile.open(path, path.name)
        return np.concatenate(list(site.first_rows(site.header.sent)))

    return all_rows


def with_opening(message, opening):
    """As a careless writer would make it: every checksum is right, whatever the header says."""
    length = int.from_bytes(message[36:40], "little")
    seed, rest = json.loads(message[HEADER_BYTES:][:length])["sparsifier"]["seed"], message[HEADER_BYTES + length :]
    frames = [Round("", 0, "site").frame(range(0), opening)]
    for question in ("moments", "values"):
        rows, length = (int.from_bytes(rest[start : start + 4], "little") for start in (32, 36))
        frames.append(Round(opening.hex(), seed, question).frame(range(rows), rest[HEADER_BYTES:][:length]))
        rest = rest[HEADER_BYTES + length :]
    return b"".join(frames)


def stored_header(message):
    return json.loads(message[HEADER_BYTES:][: int.from_bytes(message[36:40], "little")])


@pytest.mark.parametrize("sparsifier", SPARSIFIERS, ids=lambda each: each.name)
@pytest.mark.parametrize(("bits", "error"), [(32, 1e-4), (8, 0.1)])
def test_what_is_read_is_what_the_sparsifier_keeps(read, sparsifier, bits, error):
    error *= sparsifier.outgoing(VECTORS).std(axis=0).max() / VECTORS.std(axis=0).max()
    kept = sparsifier.sparsify(VECTORS)
    expected = np.where(kept.sent(), kept.values, np.nan)
    np.testing.assert_allclose(read(packed(len(VECTORS), sparsifier, bits)), expected, atol=error)


@pytest.mark.parametrize(("shift", "scale"), [(0, 1), (1e4, 1), (0, 1e-9), (0, 1e6)])
def test_one_bit_is_the_side_of_the_mean(read, shift, scale):
    vectors = VECTORS[:200].astype(float) * scale + shift
    mean, deviation = vectors.mean(axis=0), vectors.std(axis=0)
    found, standard = read(pack_site(header_for(200), vectors, None, [1])[1]), (vectors - mean) / deviation
    is_clear = np.abs(standard) > 0.01
    np.testing.assert_allclose(((found - mean) / deviation)[is_clear], 0.798 * np.sign(standard)[is_clear], atol=0.01)


@given(st.integers(1, 1100), st.floats(0.1, 60), st.sampled_from(SPARSIFIERS))
def test_the_budget_is_kept_and_used(rows, budget, sparsifier):
    def pack(allowed):
        return pack_site(header_for(rows, sparsifier), VECTORS[:rows], allowed, BITS_TO_CHOOSE_FROM)

    try:
        header, message = pack(budget)
    except DomainclustError as error:
        header, message = pack(budget := int(str(error).split("budget_bytes=")[2].split(",")[0]))
    assert len(message) == header.file_bytes() <= budget * rows
    if header.sent < rows:
        assert header.sparsifier.bits == 1 and replace(header, sent=header.sent + 1).file_bytes() > budget * rows


def test_every_cut_and_every_changed_byte_is_refused_by_name(read):
    message, random = packed(), np.random.default_rng(0)
    for place in range(len(message)):
        changed = bytearray(message)
        changed[place] ^= int(random.integers(1, 256))
        for damaged in (message[:place], bytes(changed)):
            with pytest.raises(MessageError, match="^north.dcm "):
                read(damaged)
    with pytest.raises(MessageError, match="goes on past"):
        read(message + message)


def test_a_fuzzed_header_is_refused_or_gives_finite_rows(read):
    odd = [None, True, -1, 0, 1, 3, 2**31, 10**30, 0.5, float("nan"), "", "aic", "/etc", "a\0", [], [[]], {}, {"a": 1}]
    random, refused = np.random.default_rng(0), 0
    messages = [packed(sparsifier=each) for each in SPARSIFIERS]
    for trial in range(1500):
        stored = stored_header(message := messages[trial % len(messages)])
        target = [stored, stored["sparsifier"], stored["encoder"][0]][random.integers(3)]
        key = random.choice([*target, "extra"])
        target[key] = odd[random.integers(len(odd))]
        if random.random() < 0.1:
            del target[key]
        try:
            assert not np.isinf(read(with_opening(message, json.dumps(stored).encode()))).any()
        except MessageError as error:
            refused += str(error).startswith("north.dcm ")
            assert len(str(error)) < 300
    assert 1200 < refused < 1500
    for opening in (b"", b"[]", b"\xff", b"[" * 8000, b"9" * 8000):
        with pytest.raises(MessageError, match="makes no sense"):
            read(with_opening(messages[0], opening))


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"version": 2}, "Upgrade domainclust"),
        ({"widths": [10**9]}, "width"),
        ({"rows": 10**9, "sent": 10**9}, "sent"),
        ({"rows": 10**5, "sent": 10**5, "widths": [16_384]}, "north.dcm"),
        ({"encoder": [BERT | {"name": "../models/mine"}]}, "not one of a hub"),
        ({"encoder": [BERT | {"remote_code": True}]}, "other settings"),
    ],
)
def test_absurd_claims_cost_no_memory(read, change, reason):
    message = with_opening(packed(), json.dumps(stored_header(packed()) | change).encode())
    tracemalloc.start()
    with pytest.raises(MessageError, match=reason):
        read(message)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**20


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.dcm").open("wb") as file:
        file.truncate(MOST_FILE_BYTES + 1)
    with pytest.raises(MessageError, match="huge.dcm has 536,870,913 bytes"):
        SiteFile.open(tmp_path / "huge.dcm", "huge.dcm")


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e30])
def test_numbers_that_would_spoil_the_fit(read, value):
    with pytest.raises(MessageError, match="north.dcm holds"):
        read(frame_all(header_for(3), b"", np.full((3, WIDTH), value)))


def test_a_file_of_version_1_still_opens():
    site = SiteFile.open(Path(__file__).with_name("version_1.dcm"), "")
    np.testing.assert_allclose(next(site.first_rows(40)), VECTORS[:40], atol=0.1)


@pytest.mark.parametrize(
    ("sites", "expected"),
    [
        ([(8000, 4000), (2000, 2000)], [4000, 1200]),
        ([(10**7, 20_000), (10**6, 20_000), (500, 500), (50, 50)], [20_000, 3686, 200, 50]),
        ([(10**6, 20_000)] * 5, [MOST_FITTED_ROWS // 5] * 5),
    ],
)
def test_sites_count_by_their_corpora_and_small_ones_are_not_lost(sites, expected):
    files = [SiteFile("", Path(), replace(header_for(rows), sent=sent), 0, "") for rows, sent in sites]
    assert rows_to_fit(files).tolist() == expected
