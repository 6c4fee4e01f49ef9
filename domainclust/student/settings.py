"""The ``fast.*`` settings."""

from dataclasses import dataclass
from numbers import Real

from domainclust.errors import DomainclustError, require_count

LEAST_SAMPLE = 20


@dataclass(frozen=True)
class FastSettings:
    sample: int | None = None  # None fits on every row.
    recheck: float | None = None  # None leaves it to the model.

    def __post_init__(self) -> None:
        if self.sample is not None:
            require_count("fast.sample", self.sample, least=LEAST_SAMPLE)
        share: object = 0 if self.recheck is None else self.recheck
        if isinstance(share, bool) or not isinstance(share, Real) or not 0 <= float(share) <= 1:
            raise DomainclustError(f"fast.recheck must be a share from 0 to 1, such as 0.05, not {share!r}.")
