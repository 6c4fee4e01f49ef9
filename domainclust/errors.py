"""Defines the exceptions that users are meant to see, and the checks that raise them."""

from collections.abc import Collection
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any


class DomainclustError(ValueError):
    """Reports bad input or a bad setting. The message gives the cause and the remedy."""


class EditError(DomainclustError):
    """Refuses an edit. ``in_app`` says why without the numbers and files that the app does not show."""

    def __init__(self, message: str, in_app: str = "") -> None:
        super().__init__(message)
        self.in_app = in_app or message


class PartlyDoneError(DomainclustError):
    """Reports that some of the work has failed, such as calls to a language model. The rest is kept.

    Attributes:
        clusterer: The clusterer that was called, which holds all that was done.
    """

    def __init__(self, message: str, clusterer: Any = None) -> None:
        super().__init__(message)
        self.clusterer = clusterer


def require_count(name: str, value: object, least: int = 1) -> None:
    """Refuses a value that is not a whole number of at least ``least``.

    Args:
        name: The setting, as the message names it.
        value: What the user gave.
        least: The smallest number allowed.
    """
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise DomainclustError(f"{name} must be a whole number of at least {least}, not {value!r}.")


def as_counts(name: str, value: Any, least: int) -> list[int]:
    """Returns one whole number, or a list of them, as a list without repeats.

    Args:
        name: The setting, as an error names it.
        value: What the user gave. Each number must be below 2**32.
        least: The smallest number allowed.
    """
    values = list(value) if isinstance(value, list | tuple | range) and len(value) else [value]
    for each in values:
        require_count(name, each, least)
        if each >= 2**32:
            raise DomainclustError(f"{name} must be below {2**32}, not {each}.")
    return list(dict.fromkeys(map(int, values)))


def require_share(name: str, value: object) -> None:
    """Refuses a value of the setting ``name`` that is not above 0 and at most 1."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) <= 1:
        raise DomainclustError(f"{name} must be a share above 0 and at most 1, such as 0.5, not {value!r}.")


def require_choice(name: str, value: object, choices: Collection[object]) -> None:
    """Refuses a value of the setting ``name`` that is not among the choices, and suggests the closest."""
    if value not in list(choices):
        names = [str(choice) for choice in choices]
        close = get_close_matches(str(value), names, n=1)
        hint = f" Did you mean {close[0]}?" if close else ""
        raise DomainclustError(f"{name} cannot be {value!r}.{hint} Choose from: {', '.join(names)}.")


def first_line(error: BaseException) -> str:
    """Returns enough of a library's exception to quote in a short message."""
    lines = str(error).strip().splitlines()
    return lines[0][:200].rstrip(".") if lines else type(error).__name__
