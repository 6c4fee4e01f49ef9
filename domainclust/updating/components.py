"""A model's edits, folded into its mixture.

Edits are a layer over the old components, and would pile up. So each part of a component that ends in another cluster
becomes a component of its own, which that cluster owns. Dropped rows keep theirs, under one number past the last.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from domainclust.clustering.edits import DROPPED
from domainclust.clustering.rules import TextRules
from domainclust.pipeline.model import Model

_LEAST_ROWS = 3  # Fewer stay with their cluster's largest component.


@dataclass(frozen=True)
class Components:
    of_row: np.ndarray
    owners: np.ndarray  # Each one's cluster, or DROPPED.

    @classmethod
    def of(cls, model: Model, scores: np.ndarray, clusters: np.ndarray, old_rows: int) -> "Components":
        """``clusters`` are the model's. The old rows come first, and only they show its parts."""
        pairs = list(zip(clusters.tolist(), model.components(scores).tolist(), strict=True))
        largest: dict[int, tuple[int, int]] = {}
        parts = []
        for pair, size in Counter(pairs[:old_rows]).most_common():
            if largest.setdefault(pair[0], pair) == pair or size >= _LEAST_ROWS:
                parts.append(pair)
        for number in {*model.numbers, *clusters.tolist()} - largest.keys():
            largest[number] = number, -1
            parts.append(largest[number])
        index = {pair: number for number, pair in enumerate(sorted(parts))}
        of_row = [index.get(pair, index[largest[pair[0]]]) for pair in pairs]
        return cls(np.array(of_row), np.array([number for number, _ in index]))


def folded_rules(model: Model, dropped: int) -> TextRules | None:
    """All that the user has placed, by today's numbers. ``dropped`` stands for DROPPED."""
    rules, tree = model.rules, model.levels.parents if model.levels else ()
    for edit in model.edits:
        if rules:
            rules = rules.handed_on(partial(_heirs, model, edit.heirs, tree))
        if edit.rules:
            rules = rules.overruled_by(edit.rules) if rules else edit.rules
        tree = edit.parents or tree
    return rules and rules.handed_on(lambda cluster: [dropped if cluster == DROPPED else cluster])


def _heirs(model: Model, heirs: Callable[..., list[int]], tree: tuple[np.ndarray, ...], cluster: int) -> list[int]:
    children, below = set[tuple[int, int]](), [cluster]
    for level in range(model.chosen_level + 1, len(tree) + 1):
        below = np.flatnonzero(np.isin(tree[level - 1], below)).tolist()
        children |= {(level, child) for child in below}
    return heirs(cluster, children)
