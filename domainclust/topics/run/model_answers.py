"""A language model answers the run's questions, in rounds. Its answers may be wrong, and can all be taken back."""

import logging
import math
from collections import Counter
from collections.abc import Callable
from concurrent.futures import as_completed
from contextlib import closing
from itertools import takewhile, zip_longest
from typing import NamedTuple

from domainclust.errors import DomainclustError
from domainclust.progress import progress
from domainclust.servers.chat import Chat
from domainclust.servers.client import Client, NoAnswerError, StoppedError
from domainclust.topics.guidance.pins import ANSWER, NO_GUESS, NO_TOPIC
from domainclust.topics.language_model.answerer import Answerer, Codebook
from domainclust.topics.run.answer_files import NONE, shown_text
from domainclust.topics.run.codebook import CodebookEntry
from domainclust.topics.run.decisions import MODEL_ANSWER, MODEL_SKIP, PLACING, TAKE_BACK, Decision
from domainclust.topics.run.state import RunState
from domainclust.topics.run.teaching import after_answers, present_topics, rows_to_ask
from domainclust.topics.settings.settings import TopicSettings

logger = logging.getLogger(__name__)
NEEDS_OWN_TOPICS = "The language model chooses among your topics, and there are none yet. Give topics or answers first."
_ROUND = 50  # Limit: the most questions between two fits.
_LEAST_ROUND_TO_JUDGE = 5  # A smaller round may give no answer by chance.
_FALL_TO_TELL = 0.1  # A smaller fall in the share of the user's answers that the fit gets right is often chance.
_MOST_EXAMPLES, _EXAMPLES_PER_TOPIC, _LONGEST_EXAMPLE = 24, 2, 300  # Limit: they are paid for in every call.
_ANSWERED, _FITS_NONE, _NO_TOPIC = "answered", "fits none", "the reply was no topic"
_OUTDATED, _NOT_ASKED = "you changed the topic or drew the row to check meanwhile", "not asked"


class QuestionRound(NamedTuple):
    """A round holds the texts that are asked between two fits, and the topics to choose from."""

    codebook: Codebook
    cluster_of: dict[str, int]  # By name.
    texts: dict[int, str]  # By id, as is the next.
    asked: dict[int, str]  # The survey questions that the texts answer, if there are any.


class Attempt(NamedTuple):
    """An attempt holds the state after a language model's work, and a message for any of it that failed."""

    state: RunState
    failures: tuple[str, ...] = ()


