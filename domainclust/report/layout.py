"""Where each sentence lies on the map, and how its cluster is marked."""

from dataclasses import dataclass

import numpy as np

from domainclust.clustering.smoothing import nearest
from domainclust.pipeline.fits import Fit
from domainclust.projections.standardiser import unit_rows
from domainclust.report.clusters import sample_rows

MAP_ROWS = 10_000
# Okabe and Ito's colours for colour-blind readers. With five shapes, 35 clusters all differ.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#222222")
SHAPES = ("circle", "square", "triangle", "diamond", "cross")
_LANDMARKS = 1200
_COLUMNS = 50


@dataclass(frozen=True)
class SentenceMap:
    rows: np.ndarray
    places: np.ndarray  # (rows, 2), from 0 to 1
    clusters: np.ndarray

    def label_places(self) -> dict[int, np.ndarray]:
        """For each cluster, the place of the member nearest its median, so that the label lies on the cluster."""
        places = {int(number): self.places[self.clusters == number] for number in np.unique(self.clusters)}
        return {n: own[np.abs(own - np.median(own, axis=0)).sum(axis=1).argmin()] for n, own in places.items()}


def style_of(cluster: int) -> tuple[str, str]:
    return COLOURS[cluster % len(COLOURS)], SHAPES[cluster % len(SHAPES)]


def sentence_map(fit: Fit) -> SentenceMap:
    """t-SNE lays out a few landmarks, and the other sentences settle by their nearest ones: a tenth of the time."""
    rows = sample_rows(len(fit.clusters), MAP_ROWS)
    directions = unit_rows(fit.reduction.scores.blocks.take(rows)[:, :_COLUMNS])
    distinct = np.unique(directions, axis=0)
    if len(distinct) < 10 or directions.shape[1] < 3:
        places = np.c_[fit.reduction.scores.blocks.take(rows), np.zeros(len(rows))][:, :2]
    else:
        from sklearn.manifold import TSNE

        landmarks = distinct[sample_rows(len(distinct), _LANDMARKS)]
        anchored = TSNE(perplexity=min(30, len(landmarks) / 4), max_iter=400, angle=0.7, random_state=0).fit_transform(
            landmarks
        )
        numbers, likeness = nearest(directions, landmarks, 5)
        places = anchored[numbers[np.arange(len(rows)), likeness.argmax(axis=1)]]
        if len(distinct) > len(landmarks):
            jitter = np.random.default_rng(0).normal(scale=0.008 * np.ptp(anchored), size=places.shape)
            places = (places + np.median(anchored[numbers], axis=1)) / 2 + jitter
    spans = np.ptp(places, axis=0)
    return SentenceMap(rows, (places - places.min(axis=0)) / np.where(spans, spans, 1), fit.clusters[rows])
