"""Several encoders side by side."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from domainclust.encoders.base import Encoded, Encoder
from domainclust.encoders.transformer import TransformerEncoder
from domainclust.storage.fingerprints import digest
from domainclust.storage.state import storable


@storable("joined")
@dataclass(frozen=True)
class JoinedEncoder:
    parts: tuple[Encoder, ...]

    def fingerprint(self) -> str:
        return digest("joined", [part.fingerprint() for part in self.parts])

    def encode(self, texts: list[str]) -> Encoded:
        return join([part.encode(texts) for part in self.parts])


def parts_of(encoder: Encoder) -> tuple[Encoder, ...]:
    return tuple(encoder.parts) if isinstance(encoder, JoinedEncoder) else (encoder,)


def join(parts: list[Encoded]) -> Encoded:
    if len(parts) == 1:
        return parts[0]
    return Encoded(np.hstack([part.vectors for part in parts]), np.bitwise_or.reduce([part.flags for part in parts]))


def transformer_pair(name: str, partner: str, **settings: Any) -> JoinedEncoder:
    return JoinedEncoder((TransformerEncoder(name, **settings), TransformerEncoder(partner, **settings)))
