"""No sparsification."""

from dataclasses import dataclass

from domainclust.sparsifiers.base import Sparsifier
from domainclust.storage.state import storable


@storable("whole")
@dataclass(frozen=True)
class Whole(Sparsifier):
    name = "none"
