"""A sparsifier and a quantiser together: vectors in, bytes across, a received block out."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from domainclust.messages.calibration import ask_column_sums
from domainclust.messages.format import MessageError
from domainclust.messages.nodes import Inbox, Nodes
from domainclust.messages.quantiser import Quantiser
from domainclust.messages.received import Received
from domainclust.sparsifiers.base import Sparsifier
from domainclust.storage.state import storable


@storable("channel")
@dataclass(frozen=True)
class Channel:
    sparsifier: Sparsifier
    quantiser: Quantiser

    @classmethod
    def agree(cls, sparsifier: Sparsifier, nodes: Nodes) -> "Channel":
        """Run whatever calibration rounds the settings need."""
        sparsifier = sparsifier.prepare(nodes)
        if sparsifier.bits == 32:
            return cls(sparsifier, Quantiser())
        sums = ask_column_sums(nodes, sparsifier.outgoing, sparsifier.mask)
        return cls(sparsifier, Quantiser(sparsifier.bits, sums.mean, sums.deviation))

    def collect(self, nodes: Nodes) -> "Delivery":
        return Delivery(self, nodes.ask(f"values {self.sparsifier.describe()}", self.pack))

    def pack(self, vectors: np.ndarray, start: int) -> bytes:
        mask = self.sparsifier.mask(range(start, start + len(vectors)))
        return self.quantiser.pack(self.sparsifier.outgoing(vectors), mask)

    def unpack(self, payload: bytes, rows: range) -> Received:
        mask, shape = self.sparsifier.mask(rows), (len(rows), self.sparsifier.outgoing_width)
        expected = self.quantiser.payload_bytes(shape[0] * shape[1] if mask is None else int(mask.sum()))
        name = f"The message for rows {rows.start}-{rows.stop - 1}"
        if len(payload) != expected:
            raise MessageError(f"{name} has {len(payload)} bytes of values, not {expected}. Check its node's settings.")
        with np.errstate(invalid="ignore"):
            values = self.quantiser.unpack(payload, shape, mask)
        if not np.isfinite(values).all():
            raise MessageError(f"{name} holds NaN or infinity. Check its node's vectors.")
        return Received(self.sparsifier.restore(values), mask)


@dataclass(frozen=True)
class Delivery:
    """All that the clustering side is handed: the messages, decoded block by block."""

    channel: Channel
    inbox: Inbox

    def __iter__(self) -> Iterator[Received]:
        return (self.channel.unpack(payload, rows) for rows, payload in self.inbox)
