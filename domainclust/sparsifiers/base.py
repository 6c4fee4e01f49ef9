"""What a sparsifier is. The defaults describe one that keeps everything."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from domainclust.errors import require_choice, require_count
from domainclust.messages.nodes import Nodes
from domainclust.messages.quantiser import BIT_DEPTHS
from domainclust.messages.received import Received


@dataclass(frozen=True)
class Sparsifier:
    name: ClassVar[str]
    uses_seed: ClassVar[bool] = False
    keeps_coordinates: ClassVar[bool] = True  # Whether received vectors lie in the encoder's own space.

    bits: int = 32
    width: int = 0  # d; set by prepare
    seed: int = 0  # Set by prepare.

    def __post_init__(self) -> None:
        require_count("sparsifier.bits", self.bits)
        require_choice("sparsifier.bits", self.bits, BIT_DEPTHS)

    def prepare(self, nodes: Nodes) -> Self:
        """A copy that is ready for these nodes. It may ask them questions, which are counted."""
        return replace(self, width=nodes.width, seed=nodes.seed)

    @property
    def outgoing_width(self) -> int:
        return self.width

    def outgoing(self, vectors: np.ndarray) -> np.ndarray:
        """(rows, outgoing_width) numbers, of which the node sends those under the mask."""
        return vectors

    def mask(self, rows: range) -> np.ndarray | None:
        """Depends on the seed and the rows' numbers alone, so positions are never sent."""
        return None

    def restore(self, values: np.ndarray) -> np.ndarray:
        """From the numbers that arrived to the paper's h."""
        return values

    def describe(self) -> str:
        return f"{self.name} {self.width} {self.outgoing_width} {self.bits}"

    def sparsify(self, vectors: np.ndarray, start: int = 0) -> Received:
        """What would be received, without rounding or bytes: for simulations and curves."""
        values, mask = self.outgoing(vectors), self.mask(range(start, start + len(vectors)))
        return Received(self.restore(values if mask is None else values * mask), mask)
