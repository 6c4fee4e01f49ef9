"""The ``names.*`` settings."""

from dataclasses import dataclass
from importlib.util import find_spec
from urllib.parse import urlsplit

from domainclust.errors import DomainclustError


@dataclass(frozen=True)
class NameSettings:
    url: str | None = None
    model: str | None = None

    def __post_init__(self) -> None:
        if self.url is None and self.model is None:
            return
        if not self.url or not self.model:
            raise DomainclustError(
                "Give both names.url and names.model, such as http://127.0.0.1:8080/v1 and its model."
            )
        try:
            address = urlsplit(str(self.url))
            is_valid = address.scheme in ("http", "https") and bool(address.hostname) and address.port != 0
        except ValueError:
            is_valid = False
        if not is_valid:
            raise DomainclustError("names.url must be a whole address, such as http://127.0.0.1:8080/v1.")
        if "@" in address.netloc or address.query:  # The run's config.yaml records the address.
            raise DomainclustError("names.url must hold no password or query. Put the key in OPENAI_API_KEY.")
        if find_spec("openai") is None:
            raise DomainclustError('names.url needs a client. Run pip install ".[names]" in the checkout.')
