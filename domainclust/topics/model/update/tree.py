"""Gives each new cluster a place in the tree: a parent at each coarser level, and children at each finer one."""

import numpy as np

from domainclust.arithmetic.graphs import centroid, centroids
from domainclust.clustering.starts import pieces_by_size
from domainclust.topics.guidance.edits import DROPPED
from domainclust.topics.model.model import NO_THEME
from domainclust.topics.model.update.emerging import close_similarity

_ROWS_PER_CHILD = 8  # As for the levels of a fit.


class Tree:
    """This tree of clusters grows in place as an update adds to it."""

    def __init__(
        self,
        parents: tuple[np.ndarray, ...],
        counts: list[int],
        labels_by_level: np.ndarray,
        theme_level: int | None = None,
    ) -> None:
        """Copies the old model's tree.

        Args:
            parents: For each level but the first, its clusters' numbers one level up.
            counts: The number of clusters at each level.
            labels_by_level: The (rows, levels) clusters by the old model. The copy changes as clusters are added.
            theme_level: The level of the user's themes, if there are any. A new topic joins none of them.
        """
        self._theme_level = theme_level
        self.parents, self.counts, self.labels_by_level = list(parents), list(counts), labels_by_level.astype(np.int64)

    def add(self, level: int, groups: list[np.ndarray], directions: np.ndarray) -> None:
        """Makes each group of rows the next cluster of a level, with parents and children.

        Args:
            level: The level of the new clusters.
            groups: The row numbers of each new cluster.
            directions: The (rows, columns) vectors of all rows, of unit length.
        """
        for rows in groups:
            self.labels_by_level[rows] = DROPPED  # So that they do not count for the clusters that they leave.
        is_placed = self.labels_by_level[:, 0] != DROPPED
        sizes = [is_placed.sum() / max(len(np.unique(own)), 1) for own in self.labels_by_level[is_placed].T]
        for rows in groups:
            self._append(level, rows, self._parent_for(level, rows, directions))
            self._divide(level + 1, rows, directions, sizes)

    def _append(self, level: int, rows: np.ndarray, parent: int | None) -> int:
        number = self.counts[level]
        self.counts[level] += 1
        self.labels_by_level[rows, level] = number
        if level:
            self.parents[level - 1] = np.r_[self.parents[level - 1], parent].astype(np.int64)
        for above in reversed(range(level)):
            self.labels_by_level[rows, above] = self.parents[above][self.labels_by_level[rows, above + 1]]
        return number

    def _parent_for(self, level: int, rows: np.ndarray, directions: np.ndarray) -> int | None:
        """Returns the nearest cluster one level up if it is nearer than those are to each other, or else a new one."""
        if level == 0:
            return None
        if level - 1 == self._theme_level:
            return NO_THEME
        is_placed = self.labels_by_level[:, level - 1] != DROPPED
        others, clusters = directions[is_placed], self.labels_by_level[is_placed, level - 1]
        similarity = centroids(others, clusters, self.counts[level - 1]) @ centroid(directions[rows])
        if len(others) and similarity.max() > close_similarity(others, clusters):
            return int(similarity.argmax())
        return self._append(level - 1, rows, self._parent_for(level - 1, rows, directions))

    def _divide(self, level: int, rows: np.ndarray, directions: np.ndarray, sizes: list[float]) -> None:
        """Divides a new cluster's rows into children of about the size that the level's others have."""
        if level == len(self.counts):
            return
        count = max(1, min(round(len(rows) / max(sizes[level], 1)), len(rows) // _ROWS_PER_CHILD))
        pieces = pieces_by_size(directions[rows], count)
        parent = int(self.labels_by_level[rows[0], level - 1])
        for piece in np.unique(pieces):
            self._append(level, rows[pieces == piece], parent)
            self._divide(level + 1, rows[pieces == piece], directions, sizes)
