"""These are the start page's routes. Like a run's, they are private to the page."""

import threading
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, RedirectResponse, Response
from starlette.routing import Route
from starlette.types import Receive, Scope, Send

from domainclust.app.earlier_runs import EarlierRun, earlier_runs, key_of, shares_of_wave
from domainclust.app.job import TaskProcess
from domainclust.app.notices import Notices
from domainclust.app.preview import Preview
from domainclust.app.replies import NULL, application_of, field, fields_in, file_reply, json_reply
from domainclust.app.routes import Routes, opened_run
from domainclust.app.takeaway import packed
from domainclust.app.uploads import INPUT, MOST_MEGABYTES, TOO_LARGE, Upload, new_run_folder
from domainclust.app.wording import in_words_of_page
from domainclust.corpus.options import DataOptions
from domainclust.errors import DomainclustError
from domainclust.settings.as_text import saved_config
from domainclust.settings.composing import IMPLIED_BY_PATH
from domainclust.tasks.folder_contents import FolderContents
from domainclust.topics.findings.html import whole_page
from domainclust.topics.findings.workbook import WORKBOOK
from domainclust.topics.model.prediction.own_tables import EXPORT
from domainclust.topics.model_files import reading_in
from domainclust.topics.settings.settings import TopicSettings

_FILES_OF_WAVE = {"coded": EXPORT, "workbook": WORKBOOK}
_OTHER_FILE = "Save it again as .xlsx or as CSV, or choose another file."
_CLOSED = "This run was closed when another was opened. Reload the page to go on with it."


