"""``KINDS`` says of each kind of decision which fields it has, what it does to the model, and how it reads."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import chain
from typing import Any, NamedTuple

from domainclust.rendering.table import one_line
from domainclust.topics.model.model import Model
from domainclust.topics.run import effects
from domainclust.topics.run.decisions import MODEL_ANSWER, MODEL_SKIP, TAKE_BACK, Decision, Step
from domainclust.topics.run.run import Run

_MOST_NAMED = 3
_LONGEST_TEXT = 60


class Said(NamedTuple):
    """These are a step's decisions of one kind, with what is needed to put them in words."""

    decisions: list[Decision]
    step: Step
    name_before: Callable[[int], str]  # Gives the name that a cluster had before the step.

    @property
    def first(self) -> Decision:
        """Gives the first of the decisions, which is the only one for most kinds."""
        return self.decisions[0]

    @property
    def names(self) -> str:
        """Lists the names that the decisions give. An answer with several topics gives each of them."""
        own = (str(each.name).split("; ") if len(each.clusters) > 1 else [each.name] for each in self.decisions)
        return _listed(chain.from_iterable(own))

    @property
    def number_of_rows(self) -> str:
        """Counts the rows that the decisions are about."""
        return rows_in_words(len(self.decisions))

    @property
    def rows(self) -> str:
        """Quotes the row if there is just one, and otherwise counts them."""
        if len(self.decisions) > 1:
            return self.number_of_rows
        return _quoted(one_line(self.first.text, _LONGEST_TEXT)) if self.first.text else f"row {self.first.id}"


class Kind(NamedTuple):
    """A kind of decision either is written into the model, or is part of an edit, or is only kept on record."""

    fields: tuple[str, ...]
    wording: Callable[[Said], str] = lambda said: ""  # It is empty where another kind of the step says it all.
    effect: Callable[[Run, Model, Step, list[Decision]], Model] | None = None
    # Gives its fields of the step's Corrections. All edits of a step apply at once, by the numbers from before it.
    edit: Callable[[list[Decision], Step], dict[str, Any]] | None = None
    teaches: bool = False  # Whether it teaches the user's topics, which may then take rows.

    @property
    def changes_model(self) -> bool:
        """Tells whether it is more than a record."""
        return self.teaches or self.effect is not None or self.edit is not None


def rows_in_words(count: int) -> str:
    """Returns "1 row", "2 rows" and so on."""
    return "1 row" if count == 1 else f"{count:,} rows"


def _quoted(name: str | None) -> str:
    return f"“{name}”"


def _listed(names: Iterable[str | None]) -> str:
    *others, last = distinct = list(map(_quoted, dict.fromkeys(names)))
    if len(distinct) > _MOST_NAMED:
        return f"{len(distinct)} topics"
    return f"{', '.join(others)} and {last}" if others else last


def _described(said: Said) -> str:
    are_new = all(decision.cluster in said.step.new_numbers for decision in said.decisions)
    return f"{'added' if are_new else 'described'} {said.names}"


def _skipped_by_model(said: Said) -> str:
    return "" if said.step.of_kind(MODEL_ANSWER) else f"the language model {said.first.by} answered 0 rows"


def _others(said: Said) -> str:
    return "allowed rows outside your topics" if said.first.allowed else "gave every row one of your topics"


def _merged(said: Said) -> str:
    new_name_of = {rename.cluster: rename.name for rename in said.step.of_kind("rename") if rename.level is None}
    phrases = []
    for merge in said.decisions:
        new_name = new_name_of.get(merge.clusters[0])
        into = f" into {_quoted(new_name)}" if new_name else ""
        phrases.append(f"merged {_listed(map(said.name_before, merge.clusters))}{into}")
    return "; ".join(phrases)


def _renamed(said: Said) -> str:
    merged = {(None, merge.clusters[0]) for merge in said.step.of_kind("merge")}  # The merge's wording names those.
    names = [rename.name for rename in said.decisions if (rename.level, rename.cluster) not in merged]
    return f"named {'a topic' if len(names) == 1 else 'topics'} {_listed(names)}" if names else ""


def _split(said: Said) -> str:
    return "; ".join(f"split {_quoted(said.name_before(each.one_cluster))} in {each.size}" for each in said.decisions)


def _promoted(said: Said) -> str:
    names = [move.target_name for move in said.step.moved if move.target in said.step.new_numbers]
    return f"made a topic of {_listed(names) if names else 'a finer one'}"


def _moves(moves: list[Decision], step: Step) -> dict[str, Any]:
    to_old, to_new = defaultdict[int, list[int | None]](list), defaultdict[str | None, list[int | None]](list)
    for move in moves:
        if move.cluster in step.new_numbers:
            to_new[move.name].append(move.id)
        else:
            to_old[move.one_cluster].append(move.id)
    return {"move": dict(to_old), "new": dict(to_new), "alone": any(move.alone for move in moves)}


