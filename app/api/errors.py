"""Answer every error with a problem document (RFC 9457) that names the field."""

import logging
from collections.abc import Mapping, Sequence
from http import HTTPStatus

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic_core import to_json
from sqlalchemy import exc
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from app.documents.fields import refusal_of
from app.documents.live import ErrorDocument
from app.errors import Fault, Kind, RefusalError
from app.store.database import is_disk_full

log = logging.getLogger(__name__)
MEDIA_TYPE = "application/problem+json"
STATUS: dict[Kind, int] = {
    "invalid": 422,
    "unauthenticated": 401,
    "forbidden": 403,
    "missing": 404,
    "conflict": 409,
    "too_large": 413,
    "too_many": 429,
}
HEADERS: dict[Kind, dict[str, str]] = {
    "unauthenticated": {"WWW-Authenticate": "Bearer"},
    "too_many": {"Retry-After": "10"},
}


def error_document(status: int, detail: str, faults: Sequence[Fault] = ()) -> ErrorDocument:
    return {
        "type": "about:blank",
        "title": HTTPStatus(status).phrase,
        "status": status,
        "detail": detail,
        "errors": [{"field": field, "message": message} for field, message in faults],
    }


def refusal_document(refusal: RefusalError) -> ErrorDocument:
    return error_document(STATUS[refusal.kind], str(refusal), refusal.faults)


def _answer(document: ErrorDocument, headers: Mapping[str, str] | None = None) -> Response:
    return Response(to_json(document), document["status"], headers, MEDIA_TYPE)


def answer_errors(app: FastAPI) -> None:
    @app.exception_handler(RefusalError)
    async def _refused(_: Request, refusal: RefusalError) -> Response:
        return _answer(refusal_document(refusal), HEADERS.get(refusal.kind))

    @app.exception_handler(RequestValidationError)
    async def _bad_parameter(_: Request, error: RequestValidationError) -> Response:
        return _answer(refusal_document(refusal_of([{**each, "loc": each["loc"][1:]} for each in error.errors()])))

    @app.exception_handler(HTTPException)
    async def _no_route(_: Request, error: HTTPException) -> Response:
        return _answer(error_document(error.status_code, f"{error.detail}; /docs lists the routes"), error.headers)

    @app.exception_handler(ClientDisconnect)
    async def _gone(_: Request, error: Exception) -> Response:
        return _answer(error_document(400, "the body was cut off"))

    @app.exception_handler(exc.OperationalError)
    @app.exception_handler(exc.InternalError)  # Postgres ended a transaction that stood still
    async def _no_database(_: Request, error: Exception) -> Response:
        log.warning("the database did not answer: %s", getattr(error, "orig", error))
        cause = "the database's disk is full" if is_disk_full(error) else "the database is not answering"
        return _answer(error_document(503, f"{cause}; send this again"), {"Retry-After": "2"})

    @app.exception_handler(Exception)
    async def _fault(request: Request, error: Exception) -> Response:
        headers = {"X-Request-Id": request.scope["request_id"]}
        return _answer(error_document(500, "a fault in the service; its log has this X-Request-Id"), headers)
