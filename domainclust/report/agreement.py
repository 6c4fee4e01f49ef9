"""How far the student agrees with the full model."""

from pathlib import Path

import numpy as np

from domainclust.model.distillation import Agreement
from domainclust.model.model import Model
from domainclust.report.table import Table
from domainclust.storage.spreadsheet import write_records

_HEADER = ["cluster", "name", "held_back", "alone", "with_recheck"]
_MOST_SHOWN = 20


def agreement_table(agreement: Agreement, model: Model, notes: list[str]) -> Table:
    title, (overall, *rows) = "The student's agreement with the full model, in percent", _rows(agreement, model)
    if len(rows) > _MOST_SHOWN:
        rows = sorted(rows, key=lambda row: float(row[-1] or 100))[:_MOST_SHOWN]
        title += f"; the {_MOST_SHOWN} worst clusters of student.csv"
    return Table(title, _HEADER, [overall, *rows], notes)


def write_agreement(path: Path, agreement: Agreement, model: Model) -> None:
    write_records(path, [dict(zip(_HEADER, row, strict=True)) for row in _rows(agreement, model)])


def _rows(agreement: Agreement, model: Model) -> list[list[str]]:
    lines = [("all", "", agreement), *((str(n), model.names[n], agreement.of(n)) for n in model.numbers)]
    return [[n, name, str(len(own.alone)), _percent(own.alone), _percent(own.rechecked)] for n, name, own in lines]


def _percent(agrees: np.ndarray) -> str:
    return f"{100 * agrees.mean():.1f}" if len(agrees) else ""
