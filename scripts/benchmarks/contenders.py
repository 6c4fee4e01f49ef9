"""One timed run of one contender, for speed.py: python contenders.py NAME FOLDER.

Imports are local, because the ONNX contender runs in an environment without domainclust.
"""

import json
import os
import sys
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

BERT = "google-bert/bert-base-uncased"
ITERATIONS = 20
Work = Callable[[], Any]


def sentences(folder: Path) -> list[str]:
    return [json.loads(line)["text"] for line in (folder / "texts.jsonl").read_bytes().splitlines()]


def encode_ours(precision: str, folder: Path) -> Work:
    from domainclust.encoders.cache import encode_cached
    from domainclust.encoders.transformer import TransformerEncoder

    encoder, texts = TransformerEncoder(BERT, precision=precision, device="cpu"), sentences(folder)
    encoder.encode(texts[:32])
    return lambda: encode_cached(encoder, texts, None).vectors


def encode_theirs(route: str, folder: Path) -> Work:
    from sentence_transformers import SentenceTransformer

    if route == "onnx":
        import onnxruntime

        onnxruntime.disable_telemetry_events()
    if route == "onnx" and not (folder / "onnx").exists():  # Exported from the same weights, once.
        SentenceTransformer(BERT).save(str(folder / "plain"))
        SentenceTransformer(str(folder / "plain"), backend="onnx").save(str(folder / "onnx"))
    model = (
        SentenceTransformer(str(folder / "onnx"), backend="onnx")
        if route == "onnx"
        else SentenceTransformer(BERT, device="cpu")
    )
    model, texts = model.bfloat16() if route == "bf16" else model, sentences(folder)
    model.encode(texts[:8])
    return lambda: model.encode(texts)


def mixture(ours: bool, k: int, folder: Path) -> Work:
    from sklearn.cluster import KMeans
    from sklearn.mixture import GaussianMixture

    from domainclust.clustering.mixture import from_partition, run_em

    x = np.load(folder / "scores.npy")
    start = from_partition(x, KMeans(k, random_state=0).fit_predict(x), k, False, x.var(axis=0))
    if ours:
        return lambda: run_em(start, [x], x.var(axis=0), ITERATIONS, 0)[1]
    given = {
        "weights_init": start.weights,
        "means_init": start.means,
        "precisions_init": np.linalg.inv(start.covariances),
    }
    return lambda: GaussianMixture(k, tol=0, max_iter=ITERATIONS, init_params="random", **given).fit(x).lower_bound_


def pca(ours: bool, folder: Path) -> Work:
    from sklearn.decomposition import PCA

    from domainclust.estimators.sample import SampleEstimator
    from domainclust.messages.received import Received

    x = np.load(folder / "vectors.npy")
    if ours:
        return lambda: SampleEstimator().estimate([Received(x)], None).eigenpairs(50)[0] * len(x) / (len(x) - 1)
    return lambda: PCA(50).fit(x).explained_variance_


def functional_pca(ours: bool, folder: Path) -> Work:
    from domainclust import FunctionalPCA
    from domainclust.paper.simulation.model import draw_curves, grid

    curves = draw_curves(2000, 400, np.random.default_rng(0))
    if not ours:
        from skfda import FDataGrid
        from skfda.preprocessing.dim_reduction import FPCA

    def rebuilt(values: np.ndarray, functions: np.ndarray) -> np.ndarray:
        return np.r_[values, (functions.T * values @ functions).ravel()]

    def work() -> np.ndarray:
        """Five eigenvalues, and the covariance they rebuild: equal pairs leave single eigenfunctions open."""
        if ours:
            own = FunctionalPCA(5).fit(curves)
            return rebuilt(own.eigenvalues_, own.eigenfunctions_)
        other = FPCA(5).fit(FDataGrid(curves, grid(400)))
        return rebuilt(other.explained_variance_, other.components_.data_matrix[:, :, 0])

    work()
    return work


def whole_run(ours: bool, folder: Path) -> Work:
    """Imports and model loading are part of the time."""

    def with_domainclust() -> None:
        from tempfile import mkdtemp

        from domainclust.cli.main import main

        scratch = mkdtemp(dir=folder)
        if main([f"data.path={folder}/texts.jsonl", "k=5", f"cache_dir={scratch}", f"output_dir={scratch}"]):
            raise SystemExit(1)

    def with_bertopic() -> None:
        from bertopic import BERTopic
        from sklearn.cluster import KMeans

        BERTopic(embedding_model=BERT, hdbscan_model=KMeans(5)).fit_transform(sentences(folder))

    return with_domainclust if ours else with_bertopic


def product_peak(folder: Path) -> Work:
    """GFLOP/s in bf16, where it is native, and fp32: every core's best tenth of many products of BERT's shape."""
    import torch

    from domainclust.encoders.torch_backend.linear import joined_linear
    from domainclust.encoders.torch_backend.loading import has_native_bf16

    def one_core(dtype: Any) -> float:
        linear = joined_linear([torch.randn(3072, 768)], [torch.zeros(3072)], dtype)
        x, times = torch.randn(1024, 768).to(dtype), []
        for _ in range(100):
            began = time.perf_counter()
            linear(x)
            times.append(time.perf_counter() - began)
        return 2 * 1024 * 768 * 3072 / float(np.quantile(times, 0.1)) / 1e9

    cores = torch.get_num_threads()

    def peak(dtype: Any) -> float:
        with ThreadPoolExecutor(cores, initializer=torch.set_num_threads, initargs=(1,)) as pool:
            return sum(pool.map(one_core, [dtype] * cores))

    return lambda: [peak(torch.bfloat16) if has_native_bf16(torch.device("cpu")) else np.nan, peak(torch.float32)]


CONTENDERS: dict[str, Callable[[Path], Work]] = {
    "peak": product_peak,
    **{f"ours {precision}": partial(encode_ours, precision) for precision in ("bf16", "fp32")},
    **{f"sentence-transformers {route}": partial(encode_theirs, route) for route in ("defaults", "bf16", "onnx")},
    **{
        f"{'our' if ours else 'scikit-learn'} mixture k={k}": partial(mixture, ours, k)
        for ours in (True, False)
        for k in (5, 15)
    },
    "our PCA": partial(pca, True),
    "scikit-learn PCA": partial(pca, False),
    "our FPCA": partial(functional_pca, True),
    "scikit-fda FPCA": partial(functional_pca, False),
    "our whole run": partial(whole_run, True),
    "BERTopic whole run": partial(whole_run, False),
}

if __name__ == "__main__":
    os.environ.update(HF_HUB_DISABLE_TELEMETRY="1", DISABLE_SAFETENSORS_CONVERSION="1", ORT_DISABLE_TELEMETRY="1")
    warnings.simplefilter("ignore")
    name, folder = sys.argv[1], Path(sys.argv[2])
    work = CONTENDERS[name](folder)
    began = time.perf_counter()
    result = work()
    seconds = time.perf_counter() - began
    np.savez(folder / f"{name}.npz", seconds=seconds, result=np.asarray([] if result is None else result, dtype=float))
