"""How close each cluster's name is to its commonest label, beside other ways of naming the same clusters.

Needs `make peers`.
"""

import json
from collections import Counter
from pathlib import Path

import numpy as np

from domainclust.arithmetic.neighbours import unit_rows
from domainclust.corpus.corpus import open_corpus
from domainclust.corpus.options import DataOptions
from domainclust.encoders.cache import encode_cached
from domainclust.hub import silence_hub
from domainclust.report.table import Table
from domainclust.settings.composing import read_option
from domainclust.settings.config import build
from scripts.common import CACHE, parser, publish, run


def bertopic_names(texts: list[str], clusters: np.ndarray, k: int) -> list[str]:
    """Its default names, without their numbers and underscores."""
    from bertopic import BERTopic
    from bertopic.backend import BaseEmbedder
    from bertopic.cluster import BaseCluster
    from bertopic.dimensionality import BaseDimensionalityReduction

    model = BERTopic(
        embedding_model=BaseEmbedder(), umap_model=BaseDimensionalityReduction(), hdbscan_model=BaseCluster()
    )
    topics, _ = model.fit_transform(texts, np.ones((len(texts), 2)), y=clusters)
    names = {
        own: " ".join(model.topic_labels_[topic].split("_")[1:]) for own, topic in zip(clusters, topics, strict=True)
    }
    return [names.get(number, "") for number in range(k)]


def mean_cosines(path: Path) -> list[str]:
    k = len(open_corpus(DataOptions(path=str(path)), CACHE).label_names)
    with run(f"data.path={path}", "experiment=best", f"k={k}", "seeds=[0]") as folder:
        rows = [json.loads(line) for line in (folder / "assignments.jsonl").read_bytes().splitlines()]
        ours = [each["name"] for each in json.loads((folder / "clusters.json").read_bytes())]
    rows = [row for row in rows if row["cluster"] is not None]
    texts, clusters = [row["text"] for row in rows], np.array([row["cluster"] for row in rows])
    filled = sorted(set(clusters.tolist()))
    labels = [Counter(row["label"] for row in rows if row["cluster"] == n).most_common(1)[0][0] for n in filled]

    def directions(phrases: list[str]) -> np.ndarray:
        return unit_rows(encode_cached(build(read_option("encoder", "mpnet")), phrases, CACHE).vectors)

    targets = directions([label.replace("_", " ") for label in labels])
    ways = ours, bertopic_names(texts, clusters, k)
    return [f"{(directions([names[n] for n in filled]) * targets).sum(axis=1).mean():.3f}" for names in ways]


if __name__ == "__main__":
    silence_hub()
    arguments = parser(__doc__, corpus=False)
    arguments.add_argument("corpora", type=Path, nargs="+", help="labelled corpora whose labels are words")
    options = arguments.parse_args()
    table = [[path.stem, *mean_cosines(path)] for path in options.corpora]
    header = ["corpus", "our name", "BERTopic's name"]
    publish(Table("Mean cosine to the commonest label, by MPNet", header, table), options.output, "names")
