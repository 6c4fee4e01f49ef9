"""The figures of a clustering run are drawn here."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from domainclust.clustering.auto_k import KChoice
from domainclust.rendering.drawing import MARKERS, figure, log_scale, style_of
from domainclust.rendering.table import one_line
from domainclust.topics.description.clusters import Cluster

_KEY_COLUMNS = 4


def draw_map(path: Path, coordinates: np.ndarray, clusters: np.ndarray, cards: Sequence[Cluster]) -> None:
    """Draws the map, with each cluster's number on it and its name in a key below, which grows as it must.

    Args:
        path: The image's file.
        coordinates: The (rows, 2) places on the map.
        clusters: The (rows,) cluster numbers. Dropped rows are grey.
        cards: The clusters to draw and name.
    """
    key_rows = -(-len(cards) // _KEY_COLUMNS)
    key_height, is_crowded = 0.19 * key_rows, len(cards) > 30
    by_size = [card.number for card in sorted(cards, key=lambda card: (-card.size, card.number))]
    with figure(path, 10, 8 + key_height, "".join(card.name for card in cards)) as drawing:
        drawing.set_layout_engine("none")  # Laying out hundreds of names would draw them all twice.
        share = key_height / (8 + key_height)
        axes = drawing.add_axes((0.01, share + 0.01, 0.98, 0.95 - share))
        key = drawing.add_axes((0.01, 0.005, 0.98, share))
        size = 1.5 if len(coordinates) > 2000 else 4
        axes.plot(*coordinates[clusters < 0].T, ".", markersize=size, color="#cccccc")
        for index, card in enumerate(cards):
            (colour, shape), own = style_of(by_size.index(card.number)), coordinates[clusters == card.number]
            style = {"color": colour, "marker": MARKERS[shape], "linestyle": "", "markeredgewidth": 0}
            axes.plot(*own.T, markersize=size, **style)
            if len(own):
                middle = own[np.abs(own - np.median(own, axis=0)).sum(axis=1).argmin()]
                box = {"boxstyle": "round,pad=0.15", "fc": "white", "ec": colour, "alpha": 0.85}
                axes.text(*middle, str(card.number), ha="center", va="center", size=6 if is_crowded else 9, bbox=box)
            column, row = divmod(index, key_rows)
            key.plot(column + 0.02, row + 0.5, markersize=6, **style)
            key.text(column + 0.05, row + 0.5, one_line(f"{card.number}: {card.name}", 38), va="center", size=8)
        key.set(xlim=(0, _KEY_COLUMNS), ylim=(key_rows, 0))
        axes.set(aspect="equal", title=f"{len(coordinates):,} rows, near those they resemble (t-SNE)")
        axes.invert_yaxis()  # As in the report.
        axes.set_axis_off()
        key.set_axis_off()


def draw_choice(path: Path, choice: KChoice) -> None:
    """Draws the score of each k that k=auto tried, and marks the chosen k and the other levels."""
    curve = choice.partition_score or choice.stability
    with figure(path, 6, 3) as drawing:
        drawing.set_layout_engine("none")  # A layout would draw it twice.
        axes = drawing.add_axes((0.11, 0.15, 0.87, 0.82))
        axes.plot(list(curve), list(curve.values()), marker="o", markersize=4, color=style_of(0)[0])
        axes.axvline(choice.k, color=style_of(1)[0], linestyle="--", label=f"chosen: k = {choice.k}")
        for index, k in enumerate(k for k in choice.levels if k != choice.k):
            axes.axvline(k, color="grey", linestyle=":", label=None if index else "other levels")
        if max(curve) > 30:
            log_scale(axes.xaxis, subs=(1, 2, 5))
        else:
            axes.set_xticks(list(curve)[:: 1 + len(curve) // 16])
        axes.set(xlabel="k", ylabel="score" if choice.partition_score else "agreement between halves (ARI)")
        axes.legend(frameon=False)
