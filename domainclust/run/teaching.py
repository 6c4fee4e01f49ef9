"""Topics and answers, as a step. This is where a name finds its cluster, and an answer its row."""

import logging
from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

from domainclust.clustering.edits import DROPPED
from domainclust.corpus.blocks import StoredRow
from domainclust.corpus.corpus import Corpus
from domainclust.description.naming import name_key
from domainclust.errors import DomainclustError
from domainclust.run.answers import Answer, answers_in_column, answers_in_file, answers_in_python, shown_text
from domainclust.run.decisions import Decision
from domainclust.run.topic_files import MOST_TOPICS, Topic, read_topics, warn_of_near_misses
from domainclust.run.topics import Topics
from domainclust.settings.guide import GuideSettings

logger = logging.getLogger(__name__)
NEEDS_TOPICS = "guide.others=false needs topics. Add guide.topics, guide.column or guide.answers."


@dataclass(frozen=True)
class Lesson:
    """What the user teaches in one step, as it was read."""

    topics: list[Topic] = field(default_factory=list)
    answers: list[Answer] = field(default_factory=list)
    others: bool | None = None  # Whether rows may stay outside the topics. None leaves that as it is.

    @classmethod
    def read(cls, settings: GuideSettings, cache_dir: Path, others: bool | None) -> "Lesson":
        """The files. They are read before the corpus, so that a bad one is refused at once."""
        answers = [answer for file in settings.answer_files for answer in answers_in_file(file, cache_dir)]
        return cls(read_topics(settings.topics), answers, others)

    def with_answers_by_row(self, settings: GuideSettings, corpus: Corpus) -> "Lesson":
        """With those from a column or from Python, which need the corpus."""
        answers = [] if settings.column is None else answers_in_column(corpus, settings.column)
        if isinstance(settings.answers, Mapping):
            answers += answers_in_python(settings.answers, corpus)
        return replace(self, answers=answers + self.answers)

    @property
    def names(self) -> list[str]:
        """The topics' in order, then those that only answers give, file by file, in their commonest spelling."""
        names = {name_key(topic.name): topic.name for topic in self.topics}
        spellings = Counter(answer.name for answer in self.answers if answer.name)
        spelling_of = {name_key(name): name for name, _ in reversed(spellings.most_common())}
        for source in dict.fromkeys(answer.source for answer in self.answers):
            keys = {name_key(answer.name) for answer in self.answers if answer.name and answer.source == source}
            names |= {key: spelling_of[key] for key in sorted(keys - names.keys())}
        return list(names.values())

    @property
    def ids(self) -> list[int]:
        return sorted({answer.id for answer in self.answers})

    @property
    def answered_ids(self) -> list[int]:
        return [answer.id for answer in self.answers if answer.name]

    def require_something(self) -> None:
        """A file without a single answer was most likely not saved."""
        if not self.names:
            raise DomainclustError("No row has an answer. Write a topic's name in some, and save the file.")


def first_decisions(lesson: Lesson, corpus: Corpus) -> list[Decision]:
    """For a fit that is steered from its start, in which the topics take the first numbers."""
    lesson.require_something()
    row_of = corpus.rows_with(lesson.ids)
    answers = _checked(lesson.answers, row_of)
    _check_new_names(lesson.names, [])
    cluster_of = {name_key(name): number for number, name in enumerate(lesson.names)}
    decisions = [Decision("topic", cluster=number, name=name) for number, name in enumerate(lesson.names)]
    decisions += [_description(topic, cluster_of[name_key(topic.name)]) for topic in lesson.topics]
    decisions += [_answer(answer, row_of[answer.id], cluster_of.get(name_key(answer.name))) for answer in answers]
    if lesson.others is False:
        decisions.append(Decision("others", allowed=False))
    return _announced(decisions)


