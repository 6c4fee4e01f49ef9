"""Gets a language model's finished reply to some messages, whatever the server's habits."""

import re
from collections.abc import Callable
from typing import Any

from domainclust.errors import first_line
from domainclust.servers.client import Client, NoAnswerError, NoSystemRoleError, RejectedError

Messages = list[dict[str, str]]
_LONGEST_REPLY = 100_000  # Of a longer reply, only the last so many characters are read.
_TAG = "(?:think|thinking|reasoning|thought)"
_THINKING = re.compile(rf"\A.*</{_TAG}>|<{_TAG}>.*", re.I | re.S)


class Chat:
    """Asks one model for replies, and remembers which options and roles its server refuses."""

    def __init__(self, client: Client, model: str) -> None:
        self.client, self._model = client, model
        # Once the server refuses one of these, or max_tokens cuts a reply off, all later calls go without it.
        self._options: dict[str, Any] = {"temperature": 0, "max_tokens": 300}
        self._has_system_role = True

    def reply_to(self, messages: Messages) -> str:
        """Returns the model's reply, without its thinking. It raises NoAnswerError if there is none.

        Args:
            messages: Each has a ``role`` and a ``content``. The first is the system's.
        """
        while True:
            options, has_system_role = dict(self._options), self._has_system_role
            request = {"model": self._model, "messages": messages if has_system_role else _without_system(messages)}
            try:
                reply = self.client.post("/chat/completions", request | options)
                text, is_cut = _content_of(reply, self.client.without_key)
            except NoSystemRoleError:
                if not has_system_role:
                    raise
                self._has_system_role = False
                continue
            except RejectedError as error:
                if not (refused := [name for name in options if name in error.body]):
                    raise
                self._options.pop(refused[0], None)
                continue
            if not is_cut:
                return _finished(self.client.without_key(text))
            if "max_tokens" not in options:
                raise NoAnswerError("the server cut the reply off")
            self._options.pop("max_tokens", None)


def _without_system(messages: Messages) -> Messages:
    """Moves the system's message to the start of the next one."""
    system, first, *rest = messages
    return [first | {"content": f"{system['content']}\n\n{first['content']}"}, *rest]


def _content_of(reply: Any, without_key: Callable[[str], str]) -> tuple[str, bool]:
    """Returns a reply's text, and whether a limit on tokens cut it off."""
    try:
        choice = reply["choices"][0]
        message = choice.get("message") or {}  # A choice that was filtered, or has failed, may have none.
        content, is_refusal = message.get("content") or "", message.get("refusal")
        if isinstance(content, list):
            parts = [{"text": part} if isinstance(part, str) else part for part in content]
            is_refusal = is_refusal or any(part.get("type") == "refusal" for part in parts)
            content = "".join(part["text"] for part in parts if part.get("type", "text") in ("text", "output_text"))
    except (LookupError, TypeError, AttributeError):
        raise NoAnswerError("the reply is no chat completion; the address usually ends in /v1") from None
    if is_refusal or choice.get("finish_reason") == "content_filter":
        raise NoAnswerError("a content filter refused the text")
    if not message and choice.get("finish_reason") != "length":
        said = first_line(ValueError(choice.get("error") or choice.get("finish_reason") or choice))
        raise NoAnswerError(f"the server's reply has no message ({without_key(said)!r})")
    return str(content), choice.get("finish_reason") == "length"


def _finished(content: str) -> str:
    """Returns a reply without the model's thinking, and without a code fence around it."""
    text = _THINKING.sub("", content[-_LONGEST_REPLY:]).strip()
    if text := re.sub(r"\A```\w*|```\Z", "", text).strip():
        return text
    raise NoAnswerError("the answer was empty, or only thinking")
