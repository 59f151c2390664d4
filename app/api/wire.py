"""What routes share: the caller, bodies in, documents out."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import Annotated, Any, TypeVar

from fastapi import Depends, Path, Query, Request, Response
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from pydantic import BaseModel
from pydantic_core import to_json

from app.api.callers import Callers
from app.documents.fields import Name, parse
from app.errors import RefusalError
from app.service.context import Service
from app.store.keys import Key

MEGABYTE = 1 << 20
MOST_LARGE_BODIES, BODY_S = 4, 300
MOST_PARTS = 3_000_000  # a value takes far more memory than its text
Model = TypeVar("Model", bound=BaseModel)


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


Serving = Annotated[Service, Depends(_service)]
_Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False, scheme_name="key"))]


async def _caller(request: Request, bearer: _Bearer) -> Key:
    callers: Callers = request.app.state.callers
    return await callers.admit(request.app.state.service, bearer.credentials if bearer else None)


Caller = Annotated[Key, Depends(_caller)]
Id = Annotated[Name, Path()]
Cursor = Annotated[str | None, Query(max_length=1024, description="The `next_cursor` of the page before.")]
PageSize = Annotated[int, Query(ge=1, le=1000)]


def raw_body(most_bytes: int) -> Callable[..., AsyncIterator[bytes]]:
    """The body is read only for a known caller, and only up to its limit. Few large ones are held at a time."""

    async def read(request: Request, _: Caller) -> AsyncIterator[bytes]:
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
            if len(body) > MEGABYTE and body.count(b",") + body.count(b"[") + body.count(b"{") > MOST_PARTS:
                raise RefusalError("body", f"must hold at most {MOST_PARTS:,} values", "too_large")
            yield bytes(body)
        except TimeoutError:
            raise RefusalError("body", f"must arrive within {BODY_S} s") from None
        finally:
            held.discard(id(request))

    return read


def body_of(model: type[Model]) -> Callable[..., Awaitable[Model]]:
    async def parsed(body: Annotated[bytes, Depends(raw_body(MEGABYTE))]) -> Model:
        return parse(model, body)

    return parsed


def answer(document: Any, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    return Response(to_json(document), status, headers, "application/json")
