"""Reads what a user wants changed from an edit file, and checks it against the model."""

import re
import reprlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from domainclust.corpus.files.decoding import TextFile
from domainclust.errors import DomainclustError, EditError, require_choice
from domainclust.storage.text_yaml import MOST_BYTES, load_as_text
from domainclust.topics.description.naming import BY_USER, Node, name_key
from domainclust.topics.model.model import Model

_FORMS = {
    "merge": "a list of groups of two or more, such as merge: [[0, 3]]",
    "rename": "numbers with names, such as rename: {1: Law}, or {0.2: Law} for cluster 2 of level 0",
    "split": "numbers with how many pieces, two or more, such as split: {2: 3}",
    "drop": "a list of numbers, such as drop: [4]",
    "move": "numbers with the ids of the rows that go there, such as move: {3: [12, 57]}",
    "new": "names with the ids of their rows, such as new: {Refunds: [4, 9, 31]}",
    "promote": "a list of finer clusters as level.cluster, such as promote: [2.5]",
    "alone": "true or false, such as alone: true to move only the named rows",
}
_NEEDS_NAME = "Give the topic a name of its own."
_IN_APP = {"rename": _NEEDS_NAME, "new": _NEEDS_NAME, "split": "Give a whole number of pieces, two or more."}
_STALE = "The topics have just changed, perhaps in another tab. Close this, and look at them again."
_NOT_TEXT = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


@dataclass(frozen=True)
class Corrections:
    """Holds what one edit asks for. Every cluster number in it is that of a cluster before the edit."""

    merge: list[list[int]] = field(default_factory=list)
    rename: dict[int, str] = field(default_factory=dict)
    split: dict[int, int] = field(default_factory=dict)
    drop: list[int] = field(default_factory=list)
    move: dict[int, list[int]] = field(default_factory=dict)
    new: dict[str, list[int]] = field(default_factory=dict)
    promote: list[Node] = field(default_factory=list)
    rename_at: dict[Node, str] = field(default_factory=dict)  # For clusters written as level.cluster.
    alone: bool = False  # Whether rows that are like the moved ones stay where they are.
    drops_untagged: bool = False  # Before 0.5, a drop also took the nearest rows that had no topic at all.

    @classmethod
    def read(cls, path: Path) -> "Corrections":
        """Reads an edit file in YAML, and raises DomainclustError if it is malformed or asks for nothing."""
        if not path.is_file() or path.stat().st_size > MOST_BYTES:
            raise DomainclustError(f"There is no edit file of at most 1 MB at {path}. Set edit.file to a YAML file.")
        wanted = load_as_text("\n".join(TextFile(path, None).lines()), path)
        if not isinstance(wanted, dict) or not any(value for kind, value in wanted.items() if kind != "alone"):
            raise DomainclustError(f"{path} asks for nothing. Write any of {', '.join(_FORMS)}, as in drop: [4].")
        return cls.of(wanted)

    @classmethod
    def of(cls, wanted: dict[str, Any]) -> "Corrections":
        """Parses a dict with the keys of an edit file, and raises DomainclustError for a bad key or value."""
        parsed = {}
        for kind, value in wanted.items():
            require_choice("A key of the edit file", kind, _FORMS)
            try:
                parsed[kind] = _parse(kind, value)
            except (TypeError, ValueError, AttributeError) as error:
                raise EditError(
                    f"{kind} takes {_FORMS[kind]}, not {reprlib.repr(value)}.", _IN_APP.get(kind, _STALE)
                ) from error
        names = parsed.pop("rename", {})
        rename = {key: name for key, name in names.items() if isinstance(key, int)}
        return cls(**parsed, rename=rename, rename_at={key: name for key, name in names.items() if key not in rename})

    @property
    def ids(self) -> list[int]:
        """Returns the ids of the rows that are moved, first to existing clusters and then to new ones."""
        return [number for rows in (*self.move.values(), *self.new.values()) for number in rows]

    def checked(self, model: Model, names: Sequence[str]) -> "Corrections":
        """Returns the corrections ready to apply, or raises DomainclustError if the model cannot do them.

        The chosen level's new names go to ``rename``, however they were written.

        Args:
            model: The model to be edited.
            names: The names that its clusters have for the user, by number.
        """
        chosen = model.chosen_level
        at_chosen = {number: name for (level, number), name in self.rename_at.items() if level == chosen}
        others = {node: name for node, name in self.rename_at.items() if node[0] != chosen}
        wanted = replace(self, rename=self.rename | at_chosen, rename_at=others)
        wanted._require_possible(model.numbers, model.counts, chosen)
        wanted._require_free_names(model, names)
        return wanted

    def _require_free_names(self, model: Model, names: Sequence[str]) -> None:
        """Refuses to give two clusters one name, since answers find a cluster by its name."""
        survivor = {number: group[0] for group in self.merge for number in group}
        renamed = {survivor.get(number, number): name for number, name in self.rename.items()}
        holders = {
            name_key(names[number]): survivor.get(number, number)
            for number in model.numbers
            if survivor.get(number, number) not in renamed and number not in self.drop
        }
        promoted = [model.naming.of(*node) for node in self.promote]
        added = [*self.new, *(name.text for name in promoted if name.author == BY_USER)]
        for number, name in [*renamed.items(), *enumerate(added, len(model.weights))]:
            holder = holders.setdefault(name_key(name), number)
            if holder != number:
                remedy = "Move the rows to it." if name in self.new else "Choose another name, or merge the two."
                raise EditError(
                    f"Cluster {holder} is called {name!r} already. {remedy}",
                    f"There is a topic “{name}” already. {remedy}",
                )

    def _require_possible(self, numbers: list[int], counts: list[int], chosen: int) -> None:
        """Refuses clusters that do not exist, and changes that contradict each other.

        Args:
            numbers: The cluster numbers in use at the chosen level.
            counts: The number of clusters at each level.
            chosen: The level that is edited.
        """
        for level, number in (*self.rename_at, *self.promote):
            if level >= len(counts) or number >= counts[level]:
                raise EditError(f"The model has no cluster {level}.{number}. See the run's levels.csv.", _STALE)
        if not_finer := [node for node in self.promote if node[0] <= chosen]:
            raise DomainclustError(
                f"Only a cluster below level {chosen} can be promoted, not {_written(not_finer[0])}."
            )
        if both := [number for number, count in Counter(self.ids).items() if count > 1]:
            raise DomainclustError(f"Row {both[0]} is moved to two clusters. Keep one.")
        changed = [*(number for group in self.merge for number in group), *self.split, *self.drop]
        if unknown := sorted({*changed, *self.rename, *self.move} - set(numbers)):
            listed = f"0 to {numbers[-1]}" if numbers[-1] == len(numbers) - 1 else ", ".join(map(str, numbers))
            raise EditError(f"The model has no cluster {unknown[0]}. Its clusters are {listed}.", _STALE)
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
            raise EditError("This would drop every cluster. Keep at least one.", "Keep at least one topic.")


