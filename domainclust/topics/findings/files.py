"""These functions write a run's plain files: its clusters, levels and student, and the forms to fill in."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from domainclust.corpus.languages import list_languages
from domainclust.storage.atomic import write_text
from domainclust.storage.spreadsheet import write_csv, write_records
from domainclust.topics.description.clusters import Cluster
from domainclust.topics.model.distillation import Agreement
from domainclust.topics.model.model import Model
from domainclust.topics.run.answer_files import CHECK_COLUMN
from domainclust.topics.run.files import CHECKS, QUESTIONS
from domainclust.topics.run.run import Run
from domainclust.topics.run.teaching import Question

_HEADER = ["cluster", "name", "held_back", "alone", "with_recheck"]


def write_clusters(folder: Path, records: list[dict[str, Any]]) -> None:
    """Writes clusters.json, with a record for each cluster."""
    write_text(folder / "clusters.json", json.dumps(records, ensure_ascii=False, indent=1) + "\n")


def write_levels(path: Path, clusters: list[Cluster]) -> None:
    """Writes a CSV file with a row for each cluster of every level."""
    rows = (
        [b.level, b.number, b.parent, b.size, b.name, list_languages(b.languages), ", ".join(b.keywords)]
        + [b.description, b.author]
        for b in clusters
    )
    header = ["level", "cluster", "parent", "size", "name", "languages", "keywords", "description", "named_by"]
    write_csv(path, header, rows)


def write_agreement(path: Path, agreement: Agreement, model: Model) -> None:
    """Writes a CSV file of how well the student agrees with the full model, overall and in each cluster."""
    write_records(path, [dict(zip(_HEADER, row, strict=True)) for row in _rows(agreement, model)])


def _rows(agreement: Agreement, model: Model) -> list[list[str]]:
    lines = [("all", "", agreement), *((str(n), model.names[n], agreement.of(n)) for n in model.numbers)]
    return [[n, name, str(len(own.alone)), _percent(own.alone), _percent(own.rechecked)] for n, name, own in lines]


def _percent(agrees: np.ndarray) -> str:
    return f"{100 * agrees.mean():.1f}" if len(agrees) else ""


def write_questions(folder: Path, run: Run, questions: Sequence[Question]) -> None:
    """Writes questions.csv, with an empty column for the answers."""
    records = [question._asdict() for question in questions]
    _write_form(folder / QUESTIONS, run, ["text", "suggestion", "answer"], records)


def write_checks(folder: Path, run: Run, rows: Sequence[tuple[int, str]]) -> None:
    """Writes checks.csv from ids and texts. It has no suggestion, which would sway the answer."""
    records = [{"id": number, "text": text, CHECK_COLUMN: place} for place, (number, text) in enumerate(rows, 1)]
    _write_form(folder / CHECKS, run, ["text", "answer", CHECK_COLUMN], records)


def _write_form(path: Path, run: Run, columns: list[str], records: list[dict[str, Any]]) -> None:
    header = ["id", "question", *columns] if run.breakdown.questions else ["id", *columns]
    write_csv(path, header, ([record.get(name, "") for name in header] for record in run.as_form(records)))
