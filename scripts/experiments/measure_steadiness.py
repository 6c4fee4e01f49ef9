"""How far the topics of the same texts change with the order of the rows, the threads and the precision."""

from pathlib import Path
from typing import Any

import numpy as np
from sklearn.metrics import adjusted_rand_score
from threadpoolctl import threadpool_limits

from domainclust import DomainClusterer
from domainclust.corpus.corpus import open_corpus
from domainclust.corpus.options import DataOptions
from domainclust.hub import silence_hub
from domainclust.rendering.table import Table
from scripts.common import CACHE, parser, publish

PRECISIONS = "bf16", "fp32"
HEADER = ["shuffled", "one thread", "another seed", *PRECISIONS, *(f"{each}, with the same k" for each in PRECISIONS)]


def clusters_of(texts: list[str], precision: str = "int8", **arguments: Any) -> np.ndarray:
    return DomainClusterer(settings={"encoder.precision": precision}, **arguments).fit_predict(texts)


def compared(path: Path) -> tuple[int, list[tuple[float, int]]]:
    """The first fit's k, and each other fit's adjusted Rand index and k."""
    texts = list(open_corpus(DataOptions(path=str(path)), CACHE).sentences())
    first, order = clusters_of(texts), np.random.default_rng(0).permutation(len(texts))
    others, k = [clusters_of([texts[row] for row in order])[np.argsort(order)]], len(set(first))
    with threadpool_limits(1):
        others.append(clusters_of(texts))
    others += [clusters_of(texts, seed=1), *(clusters_of(texts, each) for each in PRECISIONS)]
    fits = [(first, other) for other in others]
    with_k = clusters_of(texts, k=k)
    fits += [(with_k, clusters_of(texts, each, k=k)) for each in PRECISIONS]
    return k, [(adjusted_rand_score(one, other), len(set(other))) for one, other in fits]


if __name__ == "__main__":
    silence_hub()
    arguments = parser(__doc__, corpus=False)
    arguments.add_argument("corpora", type=Path, nargs="+")
    options = arguments.parse_args()
    found = {path.stem: compared(path) for path in options.corpora}
    rows = [[name, str(k), *(f"{index:.2f} ({n})" for index, n in own)] for name, (k, own) in found.items()]
    rows.append(["Mean", "", *(f"{mean:.2f}" for mean, _ in np.mean([own for _, own in found.values()], axis=0))])
    title = "Adjusted Rand index against a fit in int8, and the number of topics"
    publish(Table(title, ["corpus", "k", *HEADER], rows), options.output, "steadiness")
