"""The loop of teaching is here: which rows to ask about, and how their answers become a step.

Every answer to a run comes in through ``after_answers``, as a decision that names its row by id and its topics by
number. The app and a language model make such decisions directly, and guide_input.py makes them from files of names.
Answers that are given to a fit precede any run, so fitting.py makes them its first step.
"""

import logging
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from domainclust.arithmetic.neighbours import Neighbours
from domainclust.arithmetic.sampling import take_rows
from domainclust.errors import DomainclustError, EditError
from domainclust.topics.description.naming import BY_USER, name_key
from domainclust.topics.guidance.edits import DROPPED
from domainclust.topics.guidance.kernel import MOST_ROWS, Kernel
from domainclust.topics.guidance.pins import Texts
from domainclust.topics.guidance.question_choice import most_telling
from domainclust.topics.run.answer_files import NONE, shown_text
from domainclust.topics.run.codebook import require_usable_names
from domainclust.topics.run.decisions import PLACING, Decision
from domainclust.topics.run.state import RunState

logger = logging.getLogger(__name__)
NEEDS_TOPICS = "guide.others=false needs topics. Add guide.topics, guide.column or guide.answers."
_LEAST_DOUBT = 0.01  # So that sure rows still count where none is in doubt.
_CANDIDATES = 2500  # Limit: the choice takes time by the square of them.


class Question(NamedTuple):
    """A question is a row to answer, with the topic that it has now."""

    id: int
    text: str
    suggestion: str


class _Candidates(NamedTuple):
    """These are the rows among which the questions are chosen."""

    rows: np.ndarray
    weights: np.ndarray  # How many of the corpus's rows each stands for.


def questions_for(state: RunState, count: int) -> list[Question]:
    """Returns up to ``count`` questions, the most telling first, each with the topic that its row has now."""
    rows = rows_to_ask(state, count)
    if len(rows) < count:
        logger.warning("Only %d different texts are left to ask about.", len(rows))
    ids = state.run.ids[rows].tolist()
    row_of = state.run.rows_with(ids)
    return [
        Question(number, shown_text(row_of[number].stored) or "", _suggestion(state, row))
        for number, row in zip(ids, rows.tolist(), strict=True)
    ]


def rows_to_ask(state: RunState, count: int, topic: int | None = None, passed_over: Sequence[int] = ()) -> np.ndarray:
    """Chooses the rows whose answers would teach most.

    Before any answer they cover the corpus evenly. After that, they go where the fit is in doubt.

    Args:
        state: The run as it is now.
        count: The most rows to choose.
        topic: If given, only rows that have this topic are chosen.
        passed_over: The ids of further rows that count as skipped.

    Returns:
        Indices of the run's rows, the most telling first.
    """
    run, predictions, guidance = state.run, state.predictions, state.model.guidance
    passed = [*state.decisions.ids_of("skip"), *passed_over]
    skipped = np.flatnonzero(np.isin(run.ids, passed))
    is_for_checks = np.isin(run.ids, list(state.decisions.ids_of("draw")))
    others = np.flatnonzero(~is_for_checks)
    distinct = np.sort(others[np.unique(run.hashes[others], return_index=True)[1]])
    is_decided = np.isin(run.hashes[distinct], np.r_[guidance.pins.without_checks.hashes, run.hashes[skipped]])
    open_rows = distinct[~is_decided & (predictions.clusters[distinct] != DROPPED)]
    if topic is not None:
        has_topic = predictions.membership[:, topic] if guidance.several else predictions.clusters == topic
        open_rows = open_rows[has_topic[open_rows]]
    if not len(open_rows) or not count:
        return open_rows[:0]

    rows, weights = _candidates(open_rows, run.copies[open_rows], max(_CANDIDATES, 2 * count))
    # Answers reach only the found topics in which some are given, so those need questions, however sure their rows are.
    is_found = ~np.isin(predictions.clusters[rows], list(state.user_clusters)) & (topic is None)
    if topic is not None or (guidance.is_steered and not guidance.several):
        # The rest of a row's probability is mostly with one rival, so this is about one minus its lead.
        doubts = np.clip(2 * (1 - predictions.probabilities[rows]), _LEAST_DOUBT, 1)
        weights = weights * np.where(is_found, 1, doubts)
    neighbours = Neighbours.unpacked(take_rows(run.neighbours, rows))
    candidates = run.reference.kernel_of(take_rows(run.reduced.blocks, rows), neighbours)
    known, found_topics = _known(state, skipped), np.where(is_found, predictions.clusters[rows], -1)
    telling = rows[most_telling(candidates, weights / weights.mean(), known, count, found_topics)]
    # These look known to the kernel, and only an answer of their own can place them.
    held = run.hashes[run.answered_elsewhere(guidance.pins.without_checks)]
    urgent = open_rows[np.isin(run.hashes[open_rows], held)]
    urgent = urgent[np.argsort(-run.copies[urgent], kind="stable")]
    return np.asarray(np.r_[urgent, telling[~np.isin(telling, urgent)]][:count])


