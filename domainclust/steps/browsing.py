"""Looking into a result from Python: its rows, its clusters at any level, and those near a query."""

from dataclasses import replace
from typing import Any

import numpy as np

from domainclust.arithmetic.graphs import centroids
from domainclust.arithmetic.neighbours import unit_rows
from domainclust.clustering.edits import DROPPED
from domainclust.description.tree import Branch, branches_of
from domainclust.errors import require_choice
from domainclust.pipeline.model import Model
from domainclust.prediction.writing import NAME_OF_DROPPED
from domainclust.steps.findings import Findings

_BLANK = dict.fromkeys(("cluster", "name", "probability", "x", "y"))


def row_records(findings: Findings) -> list[dict[str, Any]]:
    """A blank row has None for what it lacks, and so has a row that is not on the map."""
    predictions, names = (findings.predicted or findings).predictions, findings.model.names
    places = dict(zip(findings.layout.ids.tolist(), findings.layout.coordinates.tolist(), strict=True))
    assigned, records = zip(predictions.clusters.tolist(), predictions.probabilities.tolist(), strict=True), []
    for row in findings.whole.rows():
        records.append({"id": row.id, "text": row.text} | _BLANK)
        if row.sentence:
            (cluster, probability), (x, y) = next(assigned), places.get(row.id, (None, None))
            name = NAME_OF_DROPPED if cluster == DROPPED else names[cluster]
            records[-1] |= {"cluster": cluster, "name": name, "probability": probability, "x": x, "y": y}
    return records


def kept_branches(model: Model) -> list[Branch]:
    """The tree as the model's own rows show it, for when there is no text."""
    branches = branches_of(model.predict(model.kept_scores).paths, model.counts, model.naming)
    chosen, filled = model.chosen_level, (branch for branch in branches if branch.size)
    return [replace(b, keywords=list(model.keywords[b.number])) if b.level == chosen else b for b in filled]


def level_records(model: Model, findings: Findings | None, level: int | None) -> list[dict[str, Any]]:
    level = _level(model, level)
    if findings:
        return [branch.record() for branch in findings.branches if branch.level == level]
    return [branch.record() | {"size": None} for branch in kept_branches(model) if branch.level == level]


def nearest_records(model: Model, scores: np.ndarray, level: int | None) -> list[dict[str, Any]]:
    """The clusters, from the one whose centroid is nearest to the scores."""
    level, kept = _level(model, level), model.kept_scores
    clusters = model.predict(kept).paths[:, level]
    centres = centroids(unit_rows(kept), clusters + 1, model.counts[level] + 1)[1:]
    cosines, numbers = centres @ unit_rows(scores)[0], np.unique(clusters[clusters != DROPPED]).tolist()
    return [
        {"cluster": number, "name": model.naming.of(level, number).text, "similarity": float(cosines[number])}
        for number in sorted(numbers, key=lambda number: -cosines[number])
    ]


def _level(model: Model, level: int | None) -> int:
    if level is not None:
        require_choice("level", level, range(len(model.counts)))
    return model.chosen_level if level is None else int(level)
