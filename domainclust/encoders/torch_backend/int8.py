"""Computes matrix products in 8 bits.

Each token is rounded on a scale of its own, so a vector does not depend on its batch. A few channels of a transformer
are far larger than the rest, and would take most of the 8 bits. So both sides of a wide product are first turned by a
Hadamard matrix, block by block, which spreads those channels and leaves the product as it was.
"""

from collections.abc import Callable
from functools import cache
from math import gcd

import torch
from scipy.linalg import hadamard
from torch.nn.functional import pad

_BLOCK = 32
_LEAST_OUTPUTS_TO_TURN = 512  # With fewer, turning the input takes about as long as the product.
_WEIGHT_STEPS = 63  # Without VNNI, two products are added in 16 bits, which 127 would overflow.
_TRAILING_BYTES = 8  # torch ends each rounded row with its step and its least value, as two float32.


@cache
def has_int8_kernels() -> bool:
    """Returns whether this processor and this build of torch can run the 8-bit products."""
    if torch.backends.cpu.get_cpu_capability() not in ("AVX2", "AVX512"):
        return False
    try:
        int8_linear(torch.ones(8, 8), torch.zeros(8), None)(torch.ones(2, 8))
    except (AttributeError, RuntimeError):  # This build of torch lacks them.
        return False
    return True


def int8_linear(
    weight: torch.Tensor, bias: torch.Tensor, gelu_variant: str | None
) -> Callable[[torch.Tensor], torch.Tensor]:
    """Returns a function that applies a linear layer to (tokens, inputs) states in 8 bits.

    Args:
        weight: The (outputs, inputs) weights.
        bias: The (outputs,) bias.
        gelu_variant: The approximation, "none" or "tanh", of a GELU that follows. None applies no GELU.
    """
    outputs, inputs = weight.shape
    block = gcd(inputs, _BLOCK)
    turn = torch.tensor(hadamard(block) / block**0.5, dtype=torch.float32)

    def turned(rows: torch.Tensor) -> torch.Tensor:
        return (rows.reshape(-1, block) @ turn).view(rows.shape) if outputs >= _LEAST_OUTPUTS_TO_TURN else rows

    weight = turned(weight)
    weight_steps = weight.abs().amax(dim=1).clamp_(min=1e-20) / _WEIGHT_STEPS
    rounded_weight = (weight / weight_steps[:, None]).round_()
    weight_sums = rounded_weight.sum(dim=1) * weight_steps
    # With zeros for the trailing bytes, the rounded tokens enter the product without a copy.
    packed = torch.ops.onednn.qlinear_prepack(pad(rounded_weight, (0, _TRAILING_BYTES)).to(torch.int8), None)
    weights = packed, weight_steps, torch.zeros(outputs, dtype=torch.long)

    def apply(tokens: torch.Tensor) -> torch.Tensor:
        # This is made for tables of embeddings. It is torch's only kernel that finds a row's range and rounds at once.
        rounded = torch.ops.quantized.embedding_bag_byte_prepack(turned(tokens))
        steps, least = rounded[:, inputs:].contiguous().view(torch.float32).split(1, dim=1)
        product = torch.ops.onednn.qlinear_pointwise(
            rounded, 1.0, 0, *weights, None, 1.0, 0, torch.float32, "none", [], ""
        )
        torch.addcmul(bias, product, steps, out=product).addcmul_(least, weight_sums)
        return torch.ops.aten.gelu_(product, approximate=gelu_variant) if gelu_variant else product

    return apply
