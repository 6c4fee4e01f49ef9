"""Edits, texts that are set aside, and names from a language model become steps here."""

from collections.abc import Sequence
from functools import partial
from itertools import compress

import numpy as np

from domainclust.corpus.words import phrase_key
from domainclust.errors import DomainclustError
from domainclust.topics.description.naming import BY_MODEL, PROVISIONAL, name_key
from domainclust.topics.guidance.edits import DROPPED
from domainclust.topics.language_model.namer import Namer, examples_from
from domainclust.topics.model.correction.corrections import Corrections
from domainclust.topics.run.answer_files import shown_text
from domainclust.topics.run.decisions import Decision
from domainclust.topics.run.history import History
from domainclust.topics.run.model_answers import Attempt
from domainclust.topics.run.state import RunState


def after_edit(state: RunState, wanted: Corrections) -> RunState:
    """Checks the wanted corrections, and takes them as one step. Without any, the state stays as it is."""
    wanted = wanted.checked(state.model, state.names)
    decisions = [
        *(Decision("rename", cluster=number, name=name) for number, name in wanted.rename.items()),
        *(Decision("rename", level=node[0], cluster=node[1], name=name) for node, name in wanted.rename_at.items()),
        *_moves(state, wanted),
        *(Decision("promote", level=level, cluster=number) for level, number in wanted.promote),
        *(Decision("merge", clusters=tuple(group)) for group in wanted.merge),
        *(Decision("split", cluster=number, size=pieces) for number, pieces in wanted.split.items()),
        *(Decision("drop", cluster=number) for number in wanted.drop),
    ]
    new_clusters = len(wanted.new) + len(wanted.promote) + sum(pieces - 1 for pieces in wanted.split.values())
    return state.after(decisions, new_clusters) if decisions else state


def after_setting_aside(state: RunState, texts: Sequence[str], question: str | None = None) -> RunState:
    """Drops every row that has one of these texts, whatever its case or closing punctuation.

    With a ``question``, only the rows under that one go. A cluster that has no other rows goes with them.
    """
    run, keys = state.run, set(map(phrase_key, texts))
    if not texts:
        return state
    state.require_rows("Setting texts aside")
    if not run.has_text:
        raise DomainclustError("Setting texts aside needs text, and this run has only vectors. Drop a topic instead.")
    rows = list(run.stored_rows())
    is_aside = np.array([not keys.isdisjoint(map(phrase_key, (row.text, row.sentence))) for row in rows])
    if question:
        is_aside &= np.array([question.casefold() == str(row.question).casefold() for row in rows])
    aside = list(compress(rows, is_aside))
    if missing := keys - {phrase_key(text) for row in aside for text in (row.text, row.sentence)}:
        raise DomainclustError(
            f"No row has just the text {min(missing)[:80]!r}. Give one of the run's {run.settings.unit}, whole."
        )
    clusters = state.predictions.clusters
    if not (remaining := set(clusters[~is_aside].tolist()) - {DROPPED}):
        raise DomainclustError("That would set every row aside. Keep some.")
    emptied = set(clusters[is_aside].tolist()) - remaining - {DROPPED, *state.model.guidance.user_clusters}
    sentences = dict.fromkeys(row.sentence for row in aside)
    decisions = [Decision("aside", text=sentence, question=question) for sentence in sentences]
    return state.after(decisions + [Decision("drop", cluster=number) for number in sorted(emptied)])


def dropped_topics(state: RunState) -> dict[int, str]:
    """Returns the names of the topics that were dropped and can be restored, by their numbers."""
    history, name_of = History(state), dict[int, str]()
    for step in state.decisions.since_update:
        for drop in () if step.of_kind("aside") else step.of_kind("drop"):
            name_of[drop.one_cluster] = history.name_before(step, drop.one_cluster)
        for restore in step.of_kind("restore"):
            name_of.pop(restore.one_cluster, None)
    return name_of


def after_restoring(state: RunState, cluster: int) -> RunState:
    """Takes back the drop of a topic, whatever steps have come since."""
    if (name := dropped_topics(state).get(cluster)) is None:
        raise DomainclustError("That topic is not among the dropped ones.")
    if name_key(name) in map(name_key, state.names):
        raise DomainclustError(f"Another topic is called “{name}” now. Rename that one first.")
    return state.after([Decision("restore", cluster=cluster, name=name)])


def after_naming(state: RunState, namer: Namer | None) -> Attempt:
    """Has a language model name the clusters that the user has not named, as one step, if there is a namer."""
    if namer is None:
        return Attempt(state)
    run, clusters = state.run, state.tree
    if not state.has_rows:
        if not any(state.keywords):
            raise DomainclustError("This model has seen no words, so there is nothing to name it from. Add data.path.")
        clusters = [cluster for cluster in clusters if cluster.keywords or cluster.author != PROVISIONAL]
    examples = partial(examples_from, run.sample.texts, state.predictions.labels_by_level[run.sample.rows])
    renamed, failures = namer.renamed(clusters, examples)
    was_named = {cluster.as_name for cluster in clusters}
    decisions = [
        Decision(
            "name", level=cluster.level, cluster=cluster.number, name=cluster.name, description=cluster.description
        )
        for cluster in renamed
        if cluster.author == BY_MODEL and cluster.as_name not in was_named
    ]
    return Attempt(state.after(decisions) if decisions else state, failures)


def _moves(state: RunState, wanted: Corrections) -> list[Decision]:
    if not wanted.ids:
        return []
    state.require_rows("Moving rows")
    row_of = state.run.rows_with(wanted.ids)
    if unknown := [number for number in wanted.ids if number not in row_of]:
        raise DomainclustError(f"The corpus has no text with the id {unknown[0]}. Use the ids of assignments.jsonl.")
    targets = [(cluster, state.names[cluster], ids) for cluster, ids in wanted.move.items()]
    targets += [(cluster, *new) for cluster, new in enumerate(wanted.new.items(), state.first_free_number)]
    return [
        Decision("move", number, shown_text(row_of[number].stored), cluster=cluster, name=name, alone=wanted.alone)
        for cluster, name, ids in targets
        for number in ids
    ]
