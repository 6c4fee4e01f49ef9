"""What each cluster is: its size, keywords, and its most typical and most doubtful sentences."""

from dataclasses import dataclass

import numpy as np

from domainclust.corpus.corpus import Corpus
from domainclust.pipeline.fits import Fit
from domainclust.projections.standardiser import unit_rows
from domainclust.report.keywords import SAMPLE_ROWS, keywords
from domainclust.report.table import Table, one_line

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


def sample_rows(rows: int, most: int) -> np.ndarray:
    return np.sort(np.random.default_rng(0).choice(rows, min(rows, most), replace=False))


def describe_clusters(corpus: Corpus, fit: Fit, language: str) -> list[ClusterCard]:
    likeness, is_first = _likeness_to_own_centre(fit), fit.reduction.scores.is_first
    typical, doubtful = [], []
    for number in range(fit.k):
        members = np.flatnonzero((fit.clusters == number) & is_first)
        typical.append(members[np.argsort(-likeness[members], kind="stable")[:_EXAMPLES]].tolist())
        by_doubt = members[np.lexsort((likeness[members], fit.probabilities[members].round(3)))[:_EXAMPLES]]
        doubtful.append([row for row in by_doubt.tolist() if row not in typical[-1]])
    sampled = sample_rows(len(corpus), SAMPLE_ROWS)
    sampled = sampled[is_first[sampled]]
    texts = corpus.take([*sampled.tolist(), *(row for rows in typical + doubtful for row in rows)])
    words = keywords([texts[row] for row in sampled], fit.clusters[sampled], fit.k, language)
    lengths = np.array([len(texts[row].split()) for row in sampled])
    return [
        ClusterCard(
            number,
            int(size),
            size / len(corpus),
            int(np.median(lengths[own])) if (own := fit.clusters[sampled] == number).any() else 0,
            words[number],
            [texts[row] for row in typical[number]],
            [(texts[row], float(fit.probabilities[row])) for row in doubtful[number]],
        )
        for number, size in enumerate(np.bincount(fit.clusters, minlength=fit.k))
    ]


def clusters_table(cards: list[ClusterCard]) -> Table:
    rows = []
    for card in cards:
        rows.append([str(card.number), f"{card.size} ({card.share:.0%})", "keywords", ", ".join(card.keywords)])
        sizes = (f"~{card.words} words", "")
        rows += [["", size, "typical", one_line(text, 90)] for size, text in zip(sizes, card.typical, strict=False)]
        rows += [["", "", "doubtful", one_line(text, 90)] for text, _ in card.doubtful[:1]]
    return Table(f"{len(cards)} clusters", ["cluster", "size", "", ""], rows)


def _likeness_to_own_centre(fit: Fit) -> np.ndarray:
    blocks = fit.reduction.scores.blocks
    clusters = np.split(fit.clusters, np.cumsum(blocks.sizes)[:-1])
    centres = sum(np.eye(fit.k)[own].T @ unit_rows(block) for own, block in zip(clusters, blocks, strict=True))
    centres = unit_rows(np.asarray(centres))
    return np.concatenate(
        [(unit_rows(block) * centres[own]).sum(axis=1) for own, block in zip(clusters, blocks, strict=True)]
    )
