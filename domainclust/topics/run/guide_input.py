"""Topics and answers that come by name, in files, in a column or from Python, get their cluster numbers here."""

import logging
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from domainclust.corpus.blocks import StoredRow
from domainclust.corpus.corpus import Corpus
from domainclust.corpus.words import commonest_spellings
from domainclust.errors import DomainclustError
from domainclust.topics.description.naming import name_key
from domainclust.topics.guidance.edits import DROPPED
from domainclust.topics.model.prediction.own_tables import NAME_OF_DROPPED
from domainclust.topics.run.answer_files import (
    IN_PYTHON,
    NamedAnswer,
    answers_in_column,
    answers_in_file,
    answers_in_python,
    shown_text,
    with_texts_found,
)
from domainclust.topics.run.checks import standing_checks
from domainclust.topics.run.codebook import CodebookEntry, read_codebook, require_usable_names
from domainclust.topics.run.decisions import PLACING, Decision
from domainclust.topics.run.former_names import ClustersByName, clusters_by_former_name
from domainclust.topics.run.labels import has_whole_brackets, list_marks, made_of_others, require_names
from domainclust.topics.run.state import RunState
from domainclust.topics.run.teaching import TopicNumbers, after_allowing_several, after_answers, allowing_others
from domainclust.topics.settings.sections import GuideSettings

logger = logging.getLogger(__name__)
_STEP_OF_PATH = re.compile(r"[>/\\:.|]| - ")

NO_ANSWER = "No row has an answer. Write a topic's name in some, and save the file."
_NAMED_AS_CHECKS = re.compile(r"(?<![a-z])check(s|ed)?(?![a-z])", re.IGNORECASE)


@dataclass(frozen=True)
class GuideInput:
    """This is what the user gives at one time, as it was read: topics by name, and rows by id."""

    codebook: list[CodebookEntry] = field(default_factory=list)
    answers: list[NamedAnswer] = field(default_factory=list)
    others: bool | None = None  # Whether rows may stay outside the topics. None leaves that as it is.
    several: bool = False  # Whether rows may have several topics from now on.

    @classmethod
    def read(cls, settings: GuideSettings, cache_dir: Path, others: bool | None) -> "GuideInput":
        """Reads the files of topics and answers. This comes before the corpus, so that a bad file is refused at once.

        Args:
            settings: Those under ``guide``.
            cache_dir: The cache that the files' readers use.
            others: Whether rows may stay outside the topics. None leaves that as it is.
        """
        answers = [answer for file in settings.answer_files for answer in answers_in_file(file, cache_dir)]
        return cls(read_codebook(settings.topics), answers, others, settings.several)

    def with_answers_by_row(self, settings: GuideSettings, corpus: Corpus) -> "GuideInput":
        """Adds the answers from a column or from Python, which can be read only with the corpus."""
        answers = [] if settings.column is None else answers_in_column(corpus, settings.column)
        if isinstance(settings.answers, Mapping):
            answers += answers_in_python(settings.answers, corpus)
        return replace(self, answers=answers + with_texts_found(self.answers, corpus))

    def with_lists_read(self, several: bool, clusters: Iterable[str] = ()) -> "GuideInput":
        """Reads answers such as "A; B" as lists if a row may have several topics, and otherwise refuses lists.

        Args:
            several: Whether a row may have several topics.
            clusters: The names that the run knows. One of those, or of the codebook's, is never taken for a list.
        """
        whole = {name_key(name) for name in (*clusters, *(entry.name for entry in self.codebook))}
        given = {answer.name for answer in self.answers if name_key(answer.name) not in whole}
        marks = list_marks(given, whole | set(map(name_key, given)))
        as_lists = [answer.as_list(marks) if answer.name in given else answer for answer in self.answers]
        _require_names(list(map(partial(_as_judged, several), self.answers, as_lists)), whole)
        _require_link_to_codebook(as_lists, self.codebook)
        _require_no_other_separator(as_lists, whole)
        if several and marks:
            logger.warning("In the labels, %s is taken to stand between two topics.", " or ".join(marks))
        if several:
            return replace(self, answers=as_lists)
        known = whole | {name_key(answer.name) for answer in self.answers}
        in_lists = Counter(name_key(name) for listed in {answer.topics for answer in as_lists} for name in listed)
        for answer, as_list in zip(self.answers, as_lists, strict=True):
            keys = list(map(name_key, as_list.topics))
            looks_like_list = len(keys) > 1 and any(key in known or in_lists[key] > 1 for key in keys)
            is_given_as_list = answer.listed is not None and len(answer.listed) != 1
            if looks_like_list or is_given_as_list:
                raise DomainclustError(
                    f"The answer {answer.name[:80]!r} for row {answer.id} lists several topics, or none. Add "
                    "guide.several=true, or several=True in answer(). If it is one topic's name, give that in "
                    "guide.topics."
                )
        return self

    @property
    def names(self) -> list[str]:
        """Lists the names of all topics that were given.

        The codebook's come first, in order. Those that only answers give follow file by file, in their commonest
        spelling.
        """
        names = {name_key(entry.name): entry.name for entry in self.codebook}
        spelling_of = commonest_spellings((name for answer in self.answers for name in answer.topics), name_key)
        for source in dict.fromkeys(answer.source for answer in self.answers):
            keys = {name_key(name) for answer in self.answers if answer.source == source for name in answer.topics}
            names |= {key: spelling_of[key] for key in sorted(keys - names.keys())}
        return list(names.values())

    @property
    def ids(self) -> list[int]:
        """Lists the ids of the rows that were answered or skipped, in ascending order."""
        return sorted({answer.id for answer in self.answers})

    @property
    def answered_ids(self) -> list[int]:
        """Lists the ids of the rows that were answered, and not skipped."""
        return [answer.id for answer in self.answers if answer.name]

    def require_something(self) -> None:
        """Refuses input with no topic and no answer, since such a file was most likely not saved."""
        if not self.codebook and not self.answered_ids:
            raise DomainclustError(NO_ANSWER)


