"""Steps are put in words here, for the terminal and for the app."""

from functools import partial

from domainclust.rendering.table import one_line
from domainclust.topics.run.decisions import Decision, Step
from domainclust.topics.run.kinds import Said, by_kind, rows_in_words
from domainclust.topics.run.state import RunState

_LONGEST_WORDING = 200  # In the terminal. A file may hold dozens of edits.


class History:
    """This words the steps of a run's state, each with the names that its clusters had at the time."""

    def __init__(self, state: RunState) -> None:
        self._first_names, self._decisions = state.run.model.names, state.decisions
        self._step_of = {step.number: step for step in state.decisions.steps}

    def in_words(self, step: Step) -> str:
        """Says what the user did, as in "Merged “Law” and “Courts”"."""
        if undos := step.of_kind("undo"):
            return self._undo_in_words(undos)
        name_before = partial(self.name_before, step)
        phrases = (kind.wording(Said(decisions, step, name_before)) for kind, decisions in by_kind(step))
        sentence = "; ".join(filter(None, phrases)) or "changed the topics"
        return sentence[0].upper() + sentence[1:]

    def with_result(self, step: Step) -> str:
        """Says in one line what the user did, and what came of it."""
        line = f"Step {step.number}: {one_line(self.in_words(step), _LONGEST_WORDING)}."
        if step.of_kind("check", "draw"):  # A checked row takes its answer, and no other moves.
            return line
        line += (
            f" It {'moved' if step.retagged is None else 'changed the topics of'} {rows_in_words(step.changed_rows)}."
        )
        if step.gone:
            line += f" Topics that it emptied, and that are gone: {len(step.gone)}."
        return line

    def name_before(self, step: Step, cluster: int) -> str:
        """Finds a cluster's name before a step: in that step's record, or else in earlier steps, or else in the fit."""
        if name := dict(step.former_names).get(cluster):
            return name
        if name := next((move.source_name for move in step.moved if move.source == cluster), None):
            return name
        for earlier in reversed([each for each in self._decisions.since_update if each.number < step.number]):
            names = {move.target: move.target_name for move in earlier.moved}
            named = earlier.of_kind("topic", "label", "rename", "name")
            names |= {each.one_cluster: each.name for each in named if each.level is None and each.name}
            if cluster in names:
                return names[cluster]
        return dict(enumerate(self._first_names)).get(cluster) or f"topic {cluster}"

    def _undo_in_words(self, undos: list[Decision]) -> str:
        verb, steps = "Undid", self._steps_undone_by(undos)
        if undone_undos := steps[0].of_kind("undo"):
            verb, steps = "Redid", self._steps_undone_by(undone_undos)
        return f"{verb} {len(steps):,} steps" if len(steps) > 1 else f"{verb}: {self.in_words(steps[0])}"

    def _steps_undone_by(self, undos: list[Decision]) -> list[Step]:
        return [self._step_of[undo.undoes] for undo in undos if undo.undoes]
