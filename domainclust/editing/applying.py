"""A new model from an old one and corrections. It needs no text: a split is fitted to the scores that models keep."""

from dataclasses import replace
from itertools import count, islice, zip_longest

import numpy as np

from domainclust.clustering.edits import DROPPED, Edit, Split
from domainclust.editing.corrections import Corrections
from domainclust.errors import DomainclustError
from domainclust.pipeline.model import Model

_ROWS_PER_PIECE = 2


def edited(model: Model, wanted: Corrections) -> tuple[Model, list[int]]:
    """The new model, and its clusters whose rows are not those of an old one.

    A merged cluster takes the lowest number of its group, and new pieces take numbers that were never used.
    """
    wanted.require_possible(model.numbers)
    targets = np.arange(len(model.weights))
    targets[wanted.drop] = DROPPED
    names, keywords = list(model.names), list(model.keywords)
    for group in wanted.merge:
        targets[group] = group[0]
        in_turn = (word for rank in zip_longest(*(keywords[number] for number in group)) for word in rank if word)
        keywords[group[0]] = tuple(dict.fromkeys(in_turn))[: max(len(keywords[number]) for number in group)]
    for number, name in wanted.rename.items():
        names[targets[number]] = name
    edit = Edit(targets, _splits(model, wanted.split))
    for split in edit.splits:
        whole, pieces = names[split.cluster], len(split.numbers)
        names[split.cluster] = f"{whole} (1)"
        names += [f"{whole} ({piece})" for piece in range(2, pieces + 1)]
        keywords += [keywords[split.cluster]] * (pieces - 1)
    for retired in np.flatnonzero(targets != np.arange(len(targets))):
        names[retired], keywords[retired] = "", ()
    changed = [group[0] for group in wanted.merge] + [int(n) for split in edit.splits for n in split.numbers]
    edits = (*model.edits, edit) if changed or wanted.drop else model.edits
    return replace(model, names=tuple(names), keywords=tuple(keywords), edits=edits), changed


def _splits(model: Model, pieces_of: dict[int, int]) -> tuple[Split, ...]:
    if not pieces_of:
        return ()
    scores = model.kept_scores
    points, unused, splits = model.reducer.points(scores), count(len(model.weights)), []
    clusters = model.predict(scores).clusters
    for cluster, pieces in sorted(pieces_of.items()):
        members = clusters == cluster
        if members.sum() < _ROWS_PER_PIECE * pieces:
            raise DomainclustError(
                f"The model keeps only {members.sum()} rows of cluster {cluster}, too few for {pieces} pieces. "
                "Ask for fewer, or fit again on more of such text."
            )
        splits.append(Split.fit(cluster, scores[members], points[members], [cluster, *islice(unused, pieces - 1)]))
    return tuple(splits)
