"""A user's guidance, brought to a fit: from topics and answers to steered clusters."""

import logging
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from domainclust.arithmetic.sampling import within_block
from domainclust.clustering.fitting import GraphSample
from domainclust.clustering.kernel import Kernel
from domainclust.clustering.mixture import Mixture, from_partition
from domainclust.clustering.others import other_clusters
from domainclust.clustering.refinement import Refinement, anchors_posterior
from domainclust.clustering.steering import Hints, Steering
from domainclust.clustering.validation import Validation, cross_validate
from domainclust.corpus.corpus import Corpus
from domainclust.encoders.base import Encoder
from domainclust.encoders.precomputed import SuppliedVectors
from domainclust.errors import DomainclustError
from domainclust.guidance.affinity import affinities
from domainclust.guidance.guidance import Guidance
from domainclust.pipeline.vectors import TextShard, Vectors

logger = logging.getLogger(__name__)


class Steered(NamedTuple):
    mixture: Mixture  # On points, for the student.
    refinement: Refinement
    clusters: np.ndarray  # The sample's.
    validation: Validation | None


@dataclass(frozen=True)
class Guide:
    guidance: Guidance
    finds_others: bool
    corpus: Corpus
    vectors: Vectors
    encoder: Encoder
    cache_dir: Path

    def steer(self, sample: GraphSample, unguided: np.ndarray, k: int | None) -> Steered:
        """``unguided`` is the sample's clusters without guidance. ``k`` counts the topics and the others."""
        kernel, topics = Kernel(sample.starts), len(self.guidance.names)
        labels = np.array([self.guidance.labels.get(index, -1) for index in sample.indices.tolist()])
        hints = Hints(topics, labels, self._affinity(sample))
        count = 0 if not self.finds_others else None if k is None else k - topics
        steering = Steering(sample, kernel, hints, other_clusters(kernel, hints, unguided, count))
        if steering.k == topics and not len(hints.held) and not hints.is_described.any():
            raise DomainclustError("No text is like any of the topics. Give keywords or examples, or label some rows.")
        last, clusters = steering.fit()
        validation = cross_validate(steering, anchors_posterior(last, steering.unfitted[1]))
        order = _topics_then_others(np.bincount(clusters, minlength=steering.k), topics)
        last = Mixture(last.weights[order] / last.weights[order].sum(), last.means[order], last.covariances)
        clusters = (clusters[:, None] == order).argmax(axis=1)
        refinement = replace(steering.unfitted[0], mixtures=(last,))
        if validation:
            refinement = replace(refinement, sharpness=validation.sharpness)
            validation = replace(validation, confusion=validation.confusion[:, order])
        mixture = from_partition(sample.points, clusters, len(order), True, sample.points.var(axis=0))
        return Steered(mixture, refinement, clusters, validation)

    def _affinity(self, sample: GraphSample) -> np.ndarray:
        guidance, described = self.guidance, len(self.guidance.topics)
        affinity = np.full((len(sample.indices), len(guidance.names)), -np.inf)
        if described:
            texts = list(self.corpus.take(sample.indices.tolist()).values())
            matches = guidance.keywords(with_names=True).matches(texts, described)
            matches |= guidance.rules().placed(texts)[:, None] == np.arange(described)
            by_block = self.vectors.map(partial(_last_view, sample.indices, self.vectors.widths[-1]))
            rows = np.concatenate(list(by_block))
            affinity[:, :described] = affinities(sample.starts.graph, rows, self._topics_vectors(), matches)
        return affinity

    def _topics_vectors(self) -> list[np.ndarray]:
        texts = [topic.texts or [topic.name] for topic in self.guidance.topics]
        if isinstance(self.encoder, SuppliedVectors):
            logger.warning("These vectors have no encoder, so a topic is found only by its name and keywords as words.")
            return [np.zeros((1, self.vectors.widths[-1]))] * len(texts)
        shard = TextShard(0, [text for own in texts for text in own], self.encoder, self.cache_dir)
        return np.split(shard.parts()[-1].vectors, np.cumsum(list(map(len, texts)))[:-1])


def _last_view(indices: np.ndarray, width: int, vectors: np.ndarray, start: int) -> np.ndarray:
    """It holds the topic. In the others, a name would be like nothing but short lines."""
    return vectors[within_block(indices, start, len(vectors)), -width:]


def _topics_then_others(sizes: np.ndarray, topics: int) -> np.ndarray:
    """The others go from the largest, and those that have lost all their rows are left out."""
    others = topics + np.argsort(-sizes[topics:], kind="stable")
    return np.r_[np.arange(topics), others[sizes[others] > 0]]
