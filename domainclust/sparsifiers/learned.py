"""Learns a basis in which the vectors can be sent within a budget of bytes.

Nodes send their column moments, and a random sample of rows sends one sign for each coordinate. The leading
eigenvectors of the signs go back to the nodes, and every row then sends its few coordinates in that basis.
"""

import math
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Self

import numpy as np

from domainclust.arithmetic.eigen import eigenpairs, require_modest_width
from domainclust.arithmetic.sampling import sample_rows
from domainclust.arithmetic.standardiser import Standardiser
from domainclust.errors import DomainclustError
from domainclust.messages.calibration import BYTES_PER_COLUMN, ask_column_sums
from domainclust.messages.format import HEADER_BYTES
from domainclust.messages.nodes import Nodes
from domainclust.sparsifiers.base import Sparsifier
from domainclust.storage.state import storable

_ROUNDS = 4  # Column moments, signs, the quantiser's moments, values.
_SIGN_SHARE = 0.5  # Tuned: the most of the budget that learning the basis may take.
_SIGN_ROWS = (128, 4000)  # Fewer give no usable basis; more do not improve it.
_DIRECTIONS = (4, 256)


@storable("learned")
@dataclass(frozen=True)
class LearnedBasis(Sparsifier):
    """This sparsifier sends each row's coordinates in a learned basis.

    All rounds together cost at most ``budget_bytes`` a row.
    """

    name = "learned"
    keeps_coordinates = False

    bits: int = 4
    budget_bytes: float = 100
    standardiser: Standardiser | None = None  # Set by prepare, as is the (d, directions) basis.
    basis: np.ndarray | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_budget(self.budget_bytes)

    @property
    def outgoing_width(self) -> int:
        assert self.basis is not None, "prepare comes first"
        return self.basis.shape[1]

    def outgoing(self, vectors: np.ndarray) -> np.ndarray:
        assert self.standardiser is not None, "prepare comes first"
        return self.standardiser.transform(vectors) @ self.basis

    def prepare(self, nodes: Nodes) -> Self:
        require_modest_width(nodes.width)
        sign_rows, directions = self.spend(nodes.rows, len(nodes.blocks), nodes.width)
        standardiser = Standardiser.from_sums(ask_column_sums(nodes), nodes.widths)
        chosen = sample_rows(nodes.rows, sign_rows, nodes.seed)
        products = np.zeros((nodes.width, nodes.width))
        for _, packed in nodes.ask_numbers("signs", partial(_signs, standardiser.mean, chosen), "u1"):
            bits = np.unpackbits(packed.reshape(-1, -(-nodes.width // 8)), axis=1, count=nodes.width)
            signs = (2.0 * bits - 1) * standardiser.alive
            products += signs.T @ signs
        _, basis = eigenpairs(products, directions)
        return replace(super().prepare(nodes), standardiser=standardiser, basis=basis)

    def spend(self, rows: int, shards: int, width: int) -> tuple[int, int]:
        """Returns how many rows send signs, and how many directions are kept, within the budget.

        Args:
            rows: The number of rows of all nodes together.
            shards: The number of nodes, each of which pays for its own headers and moments.
            width: The length d of a vector.
        """
        fixed = shards * (_ROUNDS * HEADER_BYTES + BYTES_PER_COLUMN * width + 1)  # 1 for a last, part-filled byte.
        per_sign_row = -(-width // 8)
        per_direction = rows * self.bits / 8 + shards * BYTES_PER_COLUMN
        fewest_rows, fewest_directions = min(rows, _SIGN_ROWS[0]), min(width, _DIRECTIONS[0])
        free = self.budget_bytes * rows - fixed
        spare = free - fewest_rows * per_sign_row - fewest_directions * per_direction
        if spare < 0:
            least = math.ceil(self.budget_bytes - spare / rows)
            raise DomainclustError(
                f"budget_bytes={self.budget_bytes:g} cannot work for {rows} vectors of {width} numbers: "
                f"calibration would leave nothing. The least that can is budget_bytes={least}."
            )
        for_signs = min(_SIGN_SHARE * free, free - fewest_directions * per_direction)
        sign_rows = max(fewest_rows, min(rows, _SIGN_ROWS[1], int(for_signs / per_sign_row)))
        return sign_rows, min(width, _DIRECTIONS[1], int((free - sign_rows * per_sign_row) / per_direction))


def require_budget(budget: object) -> None:
    """Raises DomainclustError unless the budget is a finite number above 0."""
    if isinstance(budget, bool) or not isinstance(budget, Real) or not 0 < float(budget) < math.inf:
        raise DomainclustError(f"budget_bytes must be a number of bytes above 0, such as 50, not {budget!r}.")


def _signs(mean: np.ndarray, chosen: np.ndarray, vectors: np.ndarray, start: int) -> np.ndarray:
    """Returns, for a node's rows among ``chosen``, packed bits that say which coordinates lie above the mean."""
    own = chosen[(chosen >= start) & (chosen < start + len(vectors))] - start
    return np.packbits(vectors[own] > mean, axis=1)
