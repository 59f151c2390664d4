"""Routes for what a child area and its parent send each other."""

from typing import Annotated

from fastapi import APIRouter, Depends, Response

from app.api import examples
from app.api.dependencies import Caller, Id, Serving, answer, body_of
from app.api.description import takes
from app.documents.coordination import OfferDocument, ShareDocument
from app.service.hierarchy import offers, shares

router = APIRouter(tags=["coordination"])


@router.post("/areas/{id}/offer", status_code=204, openapi_extra=takes(OfferDocument, examples.OFFER))
def post_offer(
    service: Serving, key: Caller, id: Id, offer: Annotated[OfferDocument, Depends(body_of(OfferDocument))]
) -> None:
    """Post the area's offer to its parent, for an operator that plans its cars elsewhere."""
    offers.post_offer(service, key, id, offer)


@router.get("/areas/{id}/offer", response_model=OfferDocument)
def read_offer(service: Serving, key: Caller, id: Id) -> Response:
    """Read the area's offer as a parent elsewhere may have it: no cohort shows fewer than five cars."""
    return Response(offers.read_offer(service, key, id), media_type="application/json")


@router.get("/areas/{id}/share", response_model=ShareDocument)
def read_share(service: Serving, key: Caller, id: Id) -> Response:
    """Read the area's share of its parent's latest plan."""
    return answer(shares.read_share(service, key, id))
