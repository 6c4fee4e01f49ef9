"""Several encoders side by side."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from domainclust.encoders.base import Encoded, Encoder, join
from domainclust.encoders.transformer import TransformerEncoder
from domainclust.errors import DomainclustError
from domainclust.storage.fingerprints import digest
from domainclust.storage.state import storable

logger = logging.getLogger(__name__)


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


def joined(parts: Sequence[Encoder]) -> Encoder:
    return parts[0] if len(parts) == 1 else JoinedEncoder(tuple(parts))


def transformer_pair(name: str, partner: str | None, revision: Any = None, **settings: Any) -> Encoder:
    """A branch or tag pins both models, and a list of two pins each."""
    if partner is None:
        return TransformerEncoder(name, revision, **settings)
    if isinstance(revision, str) and re.fullmatch("[0-9a-f]{40}", revision):
        logger.warning("That commit pins only %s. To pin %s too, write encoder.revision=[A,B].", name, partner)
        revision = [revision, None]
    revisions = revision if isinstance(revision, list | tuple) else [revision] * 2
    if len(revisions) != 2:
        raise DomainclustError("For a pair of models, encoder.revision takes a list of two, as in [A,B].")
    models = zip((name, partner), revisions, strict=True)
    return JoinedEncoder(tuple(TransformerEncoder(*model, **settings) for model in models))