def first_decisions(given: GuideInput, corpus: Corpus) -> list[Decision]:
    """Makes the first step of a fit that is steered from its start. Its topics take the first numbers."""
    if not given.names:
        raise DomainclustError(NO_ANSWER)
    _require_no_checks_among(given.answers, "Fit without it, and then give it with task=edit run=DIR.")
    row_of = corpus.rows_with(given.ids)
    answers = _validated(given.answers, row_of)
    require_usable_names(given.names)
    cluster_of = {name_key(name): number for number, name in enumerate(given.names)}
    decisions = [Decision("topic", cluster=number, name=name) for number, name in enumerate(given.names)]
    decisions += [entry.as_decision(cluster_of[name_key(entry.name)]) for entry in given.codebook]
    for answer in answers:
        clusters = [cluster_of[name_key(name)] for name in answer.topics]
        decisions.append(_decision_of(answer, "answer", row_of[answer.id], clusters))
    if given.several:
        decisions.append(Decision("several"))
    if given.others is False:
        decisions.append(Decision("others", allowed=False))
    _announce(decisions)
    return decisions


def after_guide_input(state: RunState, given: GuideInput, follows_edit: bool = False) -> RunState:
    """Adds topics and answers to a run. Answers for rows that were drawn to be checked count as checks.

    Args:
        state: The run as it is now.
        given: What was read. It may call a topic by any name that the topic has had.
        follows_edit: Whether the last step is an edit that came with the answers.
    """
    if given.codebook or given.answers:
        state.require_rows("Giving topics or answers")
    edit = state.decisions.steps[-1] if follows_edit else None
    moves = edit.of_kind("move") if edit else []
    if any(answer.other_cells for answer in given.answers):
        given = replace(given, answers=with_texts_found(given.answers, state.run.whole))
    state, given = _after_draw_of_forms(state, given)
    if given.several:
        state = after_allowing_several(state)
    former_names = clusters_by_former_name(state, edit)
    given = given.with_lists_read(state.model.guidance.several, [*state.names, *former_names])
    drawn, first_new_step = state.decisions.ids_of("draw"), len(state.decisions.steps)
    checks = GuideInput(answers=[answer for answer in given.answers if answer.id in drawn and answer.name])
    given = replace(given, answers=[answer for answer in given.answers if answer.id not in drawn])
    _require_no_checks_among(given.answers, "Give it to the run that wrote checks.csv, with task=edit run=DIR.")

    answers, new_names = _by_number(_without_repeats(given, state), "answer", state, former_names)
    _require_same_as_moves(answers, moves)
    state = after_answers(state, answers + allowing_others(state, given.others), new_names)
    # Only now is it known which checks still stand, since a new topic withdraws them.
    former_names = clusters_by_former_name(state, edit, for_checks=True)
    state = after_answers(state, *_by_number(_without_repeats(checks, state), "check", state, former_names))
    for step in state.decisions.steps[first_new_step:]:
        _announce(step.decisions, len(step.new_numbers))
    return state


