"""The clusters of every level, each with its parent."""

from dataclasses import dataclass

import numpy as np

from domainclust.description.sample import TextSample


@dataclass(frozen=True)
class Branch:
    level: int
    number: int
    parent: int | None
    size: int
    keywords: list[str]
    languages: dict[str, float]


def describe_levels(
    sample: TextSample, paths: np.ndarray, counts: list[int], parents: tuple[np.ndarray, ...]
) -> list[Branch]:
    """``paths`` has each sentence's cluster at each level, and ``counts`` each level's number of clusters."""
    branches = []
    for level, k in enumerate(counts):
        clusters = paths[:, level]
        above = parents[level - 1].tolist() if level else [None] * k
        described = (
            above,
            np.bincount(clusters, minlength=k).tolist(),
            sample.keywords(clusters, k),
            sample.languages(clusters, k),
        )
        branches += [Branch(level, number, *own) for number, own in enumerate(zip(*described, strict=True))]
    return branches