def after_lesson(topics: Topics, lesson: Lesson, before_edit: Topics | None = None) -> Topics:
    """``before_edit`` is given if an edit came with the answers, which may then use the names that it changed."""
    if (lesson.topics or lesson.answers) and not topics.run.has_rows:
        raise DomainclustError("Topics and answers need the rows, which a model lacks. Add data.path, or use run=.")
    lesson = _without_repeats(lesson, topics)
    row_of = {number: row.stored for number, row in topics.run.rows_with(lesson.ids).items()}
    answers, clusters_of = _checked(lesson.answers, row_of), _clusters_by_name(topics, before_edit)
    new_names = [name for name in lesson.names if name_key(name) not in clusters_of]
    _warn_of_former_names(new_names, topics)
    guidance = topics.bare_model.guidance
    _check_new_names(new_names, [topics.names[number] for number in guidance.topics])
    name_of = dict(enumerate(topics.names)) | dict(enumerate(new_names, topics.first_free_number))
    clusters_of |= {name_key(name): [number] for number, name in enumerate(new_names, topics.first_free_number)}

    decisions = [_description(topic, clusters_of[name_key(topic.name)][0]) for topic in lesson.topics]
    for answer in answers:
        cluster = _likeliest(topics, answer.id, clusters_of[name_key(answer.name)]) if answer.name else None
        decisions.append(_answer(answer, row_of[answer.id], cluster))
    if before_edit:
        _require_same_as_moves(decisions, topics.decisions.steps[-1].of_kind("move"))
    # A cluster that the user has just used becomes one of their topics, under the name that it has.
    used = {decision.cluster for decision in decisions if decision.cluster is not None} - {*guidance.topics, DROPPED}
    decisions[:0] = [Decision("topic", cluster=number, name=name_of[number]) for number in sorted(used)]
    if lesson.others not in (None, guidance.keeps_others):
        if not used and not guidance.topics:
            raise DomainclustError(NEEDS_TOPICS)
        decisions.append(Decision("others", allowed=lesson.others))
    return topics.after(_announced(decisions), len(new_names)) if decisions else topics


def _description(topic: Topic, cluster: int) -> Decision:
    return Decision("description", cluster=cluster, **asdict(topic))


def _answer(answer: Answer, row: StoredRow, cluster: int | None) -> Decision:
    return Decision(
        "answer" if answer.name else "skip", answer.id, shown_text(row), None, cluster, name=answer.name or None
    )


def _announced(decisions: list[Decision]) -> list[Decision]:
    kinds = Counter(decision.kind for decision in decisions)
    logger.info(
        "New topics: %d. Labelled rows: %d. Skipped questions: %d.", kinds["topic"], kinds["answer"], kinds["skip"]
    )
    return decisions


def _checked(answers: list[Answer], row_of: Mapping[int, StoredRow]) -> list[Answer]:
    """One for each row. A skip gives way to an answer."""
    remedy = "Give the answers to the run that asked, with task=edit run=DIR."
    by_id: dict[int, Answer] = {}
    for answer in sorted(answers, key=lambda answer: not answer.name):
        if answer.id not in row_of:
            raise DomainclustError(
                f"The corpus has no text with the id {answer.id}, from {answer.source}: that row is blank or missing. "
                "Use the ids of the run that asked."
            )
        if not answer.is_about(text := row_of[answer.id].text):
            raise DomainclustError(
                f"The corpus has changed: row {answer.id} is {str(answer.text)[:50]!r} in {answer.source}, "
                f"and is now {text[:50]!r}. {remedy}"
            )
        first = by_id.setdefault(answer.id, answer)
        if answer.name and name_key(first.name) != name_key(answer.name):
            raise DomainclustError(
                f"Row {answer.id} has two answers: {first.name!r} in {first.source}, "
                f"and {answer.name!r} in {answer.source}. Keep one."
            )
    return [by_id[number] for number in sorted(by_id)]


def _check_new_names(new: list[str], old: list[str]) -> None:
    if (count := len(old) + len(new)) > MOST_TOPICS:
        raise DomainclustError(f"The guidance has {count:,} topics, and the limit is {MOST_TOPICS}. Join some.")
    warn_of_near_misses(new, old)


def _warn_of_former_names(new_names: list[str], topics: Topics) -> None:
    """Questions that were drawn before an edit suggest the names of that time."""
    former = {*topics.run.model.names}
    for step in topics.decisions.standing:
        former |= {move.source_name for move in step.moved} | {str(d.name) for d in step.of_kind("topic", "rename")}
    keys = set(map(name_key, former))
    if again := [repr(name) for name in new_names if name_key(name) in keys]:
        logger.warning(
            "These were the names of clusters that have since been changed, and now start new topics: %s. "
            "If you meant today's clusters, undo this step and use their names, or merge.",
            ", ".join(again),
        )


