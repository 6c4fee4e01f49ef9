"""The nodes' vectors cross the wire here, and become the reduced and smoothed vectors that are clustered."""

import logging
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from domainclust.arithmetic.graphs import neighbours_of
from domainclust.arithmetic.neighbours import Neighbours, unit_rows
from domainclust.arithmetic.sampling import DistinctRows, take_rows
from domainclust.clustering.fitting import GraphSample
from domainclust.clustering.smoothing import Smoother, SmoothingSettings
from domainclust.clustering.starts import GraphStarts
from domainclust.errors import DomainclustError
from domainclust.messages.nodes import Nodes, ShardedVectors
from domainclust.messages.received import Received
from domainclust.pipeline.method import Method
from domainclust.progress import progress
from domainclust.projections.balance import CountedBlocks, rows_that_count
from domainclust.projections.linear import LinearProjection, Projection
from domainclust.projections.pca import PrincipalAxes, fit_projection
from domainclust.sparsifiers.channel import Channel
from domainclust.sparsifiers.nothing import Nothing
from domainclust.storage.spool import RowBlocks, moved_rows
from domainclust.storage.state import storable

logger = logging.getLogger(__name__)
_BLOCK_ROWS = 4096  # Fixed, since the size of a block changes how its sums are rounded.


@storable("reducer")
@dataclass(frozen=True)
class Reducer:
    """A reducer holds the fitted steps that turn an encoder's vector into a reduced one, and then a smoothed one."""

    channel: Channel
    projection: Projection
    second_round: bool
    smoother: Smoother | None

    def received(self, vectors: np.ndarray, start: int) -> Received:
        """Returns what the projection is given: the vectors as they arrive, or whole if there is a second round.

        Args:
            vectors: The encoder's (rows, width) vectors.
            start: The first row's index in its corpus.
        """
        width = self.channel.sparsifier.width
        if vectors.shape[1] != width:
            raise DomainclustError(
                f"The model was fitted on vectors of {width} numbers, and these have {vectors.shape[1]}. "
                "Use the encoder that it was fitted with."
            )
        if self.second_round:
            return Received(vectors)
        return self.channel.unpack(self.channel.pack(vectors, start), range(start, start + len(vectors)))

    def projected(self, block: Received) -> np.ndarray:
        """Projects a received block to (rows, components) reduced vectors."""
        return self.projection.transform(block).astype(np.float32)

    def reduced(self, vectors: np.ndarray, start: int) -> np.ndarray:
        """Sends vectors across the wire and projects them, which gives (rows, components) reduced vectors.

        Args:
            vectors: The encoder's (rows, width) vectors.
            start: The first row's index in its corpus.
        """
        return self.projected(self.received(vectors, start))


@dataclass(frozen=True)
class Reduction:
    """A reduction holds a corpus's rows, ready to be clustered, with the reducer that made them."""

    reducer: Reducer
    reduced: DistinctRows
    smoothed: DistinctRows  # The same as ``reduced`` without a smoother.
    bytes_per_sentence: float
    seconds: float
    axes: PrincipalAxes | None = None  # None without an estimator.
    estimate_bytes: float = 0.0  # Of bytes_per_sentence, those that were sent before any second round.
    # With a smoother: which rows are its reference rows, and every row's nearest among those, packed.
    reference_indices: np.ndarray | None = None
    neighbours: RowBlocks | None = None
    order: np.ndarray | None = None  # Each row's index in the corpus, if the rows here are in another order.

    @cached_property
    def in_order_of_corpus(self) -> "Reduction":
        """Gives the same reduction with its rows in the corpus's order. No graph is built on that one."""
        if self.order is None:
            return self
        reduced = self.reduced.moved_to(self.order)
        smoothed = reduced if self.smoothed is self.reduced else self.smoothed.moved_to(self.order)
        neighbours = self.neighbours and self.neighbours.moved_to(self.order)
        return replace(
            self, reduced=reduced, smoothed=smoothed, neighbours=neighbours, reference_indices=None, order=None
        )

    def graph_sample(self, most: int) -> GraphSample:
        """Draws up to ``most`` distinct rows, from whose graph of neighbours a mixture is started or refined."""
        indices = self.reduced.sample_numbers(most, 0)
        reduced, neighbours = self.reduced.take(indices), None
        if self.neighbours and np.array_equal(indices, np.asarray(self.reference_indices)):
            neighbours = Neighbours.unpacked(take_rows(self.neighbours, indices))
        return GraphSample(GraphStarts(reduced, neighbours), self.smoothed.take(indices), reduced)


