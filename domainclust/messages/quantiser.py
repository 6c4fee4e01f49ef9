"""Packs values into a few bits each, and unpacks them."""

from dataclasses import dataclass

import numpy as np

from domainclust.storage.state import storable

BIT_DEPTHS = (32, 16, 8, 4, 2, 1)
# Step widths in standard deviations. Those up to 4 bits give a normal variable the least squared error;
# 8 bits are enough to reach out to 6 deviations, for the heavy tails of real vectors.
_STEPS = {1: 1.596, 2: 0.996, 4: 0.335, 8: 12 / 256}
_HALF_MAX = float(np.finfo(np.float16).max)


@storable("quantiser")
@dataclass(frozen=True)
class Quantiser:
    """A quantiser writes values as floats of 64, 32 or 16 bits, or as evenly spaced levels of 8 bits or fewer.

    Below 32 bits, each column is first centred and scaled, so that a mean far from 0 costs no precision.
    """

    bits: int = 32
    centre: np.ndarray | float = 0.0
    scale: np.ndarray | float = 1.0

    @property
    def has_levels(self) -> bool:
        """Tells whether values are rounded to evenly spaced levels, and not sent as floats."""
        return self.bits in _STEPS

    @property
    def gain(self) -> float:
        """Gives E[qz] for a standard normal z and its level q, which is the slope of q on z."""
        step, half = _STEPS[self.bits], 2 ** (self.bits - 1)
        borders = step * np.arange(1 - half, half)
        return float(step * np.exp(-(borders**2) / 2).sum() / np.sqrt(2 * np.pi))  # By Stein's lemma.

    def payload_bytes(self, values: int) -> int:
        """Returns how many bytes this number of values takes."""
        return -(-values * self.bits // 8)

    def pack(self, values: np.ndarray, mask: np.ndarray | None) -> bytes:
        """Returns the values under the mask as bytes, row by row.

        Args:
            values: The (rows, width) numbers.
            mask: A (rows, width) array that is true where a value is sent. None sends all.
        """
        if self.bits < 32:
            values = (values - self.centre) / np.where(self.scale, self.scale, 1)
        flat = values.ravel() if mask is None else values[mask]
        if self.bits >= 32:
            return flat.astype(f"<f{self.bits // 8}", copy=False).tobytes()
        if self.bits == 16:
            return flat.clip(-_HALF_MAX, _HALF_MAX).astype("<f2").tobytes()
        levels = (np.floor(flat / _STEPS[self.bits]) + 2 ** (self.bits - 1)).clip(0, 2**self.bits - 1).astype(np.uint8)
        return np.packbits(np.unpackbits(levels[:, None], axis=1)[:, 8 - self.bits :]).tobytes()

    def unpack(self, payload: bytes, shape: tuple[int, int], mask: np.ndarray | None) -> np.ndarray:
        """Returns the (rows, width) values, with zeros where the mask is false.

        Args:
            payload: What ``pack`` returned.
            shape: The shape (rows, width) of the values that were packed.
            mask: The mask that they were packed with.
        """
        count = shape[0] * shape[1] if mask is None else int(mask.sum())
        flat: np.ndarray
        if self.bits >= 16:
            flat = np.frombuffer(payload, dtype=f"<f{self.bits // 8}")
        else:
            digits = np.unpackbits(np.frombuffer(payload, dtype=np.uint8), count=count * self.bits)
            levels = digits.reshape(count, self.bits) @ 2.0 ** np.arange(self.bits - 1, -1, -1)
            flat = (levels - 2 ** (self.bits - 1) + 0.5) * _STEPS[self.bits]
        dtype = np.dtype("f4" if self.bits == 32 else "f8")
        if mask is None:
            values = flat.reshape(shape).astype(dtype)
        else:
            values = np.zeros(shape, dtype)
            values.ravel()[np.flatnonzero(mask)] = flat
        if self.bits < 32:
            values = values * self.scale + self.centre
            if mask is not None:
                values = values * mask
        return values
