"""Trends: as trends.csv, for the terminal, and as the lines that the page draws."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from domainclust.description.trends import Trends
from domainclust.report.table import Table
from domainclust.storage.spreadsheet import write_records


class Line(NamedTuple):
    cluster: int
    name: str
    verdict: str
    highest: float  # The share at the top of its chart.
    points: list[tuple[float, float]]  # Within 0 to 100, and downwards.


def trend_records(trends: Trends) -> list[dict[str, Any]]:
    return [
        {"period": start.isoformat(), "cluster": number, "name": name, "rows": count, "share": round(share, 6)}
        for start, counts, shares in zip(trends.timeline.starts, trends.counts, trends.shares, strict=True)
        for (number, name), count, share in zip(trends.names.items(), counts.tolist(), shares.tolist(), strict=True)
    ]


def write_trends(folder: Path, trends: Trends) -> None:
    write_records(folder / "trends.csv", trend_records(trends))


def trends_table(trends: Trends) -> Table:
    rows = [
        [str(s.cluster), trends.names[s.cluster], "rising" if s.is_rise else "falling"]
        + [trends.label(s.since), f"{s.before:.1%}", f"{s.after:.1%}"]
        for s in trends.steps
    ]
    if len(trends.counts) == 1:
        notes = ["All the dates fall in one period. A shorter trends.period may show more."]
    else:
        notes = [] if rows else ["No cluster rises or falls by more than chance."]
    if trends.undated:
        notes.append(f"{trends.undated:,} sentences have no date, and are in no period.")
    title = f"Trends by {trends.timeline.period}, from {trends.label(0)} to {trends.label(-1)}"
    return Table(title, ["cluster", "name", "trend", "from", "share before", "share since"], rows, notes)


def trend_lines(trends: Trends) -> list[Line]:
    """Those that rise or fall come first, and then the largest."""
    days = np.array([start.toordinal() for start in trends.timeline.starts])
    across = (100 * (days - days[0]) / max(np.ptp(days), 1)).round(1).tolist()
    verdicts = {s.cluster: f"{'Rising' if s.is_rise else 'Falling'} from {trends.label(s.since)}" for s in trends.steps}
    lines = {}
    for column in np.argsort(-trends.counts.sum(axis=0), kind="stable"):
        number, shares = list(trends.names)[column], trends.shares[:, column]
        if shares.any():
            points = list(zip(across, (100 - 100 * shares / shares.max()).round(1).tolist(), strict=True))
            lines[number] = Line(number, trends.names[number], verdicts.get(number, ""), shares.max(), points)
    return [lines[number] for number in dict.fromkeys([*verdicts, *lines])]