def _renames(renames: list[Decision], step: Step) -> dict[str, Any]:
    return {
        "rename": {each.cluster: each.name for each in renames if each.level is None},
        "rename_at": {(each.level, each.cluster): each.name for each in renames if each.level is not None},
    }


_ROW = ("id", "text")
_ANSWER = (*_ROW, "cluster", "clusters", "name")

# Within a step, effects apply and phrases are joined in this order.
KINDS = {
    # Teaching. "start" marks a step that steered a new fit, and "topic" makes a cluster the user's.
    "start": Kind(("size",), teaches=True),
    "topic": Kind(("cluster", "name"), effect=effects.with_user_topics, teaches=True),
    "answer": Kind(_ANSWER, lambda said: f"answered {said.rows} with {said.names}", effects.with_answers, teaches=True),
    "skip": Kind(_ROW, lambda said: f"skipped {said.rows}"),
    "description": Kind(
        ("cluster", "name", "description", "keywords", "examples", "theme", "cut_off"),
        _described,
        effects.with_descriptions,
        teaches=True,
    ),
    # A "tick" says that a row is about a topic that the same step describes. A "reject" says "not this topic".
    "tick": Kind(_ANSWER, lambda said: f"ticked {said.number_of_rows}", effects.with_ticks),
    "reject": Kind(
        _ANSWER, lambda said: f"kept {said.rows} out of {said.names}", effects.with_rejections, teaches=True
    ),
    "several": Kind((), lambda said: "allowed several topics a row", effects.with_several),
    "others": Kind(("allowed",), _others, effects.with_others, teaches=True),
    # Checks. "label" is to them what "topic" is to answers.
    "draw": Kind(_ROW, lambda said: f"drew {said.number_of_rows} to check"),
    "label": Kind(("cluster", "name"), effect=effects.with_checked_topics),
    "check": Kind(_ANSWER, lambda said: f"checked {said.rows} with {said.names}", effects.with_checks),
    # A language model's work.
    MODEL_ANSWER: Kind(
        (*_ANSWER, "by"),
        lambda said: f"the language model {said.first.by} answered {said.number_of_rows}",
        effects.with_model_answers,
        teaches=True,
    ),
    MODEL_SKIP: Kind((*_ROW, "name", "by"), _skipped_by_model),
    TAKE_BACK: Kind(
        (), lambda said: "took back all answers of the language model", effects.with_no_model_answers, teaches=True
    ),
    "name": Kind(
        ("level", "cluster", "name", "description"),
        lambda said: "took names from a language model",
        effects.with_model_names,
    ),
    # Edits.
    "move": Kind(
        (*_ROW, "cluster", "name", "alone"), lambda said: f"gave {said.number_of_rows} to {said.names}", edit=_moves
    ),
    "merge": Kind(("clusters",), _merged, edit=lambda merges, _: {"merge": [list(each.clusters) for each in merges]}),
    "rename": Kind(("level", "cluster", "name"), _renamed, edit=_renames),
    "split": Kind(("cluster", "size"), _split, edit=lambda splits, _: {"split": {s.cluster: s.size for s in splits}}),
    "drop": Kind(
        ("cluster",),
        lambda said: f"dropped {_listed(said.name_before(drop.one_cluster) for drop in said.decisions)}",
        edit=lambda drops, _: {"drop": [drop.cluster for drop in drops]},
    ),
    "promote": Kind(
        ("level", "cluster"),
        _promoted,
        edit=lambda promotions, _: {"promote": [(each.level, each.cluster) for each in promotions]},
    ),
    "aside": Kind(
        ("text", "question"),
        lambda said: f"set aside the rows that say {_quoted(one_line(str(said.first.text), _LONGEST_TEXT))}",
        effects.with_texts_aside,
    ),
    # These decide which other steps count. Decisions and revision.py work that out.
    "restore": Kind(("cluster", "name"), lambda said: f"restored {said.names}"),
    "undo": Kind(("undoes",)),
    "update": Kind(("name", "size"), lambda said: f"updated the topics with {said.first.name}"),
}


def by_kind(step: Step) -> list[tuple[Kind, list[Decision]]]:
    """Groups a step's decisions by their kind, in the order of ``KINDS``."""
    present = {decision.kind for decision in step.decisions}
    return [(kind, step.of_kind(name)) for name, kind in KINDS.items() if name in present]


def teaches(step: Step) -> bool:
    """Tells whether the step teaches the user's topics, which may then take rows."""
    return any(KINDS[decision.kind].teaches for decision in step.decisions)


def is_edit(step: Step) -> bool:
    """Tells whether the step changes only the clusters or rows that it names."""
    return any(KINDS[decision.kind].edit for decision in step.decisions)
