"""Routes for the feeds from which an area's prices and limits are fetched."""

from typing import Annotated

from fastapi import APIRouter, Depends, Response

from app.api import examples
from app.api.dependencies import Caller, Id, Serving, answer
from app.api.description import takes
from app.api.round_trip import put_body, settings_of
from app.documents.feed import FeedDocument, FeedSettings
from app.documents.live import Page
from app.service.feeds import settings as feeds

router = APIRouter(tags=["feeds"])


@router.put(
    "/areas/{id}/feeds/{name}",
    response_model=FeedDocument,
    responses={201: {"model": FeedDocument}},
    openapi_extra=takes(put_body(FeedSettings, FeedDocument), examples.FEED),
)
def put_feed(
    service: Serving,
    key: Caller,
    id: Id,
    name: Id,
    settings: Annotated[FeedSettings, Depends(settings_of(FeedSettings, FeedDocument))],
) -> Response:
    """Create a feed, or replace its settings. Workers fetch it at once, and then when it is due.

    The body may be what a GET gave: `name` must match the path, and how the last fetch went is ignored.
    """
    feed, is_new = feeds.put_feed(service, key, id, name, settings)
    return answer(feed, 201 if is_new else 200)


@router.get("/areas/{id}/feeds", response_model=Page[FeedDocument])
def list_feeds(service: Serving, key: Caller, id: Id) -> Response:
    """List an area's feeds, each with how its last fetch went."""
    return answer(feeds.list_feeds(service, key, id))


@router.get("/areas/{id}/feeds/{name}", response_model=FeedDocument)
def read_feed(service: Serving, key: Caller, id: Id, name: Id) -> Response:
    """Read a feed without its secrets, and how its last fetch went."""
    return answer(feeds.read_feed(service, key, id, name))


@router.delete("/areas/{id}/feeds/{name}", status_code=204)
def delete_feed(service: Serving, key: Caller, id: Id, name: Id) -> None:
    """Delete a feed, with every price and limit that it has brought."""
    feeds.delete_feed(service, key, id, name)
