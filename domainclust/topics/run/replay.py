"""Steps are applied to a model here. A new step and a reopened run both go this way."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from domainclust.errors import DomainclustError, EditError
from domainclust.topics.guidance.cut_off import Ticks
from domainclust.topics.guidance.edits import DROPPED
from domainclust.topics.guidance.pins import ANSWER, Texts
from domainclust.topics.migrations.steps import wholly_fitted_from_start, wholly_refitted, with_topics_first
from domainclust.topics.model.correction.addition import Reach, with_topics_added
from domainclust.topics.model.correction.corrections import Corrections
from domainclust.topics.model.correction.edit import edited, with_numbers_used
from domainclust.topics.model.correction.parts import with_current_parts, without_clusters
from domainclust.topics.model.correction.start import with_others_in_order, with_room_for_topics
from domainclust.topics.model.correction.steer import Scope, before_last_fit, steered
from domainclust.topics.model.correction.tagging import with_clauses
from domainclust.topics.model.correction.themes import with_themes
from domainclust.topics.model.correction.tree import without_pins
from domainclust.topics.model.model import Model
from domainclust.topics.run.decisions import MODEL_ANSWER, TAKE_BACK, Decision, Step
from domainclust.topics.run.effects import rows_of, with_kept_names
from domainclust.topics.run.kinds import KINDS, by_kind, is_edit, teaches
from domainclust.topics.run.run import Run
from domainclust.topics.run.topic_words import names_as_evidence


def replayed(run: Run, model: Model, steps: Sequence[Step]) -> Iterator[tuple[Step, Model]]:
    """Yields each model on the way, with the last step that it follows from.

    Args:
        run: The rows that the steps are about.
        model: The run's own, or what earlier steps have made of it.
        steps: Those to apply, in order, as from ``effective_steps``.
    """
    # Finding a row may take a pass over the corpus, so all are looked up together.
    effective = (decision for step in steps for decision in step.decisions if KINDS[decision.kind].changes_model)
    run.rows_with(decision.id for decision in effective if decision.id is not None)
    for group in _groups(steps):
        if not teaches(group[0]):
            model = _applied(run, model, group[0])
        elif group[0].is_by_earlier_rules:
            model = _taught_by_earlier_rules(run, model, group)
        else:
            later = (decision for step in steps if step.number > group[-1].number for decision in step.decisions)
            model = _taught(run, model, group, {number for decision in later for number in decision.all_clusters})
        yield group[-1], model


def reach_of(run: Run, before: Model, description: Decision, decisions: Sequence[Decision]) -> Reach:
    """Gathers what is known of how far a described topic reaches.

    Args:
        run: The rows.
        before: The model before the step.
        description: The topic's.
        decisions: All of its step's, among which may be ticks and rejections.
    """
    cluster, members, ticks = description.one_cluster, np.zeros(0, np.intp), Ticks()
    if cluster in before.numbers:
        has_topic = run.reference.rows.assigned_by(before.without_checks).members(len(before.weights))[:, [cluster]]
        members = has_topic.nonzero()[0]
    if read := [each for each in decisions if each.kind in ("tick", "reject") and cluster in each.all_clusters]:
        nearest = rows_of(run, read).neighbours_in(run.model).closest(1).numbers[:, 0]
        ticks = Ticks(nearest, np.array([each.kind == "tick" for each in read]))
    return Reach(description.cut_off, ticks, members)


def _groups(steps: Sequence[Step]) -> Iterator[list[Step]]:
    """Joins steps of answers in a row, since they give the same fit in one go. Every other step is alone."""
    group: list[Step] = []
    for step in steps:
        if not any(kind.changes_model for kind, _ in by_kind(step)):
            continue
        if group and not _joins(group[-1], step):
            yield group
            group = []
        group.append(step)
    if group:
        yield group


def _joins(earlier: Step, later: Step) -> bool:
    """Tells whether one fit serves for both steps."""
    # An old cluster that becomes a topic means the rows that it has just then, so the fit before it is needed.
    if not teaches(earlier) or not teaches(later) or earlier.of_kind("start") or _old_clusters_taken(later):
        return False
    if earlier.is_by_earlier_rules or later.is_by_earlier_rules:
        return earlier.is_by_earlier_rules == later.is_by_earlier_rules
    needs_own_fit = any(step.of_kind("description", "reject", "others", TAKE_BACK) for step in (earlier, later))
    # A restore or a take-back between them has revised only the earlier one.
    return not needs_own_fit and (earlier.uses_encoder, earlier.revised_by) == (later.uses_encoder, later.revised_by)


def _with_effects(run: Run, model: Model, step: Step) -> Model:
    model = with_kept_names(model, step)
    for kind, decisions in by_kind(step):
        if kind.effect:
            model = kind.effect(run, model, step, decisions)
    return model


def _applied(run: Run, model: Model, step: Step) -> Model:
    """Applies a step that teaches nothing."""
    model = _with_effects(run, model, step)
    if is_edit(step):
        return _edited(run, model, step)
    if step.is_by_earlier_rules and step.of_kind("several") and model.guidance.is_steered:
        return wholly_refitted(with_current_parts(model, run.reference), run.reference, len(model.weights), None)
    return model


def _edited(run: Run, model: Model, step: Step) -> Model:
    wanted: dict[str, Any] = {"drops_untagged": step.is_by_earlier_rules}
    for kind, decisions in by_kind(step):
        if kind.edit:
            wanted |= kind.edit(decisions, step)
    if step.new_numbers:
        model = with_numbers_used(model, run.reference, step.new_numbers.start)
    moves = step.of_kind("move")
    try:
        return edited(model, run.reference, Corrections(**wanted), rows_of(run, moves) if moves else None)
    except EditError as error:
        if not step.revised_by:
            raise
        raise DomainclustError(
            f"That would leave step {step.number} too few rows to split or promote. Undo that step first."
        ) from error


def _taught(run: Run, model: Model, steps: list[Step], needed: set[int]) -> Model:
    """Writes the steps into the model. Described topics then take their rows, and the answers are fitted once.

    Args:
        run: The rows that the steps are about.
        model: The model before them.
        steps: One step, or several of answers alone.
        needed: The clusters that later steps name. They must not go, where a step's result is worked out anew.
    """
    reference, first, last = run.reference, steps[0], steps[-1]
    start, topics = next(iter(first.of_kind("start")), None), len(first.of_kind("topic"))
    used, gone = last.new_numbers.stop, last.gone
    if start:
        model = with_room_for_topics(model, reference, topics)
        used, gone, needed = len(model.weights), None, set()
    before = model
    opened = set(model.numbers) if start else _answered_clusters(run, model, steps)
    model = _with_all_effects(run, model, steps)

    needs_fit = _needs_fit(before, model, steps)
    # If the same step leaves no other topics, the fit divides all rows by the descriptions.
    takes_all_rows = not model.guidance.keeps_others and bool(first.of_kind("others"))
    if (described := first.of_kind("description")) and not takes_all_rows:
        reaches = {each.one_cluster: reach_of(run, before, each, first.decisions) for each in described}
        # ``gone`` covers the whole step. So if a fit follows, what the descriptions emptied is worked out anew.
        model = with_topics_added(model, reference, reaches, used, None if needs_fit else gone, needed)
    if needs_fit:
        removed = {number for step in steps[:-1] for number in step.gone or ()} | _abandoned(before, model, steps)
        only_empties_others = {each.kind for each in first.decisions} == {"others"}
        scope = Scope(used, opened, removed, gone, needed, start.size if start else None, only_empties_others)
        model = _fitted(run, model, _holding_replies(run, model, scope), last.uses_encoder)
    if start:
        model = with_others_in_order(model, reference, topics)
    return with_themes(model, reference, {each.one_cluster: each.theme for each in described if each.theme})


def _holding_replies(run: Run, model: Model, scope: Scope) -> Scope:
    """Keeps the fit off the replies that were answered only under another question, and keeps their clusters."""
    rows = run.answered_elsewhere(model.guidance.pins.without_checks)
    if not len(rows):
        return scope
    clusters = run.as_rows(run.ids[rows].tolist()).assigned_by(without_pins(before_last_fit(model))).clusters
    return replace(scope, held=run.hashes[rows].tolist(), needed={*scope.needed, *clusters.tolist()})


def _with_all_effects(run: Run, model: Model, steps: list[Step]) -> Model:
    guidance = replace(model.guidance.with_user_clusters(_old_clusters_taken(steps[0])), is_steered=True)
    model = with_current_parts(replace(model, guidance=guidance), run.reference)
    for step in steps:
        model = _with_effects(run, model, step)
    return model


def _needs_fit(before: Model, model: Model, steps: list[Step]) -> bool:
    """Tells whether the steps call for a fit to all answers. A description alone does not, as it only takes rows."""
    first, guidance = steps[0], model.guidance
    answers = [answer for step in steps for answer in step.of_kind("answer", MODEL_ANSWER)]
    has_answers = any(answer.all_clusters != (DROPPED,) for answer in answers)
    has_rejections = bool(first.of_kind("reject")) and not first.of_kind("description")
    has_given_k = any(start.size is not None for start in first.of_kind("start"))
    must_empty_others = not guidance.keeps_others and bool(
        first.of_kind("others") or set(model.numbers) - set(guidance.user_clusters)
    )
    lost_model_answers = len(guidance.model_answers) < len(before.guidance.model_answers)
    return has_answers or has_rejections or has_given_k or must_empty_others or lost_model_answers


def _fitted(run: Run, model: Model, scope: Scope, uses_encoder: bool) -> Model:
    if not uses_encoder:
        return steered(model, run.reference, scope)
    guidance = model.guidance
    if guidance.several:
        ids = np.r_[guidance.pins.ids[guidance.pins.teaching], guidance.model_answers.ids]
        rows = run.rows_with(ids[ids >= 0].tolist()).values()
        model = with_clauses(model, run.clause_encoder, Texts.of(row.stored for row in rows))
    names = [name for name in names_as_evidence(run, model) if name.cluster not in scope.removed]
    return steered(model, run.reference, scope, names)


def _answered_clusters(run: Run, model: Model, steps: list[Step]) -> set[int]:
    """Returns the clusters that the answered rows are in before the steps. Dropping a row opens nothing."""
    answers = [answer for step in steps for answer in step.of_kind("answer", MODEL_ANSWER)]
    answers = [answer for answer in answers if answer.all_clusters != (DROPPED,)]
    return set(rows_of(run, answers).assigned_by(model).clusters.tolist()) if answers else set()


def _abandoned(before: Model, model: Model, steps: list[Step]) -> set[int]:
    """Returns the topics that only answers had defined, and whose last one has been replaced, as a typing error is."""
    earlier, guidance = before.guidance.pins, model.guidance
    answered = {number for step in steps for answer in step.of_kind("answer") for number in answer.all_clusters}
    answered.update(earlier.clusters[earlier.roles == ANSWER].tolist())
    abandoned = (answered & guidance.defined_by_answers) - set(guidance.pins.clusters.tolist())
    return abandoned if abandoned < set(guidance.user_clusters) else set()


def _taught_by_earlier_rules(run: Run, model: Model, steps: list[Step]) -> Model:
    reference, first, last = run.reference, steps[0], steps[-1]
    if start := first.of_kind("start"):
        model = with_topics_first(with_current_parts(model, reference), len(first.of_kind("topic")))
        return wholly_fitted_from_start(_with_all_effects(run, model, steps), reference, start[0].size)
    model = _with_all_effects(run, model, steps)
    model = without_clusters(model, [cluster for step in steps[:-1] for cluster in step.gone or ()])
    return wholly_refitted(model, reference, last.new_numbers.stop, last.gone)


def _old_clusters_taken(step: Step) -> list[int]:
    """Lists the clusters that were there before the step, and that it makes the user's."""
    if step.of_kind("start"):
        return []
    return [topic.one_cluster for topic in step.of_kind("topic") if topic.cluster not in step.new_numbers]