def _after_draw_of_forms(state: RunState, given: GuideInput) -> tuple[RunState, GuideInput]:
    """Takes over the draw of a form of checks that another run of these rows has written.

    Returns:
        The state in which the form's rows are drawn, and the input without those that this run has learned from.
    """
    drawn = state.decisions.ids_of("draw")
    of_forms = [answer for answer in given.answers if answer.place_in_draw is not None and answer.id not in drawn]
    if not of_forms:
        return state, given
    row_of = {number: row.stored for number, row in state.run.rows_with(answer.id for answer in of_forms).items()}
    _validated(of_forms, row_of)
    if learned := state.decisions.ids_of(*PLACING) & row_of.keys():
        logger.warning("%d of the checks are left out, since this run has learned your answers to them.", len(learned))
    in_order = sorted(of_forms, key=lambda answer: (answer.source, answer.place_in_draw))
    ids = dict.fromkeys(answer.id for answer in in_order if answer.id not in learned)
    draws = [Decision("draw", number, shown_text(row_of[number])) for number in ids]
    usable = [answer for answer in given.answers if answer.place_in_draw is None or answer.id not in learned]
    return state.after(draws) if draws else state, replace(given, answers=usable)


def _by_number(
    given: GuideInput, kind: str, state: RunState, former_names: ClustersByName
) -> tuple[list[Decision], dict[int, str]]:
    """Returns the decisions, and the names that they give to new or found topics."""
    if not given.codebook and not given.answers:
        return [], {}
    row_of = {number: row.stored for number, row in state.run.rows_with(given.ids).items()}
    answers, numbers = _validated(given.answers, row_of), TopicNumbers(state)
    described, clusters_of = {name_key(entry.name) for entry in given.codebook}, ClustersByName()
    for name in given.names:
        successors = former_names.get(name_key(name))
        if successors is None or (successors == [DROPPED] and name_key(name) in described):
            successors = [numbers.of_name(name)]
        else:
            logger.info("%r is now %s.", name, " or ".join(repr(state.name_of(number)) for number in successors))
        clusters_of[name_key(name)] = successors

    decisions = [entry.as_decision(clusters_of[name_key(entry.name)][0]) for entry in given.codebook]
    for answer in answers:
        clusters = [_likeliest(state, answer.id, clusters_of[name_key(name)]) for name in answer.topics]
        decisions.append(_decision_of(answer, kind, row_of[answer.id], clusters))
    return decisions, numbers.given_names


def _decision_of(answer: NamedAnswer, kind: str, row: StoredRow, clusters: list[int]) -> Decision:
    if not answer.name:
        return Decision("skip", answer.id, shown_text(row))
    return Decision(kind, answer.id, shown_text(row), name=answer.name).with_clusters(clusters)


def _announce(decisions: Sequence[Decision], new_topics: int = 0) -> None:
    kinds = Counter(decision.kind for decision in decisions)
    if kinds["check"]:
        logger.info("Checks: %d. New topics that only they name: %d.", kinds["check"], new_topics)
    else:
        counts = kinds["topic"], kinds["answer"], kinds["skip"]
        logger.info("Topics that are now yours: %d. Labelled rows: %d. Skipped questions: %d.", *counts)


