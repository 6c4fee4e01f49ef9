"""The only way from the nodes' vectors to the other side: as framed bytes, which are counted."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from domainclust.messages.format import Round
from domainclust.progress import progress
from domainclust.storage.spool import Spool

Answer = Callable[[np.ndarray, int], bytes]


class ShardedVectors(Protocol):
    blocks: list[range]
    rows: int
    widths: tuple[int, ...]
    fingerprint: str

    def map(self, work: Answer) -> Iterator[bytes]: ...


@dataclass(frozen=True)
class Inbox:
    """One round's messages. They can be read many times, and are decoded each time."""

    round: Round
    blocks: list[range]
    messages: Spool

    def __iter__(self) -> Iterator[tuple[range, bytes]]:
        for rows, message in zip(self.blocks, self.messages, strict=True):
            yield rows, self.round.unframe(message, rows)


class Nodes:
    def __init__(self, vectors: ShardedVectors, seed: int) -> None:
        self._vectors, self.seed = vectors, seed
        self.blocks, self.rows, self.widths = vectors.blocks, vectors.rows, vectors.widths
        self.width = sum(self.widths)
        self.bytes_sent = 0

    def ask(self, question: str, answer: Answer) -> Inbox:
        """One round: every node runs ``answer(vectors, first_row)`` and sends the result."""
        inbox = Inbox(Round(self._vectors.fingerprint, self.seed, question), self.blocks, Spool())
        replies = self._vectors.map(partial(_reply, inbox.round, answer))
        for message in progress(replies, "Sending", len(self.blocks), "shard"):
            self.bytes_sent += len(message)
            inbox.messages.append(message)
        return inbox

    def ask_numbers(
        self, question: str, answer: Callable[[np.ndarray, int], np.ndarray], dtype: str = "<f4"
    ) -> Iterator[tuple[range, np.ndarray]]:
        """A round whose payload is a flat array."""
        inbox = self.ask(question, partial(_as_bytes, answer, dtype))
        return ((rows, np.frombuffer(payload, dtype=dtype)) for rows, payload in inbox)


def _reply(agreed: Round, answer: Answer, vectors: np.ndarray, start: int) -> bytes:
    return agreed.frame(range(start, start + len(vectors)), answer(vectors, start))


def _as_bytes(answer: Callable[[np.ndarray, int], np.ndarray], dtype: str, vectors: np.ndarray, start: int) -> bytes:
    return np.asarray(answer(vectors, start), dtype=dtype).tobytes()
