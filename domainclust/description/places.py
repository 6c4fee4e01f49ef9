"""Where each sentence lies on the map."""

from dataclasses import dataclass

import numpy as np

from domainclust.arithmetic.neighbours import nearest, unit_rows
from domainclust.arithmetic.sampling import sample_rows, take_rows
from domainclust.corpus.corpus import Corpus
from domainclust.storage.spool import RowBlocks

MAP_ROWS = 10_000
_LANDMARKS = 1200
_COLUMNS = 50


@dataclass(frozen=True)
class SentenceMap:
    texts: list[str]
    labels: list[str]  # Empty where there is none.
    places: np.ndarray  # (rows, 2), from 0 to 1
    clusters: np.ndarray

    def label_places(self) -> dict[int, np.ndarray]:
        """For each cluster, the place of the member nearest its median, so that the label lies on the cluster."""
        places = {int(number): self.places[self.clusters == number] for number in np.unique(self.clusters)}
        return {n: own[np.abs(own - np.median(own, axis=0)).sum(axis=1).argmin()] for n, own in places.items()}


def sentence_map(corpus: Corpus, scores: RowBlocks, clusters: np.ndarray) -> SentenceMap:
    """t-SNE lays out a few landmarks, and the other sentences settle by their nearest ones: a tenth of the time."""
    rows = sample_rows(len(clusters), MAP_ROWS)
    directions = unit_rows(take_rows(scores, rows)[:, :_COLUMNS])
    distinct = np.unique(directions, axis=0)
    if len(distinct) < 10 or directions.shape[1] < 3:
        places = np.c_[take_rows(scores, rows), np.zeros(len(rows))][:, :2]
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
    texts = list(corpus.take(rows.tolist()).values())
    labels = [corpus.label_names[code] if code >= 0 else "" for code in corpus.labels[rows]]
    return SentenceMap(texts, labels, (places - places.min(axis=0)) / np.where(spans, spans, 1), clusters[rows])
