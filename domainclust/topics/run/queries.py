"""These functions look into a run's state: its rows, its clusters at any level, and those near a query."""

from typing import Any

import numpy as np

from domainclust.arithmetic.graphs import centroids
from domainclust.arithmetic.neighbours import SAME_ROW, Neighbours, unit_rows
from domainclust.corpus.corpus import Corpus
from domainclust.encoders.base import Encoder, join
from domainclust.errors import require_choice
from domainclust.pipeline.vectors import TextShard
from domainclust.topics.guidance.affinity import cosine_between_neighbours
from domainclust.topics.guidance.edits import DROPPED
from domainclust.topics.model.assignment import Rows
from domainclust.topics.model.model import Model
from domainclust.topics.model.prediction.row_files import topic_names
from domainclust.topics.run.reasons import earning_clauses
from domainclust.topics.run.run import Run
from domainclust.topics.run.state import RunState

_LEAST_HIT = 0.5  # A hit lies at least this far on the way from the median row to the best one.
_RIDGE = 0.1
_BLANK = dict.fromkeys(("cluster", "name", "probability", "x", "y"))


def row_records(state: RunState) -> list[dict[str, Any]]:
    """Returns a dict for each row of the corpus, with its text, its cluster and its place on the map.

    A blank row has None for what it lacks, and so has a row that is not on the map.
    """
    predictions = state.whole_predictions
    run = state.run
    places = dict(zip(run.ids[run.mapped_rows].tolist(), run.places.tolist(), strict=True))
    assigned, records = zip(predictions.clusters.tolist(), predictions.probabilities.tolist(), strict=True), []
    for row in state.run.whole.rows():
        records.append({"id": row.id, "text": row.text} | _BLANK)
        if row.sentence:
            (cluster, probability), (x, y) = next(assigned), places.get(row.id, (None, None))
            name = state.name_of(cluster)
            records[-1] |= {"cluster": cluster, "name": name, "probability": probability, "x": x, "y": y}
    if state.model.guidance.several:
        ids = run.ids.tolist()
        reasons_of = dict(zip(ids, earning_clauses(state, ids), strict=True))
        for record, names in zip(records, topic_lists(state), strict=True):
            clauses = {state.names[number]: clause for number, clause in reasons_of.get(record["id"], {}).items()}
            record |= {"topics": names, "clauses": clauses}
    return records


def topic_lists(state: RunState) -> list[list[str]]:
    """Returns the names of each row's topics."""
    return with_empty_lists(state.run.whole, topic_names(state.saved_model, state.whole_predictions))


def with_empty_lists(corpus: Corpus, lists: np.ndarray) -> list[list[str]]:
    """Turns an array with a list for each sentence into a list for each row, which is empty for a blank one."""
    return [names or [] for names in corpus.with_blanks(lists, None).tolist()]


def level_records(state: RunState, level: int | None) -> list[dict[str, Any]]:
    """Returns a dict for each cluster of a level. None stands for the chosen level."""
    level = _level(state.model, level)
    records = [cluster.record_in_tree() for cluster in state.tree if cluster.level == level]
    return records if state.has_rows else [record | {"size": None} for record in records]


def nearest_records(model: Model, query: np.ndarray, level: int | None) -> list[dict[str, Any]]:
    """Ranks a level's clusters by the cosine of their centroids to a query, the nearest first.

    Args:
        model: The model whose reference rows give the centroids.
        query: The query's (1, components) reduced vector.
        level: The level. None stands for the chosen one.
    """
    level, rows = _level(model, level), model.reference_rows
    clusters = Rows(rows).assigned_by(model).labels_by_level[:, level]
    centres = centroids(unit_rows(rows), clusters + 1, model.counts[level] + 1)[1:]
    cosines, numbers = centres @ unit_rows(query)[0], np.unique(clusters[clusters != DROPPED]).tolist()
    return [
        {"cluster": number, "name": model.naming.of(level, number).text, "similarity": float(cosines[number])}
        for number in sorted(numbers, key=lambda number: -cosines[number])
    ]


def stock_rows(state: RunState) -> list[dict[str, Any]]:
    """Returns each text that many rows share and that still counts, with one row's id and question, and their share.

    A text has an entry for each question that it stands under.
    """
    run, records = state.run, []
    for place, (_, text, share) in enumerate(run.stock_phrases if run.has_text else ()):
        rows = np.flatnonzero(run.stock_phrase_of_row == place)
        _, firsts, counts = np.unique(run.question_codes[rows], return_index=True, return_counts=True)
        for row, count in sorted(zip(rows[firsts].tolist(), counts.tolist(), strict=True), key=lambda each: -each[1]):
            if state.predictions.clusters[row] != DROPPED:
                ((stored, _),) = run.rows_with([int(run.ids[row])]).values()
                records.append(
                    {"id": stored.id, "text": text, "question": stored.question, "share": share * count / len(rows)}
                )
    return records


def similarities(run: Run, reduced: np.ndarray) -> np.ndarray:
    """Returns the cosine of each of the run's rows to one reduced vector."""
    direction = unit_rows(reduced.reshape(1, -1))[0]
    return np.concatenate([unit_rows(block) @ direction for block in run.reduced.blocks])


def meaning_scores(run: Run, encoder: Encoder, query: str) -> np.ndarray:
    """Scores each of the run's rows by how much it means some words, with NaN for those that are no hit.

    The cosine is that of the encoder's last view. In the others, a few words resemble any short text.
    """
    wanted = unit_rows(TextShard(0, [query.strip()], encoder, None).parts()[-1].vectors)[0]
    rows = unit_rows(run.topic_vectors.astype(np.float32))
    cosines = rows @ wanted
    # The run keeps that view of its reference rows alone. For other rows, a regression gives the cosine.
    known = run.model.reference_directions
    scatter = known.T @ known + np.eye(known.shape[1], dtype=np.float32) * _RIDGE
    slopes, by_block = np.linalg.solve(scatter, known.T @ (cosines - cosines.mean())), []
    for reduced, packed in zip(run.reduced.blocks, run.neighbours, strict=True):
        numbers, nearness = Neighbours.unpacked(packed).closest(1)
        estimates = unit_rows(reduced) @ slopes + cosines.mean()
        by_block.append(np.where(nearness[:, 0] > SAME_ROW, cosines[numbers[:, 0]], estimates))
    scores, usual = np.concatenate(by_block), np.median(cosines)
    # Where no row means the words, the best is no standard. Then the cosine between neighbouring rows is.
    best = max(cosines.max(), cosine_between_neighbours(run.reference.graph, rows))
    return np.where(scores - usual > _LEAST_HIT * (best - usual), scores, np.nan)


def reduced_query(model: Model, encoder: Encoder, query: str) -> np.ndarray:
    """Encodes a query to a (1, components) reduced vector. A search is not worth a place in the cache."""
    return model.reducer.reduced(join(TextShard(0, [query.strip()], encoder, None).parts()).vectors, 0)


def _level(model: Model, level: int | None) -> int:
    if level is not None:
        require_choice("level", level, range(len(model.counts)))
    return model.chosen_level if level is None else int(level)
