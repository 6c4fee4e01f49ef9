"""Progress on standard error, shown when the package's logger is at INFO."""

import logging
import sys
from collections.abc import Iterable
from typing import Any

from tqdm import tqdm


class _Lines:
    """In a log file, each state of a bar is a line of its own."""

    def write(self, text: str) -> None:
        if text.strip():
            print(text.strip(), file=sys.stderr)


def progress(items: Iterable[Any] | None, title: str, total: int | None = None, unit: str = "step") -> tqdm:
    for_logs: dict[str, Any] = {"file": _Lines(), "position": 0, "delay": 5, "mininterval": 5, "maxinterval": 3600}
    style = {"delay": 1} if sys.stderr.isatty() else for_logs
    shown = logging.getLogger("domainclust").isEnabledFor(logging.INFO)
    return tqdm(items, desc=title, total=total, unit=unit, leave=False, disable=not shown, **style)
