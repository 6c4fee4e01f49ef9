"""The layers of the common architectures in one form."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import torch

from domainclust.encoders.torch_backend.linear import GELU_VARIANT, Linear, joined_linear


@dataclass(frozen=True)
class Layer:
    query_key_value: Linear
    attention_out: Linear
    attention_norm: torch.nn.Module
    widen: Linear
    narrow: Linear
    feed_forward_norm: torch.nn.Module


@dataclass(frozen=True)
class Architecture:
    embed: Callable[[torch.Tensor], torch.Tensor]
    layers: list[Layer]
    heads: int
    causal: bool = False
    final_norm: torch.nn.Module | None = None  # Set where each layer normalises its input, not its output.
    position_bias: Callable[[int], torch.Tensor] | None = None


def read_architecture(model: Any, dtype: torch.dtype) -> Architecture | None:
    """None if the packed pass does not cover this model."""
    config = model.config
    names = ("hidden_act", "activation", "activation_function")
    activation = next((getattr(config, name) for name in names if hasattr(config, name)), None)
    unusual = (
        getattr(config, "is_decoder", False)
        or getattr(config, "position_embedding_type", "absolute") != "absolute"
        or getattr(config, "scale_attn_by_inverse_layer_idx", False)
        or not getattr(config, "scale_attn_weights", True)
    )
    if config.model_type not in _READERS or activation not in GELU_VARIANT or unusual:
        return None

    def layer(qkv: list[Any], out: Any, norm: Any, widen: Any, narrow: Any, second_norm: Any) -> Layer:
        attention = joined_linear(qkv, dtype), joined_linear([out], dtype), norm
        return Layer(*attention, joined_linear([widen], dtype, activation), joined_linear([narrow], dtype), second_norm)

    return _READERS[config.model_type](model, layer)


def _bert(model: Any, layer: Callable[..., Layer]) -> Architecture:
    layers = []
    for block in model.encoder.layer:
        own, out = block.attention.self, block.attention.output
        feed_forward = block.intermediate.dense, block.output.dense, block.output.LayerNorm
        layers.append(layer([own.query, own.key, own.value], out.dense, out.LayerNorm, *feed_forward))
    return Architecture(model.embeddings, layers, model.config.num_attention_heads)


def _distilbert(model: Any, layer: Callable[..., Layer]) -> Architecture:
    layers = []
    for block in model.transformer.layer:
        own, feed_forward = block.attention, (block.ffn.lin1, block.ffn.lin2, block.output_layer_norm)
        layers.append(layer([own.q_lin, own.k_lin, own.v_lin], own.out_lin, block.sa_layer_norm, *feed_forward))
    return Architecture(model.embeddings, layers, model.config.n_heads)


def _mpnet(model: Any, layer: Callable[..., Layer]) -> Architecture:
    layers = []
    for block in model.encoder.layer:
        own = block.attention.attn
        feed_forward = block.intermediate.dense, block.output.dense, block.output.LayerNorm
        layers.append(layer([own.q, own.k, own.v], own.o, block.attention.LayerNorm, *feed_forward))
    longest = model.encoder.compute_position_bias(torch.zeros(1, model.config.max_position_embeddings, 1))
    heads = model.config.num_attention_heads
    return Architecture(model.embeddings, layers, heads, position_bias=lambda length: longest[..., :length, :length])


def _gpt2(model: Any, layer: Callable[..., Layer]) -> Architecture:
    layers = [layer([b.attn.c_attn], b.attn.c_proj, b.ln_1, b.mlp.c_fc, b.mlp.c_proj, b.ln_2) for b in model.h]
    words, positions = model.wte, model.wpe.weight

    def embed(ids: torch.Tensor) -> torch.Tensor:
        return words(ids) + positions[: ids.shape[1]]

    return Architecture(embed, layers, model.config.n_head, causal=True, final_norm=model.ln_f)


_READERS = {
    "bert": _bert,
    "roberta": _bert,
    "xlm-roberta": _bert,
    "distilbert": _distilbert,
    "mpnet": _mpnet,
    "gpt2": _gpt2,
}
