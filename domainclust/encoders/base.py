"""What an encoder is."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

TRUNCATED = 1
EMPTY = 2
AVERAGED = 4
MOST_PIECES = 8  # Limit: of a long text, for encoder.long=average.


@dataclass(frozen=True)
class Encoded:
    vectors: np.ndarray  # (rows, d) float32
    flags: np.ndarray  # (rows,) uint8: any of TRUNCATED, EMPTY and AVERAGED, or 0

    def split(self, views: int) -> list["Encoded"]:
        return [Encoded(vectors, self.flags) for vectors in np.split(self.vectors, views, axis=1)]


class Encoder(Protocol):
    def encode(self, texts: list[str]) -> Encoded: ...

    def fingerprint(self) -> str:
        """Changes whenever the vectors would. It must not load the model."""
        ...


def views_of(encoder: Encoder) -> tuple[Encoder, ...]:
    """An encoder may give several vectors of one width side by side. Each is cached and weighed by itself."""
    return tuple(getattr(encoder, "views", lambda: (encoder,))())


def join(parts: list[Encoded]) -> Encoded:
    if len(parts) == 1:
        return parts[0]
    return Encoded(np.hstack([part.vectors for part in parts]), np.bitwise_or.reduce([part.flags for part in parts]))