class StartPage:
    """This takes a file, runs its task, and has one run open at a time.

    Args:
        root: The folder under which runs are found and made.
        settings: Only their encoder, engine, cache and language model count.
        notices: The warnings that a run's page shows.
    """

    def __init__(self, root: Path, settings: TopicSettings, notices: Notices) -> None:
        self.root, self.settings, self.notices, self._token = root, settings, notices, ""
        self._uploads: dict[str, Upload] = {}  # By the keys of their folders, until a run has been made of them.
        self._job: TaskProcess | None = None
        self._open: tuple[str, Routes, Starlette] | None = None
        self._closing, self._lock = ExitStack(), threading.RLock()

    def application(self, token: str) -> Starlette:
        """Builds the web application, with every route under the secret token."""
        self._token = token
        actions = {"preview": self._preview, "start": self._start, "stop": self._stop, "discard": self._discard}
        actions |= {"open": self._open_run, "runs": self._runs, "job": self._job_status, "wave": self._wave}
        return application_of(
            [
                Route(f"/{token}/", self._page),
                Route(f"/{token}/upload", self._upload, methods=["POST"]),
                *(Route(f"/{token}/{name}", _in_thread(action), methods=["POST"]) for name, action in actions.items()),
                Route(f"/{token}/wave/{{key}}/{{name}}", self._file_of_wave),
                Route(f"/{token}/run/{{key}}/{{rest:path}}", _Passing(self._pass_to_run)),
            ]
        )

    def stop_waiting(self) -> None:
        """Ends the requests that wait for news."""
        if self._open:
            self._open[1].stop_waiting()

    def close(self) -> None:
        """Stops any task, removes the uploads of which no run was made, and closes the open run."""
        self._stop({})
        for upload in self._unused_uploads().values():
            upload.remove()
        self._closing.close()

    def _page(self, request: Request) -> Response:
        template = Path(__file__).parent / "page" / "start_page.html"
        values = {"root": self.root, "most_megabytes": MOST_MEGABYTES, "too_large": TOO_LARGE}
        return HTMLResponse(whole_page(template, ["files", "columns", "start_page"], ["dom"], **values))

    def _runs(self, fields: Mapping[str, Any]) -> dict[str, Any]:
        return {"runs": [run.view() for run in earlier_runs(self.root).values()], "isWorking": self._is_working}

    @property
    def _is_working(self) -> bool:
        return self._job is not None and self._job.outcome is None

    async def _upload(self, request: Request) -> Response:
        size = request.headers.get("content-length", "")
        if size.isdecimal() and int(size) > MOST_MEGABYTES * 2**20:
            raise HTTPException(413, TOO_LARGE)
        try:
            upload = await Upload.received(self.root, request.query_params.get("name", ""), request.stream())
        except ClientDisconnect as error:
            raise HTTPException(400, "The file did not arrive whole. Try again.") from error
        self._uploads[key_of(upload.folder)] = upload
        return json_reply({"upload": key_of(upload.folder), "name": upload.file.name})

    def _discard(self, fields: Mapping[str, Any]) -> None:
        with self._lock:
            if upload := self._unused_uploads().get(key := field(fields, "upload", str)):
                del self._uploads[key]
                upload.remove()

    def _unused_uploads(self) -> dict[str, Upload]:
        """Returns the uploads of which no run has been made, or is being made. Only those may be fitted or removed."""
        with self._lock:
            if (job := self._job) is None:
                return dict(self._uploads)
            if (outcome := job.outcome) == "done":
                self._uploads.pop(key_of(job.folder), None)
            return {key: each for key, each in self._uploads.items() if outcome or each.folder != job.folder}

    def _preview(self, fields: Mapping[str, Any]) -> dict[str, Any]:
        earlier = {}
        if (key := field(fields, "sortBy", str, NULL)) is not None:
            folder = self._earlier(key).folder
            earlier = saved_config(folder).get("data", {}) | reading_in(folder).as_settings()
        return self._read(fields)[1].view(earlier)

    def _read(self, fields: Mapping[str, Any]) -> tuple[Upload, Preview]:
        if (upload := self._unused_uploads().get(field(fields, "upload", str))) is None:
            raise DomainclustError("That file is no longer here. Choose it again.")
        sheet, header = field(fields, "sheet", str, NULL), field(fields, "header", bool, NULL) is not False
        options = DataOptions(path=str(upload.file), sheet=sheet, header=header, labels=False)
        try:
            return upload, Preview.of(options, self.settings.compute.cache_dir)
        except DomainclustError as error:
            raise DomainclustError(in_words_of_page(str(error), upload.file.parent, _OTHER_FILE)) from error

    def _start(self, fields: Mapping[str, Any]) -> None:
        """Starts the fit of an upload or of the sample, or has an upload sorted by an earlier run's topics."""
        overrides = IMPLIED_BY_PATH | self.settings.typed_in("encoder", "cache_dir")
        upload = None
        if field(fields, "upload", str, NULL) is not None:
            upload, preview = self._read(fields)
            overrides |= preview.settings(field(fields, "roles", list), field(fields, "areJoined", bool))
            overrides["trends.day_first"] = field(fields, "dayFirst", bool, NULL)
            overrides["guide.several"] = field(fields, "several", bool)
        if (key := field(fields, "sortBy", str, NULL)) is not None:
            of_file = {name: value for name, value in overrides.items() if name.startswith(("data.", "trends."))}
            overrides = of_file | self.settings.typed_in("cache_dir")
            overrides |= {"task": "predict", "run": str(self._earlier(key).folder), "export": True}
        with self._lock:
            if self._is_working:
                raise DomainclustError("Another file is still being worked on. Wait for it, or stop it.")
            unused = self._unused_uploads()
            if upload and upload not in unused.values():
                raise DomainclustError("That file has its topics already. Open it among the earlier runs.")
            self._job = TaskProcess(overrides, upload.folder if upload else new_run_folder(self.root))

    def _job_status(self, fields: Mapping[str, Any]) -> dict[str, Any]:
        if (job := self._job) is None:
            raise DomainclustError("Nothing is being worked on.")
        status = job.status() | {"key": key_of(job.folder)}
        return status | {"error": self._in_words(job.error, job, "Check the columns' roles, or the file.")}

    def _stop(self, fields: Mapping[str, Any]) -> None:
        if self._job:
            self._job.stop()

    def _in_words(self, message: str, job: TaskProcess, remedy: str = "") -> str:
        return in_words_of_page(message, job.folder / INPUT, remedy) if message else ""

    def _warnings_for(self, key: str) -> list[str]:
        """Returns what the last task has warned of, if it made this folder from a file of the user's."""
        job = self._job
        if job is None or key_of(job.folder) != key or not (job.folder / INPUT).is_dir():
            return []
        return [self._in_words(warning, job) for warning in job.warnings]

    def _earlier(self, key: str) -> EarlierRun:
        if (run := earlier_runs(self.root).get(key)) is None:
            raise DomainclustError("That run is no longer in its folder.")
        return run

    def _wave(self, fields: Mapping[str, Any]) -> dict[str, Any]:
        wave = self._earlier(key := field(fields, "key", str))
        if wave.sorted_by is None:
            raise HTTPException(404)
        before = earlier_runs(self.root).get(key_of(wave.sorted_by))
        written = FolderContents(wave.folder).written
        files = [name for name, start in _FILES_OF_WAVE.items() if any(each.startswith(start) for each in written)]
        titles = {"title": wave.title, "earlierTitle": before.title if before else "The earlier run"}
        return titles | {"topics": shares_of_wave(wave.folder), "files": files, "warnings": self._warnings_for(key)}

    def _file_of_wave(self, request: Request) -> Response:
        folder, name = self._earlier(request.path_params["key"]).folder, request.path_params["name"]
        start = _FILES_OF_WAVE.get(name)
        files = [folder / each for each in FolderContents(folder).written if start and each.startswith(start)]
        if not files:
            raise HTTPException(404, "That file is no longer in the wave's folder.")
        return file_reply(*packed(folder, files, name))

    def _open_run(self, fields: Mapping[str, Any]) -> None:
        key = field(fields, "key", str)
        with self._lock:
            if self._open and self._open[0] == key:
                return
            folder = self._earlier(key).folder
            self.stop_waiting()
            self._open = None
            self._closing.close()
            self.notices.texts = self._warnings_for(key)
            routes = self._closing.enter_context(opened_run(folder, self.settings, self.notices))
            self._open = key, routes, routes.application(f"{self._token}/run/{key}")

    async def _pass_to_run(self, scope: Scope, receive: Receive, send: Send) -> None:
        key, rest = scope["path_params"]["key"], scope["path_params"]["rest"]
        if (opened := self._open) and opened[0] == key:
            await opened[2](scope, receive, send)
        elif rest:
            raise HTTPException(410, _CLOSED)
        else:  # The start page opens it, and can say so meanwhile.
            await RedirectResponse(f"../../#open-{key if key.isalnum() else ''}")(scope, receive, send)


class _Passing:
    """This makes a method an ASGI application. Starlette would call a bare one with a request."""

    def __init__(self, method: Callable[[Scope, Receive, Send], Any]) -> None:
        self._method = method

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await self._method(scope, receive, send)


def _in_thread(action: Callable[[Mapping[str, Any]], Any]) -> Callable[[Request], Any]:
    async def endpoint(request: Request) -> Response:
        return json_reply(await run_in_threadpool(action, await fields_in(request)) or {})

    return endpoint
