"""Tokenises texts, batches them by length, and spreads the batches over the cores."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import torch

from domainclust.encoders.base import Encoded
from domainclust.encoders.recipe import Recipe
from domainclust.encoders.settings import TransformerSettings
from domainclust.encoders.torch_backend.device_errors import explained_device_errors, is_out_of_memory
from domainclust.encoders.torch_backend.loading import choose_hardware, has_native_bf16
from domainclust.encoders.torch_backend.network import load_network
from domainclust.encoders.torch_backend.packed import PackedForward
from domainclust.encoders.torch_backend.padded import PaddedForward
from domainclust.encoders.torch_backend.pooling import load_head, pool
from domainclust.encoders.torch_backend.tokens import Tokens
from domainclust.errors import DomainclustError

logger = logging.getLogger(__name__)
CPU_BATCH_TOKENS = 1024
INT8_BATCH_TOKENS = 512  # Its products are quick, so it pays more that the steps between them stay in the cache.
GPU_BATCH_TOKENS = 16384


class Runner:
    """A runner loads one transformer, and encodes texts with it."""

    def __init__(self, recipe: Recipe, settings: TransformerSettings) -> None:
        hardware, dtype = choose_hardware(settings)
        if dtype == torch.bfloat16 and not has_native_bf16(hardware):
            logger.warning("This machine is slow in bf16. encoder.precision=auto is faster, with nearly equal vectors.")
        self.on_cpu = hardware.type == "cpu"
        network = load_network(recipe.source, settings, self.on_cpu, dtype)
        limit = network.token_limit(recipe.max_tokens)
        limit = min(limit, settings.max_tokens or limit)
        self.tokens = Tokens(network.tokenize, network.special_ids, limit, settings.long, recipe)
        layers, self.head = _layers(settings, network.depth, recipe), load_head(recipe)
        self.views = max(len(layers), 1)
        self.width = network.width * len(recipe.modes) * self.views
        self.ends_at_last_layer = not layers or layers[-1] == network.depth
        pooled = partial(pool, recipe.modes, 0 if recipe.pools_prompt else self.tokens.prompt_length)
        on_this_cpu = INT8_BATCH_TOKENS if dtype == torch.int8 else CPU_BATCH_TOKENS
        self.batch_tokens = settings.batch_tokens or (on_this_cpu if self.on_cpu else GPU_BATCH_TOKENS)
        if network.architecture is None and dtype == torch.int8:
            raise DomainclustError(
                f"encoder.precision=int8 does not cover {settings.name}. Use encoder.precision=auto."
            )
        self.forward: Callable[[list[list[int]]], torch.Tensor] = (
            PackedForward(network.architecture, pooled, layers or (network.depth,), dtype == torch.int8)
            if network.architecture
            else PaddedForward(network.model, hardware, dtype, pooled, layers)
        )

    def encode(self, texts: list[str]) -> Encoded:
        """Returns each text's vector, with the chosen layers side by side. A long text's is the mean of its pieces'."""
        pieces, flags = self.tokens.pieces(texts)
        encoded = self.encode_pieces([piece for own in pieces for piece in own])
        counts = np.array([len(own) for own in pieces])
        vectors = np.zeros((len(texts), self.width), dtype=np.float32)
        np.add.at(vectors, np.repeat(np.arange(len(texts)), counts), encoded)
        vectors /= np.maximum(counts, 1)[:, None]
        views = np.split(vectors, self.views, axis=1)
        if self.ends_at_last_layer:  # The Dense and Normalize modules were trained on the last layer alone.
            with torch.inference_mode():
                views[-1] = self.head(torch.from_numpy(views[-1])).numpy() * (counts > 0)[:, None]
        return Encoded(np.hstack(views), flags)

    def encode_pieces(self, ids: list[list[int]]) -> np.ndarray:
        """Returns the pooled states of each list of token ids."""
        batches = list(batches_by_length([len(sentence) for sentence in ids], self.batch_tokens))
        vectors = np.zeros((len(ids), self.width), dtype=np.float32)

        def run(batch: list[int]) -> None:
            with explained_device_errors():
                vectors[batch] = self._forward_within_memory([ids[row] for row in batch])

        # A whole batch for each core beats splitting every product: no core waits for another.
        cores = torch.get_num_threads()
        workers = max(1, min(cores, len(batches))) if self.on_cpu else 1
        threads = ThreadPoolExecutor(workers, initializer=torch.set_num_threads, initargs=(cores // workers,))
        try:
            list(threads.map(run, batches))
        finally:
            threads.shutdown(cancel_futures=True)
            torch.set_num_threads(cores)
        return vectors

    def _forward_within_memory(self, sentences: list[list[int]]) -> np.ndarray:
        """Runs a batch. If the GPU's memory runs out, it halves the batch and makes later ones smaller."""
        try:
            with torch.inference_mode():
                return np.asarray(self.forward(sentences).numpy())
        except RuntimeError as error:
            if len(sentences) == 1 or not is_out_of_memory(error):
                raise
        # Outside the except block, whose traceback would keep the failed batch's tensors alive.
        middle = len(sentences) // 2
        self.batch_tokens = min(self.batch_tokens, middle * len(sentences[0]))
        return np.concatenate([self._forward_within_memory(half) for half in (sentences[:middle], sentences[middle:])])


def _layers(settings: TransformerSettings, depth: int, recipe: Recipe) -> tuple[int, ...]:
    """Returns the layers that the settings ask for, after checking that the model can give them."""
    if settings.layers and settings.layers[-1] > depth:
        raise DomainclustError(
            f"{settings.name} has no layer {settings.layers[-1]}. Set encoder.layers to numbers from 0 to {depth}."
        )
    changes_width = recipe.width or any(kind == "Dense" for kind, _ in recipe.head)
    if changes_width and len(settings.layers) > 1 and settings.layers[-1] == depth:
        raise DomainclustError(f"{settings.name} changes the width of its last layer. Add encoder.pooling=mean.")
    return settings.layers


def batches_by_length(lengths: list[int], budget: int) -> Iterator[list[int]]:
    """Yields batches of row numbers, longest rows first, and leaves out empty rows.

    Args:
        lengths: The number of tokens in each row.
        budget: The most tokens in a batch, counted as if it were padded.
    """
    batch: list[int] = []
    for row in sorted((row for row, length in enumerate(lengths) if length), key=lambda row: -lengths[row]):
        if batch and (len(batch) + 1) * lengths[batch[0]] > budget:
            yield batch
            batch = []
        batch.append(row)
    if batch:
        yield batch
