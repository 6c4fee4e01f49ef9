from dataclasses import replace

import numpy as np
import pytest
from helpers import blobs, nodes_of
from hypothesis import given
from hypothesis import strategies as st

from domainclust.messages.format import HEADER_BYTES, MessageError, Round
from domainclust.sparsifiers.channel import Channel
from domainclust.sparsifiers.random import RandomKnots
from domainclust.sparsifiers.whole import Whole

ROUND, ROWS = Round("encoder", 7, "values"), range(10, 14)
MESSAGE = ROUND.frame(ROWS, b"payload")


def test_format_1_stays_readable():
    assert (
        ROUND.unframe(
            bytes.fromhex(
                "44434d019ff94c3eb0c1d3500700000000000000e64ca73a0a0000000000000004000000070000008f577e767061796c6f6164"
            ),
            ROWS,
        )
        == b"payload"
    )


@pytest.mark.parametrize(
    ("message", "reason"),
    [
        (MESSAGE[:-1], "cut off: 6 of 7"),
        (MESSAGE[:9], "cut off inside"),
        (MESSAGE[:-1] + b"?", "damaged"),
        (MESSAGE + b"?", "damaged"),
        (b"GIF89" + MESSAGE, "not a domainclust message"),
        (MESSAGE[:3] + b"\2" + MESSAGE[4:], "format version 2"),
        (replace(ROUND, encoder="other").frame(ROWS, b""), "another encoder"),
        (replace(ROUND, seed=8).frame(ROWS, b""), "seed 8, not 7"),
        (replace(ROUND, question="signs").frame(ROWS, b""), "another round"),
        (ROUND.frame(range(4), b""), "holds rows 0-3"),
    ],
)
def test_a_bad_message_is_refused_by_name(message, reason):
    with pytest.raises(MessageError, match=f"rows 10-13 .*{reason}"):
        ROUND.unframe(message, ROWS)


def test_every_flipped_bit_and_every_cut_is_noticed():
    flipped = (int.from_bytes(MESSAGE) ^ (1 << bit) for bit in range(8 * len(MESSAGE)))
    for message in [
        *(number.to_bytes(len(MESSAGE)) for number in flipped),
        *(MESSAGE[:n] for n in range(len(MESSAGE))),
    ]:
        with pytest.raises(MessageError):
            ROUND.unframe(message, ROWS)


@given(bits=st.sampled_from([32, 16, 8, 4, 2, 1]), data=st.data())
def test_any_payload_gives_finite_values_or_a_refusal(bits, data):
    channel = Channel.agree(RandomKnots(knots=2, bits=bits), nodes_of(blobs(20, 5)[0]))
    payload = data.draw(st.binary(max_size=40) | st.binary(min_size=bits, max_size=bits))
    try:
        assert np.isfinite(channel.unpack(payload, ROWS).values).all()
        assert len(payload) == bits
    except MessageError as error:
        assert "rows 10-13" in str(error)


@pytest.mark.parametrize(("bits", "error"), [(32, 0), (16, 1e-3), (8, 0.015), (4, 0.115), (2, 0.36), (1, 0.62)])
def test_quantisers_reach_their_error_far_from_the_origin(bits, error):
    x = (1e4 + np.random.default_rng(0).normal(size=(2000, 8))).astype("f4")
    nodes = nodes_of(x)
    (block,) = Channel.agree(Whole(bits=bits), nodes).collect(nodes)
    assert np.sqrt(np.mean((block.values - x) ** 2)) <= error
    calibration = 0 if bits == 32 else HEADER_BYTES + 8 * 8
    assert nodes.bytes_sent == calibration + HEADER_BYTES + x.size * bits // 8


def test_positions_cost_nothing():
    nodes = nodes_of(blobs(100, 40)[0], block_rows=50)
    Channel.agree(RandomKnots(keep=0.1), nodes).collect(nodes)
    assert nodes.bytes_sent == 100 * 4 * 4 + 2 * HEADER_BYTES
