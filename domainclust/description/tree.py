"""The clusters of every level, each with its name and its parent."""

from dataclasses import dataclass

import numpy as np

from domainclust.description.naming import BY_WORDS, Name, Naming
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
    author: str = BY_WORDS
    description: str = ""

    @property
    def as_name(self) -> Name:
        return Name(self.level, self.number, self.name, self.author, self.description)


def describe_levels(sample: TextSample, paths: np.ndarray, counts: list[int], naming: Naming) -> list[list[Branch]]:
    """``paths`` has each sentence's cluster at each level. Names that are settled stay."""
    return [_describe_level(sample, paths, level, k, naming) for level, k in enumerate(counts)]


def _describe_level(sample: TextSample, paths: np.ndarray, level: int, k: int, naming: Naming) -> list[Branch]:
    clusters, branches, settled = paths[:, level], [], naming.settled
    (names, keywords), languages = sample.names_and_keywords(clusters, k), sample.languages(clusters, k)
    for number in range(k):
        members = np.flatnonzero(clusters == number)
        parent = int(np.bincount(paths[members, level - 1]).argmax()) if level and len(members) else None
        fresh = Name(level, number, names[number], BY_WORDS) if len(members) else naming.of(level, number)
        name = settled.get((level, number), fresh)
        words = keywords[number], languages[number]
        branches.append(Branch(level, number, parent, len(members), name.text, *words, name.author, name.description))
    return branches
