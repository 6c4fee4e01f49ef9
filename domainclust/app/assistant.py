"""A language model answers questions in the background here, while the user goes on working."""

import logging
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import closing
from functools import partial
from typing import Any

from domainclust.app.workspace import Workspace
from domainclust.errors import DomainclustError, first_line
from domainclust.topics.language_model.answerer import Answerer
from domainclust.topics.run.model_answers import ModelAnswering

logger = logging.getLogger(__name__)
Submit = Callable[[Callable[[], Any]], Future[Any]]


class Assistant:
    """This runs a language model's rounds in a thread. Each is a step, and is on the disk before the next begins."""

    def __init__(self, answerer: Answerer, workspace: Workspace, submit: Submit) -> None:
        """Prepares the assistant. ``submit`` hands work to the workspace's worker."""
        self.answerer, self._workspace, self._submit = answerer, workspace, submit
        self._answering: ModelAnswering | None = None  # While one runs.
        self._thread: threading.Thread | None = None
        self._is_stopping, self._summary = False, ""

    def status(self) -> dict[str, Any]:
        """Returns the language model's address, name and last summary, and its progress while it answers."""
        status = {"url": self.answerer.url, "model": self.answerer.model, "summary": self._summary}
        if answering := self._answering:
            return status | {"asked": answering.asked_so_far, "of": answering.count, "isStopping": self._is_stopping}
        return status

    def start(self, count: int) -> None:
        """Starts asking ``count`` questions. Only the worker may call this."""
        if self._answering:
            raise DomainclustError("The language model is answering already. Wait for it, or stop it.")
        self._answering = answering = ModelAnswering(self.answerer, self._workspace.state, count)
        self._is_stopping, self._summary = False, ""
        print(answering.announcement(), flush=True)
        self._thread = threading.Thread(target=self._run, args=(answering,), daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """Asks no further question. The calls that are under way get a few seconds, and all answers are kept."""
        if answering := self._answering:
            self._is_stopping = True
            answering.stop("you pressed Stop")

    def close(self) -> None:
        """Stops, and waits until the last round is saved."""
        self.stop()
        if self._thread:
            self._thread.join()

    def _run(self, answering: ModelAnswering) -> None:
        workspace = self._workspace
        with closing(answering):
            try:
                while questions := self._submit(lambda: answering.next_round(workspace.state)).result():
                    change = partial(answering.after_replies, replies=answering.ask(questions))
                    self._submit(partial(workspace.decide, change)).result()
                self._summary = answering.summary()
            except Exception as error:  # Nobody else would see it in this thread.
                logger.warning("The language model's last answers could not be used. %s", first_line(error))
            finally:
                self._answering = None
