"""These are the actions that the page can ask for. Each reads a request's fields, and hands them to the run."""

import base64
import logging
import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from functools import partial
from typing import Any

from domainclust.app import views
from domainclust.app.replies import NULL, BadRequestError, field
from domainclust.app.uploads import safe_name
from domainclust.app.wording import in_words_of_page
from domainclust.app.workspace import Workspace
from domainclust.errors import DomainclustError
from domainclust.storage.private_folder import PrivateFolder
from domainclust.topics.model.correction.corrections import Corrections
from domainclust.topics.run.checks import after_drawing
from domainclust.topics.run.codebook import name_of, read_codebook
from domainclust.topics.run.decisions import Decision
from domainclust.topics.run.editing import after_edit, after_restoring, after_setting_aside
from domainclust.topics.run.guide_input import GuideInput, after_guide_input
from domainclust.topics.run.model_answers import without_model_answers, without_own_last_step
from domainclust.topics.run.proposal import Proposal
from domainclust.topics.run.queries import meaning_scores, similarities
from domainclust.topics.run.reasons import earning_clauses
from domainclust.topics.run.state import RunState
from domainclust.topics.run.teaching import (
    TopicNumbers,
    after_allowing_several,
    after_answers,
    allowing_others,
    answer_for,
    rejection_for,
)
from domainclust.topics.settings.sections import BreakdownColumns, PrivacySettings, require_question_count

logger = logging.getLogger(__name__)
Fields = Mapping[str, Any]
_WIDEST_CUT_OFF = 100  # Far beyond any score.


def answer_in(fields: Any, state: RunState, numbers: TopicNumbers | None = None) -> Decision:
    """Reads the answer for one row from a request.

    Args:
        fields: A JSON object with the row's ``id``, its ``topics`` and ``isCheck``. Null topics skip the question.
        state: The run as it is now.
        numbers: If it is given, a topic may be a name as well as a number, and a new name gets its number from this.
    """

    def number_of(topic: Any) -> int:
        if numbers is None or not isinstance(topic, str):
            return int(field({"topic": topic}, "topic", int))
        if not name_of(topic):
            raise DomainclustError("A new topic needs a name.")
        return numbers.of_name(name_of(topic))

    picked = field(fields, "topics", list, NULL)
    clusters = None if picked is None else list(map(number_of, picked))
    return answer_for(state, _row_id(fields), clusters, bool(field(fields, "isCheck", bool, NULL)), numbers)


def _row_id(fields: Any) -> int:
    row_id: int = field(fields, "id", int)
    if not 0 <= row_id < 2**63:
        raise BadRequestError(f"The run has no row with the id {row_id}.")
    return row_id


def _fit_answers(workspace: Workspace, fields: Fields) -> None:
    """Fits a batch of answers and rejections. Unlike the route save-answer, it waits, and so can make new topics."""
    numbers = TopicNumbers(workspace.state)
    answers = [answer_in(answer, workspace.state, numbers) for answer in field(fields, "answers", list)]
    for rejected in field(fields, "rejected", list, NULL) or ():
        cluster = numbers.current(field(rejected, "topic", int))
        answers.append(rejection_for(workspace.state, _row_id(rejected), cluster, numbers.name_of(cluster)))
    workspace.decide(lambda state: after_answers(state, answers, numbers.new_names))


def _edit(workspace: Workspace, fields: Fields) -> None:
    wanted = Corrections.of(field(fields, "edit", dict))
    for row_id in wanted.ids:
        _row_id({"id": row_id})
    _require_as_seen(workspace.state, wanted, field(fields, "seen", int, NULL))
    workspace.decide(lambda state: after_edit(state, wanted))


