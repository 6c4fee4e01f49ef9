"""The rows of results.csv, and their summary over seeds."""

from collections import defaultdict
from collections.abc import Sequence
from statistics import median
from typing import Any

from domainclust.report.table import Table, median_and_range

Record = dict[str, Any]
NAMES = ("encoder", "sparsifier", "estimator", "projection")
COLUMNS = (*NAMES, "k", "seed", "purity", "nmi", "ari", "bytes_per_sentence", "seconds")


def summary_table(records: Sequence[Record]) -> Table:
    """A row for each job and k. Records of a sweep also have ``job``, ``settings`` and perhaps ``error``."""
    groups: dict[tuple, list[Record]] = defaultdict(list)
    for record in records:
        groups[record.get("job"), record["k"]].append(record)
    scored = any(record["purity"] is not None for record in records)
    names = [
        *(name for name in ("job", "settings") if any(r.get(name) not in (None, "") for r in records)),
        *NAMES,
        "k",
    ]
    figures = [*(("purity", "nmi", "ari") if scored else ()), "bytes", "seconds"]
    rows, notes = [], []
    for group in groups.values():
        first = group[0]
        cells = {"bytes": "failed", "purity": "failed"} if first.get("error") else _figures(group)
        rows.append(
            [*("" if first.get(n) is None else str(first[n]) for n in names), *(cells.get(f, "") for f in figures)]
        )
        if first.get("error"):
            notes.append(f"Job {first['job']} failed: {first['error']}")
    title = "Median over seeds" + ("; purity in percent, with its range" if scored else "") + "; bytes a sentence"
    return Table(title, [*names, *figures], rows, notes)


def _figures(group: list[Record]) -> dict[str, str]:
    def middle(name: str, digits: int) -> str:
        return f"{median(record[name] for record in group):.{digits}f}"

    cells = {"bytes": middle("bytes_per_sentence", 1), "seconds": middle("seconds", 1)}
    if group[0]["purity"] is not None:
        cells |= {
            "purity": median_and_range([r["purity"] for r in group]),
            "nmi": middle("nmi", 3),
            "ari": middle("ari", 3),
        }
    return cells
