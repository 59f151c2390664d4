"""Routes for keys."""

from typing import Annotated

from fastapi import APIRouter, Depends, Request, Response

from app.api import examples
from app.api.dependencies import Caller, Cursor, Id, PageSize, Serving, answer, body_of
from app.api.description import takes
from app.documents.key import KeyDocument, KeyRequest, NewKey
from app.documents.live import Page
from app.service.access import keys

router = APIRouter(tags=["keys"])


@router.post("/keys", status_code=201, response_model=NewKey, openapi_extra=takes(KeyRequest, examples.KEY))
def create_key(service: Serving, key: Caller, request: Annotated[KeyRequest, Depends(body_of(KeyRequest))]) -> Response:
    """Make a key. This answer is the only place where it is ever shown."""
    return answer(keys.create_key(service, key, request), 201, {"Cache-Control": "no-store"})


@router.get("/keys", response_model=Page[KeyDocument])
def list_keys(service: Serving, key: Caller, cursor: Cursor = None, limit: PageSize = 100) -> Response:
    return answer(keys.list_keys(service, key, cursor, limit))


@router.get("/key", response_model=KeyDocument)
async def read_own_key(key: Caller) -> Response:
    """Read the role and the reach of the key that is sent."""
    return answer(keys.key_document(key))


@router.delete("/keys/{id}", status_code=204)
def revoke_key(request: Request, service: Serving, key: Caller, id: Id) -> None:
    """Revoke a key. Other API processes refuse it within a second."""
    keys.revoke_key(service, key, id)
    request.app.state.callers.forget_keys()
