"""Holds the names that a model keeps for the clusters of every level, and who gave each."""

import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from domainclust.storage.state import storable

Node = tuple[int, int]  # A level, and a cluster of it.
BY_USER, BY_WORDS, BY_MODEL = "user", "words", "language model"
PROVISIONAL = "provisional"  # The cluster has changed since, so the next text names it afresh.
_CHANGE = 0.1  # A cluster needs a new name once this share of its rows has changed.


def name_key(name: str) -> str:
    """Returns a key that is the same for names that count as one, whatever their case, width or closing full stop."""
    return unicodedata.normalize("NFKC", name).casefold().rstrip(".。") or name


@storable("name")
@dataclass(frozen=True)
class Name:
    """Holds one cluster's name, with its author and its description."""

    level: int
    cluster: int
    text: str
    author: str
    description: str = ""

    @property
    def node(self) -> Node:
        """Returns the level and the number of the cluster."""
        return self.level, self.cluster

    def record(self) -> dict[str, str]:
        """Returns the description and the author, as fields of a JSON record."""
        return {"description": self.description, "named_by": self.author}


@storable("naming")
@dataclass(frozen=True)
class Naming:
    """A naming holds the names of a model's clusters at all levels."""

    names: tuple[Name, ...] = ()

    @cached_property
    def by_node(self) -> dict[Node, Name]:
        """Returns the names by level and cluster."""
        return {name.node: name for name in self.names}

    def of(self, level: int, cluster: int) -> Name:
        """Returns a cluster's name, or a provisional "Cluster N" if it has none."""
        return self.by_node.get((level, cluster)) or Name(level, cluster, f"Cluster {cluster}", PROVISIONAL)

    def with_names(self, names: Iterable[Name]) -> "Naming":
        """Returns the naming with these names added, in the place of any that their clusters had."""
        by_node = self.by_node | {name.node: name for name in names}
        return Naming(tuple(by_node[node] for node in sorted(by_node)))

    def without(self, nodes: Collection[Node]) -> "Naming":
        """Returns the naming without the names of these clusters."""
        return Naming(tuple(name for name in self.names if name.node not in nodes))

    def outdated(self, nodes: Iterable[Node]) -> "Naming":
        """Marks the names of these clusters as provisional, since they have other rows now. The user's names stay."""
        names = (self.of(*node) for node in nodes)
        return self.with_names(replace(n, author=PROVISIONAL, description="") for n in names if n.author != BY_USER)

    def outdated_by(self, before: np.ndarray, after: np.ndarray, levels: Iterable[int]) -> "Naming":
        """Marks as provisional the names of the clusters whose rows have changed much.

        Args:
            before: The (rows, levels) clusters before a change.
            after: The same rows' clusters after it.
            levels: The levels to look at.
        """
        nodes = []
        for level in levels:
            was, now = before[:, level], after[:, level]
            sizes, changes = Counter(was.tolist()), Counter(np.r_[was[was != now], now[was != now]].tolist())
            nodes += [(level, number) for number, count in changes.items() if count > _CHANGE * sizes[number]]
        return self.outdated(node for node in nodes if node in self.by_node)
