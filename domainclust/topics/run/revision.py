"""Some decisions take an earlier one back, though other steps have come since. The run is then as if it was never made.

Those are taking back a language model's answers, restoring a dropped topic, and allowing other topics again.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

from domainclust.topics.run.decisions import MODEL_ANSWER, MODEL_SKIP, TAKE_BACK, Decision, Step


def effective_steps(standing: Sequence[Step]) -> list[Step]:
    """Returns the steps to replay: those that stand, without the decisions that later ones have taken back."""
    steps: list[Step] = []
    for step in standing:
        for decision in () if step.is_by_earlier_rules else step.of_kind(TAKE_BACK, "restore", "others"):
            steps = _revised(steps, _taken_back_by(decision), step.number)
        steps.append(step)
    return steps


def _taken_back_by(later: Decision) -> Callable[[Step, Decision], bool]:
    """Returns a test of whether this decision takes back one of an earlier step."""
    if later.kind == TAKE_BACK:
        return lambda step, _: bool(step.of_kind(MODEL_ANSWER, MODEL_SKIP))
    if later.kind == "restore":
        return lambda _, earlier: earlier.kind == "drop" and earlier.cluster == later.cluster
    # The found topics of a fit that was steered from its start have never had numbers, so they cannot return.
    return lambda step, earlier: bool(later.allowed) and earlier.allowed is False and not step.of_kind("start")


def _revised(steps: list[Step], is_taken_back: Callable[[Step, Decision], bool], by: int) -> list[Step]:
    """Takes decisions out of the steps. From the first of those on, what came of each step is worked out anew."""
    revised, has_changed = [], False
    for step in steps:
        kept = tuple(decision for decision in step.decisions if not is_taken_back(step, decision))
        has_changed = has_changed or len(kept) < len(step.decisions)
        if has_changed:
            step = replace(step, decisions=kept, gone=None, kept_names=(), revised_by=(*step.revised_by, by))
        revised.append(step)
    return revised
