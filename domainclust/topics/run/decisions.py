"""Decisions are all that the user has said, in steps. kinds.py describes them, and decision_file.py stores them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from domainclust.storage.atomic import json_lines
from domainclust.storage.fingerprints import digest

# A language model's answer, its reply that gave none, and the user taking back all of those.
MODEL_ANSWER, MODEL_SKIP, TAKE_BACK = "model_answer", "model_skip", "take_back"
PLACING = ("answer", "move", "tick")  # By these kinds the user gives a row its topics, and a fit may learn them.
RULES = 2  # The version of the rules by which a step moves rows. Lines from before 0.5 state none.


class Decision(NamedTuple):
    """A decision is one thing that the user said. ``KINDS`` tells which of the fields each kind has."""

    kind: str
    id: int | None = None  # Of a row.
    text: str | None = None  # The same row's, as a question shows it. A vector has none.
    level: int | None = None  # None stands for the chosen level.
    cluster: int | None = None
    clusters: tuple[int, ...] = ()  # Of a merge, or of a row that may have several topics.
    name: str | None = None
    # The pieces of a split, the rows of an update, or for "start" how many clusters to keep beside the user's topics.
    size: int | None = None
    alone: bool = False  # Whether a moved row goes without the rows that are like it.
    allowed: bool | None = None  # Whether rows may stay outside the user's topics.
    description: str = ""
    keywords: tuple[str, ...] = ()
    examples: tuple[str, ...] = ()
    theme: str = ""  # Of a described topic. Empty leaves it where it is.
    question: str | None = None  # A text is set aside under this question alone. None stands for all.
    cut_off: float | None = None  # The score above which rows join a described topic, if the user has set it.
    undoes: int | None = None  # A step's number.
    by: str | None = None  # The language model that said it.

    @property
    def all_clusters(self) -> tuple[int, ...]:
        """Gives its clusters, whether it has one, several or none."""
        return self.clusters if self.cluster is None else (self.cluster,)

    @property
    def one_cluster(self) -> int:
        """Gives the cluster of a kind that always has exactly one."""
        assert self.cluster is not None
        return self.cluster

    def with_clusters(self, clusters: Iterable[int]) -> "Decision":
        """Returns the same decision about these clusters. A single one goes in ``cluster``."""
        distinct = tuple(dict.fromkeys(clusters))
        if len(distinct) == 1:
            return self._replace(cluster=distinct[0], clusters=())
        return self._replace(cluster=None, clusters=distinct)

    def line(self, step: int | None) -> dict[str, Any]:
        """Returns its line of decisions.jsonl. ``step`` is None for an answer that waits to be fitted."""
        usual = self._field_defaults
        return {"step": step} | {name: value for name, value in self._asdict().items() if value != usual.get(name)}


class Move(NamedTuple):
    """A move counts the rows that a step took from one cluster to another."""

    rows: int
    source: int
    source_name: str
    target: int
    target_name: str

    def record(self) -> dict[str, Any]:
        """Returns the move as decisions.jsonl holds it."""
        return dict(zip(("rows", "from", "from_name", "to", "to_name"), self, strict=True))


@dataclass(frozen=True)
class Step:
    """A step holds decisions that were given together, and what came of them. They are undone together too."""

    number: int
    decisions: tuple[Decision, ...]
    new_numbers: range  # Those that it gave to new clusters. It starts at the first free one, even if it gave none.
    moved: tuple[Move, ...] = ()
    gone: tuple[int, ...] | None = None  # The clusters that answers emptied. None until the step has been applied.
    former_names: tuple[tuple[int, str], ...] = ()  # The clusters whose names it changed or ended, with those names.
    # Names that were on show and not yet in the model. The step writes them in, so that it renames no topic.
    kept_names: tuple[tuple[int, str], ...] = ()
    uses_encoder: bool = False  # Whether its fit has the topics' names and the rows' clauses to go by.
    is_by_earlier_rules: bool = False  # Whether it was taken before 0.5, and so is replayed as it was then.
    retagged: int | None = None  # With several topics a row, how many rows gained or lost one.
    revised_by: tuple[int, ...] = ()  # Only in a replay: the later steps that have changed what comes of it.

    @property
    def key(self) -> tuple[int, ...]:
        """Gives what tells it from any other step of its run, and from its own other versions."""
        return self.number, *self.revised_by

    @property
    def changed_rows(self) -> int:
        """Counts the rows whose topics it has changed."""
        return sum(move.rows for move in self.moved) if self.retagged is None else self.retagged

    def of_kind(self, *kinds: str) -> list[Decision]:
        """Returns the step's decisions of these kinds."""
        return [decision for decision in self.decisions if decision.kind in kinds]

    def lines(self) -> Iterator[dict[str, Any]]:
        """Yields its lines of decisions.jsonl: one for each decision, and then one for the result."""
        yield from (decision.line(self.number) for decision in self.decisions)
        result: dict[str, Any] = {"moved": [move.record() for move in self.moved], "gone": self.gone or ()}
        optional = {"former_names": self.former_names, "kept_names": self.kept_names, "uses_encoder": self.uses_encoder}
        result |= {name: value for name, value in optional.items() if value}
        if self.retagged is not None:
            result["retagged"] = self.retagged
        if not self.is_by_earlier_rules:
            result["rules"] = RULES
        numbers = {"first_new_number": self.new_numbers.start, "new_numbers": len(self.new_numbers)}
        yield {"step": self.number, "kind": "result"} | result | numbers

    @cached_property
    def text(self) -> str:
        """Gives its lines as text. That is kept, since the whole file is written anew for each decision."""
        return "".join(json_lines(self.lines()))


