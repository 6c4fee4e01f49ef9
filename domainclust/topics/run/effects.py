"""These functions write one kind of decision into a model. None of them fits it again; replay.py does that."""

from dataclasses import replace
from typing import Any

import numpy as np

from domainclust.corpus.words import phrase_key
from domainclust.errors import DomainclustError
from domainclust.storage.runs import DECISIONS
from domainclust.topics.description.naming import BY_MODEL, BY_USER, BY_WORDS, Name
from domainclust.topics.guidance.edits import DROPPED
from domainclust.topics.guidance.keyword_search import KeywordSearch
from domainclust.topics.guidance.pins import ANSWER, ASIDE, CHECK, NO_ID, NO_TOPIC, NOTHING, TICK, Pins, Texts
from domainclust.topics.guidance.rejections import Rejections
from domainclust.topics.model.assignment import Rows
from domainclust.topics.model.correction.edit import with_empty_clusters, with_numbers_used, without_empty_clusters
from domainclust.topics.model.correction.layers import without_keywords
from domainclust.topics.model.model import Model
from domainclust.topics.run.answer_files import shown_text
from domainclust.topics.run.codebook import CodebookEntry
from domainclust.topics.run.decisions import Decision, Step
from domainclust.topics.run.run import Run
from domainclust.topics.run.topic_words import descriptions_of


def with_user_topics(run: Run, model: Model, step: Step, topics: list[Decision]) -> Model:
    """Makes clusters the user's, under the names given. A new one has no rows until the next fit."""
    clusters = {*model.guidance.user_clusters, *(topic.one_cluster for topic in topics)}
    return _with_names(_with_guidance(model, user_clusters=tuple(sorted(clusters))), topics, BY_USER)


def with_checked_topics(run: Run, model: Model, step: Step, labels: list[Decision]) -> Model:
    """Makes the clusters that checks name the user's. A new one gets only the rows that are checked with it."""
    if step.new_numbers:
        model = with_numbers_used(model, run.reference, step.new_numbers.start)
        model = with_empty_clusters(model, run.reference, len(step.new_numbers))
    guidance = model.guidance.with_user_clusters([label.one_cluster for label in labels])
    return _with_names(replace(model, guidance=guidance), labels, BY_USER)


def with_answers(run: Run, model: Model, step: Step, answers: list[Decision]) -> Model:
    """Pins the answered rows, so that they stay and the next fit learns from them."""
    return _with_guidance(model, pins=model.guidance.pins.then(_pins_of(run, answers, ANSWER)))


def with_ticks(run: Run, model: Model, step: Step, ticks: list[Decision]) -> Model:
    """Pins the ticked rows as examples. Unlike answers, they open no found topic to a fit."""
    return _with_guidance(model, pins=model.guidance.pins.then(_pins_of(run, ticks, TICK)))


def with_rejections(run: Run, model: Model, step: Step, rejected: list[Decision]) -> Model:
    """Keeps rows out of a topic, in this step and in later ones, whatever was said of them before."""
    pins = _pins_of(run, rejected, NOTHING)
    has_left = np.full(len(pins), not step.of_kind("description"))
    rejections = Rejections(pins.hashes, pins.clusters, pins.reduced, has_left)
    earlier, overruled = model.guidance.pins, set(zip(pins.hashes.tolist(), pins.clusters.tolist(), strict=True))
    stands = [pin not in overruled for pin in zip(earlier.hashes.tolist(), earlier.clusters.tolist(), strict=True)]
    standing = earlier.take(np.flatnonzero(np.array(stands, bool) | (earlier.roles == CHECK)))
    return _with_guidance(model, rejections=model.guidance.rejections.then(rejections), pins=standing)


def with_kept_names(model: Model, step: Step) -> Model:
    """Writes into the model the names that its clusters had on show before a step."""
    names = [Name(model.chosen_level, number, text, BY_WORDS) for number, text in step.kept_names]
    return replace(model, naming=model.naming.with_names(names)) if names else model


def with_checks(run: Run, model: Model, step: Step, checks: list[Decision]) -> Model:
    """Pins the checked rows. A topic that only a check had named, such as a typing error, goes when it is corrected."""
    earlier = model.guidance.pins
    pins = earlier.then(_pins_of(run, checks, CHECK))
    no_longer_named = np.setdiff1d(earlier.clusters[earlier.roles == CHECK], pins.clusters).tolist()
    return without_empty_clusters(_with_guidance(model, pins=pins), run.reference, no_longer_named)


def with_model_answers(run: Run, model: Model, step: Step, answers: list[Decision]) -> Model:
    """Adds a language model's answers, which teach the next fit but hold no row in place."""
    return _with_guidance(model, model_answers=model.guidance.model_answers.then(_pins_of(run, answers, ANSWER)))


