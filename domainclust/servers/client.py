"""Sends requests, and tells what their failures mean.

Threads share one client, so that they back off and give up together.
"""

import json
import math
import os
import re
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any
from urllib.parse import parse_qsl, urlsplit

from domainclust.errors import first_line
from domainclust.servers.address import is_openai, key_variable_for

CALLS_AT_ONCE = 4
_TIMEOUT, _CONNECT_TIMEOUT = 600, 10  # Seconds, as are the waits. A small server is slow: it takes calls in turn.
_GRACE = 5  # After a stop, calls that are under way have this long to end.
_PAUSE = 0.1  # A waiting call looks this often for a stop.
_WAITS = (1, 3, 9)
_FURTHER_WAITS_FOR_LIMIT = (20, 40)  # Together they outlast a limit by the minute.
_LONGEST_WAIT = 60
_SHORTEST_KEY = 8
_FAILURES_TO_STOP = 3  # Calls in a row for which the server stayed busy or broken.
_TOO_LARGE = re.compile(
    r"context[ _](length|size|window)|too[ _](long|large)|too many (tokens|inputs)|max(imum)?.*(length|tokens per|size)"
    r"|batch[ _]size|one batch|less than \d+ tokens",
    re.IGNORECASE,
)
_OVER_LIMIT = re.compile(r"request (is )?too large", re.IGNORECASE)  # It alone is over the limit by the minute.
_ABOUT_KEY = re.compile(r"key|token|auth|credential", re.IGNORECASE)
_FILTERED = re.compile(r"content[_ ](filter|policy|management)|moderation|safety", re.IGNORECASE)
_SPENT = re.compile(r"insufficient_quota|credit|billing_|balance\b|per[ _]?day", re.IGNORECASE)
_BY_THE_MINUTE = re.compile(r"per[ _]?min", re.IGNORECASE)
_ABOUT_ROLES = re.compile(r"system.{0,20}(role|message)|role.{0,30}system|developer instruction|must alternate", re.I)
_ASKED_WAIT = re.compile(r"(?:retry|try again)(?:Delay\W+| in | after )(\d+(?:\.\d+)?) ?s", re.IGNORECASE)


class NoAnswerError(Exception):
    """Reports a call that gave no answer. Its message is the cause, for the user."""


class StoppedError(NoAnswerError):
    """Reports a call that was not made, since the client had been stopped."""


class TooLargeError(NoAnswerError):
    """Reports a request that was too large. A smaller one may do."""


class NoSystemRoleError(NoAnswerError):
    """Reports that the model takes no system message."""


class RejectedError(NoAnswerError):
    """Reports a request that the server rejected, perhaps for one of its parameters."""

    def __init__(self, cause: str, body: str) -> None:
        super().__init__(cause)
        self.body = body


@dataclass
class _TryAgainError(Exception):
    """Reports a failure that may pass, such as a busy server's."""

    cause: str
    seconds: float = 0  # The wait that the server asks for.
    is_rate_limit: bool = False


