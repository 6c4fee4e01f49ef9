"""The mean of a transformer's last hidden layer over the real tokens."""

from dataclasses import asdict, dataclass
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from domainclust.encoders.base import Encoded
from domainclust.errors import DomainclustError, require_choice, require_count
from domainclust.hub import silence_hub
from domainclust.storage.fingerprints import digest, stamp
from domainclust.storage.state import storable

if TYPE_CHECKING:
    from domainclust.encoders.torch_backend.runner import Runner


@storable("transformer")
@dataclass(frozen=True)
class TransformerEncoder:
    name: str
    revision: str | None = None
    precision: str = "auto"
    device: str = "auto"
    max_tokens: int | None = None
    batch_tokens: int | None = None

    def __post_init__(self) -> None:
        require_choice("encoder.precision", self.precision, ("auto", "fp32", "bf16"))
        require_choice("encoder.device", str(self.device).split(":")[0], ("auto", "cpu", "cuda", "mps"))
        if self.max_tokens is not None:
            require_count("encoder.max_tokens", self.max_tokens, least=3)
        if self.batch_tokens is not None:
            require_count("encoder.batch_tokens", self.batch_tokens)
        folder = Path(str(self.name)).expanduser()
        object.__setattr__(self, "name", str(folder.resolve() if folder.is_dir() else self.name))

    def fingerprint(self) -> str:
        folder = Path(self.name)
        if not folder.is_dir() and (self.name.startswith((".", "/", "~")) or self.name.count("/") > 1):
            raise DomainclustError(f"There is no model folder {self.name}. Set encoder.name to a folder or a hub id.")
        weights = stamp(folder) if folder.is_dir() else [self.name, self.revision]
        return digest("transformer", weights, self.precision, self.max_tokens)

    def encode(self, texts: list[str]) -> Encoded:
        return _runner(self, self.fingerprint()).encode(texts)


@lru_cache(maxsize=2)  # Two, because experiment=best alternates between two models.
def _runner(settings: TransformerEncoder, fingerprint: str) -> "Runner":
    """The fingerprint is part of the key so that a retrained folder is loaded afresh."""
    silence_hub()
    from domainclust.encoders.torch_backend.runner import Runner

    return Runner(**asdict(settings))
