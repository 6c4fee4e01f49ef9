"""These are the server's routes. They are private to the page, and may change in any release."""

import asyncio
import logging
import time
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import Future
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import Route

from domainclust.app import views
from domainclust.app.actions import ACTIONS, Fields, answer_in
from domainclust.app.assistant import Assistant
from domainclust.app.notices import Notices
from domainclust.app.replies import application_of, encoded, field, fields_in, file_reply, json_reply
from domainclust.app.takeaway import DOWNLOADS
from domainclust.app.workspace import Workspace
from domainclust.errors import first_line
from domainclust.storage.fingerprints import digest
from domainclust.storage.locks import serving
from domainclust.tasks.serve import require_local, serve_command
from domainclust.topics.findings.html import whole_page
from domainclust.topics.language_model.answerer import Answerer
from domainclust.topics.settings.remembering import settings_on
from domainclust.topics.settings.sections import require_question_count
from domainclust.topics.settings.settings import TopicSettings

logger = logging.getLogger(__name__)
_SCRIPTS = (
    *("files", "connection", "status", "picker", "dialogs", "adding", "codebook", "findings", "explore"),
    *("shape", "asking", "teach", "assistant", "confirm", "check", "history", "takeaway", "start"),
)
_LONGEST_WAIT, _PAUSE = 20, 0.02  # Seconds for which a request for the state is held, and between looks.