@dataclass(frozen=True)
class Decisions:
    """This is a run's record of steps. A step is never taken out: an undo is one more step."""

    steps: tuple[Step, ...] = ()
    # Answers that the app has saved and not yet fitted. Whoever opens the run makes them its next step.
    waiting: tuple[Decision, ...] = ()
    waits_by_earlier_rules: bool = False  # Whether a release before 0.5 saved those.

    def then(self, step: Step) -> "Decisions":
        """Returns the record with one more step, and with no waiting answers."""
        return Decisions((*self.steps, step))

    @property
    def next_step(self) -> int:
        """Gives the number of the next step. The first is 1."""
        return self.steps[-1].number + 1 if self.steps else 1

    @property
    def numbers_used(self) -> int:
        """Gives one more than the highest cluster number that a step has seen, also if that step was undone."""
        return max((step.new_numbers.stop for step in self.steps), default=0)

    @cached_property
    def standing(self) -> list[Step]:
        """Lists the steps that have not been undone, without the undos themselves."""
        return [step for step in self.steps if step.number not in self.undone and not step.of_kind("undo")]

    @cached_property
    def undone(self) -> set[int]:
        """Gives the numbers of the steps that are taken back. An undo can itself be undone, which is a redo."""
        undone = set[int]()
        for step in reversed(self.steps):
            if step.number not in undone:
                undone |= {undo.undoes for undo in step.of_kind("undo") if undo.undoes}
        return undone

    @cached_property
    def last_undo(self) -> Step | None:
        """Gives the undo that a redo would take back, or None if anything has been decided since."""
        undos = {step.number for step in self.steps if step.of_kind("undo")}
        for step in reversed(self.steps):
            is_redo = any(undo.undoes in undos for undo in step.of_kind("undo"))
            if step.number not in self.undone and not is_redo:
                return step if step.number in undos else None
        return None

    @cached_property
    def since_update(self) -> list[Step]:
        """Lists the standing steps about the run's own rows. An update has built earlier ones into its model."""
        updates = [index for index, step in enumerate(self.standing) if step.of_kind("update")]
        return self.standing[updates[-1] + 1 :] if updates else self.standing

    def of_kind(self, *kinds: str) -> list[Decision]:
        """Returns the decisions of these kinds that stand, and are about the run's own rows."""
        return [decision for step in self.since_update for decision in step.of_kind(*kinds)]

    def ids_of(self, *kinds: str) -> set[int]:
        """Returns the ids of the rows that the standing decisions of these kinds are about."""
        return {decision.id for decision in self.of_kind(*kinds) if decision.id is not None}

    def latest_ids(self, kind: str) -> list[int]:
        """Returns the ids that ``ids_of`` gives for one kind, the latest first."""
        return list(dict.fromkeys(decision.id for decision in reversed(self.of_kind(kind)) if decision.id is not None))

    def ids_asked_of_model(self, *kinds: str, by: str | None = None) -> list[int]:
        """Returns the ids of the rows with a language model's reply that still stands, the earliest first.

        Args:
            *kinds: The kinds of reply, of ``MODEL_ANSWER`` and ``MODEL_SKIP``.
            by: If given, only the replies of the language model with this name count.
        """
        ids: list[int] = []
        for decision in self.of_kind(*kinds, TAKE_BACK):
            if decision.id is None:
                ids.clear()
            elif by in (None, decision.by):
                ids.append(decision.id)
        return ids

    @property
    def has_update(self) -> bool:
        """Tells whether an update is among the standing steps."""
        return len(self.since_update) < len(self.standing)

    def digest(self) -> str:
        """Returns a short key that changes with any step."""
        return digest([line for step in self.steps for line in step.lines()])
