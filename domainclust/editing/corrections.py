"""What a user wants changed, read from an edit file and checked against the model."""

import re
import reprlib
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from domainclust.errors import DomainclustError, require_choice

_FORMS = {
    "merge": "a list of groups of two or more, such as merge: [[0, 3]]",
    "rename": "numbers with names, such as rename: {1: Law}",
    "split": "numbers with how many pieces, two or more, such as split: {2: 3}",
    "drop": "a list of numbers, such as drop: [4]",
}
_MOST_BYTES = 2**20
_NOT_TEXT = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


@dataclass(frozen=True)
class Corrections:
    merge: list[list[int]] = field(default_factory=list)
    rename: dict[int, str] = field(default_factory=dict)
    split: dict[int, int] = field(default_factory=dict)
    drop: list[int] = field(default_factory=list)

    @classmethod
    def read(cls, path: Path) -> "Corrections":
        if not path.is_file() or path.stat().st_size > _MOST_BYTES:
            raise DomainclustError(f"There is no edit file of at most 1 MB at {path}. Set edit.file to a YAML file.")
        try:
            wanted = yaml.load(path.read_bytes(), _TextLoader)
        except (yaml.YAMLError, RecursionError) as error:
            raise DomainclustError(f"{path} is not YAML: {' '.join(str(error).split())[:200]}. Mend it.") from error
        if not isinstance(wanted, dict) or not any(wanted.values()):
            raise DomainclustError(
                f"{path} asks for nothing. Write any of merge, rename, split and drop, as in drop: [4]."
            )
        return cls.of(wanted)

    @classmethod
    def of(cls, wanted: dict[str, Any]) -> "Corrections":
        parsed = {}
        for kind, value in wanted.items():
            require_choice("A key of the edit file", kind, _FORMS)
            try:
                parsed[kind] = _parse(kind, value)
            except (TypeError, ValueError, AttributeError) as error:
                raise DomainclustError(f"{kind} takes {_FORMS[kind]}, not {reprlib.repr(value)}.") from error
        return cls(**parsed)

    def require_possible(self, numbers: list[int]) -> None:
        changed = [*(number for group in self.merge for number in group), *self.split, *self.drop]
        if unknown := sorted({*changed, *self.rename} - set(numbers)):
            listed = f"0 to {numbers[-1]}" if numbers[-1] == len(numbers) - 1 else ", ".join(map(str, numbers))
            raise DomainclustError(f"The model has no cluster {unknown[0]}. Its clusters are {listed}.")
        if twice := [number for number, count in Counter(changed).items() if count > 1]:
            raise DomainclustError(
                f"Cluster {twice[0]} is merged, split or dropped twice. Change it once in each edit."
            )
        if in_vain := sorted(self.rename.keys() & self.drop):
            raise DomainclustError(f"Cluster {in_vain[0]} is both renamed and dropped. Do only one.")
        for group in self.merge:
            if len({self.rename[number] for number in group if number in self.rename}) > 1:
                raise DomainclustError(f"The merged clusters {group} are given different names. Give one.")
        if len(self.drop) == len(numbers):
            raise DomainclustError("This would drop every cluster. Keep at least one.")


class _TextLoader(yaml.BaseLoader):
    """Every value stays text, so that a cluster can be called No or 007. A repeated key would hide its first use."""

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        mapping = super().construct_mapping(node, deep)
        if len(mapping) < len(node.value):
            raise yaml.YAMLError(f"a key is repeated in the entry at line {node.start_mark.line + 1}")
        return mapping


def _parse(kind: str, value: Any) -> Any:
    if isinstance(value, str) and value in ("", "null"):
        return [] if kind in ("merge", "drop") else {}
    if kind == "drop":
        return _numbers(value)
    if kind == "merge":
        return [sorted(_numbers(group, fewest=2)) for group in _listed(value)]
    if kind == "split":
        return {_number(number): _number(pieces, least=2) for number, pieces in value.items()}
    names = {_number(number): " ".join(name.split()) for number, name in value.items()}
    if not all(name and _NOT_TEXT.search(name) is None for name in names.values()):
        raise ValueError
    return names


def _listed(value: Any) -> list[Any]:
    if not isinstance(value, list | tuple):
        raise TypeError
    return list(value)


def _numbers(value: Any, fewest: int = 0) -> list[int]:
    if len(_listed(value)) < fewest:
        raise ValueError
    return [_number(each) for each in value]


def _number(value: Any, least: int = 0) -> int:
    if isinstance(value, list | dict) or int(str(value)) < least:
        raise ValueError
    return int(value)