class ModelAnswering:
    """This has a language model answer up to ``count`` questions, in rounds.

    Call ``next_round``, ``ask`` and ``after_replies`` in turn. Only ``ask`` waits for the server.
    """

    def __init__(self, answerer: Answerer, state: RunState, count: int) -> None:
        if not state.run.has_text:
            raise DomainclustError("A language model needs the rows' text, which this run lacks. Add data.path.")
        if not state.user_clusters:
            raise DomainclustError(NEEDS_OWN_TOPICS)
        self.answerer, self.count, self.outcomes = answerer, count, Counter[str]()
        self._examples, self._asked = example_ids(state), list[int]()
        self._found_before = self._found_now = _answers_found(state)
        self._chat = Chat(Client(answerer.url, "guide.url and guide.model"), answerer.model)

    def announcement(self) -> str:
        """Says which texts will be sent, and where to."""
        return (
            f"Up to {self.count:,} of your texts go to {self.answerer.url} ({self.answerer.model}) to be answered, "
            f"each with your topics and {len(self._examples)} of your own answers, less what is cached."
        )

    def next_round(self, state: RunState) -> QuestionRound | None:
        """Chooses the next questions, or returns None if it has stopped or has none left to ask."""
        half = math.ceil(self.count / 2)  # So that there are at least two rounds.
        size = min(_ROUND, half, self.count - len(self._asked))
        if self._chat.client.cause_of_stop or not state.user_clusters:
            return None
        answered = state.decisions.ids_asked_of_model(MODEL_ANSWER)
        skipped = state.decisions.ids_asked_of_model(MODEL_SKIP, by=self.answerer.model)
        ids = state.run.ids[rows_to_ask(state, size, passed_over=[*self._asked, *answered, *skipped])].tolist()
        if not ids:
            return None
        self._asked += ids
        row_of, cluster_of = state.run.rows_with(ids), {state.names[n]: n for n in sorted(state.user_clusters)}
        texts = {row_id: shown_text(row_of[row_id].stored) or "" for row_id in ids}
        return QuestionRound(self._codebook(state, cluster_of), cluster_of, texts, state.run.questions_of(ids))

    def ask(self, questions: QuestionRound, on_reply: Callable[[], object] = lambda: None) -> list[Decision]:
        """Sends a round's questions to the server, and returns the replies as decisions.

        A question whose call failed gives no decision, so that it can be asked again later.

        Args:
            questions: The round, as from ``next_round``.
            on_reply: It is called after each question, to show progress.
        """
        answers_before = self.answers
        with self._chat.client.pool() as pool:
            calls = [pool.submit(self._ask_one, questions, row_id) for row_id in questions.texts]
            for call in as_completed(calls):  # So that one slow reply does not hold up the count.
                if (outcome := call.result()[1]) != _NOT_ASKED:
                    self.outcomes[outcome] += 1
                    on_reply()
        decisions = [decision for decision, _ in (call.result() for call in calls) if decision]
        if len(questions.texts) >= _LEAST_ROUND_TO_JUDGE and self.answers == answers_before:
            self.stop("a whole round gave no answer")
        return decisions

    def after_replies(self, state: RunState, replies: list[Decision]) -> RunState:
        """Fits the replies as one step, and returns the new state.

        While the calls ran, the user may have removed a topic or drawn a row to check. Those replies are not used.
        """
        drawn, usable = state.decisions.ids_of("draw"), []
        for reply in replies:
            if reply.id not in drawn and state.user_clusters.issuperset(reply.all_clusters):
                usable.append(reply)
            elif reply.all_clusters:
                self.outcomes.update({_ANSWERED: -1, _OUTDATED: 1})
        state = after_answers(state, usable)
        self._found_now = _answers_found(state)
        return state

    def stop(self, cause: str) -> None:
        """Makes no further call. The summary gives ``cause`` as the reason."""
        self._chat.client.stop(cause)

    def close(self) -> None:
        """Closes the connection to the server."""
        self._chat.client.close()

    def summary(self) -> str:
        """Says how many rows were answered, why others were not, and whether the answers seem to do harm."""
        lines = [f"{self.answerer.model} gave topics to {self.outcomes[_ANSWERED]:,} of {self.count:,} rows."]
        if self.outcomes[_FITS_NONE]:
            lines.append(f"It says that {self.outcomes[_FITS_NONE]:,} fit none of your topics.")
        told_elsewhere = _ANSWERED, _FITS_NONE, self._chat.client.cause_of_stop
        skipped = [(cause, count) for cause, count in self.outcomes.most_common() if cause not in told_elsewhere]
        lines += [f"Skipped {count:,}: {cause}." for cause, count in skipped[:3]]
        if self.asked_so_far < self.count or self._chat.client.cause_of_stop:
            lines.append(f"It stopped, since {self._chat.client.cause_of_stop or 'no row is left to ask about'}.")
        if self.did_harm:
            lines.append(
                f"Its answers may do harm: the fit got {self._found_before:.0%} of your own answers right without "
                f"seeing them, and now gets {self._found_now:.0%}. You can take them back."
            )
        return " ".join(lines)

    @property
    def did_harm(self) -> bool:
        """Tells whether the fit now gets clearly fewer of the user's own answers right than it did before."""
        if self._found_before is None or self._found_now is None:
            return False
        return self._found_now < self._found_before - _FALL_TO_TELL

    @property
    def went_well(self) -> bool:
        """Tells whether every question was answered, and no harm was done."""
        return self.answers == self.count and not self.did_harm

    @property
    def asked_so_far(self) -> int:
        """Counts the questions that have been asked, whatever came of them."""
        return self.outcomes.total()

    @property
    def answers(self) -> int:
        """Counts the questions that got topics, or the reply that none fits."""
        return self.outcomes[_ANSWERED] + self.outcomes[_FITS_NONE]

    def _ask_one(self, questions: QuestionRound, row_id: int) -> tuple[Decision | None, str]:
        """Asks about one row, and returns any decision with the outcome in words."""
        text, codebook = questions.texts[row_id], questions.codebook
        try:
            shown = _with_question(text, questions.asked.get(row_id))
            names = codebook.topics_in(self.answerer.reply(self._chat, codebook, shown))
        except StoppedError:
            return None, _NOT_ASKED
        except NoAnswerError as failure:
            return None, str(failure)
        skip = Decision(MODEL_SKIP, row_id, text, by=self.answerer.model)
        if names is None:
            return skip, _NO_TOPIC
        if not names and not codebook.several:  # With one topic a row, the fit cannot learn from that.
            return skip._replace(name=NONE), _FITS_NONE
        answer = skip._replace(kind=MODEL_ANSWER, name="; ".join(names) or NONE)
        return answer.with_clusters([questions.cluster_of[name] for name in names]), _ANSWERED if names else _FITS_NONE

    def _codebook(self, state: RunState, cluster_of: dict[str, int]) -> Codebook:
        """Returns what each call tells the language model: the user's topics, and some of their answers as examples."""
        guidance, descriptions = state.model.guidance, {}
        for name, cluster in cluster_of.items():
            given = state.described.get(cluster) or CodebookEntry(name)
            keywords = f"Keywords: {', '.join(given.keywords)}" if given.keywords else ""
            descriptions[name] = " ".join(filter(None, (given.description, keywords)))
        standing = state.decisions.ids_of("answer")  # In the app, the user may have undone some meanwhile.
        ids = [row_id for row_id in self._examples if row_id in standing]
        text_of = {
            row_id: _with_question(row.text.strip()[:_LONGEST_EXAMPLE], row.question)
            for row_id, (row, _) in state.run.rows_with(ids).items()
        }
        examples = [
            (text_of[row_id], [state.names[number] for number in clusters])
            for row_id, clusters in zip(ids, present_topics(state, ids) if ids else [], strict=True)
            if state.user_clusters.issuperset(clusters)
        ]
        return Codebook(descriptions, examples, guidance.several, allows_none=guidance.keeps_others)


