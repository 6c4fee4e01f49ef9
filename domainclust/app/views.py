"""These functions give what each screen of the page shows, as plain values. The run works all of it out."""

from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from domainclust.app.workspace import Workspace
from domainclust.topics.description.naming import name_key
from domainclust.topics.findings.disclosure import LEAST_ROWS_TO_HIDE_IN
from domainclust.topics.findings.html import overview_html
from domainclust.topics.findings.shares import accuracy_record, share_records
from domainclust.topics.guidance.edits import DROPPED
from domainclust.topics.run.answer_files import shown_text
from domainclust.topics.run.breakdown import column_choices
from domainclust.topics.run.checks import rows_to_check, split_since_check, standing_checks
from domainclust.topics.run.decisions import MODEL_ANSWER, MODEL_SKIP, PLACING, Step
from domainclust.topics.run.editing import dropped_topics
from domainclust.topics.run.history import History
from domainclust.topics.run.model_answers import ModelAnswer, model_answers, model_answers_note
from domainclust.topics.run.proposal import Proposal
from domainclust.topics.run.queries import stock_rows
from domainclust.topics.run.reasons import earning_clauses
from domainclust.topics.run.teaching import likeliest_topics, present_topics, rows_to_ask, rows_to_place

_QUESTIONS_AHEAD = 20  # The page asks these while the answers before them are fitted.
_ROWS_TO_CONFIRM = 12
_SUGGESTIONS = 3
_PREVIEWED = 4  # Rows at each end of a topic.
_SOURCES_NAMED = 3
_MOST_WEAK_TOPICS = 6
_LAST_ANSWERS = 5
_MOST_DISAGREED = 50  # Limit, as is the next.
_MOST_STEPS = 2000
_MOST_MOVES = 8


def summary(workspace: Workspace) -> dict[str, Any]:
    """Returns what every screen needs: the topics with their shares, the decided rows, and the last step."""
    state, shares = workspace.state, workspace.findings.analysis.shares
    decisions, guidance = state.decisions, state.model.guidance
    return {
        "version": workspace.version,
        "topics": [record | {"isOwn": record["cluster"] in state.user_clusters} for record in share_records(shares)],
        "unit": shares.unit.removesuffix("s"),
        "isAllPlaced": len(decisions.ids_of(*PLACING, "check")) >= len(state.run.whole),
        "several": guidance.several,
        "dividingColumns": [name for name in workspace.findings.settings.columns[:2] if isinstance(name, str)],
        "keepsOthers": guidance.keeps_others,
        "isEstimate": bool(shares.estimated_from),
        "answered": sorted(decisions.ids_of("answer")),
        "moved": sorted(decisions.ids_of("move", "tick")),
        "skipped": sorted(decisions.ids_of("skip")),
        "checked": sorted(standing_checks(decisions).ids),
        "hasModelAnswers": len(guidance.model_answers) > 0,
        "steps": len(decisions.steps),
        "lastStep": _step_record(History(state), decisions.steps[-1]) if decisions.steps else None,
        "canUndo": bool(decisions.since_update),
        "canRedo": decisions.last_undo is not None,
    }


def _findings(workspace: Workspace) -> dict[str, Any]:
    """Returns the findings as HTML, with the columns that divide them."""
    chosen, breakdown = workspace.findings.settings.columns, workspace.run.breakdown
    if breakdown.groups is None:
        chosen = chosen._replace(group_column=None)
    if breakdown.timeline is None:
        chosen = chosen._replace(time_column=None)
    return {"html": overview_html(workspace.findings.overview), "columns": chosen._asdict()}


def _columns(workspace: Workspace) -> dict[str, Any]:
    """Lists the user's columns, and those among them that can give groups or trends."""
    columns, corpus = dict(workspace.explorer.columns), workspace.run.corpus
    if corpus.label_names and not any(reading.label_column for reading in corpus.readings):
        del columns["label"]  # Labels from the names of folders are no column of the file.
    groups, dates = column_choices(columns)
    return {"all": list(workspace.explorer.columns), "groups": groups, "dates": dates}


def _shape(workspace: Workspace) -> dict[str, Any]:
    """Returns each topic's description, keywords and quotation, the stock replies, and the dropped topics."""
    state = workspace.state
    about = {
        cluster.number: {
            "description": state.description_of(cluster),
            "keywords": cluster.keywords,
            "theme": state.model.theme_of.get(cluster.number),
            "quotation": next(iter(cluster.typical or ()), ""),
        }
        for cluster in state.clusters
    }
    given = {
        cluster: {"description": entry.description, "keywords": entry.keywords}
        for cluster, entry in state.described.items()
    }
    dropped = [{"cluster": cluster, "name": name} for cluster, name in dropped_topics(state).items()]
    return {"about": about, "given": given, "stockRows": stock_rows(state), "dropped": dropped}


