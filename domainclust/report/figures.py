"""The figures of a clustering run."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from domainclust.clustering.auto_k import KChoice
from domainclust.description.cards import ClusterCard
from domainclust.description.places import SentenceMap
from domainclust.report.drawing import figure, log_scale, style_of
from domainclust.report.table import one_line

MOST_LABELS = 40
_MARKERS = {"circle": "o", "square": "s", "triangle": "^", "diamond": "D", "cross": "P"}


def commonest_labels(counts: np.ndarray, names: Sequence[str]) -> tuple[np.ndarray, list[str]]:
    """A confusion matrix with few enough rows to read."""
    if len(names) <= MOST_LABELS:
        return counts, list(names)
    kept = np.sort(np.argsort(-counts.sum(axis=1), kind="stable")[: MOST_LABELS - 1])
    rest = counts.sum(axis=0) - counts[kept].sum(axis=0)
    return np.vstack([counts[kept], rest]), [*(names[place] for place in kept), f"({len(names) - len(kept)} others)"]


def draw_confusion(path: Path, counts: np.ndarray, names: Sequence[str]) -> None:
    labels, k = counts.shape
    with figure(path, min(2.5 + 0.55 * k, 24), 1.3 + 0.4 * labels) as drawing:
        axes = drawing.subplots()
        axes.imshow(counts, cmap="Blues", aspect="auto")
        for (label, cluster), count in np.ndenumerate(counts):
            if count and k <= 40:
                colour = "white" if count > counts.max() / 2 else "black"
                axes.text(cluster, label, str(count), ha="center", va="center", color=colour)
        axes.set_yticks(range(labels), [one_line(name, 24) for name in names])
        axes.set(xticks=range(0, k, 1 + k // 41), xlabel="cluster", title="Sentences by label and cluster")


def draw_map(path: Path, layout: SentenceMap, cards: Sequence[ClusterCard]) -> None:
    with figure(path, 9, 6) as drawing:
        axes, size = drawing.subplots(), 5 if len(layout.texts) > 2000 else 16
        for number, place in layout.label_places().items():
            colour, shape = style_of(number)
            name = f"{number}: {', '.join(cards[number].keywords[:3])}" if number < 35 else None
            own = layout.places[layout.clusters == number]
            axes.scatter(*own.T, s=size, c=colour, marker=_MARKERS[shape], linewidths=0, alpha=0.7, label=name)
            axes.text(
                *place, str(number), weight="bold", ha="center", bbox={"boxstyle": "round", "fc": "white", "ec": colour}
            )
        axes.set_axis_off()
        axes.invert_yaxis()  # As in the report.
        axes.set_title(f"{len(layout.texts):,} sentences, near those they resemble (t-SNE)")
        drawing.legend(loc="outside right center", frameon=False, markerscale=(40 / size) ** 0.5)


def draw_choice(path: Path, choice: KChoice) -> None:
    curve = choice.merit or choice.stability
    with figure(path, 6, 3) as drawing:
        axes = drawing.subplots()
        axes.plot(list(curve), list(curve.values()), marker="o", markersize=4, color=style_of(0)[0])
        axes.axvline(choice.k, color=style_of(1)[0], linestyle="--", label=f"chosen: k = {choice.k}")
        for place, k in enumerate(k for k in choice.levels if k != choice.k):
            axes.axvline(k, color="grey", linestyle=":", label=None if place else "other levels")
        if max(curve) > 30:
            log_scale(axes.xaxis, subs=(1, 2, 5))
        else:
            axes.set_xticks(list(curve)[:: 1 + len(curve) // 16])
        axes.set(xlabel="k", ylabel="merit" if choice.merit else "agreement between halves (ARI)")
        axes.legend(frameon=False)
