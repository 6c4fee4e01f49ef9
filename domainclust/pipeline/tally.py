"""What a corpus's verdicts come to. Tallies of blocks add, so that the head needs none of the rows."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, fields

import numpy as np

from domainclust.encoders.base import EMPTY, TRUNCATED
from domainclust.pipeline.assigner import Judged


@dataclass(frozen=True)
class Tally:
    sizes: Counter[tuple[int, int]] = field(default_factory=Counter)  # By level and cluster.
    outliers: Counter[int] = field(default_factory=Counter)
    labelled: Counter[tuple[int, str]] = field(default_factory=Counter)  # By cluster and label.
    by_student: int = 0
    truncated: int = 0
    empty: int = 0

    @classmethod
    def of(cls, judged: Judged, labels: Sequence[str | None]) -> "Tally":
        found = judged.verdicts
        by_level = enumerate(Counter(level).items() for level in found.paths.T.tolist())
        return cls(
            Counter({(level, number): size for level, sizes in by_level for number, size in sizes}),
            Counter(found.clusters[found.outliers].tolist()),
            Counter((number, label) for number, label in zip(found.clusters.tolist(), labels, strict=True) if label),
            int(found.by_student.sum()),
            *(int(np.count_nonzero(judged.flags & kind)) for kind in (TRUNCATED, EMPTY)),
        )

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(*(getattr(self, each.name) + getattr(other, each.name) for each in fields(self)))

    @property
    def purity(self) -> float:
        commonest = Counter[int]()
        for (number, _), count in self.labelled.items():
            commonest[number] = max(commonest[number], count)
        return 100 * commonest.total() / self.labelled.total()