def preview(workspace: Workspace, proposal: Proposal) -> dict[str, Any]:
    """Returns what a topic would take: how many rows from where, some at each end, and a page to sharpen it by."""
    before, step = proposal.before, proposal.after.decisions.steps[-1]
    joining, page = proposal.ranked_ids(joining=True), proposal.next_page()
    sources = Counter(before.predictions.clusters[proposal.joins].tolist()).most_common(_SOURCES_NAMED)
    if before.model.guidance.several:  # A row keeps the user's other topics, so it comes from none.
        sources = []
    rows_to_tick = zip(_rows(workspace, page), proposal.would_join(page), strict=True)
    return {
        "steps": len(before.decisions.steps),
        "cutOff": proposal.cut_off,
        "rows": int(proposal.joins.sum()),
        "leaving": sum(move.rows for move in step.moved if move.source == step.of_kind("description")[0].cluster),
        "ofSample": before.run.is_sample,
        "sources": [{"name": before.name_of(cluster), "rows": rows} for cluster, rows in sources],
        "emptied": [before.name_of(cluster) for cluster in step.gone or ()],
        "best": _rows(workspace, joining[:_PREVIEWED]),
        "last": _rows(workspace, joining[_PREVIEWED:][-_PREVIEWED:]),
        "next": _rows(workspace, proposal.ranked_ids(joining=False)[:_PREVIEWED]),
        "page": [row | {"joins": joins} for row, joins in rows_to_tick],
    }


def _teach(workspace: Workspace) -> dict[str, Any]:
    """Returns the next questions and the last answers, with how well the topics are learned."""
    state, scores = workspace.state, workspace.findings.scores
    rejections = rows_to_place(state)[:_QUESTIONS_AHEAD]
    ids = [rejection.id or 0 for rejection in rejections]
    to_place = [
        row | {"rejectedFrom": rejection.name}
        for row, rejection in zip(_questions(workspace, ids), rejections, strict=True)
    ]
    to_ask = state.run.ids[rows_to_ask(state, _QUESTIONS_AHEAD, passed_over=ids)].tolist()
    return {
        "questions": [*to_place, *_questions(workspace, to_ask)],
        "lastAnswers": _questions(workspace, state.decisions.latest_ids("answer")[:_LAST_ANSWERS]),
        "estimate": {name: scores.record()[name] for name in ("accuracy", "least", "most")} if scores else None,
        "measured": accuracy_record(workspace.findings.analysis.shares),
        "shareOutside": scores.share_outside if scores else None,
        "weakTopics": scores.weak_topics()[:_MOST_WEAK_TOPICS] if scores else [],
        "modelAnswers": _model_answers(workspace),
    }


def _model_answers(workspace: Workspace) -> dict[str, Any]:
    """Lists a language model's answers for review.

    A row that awaits its check is left out, since the language model's answer would sway it.
    """
    decisions = workspace.state.decisions
    drawn, answers = decisions.ids_of("draw"), model_answers(workspace.state)
    undecided = [answer for answer in answers if not answer.is_decided and answer.id not in drawn]

    def listed(chosen: list[ModelAnswer], most: int = _LAST_ANSWERS) -> list[dict[str, Any]]:
        rows = zip(_questions(workspace, [answer.id for answer in chosen[:most]]), chosen, strict=False)
        return [row | {"said": answer.said, "isCheck": answer.id in drawn} for row, answer in rows]

    return {
        "note": model_answers_note(answers),
        "disagreed": listed([answer for answer in answers if answer.is_decided and answer.differs], _MOST_DISAGREED),
        "outvoted": listed([answer for answer in undecided if answer.differs]),
        "latest": listed([answer for answer in undecided if not answer.differs]),
    }


def doubtful(workspace: Workspace, topic: int) -> dict[str, Any]:
    """Returns the rows of a topic that are most worth confirming, the surest of them first."""
    state = workspace.state
    rows = rows_to_ask(state, _ROWS_TO_CONFIRM, topic) if topic in state.model.numbers else np.zeros(0, int)
    surest_first = rows[np.argsort(-state.predictions.probabilities[rows], kind="stable")]
    return {"topic": topic, "rows": _questions(workspace, state.run.ids[surest_first].tolist())}