def _clusters_by_name(topics: Topics, before_edit: Topics | None) -> dict[str, list[int]]:
    """A name from before the edit stands for the clusters that took that one's place."""
    clusters_of = {}
    if before_edit:
        reshapes = topics.decisions.steps[-1].of_kind("merge", "split", "drop")
        for number in before_edit.bare_model.numbers:
            successors = topics.bare_model.edits[-1].successors(number) if reshapes else [number]
            clusters_of[name_key(before_edit.names[number])] = successors
    return clusters_of | {name_key(topics.names[number]): [number] for number in topics.bare_model.numbers}


def _likeliest(topics: Topics, row_id: int, clusters: list[int]) -> int:
    """Among the pieces of a split, the one that the row is in. If it is in none, the largest."""
    if len(clusters) == 1:
        return clusters[0]
    current = topics.predictions.clusters[topics.run.ids == row_id].tolist()
    return next((cluster for cluster in clusters if cluster in current), clusters[0])


def _require_same_as_moves(decisions: list[Decision], moves: list[Decision]) -> None:
    move_of = {move.id: move for move in moves}
    for answer in decisions:
        if answer.kind == "answer" and (move := move_of.get(answer.id)) and move.cluster != answer.cluster:
            raise DomainclustError(
                f"Row {answer.id} is moved to {move.name!r}, and answered {answer.name!r}. Keep one."
            )


def _without_repeats(lesson: Lesson, topics: Topics) -> Lesson:
    """People give an earlier round's files again. That must not bring back a name that has since been changed."""
    history = _History(topics)
    new_topics = [topic for topic in lesson.topics if not history.has_topic(topic)]
    new_answers = [answer for answer in lesson.answers if not history.has_answer(answer)]
    if repeats := len(lesson.topics) + len(lesson.answers) - len(new_topics) - len(new_answers):
        logger.info("The run has %d of these topics and answers already.", repeats)
    return replace(lesson, topics=new_topics, answers=new_answers)


class _History:
    """What the standing steps have said. An answer is known by its row and the name that it gave at the time."""

    def __init__(self, topics: Topics) -> None:
        self.topics, self.names = topics, {name_key(name) for name in topics.names}
        self.given: set[tuple[int | None, str]] = set()
        self.texts_before_update: dict[tuple[int | None, str], str | None] = {}
        self.latest_name: dict[int | None, str] = {}
        self.descriptions: dict[str, Decision] = {}
        current = {step.number for step in topics.decisions.since_update}
        for step in topics.decisions.standing:
            self.descriptions |= {name_key(str(d.name)): d for d in step.of_kind("description")}
            said = {(d.id, name_key(d.name or "")): d.text for d in step.of_kind("answer", "skip")}
            if step.number in current:
                self.given |= said.keys()
                self.latest_name |= {d.id: name_key(str(d.name)) for d in step.of_kind("answer", "move")}
            else:
                self.texts_before_update |= said

    def has_topic(self, topic: Topic) -> bool:
        latest, guidance = self.descriptions.get(name_key(topic.name)), self.topics.bare_model.guidance
        if latest is None or _description(topic, 0) != latest._replace(cluster=0):
            return False
        name_is_gone = name_key(topic.name) not in self.names
        still_counts = any(description.cluster == latest.cluster for description in guidance.descriptions)
        return name_is_gone or still_counts

    def has_answer(self, answer: Answer) -> bool:
        name = name_key(answer.name)
        earlier_text = self.texts_before_update.get((answer.id, name))
        if answer.text and earlier_text and answer.is_about(earlier_text):
            return True
        if (answer.id, name) not in self.given:
            return False
        is_same_row = answer.is_about(self.topics.run.rows_with([answer.id])[answer.id].stored.text)
        is_skip, name_is_gone = not name, name not in self.names
        return is_same_row and (is_skip or name_is_gone or self.latest_name[answer.id] == name)
