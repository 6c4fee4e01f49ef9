"""Each cluster's most typical and most doubtful sentences."""

from dataclasses import replace

import numpy as np

from domainclust.arithmetic.graphs import memberships
from domainclust.arithmetic.neighbours import unit_rows
from domainclust.arithmetic.sampling import DistinctRows
from domainclust.corpus.corpus import Corpus
from domainclust.description.clusters import Cluster
from domainclust.storage.spool import RowBlocks

_EXAMPLES = 3


def with_examples(
    clusters: list[Cluster], corpus: Corpus, reduced: DistinctRows, labels: np.ndarray, probabilities: np.ndarray
) -> list[Cluster]:
    """``clusters`` are of one level, and ``labels`` has each sentence's among them."""
    similarity = _similarity_to_centre(reduced.blocks, labels + 1)
    typical, doubtful = [], []
    for cluster in clusters:
        members = np.flatnonzero((labels == cluster.number) & reduced.is_first)
        typical.append(members[np.argsort(-similarity[members], kind="stable")[:_EXAMPLES]].tolist())
        by_doubt = members[np.lexsort((similarity[members], probabilities[members].round(3)))[:_EXAMPLES]]
        doubtful.append([row for row in by_doubt.tolist() if row not in typical[-1]])
    texts = corpus.take((row for rows in typical + doubtful for row in rows), as_written=True)
    return [
        replace(
            cluster,
            typical=[texts[row] for row in typical_rows if texts[row]],
            doubtful=[(texts[row], float(probabilities[row])) for row in doubtful_rows if texts[row]],
        )
        for cluster, typical_rows, doubtful_rows in zip(clusters, typical, doubtful, strict=True)
    ]


def _similarity_to_centre(blocks: RowBlocks, labels: np.ndarray) -> np.ndarray:
    """Each row's cosine to the centre of its own cluster."""
    by_block, count = np.split(labels, np.cumsum(blocks.sizes)[:-1]), labels.max() + 1
    sums = (
        memberships(clusters, count) @ unit_rows(block).astype(np.float64)
        for clusters, block in zip(by_block, blocks, strict=True)
    )
    centres = unit_rows(np.asarray(sum(sums)))
    cosines = (np.einsum("ij,ij->i", unit_rows(block), centres[c]) for c, block in zip(by_block, blocks, strict=True))
    return np.concatenate(list(cosines))
