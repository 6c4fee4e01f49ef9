"""A model's folder, in today's format and in every earlier one."""

import hashlib
import json
import re
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from domainclust.clustering.edits import DROPPED, Edit
from domainclust.clustering.keyword_search import KeywordSearch
from domainclust.clustering.pins import NO_GUESS, NO_ID, NOTHING, Pins
from domainclust.description.naming import BY_USER, BY_WORDS, PROVISIONAL, Name, Naming
from domainclust.encoders.joined import joined, parts_of
from domainclust.encoders.transformer import TransformerEncoder
from domainclust.errors import DomainclustError, first_line
from domainclust.model.guidance import Guidance
from domainclust.model.model import Model
from domainclust.storage.atomic import atomic_file, write_text
from domainclust.storage.fingerprints import digest
from domainclust.storage.paths import open_binary
from domainclust.storage.state import from_state, to_state
from domainclust.storage.switching import switch_files

FORMAT_VERSION = 4
_LONGEST_FUNCTION_WORD = 3
Arrays = Mapping[str, np.ndarray]


def save_model(model: Model, folder: Path) -> None:
    """In one stroke, so that the folder never holds half of two models."""
    switch_files(folder, partial(write_model, model), outdated=lambda _: ())


def write_model(model: Model, folder: Path) -> None:
    state, arrays = _stored(model)
    with atomic_file(folder / "arrays.npz", "wb") as file:
        np.savez(file, **arrays)
    header = {"format_version": FORMAT_VERSION, "written_by": version("domainclust")}
    content = header | {"sha256": _checksum(state, folder), "model": state}
    write_text(folder / "model.json", json.dumps(content, indent=1))


def load_model(folder: Path) -> Model:
    """From a model's folder, or from the run's folder that holds it."""
    if (folder / "model" / "model.json").is_file():
        folder = folder / "model"
    if not (folder / "model.json").is_file():
        raise DomainclustError(f"There is no model.json in {folder}. Give the model folder that a run wrote.")
    try:
        stored = json.loads((folder / "model.json").read_bytes())
        format_version = int(stored["format_version"])
        if format_version <= FORMAT_VERSION:
            if _checksum(stored["model"], folder) != stored["sha256"]:
                raise ValueError("its checksum does not match")
            with open_binary(folder / "arrays.npz") as file, np.load(file) as arrays:
                return _restored(stored["model"], dict(arrays), format_version)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise DomainclustError(
            f"The model in {folder} is damaged ({first_line(error)}). Copy it again, or fit it again."
        ) from error
    raise DomainclustError(
        f"The model in {folder} has format version {format_version}, newer than this release's {FORMAT_VERSION}. "
        "Upgrade domainclust."
    )


def digest_of(model: Model) -> str:
    state, arrays = _stored(model)
    return digest(state, [zlib.crc32(array.tobytes()) for array in arrays.values()])


def _stored(model: Model) -> tuple[Any, dict[str, Any]]:
    arrays: dict[str, Any] = {}
    return to_state(model if model.records_encoder else replace(model, encoder=None), arrays), arrays


def _checksum(state: Any, folder: Path) -> str:
    with (folder / "arrays.npz").open("rb") as file:
        checksum = hashlib.file_digest(file, "sha256")
    checksum.update(json.dumps(state, sort_keys=True).encode())
    return checksum.hexdigest()


def _restored(state: dict[str, Any], arrays: Arrays, format_version: int) -> Model:
    """Earlier formats lack only fields that have defaults, but for what is mended here."""
    fields = state["fields"]
    names, level_names = fields.pop("names", ()), fields.pop("level_names", ())
    rules = fields.pop("rules", None)
    rules_of_edits = [edit["fields"].pop("rules", None) for edit in fields.get("edits", ())]
    model: Model = from_state(state, arrays)
    if "naming" not in fields:
        model = _with_naming(model, names, level_names)
    if format_version < 3 and model.encoder is not None:  # They ignored a model's truncate_dim.
        parts = parts_of(model.encoder)
        parts = tuple(replace(p, truncates=False) if isinstance(p, TransformerEncoder) else p for p in parts)
        model = replace(model, encoder=joined(parts))
    return _with_guidance(model, rules, rules_of_edits, arrays) if format_version < 4 else model


def _with_naming(model: Model, names: Sequence[str], level_names: Sequence[Any]) -> Model:
    """Format 2 has bare names, and format 1 none."""
    names = names or [", ".join(words[:3]) for words in model.keywords]
    chosen = [
        Name(model.chosen_level, number, text, _author(text, model.keywords[number]))
        for number, text in enumerate(names)
        if text
    ]
    given = [Name(level, number, text, BY_USER) for level, number, text in level_names]
    return replace(model, naming=Naming().with_names([*chosen, *given]))


def _author(name: str, keywords: Sequence[str]) -> str:
    """It was not recorded. A name that the cluster's own keywords do not explain counts as the user's."""
    if re.match(r"Cluster \d+\b", name):
        return PROVISIONAL
    known, words = set(re.findall(r"\w+", " ".join(keywords))), re.findall(r"\w+", name)
    is_explained = not known.isdisjoint(words) and all(w in known or len(w) <= _LONGEST_FUNCTION_WORD for w in words)
    return BY_WORDS if is_explained or re.fullmatch(r"[A-Z][a-z ]+ like “.*”", name) else BY_USER


def _with_guidance(model: Model, rules: Any, rules_of_edits: list[Any], arrays: Arrays) -> Model:
    """Format 3 placed answered rows before the edits, and moved rows within each. Both become pins."""
    search: KeywordSearch = from_state(rules["fields"]["keywords"], arrays) if rules else KeywordSearch()
    pins, keywords, touched = _pins_of(rules, arrays), search, set[int]()
    tree = model.levels.parents if model.levels else ()
    for edit, moves in zip(model.edits, rules_of_edits, strict=True):
        successors = partial(_successors, edit, bool(moves), tree, model.chosen_level)
        pins, keywords = pins.renumbered(successors).then(_pins_of(moves, arrays)), keywords.renumbered(successors)
        touched |= {int(target) for number, target in enumerate(edit.targets) if target != number}
        if not moves:
            touched |= {number for split in edit.splits for number in split.numbers.tolist()}
        tree = edit.parents or tree
    touched |= {number for number in model.numbers if model.naming.of(model.chosen_level, number).author == BY_USER}
    topics = sorted((touched | set(pins.clusters.tolist())) & set(model.numbers))
    return replace(model, keyword_search=search, guidance=Guidance(pins, keywords, topics=tuple(topics)))


def _pins_of(rules: Any, arrays: Arrays) -> Pins:
    if not rules:
        return Pins()
    hashes, clusters = (from_state(rules["fields"][name], arrays) for name in ("hashes", "clusters"))
    ids, roles, guesses = (np.full(len(hashes), value) for value in (NO_ID, NOTHING, NO_GUESS))
    return Pins(hashes, ids, clusters.astype(np.int64), roles, guesses)


def _successors(edit: Edit, is_move: bool, tree: Sequence[np.ndarray], chosen: int, cluster: int) -> list[int]:
    """In a move, a split only draws the border to another cluster. A promoted child takes its pinned rows along."""
    if cluster == DROPPED or not is_move:
        return edit.successors(cluster)
    promoted = []
    for level, child, number in edit.promotions:
        ancestor = child
        for parents in reversed(tree[chosen:level]):
            ancestor = int(parents[ancestor])
        if ancestor == cluster:
            promoted.append(number)
    return [cluster, *promoted]
