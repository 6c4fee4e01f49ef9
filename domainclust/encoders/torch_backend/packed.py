"""Runs the forward pass on the CPU with a batch's tokens end to end, so that no work is spent on padding.

Products run in the chosen precision. The residual stream and the norms stay in fp32, which keeps bf16 accurate.
"""

from itertools import groupby

import numpy as np
import torch
from torch.nn.functional import scaled_dot_product_attention

from domainclust.encoders.torch_backend.layers import Architecture
from domainclust.encoders.torch_backend.pooling import Pool

_LONGEST_BY_NUMPY = 48  # Up to so many tokens, NumPy's small products take about half the time of torch's attention.


class PackedForward:
    """Runs batches through a model without padding.

    Args:
        architecture: The model.
        pool: Reduces the states of each sentence to one vector.
        layers: The layers whose states are pooled, ascending, from 0 for the embeddings.
        is_rounded: Whether the model runs in int8, so that its vectors need not equal torch's to the last digit.
    """

    def __init__(self, architecture: Architecture, pool: Pool, layers: tuple[int, ...], is_rounded: bool) -> None:
        self.architecture, self.pool, self.layers = architecture, pool, layers
        is_plain = not architecture.causal and architecture.position_bias is None
        self._longest_by_numpy = _LONGEST_BY_NUMPY if is_rounded and is_plain else 0

    def __call__(self, sentences: list[list[int]]) -> torch.Tensor:
        """Returns the pooled states of each layer side by side, for token ids sorted by length."""
        net = self.architecture
        groups = [torch.tensor(list(same_length)) for _, same_length in groupby(sentences, key=len)]
        hidden = torch.cat([net.embed(ids).flatten(0, 1) for ids in groups])
        pooled = [self._pooled(hidden, groups)] if 0 in self.layers else []
        for number, layer in enumerate(net.layers[: self.layers[-1]], start=1):
            if net.final_norm is None:
                hidden += layer.attention_out(self._attend(layer.query_key_value(hidden), groups))
                hidden = layer.attention_norm(hidden)
                hidden += layer.narrow(layer.widen(hidden))
                hidden = layer.feed_forward_norm(hidden)
            else:
                hidden += layer.attention_out(self._attend(layer.query_key_value(layer.attention_norm(hidden)), groups))
                hidden += layer.narrow(layer.widen(layer.feed_forward_norm(hidden)))
            if net.final_norm is not None and number == len(net.layers):
                hidden = net.final_norm(hidden)
            if number in self.layers:
                pooled.append(self._pooled(hidden, groups))
        return torch.cat(pooled, dim=1)

    def _pooled(self, hidden: torch.Tensor, groups: list[torch.Tensor]) -> torch.Tensor:
        pieces = hidden.split([ids.numel() for ids in groups])
        blocks = (piece.view(*ids.shape, -1) for piece, ids in zip(pieces, groups, strict=True))
        return torch.cat([self.pool(block, torch.full((len(block),), block.shape[1])) for block in blocks])

    def _attend(self, projected: torch.Tensor, groups: list[torch.Tensor]) -> torch.Tensor:
        """Applies attention to the sentences of each length as one dense block, which needs no mask."""
        net, outputs = self.architecture, []
        for piece, ids in zip(projected.split([ids.numel() for ids in groups]), groups, strict=True):
            query, key, value = piece.float().view(*ids.shape, 3, net.heads, -1).permute(2, 0, 3, 1, 4)
            if ids.shape[1] <= self._longest_by_numpy:
                mixed = short_attention(query, key, value)
            else:
                bias = None if net.position_bias is None else net.position_bias(ids.shape[1])
                mixed = scaled_dot_product_attention(query, key, value, attn_mask=bias, is_causal=net.causal)
            outputs.append(mixed.transpose(1, 2).reshape(ids.numel(), -1))
        return outputs[0] if len(outputs) == 1 else torch.cat(outputs)


def short_attention(query: torch.Tensor, key: torch.Tensor, value: torch.Tensor) -> torch.Tensor:
    """Applies plain attention to (sentences, heads, tokens, width) tensors, with NumPy's products."""
    sentences, heads, tokens, width = query.shape
    scores = torch.from_numpy(query.numpy() @ key.numpy().swapaxes(2, 3)).mul_(width**-0.5)
    mixed = torch.empty(sentences, tokens, heads, width).transpose(1, 2)  # Laid out as the next product needs it.
    np.matmul(scores.softmax(dim=3).numpy(), value.numpy(), out=mixed.numpy())
    return mixed
