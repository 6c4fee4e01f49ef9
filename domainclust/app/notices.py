"""The package's warnings, kept for the page, since nobody watches the terminal while they use it."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

_MOST_KEPT = 5


class Notices(logging.Handler):
    """Each stays until the user closes it."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.texts: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.texts = list(dict.fromkeys([*self.texts, record.getMessage()]))[-_MOST_KEPT:]

    def dismiss(self, text: str) -> None:
        self.texts = [other for other in self.texts if other != text]


@contextmanager
def collected_notices() -> Iterator[Notices]:
    """Meanwhile the terminal gets only warnings, and not a line for each answer."""
    logger, notices = logging.getLogger("domainclust"), Notices()
    level = logger.level
    logger.addHandler(notices)
    logger.setLevel(logging.WARNING)
    try:
        yield notices
    finally:
        logger.removeHandler(notices)
        logger.setLevel(level)
