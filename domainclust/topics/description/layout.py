"""Lays rows out in the plane by t-SNE, which keeps neighbours together.

scikit-learn's takes about a minute for 10,000 rows. Here the rows' repulsion is worked out on a grid, by FFT. A point
is a complex number, so that one gather fetches both coordinates.
"""

from functools import lru_cache
from operator import call
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.sparse import coo_array, csr_array, triu

from domainclust.arithmetic.neighbours import Neighbours, nearest, unit_rows
from domainclust.arithmetic.sampling import sample_rows, take_rows
from domainclust.storage.spool import RowBlocks
from domainclust.threads import one_thread_each

ANCHORS = 12_000  # Limit: the other rows settle by their nearest anchors.
_NEIGHBOURS = 12  # Tuned: more blur small groups, and cost time.
_EXAGGERATIONS = [12.0] * 60 + [3.0] * 20 + [1.5] * 110  # Ending above 1 leaves room for names between the groups.
_EXACT_ROWS = 300  # For speed: up to here, all pairs are quicker than the grid.
_ROWS_FOR_TWO_CORES = 3000  # For speed: from here, working out the two forces side by side pays.
_CELL = 0.5  # Tuned: half the kernel's width, so that the grid resolves it.
_FEWEST_CELLS, _MOST_CELLS = 48, 400  # Limit.
_LONGEST_STEP = 3  # Tuned: keeps a row from being flung out of its group.
MAP_ROWS = 50_000  # Limit.
COLUMNS = 128  # Limit.


class RowGraph(NamedTuple):
    """These are some distinct rows, with the nearest of each among them, itself included."""

    rows: np.ndarray
    neighbours: Neighbours


def lay_out(directions: np.ndarray, graph: RowGraph | None = None) -> np.ndarray:
    """Returns (rows, 2) coordinates for unit rows whose first columns vary most. A ``graph`` saves a search."""
    if graph is None:
        first = np.sort(np.unique(directions, axis=0, return_index=True)[1])
        chosen = first[sample_rows(len(first), ANCHORS)]
        anchors = directions[chosen]
        graph = RowGraph(chosen, nearest(anchors, anchors, min(_NEIGHBOURS + 1, len(anchors))))
    chosen, rest = graph.rows, np.setdiff1d(np.arange(len(directions)), graph.rows)
    coordinates = np.zeros(len(directions), np.complex64)
    coordinates[chosen] = _tsne(directions[chosen], graph.neighbours)
    if len(rest):
        numbers, similarity = nearest(directions[rest], directions[chosen], min(5, len(chosen)))
        around = coordinates[chosen][numbers]
        closest = around[np.arange(len(rest)), similarity.argmax(axis=1)]
        offsets = around - closest[:, None]
        jitter = np.random.default_rng(0).normal(scale=0.12, size=(len(rest), 2)) @ [1, 1j]
        coordinates[rest] = closest + (offsets / (1 + np.abs(offsets) ** 2)).mean(axis=1) + jitter
    return np.c_[coordinates.real, coordinates.imag]


def _tsne(directions: np.ndarray, neighbours: Neighbours) -> np.ndarray:
    rows = len(directions)
    leading = np.c_[directions[:, :2], np.zeros(rows)][:, :2] @ [1, 1j]
    coordinates = (0.01 * (leading - leading.mean()) / (leading.std() or 1)).astype(np.complex64)
    coordinates += (np.random.default_rng(0).normal(scale=1e-4, size=(rows, 2)) @ [1, 1j]).astype(np.complex64)
    if rows < 3:
        return coordinates
    links = _affinities(neighbours)
    ends = np.r_[links.row, links.col], np.tile(np.arange(links.nnz), 2)
    totals = csr_array((np.r_[links.data, -links.data], ends), (rows, links.nnz))
    here, there = links.row.astype(np.intp), links.col.astype(np.intp)
    repulsion = exact_repulsion if rows <= _EXACT_ROWS else grid_repulsion
    velocity = np.zeros_like(coordinates)

    def attraction(coordinates: np.ndarray) -> np.ndarray:
        gaps = coordinates[there] - coordinates[here]
        gaps *= 1 / (1 + gaps.real**2 + gaps.imag**2)
        return (totals @ gaps.view(np.float32).reshape(-1, 2)).view(np.complex64)[:, 0]

    with one_thread_each(enabled=rows > _ROWS_FOR_TWO_CORES) as run_all:
        for exaggeration in _EXAGGERATIONS:
            pull, push = run_all(call, [attraction, repulsion], [coordinates, coordinates])
            velocity = 0.85 * velocity + rows * (pull + push / exaggeration)
            velocity *= _LONGEST_STEP / np.maximum(np.abs(velocity), _LONGEST_STEP)
            coordinates += velocity
    return coordinates


