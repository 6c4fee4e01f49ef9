"""All that the user has given, as topics with numbers and rows of the corpus."""

import logging
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from domainclust.clustering.rules import KeywordSearch, TextRules
from domainclust.corpus.corpus import Corpus
from domainclust.errors import DomainclustError
from domainclust.guidance.answers import Answer, answers_in_column, answers_in_file, answers_in_mapping
from domainclust.guidance.settings import GuideSettings
from domainclust.guidance.topics import MOST_TOPICS, Topic, key_of, read_topics, warn_of_near_misses

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Given:
    """As it was read, before it meets the corpus's rows."""

    topics: list[Topic]
    answers: list[Answer]

    @classmethod
    def read(cls, settings: GuideSettings, cache_dir: Path) -> "Given":
        answers = answers_in_mapping(settings.answers) if isinstance(settings.answers, Mapping) else []
        answers += [answer for file in settings.answer_files for answer in answers_in_file(file, cache_dir)]
        return cls(read_topics(settings.topics), answers)

    def with_column(self, corpus: Corpus, column: str | int | None) -> "Given":
        return self if column is None else replace(self, answers=answers_in_column(corpus, column) + self.answers)

    @property
    def ids(self) -> np.ndarray:
        return np.unique(np.array([answer.id for answer in self.answers], dtype=np.int64))


@dataclass(frozen=True)
class Guidance:
    names: list[str]  # By the topic's number: those of guide.topics first.
    topics: list[Topic]
    labels: dict[int, int]  # From a sentence's index to its topic.
    sentences: dict[int, str]  # Those, and any that were asked about and skipped.

    @classmethod
    def of(cls, given: Given, corpus: Corpus) -> "Guidance":
        index_of = corpus.indices_of(given.ids)
        _require_same_rows(given.answers, index_of, corpus.take(index_of.values(), as_written=True))
        names = _names(given)
        number_of = {key_of(name): number for number, name in enumerate(names)}
        answered = _one_for_each_row([answer for answer in given.answers if answer.name])
        labels = {index_of[answer.id]: number_of[key_of(answer.name)] for answer in answered}
        skipped = set(index_of.values()) - labels.keys()
        logger.info("Topics: %d. Labelled rows: %d. Skipped questions: %d.", len(names), len(labels), len(skipped))
        return cls(names, given.topics, labels, corpus.take(index_of.values()))

    def keywords(self, with_names: bool = False) -> KeywordSearch:
        words = [(*topic.keywords, *[topic.spoken_name] * with_names) for topic in self.topics]
        pairs = [(word, number) for number, own in enumerate(words) for word in own if word.strip()]
        return KeywordSearch(tuple(word for word, _ in pairs), tuple(number for _, number in pairs))

    def rules(self) -> TextRules:
        """Copies of one text with different labels can have only one in a model: the commonest."""
        votes: dict[str, Counter[int]] = defaultdict(Counter)
        for index, topic in self.labels.items():
            votes[self.sentences[index]][topic] += 1
        examples = {text: number for number, topic in enumerate(self.topics) for text in topic.examples}
        placed = examples | {text: own.most_common(1)[0][0] for text, own in votes.items()}
        return replace(TextRules.placing(placed), keywords=self.keywords())


def _names(given: Given) -> list[str]:
    """A topic that only answers name gets their commonest spelling."""
    names = {key_of(topic.name): topic.name for topic in given.topics}
    spellings = Counter(answer.name for answer in given.answers if answer.name)
    further = {key_of(name): name for name, _ in reversed(spellings.most_common()) if key_of(name) not in names}
    names |= dict(sorted(further.items()))
    if not names:
        raise DomainclustError("No row has an answer. Write a topic's name in some, and save the file.")
    if len(names) > MOST_TOPICS:
        raise DomainclustError(f"The guidance has {len(names):,} topics, and the limit is {MOST_TOPICS}. Join some.")
    warn_of_near_misses(list(names.values()))
    return list(names.values())


def _require_same_rows(answers: list[Answer], index_of: dict[int, int], texts: dict[int, str]) -> None:
    remedy = "Use the corpus, and the data settings, of the run that asked."
    for answer in answers:
        if answer.id not in index_of:
            raise DomainclustError(f"The corpus has no text with the id {answer.id}, from {answer.source}. {remedy}")
        if not answer.is_about(text := texts[index_of[answer.id]]):
            raise DomainclustError(
                f"The corpus has changed: row {answer.id} is {str(answer.text)[:50]!r} in {answer.source}, "
                f"and is now {text[:50]!r}. {remedy}"
            )


def _one_for_each_row(answers: list[Answer]) -> list[Answer]:
    by_id: dict[int, Answer] = {}
    for answer in answers:
        if key_of((first := by_id.setdefault(answer.id, answer)).name) != key_of(answer.name):
            raise DomainclustError(
                f"Row {answer.id} has two answers: {first.name!r} in {first.source}, "
                f"and {answer.name!r} in {answer.source}. Keep one."
            )
    return list(by_id.values())