class Client:
    """Posts requests to one server, tries again while it is busy, and stops all calls once none can succeed.

    Args:
        url: The server's address, which usually ends in /v1.
        settings_to_check: The settings that an error names if the server does not know the address or the model.
    """

    def __init__(self, url: str, settings_to_check: str) -> None:
        import openai

        self._settings_to_check = settings_to_check
        self._key_variable = key_variable_for(url)
        self._key = os.environ.get(self._key_variable, "").strip()
        address = urlsplit(url)
        query = dict(parse_qsl(address.query))
        # Text goes only where the user has said. So no redirect is followed, and a local server needs no proxy.
        is_local = address.hostname in ("localhost", "127.0.0.1", "::1")
        headers: dict[str, Any] = {} if is_openai(url) else dict.fromkeys(_headers_for_openai(), openai.Omit())
        headers["Authorization"] = f"Bearer {self._key or 'none'}"
        if query and self._key:
            headers["api-key"] = self._key  # Azure needs this header.
        self._api = openai.OpenAI(
            base_url=address._replace(query="").geturl().rstrip("/"),
            api_key=self._key or "none",
            default_query=query,
            default_headers=headers,
            max_retries=0,
            timeout=openai.Timeout(_TIMEOUT, connect=_CONNECT_TIMEOUT),
            http_client=openai.DefaultHttpxClient(follow_redirects=False, trust_env=not is_local),
        )
        self._resume_at, self._failures, self._successes = 0.0, 0, 0
        self._stopped, self.cause_of_stop = threading.Event(), ""
        self._give_up_at = math.inf

    def stop(self, cause: str) -> None:
        """Lets no further call start. The first cause that is given is the one that the user is told."""
        self.cause_of_stop = self.cause_of_stop or cause
        self._give_up_at = min(self._give_up_at, time.monotonic() + _GRACE)
        self._stopped.set()

    @contextmanager
    def pool(self) -> Iterator[ThreadPoolExecutor]:
        """Gives a pool of threads for making calls at once.

        After Ctrl+C no call starts. Those under way get a few seconds more, since they are paid for.
        """
        with ThreadPoolExecutor(CALLS_AT_ONCE) as pool:
            try:
                yield pool
            except BaseException:
                self.stop("the run was stopped")
                raise

    def close(self) -> None:
        """Stops all further calls, and closes the connections."""
        self.stop("the run was stopped")
        self._api.close()

    def post(self, path: str, request: dict[str, Any]) -> Any:
        """Posts a request, and returns the reply as parsed JSON, or None if it is not JSON.

        A busy server is tried again.

        Args:
            path: What follows the server's address, such as ``/embeddings``.
            request: The body, which is sent as JSON.
        """
        tries, successes = 0, self._successes
        while not self._stopped.wait(max(0, self._resume_at - time.monotonic())):
            try:
                reply = self._post_once(path, request)
            except _TryAgainError as failure:
                if failure.is_rate_limit and self._successes > successes:  # Others got in, so this call may too.
                    tries, successes = 0, self._successes
                self._back_off(failure, tries)
                tries += 1
            else:
                self._failures, self._successes = 0, self._successes + 1
                return reply
        raise StoppedError(self.cause_of_stop)

    def without_key(self, text: str) -> str:
        """Masks the API key, which a server may repeat.

        A short key is left alone, since a placeholder for a local server is no secret, and may be a word.
        """
        return text.replace(self._key, "***") if len(self._key) >= _SHORTEST_KEY else text

    def _back_off(self, failure: _TryAgainError, tries: int) -> None:
        """Makes all threads wait before their next try, or gives this call up if it has had all its tries."""
        waits = (*_WAITS, *_FURTHER_WAITS_FOR_LIMIT) if failure.is_rate_limit else _WAITS
        if tries >= len(waits):
            self._failures += 1
            if self._failures >= _FAILURES_TO_STOP:
                self.stop(failure.cause)
            raise NoAnswerError(failure.cause) from None
        seconds = min(max(waits[tries], failure.seconds), _LONGEST_WAIT)
        self._resume_at = max(self._resume_at, time.monotonic() + seconds)

    def _post_once(self, path: str, request: dict[str, Any]) -> Any:
        import openai

        try:
            text = self._until_given_up(partial(self._api.post, path, body=request, cast_to=str))
        except openai.APIStatusError as error:
            asked = error.response.headers.get("retry-after", "")
            raise self._failure_for(error.status_code, error.body or error.message, asked) from None
        except openai.APITimeoutError:
            raise _TryAgainError("the server did not answer in time") from None
        except openai.APIConnectionError:
            raise _TryAgainError("the server cannot be reached") from None
        try:
            reply = json.loads(text)
        except (ValueError, TypeError, RecursionError):
            return None
        if isinstance(reply, dict) and (problem := reply.get("error")):  # Gateways send some errors with status 200.
            raise self._failure_for(_status_within(problem), problem, "")
        return reply

    def _until_given_up(self, call: Callable[[], str]) -> str:
        """Makes a call in a thread that nobody has to wait for, so that a silent server cannot hold up a stop."""
        outcome = Future[str]()

        def run() -> None:
            try:
                outcome.set_result(call())
            except Exception as error:
                outcome.set_exception(error)

        threading.Thread(target=run, daemon=True).start()
        while not wait([outcome], timeout=_PAUSE).done:
            if time.monotonic() > self._give_up_at:
                raise StoppedError(self.cause_of_stop)
        return outcome.result()

    def _failure_for(self, status: int, problem: object, retry_after: str) -> Exception:
        """Returns the exception for a server's error. If no later call can succeed, it also stops the client."""
        body = self.without_key(str(_without_echo(problem)))
        said = self.without_key(str(problem.get("message", body))) if isinstance(problem, dict) else body
        cause = f"the server said {status} ({first_line(ValueError(said))!r})"
        if status == 402 or (status in (403, 429) and _SPENT.search(body) and not _BY_THE_MINUTE.search(body)):
            return self._stopped_for("the account's quota is spent")
        if status in (400, 403, 422) and _FILTERED.search(body):
            return NoAnswerError("a content filter refused the text")
        if status == 403 and not _ABOUT_KEY.search(said):
            return self._stopped_for(cause)
        if status in (401, 403):
            unset = "" if self._key else ", which is not set"
            return self._stopped_for(f"the server refused the key in {self._key_variable}{unset}, with {status}")
        if status in (404, 405) or status < 400:
            return self._stopped_for(f"{cause}; check {self._settings_to_check} (an address usually ends in /v1)")
        if status in (400, 422, 500) and _ABOUT_ROLES.search(said):
            return NoSystemRoleError(cause)
        if (
            status == 413
            or (status == 429 and _OVER_LIMIT.search(said))
            or (status in (400, 422, 500) and _TOO_LARGE.search(body))
        ):
            return TooLargeError(cause)
        if status in (408, 409, 429) or status >= 500:
            asked = re.fullmatch(r"(\d+(?:\.\d+)?)", retry_after) or _ASKED_WAIT.search(body)
            return _TryAgainError(cause, float(asked[1]) if asked else 0, is_rate_limit=status == 429)
        return RejectedError(cause, body)

    def _stopped_for(self, cause: str) -> NoAnswerError:
        self.stop(cause)
        return NoAnswerError(cause)


def _headers_for_openai() -> list[str]:
    """Names the headers that the openai package fills from the environment, with what is meant for OpenAI."""
    custom = (line.partition(":")[0].strip() for line in os.environ.get("OPENAI_CUSTOM_HEADERS", "").splitlines())
    return [
        "OpenAI-Organization",
        "OpenAI-Project",
        *(name for name in custom if name.lower() not in ("", "authorization")),
    ]


def _without_echo(problem: object) -> object:
    """Removes the copy of the request from an error.

    Servers built on FastAPI repeat the request in an error. The user's words must not decide what it means.
    """
    if isinstance(problem, dict):
        return {key: _without_echo(value) for key, value in problem.items() if key != "input"}
    return list(map(_without_echo, problem)) if isinstance(problem, list) else problem


def _status_within(problem: object) -> int:
    """Returns the HTTP status that an error stands for, when it came in a reply with status 200."""
    code = str(problem.get("code") or problem.get("status")) if isinstance(problem, dict) else ""
    if code.isdecimal() and int(code) >= 400:
        return int(code)
    if re.search(r"rate[ _]limit|quota", str(problem), re.IGNORECASE):
        return 429
    return 503 if re.search(r"overload|unavailable|server_error|try again", str(problem), re.IGNORECASE) else 400
