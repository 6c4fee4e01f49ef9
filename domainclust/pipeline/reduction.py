"""From the nodes' vectors, across the wire, to the points that are clustered."""

import time
from dataclasses import dataclass
from functools import partial

import numpy as np

from domainclust.arithmetic.sampling import DistinctRows
from domainclust.clustering.smoothing import Smoother
from domainclust.messages.nodes import Nodes, ShardedVectors
from domainclust.messages.received import Received
from domainclust.pipeline.method import Method
from domainclust.progress import progress
from domainclust.projections.balance import CountedBlocks, rows_that_count
from domainclust.projections.linear import Projection
from domainclust.projections.pca import fit_projection
from domainclust.sparsifiers.channel import Channel
from domainclust.storage.spool import RowBlocks
from domainclust.storage.state import storable


@storable("reducer")
@dataclass(frozen=True)
class Reducer:
    """The fitted way from a vector to its point."""

    channel: Channel
    projection: Projection
    second_round: bool
    smoother: Smoother | None

    def scores(self, vectors: np.ndarray, start: int) -> np.ndarray:
        if self.second_round:
            return _original_scores(self.projection, vectors, start)
        block = self.channel.unpack(self.channel.pack(vectors, start), range(start, start + len(vectors)))
        return self.projection.transform(block).astype(np.float32)

    def points(self, scores: np.ndarray) -> np.ndarray:
        return scores if self.smoother is None else self.smoother.transform(scores)


@dataclass(frozen=True)
class Reduction:
    reducer: Reducer
    scores: DistinctRows  # Before smoothing.
    points: DistinctRows
    bytes_per_sentence: float
    seconds: float


def reduce_vectors(vectors: ShardedVectors, method: Method, seed: int) -> Reduction:
    began, nodes = time.perf_counter(), Nodes(vectors, seed)
    channel = Channel.agree(method.sparsifier, nodes)
    estimator = method.estimator.prepare(nodes)
    delivery = channel.collect(nodes)
    widths = nodes.widths if channel.sparsifier.keeps_coordinates else (channel.sparsifier.outgoing_width,)
    counted = rows_that_count(delivery, nodes.rows, widths) if method.pca.balance else np.ones(nodes.rows, dtype=bool)
    received = CountedBlocks(delivery, counted)
    projection = fit_projection(
        received, channel.sparsifier, estimator, method.pca, int(counted.sum()), widths, vectors.long_share
    )
    if method.second_round:
        replies = nodes.ask_numbers("scores", partial(_original_scores, projection))
        blocks = (numbers.reshape(len(rows), -1) for rows, numbers in replies)
    else:
        blocks = (projection.transform(block).astype(np.float32) for block in delivery)
    scores = points = DistinctRows(RowBlocks(progress(blocks, "Projecting", len(nodes.blocks), "shard")), among=counted)
    smoother = None
    if method.smoothing.steps:
        smoother = Smoother.fit(scores.sample(method.smoothing.anchors, seed), method.smoothing)
        smoothed = progress(map(smoother.transform, scores.blocks), "Smoothing", len(nodes.blocks), "shard")
        points = DistinctRows(RowBlocks(smoothed), like=scores)
    reducer = Reducer(channel, projection, method.second_round, smoother)
    return Reduction(reducer, scores, points, nodes.bytes_sent / nodes.rows, time.perf_counter() - began)


def _original_scores(projection: Projection, vectors: np.ndarray, start: int) -> np.ndarray:
    return projection.transform(Received(vectors)).astype(np.float32)
