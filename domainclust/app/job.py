"""A task that the start page has asked for runs here, in a process of its own, so that it can be stopped at once."""

import logging
import multiprocessing
import signal
import sys
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from domainclust.app.replies import unexpected
from domainclust.app.uploads import remove_results
from domainclust.progress import watched_by
from domainclust.settings.config import Config
from domainclust.tasks.running import explain_failure, run_task
from domainclust.topics.settings.settings import TopicSettings

_SECONDS_TO_TIDY = 3  # A stopped task gets so long to remove its temporary files.
_DIED = "The work ended without a word, most likely for lack of memory. Try a smaller file."


class TaskProcess:
    """This runs one task into a new folder, and keeps how far it has come.

    Args:
        overrides: The settings by their dotted names, as one would type them.
        folder: Where its results go. If it fails or is stopped, only an upload stays there.
    """

    def __init__(self, overrides: Mapping[str, Any], folder: Path) -> None:
        self.folder, self.warnings, self._began = folder, list[str](), time.monotonic()
        self.outcome: str | None = None  # In the end "done", "failed" or "stopped".
        self.error, self._step, self._is_stopped = "", ("Reading", 0.0, None), False
        context = multiprocessing.get_context("spawn")  # A fork would copy the server's threads in mid-stride.
        receiver, sender = context.Pipe(duplex=False)
        self._process = context.Process(target=_work, args=({**overrides, "output_dir": str(folder)}, folder, sender))
        self._process.start()
        sender.close()
        self._listener = threading.Thread(target=self._listen, args=(receiver,), daemon=True)
        self._listener.start()

    def status(self) -> dict[str, Any]:
        """Returns how far it has come."""
        title, done, total = self._step
        share = done / total if total and done < total else None
        return {
            "outcome": self.outcome,
            "step": title,
            "share": share,
            "seconds": round(time.monotonic() - self._began),
        }

    def stop(self) -> None:
        """Stops it if it is still running, and waits until it has ended."""
        self._is_stopped = True
        self._process.terminate()
        self._listener.join(_SECONDS_TO_TIDY)
        self._process.kill()
        self._listener.join()

    def _listen(self, receiver: Connection) -> None:
        outcome, self.error = "failed", _DIED
        with receiver, suppress(EOFError, OSError):
            while True:
                kind, *values = receiver.recv()
                if kind == "step":
                    self._step = (values[0], values[1], values[2])
                elif kind == "warning":
                    self.warnings.append(values[0])
                else:
                    outcome, self.error = kind, values[0]
        self._process.join()
        if outcome != "done":
            remove_results(self.folder)
        self.outcome = "stopped" if self._is_stopped and outcome != "done" else outcome


class _Forwarder(logging.Handler):
    def __init__(self, send: Callable[..., None]) -> None:
        super().__init__(logging.WARNING)
        self._send = send

    def emit(self, record: logging.LogRecord) -> None:
        self._send("warning", record.getMessage())


def _work(overrides: dict[str, Any], folder: Path, sender: Connection) -> None:
    """Runs the task as the command would. This is the new process."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C reaches both processes, and the server then stops this one.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    lock = threading.Lock()

    def send(*message: Any) -> None:
        with lock:
            sender.send(message)

    logging.getLogger("domainclust").addHandler(_Forwarder(send))
    try:
        with watched_by(lambda *step: send("step", *step)):
            run_task(TopicSettings.parse(Config.of(None, overrides)), folder, shows_tables=False)
    except Exception as error:
        message = explain_failure(error)
        send("failed", message or unexpected(error))
        if message is None:
            raise
    else:
        send("done", "")
