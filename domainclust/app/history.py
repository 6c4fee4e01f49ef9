"""Steps in the user's words."""

from collections.abc import Iterator
from typing import Any

from domainclust.clustering.edits import DROPPED
from domainclust.report.table import one_line
from domainclust.run.decisions import Decision, Step
from domainclust.run.topics import Topics

_MOST_MOVES = 8
_MOST_NAMED = 3
_LONGEST_TEXT = 60


class History:
    def __init__(self, topics: Topics) -> None:
        self.topics, self.decisions = topics, topics.decisions
        self._step_of = {step.number: step for step in self.decisions.steps}

    def record(self, step: Step) -> dict[str, Any]:
        moves = [{"rows": move.rows, "from": move.source_name, "to": move.target_name} for move in step.moved]
        return {
            "number": step.number,
            "words": self.in_words(step),
            "moved": sum(move.rows for move in step.moved),
            "isCheck": bool(step.of_kind("check")),
            "moves": moves[:_MOST_MOVES],
            "emptied": [self._name_in(step, number) for number in step.gone or ()],
        }

    def in_words(self, step: Step) -> str:
        if undos := step.of_kind("undo"):
            return self._undo_in_words(undos)
        sentence = "; ".join(self._phrases(step)) or "changed the topics"
        return sentence[0].upper() + sentence[1:]

    def _undo_in_words(self, undos: list[Decision]) -> str:
        undone = self._step_of[undos[0].undoes or 0]
        verb, undos = ("Redid", undone.of_kind("undo")) if undone.of_kind("undo") else ("Undid", undos)
        if len(undos) > 1:
            return f"{verb} {len(undos):,} steps"
        return f"{verb}: {self.in_words(self._step_of[undos[0].undoes or 0])}"

    def _phrases(self, step: Step) -> Iterator[str]:
        for kind, verb in (("answer", "answered"), ("check", "checked")):
            if len(answers := step.of_kind(kind)) == 1:
                yield f"{verb} {_row(answers[0])} with {_quoted(answers[0].name)}"
            elif answers:
                yield f"{verb} {len(answers):,} rows with {_listed([answer.name for answer in answers])}"
        if skips := step.of_kind("skip"):
            yield f"skipped {_row(skips[0]) if len(skips) == 1 else _rows(len(skips))}"
        if described := step.of_kind("description"):
            are_new = all(topic.cluster in step.new_numbers for topic in described)
            yield f"{'added' if are_new else 'described'} {_listed([topic.name for topic in described])}"
        if moves := step.of_kind("move"):
            yield f"gave {_rows(len(moves))} to {_listed([move.name for move in moves])}"
        yield from self._edits(step)
        if aside := step.of_kind("aside"):
            yield f"set aside the rows that say {_listed([one_line(str(aside[0].text), _LONGEST_TEXT)])}"
        if draws := step.of_kind("draw"):
            yield f"drew {_rows(len(draws))} to check"
        if step.of_kind("several"):
            yield "allowed several topics a row"
        for others in step.of_kind("others"):
            yield "allowed rows outside your topics" if others.allowed else "gave every row one of your topics"
        if step.of_kind("name"):
            yield "took names from a language model"
        for update in step.of_kind("update"):
            yield f"updated the topics with {update.name}"

    def _edits(self, step: Step) -> Iterator[str]:
        for merge in step.of_kind("merge"):
            yield f"merged {_listed([self._name_in(step, number) for number in merge.clusters])}"
        if renames := step.of_kind("rename"):
            yield f"named {'a topic' if len(renames) == 1 else 'topics'} {_listed([each.name for each in renames])}"
        for split in step.of_kind("split"):
            yield f"split {_quoted(self._name_in(step, split.cluster))} in {split.size}"
        if drops := step.of_kind("drop"):
            yield f"dropped {_listed([self._name_in(step, drop.cluster) for drop in drops])}"
        if step.of_kind("promote"):
            yield f"made a topic of {_listed([self._name_in(step, number) for number in step.new_numbers])}"

    def _name_in(self, step: Step, cluster: int | None) -> str:
        """Its name at the time of the step, as far as the step's moves tell it."""
        names = {move.target: move.target_name for move in step.moved}
        names |= {move.source: move.source_name for move in step.moved}
        if cluster in names:
            return names[cluster]
        is_in_use = cluster == DROPPED or cluster in self.topics.bare_model.numbers
        return self.topics.name_of(cluster) if cluster is not None and is_in_use else f"topic {cluster}"


def _quoted(name: str | None) -> str:
    return f"“{name}”"


def _listed(names: list[Any]) -> str:
    *others, last = distinct = list(map(_quoted, dict.fromkeys(names)))
    if len(distinct) > _MOST_NAMED:
        return f"{len(distinct)} topics"
    return f"{', '.join(others)} and {last}" if others else last


def _row(decision: Decision) -> str:
    return _quoted(one_line(decision.text, _LONGEST_TEXT)) if decision.text else f"row {decision.id}"


def _rows(count: int) -> str:
    return f"{count:,} row{'s' * (count != 1)}"
