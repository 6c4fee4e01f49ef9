"""A comparison is drawn here: its purity and its errors, against each setting that was swept and against bytes."""

import re
import shutil
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from domainclust.pipeline.comparison import ERRORS, Comparison, SeedGroup
from domainclust.rendering.drawing import COLOURS, MARKERS, figure, log_scale
from domainclust.rendering.table import one_line

_BYTES, _METHOD = "bytes", "method"
_SETS_BYTES = ("keep", "sparsifier.knots", "sparsifier.budget_bytes")
_WIDE_RANGE = 8  # From this ratio of the largest value to the least, an axis is logarithmic.
_LEAST_SPREAD = 1.1  # Bytes that differ by less are not worth a figure.
_MOST_TICKS = 12
_LABELS = {"purity": "purity (%)", "covariance_error": "covariance error", "subspace_error": "subspace error"}
_LABELS[_BYTES] = "bytes a sentence"


def draw_curves(folder: Path, comparison: Comparison, every_figure: bool = True) -> None:
    """Draws purity_vs_X and error_vs_X for each axis X. sweep.png is a copy of the first.

    Args:
        folder: Where they go, as PNG and PDF.
        comparison: The results.
        every_figure: Whether to draw more than sweep.png.
    """
    figures: list[tuple[str, Curves, Sequence[str]]] = []
    for axis in axes_of(comparison):
        curves, name = Curves(comparison, axis), re.sub(r"\W", "_", axis)
        kinds = {"purity": ["purity"]} | ({} if axis == "k" else {"error": list(ERRORS)})
        figures += [(f"{kind}_vs_{name}.png", curves, own) for kind, own in kinds.items() if curves.has_spread(own[0])]
    if not figures:
        return
    if every_figure:
        for name, curves, measures in figures:
            curves.draw(folder / name, measures)
        shutil.copyfile(folder / figures[0][0], folder / "sweep.png")
    else:
        figures[0][1].draw(folder / "sweep.png", figures[0][2], for_paper=False)


def axes_of(comparison: Comparison) -> list[str]:
    """Lists what a comparison can be drawn against: numeric settings, the one with most values first, and bytes."""
    values = {key: comparison.variation.values_of(key) for key in comparison.variation.varied}
    numeric = [key for key, own in values.items() if len(own) > 1 and None not in map(_number, own)]
    axes = sorted(numeric, key=lambda key: -len(values[key]))
    if not axes and (len(comparison.methods) > 1 or len(comparison.headings) > 1):
        axes.append(_METHOD)
    if not axes and len(comparison.ks) > 1 and "auto" not in comparison.ks:
        axes.append("k")
    sizes = {round(found[0]) for cell in comparison.cells if (found := cell.mean_and_deviation("bytes_per_sentence"))}
    return [*axes, _BYTES] if len(sizes) > 1 else axes


