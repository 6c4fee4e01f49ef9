"""The clusters of every level, each with its name and its parent."""

from dataclasses import dataclass

import numpy as np

from domainclust.description.sample import TextSample


@dataclass(frozen=True)
class Branch:
    level: int
    number: int
    parent: int | None
    size: int
    name: str
    keywords: list[str]
    languages: dict[str, float]


def describe_level(sample: TextSample, paths: np.ndarray, level: int, k: int) -> list[Branch]:
    """``paths`` has each sentence's cluster at each level. After an edit, the parent is that of most of the rows."""
    clusters, branches = paths[:, level], []
    (names, keywords), languages = sample.names_and_keywords(clusters, k), sample.languages(clusters, k)
    for number in range(k):
        members = np.flatnonzero(clusters == number)
        parent = int(np.bincount(paths[members, level - 1]).argmax()) if level and len(members) else None
        branches.append(Branch(level, number, parent, len(members), names[number], keywords[number], languages[number]))
    return branches
