"""The charts of the findings are drawn here as pictures, for a slide or a paper."""

import textwrap
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from domainclust.rendering.drawing import COLOURS, figure
from domainclust.topics.findings.overview import Overview
from domainclust.topics.statistics.groups import GroupShares

_MOST_BARS, _MOST_GROUPS, _MOST_TRENDS = 30, 12, 12
_TRENDS_ABREAST = 3
_WIDTH = 9  # In inches.
_BAR_COLOUR = COLOURS[4]


def pictures_of(overview: Overview) -> dict[str, Callable[[Path], None]]:
    """Returns what draws each of the overview's charts into a file, by that file's name."""
    topics = [entry._asdict() | {"name": entry.cluster.name} for entry in overview.entries if entry.rows]
    pictures = {"shares.png": partial(_draw_bars, overview, "topic", topics)}
    if overview.themes:
        themes = [{**theme, "name": theme["theme"]} for theme in overview.themes]
        pictures["themes.png"] = partial(_draw_bars, overview, "theme", themes)
    for number, groups in enumerate(overview.divisions):
        pictures[f"groups-{number}.png"] = partial(_draw_grid, overview, groups)
    if overview.trend_lines:
        pictures["trends.png"] = partial(_draw_trends, overview)
    return dict(pictures)


def _footnote(drawing: Any, overview: Overview, shown: int, total: int, noun: str) -> None:
    """Says in the picture how far its figures can be trusted, since it will travel without the page."""
    shares, left_out = overview.shares, f" {total - shown} more {noun}s are not shown." if shown < total else ""
    trust = f"Corrected by {len(shares.checks):,} random checks." if shares.checks else "A model's guesses, unchecked."
    drawing.supxlabel(
        f"{shares.counts.kept:,} {shares.unit}. {trust}{left_out}", x=0.01, ha="left", size=8, color="grey"
    )


def _wrapped(text: str, width: int, lines: int = 2) -> str:
    return textwrap.fill(text, width, max_lines=lines, placeholder="…")


def _draw_bars(overview: Overview, noun: str, records: Sequence[Mapping[str, Any]], path: Path) -> None:
    shown = records[:_MOST_BARS]
    with figure(path, _WIDTH, 1.1 + 0.34 * len(shown), "".join(each["name"] for each in shown)) as drawing:
        axes = drawing.subplots()
        axes.barh(range(len(shown)), [each["share"] for each in shown], color=_BAR_COLOUR)
        for place, each in enumerate(shown):
            if each["low"] is not None:
                axes.plot([each["low"], each["high"]], [place, place], color="black", linewidth=1)
            axes.text(each["high"] or each["share"], place, f"  {each['share']:.1%}", va="center")
        axes.set_yticks(range(len(shown)), [_wrapped(each["name"], 48) for each in shown])
        title = f"Each {noun}'s share" + (", with its 95% range" if overview.shares.checks else "")
        axes.set(ylim=(len(shown) - 0.4, -0.6), xticks=[], title=title)
        axes.margins(x=0.1)
        axes.spines["bottom"].set_visible(False)
        _footnote(drawing, overview, len(shown), len(records), noun)


def _draw_grid(overview: Overview, groups: GroupShares, path: Path) -> None:
    grid = overview.grid(groups)
    columns = np.sort(np.argsort([-rows for _, rows in grid.groups], kind="stable")[:_MOST_GROUPS]).tolist()
    names, lines = [grid.groups[column] for column in columns], grid.lines[:_MOST_BARS]
    text = "".join([groups.groups.column, *(name for name, _ in (*names, *lines))])
    with figure(path, _WIDTH + 0.3 * len(names), 2.2 + 0.34 * len(lines), text) as drawing:
        axes, shares = drawing.subplots(), [[cells[column].share for column in columns] for _, cells in lines]
        axes.imshow(shares, cmap="Blues", aspect="auto", vmin=0, vmax=1.8 * np.max(shares))
        for row, (_, cells) in enumerate(lines):
            for place, cell in enumerate(cells[column] for column in columns):
                mark = {1: "▲ ", -1: "▼ ", 0: ""}[int(cell.differs)]
                axes.text(place, row, f"{mark}{cell.share:.0%}", ha="center", va="center")
        width = max(10, 80 // len(names))
        axes.set_xticks(range(len(names)), [f"{_wrapped(name, width, 5)}\n({rows:,})" for name, rows in names], size=8)
        axes.set_yticks(range(len(lines)), [_wrapped(name, 40) for name, _ in lines])
        axes.xaxis.tick_top()
        drawing.suptitle(_wrapped(f"Shares by {groups.groups.column} (▲ ▼: differs from the others)", 110))
        more = grid.left_out + len(grid.groups) - len(names)
        if more:
            axes.set_xlabel(f"{more} smaller groups are not shown.")
        _footnote(drawing, overview, len(lines), len(grid.lines), "topic")


def _draw_trends(overview: Overview, path: Path) -> None:
    assert overview.trends is not None
    lines, ends = overview.trend_lines[:_MOST_TRENDS], [overview.trends.label(0), overview.trends.label(-1)]
    rows = -(-len(lines) // _TRENDS_ABREAST)
    with figure(path, _WIDTH, 0.4 + 2 * rows, "".join(line.name for line in lines)) as drawing:
        for place, line in enumerate(lines, 1):
            axes = drawing.add_subplot(rows, _TRENDS_ABREAST, place)
            # A line's points are in hundredths of its chart, from the top left.
            axes.fill(*np.reshape(line.band, (-1, 2)).T, color=_BAR_COLOUR, alpha=0.35, linewidth=0)
            axes.plot(*np.reshape(line.points, (-1, 2)).T, color=COLOURS[0])
            axes.set(xlim=(0, 100), ylim=(100, 0))
            axes.set_title(f"{_wrapped(line.name, 36, 1)}\n{line.verdict}", size=9)
            axes.set_xticks([0, 100], ends, size=8)
            axes.set_yticks([100, 0], ["0", f"{line.highest:.0%}"], size=8)
        _footnote(drawing, overview, len(lines), len(overview.trend_lines), "topic")
