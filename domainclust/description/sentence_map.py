"""Which rows the map shows, and where each lies."""

import numpy as np

from domainclust.arithmetic.neighbours import unit_rows
from domainclust.arithmetic.sampling import sample_rows, take_rows
from domainclust.description.layout import lay_out
from domainclust.storage.spool import RowBlocks

MAP_ROWS = 50_000  # Limit.
COLUMNS = 128  # Limit.


def rows_on_map(rows: int) -> np.ndarray:
    return sample_rows(rows, MAP_ROWS)


def places_on_map(reduced: RowBlocks) -> np.ndarray:
    """(rows, 2) coordinates within 0 to 1, at one scale on both axes. They do not depend on the clusters."""
    coordinates = lay_out(unit_rows(take_rows(reduced, rows_on_map(reduced.rows))[:, :COLUMNS]).astype(np.float32))
    return (coordinates - coordinates.min(axis=0)) / (np.ptp(coordinates, axis=0).max() or 1)