def _without_repeats(given: GuideInput, state: RunState) -> GuideInput:
    """Leaves out what an earlier round gave already, so that it brings back no name that has since been changed."""
    if not given.codebook and not given.answers:
        return given
    history = _AlreadySaid(state)
    codebook = [entry for entry in given.codebook if not history.has_topic(entry)]
    answers = [answer for answer in given.answers if not history.has_answer(answer)]
    if repeats := len(given.codebook) + len(given.answers) - len(codebook) - len(answers):
        logger.info("The run has %d of these topics and answers already.", repeats)
    return replace(given, codebook=codebook, answers=answers)


class _AlreadySaid:
    """This knows what the standing steps have said. An answer is known by its row and the name that it gave then."""

    def __init__(self, state: RunState) -> None:
        self.state, self.names = state, {name_key(name) for name in (*state.names, NAME_OF_DROPPED)}
        self.given: set[tuple[int | None, str]] = set()
        self.texts_before_update: dict[tuple[int | None, str], str | None] = {}
        self.latest_name: dict[int | None, str] = {}
        self.descriptions: dict[str, Decision] = {}
        self.drawn = state.decisions.ids_of("draw")
        self.withdrawn = state.decisions.ids_of("check") - standing_checks(state.decisions).ids
        current = {step.number for step in state.decisions.since_update}
        for step in state.decisions.standing:
            self.descriptions |= {name_key(str(d.name)): d for d in step.of_kind("description")}
            said = {(d.id, name_key(d.name or "")): d.text for d in step.of_kind("answer", "check", "skip")}
            if step.number in current:
                self.given |= said.keys()
                self.latest_name |= {d.id: name_key(str(d.name)) for d in step.of_kind(*PLACING, "check")}
            else:
                self.texts_before_update |= said

    def has_topic(self, entry: CodebookEntry) -> bool:
        """Tells whether a codebook entry only repeats the latest description under its name."""
        latest, guidance = self.descriptions.get(name_key(entry.name)), self.state.model.guidance
        if latest is None or entry != CodebookEntry.of(latest):
            return False
        name_is_gone = name_key(entry.name) not in self.names
        still_counts = any(description.cluster == latest.cluster for description in guidance.descriptions)
        return name_is_gone or still_counts

    def has_answer(self, answer: NamedAnswer) -> bool:
        """Tells whether an answer only repeats one that the run has been given."""
        name = name_key(answer.name)
        earlier_text = self.texts_before_update.get((answer.id, name))
        if answer.id not in self.drawn and answer.text and earlier_text and answer.is_about(earlier_text):
            return True
        if (answer.id, name) not in self.given or answer.id in self.withdrawn:
            return False
        is_same_row = answer.is_about(self.state.run.rows_with([answer.id])[answer.id].stored.text)
        is_skip, name_is_gone = not name, any(name_key(topic) not in self.names for topic in answer.topics)
        return is_same_row and (is_skip or name_is_gone or self.latest_name[answer.id] == name)


def _as_judged(several: bool, answer: NamedAnswer, as_list: NamedAnswer) -> NamedAnswer:
    """Returns the form in which an answer's names are judged: one by one, unless they are pieces of a printed list."""
    is_list = several or len(as_list.topics) > 1
    return as_list if is_list and all(map(has_whole_brackets, as_list.topics)) else answer


def _require_names(answers: list[NamedAnswer], whole: set[str]) -> None:
    """Refuses labels that are no names, unless the user has given them as names. ``whole`` has the keys of those."""
    remedy = "Write each row's topics by name, as A or A; B. If it is meant as a name, give it in guide.topics."
    for source in dict.fromkeys(answer.source for answer in answers):
        names = dict.fromkeys(name for answer in answers if answer.source == source for name in answer.topics)
        if unknown := [name for name in names if name_key(name) not in whole]:
            require_names(unknown, source, remedy, may_be_flags=source == IN_PYTHON or len(unknown) < len(names))


