"""Route dependencies: the service, the caller's key, request bodies and JSON answers."""

import asyncio
import re
import zlib
from collections.abc import AsyncIterator, Awaitable, Callable
from gzip import BadGzipFile, GzipFile
from io import BytesIO
from typing import Annotated, Any, TypeVar

from fastapi import Depends, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.security import HTTPBearer
from pydantic import BaseModel
from pydantic_core import to_json

from app.api.callers import Callers
from app.documents.fields import Instant, Name, parse
from app.errors import RefusalError
from app.service.context import Service
from app.store.keys import Key

MEGABYTE = 1 << 20
MOST_LARGE_BODIES, BODY_S = 4, 300
MOST_PARTS = 3_000_000
GZIP, OTHER_COMPRESSIONS = ("gzip", "x-gzip"), {"br", "compress", "deflate", "zstd"}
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
Time = Annotated[Instant | None, Query()]
Beneath = Annotated[bool, Query(description="Take in all the areas beneath this one.")]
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
    """Read a known caller's body, and unpack it if it is gzip. The size limit holds before and after that."""
    assert "caller" in request.scope, "a route names its caller before its body"
    if int(request.headers.get("content-length", 0)) > most_bytes:
        raise _too_large(most_bytes)
    coding = request.headers.get("content-encoding", "").strip().lower()
    if coding in OTHER_COMPRESSIONS or "," in coding:
        raise RefusalError("Content-Encoding", "must be gzip, or be left out")
    try:
        async with asyncio.timeout(BODY_S):
            body = await _collect(request, request.stream(), most_bytes)
            if coding in GZIP:
                body = await _collect(request, _unpacked(body), most_bytes)
    except TimeoutError:
        raise RefusalError("body", f"must arrive within {BODY_S} s") from None
    if len(body) > MEGABYTE:
        _limit_parts(body)
    return bytes(body)


async def _collect(request: Request, chunks: AsyncIterator[bytes], most_bytes: int) -> bytearray:
    """Join chunks up to the size limit. Only a few large bodies are held at a time."""
    body, held = bytearray(), request.app.state.large_bodies
    async for chunk in chunks:
        body += chunk
        if len(body) > most_bytes:
            raise _too_large(most_bytes)
        if len(body) > MEGABYTE and id(request) not in held:
            if len(held) >= MOST_LARGE_BODIES:
                raise RefusalError("body", "other large bodies are being read; send it again", "too_many")
            held.add(id(request))
    return body


async def _unpacked(packed: bytearray) -> AsyncIterator[bytes]:
    try:
        with GzipFile(fileobj=BytesIO(packed)) as file:
            while chunk := await run_in_threadpool(file.read, MEGABYTE):
                yield chunk
    except (BadGzipFile, EOFError, zlib.error):
        raise RefusalError("body", "is cut off, damaged or not gzip, which its Content-Encoding says it is") from None


def _too_large(most_bytes: int) -> RefusalError:
    return RefusalError("body", f"must be at most {most_bytes // MEGABYTE} MiB on this route, unpacked", "too_large")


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
