"""Routes for chargers."""

from typing import Annotated

from fastapi import APIRouter, Depends, Request, Response

from app.api import examples
from app.api.dependencies import Caller, Cursor, Id, PageSize, Serving, answer
from app.api.description import takes
from app.api.round_trip import put_body, settings_of
from app.documents.area import ChargerDocument, ChargerSettings
from app.documents.live import Page
from app.service.sites import chargers, deleting

router = APIRouter(tags=["chargers"])


@router.put(
    "/chargers/{id}",
    response_model=ChargerDocument,
    responses={201: {"model": ChargerDocument}},
    openapi_extra=takes(put_body(ChargerSettings, ChargerDocument), examples.CHARGER),
)
def put_charger(
    service: Serving,
    key: Caller,
    id: Id,
    settings: Annotated[ChargerSettings, Depends(settings_of(ChargerSettings, ChargerDocument))],
) -> Response:
    """Create a charger, or replace all of its settings."""
    charger, is_new = chargers.put_charger(service, key, id, settings)
    return answer(charger, 201 if is_new else 200)


@router.get("/chargers/{id}", response_model=ChargerDocument)
def read_charger(service: Serving, key: Caller, id: Id) -> Response:
    return answer(chargers.read_charger(service, key, id))


@router.get("/areas/{id}/chargers", response_model=Page[ChargerDocument])
def list_chargers(service: Serving, key: Caller, id: Id, cursor: Cursor = None, limit: PageSize = 100) -> Response:
    return answer(chargers.list_chargers(service, key, id, cursor, limit))


@router.delete("/chargers/{id}", status_code=204)
def delete_charger(request: Request, service: Serving, key: Caller, id: Id) -> None:
    """Delete a charger that has no car, and its keys. Its past sessions and totals stay."""
    deleting.delete_charger(service, key, id)
    request.app.state.callers.forget_keys()