def _require_as_seen(state: RunState, wanted: Corrections, seen: int | None) -> None:
    """Refuses an edit if its topics have been reshaped since its dialog opened, when ``seen`` steps had been taken."""
    named = {*wanted.drop, *wanted.split, *wanted.rename, *(number for group in wanted.merge for number in group)}
    for step in () if seen is None else state.decisions.steps[seen:]:
        reshaped = {number for each in step.of_kind("merge", "split", "move") for number in each.all_clusters}
        if step.of_kind("undo"):
            reshaped = {number for move in step.moved for number in (move.source, move.target)}
        if named & reshaped:
            raise DomainclustError("That topic has just been changed, perhaps in another tab. Look at it again.")


def _proposal(workspace: Workspace, fields: Fields) -> Proposal:
    """Reads a topic's name, description and keywords, with any cut-off and ticks, and works out its step."""
    about = {name: field(fields, name, str) for name in ("description", "keywords")}
    about["theme"] = field(fields, "theme", str, NULL)
    name, cluster = field(fields, "name", str), field(fields, "cluster", int, NULL)
    if cluster is not None:  # Another tab may have renamed it.
        if cluster not in workspace.state.model.numbers:
            raise DomainclustError("That topic is no longer there.")
        name = workspace.state.names[cluster]
    if not name_of(name):
        raise DomainclustError("A new topic needs a name.")
    (entry,) = read_codebook({name: about})
    if earlier := workspace.state.described.get(cluster):
        entry = replace(entry, examples=earlier.examples)  # The page does not show those.
    cut_off = field(fields, "cutOff", int, float, NULL)
    if cut_off is not None and not abs(cut_off) < _WIDEST_CUT_OFF:
        raise BadRequestError("The cut-off is out of range. Reload the page.")
    ticks = {_row_id(tick): field(tick, "isAbout", bool) for tick in field(fields, "ticks", list, NULL) or ()}
    workspace.wait_for_encoder()
    return Proposal.of(workspace.state, entry, cut_off, ticks)


def _preview(workspace: Workspace, fields: Fields) -> dict[str, Any]:
    return views.preview(workspace, _proposal(workspace, fields))


def _describe(workspace: Workspace, fields: Fields) -> None:
    if field(fields, "seen", int, NULL) not in (None, len(workspace.state.decisions.steps)):
        raise DomainclustError("The topics have just changed, perhaps in another tab. Confirm again to see the rows.")
    workspace.decide(lambda _: _proposal(workspace, fields).after)


def _add_codebook(workspace: Workspace, fields: Fields) -> dict[str, Any]:
    """Reads a codebook that was pasted, or sent as a file's bytes. Until it is ``confirmed``, it is only shown."""
    try:
        content = base64.b64decode(field(fields, "content", str), validate=True)
    except ValueError as error:
        raise BadRequestError("The codebook did not arrive whole. Try again.") from error
    folder = PrivateFolder()
    try:
        file = folder.path / safe_name(field(fields, "name", str))
        file.write_bytes(content)
        entries = read_codebook(file)
    except DomainclustError as error:
        raise DomainclustError(in_words_of_page(str(error), folder.path)) from error
    finally:
        folder.remove()
    if field(fields, "confirmed", bool):
        workspace.wait_for_encoder()
        workspace.decide(lambda state: after_guide_input(state, GuideInput(entries)))
    return {"topics": list(map(asdict, entries))}


def _restore(workspace: Workspace, fields: Fields) -> None:
    cluster = field(fields, "cluster", int)
    workspace.decide(lambda state: after_restoring(state, cluster))


def _explain(workspace: Workspace, fields: Fields) -> dict[int, str]:
    """Returns the clause that earned a row each of its topics."""
    ids = list(workspace.run.rows_with([_row_id(fields)]))
    return earning_clauses(workspace.state, ids)[0] if ids else {}


def _set_aside(workspace: Workspace, fields: Fields) -> None:
    """Sets aside a row's text, under its own question. The page gives an id, as it may hold only part of the text."""
    for row, _ in workspace.run.rows_with([_row_id(fields)]).values():
        workspace.decide(partial(after_setting_aside, texts=[row.text], question=row.question))


def _allow_several(workspace: Workspace, fields: Fields) -> None:
    workspace.decide(after_allowing_several)


