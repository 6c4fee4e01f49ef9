"""The ``serve.*`` settings."""

from dataclasses import dataclass

from domainclust.errors import DomainclustError, require_count

_HIGHEST_PORT = 65535


@dataclass(frozen=True)
class ServeSettings:
    port: int | None = None  # None or 0 takes any free one.
    open: bool = True

    def __post_init__(self) -> None:
        if self.port is not None:
            require_count("serve.port", self.port, least=0)
            if self.port > _HIGHEST_PORT:
                raise DomainclustError(f"serve.port is at most {_HIGHEST_PORT}. Leave it out to take any free one.")