def _affinities(neighbours: Neighbours) -> coo_array:
    """Returns the weights of the links between neighbours, with each pair once. Nearer ones weigh more, by rank."""
    rows, found = neighbours.numbers.shape
    count = min(_NEIGHBOURS, max(2, rows // 4), found - 1)
    numbers, similarity = neighbours.closest(count + 1)
    ranked = np.take_along_axis(numbers, np.argsort(-similarity, axis=1, kind="stable"), axis=1)[:, 1:]
    weights = 1 / (np.arange(count, dtype=np.float32) + 3)
    values = np.tile(weights / (2 * rows * weights.sum()), rows)
    links = csr_array((values, ranked.ravel(), np.arange(rows + 1) * count), (rows, rows))
    return triu(links + links.T, k=1, format="coo")


def exact_repulsion(coordinates: np.ndarray) -> np.ndarray:
    """Returns t-SNE's repulsive force on each of the complex coordinates, summed over all pairs."""
    gaps = coordinates[:, None] - coordinates
    closeness = 1 / (1 + np.abs(gaps) ** 2)
    return (gaps * closeness**2).sum(axis=1) / (closeness.sum() - len(coordinates))


def grid_repulsion(coordinates: np.ndarray) -> np.ndarray:
    """Approximates t-SNE's repulsive force on each of the complex coordinates, on a grid.

    Each row is shared among the four grid points around it, and reads the force back from them.
    """
    corner = coordinates.real.min() + 1j * coordinates.imag.min()
    span = max(np.ptp(coordinates.real), np.ptp(coordinates.imag), 1e-3)
    cell = 2 ** (np.ceil(2 * np.log2(np.clip(_CELL, span / _MOST_CELLS, span / _FEWEST_CELLS))) / 2)
    size = fft.next_fast_len(32 * int(np.ceil((2 * span / cell + 4) / 32)), real=True)
    scaled = (coordinates - corner) / np.float32(cell)
    (across, column), (down, row) = np.modf(scaled.real), np.modf(scaled.imag)
    points = (row * size + column).astype(np.intp) + np.array([[0], [1], [size], [size + 1]])
    shares = np.array([(1 - across) * (1 - down), across * (1 - down), (1 - across) * down, across * down])
    density = np.bincount(points.ravel(), shares.ravel(), size * size).astype(np.float32).reshape(size, size)
    fields = fft.irfft2(fft.rfft2(density) * _kernels(size, float(cell)), (size, size)).reshape(3, -1)
    closeness, right, below = (np.take(fields, points, axis=1) * shares).sum(axis=1)
    return (right + 1j * below) / max(closeness.sum() - len(coordinates), len(coordinates) / 10)


@lru_cache(maxsize=2)
def _kernels(size: int, cell: float) -> np.ndarray:
    steps = (fft.fftfreq(size) * size * cell).astype(np.float32)
    closeness = 1 / (1 + steps[:, None] ** 2 + steps**2)
    return fft.rfft2(np.array([closeness, steps * closeness**2, steps[:, None] * closeness**2]))


def rows_on_map(rows: int) -> np.ndarray:
    """Returns the ascending numbers of the rows that the map shows, out of this many."""
    return sample_rows(rows, MAP_ROWS)


def places_on_map(reduced: RowBlocks, graph: RowGraph | None = None) -> np.ndarray:
    """Returns the (rows on the map, 2) coordinates, within 0 to 1 and at one scale on both axes.

    They depend only on the reduced vectors, and not on the clusters. A ``graph`` serves only if all rows are shown.
    """
    directions = unit_rows(take_rows(reduced, rows_on_map(reduced.rows))[:, :COLUMNS]).astype(np.float32)
    coordinates = lay_out(directions, graph if reduced.rows <= MAP_ROWS else None)
    return (coordinates - coordinates.min(axis=0)) / (np.ptp(coordinates, axis=0).max() or 1)
