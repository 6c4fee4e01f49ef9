"""The ``names.*`` settings."""

from dataclasses import dataclass

from domainclust.errors import DomainclustError
from domainclust.servers.address import require_server


@dataclass(frozen=True)
class NameSettings:
    url: str | None = None
    model: str | None = None
    instructions: str | None = None

    def __post_init__(self) -> None:
        if self.url is not None or self.model is not None:
            require_server(self.url, self.model, "names.url", "names.model")
        elif self.instructions:
            raise DomainclustError("names.instructions are for a language model. Add names.url and names.model.")
