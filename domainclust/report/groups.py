"""Groups: as the rows of groups.csv, and as a table of the differences."""

from typing import Any

import numpy as np

from domainclust.description.groups import FALSE_DISCOVERIES, GroupShares
from domainclust.report.shares import percent
from domainclust.report.table import Table

_WORDS = {1: "higher", -1: "lower", 0: None}
_MOST_SHOWN = 20


def group_records(shares: GroupShares) -> list[dict[str, Any]]:
    """A group whose rows are all dropped has no shares, and is left out."""
    figures = np.dstack([shares.shares, *shares.ranges]).round(6).tolist()
    return [
        {"group": group, "cluster": number, "name": name, "rows": int(shares.counts[row, column])}
        | dict(zip(("share", "low", "high"), figures[row][column], strict=True))
        | {"differs": _WORDS[shares.differs[row, column]]}
        for row, group in enumerate(shares.groups.names)
        for column, (number, name) in enumerate(shares.names.items())
        if shares.rows[row]
    ]


def groups_table(shares: GroupShares) -> Table:
    """The largest differences first."""
    gaps, (low, high), names = np.abs(shares.shares - shares.shares_of_rest), shares.ranges, list(shares.names.values())
    cells = sorted(zip(*shares.differs.nonzero(), strict=True), key=lambda cell: -gaps[cell])
    rows = [
        [shares.groups.names[cell[0]], names[cell[1]], f"{shares.counts[cell]:,} of {shares.rows[cell[0]]:,}"]
        + [percent(shares.shares[cell]), f"{100 * low[cell]:.1f} to {100 * high[cell]:.1f}"]
        + [f"{_WORDS[shares.differs[cell]]} than {percent(shares.shares_of_rest[cell])}"]
        for cell in cells[:_MOST_SHOWN]
    ]
    notes = [] if rows else ["No group differs from the others by more than chance."]
    if len(cells) > _MOST_SHOWN:
        notes.append(f"These are the largest of {len(cells)} differences. groups.csv has them all.")
    header = ["group", "topic", "rows", "share", "95% range", "against the other groups"]
    return Table(f"Differences by {shares.groups.column}", header, rows, notes + group_notes(shares))


def group_notes(shares: GroupShares) -> list[str]:
    notes = [
        "A group's share is of its own rows, and counts the model's guesses. Its range covers sampling "
        "error. It does not cover the model's mistakes, or who chose to write. Checks do not correct it, so "
        "compare it with the other groups, and not with a corrected share.",
        f"Of the differences that are marked, at most {FALSE_DISCOVERIES:.0%} are expected to be chance.",
    ]
    if shares.without_group:
        notes.append(f"{shares.without_group:,} rows have no group, and are not compared.")
    return notes
