"""From the nodes' vectors, across the wire, to the points that are clustered."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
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

    def received(self, vectors: np.ndarray, start: int) -> Received:
        """What the projection is given."""
        if self.second_round:
            return Received(vectors)
        return self.channel.unpack(self.channel.pack(vectors, start), range(start, start + len(vectors)))

    def projected(self, block: Received) -> np.ndarray:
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


@dataclass(frozen=True)
class Arrival:
    """All that has crossed the wire, whether from nodes or in sites' files."""

    channel: Channel
    blocks: Iterable[Received]  # They are read several times.
    sizes: Sequence[int]
    widths: tuple[int, ...]
    nodes: Nodes | None = None  # If they can be asked again.


def reduce_vectors(vectors: ShardedVectors, method: Method, seed: int) -> Reduction:
    began, nodes = time.perf_counter(), Nodes(vectors, seed)
    channel = Channel.agree(method.sparsifier, nodes)
    method = replace(method, estimator=method.estimator.prepare(nodes))
    widths = nodes.widths if channel.sparsifier.keeps_coordinates else (channel.sparsifier.outgoing_width,)
    sizes = [len(rows) for rows in nodes.blocks]
    reduction = reduce_arrival(Arrival(channel, channel.collect(nodes), sizes, widths, nodes), method, seed)
    return replace(reduction, bytes_per_sentence=nodes.bytes_sent / nodes.rows, seconds=time.perf_counter() - began)


def reduce_arrival(arrival: Arrival, method: Method, seed: int) -> Reduction:
    """The caller knows, and fills in, how many bytes it took."""
    began, rows, shards, widths = time.perf_counter(), sum(arrival.sizes), len(arrival.sizes), arrival.widths
    counted = rows_that_count(arrival.blocks, rows, widths) if method.pca.balance else np.ones(rows, dtype=bool)
    received, sparsifier = CountedBlocks(arrival.blocks, counted), arrival.channel.sparsifier
    projection = fit_projection(received, sparsifier, method.estimator, method.pca, int(counted.sum()), widths)
    if method.second_round:
        assert arrival.nodes is not None
        replies = arrival.nodes.ask_numbers("scores", partial(_original_scores, projection))
        blocks = (numbers.reshape(len(own), -1) for own, numbers in replies)
    else:
        blocks = (projection.transform(block).astype(np.float32) for block in arrival.blocks)
    scores = points = DistinctRows(RowBlocks(progress(blocks, "Projecting", shards, "shard")), among=counted)
    smoother = None
    if method.smoothing.steps:
        smoother = Smoother.fit(scores.sample(method.smoothing.anchors, seed), method.smoothing)
        smoothed = progress(map(smoother.transform, scores.blocks), "Smoothing", shards, "shard")
        points = DistinctRows(RowBlocks(smoothed), like=scores)
    reducer = Reducer(arrival.channel, projection, method.second_round, smoother)
    return Reduction(reducer, scores, points, 0.0, time.perf_counter() - began)


def _original_scores(projection: Projection, vectors: np.ndarray, start: int) -> np.ndarray:
    return projection.transform(Received(vectors)).astype(np.float32)