def likeliest_topics(state: RunState, ids: list[int], count: int) -> list[list[int]]:
    """Returns up to ``count`` clusters for each of the rows with these ids, the likeliest first."""
    model = state.model
    posterior = state.run.as_rows(ids).assigned_by(model, keep_posterior=True).posterior[:, model.numbers]
    return list(np.array(model.numbers)[np.argsort(-posterior, axis=1, kind="stable")[:, :count]].tolist())


def present_topics(state: RunState, ids: list[int]) -> list[list[int]]:
    """Returns the clusters that each of these rows has now: one, or any number where a row may have several."""
    if not ids:
        return []
    predictions = state.run.as_rows(ids).assigned_by(state.model)
    return [
        np.flatnonzero(marks).tolist() if state.model.guidance.several and cluster != DROPPED else [cluster]
        for cluster, marks in zip(predictions.clusters.tolist(), predictions.membership, strict=True)
    ]


class TopicNumbers:
    """This finds the cluster numbers for one step. A name that no cluster has takes the next free number."""

    def __init__(self, state: RunState) -> None:
        self._state = state
        self._number_of = {name_key(state.name_of(number)): number for number in (DROPPED, *state.model.numbers)}
        self.new_names: dict[int, str] = {}
        self.given_names: dict[int, str] = {}  # Those, and the user's own spelling of any found topic's name.

    def of_name(self, name: str) -> int:
        """Returns the number of the cluster with this name, which may be a new one."""
        if name_key(name) not in self._number_of:
            number = self._state.first_free_number + len(self.new_names)
            self._number_of[name_key(name)], self.new_names[number] = number, name
        number = self._number_of[name_key(name)]
        if number != DROPPED and number not in self._state.user_clusters:
            self.given_names.setdefault(number, name)
        return number

    def current(self, number: int) -> int:
        """Returns what stands for a cluster now. A merged one has gone into another, and an emptied one comes back."""
        for merge in self._state.decisions.of_kind("merge"):
            if number in merge.clusters:
                number = merge.clusters[0]
        if number == DROPPED or number in self._state.model.numbers:
            return number
        moves = (move for step in reversed(self._state.decisions.steps) for move in step.moved)
        if last_name := next((move.source_name for move in moves if move.source == number), None):
            return self.of_name(last_name)
        raise DomainclustError("That topic is no longer there. Choose another.")

    def name_of(self, number: int) -> str:
        """Returns the name of a new cluster, or of the one that stands for an old one now."""
        if number not in self.new_names:
            number = self.current(number)
        return self.given_names.get(number) or self._state.name_of(number)


