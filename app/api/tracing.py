"""An id for each request, in its answer and in every log line that it causes."""

import logging
import re
import time
from uuid import uuid4

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from structlog.contextvars import bind_contextvars

log = logging.getLogger("app.api")
USABLE_ID = re.compile("[0-9a-fA-F-]{8,64}")


class RequestTracing:
    """Middleware that gives each request an id, and logs its answer.

    Only what cannot hold a key is logged: the route's pattern, and its id once that has proved to be one.
    """

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        given, began = Headers(scope=scope).get("x-request-id", ""), time.perf_counter()
        request_id = scope["request_id"] = given if USABLE_ID.fullmatch(given) else uuid4().hex
        bind_contextvars(request_id=request_id)

        async def send_with_id(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], (b"x-request-id", request_id.encode())]
                _log(scope, message["status"], time.perf_counter() - began)
            await send(message)

        return await self.app(scope, receive, send_with_id)


def _log(scope: Scope, status: int, seconds: float) -> None:
    is_poll = scope["method"] in ("GET", "HEAD") and (status < 400 or status == 404)
    if log.isEnabledFor(level := logging.DEBUG if is_poll else logging.INFO):
        facts = {"method": scope["method"], "route": getattr(scope.get("route"), "path", None), "status": status}
        name = scope.get("path_params", {}).get("id") if status < 400 else None
        log.log(level, "answered", extra=facts | {"id": name, "ms": round(1000 * seconds, 1)})