@dataclass(frozen=True)
class Curves:
    """These are a comparison's cells as lines along one axis. Each k has a line of panels."""

    comparison: Comparison
    axis: str

    def points(self, cell: SeedGroup, measure: str) -> tuple[float, float] | None:
        """Returns a cell's mean and deviation. It is None for an error of zero, which a log axis cannot show."""
        mean, deviation = cell.mean_and_deviation(measure) or (0, None)
        return (mean, deviation or 0) if mean else None

    def has_spread(self, measure: str) -> bool:
        """Tells whether a figure of this measure would show anything, with points that lie apart along the axis."""
        cells = [cell for cell in self.comparison.cells if self.points(cell, measure)]
        if self.axis == _METHOD:
            return len(cells) > 1
        places = {place for cell in cells if (place := self._place_of(cell, measure)) is not None}
        return len(places) > 1 and (self.axis != _BYTES or max(places) > _LEAST_SPREAD * min(places))

    def draw(self, path: Path, measures: Sequence[str], for_paper: bool = True) -> None:
        """Draws the mean and deviation over seeds of purity, or of both errors side by side."""
        panels = self._panels(measures)
        lines = list(dict.fromkeys(line for own in panels.values() for line in own))
        # A line has the same colour in every figure, also where others are left out.
        all_lines = list(dict.fromkeys(map(self._line_of, self.comparison.cells)))
        rows, columns = (list(dict.fromkeys(names)) for names in zip(*panels, strict=True))
        if len(columns) == 1:  # The panels then stand side by side.
            places = {(row, columns[0]): divmod(number, 3) for number, row in enumerate(rows)}
        else:
            places = {(row, column): (rows.index(row), columns.index(column)) for row, column in panels}
        down, across = (max(each) + 1 for each in zip(*places.values(), strict=True))
        letters_across = 15 + 40 * across
        legend_columns = max(1, min(len(lines), letters_across // (max(map(len, lines)) + 8)))
        height = 3.1 * down + 0.19 * len(lines) / legend_columns + (1.0 if self.axis == _METHOD else 0.4)
        with figure(path, 1.4 + 3.3 * across, height, "".join([*lines, *columns]), for_paper) as drawing:
            grid, handles = (
                drawing.subplots(
                    down, across, squeeze=False, sharey=len(measures) == 1 or ("row" if len(columns) > 1 else False)
                ),
                {},
            )
            for (row, column), own in panels.items():
                axes, (measure, k) = grid[places[row, column]], row
                for line, cells in own.items():
                    handles[line] = self._draw_line(axes, cells, measure, all_lines.index(line), len(all_lines))
                self._label(axes, measure, [cell for cells in own.values() for cell in cells])
                axes.set_title(", ".join(filter(None, (one_line(column, 50), k and f"k = {k}"))), size=9)
            for place in set(np.ndindex(down, across)) - set(places.values()):
                grid[place].set_axis_off()
            labels = [one_line(line, 90) for line in lines]
            has_seeds = any(len(cell.fits) > 1 for cell in self.comparison.cells)
            note = "mean ± deviation over seeds" if has_seeds else None
            shown = [handles[line] for line in lines]
            drawing.legend(
                shown,
                labels,
                loc="outside lower center",
                ncols=legend_columns,
                frameon=False,
                title=note,
                title_fontsize=8,
            )

    def _panels(self, measures: Sequence[str]) -> dict[tuple[tuple[str, str], str], dict[str, list[SeedGroup]]]:
        """Sorts the cells by panel and line. Encoders have panels of their own, unless there is just one method."""
        comparison = self.comparison
        panels: dict[tuple[tuple[str, str], str], dict[str, list[SeedGroup]]] = defaultdict(lambda: defaultdict(list))
        for measure in measures:
            drawn = set()
            for cell in (cell for cell in comparison.cells if self.points(cell, measure)):
                k = "" if measure in ERRORS or self.axis == "k" else cell.k  # An estimate comes before k.
                if measure in ERRORS and (cell.method, cell.heading) in drawn:
                    continue
                drawn.add((cell.method, cell.heading))
                column = "" if self._are_encoders_lines else cell.heading
                panels[(measure, k), column][self._line_of(cell)].append(cell)
        return panels

    @cached_property
    def _are_encoders_lines(self) -> bool:
        methods = {self.comparison.variation.method_of(cell.first, self._along) for cell in self.comparison.cells}
        has_one_method, has_several_encoders = len(methods) == 1, len(self.comparison.headings) > 1
        return self.axis == _METHOD or (has_one_method and has_several_encoders)

    def _line_of(self, cell: SeedGroup) -> str:
        if self._are_encoders_lines:
            return cell.heading
        return self.comparison.variation.method_of(cell.first, self._along)

    @property
    def _along(self) -> Sequence[str]:
        """Names the settings that change along a line. Bits do so only if no other setting of the size varies."""
        if self.axis != _BYTES:
            return [self.axis]
        return [key for key in _SETS_BYTES if key in self.comparison.variation.varied] or ["bits"]

    def _place_of(self, cell: SeedGroup, measure: str) -> float | None:
        if self.axis == _BYTES:  # An estimate is made before the second round.
            size, _ = cell.mean_and_deviation("estimate_bytes" if measure in ERRORS else "bytes_per_sentence") or (0, 0)
            return size if round(size) else None
        if self.axis == _METHOD:
            return self.comparison.methods.index(cell.method)
        return _number(cell.k if self.axis == "k" else self.comparison.variation.described(cell.first).get(self.axis))

    def _draw_line(self, axes: Any, cells: list[SeedGroup], measure: str, number: int, count: int) -> Any:
        colour, shape = COLOURS[number % len(COLOURS)], list(MARKERS.values())[number % len(MARKERS)]
        placed = [(place, cell) for cell in cells if (place := self._place_of(cell, measure)) is not None]
        points = sorted((place, *found) for place, cell in placed if (found := self.points(cell, measure)))
        if not points:  # A baseline without this setting has the same value all along.
            return axes.axhline((self.points(cells[0], measure) or (0,))[0], color=colour, linestyle="--", linewidth=1)
        x, means, deviations = np.array(points).T
        style = {"color": colour, "marker": shape, "markersize": 4, "capsize": 2, "linewidth": 1.2}
        if self.axis == _METHOD:  # Names have no order, so their marks stand side by side, and no line joins them.
            return axes.errorbar(x + 0.5 * ((number + 0.5) / count - 0.5), means, deviations, linestyle="", **style)
        return axes.errorbar(x, means, deviations, linestyle="-" if number < len(COLOURS) else ":", **style)

    def _label(self, axes: Any, measure: str, cells: list[SeedGroup]) -> None:
        places = sorted({place for cell in cells if (place := self._place_of(cell, measure)) is not None})
        means = [found[0] for cell in cells if (found := self.points(cell, measure))]
        if measure in ERRORS and max(means) >= _WIDE_RANGE * min(means):
            log_scale(axes.yaxis)
        if self.axis == _METHOD:
            names = [one_line(self.comparison.methods[int(place)], 36) for place in places]
            axes.set_xticks(places, names, rotation=25, ha="right")
        else:
            if places and places[-1] >= _WIDE_RANGE * places[0] > 0 and len(set(np.diff(places).round(9))) > 1:
                log_scale(axes.xaxis)
            if self.axis != _BYTES and len(places) <= _MOST_TICKS:
                axes.set_xticks(places, [f"{place:g}" for place in places])
            is_before_second_round = self.axis == _BYTES and measure in ERRORS
            axes.set_xlabel(_LABELS.get(self.axis, self.axis) + ", for the estimate" * is_before_second_round)
        axes.set_ylabel(_LABELS[measure])
        axes.tick_params(labelleft=True)
        axes.grid(alpha=0.25)


def _number(value: Any) -> float | None:
    """Reads a setting's value as a number, or returns None. A list of one layer counts as its number."""
    try:
        return None if isinstance(value, bool) else float(str(value).strip("[]"))
    except ValueError:
        return None
