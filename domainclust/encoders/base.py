"""What an encoder is."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

TRUNCATED = 1
EMPTY = 2
AVERAGED = 4


@dataclass(frozen=True)
class Encoded:
    vectors: np.ndarray  # (rows, d) float32
    flags: np.ndarray  # (rows,) uint8: any of TRUNCATED, EMPTY and AVERAGED, or 0


class Encoder(Protocol):
    def encode(self, texts: list[str]) -> Encoded: ...

    def fingerprint(self) -> str:
        """Changes whenever the vectors would. It must not load the model."""
        ...
