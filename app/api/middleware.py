"""Middleware for what lies between a client and the routes: a proxy's path prefix, other origins, and HEAD."""

from collections.abc import Sequence

from fastapi import FastAPI, Request
from starlette.datastructures import MutableHeaders
from starlette.middleware.cors import CORSMiddleware
from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

EXPOSED = "Content-Disposition", "ETag", "Fetch-Again-At", "Location", "Retry-After", "Withheld-Kwh", "X-Request-Id"


def allow_origins(app: FastAPI, origins: Sequence[str]) -> None:
    """Let pages from these origins call the API. Keys travel in a header, so no cookies are allowed."""
    if origins:
        app.add_middleware(
            CORSMiddleware, allow_origins=origins, allow_methods=["*"], allow_headers=["*"], expose_headers=EXPOSED
        )


class PathPrefix:
    """Middleware that serves everything under a prefix, whether or not the proxy strips it.

    A route gives its `Location` without the prefix.
    """

    def __init__(self, app: ASGIApp, prefix: str) -> None:
        self.app, self.prefix = app, prefix

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and scope["path"] == self.prefix:  # the pages' relative URLs need the slash
            return await RedirectResponse(f"{self.prefix}/")(scope, receive, send)
        if scope["type"] != "lifespan":
            scope["root_path"] = self.prefix
            if not scope["path"].startswith(f"{self.prefix}/"):  # in ASGI a path includes its root
                scope["path"], scope["raw_path"] = self.prefix + scope["path"], self.prefix.encode() + scope["raw_path"]

        async def send_with_prefix(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                if headers.get("location", "").startswith("/"):
                    headers["location"] = self.prefix + headers["location"]
            await send(message)

        return await self.app(scope, receive, send_with_prefix)


class HeadAsGet:
    """Middleware that routes HEAD as GET. The server leaves the body out."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") != "HEAD":
            return await self.app(scope, receive, send)

        async def send_as_head(message: Message) -> None:
            scope["method"] = "HEAD"
            await send(message)

        scope["method"], scope["is_head"] = "GET", True
        try:
            return await self.app(scope, receive, send_as_head)
        finally:
            scope["method"] = "HEAD"


def is_head(request: Request) -> bool:
    """Whether the caller will not see the body, so that a GET's side effects must be left out."""
    return "is_head" in request.scope