@dataclass(frozen=True)
class Arrival:
    """An arrival is all that has crossed the wire, whether from nodes or in sites' files."""

    channel: Channel
    blocks: Iterable[Received]  # They are read several times.
    sizes: Sequence[int]
    widths: tuple[int, ...]
    nodes: Nodes | None = None  # If they can be asked again.

    def in_order(self, order: np.ndarray) -> "Arrival":
        """Returns whole rows in this order, and in blocks whose size does not depend on the nodes'."""
        rows = moved_rows((block.values for block in self.blocks), np.argsort(order))
        blocks = np.array_split(rows, -(-len(rows) // _BLOCK_ROWS))
        return Arrival(self.channel, list(map(Received, blocks)), list(map(len, blocks)), self.widths)


def reduce_vectors(vectors: ShardedVectors, method: Method, seed: int, order: np.ndarray | None = None) -> Reduction:
    """Sends a corpus's vectors across the wire, and reduces and smooths what arrives.

    Args:
        vectors: The encoder's vectors. Each shard acts as a node.
        method: It names the sparsifier, the estimator, the projection and the smoothing.
        seed: It draws the masks and the samples.
        order: If whole vectors are sent, the indices of the rows in the order in which to fit them.
    """
    began, nodes = time.perf_counter(), Nodes(vectors, seed)
    channel = Channel.agree(method.sparsifier, nodes)
    method = replace(method, estimator=method.estimator.prepare(nodes))
    widths = nodes.widths if channel.sparsifier.keeps_coordinates else (channel.sparsifier.outgoing_width,)
    sizes = [len(rows) for rows in nodes.blocks]
    arrival = Arrival(channel, channel.collect(nodes), sizes, widths, nodes)
    if order is not None:
        arrival = arrival.in_order(order)
    estimate_bytes = nodes.bytes_sent / nodes.rows
    reduction = replace(reduce_arrival(arrival, method, seed), estimate_bytes=estimate_bytes, order=order)
    return replace(reduction, bytes_per_sentence=nodes.bytes_sent / nodes.rows, seconds=time.perf_counter() - began)


def reduce_arrival(arrival: Arrival, method: Method, seed: int) -> Reduction:
    """Fits the projection to what has arrived, and then projects and smooths every row.

    The result's counts of bytes are 0. Only the caller knows those, and fills them in.

    Args:
        arrival: The received blocks, with the channel that they came through.
        method: It names the estimator, the projection and the smoothing.
        seed: It draws the smoother's reference rows.
    """
    began, rows, shards, widths = time.perf_counter(), sum(arrival.sizes), len(arrival.sizes), arrival.widths
    counted = rows_that_count(arrival.blocks, rows, widths) if method.pca.balance else np.ones(rows, dtype=bool)
    received = CountedBlocks(arrival.blocks, counted)
    projection, axes = fit_projection(
        received, arrival.channel, method.estimator, method.pca, int(counted.sum()), widths
    )
    blocks: Iterator[np.ndarray]
    if method.second_round:
        assert arrival.nodes is not None
        replies = arrival.nodes.ask_numbers("scores", partial(_original_scores, projection))
        blocks = (numbers.reshape(len(shard), -1) for shard, numbers in replies)
    else:
        blocks = (projection.transform(block).astype(np.float32) for block in arrival.blocks)
    sparsifier = arrival.channel.sparsifier
    if isinstance(sparsifier, Nothing) and isinstance(projection, LinearProjection):
        projection, blocks = _centred(projection, RowBlocks(blocks))
    if not method.second_round and sparsifier.sends_whole_rows and sparsifier.share < 1:
        logger.warning("With projection=received, the rows that were not sent all lie at the mean, in one cluster.")
    reduced = DistinctRows(RowBlocks(progress(blocks, "Projecting", shards, "shard")), among=counted)
    reducer = Reducer(arrival.channel, projection, method.second_round, None)
    reduction = Reduction(reducer, reduced, reduced, 0.0, 0.0, axes)
    if method.smoothing.steps:
        reduction = _smoothed(reduction, method.smoothing, seed)
    return replace(reduction, seconds=time.perf_counter() - began)


def _smoothed(reduction: Reduction, settings: SmoothingSettings, seed: int) -> Reduction:
    """Fits a smoother to a sample of the reduced rows, and applies it to all of them."""
    reduced = reduction.reduced
    indices = reduced.sample_numbers(settings.anchors, seed)
    sample = reduced.take(indices)
    directions, least = unit_rows(sample).astype(np.float32), settings.neighbours_among(len(sample))
    searches = (neighbours_of(block, directions, least).packed() for block in reduced.blocks)
    neighbours = RowBlocks(progress(searches, "Smoothing", len(reduced.blocks.sizes), "shard"))
    smoother = Smoother.fit(sample, settings, Neighbours.unpacked(take_rows(neighbours, indices)))
    smoothed = RowBlocks(map(smoother.transform, reduced.blocks, map(Neighbours.unpacked, neighbours)))
    return replace(
        reduction,
        reducer=replace(reduction.reducer, smoother=smoother),
        smoothed=DistinctRows(smoothed, like=reduced),
        reference_indices=indices,
        neighbours=neighbours,
    )


def _centred(projection: LinearProjection, scores: RowBlocks) -> tuple[Projection, Iterator[np.ndarray]]:
    """Centres the scores of rows whose mean was not sent, and the projection with them."""
    mean = sum(block.sum(axis=0, dtype=np.float64) for block in scores) / scores.rows
    centred = ((block - mean).astype(np.float32) for block in scores)
    return replace(projection, mean=projection.components @ mean), centred


def _original_scores(projection: Projection, vectors: np.ndarray, start: int) -> np.ndarray:
    return projection.transform(Received(vectors)).astype(np.float32)
