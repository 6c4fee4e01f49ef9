"""With several topics a row, the clause that earned a row each of its topics is found here."""

from collections.abc import Sequence

import numpy as np

from domainclust.topics.guidance.clauses import clauses_of
from domainclust.topics.guidance.edits import DROPPED
from domainclust.topics.guidance.tagger import Tagger
from domainclust.topics.model.model import Model
from domainclust.topics.run.state import RunState


def earning_clauses(state: RunState, ids: Sequence[int]) -> list[dict[int, str]]:
    """Returns for each of these rows the clause that speaks most for each of its topics, by the topic's number.

    A row that has only one clause gets none, and nor does a topic that was not learned from answers.
    """
    reasons: list[dict[int, str]] = [{} for _ in ids]
    tagger, columns_of = _latest_tagger(state.model)
    if tagger is None or tagger.clause_terms is None or not ids:
        return reasons
    rows = state.run.as_rows(ids)
    clauses, membership = rows.clauses_of(np.arange(len(ids))), rows.assigned_by(state.model).membership
    assert clauses is not None and rows.texts is not None
    by_row = np.split(tagger.clause_scores(clauses, rows.texts.question_codes), clauses.starts[1:])
    for reason, text, scores, has_topic in zip(reasons, rows.texts.sentences, by_row, membership, strict=True):
        pieces = clauses_of(text)
        for topic in np.flatnonzero(has_topic).tolist() if len(scores) > 1 else ():
            if topic in columns_of:
                reason[topic] = pieces[scores[:, columns_of[topic]].max(axis=1).argmax()]
    return reasons


def _latest_tagger(model: Model) -> tuple[Tagger | None, dict[int, list[int]]]:
    """Returns the last fit's tagger, and its columns for each of today's clusters. A merged one has several."""
    tagger, columns_of = None, dict[int, list[int]]()
    for edit in model.edits:
        earlier, columns_of = columns_of, {}
        for cluster, columns in earlier.items():
            for successor in set(edit.successors(cluster)) - {DROPPED}:
                columns_of.setdefault(successor, []).extend(columns)
        if edit.transfer and (tagging := edit.transfer.tagging):
            tagger = tagging.tagger
            columns_of = {cluster: [column] for column, cluster in enumerate(tagging.clusters.tolist())}
    return tagger, columns_of
