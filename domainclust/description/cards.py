"""What each cluster is: its name, size, keywords, and its most typical and most doubtful sentences."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from domainclust.arithmetic.neighbours import unit_rows
from domainclust.arithmetic.sampling import DistinctRows
from domainclust.corpus.corpus import Corpus
from domainclust.description.naming import Name
from domainclust.description.sample import TextSample
from domainclust.description.tree import Branch
from domainclust.storage.spool import RowBlocks

_EXAMPLES = 3


@dataclass(frozen=True)
class ClusterCard:
    number: int
    name: str
    size: int
    share: float
    words: int  # In the median sentence. A cluster of fragments has no telling keywords, but shows here.
    keywords: list[str]
    typical: list[str]
    doubtful: list[tuple[str, float]]
    languages: dict[str, float]
    named: Name

    def record(self) -> dict[str, Any]:
        """An entry of clusters.json."""
        languages = {code: round(share, 3) for code, share in self.languages.items()}
        known = {"cluster": self.number, "name": self.name, "size": self.size, "keywords": self.keywords}
        return (
            known
            | {"share": round(self.share, 6), "languages": languages, "examples": self.typical}
            | self.named.record()
        )


def describe_clusters(
    corpus: Corpus,
    sample: TextSample,
    scores: DistinctRows,
    clusters: np.ndarray,
    probabilities: np.ndarray,
    branches: list[Branch],
) -> list[ClusterCard]:
    """A card for each branch."""
    k = max(branch.number for branch in branches) + 1
    likeness, lengths = _likeness_to_own_centre(scores.blocks, clusters + 1, k + 1), sample.median_words(clusters, k)
    typical, doubtful = [], []
    for branch in branches:
        members = np.flatnonzero((clusters == branch.number) & scores.is_first)
        typical.append(members[np.argsort(-likeness[members], kind="stable")[:_EXAMPLES]].tolist())
        by_doubt = members[np.lexsort((likeness[members], probabilities[members].round(3)))[:_EXAMPLES]]
        doubtful.append([row for row in by_doubt.tolist() if row not in typical[-1]])
    texts = corpus.take((row for rows in typical + doubtful for row in rows), as_written=True)
    return [
        ClusterCard(
            branch.number,
            branch.name,
            branch.size,
            branch.size / len(corpus),
            lengths[branch.number],
            branch.keywords,
            [texts[row] for row in own_typical],
            [(texts[row], float(probabilities[row])) for row in own_doubtful],
            branch.languages,
            branch.as_name,
        )
        for branch, own_typical, own_doubtful in zip(branches, typical, doubtful, strict=True)
    ]


def _likeness_to_own_centre(blocks: RowBlocks, clusters: np.ndarray, k: int) -> np.ndarray:
    by_block = np.split(clusters, np.cumsum(blocks.sizes)[:-1])
    centres = sum(np.eye(k)[own].T @ unit_rows(block) for own, block in zip(by_block, blocks, strict=True))
    centres = unit_rows(np.asarray(centres))
    return np.concatenate(
        [(unit_rows(block) * centres[own]).sum(axis=1) for own, block in zip(by_block, blocks, strict=True)]
    )
