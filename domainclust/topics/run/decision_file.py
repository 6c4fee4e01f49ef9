"""A run's decisions are stored in decisions.jsonl. docs/formats.md describes its lines."""

import json
import logging
from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

from domainclust.errors import DomainclustError, first_line
from domainclust.storage.atomic import json_lines, write_text
from domainclust.storage.locks import locked, require_not_served
from domainclust.storage.paths import open_binary
from domainclust.storage.runs import DECISIONS
from domainclust.topics.run.decisions import RULES, Decision, Decisions, Move, Step
from domainclust.topics.run.kinds import KINDS

logger = logging.getLogger(__name__)


def read_decisions(folder: Path) -> Decisions:
    """Reads a folder's decisions. A folder without the file has none."""
    if not (folder / DECISIONS).is_file():
        return Decisions()
    try:
        lines = _whole_lines(folder / DECISIONS)
        waiting = [line for line in lines if line["step"] is None]
        are_old = any("rules" not in line for line in waiting)
        by_step = groupby((line for line in lines if line["step"] is not None), itemgetter("step"))
        return Decisions(
            tuple(_step_of(list(group)) for _, group in by_step), tuple(map(_decision_of, waiting)), are_old
        )
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise DomainclustError(
            f"{folder / DECISIONS} is damaged ({first_line(error)}). Put back the file as it was written, "
            "or delete its lines from the damaged step on."
        ) from error


def is_cut_off(folder: Path) -> bool:
    """Tells whether the folder's file of decisions ends within a line."""
    if not (folder / DECISIONS).is_file():
        return False
    with open_binary(folder / DECISIONS) as file:
        return file.read()[-1:] not in (b"\n", b"")


def _whole_lines(path: Path) -> list[dict[str, Any]]:
    """Parses the lines. Of a file that is cut off, as by a copy that failed, it leaves out the unfinished step."""
    with open_binary(path) as file:
        texts = file.readlines()
    lines = []
    for number, text in enumerate(texts, 1):
        try:
            lines += [json.loads(text)] if text.strip() else []
        except ValueError:
            if text.endswith(b"\n"):
                raise ValueError(f"line {number} is not JSON") from None
            while lines and lines[-1]["step"] is not None and lines[-1]["kind"] != "result":
                lines.pop()
            _warn_of_cut(path, number)
    return lines


@cache
def _warn_of_cut(path: Path, line: int) -> None:
    """Warns once, though the file is read several times."""
    logger.warning("%s is cut off in line %d. The step of that line is lost, and all earlier ones stand.", path, line)


def write_decisions(folder: Path, decisions: Decisions) -> None:
    """Writes the file, whatever was there."""
    write_text(folder / DECISIONS, _text_of(decisions))


def replace_decisions(folder: Path, earlier: Decisions, later: Decisions) -> None:
    """Saves the later decisions, if the folder still has the earlier ones. If it fails, the file is as it was."""
    try:
        require_not_served(folder)
        with locked(folder):
            require_saved_in(folder, earlier)
            write_decisions(folder, later)
    except OSError as error:
        remedy = "Close any program that has the file open" if isinstance(error, PermissionError) else "Free some space"
        raise DomainclustError(
            f"Cannot record this decision in {folder}: {error.strerror or first_line(error)}. Nothing has changed. "
            f"{remedy}, or open a copy of the folder."
        ) from error


def require_saved_in(folder: Path, decisions: Decisions) -> None:
    """Refuses to go on if another program has changed the folder's decisions."""
    if not folder.exists() or not _are_saved_in(folder, decisions):
        raise DomainclustError(f"Another program has moved {folder}, or changed its decisions. Open it again.")


def includes(new: Decisions, old: Decisions) -> bool:
    """Tells whether all that the user said in ``old`` is also in ``new``."""
    since = [decision for step in new.steps[len(old.steps) :] for decision in step.decisions]
    answered_since = {(decision.kind, decision.id) for decision in (*since, *new.waiting)}
    were_waiting = {(answer.kind, answer.id) for answer in old.waiting if answer.kind != "skip"}
    return _said(old) <= _said(new) and were_waiting <= answered_since


def _said(decisions: Decisions) -> Counter[Decision]:
    """Counts the decisions, without the numbers of taught topics, since another fit may number those differently."""
    said = (decision for step in decisions.steps for decision in step.decisions)
    return Counter(each.with_clusters(()) if KINDS[each.kind].teaches else each for each in said)


def _are_saved_in(folder: Path, decisions: Decisions) -> bool:
    """Tells whether the file has these decisions, also if its waiting answers have become steps among them."""
    file = folder / DECISIONS
    if file.is_file() and file.read_bytes() == _text_of(decisions).encode():  # Far quicker than parsing it.
        return True
    saved = read_decisions(folder)
    if saved.waiting:
        return decisions.steps[: len(saved.steps)] == saved.steps and includes(decisions, saved)
    return saved == decisions


def _text_of(decisions: Decisions) -> str:
    waiting = json_lines(answer.line(None) | {"rules": RULES} for answer in decisions.waiting)
    return "".join([*(step.text for step in decisions.steps), *waiting])


def _step_of(lines: list[dict[str, Any]]) -> Step:
    *given, result = lines
    if result["kind"] != "result":
        raise ValueError(f"step {result['step']} has no result")
    first, moved = result["first_new_number"], tuple(Move(*move.values()) for move in result["moved"])
    new_numbers = range(first, first + result["new_numbers"])
    former, kept = (tuple(map(tuple, result.get(key, ()))) for key in ("former_names", "kept_names"))
    step = Step(
        result["step"], tuple(map(_decision_of, given)), new_numbers, moved, tuple(result["gone"]), former, kept
    )
    return replace(
        step,
        uses_encoder=result.get("uses_encoder", False),
        retagged=result.get("retagged"),
        is_by_earlier_rules="rules" not in result,
    )


def _decision_of(line: dict[str, Any]) -> Decision:
    if line["kind"] not in KINDS:
        raise ValueError(f"step {line['step']} has the unknown kind {line['kind']!r}")
    fields: dict[str, Any] = {name: tuple(value) if isinstance(value, list) else value for name, value in line.items()}
    fields = {name: value for name, value in fields.items() if name not in ("step", "rules")}
    if unknown := fields.keys() - {"kind", *KINDS[line["kind"]].fields}:
        raise ValueError(f"a {line['kind']} has no field {min(unknown)!r}")
    return Decision(**fields)