def _parse(kind: str, value: Any) -> Any:
    """Returns the value of one key of an edit file in the form that Corrections holds."""
    if kind == "alone":
        if str(value).lower() not in ("true", "false"):
            raise ValueError
        return str(value).lower() == "true"
    if isinstance(value, str) and value in ("", "null"):
        return [] if kind in ("merge", "drop", "promote") else {}
    if kind == "drop":
        return _numbers(value)
    if kind == "merge":
        return [sorted(_numbers(group, fewest=2)) for group in _listed(value)]
    if kind == "split":
        return {_number(number): _number(pieces, least=2) for number, pieces in value.items()}
    if kind == "promote":
        return list(dict.fromkeys(map(_node, _listed(value))))
    if kind in ("move", "new"):
        key_of = _number if kind == "move" else _name
        return {key_of(key): list(dict.fromkeys(_numbers(rows, fewest=1))) for key, rows in value.items()}
    return {_node(key) if _is_node(key) else _number(key): _name(name) for key, name in value.items()}


def _name(value: Any) -> str:
    if not (name := " ".join(value.split())) or _NOT_TEXT.search(name):
        raise ValueError
    return name


def _is_node(value: Any) -> bool:
    return isinstance(value, tuple) or (isinstance(value, str) and "." in value)


def _node(value: Any) -> Node:
    """Reads a level and a cluster from "level.cluster" or a pair, but never from a float, where 2.10 would be 2.1."""
    level, number = map(_number, value if isinstance(value, tuple | list) else value.split("."))
    return level, number


def _written(node: Node) -> str:
    return f"{node[0]}.{node[1]}"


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