def _require_link_to_codebook(answers: list[NamedAnswer], codebook: list[CodebookEntry]) -> None:
    """Refuses labels that stand for a codebook's topics in another form: as their numbers, or as paths to them."""
    known = tuple(name_key(entry.name) for entry in codebook)
    names = [name_key(name) for name in dict.fromkeys(name for answer in answers for name in answer.topics)]
    stand_in = all(name.isdecimal() or _STEP_OF_PATH.split(name)[-1].strip() in known for name in names)
    if known and len(names) > 1 and stand_in and set(names).isdisjoint(known):
        raise DomainclustError(
            f"No label is a name of the codebook's: one is {names[0][:80]!r}, and a topic is {codebook[0].name!r}. "
            "Write the labels as the topics' names."
        )


def _require_no_other_separator(answers: list[NamedAnswer], whole: set[str]) -> None:
    """Refuses topics that are listed with commas or other signs.

    A name may hold a comma. But one that is made of other topics' names is a list.
    """
    names = dict.fromkeys(name for answer in answers for name in answer.topics)
    if name := made_of_others([name for name in names if name_key(name) not in whole], whole | {*map(name_key, names)}):
        raise DomainclustError(
            f"The answer {name[:80]!r} lists several topics. Write them as A; B, with guide.several=true. "
            "If it is one topic's name, give that in guide.topics."
        )


def _require_no_checks_among(answers: list[NamedAnswer], remedy: str) -> None:
    """Refuses to learn from a form of checks. One that lacks the column which marks it is known only by its name."""
    if form := next((answer.source for answer in answers if answer.place_in_draw is not None), None):
        raise DomainclustError(f"{form} is a form of checks, from which no fit may learn. {remedy}")
    for source in dict.fromkeys(answer.source for answer in answers if answer.name):
        if Path(source).suffix and _NAMED_AS_CHECKS.search(Path(source).stem):
            raise DomainclustError(
                f"{source} is named as checks, from which no fit may learn, and this run has not drawn its rows. "
                f"{remedy} If it holds answers, rename it."
            )


def _validated(answers: list[NamedAnswer], row_of: Mapping[int, StoredRow]) -> list[NamedAnswer]:
    """Checks the answers against their rows, and returns one for each row. A skip gives way to an answer."""
    remedy = "Give the answers to the run that asked, with task=edit run=DIR."
    by_id: dict[int, NamedAnswer] = {}
    for answer in sorted(answers, key=lambda answer: not answer.name):
        if answer.id not in row_of:
            raise DomainclustError(
                f"The corpus has no text with the id {answer.id}, from {answer.source}: that row is blank or missing. "
                "Use the ids of the run that asked."
            )
        if not answer.is_about(text := row_of[answer.id].text):
            raise DomainclustError(
                f"The corpus has changed, or these are not the run's ids: row {answer.id} is {str(answer.text)[:50]!r} "
                f"in {answer.source}, and {text[:50]!r} here. {remedy} Labels under ids of your own go in a column of "
                "the corpus, which guide.column names."
            )
        first = by_id.setdefault(answer.id, answer)
        if answer.name and name_key(first.name) != name_key(answer.name):
            raise DomainclustError(
                f"Row {answer.id} has two answers: {first.name!r} in {first.source}, "
                f"and {answer.name!r} in {answer.source}. Keep one."
            )
    return [by_id[number] for number in sorted(by_id)]


def _likeliest(state: RunState, row_id: int, clusters: list[int]) -> int:
    """Returns the piece of a split that the row is in. If it is in none, it returns the largest."""
    if len(clusters) == 1:
        return clusters[0]
    current = state.predictions.clusters[state.run.ids == row_id].tolist()
    return next((cluster for cluster in clusters if cluster in current), clusters[0])


def _require_same_as_moves(decisions: list[Decision], moves: list[Decision]) -> None:
    """Refuses a row that is moved to one cluster and answered with another."""
    move_of = {move.id: move for move in moves}
    for answer in decisions:
        if answer.kind == "answer" and (move := move_of.get(answer.id)) and move.cluster not in answer.all_clusters:
            raise DomainclustError(
                f"Row {answer.id} is moved to {move.name!r}, and answered {answer.name!r}. Keep one."
            )
