"""The clusters of every level, each with its name and its parent."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from domainclust.description.names import candidate_names
from domainclust.description.naming import BY_USER, BY_WORDS, PROVISIONAL, Name, Naming, Node
from domainclust.description.sample import TextSample


@dataclass(frozen=True)
class Branch:
    level: int
    number: int
    parent: int | None
    size: int
    name: str
    author: str
    description: str = ""
    keywords: list[str] = field(default_factory=list)
    languages: dict[str, float] = field(default_factory=dict)

    @property
    def node(self) -> Node:
        return self.level, self.number

    @property
    def as_name(self) -> Name:
        return Name(self.level, self.number, self.name, self.author, self.description)

    def named(self, name: Name) -> "Branch":
        return replace(self, name=name.text, author=name.author, description=name.description)

    def record(self) -> dict[str, Any]:
        known = {"level": self.level, "cluster": self.number, "parent": self.parent, "size": self.size}
        return known | {"name": self.name, "keywords": self.keywords} | self.as_name.record()


class Family:
    """Who is whose child, among the clusters that have rows."""

    def __init__(self, branches: Iterable[Branch]) -> None:
        self.children: dict[Node, list[Branch]] = defaultdict(list)
        for branch in branches:
            if branch.size and branch.parent is not None:
                self.children[branch.level - 1, branch.parent].append(branch)

    def line(self, branch: Branch) -> list[Branch]:
        """The branch, and each only child below it. They all hold the same rows."""
        children = self.children[branch.node]
        return [branch, *(self.line(children[0]) if len(children) == 1 else [])]

    def rows_of(self, branch: Branch) -> Node:
        """The same for any clusters that hold the same rows."""
        return self.line(branch)[-1].node

    def parts(self, branch: Branch) -> list[Branch]:
        """The clusters that it first divides into."""
        return self.children[self.rows_of(branch)]


def name_key(name: str) -> frozenset[str]:
    """The same for names that a reader could not tell apart."""
    return frozenset(phrase.strip(" …") for phrase in name.casefold().split(",")) - {""}


def branches_of(paths: np.ndarray, counts: Sequence[int], naming: Naming) -> list[Branch]:
    """``paths`` has each row's cluster at each level. After an edit of format 2, the parent is that of most rows."""
    branches = []
    for level, k in enumerate(counts):
        for number in range(k):
            members, name = np.flatnonzero(paths[:, level] == number), naming.of(level, number)
            parent = int(np.bincount(paths[members, level - 1]).argmax()) if level and len(members) else None
            branches.append(Branch(level, number, parent, len(members), name.text, name.author, name.description))
    return branches


def describe_levels(
    sample: TextSample, paths: np.ndarray, counts: list[int], naming: Naming, chosen: int
) -> list[Branch]:
    """Settled names stay. No name is shared by clusters with different rows, and the chosen level chooses first."""
    profiles = [sample.profiles(paths[:, level], k) for level, k in enumerate(counts)]
    languages = [sample.languages(paths[:, level], k) for level, k in enumerate(counts)]
    branches = branches_of(paths, counts, naming)
    family, own_paths = Family(branches), paths[sample.rows]
    holders: dict[frozenset[str], Node] = {}
    names: dict[Node, Name] = {}  # By the rows that they are of.

    def is_free(text: str, rows: Node) -> bool:
        return holders.get(name_key(text), rows) == rows

    def fresh(branch: Branch, rows: Node) -> Name:
        profile, finer = profiles[branch.level][branch.number], min(rows[0] + 1, len(counts) - 1)
        for text in candidate_names(profile, sample.texts, own_paths[profile.is_member, finer], profiles[finer]):
            if is_free(text, rows):
                return Name(*branch.node, text, BY_WORDS)
        number = branch.number if branch.level == chosen else f"{branch.level}.{branch.number}"
        return Name(*branch.node, f"Cluster {number}", PROVISIONAL)

    described = {}
    for branch in sorted(branches, key=lambda b: (b.author == PROVISIONAL, b.level != chosen, -b.size)):
        rows = family.rows_of(branch)
        has_lost_name = branch.author == BY_WORDS and branch.level != chosen and not is_free(branch.name, rows)
        if branch.size and (branch.author == PROVISIONAL or has_lost_name):
            twin = names.get(rows)
            branch = branch.named(_borrowed(twin) if twin else fresh(branch, rows))
        if branch.size or branch.level == chosen:
            holders.setdefault(name_key(branch.name), rows)
            names.setdefault(rows, branch.as_name)
        keywords = profiles[branch.level][branch.number].keywords(sample.settings.count)
        described[branch.node] = replace(branch, keywords=keywords, languages=languages[branch.level][branch.number])
    return [described[branch.node] for branch in branches]


def _borrowed(name: Name) -> Name:
    """The user named only the other cluster, so this one may be named afresh once their rows differ."""
    return replace(name, author=BY_WORDS) if name.author == BY_USER else name
