"""The ``guide.*`` settings."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any

from domainclust.errors import DomainclustError, require_count
from domainclust.servers.address import require_server

MOST_QUESTIONS = 2000


def require_question_count(count: int, setting: str = "guide.ask") -> None:
    require_count(setting, count, least=0)
    if count > MOST_QUESTIONS:
        raise DomainclustError(f"{setting} is at most {MOST_QUESTIONS}. Ask in several rounds.")


@dataclass(frozen=True)
class GuideSettings:
    topics: Any = None  # A file. From Python, also a list of names, or what the YAML file would hold.
    column: str | int | None = None
    answers: Any = None  # A file or several. From Python, also a mapping from ids to names.
    ask: int | None = None
    others: bool = True
    check: int | None = None
    several: bool = False
    url: str | None = None
    model: str | None = None

    def __post_init__(self) -> None:
        if self.url is not None or self.model is not None:
            require_server(self.url, self.model, "guide.url", "guide.model")
        if self.ask is not None:
            require_question_count(self.ask)
        if self.check is not None:
            require_question_count(self.check, "guide.check")

    @property
    def steers(self) -> bool:
        return any(each is not None for each in (self.topics, self.column, self.answers))

    @property
    def answer_files(self) -> list[str]:
        if self.answers is None or isinstance(self.answers, Mapping):
            return []
        return list(map(str, self.answers if isinstance(self.answers, list | tuple) else [self.answers]))

    @property
    def files(self) -> list[str]:
        return [*self.answer_files, str(self.topics)] if isinstance(self.topics, str | PathLike) else self.answer_files