def _with_question(text: str, question: str | None) -> str:
    return f"Q: {question}\nA: {text}" if question else text


def _answers_found(state: RunState) -> float | None:
    """Returns the share of the user's answers that the fit gets right without them, or None if it is unknown."""
    pins = state.model.guidance.pins
    is_tested = (pins.roles == ANSWER) & (pins.guesses != NO_GUESS)
    return float((pins.guesses == pins.clusters)[is_tested].mean()) if is_tested.any() else None


def example_ids(state: RunState) -> list[int]:
    """Returns the ids of the user's latest answers, from each topic in turn, to show to the language model.

    A check is never among them, since no fit may see one.
    """
    ids, by_topics = state.decisions.latest_ids("answer"), dict[tuple[int, ...], list[int]]()
    for row_id, clusters in zip(ids, present_topics(state, ids) if ids else [], strict=True):
        if state.user_clusters.issuperset(clusters):
            by_topics.setdefault(tuple(clusters), []).append(row_id)
    in_turn = list(zip_longest(*by_topics.values()))[:_EXAMPLES_PER_TOPIC]
    return [row_id for turn in in_turn for row_id in turn if row_id is not None][:_MOST_EXAMPLES]


def after_model_answers(state: RunState, answerer: Answerer, count: int) -> Attempt:
    """Has a language model answer up to ``count`` questions. All of its rounds make one step."""
    replies, so_far = list[Decision](), state
    with closing(ModelAnswering(answerer, state, count)) as answering:
        logger.warning("%s", answering.announcement())  # As a warning, so that a Python program shows it too.
        with progress(None, "Asking", count, " rows") as bar:
            while questions := answering.next_round(so_far):
                replies += answering.ask(questions, bar.update)
                so_far = answering.after_replies(state, replies)
        if answering.answers < answering.asked_so_far:
            # Without any answer, nothing is recorded, so that the same model can be asked afresh once it is mended.
            return Attempt(so_far if answering.answers else state, (answering.summary(),))
        logger.log(logging.INFO if answering.went_well else logging.WARNING, "%s", answering.summary())
    return Attempt(so_far)


