"""Looking into the topics from Python: their rows, their clusters at any level, and those near a query."""

from typing import Any

import numpy as np

from domainclust.arithmetic.graphs import centroids
from domainclust.arithmetic.neighbours import unit_rows
from domainclust.clustering.edits import DROPPED
from domainclust.corpus.corpus import Corpus
from domainclust.corpus.rows import free_names
from domainclust.errors import require_choice
from domainclust.model.assignment import Rows
from domainclust.model.model import Model
from domainclust.model.prediction.row_files import topic_names
from domainclust.run.topics import Topics

_BLANK = dict.fromkeys(("cluster", "name", "probability", "x", "y"))


def row_records(topics: Topics) -> list[dict[str, Any]]:
    """A blank row has None for what it lacks, and so has a row that is not on the map."""
    predictions = topics.whole_predictions
    places = dict(zip(topics.map.ids.tolist(), topics.map.coordinates.tolist(), strict=True))
    assigned, records = zip(predictions.clusters.tolist(), predictions.probabilities.tolist(), strict=True), []
    for row in topics.run.whole.rows():
        records.append({"id": row.id, "text": row.text} | _BLANK)
        if row.sentence:
            (cluster, probability), (x, y) = next(assigned), places.get(row.id, (None, None))
            name = topics.name_of(cluster)
            records[-1] |= {"cluster": cluster, "name": name, "probability": probability, "x": x, "y": y}
    if topics.bare_model.guidance.several:
        records = [record | {"topics": names} for record, names in zip(records, topic_lists(topics), strict=True)]
    return records


def topic_lists(topics: Topics) -> list[list[str]]:
    """For each row, the names of its topics."""
    return with_empty_lists(topics.run.whole, topic_names(topics.named_model, topics.whole_predictions))


def with_empty_lists(corpus: Corpus, lists: np.ndarray) -> list[list[str]]:
    """From a list for each sentence to one for each row."""
    return [names or [] for names in corpus.with_blanks(lists, None).tolist()]


def quotation_records(topics: Topics, count: int) -> list[dict[str, Any]]:
    """Up to ``count`` for each topic. Each has its id, and the user's other columns."""
    run = topics.run
    if not run.has_text or not count:
        return []
    quotations = topics.examples.quotations(topics.bare_model.numbers, count)
    rows = np.unique(np.array([row for quoted in quotations.values() for row, _ in quoted], np.int64))
    cells_of, records = dict(zip(rows.tolist(), run.corpus.other_cells(rows), strict=False)), []
    for cluster, quoted in quotations.items():
        for row, text in quoted:
            record = {"cluster": cluster, "name": topics.names[cluster], "id": int(run.ids[row]), "text": text}
            cells = cells_of.get(row, {})
            names = free_names(dict.fromkeys(cells, str), list(record))
            records.append(record | dict(zip(names, map(_plain_cell, cells.values()), strict=True)))
    return records


def _plain_cell(value: Any) -> Any:
    return value if isinstance(value, str | int | float | None) else str(value)


def level_records(topics: Topics, level: int | None) -> list[dict[str, Any]]:
    level = _level(topics.bare_model, level)
    records = [cluster.record_in_tree() for cluster in topics.tree if cluster.level == level]
    return records if topics.run.has_rows else [record | {"size": None} for record in records]


def nearest_records(model: Model, query: np.ndarray, level: int | None) -> list[dict[str, Any]]:
    """The clusters, from the one whose centroid is nearest to the query's reduced vector."""
    level, rows = _level(model, level), model.reference_rows
    clusters = Rows(rows).assigned_by(model).labels_by_level[:, level]
    centres = centroids(unit_rows(rows), clusters + 1, model.counts[level] + 1)[1:]
    cosines, numbers = centres @ unit_rows(query)[0], np.unique(clusters[clusters != DROPPED]).tolist()
    return [
        {"cluster": number, "name": model.naming.of(level, number).text, "similarity": float(cosines[number])}
        for number in sorted(numbers, key=lambda number: -cosines[number])
    ]


def _level(model: Model, level: int | None) -> int:
    if level is not None:
        require_choice("level", level, range(len(model.counts)))
    return model.chosen_level if level is None else int(level)