def _allow_others(workspace: Workspace, fields: Fields) -> None:
    allowed = field(fields, "allowed", bool)
    topics_before = set(workspace.state.model.numbers)
    workspace.decide(lambda state: after_answers(state, allowing_others(state, allowed)))
    if allowed and set(workspace.state.model.numbers) == topics_before:
        logger.warning("No found topic has returned: there was none, or they went before this run began.")


def _draw(workspace: Workspace, fields: Fields) -> None:
    require_question_count(count := field(fields, "count", int), "count")
    workspace.decide(lambda state: after_drawing(state, count))


def _undo(workspace: Workspace, fields: Fields) -> None:
    """Goes back to before the step ``through``, or by one step if that is null."""
    if field(fields, "onlyOwn", bool, NULL):  # A language model is answering, so the page cannot know the last step.
        workspace.decide(without_own_last_step)
        return
    through, numbers = field(fields, "through", int, NULL), _steps_seen(workspace, fields)
    if through is not None and through not in numbers:
        raise DomainclustError("That step is undone already.")
    count = 1 if through is None else len(numbers) - numbers.index(through)
    workspace.decide(lambda state: state.undone(count))


def _redo(workspace: Workspace, fields: Fields) -> None:
    _steps_seen(workspace, fields)
    workspace.decide(lambda state: state.redone())


def _take_back(workspace: Workspace, fields: Fields) -> None:
    workspace.decide(without_model_answers)


def _steps_seen(workspace: Workspace, fields: Fields) -> list[int]:
    """Returns the numbers of the steps that stand, and refuses a page that has not seen the latest.

    The field ``seen`` is how many steps the page knew, or null if its own answers were still waiting.
    """
    decisions = workspace.state.decisions
    if field(fields, "seen", int, NULL) not in (None, len(decisions.steps)):
        raise DomainclustError("Another tab has just taken a step. Look at the last step again.")
    return [step.number for step in decisions.since_update]


def _choose_columns(workspace: Workspace, fields: Fields) -> None:
    groups, dates = (field(fields, name, str, int, NULL) for name in ("group_column", "time_column"))
    period, day_first = field(fields, "period", str), field(fields, "day_first", bool, NULL)
    if dates is None:
        period, day_first = "auto", None
    workspace.choose_columns(BreakdownColumns(groups, dates, period, day_first))


def _choose_privacy(workspace: Workspace, fields: Fields) -> None:
    columns = tuple(field({"column": name}, "column", str) for name in field(fields, "columns", list))
    workspace.choose_privacy(PrivacySettings(columns, field(fields, "redact", bool)))


def _compare(workspace: Workspace, fields: Fields) -> list[float | None]:
    """Returns the similarity of each of the page's rows to one row, or to some words. None stands for no hit."""
    run = workspace.run
    if "id" in fields:
        if not (rows := list(run.rows_with([_row_id(fields)]).values())):
            raise BadRequestError("The run has no such row.")
        scores = similarities(run, rows[0].reduced)
    elif run.encoder is None or not run.topic_vectors.size:
        raise DomainclustError("This run was made from your own vectors, so it cannot encode a search.")
    elif not (words := field(fields, "words", str).strip()):
        raise BadRequestError("Type some words to search for.")
    else:
        workspace.wait_for_encoder()
        scores = meaning_scores(run, run.encoder, words)
    return [None if math.isnan(score) else round(score, 4) for score in scores[workspace.explorer.rows].tolist()]


ACTIONS: dict[str, Callable[[Workspace, Fields], Any]] = {
    "fit-answers": _fit_answers,
    "edit": _edit,
    "preview": _preview,
    "describe": _describe,
    "add-codebook": _add_codebook,
    "restore": _restore,
    "explain": _explain,
    "set-aside": _set_aside,
    "allow-several": _allow_several,
    "allow-others": _allow_others,
    "draw": _draw,
    "undo": _undo,
    "redo": _redo,
    "take-back": _take_back,
    "choose-columns": _choose_columns,
    "choose-privacy": _choose_privacy,
    "compare": _compare,
}
