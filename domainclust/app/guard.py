"""Only a page that has the token may talk to the server, and only under this machine's own name."""

import re
import secrets
from dataclasses import dataclass

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

HOST = "127.0.0.1"
_OWN_HOST = re.compile(rf"({re.escape(HOST)}|localhost)(:\d+)?")  # A forwarded port may have any number.
_HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",  # The address holds the token.
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Cross-Origin-Resource-Policy": "same-origin",
}


@dataclass(frozen=True)
class Guard:
    """This ASGI middleware refuses a request with the wrong host, origin or token.

    The token is the first part of every path, since a cookie would go to all local ports.
    """

    app: ASGIApp
    token: str

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        refusal = self._refusal(scope)
        respond = PlainTextResponse(refusal, 403) if refusal else self.app
        await respond(scope, receive, send_with_headers)

    def _refusal(self, scope: Scope) -> str | None:
        """Returns the reason to refuse a request, or None if it may pass."""
        headers = Headers(scope=scope)
        # Another site can make its own name point to this machine, but its requests then carry that name.
        if not _OWN_HOST.fullmatch(host := headers.get("host", "")):
            return f"This server answers only at {HOST} or localhost. From another machine, forward its port by ssh."
        if headers.get("origin", f"http://{host}") != f"http://{host}":
            return "This server answers only its own page."
        token = scope["path"].removeprefix("/").partition("/")[0]
        if not secrets.compare_digest(token.encode(errors="replace"), self.token.encode()):
            return "Open the whole address that domainclust printed when it started. Each start has a new one."
        return None
