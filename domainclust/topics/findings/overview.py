"""The findings are arranged here as the page shows them: topics by size, then groups and trends."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from domainclust.rendering.table import Table
from domainclust.topics.description.clusters import Cluster
from domainclust.topics.findings.groups import Difference, differences, group_notes, no_difference
from domainclust.topics.findings.shares import (
    accuracy_record,
    leading_first,
    notes_on_teaching,
    share_notes,
)
from domainclust.topics.findings.topic_scores import TopicScores
from domainclust.topics.findings.trends import Line, note_on_periods, trend_lines, trends_table
from domainclust.topics.statistics.groups import GroupShares
from domainclust.topics.statistics.shares import Shares
from domainclust.topics.statistics.trends import Trends

_MOST_GROUPS_IN_GRID = 40  # Limit.


class TopicEntry(NamedTuple):
    """An entry holds all that the page says of one topic."""

    cluster: Cluster
    rows: int
    share: float
    low: float | None
    high: float | None
    trend: str | None
    accuracy: Mapping[str, Any] | None  # Its entry in accuracy.json.
    commonest_label: tuple[str, float] | None


class GridCell(NamedTuple):
    """A cell holds one topic's share in one group, with its range, and whether it is higher (1) or lower (-1)."""

    share: float
    low: float
    high: float
    differs: int


class GroupGrid(NamedTuple):
    """The grid holds each topic's share in each of the largest groups."""

    groups: list[tuple[str, int]]  # Names, with their rows.
    lines: list[tuple[str, list[GridCell]]]  # A topic's name, with a cell for each group.
    left_out: int  # Smaller groups.


@dataclass(frozen=True)
class Overview:
    """An overview gives the page's template all that it shows of the findings."""

    clusters: Sequence[Cluster]
    shares: Shares
    blank_rows: int
    themes: Sequence[Mapping[str, Any]]  # As in themes.csv.
    divisions: Sequence[GroupShares]  # By question and by group, as far as the run has those.
    trends: Trends | None
    scores: TopicScores | None
    commonest_labels: Mapping[int, tuple[str, float]]  # For each cluster with labels, the commonest and its share.
    changes: Table | None  # Of an update.

    @cached_property
    def entries(self) -> list[TopicEntry]:
        """Lists the topics, the largest first, and any that is just a stock reply last."""
        cluster_of = {cluster.number: cluster for cluster in self.clusters}
        accuracy_of = {topic["cluster"]: topic for topic in self.accuracy["topics"]} if self.accuracy else {}
        return [
            TopicEntry(
                cluster_of[number := record["cluster"]],
                record["rows"],
                record["share"],
                record["low"],
                record["high"],
                self.trends.direction_of(number) if self.trends else None,
                accuracy_of.get(number),
                self.commonest_labels.get(number),
            )
            for record in leading_first(self.shares)
        ]

    @property
    def longest_bar(self) -> float:
        """Gives the share that fills the width of the bar chart."""
        return max(entry.high or entry.share for entry in self.entries) or 1

    @property
    def longest_theme_bar(self) -> float:
        """Gives the same for the themes."""
        return max(theme["high"] or theme["share"] for theme in self.themes) or 1

    @cached_property
    def accuracy(self) -> dict[str, Any] | None:
        """Gives the content of accuracy.json, or None without checks."""
        return accuracy_record(self.shares)

    @property
    def notes(self) -> list[str]:
        """Lists the notes on what the shares are of, and how far they can be trusted."""
        notes = share_notes(self.shares) + notes_on_teaching(self.shares)
        if self.scores and not self.accuracy and self.scores.estimate:
            notes.append(self.scores.estimate)
        return notes

    def differences(self, groups: GroupShares) -> list[Difference]:
        """Lists the differences between groups that are more than chance."""
        found = differences(groups, self.shares.stock_topics)
        are_mirrored = len(groups.rows) == 2  # What is higher in one group is lower in the other.
        return [each for each in found if each.direction == "higher"] if are_mirrored else found

    def no_difference(self, groups: GroupShares) -> str:
        """Says that no group differs."""
        return no_difference(groups)

    def group_notes(self, groups: GroupShares) -> list[str]:
        """Lists the notes on the groups' shares."""
        return group_notes(groups)

    def grid(self, groups: GroupShares) -> GroupGrid:
        """Returns the grid of topics and groups."""
        filled = np.flatnonzero(groups.rows)
        shown = np.sort(filled[np.argsort(-groups.rows[filled], kind="stable")[:_MOST_GROUPS_IN_GRID]])
        cells = np.dstack([groups.shares, *groups.ranges, groups.differs])[shown]
        column_of = {number: column for column, number in enumerate(groups.names)}
        lines = [
            (entry.cluster.name, list(map(GridCell._make, cells[:, column_of[entry.cluster.number]].tolist())))
            for entry in self.entries
            if entry.rows
        ]
        headings = [(groups.groups.names[group], int(groups.rows[group])) for group in shown.tolist()]
        return GroupGrid(headings, lines, len(filled) - len(shown))

    @property
    def trend_table(self) -> Table:
        """Gives the table of the topics that rise or fall. It needs trends."""
        assert self.trends is not None
        return trends_table(self.trends)

    @property
    def note_on_periods(self) -> str:
        """Says what a period's share is of, and what its range covers. It needs trends."""
        assert self.trends is not None
        return note_on_periods(self.trends)

    @property
    def trend_lines(self) -> list[Line]:
        """Lists the topics' charts over time, if there are at least two periods."""
        return trend_lines(self.trends) if self.trends and len(self.trends.counts) > 1 else []