class Routes:
    """This answers the page's requests from a workspace.

    Args:
        workspace: The open run.
        notices: The warnings to show.
        answerer: The language model that the page may ask, if the user has named one.
    """

    def __init__(self, workspace: Workspace, notices: Notices, answerer: Answerer | None = None) -> None:
        self.workspace, self.notices, self.is_stopping = workspace, notices, False
        self.assistant = Assistant(answerer, workspace, self._submit) if answerer else None
        self._actions = ACTIONS | ({"ask-model": self._ask_model} if answerer else {})
        self._summary = views.summary(workspace)
        self._views: dict[str, tuple[int, bytes]] = {}  # By name, the latest of each with the workspace's version.

    def application(self, path: str) -> Starlette:
        """Builds the web application, with every route under a path that starts with the secret token."""
        routes = [
            Route(f"/{path}/", self.page),
            Route(f"/{path}/state", self.state),
            Route(f"/{path}/view/{{name}}", self.view),
            Route(f"/{path}/doubtful/{{topic:int}}", self.doubtful),
            Route(f"/{path}/save-answer", self.save_answer, methods=["POST"]),
            Route(f"/{path}/dismiss", self.dismiss, methods=["POST"]),
            Route(f"/{path}/stop-model", self.stop_model, methods=["POST"]),
            Route(f"/{path}/do/{{name}}", self.action, methods=["POST"]),
            Route(f"/{path}/file/{{name}}", self.file),
        ]
        return application_of(routes)

    async def page(self, request: Request) -> Response:
        """Sends the app's page."""
        run, folder = self.workspace.run, self.workspace.folder.resolve()
        values: dict[str, Any] = {
            "title": run.title,
            "folder": folder,
            "command": serve_command(folder),
            "has_text": run.has_text,
        }
        values["can_encode"] = run.encoder is not None and run.topic_vectors.size > 0
        text_columns = {reading.text_columns for reading in run.corpus.readings}
        values["has_start_page"] = request.url.path.count("/") > 2
        values["unread_sheets"] = [sheet for reading in run.corpus.readings for sheet in reading.unread_sheets]
        values["text_column"] = ", ".join(map(str, text_columns.pop())) if len(text_columns) == 1 else ""
        return HTMLResponse(whole_page(Path(__file__).parent / "page" / "app.html", _SCRIPTS, with_rows=True, **values))

    async def state(self, request: Request) -> Response:
        """Sends the summary and the status.

        The reply is held until they differ from what the page has, so that every tab follows at once.
        """
        deadline, known_tag = time.monotonic() + _LONGEST_WAIT, request.query_params.get("tag")
        while self._status(self._summary)["tag"] == known_tag and time.monotonic() < deadline and not self.is_stopping:
            await asyncio.sleep(_PAUSE)
        return json_reply(self._state())

    async def view(self, request: Request) -> Response:
        """Sends the data of one screen."""
        name = _known(request, [*views.VIEWS, *views.LASTING_VIEWS])
        content = await self._by_worker(partial(self._view, name))
        self.workspace.start_loading_encoder()  # Only now, or it would slow down the first screen.
        return Response(content, media_type="application/json")

    async def doubtful(self, request: Request) -> Response:
        """Sends some rows of a topic for the user to confirm."""
        return json_reply(await self._by_worker(partial(views.doubtful, self.workspace, request.path_params["topic"])))

    async def dismiss(self, request: Request) -> Response:
        """Closes a warning."""
        self.notices.dismiss(field(await fields_in(request), "text", str))
        return json_reply({"state": self._state()})

    async def save_answer(self, request: Request) -> Response:
        """Saves one answer and replies at once. The worker fits it afterwards."""
        fields = await fields_in(request)
        await run_in_threadpool(lambda: self.workspace.accept(answer_in(fields, self.workspace.state)))
        self.workspace.submit(self._summarise).add_done_callback(_report_failure)
        return json_reply({"state": self._state()})

    async def stop_model(self, request: Request) -> Response:
        """Stops the language model. Unlike an action, it does not wait for the worker."""
        if self.assistant:
            self.assistant.stop()
        return json_reply({"state": self._state()})

    async def action(self, request: Request) -> Response:
        """Has the worker do the named action, and sends its result with the new state."""
        action, fields = self._actions[_known(request, list(self._actions))], await fields_in(request)
        result = await self._by_worker(partial(action, self.workspace, fields))
        return json_reply({"state": self._state(), "result": result})

    async def file(self, request: Request) -> Response:
        """Writes one of the downloads, and sends it."""
        return file_reply(*await self._by_worker(partial(self.workspace.download, _known(request, DOWNLOADS))))

    def stop_waiting(self) -> None:
        """Ends the requests that wait for a new state."""
        self.is_stopping = True

    def close(self) -> None:
        """Stops the language model, and waits for its last answers."""
        if self.assistant:
            self.assistant.close()

    def _ask_model(self, workspace: Workspace, fields: Fields) -> None:
        assert self.assistant is not None
        require_question_count(count := field(fields, "count", int), "The number of rows")
        self.assistant.start(count)

    async def _by_worker(self, work: Callable[[], Any]) -> Any:
        # Shielded, so that a decision is still made if its page is closed while it waits.
        return await asyncio.shield(asyncio.wrap_future(self._submit(work)))

    def _submit(self, work: Callable[[], Any]) -> Future[Any]:
        """Hands work to the worker, which refreshes the summary before and after it."""

        def between_summaries() -> Any:
            self._summarise()  # Answers may have been fitted just before.
            try:
                return work()
            finally:
                self._summarise()

        return self.workspace.submit(between_summaries)

    def _summarise(self) -> None:
        if self._summary["version"] != self.workspace.version:
            self._summary = views.summary(self.workspace)

    def _view(self, name: str) -> bytes:
        """Returns a screen's data as JSON. It is worked out again only if the workspace has changed."""
        version = 0 if name in views.LASTING_VIEWS else self.workspace.version
        if name not in self._views or self._views[name][0] != version:
            self._views[name] = version, encoded((views.VIEWS | views.LASTING_VIEWS)[name](self.workspace))
        return self._views[name][1]

    def _status(self, summary: dict[str, Any]) -> dict[str, Any]:
        """Returns what changes between one summary and the next, with a tag that changes whenever either does."""
        workspace = self.workspace
        waiting = [answer.id for answer in workspace.saved.waiting]
        is_learning = bool(waiting) or summary["version"] != workspace.version
        status: dict[str, Any] = {
            "waiting": waiting,
            "isLearning": is_learning,
            "busy": workspace.busy,
            "notices": self.notices.texts,
        }
        status["assistant"] = self.assistant.status() if self.assistant else None
        return status | {"tag": digest(summary["version"], status)}

    def _state(self) -> dict[str, Any]:
        summary = self._summary  # Read once, since the worker may replace it.
        return summary | self._status(summary) | {"time": time.monotonic()}


@contextmanager
def opened_run(folder: Path, settings: TopicSettings, notices: Notices) -> Iterator[Routes]:
    """Opens a run for the app. Afterwards, the folder's files catch up with its decisions.

    Args:
        folder: The run's folder.
        settings: Only their encoder, engine, cache and language model count. The rest come from the folder.
        notices: The warnings that the page shows.
    """
    require_local(folder)
    with serving(folder):
        workspace = Workspace(folder, settings_on(folder, settings))
        with closing(workspace), closing(routes := Routes(workspace, notices, settings.answerer)):
            yield routes
        print(f"\nYour work is saved. To go on with it: {serve_command(folder)}", flush=True)
        if workspace.has_outdated_files:
            print("Bringing the folder's other files up to date. Ctrl+C skips that, and loses nothing.", flush=True)
            with suppress(KeyboardInterrupt):
                workspace.write_files()


def _known(request: Request, names: Collection[str]) -> str:
    if request.path_params["name"] not in names:
        raise HTTPException(404)
    return str(request.path_params["name"])


def _report_failure(fit: Any) -> None:
    if not fit.cancelled() and (error := fit.exception()):
        logger.warning("Your last answers are saved, but not yet learned. %s", first_line(error))