def with_no_model_answers(run: Run, model: Model, step: Step, said: list[Decision]) -> Model:
    """Forgets all of a language model's answers."""
    return _with_guidance(model, model_answers=Pins())


def with_others(run: Run, model: Model, step: Step, said: list[Decision]) -> Model:
    """Records whether rows may stay outside the user's topics."""
    return _with_guidance(model, keeps_others=bool(said[-1].allowed))


def with_several(run: Run, model: Model, step: Step, said: list[Decision]) -> Model:
    """Records that a row may have several topics, or none."""
    return _with_guidance(model, several=True)


def with_model_names(run: Run, model: Model, step: Step, names: list[Decision]) -> Model:
    """Gives clusters the names and descriptions that a language model wrote."""
    return _with_names(model, names, BY_MODEL)


def with_texts_aside(run: Run, model: Model, step: Step, aside: list[Decision]) -> Model:
    """Drops every row with one of these texts, in place of any earlier decision on it."""
    texts = Texts.without_ids([str(each.text) for each in aside], [each.question for each in aside])
    pins = model.guidance.pins
    is_replaced = np.isin(pins.hashes, texts.hashes) | np.isin(pins.hashes ^ pins.questions, texts.hashes)
    pins = pins.take(np.flatnonzero(~is_replaced))
    distinct = dict.fromkeys((phrase_key(str(each.text)), each.question) for each in aside)
    keys = Texts.without_ids([key for key, _ in distinct], [question for _, question in distinct])
    return _with_guidance(model, pins=pins.then(Pins.of(keys, [DROPPED] * len(keys), ASIDE)))


def with_descriptions(run: Run, model: Model, step: Step, described: list[Decision]) -> Model:
    """Describes clusters. A new description replaces a cluster's old one, keywords and examples included."""
    entry_of = {decision.one_cluster: CodebookEntry.of(decision) for decision in described}
    guidance = model.guidance

    examples = {text: cluster for cluster, entry in entry_of.items() for text in entry.examples}
    described_before = [old.cluster for old in guidance.descriptions if old.cluster in entry_of]
    is_old_example = (guidance.pins.ids == NO_ID) & np.isin(guidance.pins.clusters, described_before)
    pins = guidance.pins.take(np.flatnonzero(~is_old_example))
    pins = pins.then(Pins.of(Texts.without_ids(list(examples)), list(examples.values()), NOTHING))

    old_keywords = zip(guidance.keywords.words, guidance.keywords.clusters, strict=True)
    keywords = [(word, cluster) for word, cluster in old_keywords if cluster not in entry_of]
    keywords += [(word, cluster) for cluster, entry in entry_of.items() for word in entry.keywords]

    descriptions = [old for old in guidance.descriptions if old.cluster not in entry_of]
    descriptions += descriptions_of(run, entry_of)
    search = KeywordSearch.of(keywords)
    if not step.is_by_earlier_rules:
        model = without_keywords(model, set(guidance.keywords.words) - set(search.words))
    return _with_guidance(model, pins=pins, keywords=search, descriptions=tuple(descriptions))


def rows_of(run: Run, decisions: list[Decision]) -> Rows:
    """Returns the rows that these decisions name, which must still have the texts that were recorded."""
    ids = [decision.id for decision in decisions if decision.id is not None]
    row_of = run.rows_with(ids)
    for decision in decisions:
        row = None if decision.id is None else row_of.get(decision.id)
        if row is None or shown_text(row.stored) != decision.text:
            raise DomainclustError(
                f"{DECISIONS} is about the text {str(decision.text)[:50]!r}, which is not row {decision.id} of this "
                "run. Put back the run's own files."
            )
    return run.as_rows(ids)


def _with_guidance(model: Model, **fields: Any) -> Model:
    return replace(model, guidance=replace(model.guidance, **fields))


def _with_names(model: Model, decisions: list[Decision], author: str) -> Model:
    names = []
    for decision in decisions:
        level = model.chosen_level if decision.level is None else decision.level
        names.append(Name(level, decision.one_cluster, str(decision.name), author, decision.description))
    return replace(model, naming=model.naming.with_names(names))


def _pins_of(run: Run, answers: list[Decision], role: int) -> Pins:
    """Makes a pin for each topic of each answer."""
    entries = [(answer, cluster) for answer in answers for cluster in answer.all_clusters or [NO_TOPIC]]
    rows = rows_of(run, [answer for answer, _ in entries])
    assert rows.texts is not None
    return Pins.of(rows.texts, [cluster for _, cluster in entries], role, rows.reduced)
