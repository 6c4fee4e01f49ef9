"""Requests are read here, and replies and refusals are made, for the start page and for a run's page alike."""

import json
from collections.abc import Iterator, Sequence
from functools import partial
from typing import IO, Any

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response, StreamingResponse
from starlette.routing import BaseRoute

from domainclust.errors import DomainclustError, EditError, first_line

NULL = type(None)  # Among a field's kinds, it makes the field optional.
MOST_BYTES = 2**21  # Of a request: enough for the ids of all the rows that the page can hold.


class BadRequestError(DomainclustError):
    """This error refuses a request that the page would never send."""


def application_of(routes: Sequence[BaseRoute]) -> Starlette:
    """Builds a web application whose errors become messages that its page can show."""
    refusals = dict.fromkeys((DomainclustError, OSError, HTTPException, Exception), _refusal)
    return Starlette(routes=routes, exception_handlers=refusals)


async def fields_in(request: Request) -> dict[str, Any]:
    """Reads a request's JSON object, and refuses one that is too large."""
    body = b""
    async for chunk in request.stream():
        body += chunk
        if len(body) > MOST_BYTES:
            raise HTTPException(413, "That is too much for one step. Take fewer rows at a time.")
    try:
        fields = json.loads(body)
    except (ValueError, RecursionError) as error:
        raise BadRequestError("The request is not JSON. Reload the page.") from error
    if not isinstance(fields, dict):
        raise BadRequestError("The request has no fields. Reload the page.")
    return fields


def field(fields: Any, name: str, *kinds: type) -> Any:
    """Returns a field of a request's JSON object, and refuses one whose type is not exactly among ``kinds``."""
    if not isinstance(fields, dict) or type(fields.get(name)) not in kinds:
        raise BadRequestError(f"The request lacks a usable {name!r}. Reload the page.")
    return fields.get(name)


def encoded(value: Any) -> bytes:
    """Returns a value as compact JSON."""
    return json.dumps(value, separators=(",", ":")).encode()


def json_reply(value: Any, status: int = 200) -> Response:
    """Returns a reply that holds a value as JSON."""
    return Response(encoded(value), status, media_type="application/json")


def file_reply(name: str, content: IO[bytes]) -> Response:
    """Returns a reply that a browser saves as a file of this name, which must be one of ours."""

    def chunks() -> Iterator[bytes]:
        with content:
            yield from iter(partial(content.read, 2**20), b"")

    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return StreamingResponse(chunks(), media_type="application/octet-stream", headers=headers)


def _refusal(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return json_reply({"error": error.detail}, error.status_code)
    if isinstance(error, EditError):
        return json_reply({"error": error.in_app}, 409)
    if isinstance(error, DomainclustError):
        return json_reply({"error": str(error)}, 400 if isinstance(error, BadRequestError) else 409)
    if isinstance(error, OSError):
        return json_reply({"error": f"{error.strerror or first_line(error)}. Your decisions so far are saved."}, 507)
    return json_reply({"error": unexpected(error)}, 500)


def unexpected(error: Exception) -> str:
    """Words for the page an error that has no message of ours."""
    return f"That failed ({first_line(error)}). The terminal has the details."