def answer_for(
    state: RunState, row_id: int, clusters: Sequence[int] | None, is_check: bool, numbers: TopicNumbers | None = None
) -> Decision:
    """Makes the decision for a row whose topics were picked from a list, and refuses one that could not be fitted.

    Args:
        state: The run as it is now.
        row_id: The row's id.
        clusters: Its topics' numbers. None skips the question.
        is_check: Whether it was answered as a random row, without a suggestion.
        numbers: What gave out the numbers of any new topics among them.
    """
    if clusters is None:
        return row_decision(state, "skip", row_id)
    decision = row_decision(state, "check" if is_check else "answer", row_id)
    if len(clusters) != 1 and not state.model.guidance.several:
        raise DomainclustError("In this run a row has one topic. Choose one, or allow several under Shape.")
    names = dict.fromkeys(map((numbers or TopicNumbers(state)).name_of, clusters))
    # No fit may learn from a check, and an answer that was given with a suggestion is no check.
    is_drawn = row_id in state.decisions.ids_of("draw")
    if is_check and not is_drawn:
        raise DomainclustError("That row is no longer to be checked, since its draw was undone. Redo that step.")
    if is_drawn and not is_check:
        raise DomainclustError("That row has just been drawn to be checked. Skip it here.")
    return decision._replace(clusters=tuple(clusters), name="; ".join(names) or NONE)


def row_decision(state: RunState, kind: str, row_id: int) -> Decision:
    """Starts a decision about the row with this id, which the run must have."""
    row = state.run.rows_with([row_id]).get(row_id)
    if row is None:
        raise DomainclustError(f"The run has no row with the id {row_id}.")
    return Decision(kind, row_id, shown_text(row.stored))


def rejection_for(state: RunState, row_id: int, cluster: int, name: str) -> Decision:
    """Makes the decision "not this topic" for a row, and refuses it where the row would have nowhere to go."""
    decision, guidance = row_decision(state, "reject", row_id), state.model.guidance
    text = Texts.of([state.run.rows_with([row_id])[row_id].stored]).hashes
    rejected = guidance.rejections.clusters[guidance.rejections.hashes == text]
    if not set(state.model.numbers) - {cluster, *rejected.tolist()}:
        raise DomainclustError("No other topic is left for that row. Answer it with a new one.")
    return decision._replace(cluster=cluster, name=name)


def rows_to_place(state: RunState) -> list[Decision]:
    """Lists the rejections on a page of a topic's own rows that still await an answer, the earliest first."""
    steps = (step for step in state.decisions.since_update if not step.of_kind("description"))
    latest = {rejection.id: rejection for step in steps for rejection in step.of_kind("reject")}
    decided = state.decisions.ids_of(*PLACING, "skip", "draw")
    ids = [row_id for row_id in latest if row_id is not None and row_id not in decided]
    return [latest[row_id] for row_id, now in zip(ids, present_topics(state, ids), strict=True) if now != [DROPPED]]


def after_answers(
    state: RunState, decisions: Sequence[Decision], new_names: Mapping[int, str] | None = None
) -> RunState:
    """Teaches the run what the user or a language model has said. Checks follow as a step of their own.

    Args:
        state: The run as it is now.
        decisions: Those about rows, descriptions, and whether rows may stay outside the topics. Of several
            about one row, the last counts.
        new_names: The ``given_names`` of the ``TopicNumbers`` that numbered their clusters.
    """
    last_of = {decision.id: decision for decision in decisions}
    latest = [decision for decision in decisions if decision.id is None or last_of[decision.id] is decision]
    drawn = state.decisions.ids_of("draw")
    teaching = [decision for decision in latest if decision.id not in drawn]
    checks = [decision for decision in latest if decision.kind == "check"]
    state = _after_step(state, teaching, new_names or {}, claim_kind="topic")
    return _after_step(state, checks, new_names or {}, claim_kind="label")


