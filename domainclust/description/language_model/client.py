"""Calls to the server. Threads share one client, so that they back off and give up together."""

import json
import os
import re
import threading
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast
from urllib.parse import urlsplit

from domainclust.description.language_model.prompts import Answer, Subject, read_answer
from domainclust.errors import first_line
from domainclust.storage.atomic import write_text
from domainclust.storage.fingerprints import digest

_FORMAT_VERSION = 1
_TIMEOUT, _CONNECT_TIMEOUT = 180, 10  # In seconds, as are the waits.
_WAITS = (1, 3, 9)
_LONGEST_WAIT = 60
_SHORTEST_KEY = 8
_FAILURES_TO_STOP = 3  # Clusters in a row for which the server stayed busy or broken.
_TOO_LONG = re.compile(r"context|too long|too large|too many tokens|maximum.*length", re.IGNORECASE)
_FILTERED = re.compile(r"content[_ ](filter|policy|management)|moderation|safety", re.IGNORECASE)
_SPENT = re.compile(r"insufficient_quota|current quota|credit|billing_|balance", re.IGNORECASE)


class NoAnswerError(Exception):
    """Its message is the cause, for the user."""


@dataclass
class _TryAgainError(Exception):
    cause: str
    seconds: float = 0  # That the server asks for.


class _TooLongError(Exception):
    pass


class Client:
    def __init__(self, url: str, model: str, cache_dir: Path) -> None:
        import openai

        self._url, self._model, self._folder = url.rstrip("/"), model, cache_dir / "names"
        self._key = os.environ.get("OPENAI_API_KEY", "").strip()
        # Text goes only where the user has said: by no redirect, and on this machine through no proxy.
        is_local = urlsplit(url).hostname in ("localhost", "127.0.0.1", "::1")
        transport = openai.DefaultHttpxClient(follow_redirects=False, trust_env=not is_local)
        timeout = openai.Timeout(_TIMEOUT, connect=_CONNECT_TIMEOUT)
        self._api = openai.OpenAI(
            base_url=self._url, api_key=self._key or "none", max_retries=0, timeout=timeout, http_client=transport
        )
        self._options: dict[str, Any] = {"temperature": 0, "max_tokens": 300}  # Each is given up if it is in the way.
        self._resume_at, self._failures = 0.0, 0
        self._stopped, self._cause_of_stop = threading.Event(), ""

    def stop(self, cause: str) -> None:
        self._cause_of_stop = self._cause_of_stop or cause
        self._stopped.set()

    def close(self) -> None:
        self.stop("the run was stopped")
        self._api.close()

    def answer(self, subject: Subject) -> Answer:
        path = self._folder / f"{digest(_FORMAT_VERSION, self._url, self._model, subject.messages())}.json"
        try:
            return Answer(**json.loads(path.read_bytes()))
        except (OSError, ValueError, TypeError):
            answer = self._with_retries(subject)
        write_text(path, json.dumps(answer._asdict()))
        return answer

    def _with_retries(self, subject: Subject) -> Answer:
        waits = iter(_WAITS)
        while not self._stopped.wait(max(0, self._resume_at - time.monotonic())):
            try:
                if answer := self._call(subject):
                    self._failures = 0
                    return answer
            except _TooLongError:
                if subject.shorter() == subject:
                    raise NoAnswerError("the prompt is too long for the model") from None
                subject = subject.shorter()
            except _TryAgainError as failure:
                if (wait := next(waits, None)) is None:
                    self._failures += 1
                    if self._failures >= _FAILURES_TO_STOP:
                        self.stop(failure.cause)
                    raise NoAnswerError(failure.cause) from None
                self._resume_at = max(
                    self._resume_at, time.monotonic() + min(max(wait, failure.seconds), _LONGEST_WAIT)
                )
        raise NoAnswerError(self._cause_of_stop)

    def _call(self, subject: Subject) -> Answer | None:
        """None if an option was given up, so that the next call may do better."""
        import openai

        options, messages = dict(self._options), cast(Any, subject.messages())
        try:
            choice = self._api.chat.completions.create(model=self._model, messages=messages, **options).choices[0]
            content, is_refusal = choice.message.content or "", bool(choice.message.refusal)
        except openai.APIStatusError as error:
            self._take_refusal(error, options)
            return None
        except openai.APITimeoutError:
            raise _TryAgainError("the server did not answer in time") from None
        except openai.APIConnectionError:
            raise _TryAgainError("the server cannot be reached") from None
        except (openai.OpenAIError, ValueError, TypeError, AttributeError, LookupError):
            raise NoAnswerError("the reply is no chat completion; the address usually ends in /v1") from None
        if is_refusal or choice.finish_reason == "content_filter":
            raise NoAnswerError("a content filter refused the text")
        if answer := read_answer(self._without_key(str(content))):
            return answer
        is_thinking = not str(content).strip() or str(content).lstrip().startswith("<")
        if is_thinking and choice.finish_reason == "length" and "max_tokens" in options:
            self._options.pop("max_tokens", None)
            return None
        raise NoAnswerError(
            "the answer was empty, or only thinking" if is_thinking else "the answer held no short name"
        )

    def _take_refusal(self, error: Any, options: dict[str, Any]) -> None:
        """It returns only if an option was given up."""
        status, body = error.status_code, self._without_key(str(error.body or error.message))
        said = self._without_key(str(error.body.get("message", body))) if isinstance(error.body, dict) else body
        cause = f"the server said {status} ({first_line(ValueError(said))!r})"
        if status == 402 or (status in (403, 429) and _SPENT.search(body)):
            self.stop("the account's quota is spent")
        elif status in (400, 403, 422) and _FILTERED.search(body):
            raise NoAnswerError("a content filter refused the text")
        elif status in (401, 403):
            self.stop(f"the server refused the key in OPENAI_API_KEY, with {status}")
        elif status in (404, 405) or status < 400:
            self.stop(f"{cause}; check names.url and names.model")
        elif status == 413 or (status in (400, 422, 500) and _TOO_LONG.search(body)):
            raise _TooLongError
        elif status in (400, 422) and (refused := [name for name in options if name in body]):
            self._options.pop(refused[0], None)
        elif status in (408, 409, 429) or status >= 500:
            asked = error.response.headers.get("retry-after", "")
            raise _TryAgainError(cause, float(asked) if asked.isdecimal() else 0)
        else:
            raise NoAnswerError(cause)

    def _without_key(self, text: str) -> str:
        """A server may repeat it. A placeholder for a local one is no secret, and may be a word."""
        return text.replace(self._key, "***") if len(self._key) >= _SHORTEST_KEY else text