class ModelAnswer(NamedTuple):
    """This sets a language model's answer for a row beside the topics that the row has now."""

    id: int
    said: list[int]  # The clusters that the language model gave the row, by today's numbers.
    present: list[int]  # Those that the row has.
    is_decided: bool  # Whether the user has answered, moved or checked the row too, so that ``present`` is theirs.

    @property
    def differs(self) -> bool:
        """Tells whether the row has other topics than the language model gave it."""
        return set(self.said) != set(self.present)


def model_answers(state: RunState) -> list[ModelAnswer]:
    """Lists a language model's answers about the run's own rows, the latest first."""
    pins, said = state.model.guidance.model_answers, dict[int, list[int]]()
    ids = state.decisions.ids_asked_of_model(MODEL_ANSWER)
    for row_id, cluster in zip(pins.ids.tolist(), pins.clusters.tolist(), strict=True):
        clusters = said.setdefault(row_id, [])
        if cluster != NO_TOPIC and cluster not in clusters:
            clusters.append(cluster)
    if not (ids := [row_id for row_id in reversed(ids) if row_id in said]):
        return []
    decided = state.decisions.ids_of(*PLACING, "check")
    return [
        ModelAnswer(row_id, said[row_id], present, row_id in decided)
        for row_id, present in zip(ids, present_topics(state, ids), strict=True)
    ]


def model_answers_note(answers: list[ModelAnswer]) -> str | None:
    """Says how often the fit and the user disagree with these answers, or returns None if there are none."""
    if not answers:
        return None
    outvoted = sum(answer.differs and not answer.is_decided for answer in answers)
    note = f"A language model has answered {len(answers):,} rows, and the fit outvotes it on {outvoted:,}."
    if both := [answer for answer in answers if answer.is_decided]:
        note += f" You disagree with it on {sum(answer.differs for answer in both):,} of {len(both):,} rows."
    return note


def without_model_answers(state: RunState) -> RunState:
    """Takes back all of a language model's answers, in one step. The run is then as if it had never answered."""
    steps = state.decisions.since_update
    last_steps = len(list(takewhile(lambda step: step.of_kind(MODEL_ANSWER, MODEL_SKIP), reversed(steps))))
    # If nothing else was decided in between, an undo does that without a replay.
    if last_steps and not _has_model_answers(undone := state.undone(last_steps)):
        return undone
    if not _has_model_answers(state):
        raise DomainclustError("This run has no answers from a language model.")
    return state.after([Decision(TAKE_BACK)])


def without_own_last_step(state: RunState) -> RunState:
    """Undoes the user's own last step. A language model's later replies are given again, if their topics remain."""
    steps = state.decisions.since_update
    rounds = list(takewhile(lambda step: step.of_kind(MODEL_ANSWER, MODEL_SKIP), reversed(steps)))
    if len(rounds) == len(steps):
        raise DomainclustError("There is no step of yours to undo.")
    state = state.undone(len(rounds) + 1)
    replies = (reply for step in reversed(rounds) for reply in step.of_kind(MODEL_ANSWER, MODEL_SKIP))
    return after_answers(state, [reply for reply in replies if state.user_clusters.issuperset(reply.all_clusters)])


def _has_model_answers(state: RunState) -> bool:
    asked = state.decisions.ids_asked_of_model(MODEL_ANSWER, MODEL_SKIP)
    return bool(asked or len(state.model.guidance.model_answers))


def after_questions(state: RunState, settings: TopicSettings) -> Attempt:
    """Has the language model at guide.url answer guide.ask questions, if both are set."""
    if settings.answerer and settings.guide.ask:
        return after_model_answers(state, settings.answerer, settings.guide.ask)
    return Attempt(state)