def after_waiting(state: RunState, waiting: Sequence[Decision]) -> RunState:
    """Fits the answers that the app has saved. One that fails is left out with a warning, so the run still opens."""
    try:
        # They are checked again, since the run may have changed after they were saved.
        answers = [
            answer_for(state, each.id or 0, None if each.kind == "skip" else each.clusters, each.kind == "check")
            for each in waiting
        ]
        return after_answers(state, answers)
    except ValueError as error:  # This covers DomainclustError, and failures of the arithmetic.
        if len(waiting) == 1:
            logger.warning("The answer for %r could not be used. %s", str(waiting[0].text)[:60], error)
            return state
    for answer in waiting:
        state = after_waiting(state, [answer])
    return state


def after_allowing_several(state: RunState) -> RunState:
    """Lets a row have several topics, or none, from now on."""
    return state if state.model.guidance.several else state.after([Decision("several")])


def allowing_others(state: RunState, allowed: bool | None) -> list[Decision]:
    """Returns the decision on whether rows may stay outside the user's topics, unless it would change nothing."""
    return [] if allowed in (None, state.model.guidance.keeps_others) else [Decision("others", allowed=allowed)]


def _after_step(state: RunState, decisions: list[Decision], new_names: Mapping[int, str], claim_kind: str) -> RunState:
    """Takes one step. Each cluster that it uses becomes one of the user's topics, by a decision of ``claim_kind``."""
    if not decisions:
        return state
    numbers, model = TopicNumbers(state), state.model
    current = {
        number: numbers.of_name(new_names[number]) if number in new_names else numbers.current(number)
        for number in sorted({number for decision in decisions for number in decision.all_clusters})
    }
    decisions = [decision.with_clusters(map(current.__getitem__, decision.all_clusters)) for decision in decisions]
    user_clusters = model.guidance.user_clusters
    require_usable_names(list(numbers.new_names.values()), [state.names[number] for number in user_clusters])

    named_by_user = {n for n in user_clusters if model.naming.of(model.chosen_level, n).author == BY_USER}
    used = {number for decision in decisions if decision.kind != "reject" for number in decision.all_clusters}
    claimed = sorted(used - named_by_user - {DROPPED})
    if not claimed and not user_clusters:
        if any(decision.allowed is False for decision in decisions):
            raise EditError(NEEDS_TOPICS, "You have no topics of your own yet. Add, rename or teach some.")
        if any(decision.kind == "answer" for decision in decisions):
            raise DomainclustError("These answers name no topic, and the run has none yet. Add some that do.")
    claims = [Decision(claim_kind, cluster=number, name=numbers.name_of(number)) for number in claimed]
    return state.after([*claims, *decisions], len(numbers.new_names))


def _suggestion(state: RunState, row: int) -> str:
    if not state.model.guidance.several:
        return state.names[state.predictions.clusters[row]]
    return "; ".join(state.names[number] for number in np.flatnonzero(state.predictions.membership[row])) or NONE


def _candidates(rows: np.ndarray, copies: np.ndarray, most: int) -> _Candidates:
    """Draws up to ``most`` rows by priority sampling, which favours a text the more often it occurs."""
    if len(rows) <= most:
        return _Candidates(rows, copies.astype(float))
    priorities = copies / (1 - np.random.default_rng(0).random(len(rows)))
    order = np.argsort(-priorities, kind="stable")
    drawn = np.sort(order[:most])
    return _Candidates(rows[drawn], np.maximum(copies[drawn], priorities[order[most]]))


def _known(state: RunState, skipped: np.ndarray) -> Kernel:
    """Returns the kernel of the rows that the user has seen. Rows like them teach little, or would be skipped again."""
    run, pinned = state.run, state.model.guidance.pins.without_checks.reduced
    if len(pinned):  # A row with several topics has an entry for each.
        pinned = pinned[np.sort(np.unique(pinned, axis=0, return_index=True)[1])]
    reduced = take_rows(run.reduced.blocks, skipped)
    reduced = (np.vstack([reduced, pinned]) if len(pinned) else reduced)[-MOST_ROWS:]
    if not len(reduced):
        return Kernel(reduced, reduced)
    return run.reference.kernel_of(reduced, run.model.neighbours_of(reduced))
