"""The other tools' clusters, for suite.py, which starts this in the peers' environment.

Each line of standard input is a JSON list: the tool, a file of vectors, k, the seed, and the file to write.
"""

import json
import sys
import warnings
from pathlib import Path

import numpy as np
from sklearn.cluster import KMeans

from domainclust.arithmetic.neighbours import unit_rows
from domainclust.hub import silence_hub
from domainclust.storage.atomic import atomic_file

# What a tool gives: "given" with the true k, "chosen" without it, and "levels" if it builds several.
Clusters = dict[str, np.ndarray]


def bertopic(vectors: np.ndarray, k: int, seed: int) -> Clusters:
    """Its own UMAP and HDBSCAN at their defaults, and k-means in HDBSCAN's place where k is given."""
    from bertopic import BERTopic

    defaults = BERTopic()
    reduced = defaults.umap_model.set_params(random_state=seed).fit_transform(vectors)
    given = KMeans(k, random_state=seed).fit_predict(reduced)
    return {"given": given, "chosen": without_noise(defaults.hdbscan_model.fit(reduced).labels_, vectors)}


def evoc(vectors: np.ndarray, k: int, seed: int) -> Clusters:
    from evoc import EVoC

    model = EVoC(random_state=seed)
    chosen = without_noise(model.fit_predict(vectors), vectors)
    return {"chosen": chosen, "levels": np.array([without_noise(layer, vectors) for layer in model.cluster_layers_])}


def kmeans(vectors: np.ndarray, k: int, seed: int) -> Clusters:
    return {"given": KMeans(k, n_init=10, random_state=seed).fit_predict(vectors)}


def without_noise(clusters: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Rows that a tool calls noise go to the nearest centroid, since ours leaves none out."""
    if clusters.max() < 0:
        return np.zeros_like(clusters)
    centroids = unit_rows(np.array([vectors[clusters == number].sum(axis=0) for number in range(clusters.max() + 1)]))
    return np.where(clusters < 0, (vectors @ centroids.T).argmax(axis=1), clusters)


PEERS = {"BERTopic": bertopic, "EVoC": evoc, "k-means": kmeans}

if __name__ == "__main__":
    silence_hub()
    warnings.simplefilter("ignore")
    for tool, source, k, seed, target in map(json.loads, sys.stdin.readlines()):
        found = PEERS[tool](unit_rows(np.load(source)), k, seed)
        with atomic_file(Path(target), "wb") as file:
            np.savez(file, **found)  # type: ignore[arg-type]
        print(f"{tool}, seed {seed}: {Path(target).parent.name}", file=sys.stderr, flush=True)
