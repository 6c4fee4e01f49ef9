"""Turns dataclasses to JSON and arrays, and back, without pickle.

Only classes marked ``@storable`` can be rebuilt, so a stored file cannot make this code call anything else. A tag and
its field names are part of the stored format: new fields need defaults, and a renamed one needs ``stored_as``.
"""

import dataclasses
import importlib
import pkgutil
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

from domainclust.errors import DomainclustError

T = TypeVar("T")
NOT_STORED = {"stored": False}  # As a field's metadata: it is neither written nor read.
_STAGE_PACKAGES = ("encoders", "sparsifiers", "projections", "clustering")
_CLASS_OF_TAG: dict[str, type] = {}
_TAG_OF_CLASS: dict[type, str] = {}


class UnknownStage(DomainclustError):
    """Reports a stored stage whose class has not been imported. A stored file never gets to import one."""


def storable(tag: str) -> Callable[[type[T]], type[T]]:
    """Returns a decorator that lets a dataclass be stored and rebuilt.

    Args:
        tag: The class's name in stored files.
    """

    def register(cls: type[T]) -> type[T]:
        _CLASS_OF_TAG[tag], _TAG_OF_CLASS[cls] = cls, tag
        return cls

    return register


def stored_as(name: str) -> dict[str, str]:
    """Returns the metadata that gives a dataclass's field another name in stored files."""
    return {"stored_as": name}


def is_storable(value: object) -> bool:
    """Tells whether the value's own class is marked ``@storable``."""
    return type(value) in _TAG_OF_CLASS


def to_state(value: Any, arrays: dict[str, np.ndarray]) -> Any:
    """Describes a value in JSON types.

    Args:
        value: A storable dataclass, an array, a list or tuple of such values, or a plain JSON value.
        arrays: Receives the value's arrays, under the names by which the description refers to them.
    """
    if isinstance(value, np.ndarray):
        same_type = ((name, held) for name, held in arrays.items() if held.dtype == value.dtype)
        equal = (name for name, held in same_type if held is value or np.array_equal(held, value))
        name = next(equal, f"array_{len(arrays)}")  # Two stages may hold the same reference rows.
        arrays[name] = value
        return {"array": name}
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, tuple | list):
        return [to_state(item, arrays) for item in value]
    if dataclasses.is_dataclass(value):
        fields = {key: to_state(getattr(value, name), arrays) for key, name in _stored_fields(type(value)).items()}
        return {"type": _TAG_OF_CLASS[type(value)], "fields": fields}
    return value


def from_state(state: Any, arrays: Mapping[str, np.ndarray]) -> Any:
    """Rebuilds a value from what ``to_state`` gave. Lists come back as tuples.

    Args:
        state: The description in JSON types.
        arrays: The arrays that it refers to, by name.
    """
    if isinstance(state, list):
        return tuple(from_state(item, arrays) for item in state)
    if not isinstance(state, dict):
        return state
    if "array" in state:
        return arrays[state["array"]]
    if state["type"] not in _CLASS_OF_TAG:
        _import_stages()
    if state["type"] not in _CLASS_OF_TAG:
        raise UnknownStage(
            f"The model uses {state['type']}, which is not part of domainclust. Name your class, as in "
            "sparsifier=my_module.MyClass or encoder=my_module.MyClass. In Python, import it first."
        )
    cls = _CLASS_OF_TAG[state["type"]]
    name_of_key = _stored_fields(cls)
    if unknown := state["fields"].keys() - name_of_key.keys():
        raise ValueError(f"{state['type']} has no field {unknown.pop()}")
    return cls(**{name_of_key[key]: from_state(item, arrays) for key, item in state["fields"].items()})


def _stored_fields(cls: type) -> dict[str, str]:
    """Maps each field's name in stored files to its name in the class."""
    stored = (field for field in dataclasses.fields(cls) if field.metadata.get("stored", True))
    return {field.metadata.get("stored_as", field.name): field.name for field in stored}


def _import_stages() -> None:
    """Lets every stage register itself, so that a new one needs no entry in a list."""
    for name in _STAGE_PACKAGES:
        package = importlib.import_module(f"domainclust.{name}")
        for module in pkgutil.iter_modules(package.__path__):
            if not module.ispkg:  # Subpackages hold back ends that import torch.
                importlib.import_module(f"{package.__name__}.{module.name}")
