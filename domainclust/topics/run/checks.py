"""Random rows are drawn here for the user to check, and it is found here which checks still stand."""

import logging
from itertools import chain
from operator import methodcaller
from typing import NamedTuple

import numpy as np

from domainclust.corpus.blocks import StoredRow
from domainclust.topics.guidance.edits import DROPPED
from domainclust.topics.run.answer_files import shown_text
from domainclust.topics.run.decisions import PLACING, Decision, Decisions, Step
from domainclust.topics.run.state import RunState

logger = logging.getLogger(__name__)


class StandingChecks(NamedTuple):
    """These are the checks that still hold for the topics as they are now."""

    ids: set[int]  # Of the rows that have been checked since the topics last changed.
    withdrawn: str | None  # The reason why these give no ranges.


def standing_checks(decisions: Decisions) -> StandingChecks:
    """Finds the checks that no later step has outdated, and any reason why they give no ranges."""
    checked, outdated, change = set[int](), set[int](), ""
    dropped, dropped_at_draw = set[int | None](), set[int | None]()
    for step in decisions.since_update:
        dropped |= {drop.cluster for drop in step.of_kind("drop")}
        dropped_at_draw |= dropped if step.of_kind("draw") else set()
        if ids := {check.id for check in step.of_kind("check") if check.id is not None}:
            checked, outdated = checked | ids, outdated - ids
        elif checked and (reason := _why_checks_fail_after(step, checked, dropped_at_draw)):
            checked, outdated, change = set(), outdated | checked, f"step {step.number} {reason}"
    drawn = [draw.id for draw in decisions.of_kind("draw")]
    last_answered = max((place for place, number in enumerate(drawn, 1) if number in checked), default=0)
    passed_over, withdrawn = last_answered - len(checked), None
    if outdated:  # The checks that were given again would, by themselves, be no random sample.
        withdrawn = f"The ranges are withdrawn: {change}. Review {len(outdated):,} checks, and give them all again."
    elif passed_over > len(checked):
        withdrawn = "There are no ranges, since most rows to check were passed over. Answer them from the top."
    return StandingChecks(checked, withdrawn)


def _why_checks_fail_after(step: Step, checked: set[int], dropped_at_draw: set[int | None]) -> str | None:
    if any(restore.cluster in dropped_at_draw for restore in step.of_kind("restore")):
        return "restored a topic, which the checks could not name"
    if step.new_numbers:
        return "made a new topic, which the checks could not name"
    if step.of_kind("several"):
        return "allowed several topics a row, and the checks name only one"
    if any(move.id in checked for move in step.of_kind("move")):
        return "moved a checked row, so the model has now seen it"
    return None


def after_drawing(state: RunState, count: int) -> RunState:
    """Draws random rows until ``count`` await their check, if the corpus has so many that are undecided."""
    run, decisions, drawn = state.run, state.decisions, dict[int, Decision]()
    if (wanted := count - len(rows_to_check(state))) <= 0:
        return state
    random = np.random.default_rng([run.settings.seed, decisions.next_step])
    taken = decisions.ids_of(*PLACING, "draw")
    share_kept = max(state.counts.kept, 1) / len(run.whole)
    # More are drawn than wanted, so that enough are almost surely left without the decided and the dropped rows.
    size = min(len(run.whole), int((2 * wanted + 20) / share_kept) + len(taken))
    indices = random.choice(len(run.whole), size, replace=False)
    with run.settings.compute.engine as engine:
        by_block = engine.map_on_each_core(methodcaller("take", np.sort(indices)), run.whole.blocks)
        row_at = dict(zip(np.sort(indices).tolist(), chain.from_iterable(by_block), strict=True))
    rows = [row_at[index] for index in indices.tolist()]
    for row, is_dropped in zip(rows, _are_dropped(state, rows).tolist(), strict=True):
        if len(drawn) < wanted and row.id not in taken and not is_dropped:
            drawn[row.id] = Decision("draw", row.id, shown_text(row))
    if len(drawn) < wanted:
        logger.warning("Only %d rows are left to check.", count - wanted + len(drawn))
    return state.after(list(drawn.values())) if drawn else state


def _are_dropped(state: RunState, rows: list[StoredRow]) -> np.ndarray:
    if not state.model.drops:
        return np.zeros(len(rows), dtype=bool)
    return np.asarray(state.run.guesses_by(state.model, rows).clusters == DROPPED)


def rows_to_check(state: RunState) -> list[tuple[int, str]]:
    """Returns the ids and texts of the drawn rows that have no standing check, in the order of their drawing."""
    checked = standing_checks(state.decisions).ids
    return [(draw.id or 0, draw.text or "") for draw in state.decisions.of_kind("draw") if draw.id not in checked]


def split_since_check(decisions: Decisions) -> dict[int | None, set[int]]:
    """Returns, for each checked row, the pieces of any later split. The model chose among those, not the user."""
    pieces_of = dict[int | None, set[int]]()
    for step in decisions.since_update:
        pieces_of |= {check.id: set() for check in step.of_kind("check")}
        if splits := [split.cluster for split in step.of_kind("split") if split.cluster is not None]:
            for pieces in pieces_of.values():
                pieces.update(splits, step.new_numbers)
    return pieces_of
