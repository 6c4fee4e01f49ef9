"""Each cluster's rows in each period."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from domainclust.description.periods import Timeline, label_of
from domainclust.description.shifts import Shift, shifts


@dataclass(frozen=True)
class Trends:
    timeline: Timeline
    names: dict[int, str]  # By cluster, in the order of the columns.
    counts: np.ndarray  # (periods, clusters)

    @classmethod
    def of(cls, timeline: Timeline, clusters: np.ndarray, names: dict[int, str]) -> "Trends":
        """``names`` is in ascending order, and has every one of ``clusters``."""
        is_dated, shape = timeline.codes >= 0, (len(timeline.starts), len(names))
        cells = timeline.codes[is_dated].astype(np.int64) * len(names) + np.searchsorted(
            list(names), clusters[is_dated]
        )
        return cls(timeline, names, np.bincount(cells, minlength=shape[0] * shape[1]).reshape(shape))

    @property
    def undated(self) -> int:
        return len(self.timeline.codes) - int(self.counts.sum())

    @cached_property
    def shares(self) -> np.ndarray:
        return self.counts / self.counts.sum(axis=1, keepdims=True)

    @cached_property
    def steps(self) -> list[Shift]:
        """Those that rise, and then those that fall."""
        found = (shift._replace(cluster=list(self.names)[shift.cluster]) for shift in shifts(self.counts))
        return sorted(found, key=lambda shift: not shift.is_rise)

    def label(self, period: int) -> str:
        return label_of(self.timeline.starts[period], self.timeline.period)
