"""The user's rows are written here in their own format: split by cluster, or with their clusters added."""

from collections.abc import Iterator, Mapping
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from domainclust.corpus.corpus import Corpus
from domainclust.corpus.records import RecordFiles
from domainclust.corpus.rows import Part, free_names
from domainclust.topics.guidance.edits import DROPPED
from domainclust.topics.model.model import Model

NAME_OF_DROPPED = "(dropped)"
NAME_OF_NONE = "(none)"  # For a row that has no topic.
EXPORT = "clustered"
_EXPORTED = {"cluster": int, "cluster_name": str, "probability": float}


def write_own_tables(
    folder: Path, corpus: Corpus, model: Model, columns: Mapping[str, np.ndarray], split: bool, export: bool
) -> None:
    """Writes whichever of the two is asked for. ``columns`` are the assignments', with an entry for each sentence."""
    if split:
        _write_split(folder, corpus, _topics_by_row(model, columns))
    if export:
        _write_export(folder, corpus, model, columns)


def _topics_by_row(model: Model, columns: Mapping[str, np.ndarray]) -> list[list[int]]:
    """Lists each sentence's topics by number, the likeliest first. A dropped one has just DROPPED."""
    clusters = columns["cluster"].tolist()
    if "topics" not in columns:
        return [[cluster] for cluster in clusters]
    number_of = {model.names[number]: number for number in model.numbers}
    return [
        [DROPPED] if cluster == DROPPED else sorted(map(number_of.__getitem__, names), key=lambda n: n != cluster)
        for cluster, names in zip(clusters, columns["topics"], strict=True)
    ]


def _write_split(folder: Path, corpus: Corpus, topics_by_row: list[list[int]]) -> None:
    """Writes each row to the file of each of its topics. Blank rows get one too, for their other columns."""
    with RecordFiles(folder / "clusters") as files:
        for part, record, answers in _records(corpus):
            by_sentence = topics_by_row[answers[0].start : answers[-1].stop]
            stems = ["dropped" if number == DROPPED else f"cluster-{number}" for own in by_sentence for number in own]
            for stem in dict.fromkeys(stems or ["no-topic" if by_sentence else "blank"]):
                files.write(stem, part, record)


def _write_export(folder: Path, corpus: Corpus, model: Model, of_rows: Mapping[str, np.ndarray]) -> None:
    """Writes the user's rows again, with the codes of each answer. With data.questions, each question has its own."""
    topics_by_row, probabilities = _topics_by_row(model, of_rows), of_rows["probability"].tolist()
    questions = _question_columns(corpus)
    codes = _Codes(model, are_lists=corpus.is_of_sentences if questions else corpus.has_split_rows)
    added = {f"{column}: {name}": kind for column in questions for name, kind in codes.columns.items()}
    with RecordFiles(folder, added or codes.columns, is_whole_file=len(corpus.parts) == 1) as files:
        for part, record, answers in _records(corpus):
            cells = [cell for own in answers for cell in codes.of(topics_by_row[own], probabilities[own])]
            files.write(EXPORT, part, record, cells)


class _Codes:
    """These are the cells that a text gets: its cluster, that one's name, its probability, and any theme.

    A text of several sentences lists its clusters, each with its surest sentence's probability. With several topics a
    row, the cluster is the likeliest of them, and each topic has a column of 0 and 1 too.
    """

    def __init__(self, model: Model, are_lists: bool) -> None:
        self.model, self.are_lists = model, are_lists
        self.marked = model.numbers if model.guidance.several else []
        self.columns: dict[str, type] = dict.fromkeys(_EXPORTED, str) if are_lists else dict(_EXPORTED)
        if model.has_themes:
            self.columns["theme"] = str
        marks = free_names({model.names[number]: int for number in self.marked}, list(self.columns))
        self.columns |= dict.fromkeys(marks, int)

    def of(self, by_sentence: list[list[int]], probabilities: list[float]) -> list[Any]:
        """Returns a text's cells, from the topics and the probability of each of its sentences."""
        surest = dict[int, float]()
        for own, probability in zip(by_sentence, probabilities, strict=True):
            if own:
                surest[own[0]] = max(probability, surest.get(own[0], 0))
        names = [NAME_OF_DROPPED if number == DROPPED else self.model.names[number] for number in surest]
        if by_sentence and not surest:
            names = [NAME_OF_NONE]
        cells = [self._cell(list(surest)), self._cell(names), self._cell(list(surest.values()))]
        if self.model.has_themes:
            themes = (self.model.theme_of.get(number) for own in by_sentence for number in own)
            cells.append("; ".join(dict.fromkeys(filter(None, themes))) or None)
        counts = any(own != [DROPPED] for own in by_sentence)
        return cells + [int(any(number in own for own in by_sentence)) if counts else None for number in self.marked]

    def _cell(self, values: list[Any]) -> Any:
        if not values:
            return None
        return "; ".join(map(str, values)) if self.are_lists else values[0]


def _question_columns(corpus: Corpus) -> tuple[str, ...]:
    return next((reading.text_columns for reading in corpus.readings if reading.questions), ())


def _records(corpus: Corpus) -> Iterator[tuple[Part, Any, list[slice]]]:
    """Yields each row of the input, with the indices of the sentences of each of its answers. Most rows are one."""
    start, entries = 0, zip(corpus.rows(), corpus.reread(), strict=True)
    is_wide = bool(_question_columns(corpus))
    for _, group in groupby(entries, key=lambda entry: entry[0].input_row):
        (stored_rows, reread), answers = zip(*group, strict=True), []
        for _, of_answer in groupby(stored_rows, key=lambda stored: is_wide and stored.question):
            answers.append(slice(start, start := start + sum(bool(stored.sentence) for stored in of_answer)))
        _, part, row = reread[0]
        yield part, row.record, answers
