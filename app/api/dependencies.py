"""Route dependencies: the service, the caller's key, request bodies and JSON answers."""

import asyncio
import re
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import Annotated, Any, TypeVar

from fastapi import Depends, Path, Query, Request, Response
from fastapi.security import HTTPBearer
from pydantic import BaseModel
from pydantic_core import to_json

from app.api.callers import Callers
from app.documents.fields import Name, parse
from app.errors import RefusalError
from app.service.context import Service
from app.store.keys import Key

MEGABYTE = 1 << 20
MOST_LARGE_BODIES, BODY_S = 4, 300
MOST_PARTS = 3_000_000
Model = TypeVar("Model", bound=BaseModel)


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


Serving = Annotated[Service, Depends(_service)]


class _Bearer(HTTPBearer):
    """Authenticates the bearer key. Scheme and key are one dependency, since FastAPI's cost is by the dependency."""

    async def __call__(self, request: Request) -> Key:  # type: ignore[override]
        bearer, state = await super().__call__(request), request.app.state
        callers: Callers = state.callers
        key = request.scope["caller"] = await callers.admit(state.service, bearer.credentials if bearer else None)
        return key


Caller = Annotated[Key, Depends(_Bearer(auto_error=False, scheme_name="key"))]
Id = Annotated[Name, Path()]
Cursor = Annotated[str | None, Query(max_length=1024, description="The `next_cursor` of the page before.")]
PageSize = Annotated[int, Query(ge=1, le=1000)]


def raw_body(most_bytes: int) -> Callable[[Request], AsyncIterator[bytes]]:
    """Make a dependency that reads a body of up to this size."""

    async def held(request: Request) -> AsyncIterator[bytes]:
        try:
            yield await _read(request, most_bytes)
        finally:
            request.app.state.large_bodies.discard(id(request))

    return held


def body_of(model: type[Model]) -> Callable[[Request], Awaitable[Model]]:
    """Make a dependency that parses a body of up to 1 MiB as this document."""

    async def parsed(request: Request) -> Model:
        return parse(model, await _read(request, MEGABYTE))

    return parsed


async def _read(request: Request, most_bytes: int) -> bytes:
    """Read a known caller's body, up to the size limit. Only a few large bodies are held at a time."""
    assert "caller" in request.scope, "a route names its caller before its body"
    too_large = RefusalError("body", f"must be at most {most_bytes // MEGABYTE} MiB on this route", "too_large")
    if int(request.headers.get("content-length", 0)) > most_bytes:
        raise too_large
    body, held = bytearray(), request.app.state.large_bodies
    try:
        async with asyncio.timeout(BODY_S):
            async for chunk in request.stream():
                body += chunk
                if len(body) > most_bytes:
                    raise too_large
                if len(body) > MEGABYTE and id(request) not in held:
                    if len(held) >= MOST_LARGE_BODIES:
                        raise RefusalError("body", "other large bodies are being read; send it again", "too_many")
                    held.add(id(request))
    except TimeoutError:
        raise RefusalError("body", f"must arrive within {BODY_S} s") from None
    if len(body) > MEGABYTE:
        _limit_parts(body)
    return bytes(body)


def _limit_parts(body: bytearray) -> None:
    """Refuse a body with too many values.

    A parsed value, and still more a finding about one, takes far more memory than its text.
    """
    is_json = body.lstrip().startswith((b"{", b"["))
    if is_json and b'\\"' in body:  # a pandapower file holds its tables as strings, which count as one value each
        body = bytearray(re.sub(rb'"(?:[^"\\]++|\\.)*+"?', b"", body))
    objects = body.count(b"{")
    if objects + body.count(b",") + body.count(b"[") > MOST_PARTS:
        raise RefusalError("body", f"must hold at most {MOST_PARTS:,} values", "too_large")
    if is_json and body.count(b":") > 50_000 + 40 * objects:
        raise RefusalError("body", "has an object with far more fields than any document has", "too_large")


def answer(document: Any, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    return Response(to_json(document), status, headers, "application/json")
