"""How far the student agrees with the full model."""

from pathlib import Path

import numpy as np

from domainclust.model.distillation import Agreement
from domainclust.model.model import Model
from domainclust.storage.spreadsheet import write_records

_HEADER = ["cluster", "name", "held_back", "alone", "with_recheck"]


def agreement_note(agreement: Agreement, sample_rows: int) -> str:
    return (
        f"The topics were found in a sample of {sample_rows:,} rows. A quick model of the words, the student, "
        f"agrees with them on {_percent(agreement.rechecked)}% of the rows that it was tested on."
    )


def write_agreement(path: Path, agreement: Agreement, model: Model) -> None:
    write_records(path, [dict(zip(_HEADER, row, strict=True)) for row in _rows(agreement, model)])


def _rows(agreement: Agreement, model: Model) -> list[list[str]]:
    lines = [("all", "", agreement), *((str(n), model.names[n], agreement.of(n)) for n in model.numbers)]
    return [[n, name, str(len(own.alone)), _percent(own.alone), _percent(own.rechecked)] for n, name, own in lines]


def _percent(agrees: np.ndarray) -> str:
    return f"{100 * agrees.mean():.1f}" if len(agrees) else ""
