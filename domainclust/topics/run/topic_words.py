"""The words that the user gives a topic are compared with a run's rows here: its description, or just its name."""

import logging

import numpy as np

from domainclust.pipeline.vectors import TextShard
from domainclust.topics.description.naming import BY_USER
from domainclust.topics.guidance.affinity import affinities
from domainclust.topics.guidance.keyword_search import KeywordSearch
from domainclust.topics.guidance.pins import Texts
from domainclust.topics.model.guidance import Description
from domainclust.topics.model.model import Model
from domainclust.topics.run.codebook import CodebookEntry
from domainclust.topics.run.run import Run

logger = logging.getLogger(__name__)


def descriptions_of(run: Run, entry_of: dict[int, CodebookEntry]) -> list[Description]:
    """Says how the entries bear on the reference rows. ``entry_of`` has each under its cluster."""
    entries = list(entry_of.values())
    scores, seems_absent = affinities(run.reference.graph, *_comparable_vectors(run, entries), _matches(run, entries))
    return list(map(Description, entry_of, scores.T.copy(), seems_absent.tolist()))


def names_as_evidence(run: Run, model: Model) -> list[Description]:
    """Describes by its name each topic that only answers define. Answered rows show that none of them is absent."""
    names = (model.naming.of(model.chosen_level, number) for number in sorted(model.guidance.defined_by_answers))
    name_of = {name.cluster: name.text for name in names if name.author == BY_USER}
    affinity_of: dict[str, np.ndarray] = run.cache.setdefault("name_affinities", {})
    if unknown := {number: CodebookEntry(name) for number, name in name_of.items() if name not in affinity_of}:
        affinity_of |= {name_of[each.cluster]: each.affinity for each in descriptions_of(run, unknown)}
    return [Description(number, affinity_of[name], seems_absent=False) for number, name in name_of.items()]


def _comparable_vectors(run: Run, entries: list[CodebookEntry]) -> tuple[np.ndarray, list[np.ndarray]]:
    """Returns the reference rows' vectors, and those of each topic's texts."""
    rows = run.topic_vectors.astype(np.float32)
    if run.encoder is None or not rows.size:
        logger.warning("These vectors have no encoder, so a topic is found only by its name and keywords as words.")
        return np.zeros((len(rows), 1), np.float32), [np.zeros((1, 1))] * len(entries)
    texts = [entry.texts or [entry.name] for entry in entries]
    shard = TextShard(0, [text for of_entry in texts for text in of_entry], run.encoder, run.settings.compute.cache_dir)
    return rows, np.split(shard.parts()[-1].vectors, np.cumsum(list(map(len, texts)))[:-1])


def _matches(run: Run, entries: list[CodebookEntry]) -> np.ndarray:
    """Marks, as (reference rows, topics), the rows that hold a topic's name or keywords, or are its examples."""
    texts = run.reference.rows.texts
    assert texts is not None
    sentences = texts.sentences if run.has_text else [""] * len(texts)
    words = ((word, index) for index, entry in enumerate(entries) for word in (*entry.keywords, entry.spoken_name))
    matches = KeywordSearch.of(words).matches(sentences, len(entries))
    for index, entry in enumerate(entries):
        matches[:, index] |= np.isin(texts.hashes_of_texts, Texts.without_ids(entry.examples).hashes)
    return matches
