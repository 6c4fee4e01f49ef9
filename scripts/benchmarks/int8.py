"""Our int8 beside ONNX Runtime's, on MiniLM. Needs `make peers` and an idle machine.

Both get the same token ids, in sorted batches of 512 tokens, with one batch on each core. ONNX Runtime runs the model's
published graph, with its attention fused and with dynamic quantisation by channel.
"""

import os
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from huggingface_hub import hf_hub_download

from domainclust.arithmetic.neighbours import unit_rows
from domainclust.corpus.corpus import open_corpus
from domainclust.corpus.options import DataOptions
from domainclust.encoders.torch_backend.runner import INT8_BATCH_TOKENS, Runner, batches_by_length
from domainclust.encoders.transformer import TransformerEncoder
from domainclust.rendering.table import Table, median_and_range
from domainclust.threads import usable_cores
from scripts.benchmarks.timing import hardware
from scripts.common import CACHE, parser, publish

MINILM, GRAPH = "sentence-transformers/all-MiniLM-L6-v2", ("Xenova/all-MiniLM-L6-v2", "onnx/model.onnx")
Encode = Callable[[list[list[int]]], np.ndarray]


def runner_in(precision: str) -> Runner:
    encoder = TransformerEncoder(MINILM, precision=precision, device="cpu")
    return Runner(encoder.recipe(), encoder)


def onnx_runtime(folder: Path) -> Encode:
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    import onnxruntime
    from onnxruntime.quantization import quantize_dynamic
    from onnxruntime.transformers.optimizer import optimize_model

    onnxruntime.disable_telemetry_events()
    optimize_model(hf_hub_download(*GRAPH), "bert", 12, 384).save_model_to_file(str(folder / "fused.onnx"))
    quantize_dynamic(
        folder / "fused.onnx", folder / "int8.onnx", per_channel=True, extra_options={"DefaultTensorType": 1}
    )
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(folder / "int8.onnx", options, providers=["CPUExecutionProvider"])

    def of_batch(sentences: list[list[int]]) -> np.ndarray:
        mask = np.arange(len(sentences[0])) < np.array(list(map(len, sentences)))[:, None]
        ids = np.zeros(mask.shape, np.int64)
        ids[mask] = np.concatenate(sentences)
        inputs = {"input_ids": ids, "attention_mask": mask.astype(np.int64), "token_type_ids": np.zeros_like(ids)}
        return np.asarray((mask[:, None].astype(np.float32) @ session.run(None, inputs)[0])[:, 0])

    def encode(ids: list[list[int]]) -> np.ndarray:
        batches = list(batches_by_length(list(map(len, ids)), INT8_BATCH_TOKENS))
        with ThreadPoolExecutor(usable_cores()) as pool:
            vectors = list(pool.map(of_batch, ([ids[row] for row in batch] for batch in batches)))
        return np.asarray(np.concatenate(vectors)[np.argsort(np.concatenate(batches))])

    return encode


def seconds_of(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


if __name__ == "__main__":
    arguments = parser(__doc__)
    arguments.add_argument("--sentences", type=int, default=2000)
    arguments.add_argument("--repeats", type=int, default=7)
    given = arguments.parse_args()
    corpus, exact = open_corpus(DataOptions(path=given.corpus), CACHE), runner_in("fp32")
    texts = list(corpus.take(corpus.sample(given.sentences).tolist()).values())
    token_ids = [piece for own in exact.tokens.pieces(texts)[0] for piece in own]
    truth = unit_rows(exact.encode_pieces(token_ids))
    with tempfile.TemporaryDirectory() as scratch:
        ways = {"ours": runner_in("int8").encode_pieces, "ONNX Runtime": onnx_runtime(Path(scratch))}
    cosines = {name: (unit_rows(encode(token_ids)) * truth).sum(axis=1) for name, encode in ways.items()}
    times = np.array([[seconds_of(partial(way, token_ids)) for way in ways.values()] for _ in range(given.repeats)]).T
    rows = [
        [name, f"{np.median(own):.2f}", median_and_range((own / times[0]).tolist(), 2), f"{cosines[name].mean():.4f}"]
        for name, own in zip(ways, times, strict=True)
    ]
    header = ["int8", "seconds", "over ours", "mean cosine to fp32"]
    publish(Table(f"{len(texts):,} sentences", header, rows, [hardware()]), given.output, "onnx")
