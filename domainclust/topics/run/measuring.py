"""The user's checks are paired here with the guesses of the fit from before them, so that they cannot flatter it."""

from typing import NamedTuple, cast

import numpy as np

from domainclust.topics.guidance.edits import DROPPED
from domainclust.topics.model.assignment import Predictions
from domainclust.topics.run.checks import standing_checks
from domainclust.topics.run.decisions import PLACING, Decisions, Step
from domainclust.topics.run.kinds import teaches
from domainclust.topics.run.state import RunState
from domainclust.topics.statistics.shares import Checks, TopicCounts

_LEAST_IN_FORM = 10  # So many checks in one step were answered together, without a look at the ranges.


class Measurement(NamedTuple):
    """A measurement holds the checks that count, and the state of the run that they measure."""

    checks: Checks
    state: RunState
    checked_ids: list[int]  # In the order of the checks' arrays.
    known_ids: list[int]  # Of all rows that the user had placed in that state.

    @property
    def known_predictions(self) -> Predictions:
        """Gives the topics of the rows with the ``known_ids``."""
        return self.state.run.as_rows(self.known_ids).assigned_by(self.state.model)


def measurement_of(state: RunState) -> Measurement | None:
    """Pairs each checked row's true topics with the fit's guess, or returns None if the checks give no ranges."""
    standing, withdrawn = standing_checks(state.decisions)
    if withdrawn or not (counted := _counted_steps(state.decisions, standing)):
        return None
    checked_ids = sorted({number for step in counted for number in _checked_in(step)} & standing)
    steps = _steps_that_are_measured(state.decisions, counted)
    measured = _state_after(state, steps)
    run, model, count = state.run, measured.model, max(len(state.model.weights), len(measured.model.weights))

    known_ids = sorted(measured.decisions.ids_of(*PLACING, "check"))
    placed = run.as_rows(known_ids).assigned_by(model)
    truths, is_check = _topics_of(placed, count), np.isin(known_ids, checked_ids)
    known = TopicCounts(truths.sum(axis=0).tolist(), int((placed.clusters != DROPPED).sum()))
    drawn = [draw.id or 0 for draw in state.decisions.of_kind("draw")]
    last_answered = max(map(drawn.index, checked_ids))
    blank_ids = [number for number in drawn[:last_answered] if number not in checked_ids]
    row_of = run.rows_with([*checked_ids, *blank_ids])
    guesses = run.guesses_by(model.without_checks, [row_of[number].stored for number in (*checked_ids, *blank_ids)])
    # Shares are of the rows that the model keeps, so only those stand for others.
    is_kept, is_blank_kept = np.split(guesses.clusters != DROPPED, [len(checked_ids)])
    guessed, guessed_blank = np.split(_topics_of(guesses, count), [len(checked_ids)])
    counts = measured.counts
    checks = Checks(
        guesses=guessed[is_kept],
        truths=truths[is_check][is_kept],
        is_junk=placed.clusters[is_check][is_kept] == DROPPED,
        counts=counts._replace(rows=[*counts.rows, *[0] * (count - len(counts.rows))]),
        known=known,
        blanks=guessed_blank[is_blank_kept],
        is_of_earlier_fit=any(_learns(step) for step in state.decisions.since_update if step not in steps),
    )
    return Measurement(checks, measured, np.array(checked_ids)[is_kept].tolist(), known_ids) if len(checks) else None


def _counted_steps(decisions: Decisions, standing: set[int]) -> list[Step]:
    """Lists the steps of checks that count. They wait for their batch's last row, so nobody can stop at a lucky moment.

    Only a batch's first form counts at once, as do corrections.
    """
    batches = (step.of_kind("draw") for step in decisions.since_update)
    last_rows = {draws[-1].id for draws in batches if draws}
    counted, waiting, counted_ids, has_had_form = list[Step](), list[Step](), set[int](), False
    for step in decisions.since_update:
        if not (ids := _checked_in(step) & standing):
            continue
        if ids <= counted_ids:
            counted.append(step)
            continue
        waiting.append(step)
        ends_batch = not last_rows.isdisjoint(ids - counted_ids)
        is_first_form = len(ids) >= _LEAST_IN_FORM and not has_had_form and len(waiting) == 1
        if ends_batch or is_first_form:
            counted_ids.update(*map(_checked_in, waiting))
            counted, waiting, has_had_form = counted + waiting, [], not ends_batch
    return counted


def _checked_in(step: Step) -> set[int]:
    return {check.id for check in step.of_kind("check") if check.id is not None}


def _learns(step: Step) -> bool:
    return teaches(step) or bool(step.of_kind("move"))


def _steps_that_are_measured(decisions: Decisions, counted: list[Step]) -> list[Step]:
    """Leaves out what was taught after the first check, and the checks that still wait. Later merges and drops stay."""
    steps, numbers = [], {step.number for step in counted}
    first = max([min(numbers), *(step.number for step in decisions.since_update if _resets_checks(step))])
    for step in decisions.since_update:
        is_waiting = bool(step.of_kind("check")) and step.number not in numbers
        is_left_out = step.number > first and (is_waiting or _learns(step))
        # A step that makes or merges topics stays, since later ones name what it made.
        if not is_left_out or step.new_numbers or step.of_kind("merge", "drop"):
            steps.append(step)
    return steps


def _resets_checks(step: Step) -> bool:
    """Tells whether all checks had to be given again after a step. The fit from then is the one before them."""
    return not step.of_kind("check") and bool(step.new_numbers or step.of_kind("several"))


def _state_after(state: RunState, steps: list[Step]) -> RunState:
    """Returns the run's state after only these steps. It is cached, since most steps leave it as it is."""
    if len(steps) == len(state.decisions.since_update):
        return state
    decisions, last = Decisions(tuple(steps)), state.run.cache.get("measured_state")
    if last is not None and last.run is state.run and last.decisions.steps == decisions.steps:
        return cast(RunState, last)
    known = (*state.earlier_models, *(last.earlier_models if last and last.run is state.run else ()))
    state.run.cache["measured_state"] = measured = RunState.of(state.run, decisions, known)
    return measured


def _topics_of(predictions: Predictions, count: int) -> np.ndarray:
    """Returns the (rows, count) mask of each row's topics."""
    return np.asarray(predictions.members(count).toarray() > 0)
