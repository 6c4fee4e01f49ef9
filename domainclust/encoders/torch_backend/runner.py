"""Tokenising, batching by length, and spreading the batches over the cores."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import torch

from domainclust.encoders.base import EMPTY, TRUNCATED, Encoded
from domainclust.encoders.torch_backend.layers import read_architecture
from domainclust.encoders.torch_backend.loading import choose_device, choose_dtype, load_pretrained, token_limit
from domainclust.encoders.torch_backend.packed import PackedForward
from domainclust.encoders.torch_backend.padded import PaddedForward

CPU_BATCH_TOKENS = 1024
GPU_BATCH_TOKENS = 16384


class Runner:
    def __init__(
        self,
        name: str,
        revision: str | None,
        precision: str,
        device: str,
        max_tokens: int | None,
        batch_tokens: int | None,
    ) -> None:
        hardware = choose_device(device)
        dtype = choose_dtype(precision, hardware)
        self.tokenizer, model = load_pretrained(name, revision)
        self.tokenizer.truncation_side = "right"
        limit = token_limit(self.tokenizer, model)
        self.limit = min(limit, max_tokens or limit)
        self.width = model.config.hidden_size
        self.on_cpu = hardware.type == "cpu"
        self.batch_tokens = batch_tokens or (CPU_BATCH_TOKENS if self.on_cpu else GPU_BATCH_TOKENS)
        architecture = read_architecture(model.requires_grad_(False), dtype) if self.on_cpu else None
        self.forward: Callable[[list[list[int]]], torch.Tensor] = (
            PackedForward(architecture) if architecture else PaddedForward(model, hardware, dtype)
        )

    def encode(self, texts: list[str]) -> Encoded:
        ids, flags = self._tokenise(texts)
        batches = list(batches_by_length([len(sentence) for sentence in ids], self.batch_tokens))
        vectors = np.zeros((len(texts), self.width), dtype=np.float32)

        def run(batch: list[int]) -> None:
            with torch.inference_mode():
                vectors[batch] = self.forward([ids[row] for row in batch]).numpy()

        # A whole batch for each core beats splitting every product: no core waits for another.
        cores = torch.get_num_threads()
        workers = max(1, min(cores, len(batches))) if self.on_cpu else 1
        pool = ThreadPoolExecutor(workers, initializer=torch.set_num_threads, initargs=(cores // workers,))
        try:
            list(pool.map(run, batches))
        finally:
            pool.shutdown(cancel_futures=True)
            torch.set_num_threads(cores)
        return Encoded(vectors, flags)

    def _tokenise(self, texts: list[str]) -> tuple[list[list[int]], np.ndarray]:
        ids = self.tokenizer(texts, truncation=True, max_length=self.limit + 1)["input_ids"]
        flags = np.zeros(len(texts), dtype=np.uint8)
        for row, sentence in enumerate(ids):
            if len(sentence) > self.limit:
                ids[row] = self.tokenizer(texts[row], truncation=True, max_length=self.limit)["input_ids"]
                flags[row] = TRUNCATED
            elif not sentence:
                flags[row] = EMPTY
        return ids, flags


def batches_by_length(lengths: list[int], budget: int) -> Iterator[list[int]]:
    """Row numbers, longest first, in batches that would fit the budget even if padded. Empty rows are left out."""
    batch: list[int] = []
    for row in sorted((row for row, length in enumerate(lengths) if length), key=lambda row: -lengths[row]):
        if batch and (len(batch) + 1) * lengths[batch[0]] > budget:
            yield batch
            batch = []
        batch.append(row)
    if batch:
        yield batch
