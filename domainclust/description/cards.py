"""What each cluster is: its size, keywords, and its most typical and most doubtful sentences."""

from dataclasses import dataclass

import numpy as np

from domainclust.arithmetic.neighbours import unit_rows
from domainclust.arithmetic.sampling import DistinctRows
from domainclust.corpus.corpus import Corpus
from domainclust.description.sample import TextSample
from domainclust.storage.spool import RowBlocks

_EXAMPLES = 3


@dataclass(frozen=True)
class ClusterCard:
    number: int
    size: int
    share: float
    words: int  # In the median sentence. A cluster of fragments has no telling keywords, but shows here.
    keywords: list[str]
    typical: list[str]
    doubtful: list[tuple[str, float]]
    languages: dict[str, float]


def describe_clusters(
    corpus: Corpus, sample: TextSample, scores: DistinctRows, clusters: np.ndarray, probabilities: np.ndarray, k: int
) -> list[ClusterCard]:
    likeness, is_first = _likeness_to_own_centre(scores.blocks, clusters, k), scores.is_first
    typical, doubtful = [], []
    for number in range(k):
        members = np.flatnonzero((clusters == number) & is_first)
        typical.append(members[np.argsort(-likeness[members], kind="stable")[:_EXAMPLES]].tolist())
        by_doubt = members[np.lexsort((likeness[members], probabilities[members].round(3)))[:_EXAMPLES]]
        doubtful.append([row for row in by_doubt.tolist() if row not in typical[-1]])
    texts = corpus.take(row for rows in typical + doubtful for row in rows)
    words, lengths, languages = (
        sample.keywords(clusters, k),
        sample.median_words(clusters, k),
        sample.languages(clusters, k),
    )
    return [
        ClusterCard(
            number,
            int(size),
            size / len(corpus),
            lengths[number],
            words[number],
            [texts[row] for row in typical[number]],
            [(texts[row], float(probabilities[row])) for row in doubtful[number]],
            languages[number],
        )
        for number, size in enumerate(np.bincount(clusters, minlength=k))
    ]


def _likeness_to_own_centre(blocks: RowBlocks, clusters: np.ndarray, k: int) -> np.ndarray:
    by_block = np.split(clusters, np.cumsum(blocks.sizes)[:-1])
    centres = sum(np.eye(k)[own].T @ unit_rows(block) for own, block in zip(by_block, blocks, strict=True))
    centres = unit_rows(np.asarray(centres))
    return np.concatenate(
        [(unit_rows(block) * centres[own]).sum(axis=1) for own, block in zip(by_block, blocks, strict=True)]
    )