def _check(workspace: Workspace) -> dict[str, Any]:
    """Returns the rows to check, and the last checks.

    The model's guesses are never sent, since they would sway the checks. Only the user's own answers are.
    """
    state, shares = workspace.state, workspace.findings.analysis.shares
    to_check = [row_id for row_id, _ in rows_to_check(state)]
    if state.run.is_sample:  # Rows outside the sample need the encoder, and a pass over the corpus to find them.
        workspace.wait_for_encoder()
        state.run.rows_with(to_check)
    checked = state.decisions.latest_ids("check")
    ahead = to_check[:_QUESTIONS_AHEAD]
    last = [row_id for row_id in checked if row_id not in to_check][:_LAST_ANSWERS]
    answered = [row_id for row_id in (*ahead, *last) if row_id in checked]
    pieces_of = split_since_check(state.decisions)
    answers = zip(answered, present_topics(state, answered), strict=True)
    topics_of = {row_id: clusters for row_id, clusters in answers if pieces_of[row_id].isdisjoint(clusters)}
    rows = [row | {"topics": topics_of.get(row["id"])} for row in _rows(workspace, [*ahead, *last])]
    return {
        "questions": rows[: len(ahead)],
        "lastAnswers": rows[len(ahead) :],
        "left": len(to_check),
        "toReview": sum(row_id in checked for row_id in to_check),
        "accuracy": accuracy_record(shares),
    }


def _files(workspace: Workspace) -> dict[str, Any]:
    """Says which of the user's columns the files for sending on will hold, and which others they could."""
    settings, (timeline, groups, _) = workspace.findings.settings, workspace.run.breakdown
    chosen = set(map(name_key, settings.privacy.columns))
    return {
        "columns": [{"name": name, "isChosen": name_key(name) in chosen} for name in workspace.explorer.columns],
        "groupColumn": groups.column if groups else None,
        "timeColumn": str(settings.columns.time_column) if timeline else None,
        "redact": settings.privacy.redact,
        "leastRows": LEAST_ROWS_TO_HIDE_IN,
    }


def _history(workspace: Workspace) -> dict[str, Any]:
    """Lists the steps, the latest first. An undo is no entry of its own: it shows in the steps that it took back."""
    history, decisions = History(workspace.state), workspace.state.decisions
    undoable = {step.number for step in decisions.since_update}
    steps = [step for step in reversed(decisions.steps) if not step.of_kind("undo")]
    records = [
        _step_record(history, step) | {"isUndone": step.number in decisions.undone, "canUndo": step.number in undoable}
        for step in steps[:_MOST_STEPS]
    ]
    sample = len(workspace.run.corpus) if workspace.run.is_sample else None
    return {"steps": records, "earlier": len(steps) - len(records), "sample": sample}


def _step_record(history: History, step: Step) -> dict[str, Any]:
    def shown(cluster: int, name: str) -> str:
        return "Not counted" if cluster == DROPPED else name

    moves = [
        {"rows": move.rows, "from": shown(move.source, move.source_name), "to": shown(move.target, move.target_name)}
        for move in step.moved[:_MOST_MOVES]
    ]
    return {
        "number": step.number,
        "words": history.in_words(step),
        "moved": step.changed_rows,
        "countsTopics": step.retagged is not None,
        "isCheck": bool(step.of_kind("check")),
        "isAboutRows": bool(step.of_kind("answer", "check", "skip", MODEL_ANSWER, MODEL_SKIP)),
        "moves": moves,
        "emptied": [history.name_before(step, number) for number in step.gone or ()],
    }


def _questions(workspace: Workspace, ids: list[int]) -> list[dict[str, Any]]:
    """Returns rows with the topics that each has now, its likeliest ones, and how many rows have its text."""
    if not ids:
        return []
    state = workspace.state
    guesses = zip(
        present_topics(state, ids), likeliest_topics(state, ids, _SUGGESTIONS), earning_clauses(state, ids), strict=True
    )
    rows = zip(_rows(workspace, ids), guesses, strict=True)
    places = np.flatnonzero(np.isin(state.run.ids, ids))
    copies_of = dict(zip(state.run.ids[places].tolist(), state.run.copies[places].tolist(), strict=True))
    return [
        row | {"topics": present, "likely": likely, "clauses": clauses, "copies": copies_of.get(row["id"], 1)}
        for row, (present, likely, clauses) in rows
    ]


def _rows(workspace: Workspace, ids: list[int]) -> list[dict[str, Any]]:
    row_of, questions = workspace.run.rows_with(ids), workspace.run.breakdown.questions
    asked_in = questions.column if questions else None
    return [
        {"id": row_id, "text": shown_text(row_of[row_id].stored), "question": row_of[row_id].stored.question}
        | {"cells": {name: cell for name, cell in cells.items() if name != asked_in}}
        for row_id, cells in zip(ids, workspace.explorer.cells_of(ids), strict=True)
    ]


# These never change while the app runs.
LASTING_VIEWS: dict[str, Callable[[Workspace], Any]] = {
    "rows": lambda workspace: workspace.explorer.row_data(len(workspace.run.whole)),
    "columns": _columns,
}
VIEWS: dict[str, Callable[[Workspace], Any]] = {
    "findings": _findings,
    "explore": lambda workspace: workspace.explorer.topic_data(workspace.state),
    "shape": _shape,
    "teach": _teach,
    "check": _check,
    "history": _history,
    "files": _files,
}
