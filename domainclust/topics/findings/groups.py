"""The groups' shares are turned here into the rows of groups.csv, and into a table of their differences."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from domainclust.rendering.table import Table, one_line
from domainclust.topics.findings.shares import percent
from domainclust.topics.statistics.groups import GroupShares

_WORDS = {1: "higher", -1: "lower", 0: None}
_LONGEST_GROUP = 20


class Difference(NamedTuple):
    """A difference is a group in which a topic's share is not as in the others."""

    group: str
    topic: str
    rows: int
    group_rows: int
    share: float
    low: float
    high: float
    of_rest: float  # The topic's share in all the other groups together.

    @property
    def direction(self) -> str:
        """Says whether the share is "higher" or "lower" than in the other groups."""
        return "higher" if self.share > self.of_rest else "lower"


def group_records(shares: GroupShares, heading: str = "group") -> list[dict[str, Any]]:
    """Returns the rows of groups.csv, with the groups under ``heading``.

    A group whose rows are all dropped has no shares, and is left out."""
    figures = np.dstack([shares.shares, *shares.ranges]).round(6).tolist()
    return [
        {heading: group, "cluster": number, "name": name, "rows": int(shares.counts[row, column])}
        | dict(zip(("share", "low", "high"), figures[row][column], strict=True))
        | {"differs": _WORDS[shares.differs[row, column]]}
        for row, group in enumerate(shares.groups.names)
        for column, (number, name) in enumerate(shares.names.items())
        if shares.rows[row]
    ]


def differences(shares: GroupShares, last: Collection[int] = ()) -> list[Difference]:
    """Lists the differences that are more than chance, the largest first, but for those of the ``last`` topics."""
    names, (low, high), of_rest = list(shares.names.values()), shares.ranges, shares.shares_of_rest
    of_group, unordered = shares.shares, []
    for group, topic in zip(*shares.differs.nonzero(), strict=True):
        counts = int(shares.counts[group, topic]), int(shares.rows[group])
        figures = (float(table[group, topic]) for table in (of_group, low, high, of_rest))
        unordered.append(Difference(shares.groups.names[group], names[topic], *counts, *figures))
    late = {shares.names[number] for number in last}
    return sorted(unordered, key=lambda each: (each.topic in late, -abs(each.share - each.of_rest)))


def groups_table(shares: GroupShares, last: Collection[int] = ()) -> Table:
    """Returns the table of differences for the terminal, with those of the ``last`` topics at its end."""
    rows = [
        [one_line(cell.group, _LONGEST_GROUP), cell.topic, percent(cell.share)] + [percent(cell.of_rest)]
        for cell in differences(shares, last)
    ]
    caveat = (
        "These shares are corrected by the checks." if shares.corrected else "These shares are the model's guesses."
    )
    notes = [caveat if rows else no_difference(shares), *_without_group(shares)]
    header = ["group", "topic", "share", "in the other groups"]
    return Table(f"Differences by {shares.groups.column}", header, rows, notes)


def no_difference(shares: GroupShares) -> str:
    """Says that no difference is marked."""
    causes = "chance and the model's mistakes" if shares.corrected else "chance"
    return f"No group differs from the others by more than {causes}."


def group_notes(shares: GroupShares) -> list[str]:
    """Says what the groups' shares are of, and how far they can be trusted."""
    if shares.corrected:
        return [
            "A group's share is of its own rows, and is corrected by the checks. Its 95% range covers the model's "
            "mistakes and sampling error, but not who chose to write. A difference is marked only if it outlasts both.",
            *_without_group(shares),
        ]
    return [
        "A group's share is of its own rows. The shares and the marked differences are the model's guesses. A range "
        "covers sampling error alone, and a model that reads one group worse can fake a difference. Random checks "
        "correct for that.",
        *_without_group(shares),
    ]


def _without_group(shares: GroupShares) -> list[str]:
    return [f"{shares.without_group:,} rows have no group, and are not compared."] if shares.without_group else []
