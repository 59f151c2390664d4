"""Routes for areas, their series and their plans."""

from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response

from app.api import examples
from app.api.dependencies import MEGABYTE, Caller, Cursor, Id, PageSize, Serving, answer, raw_body
from app.api.description import takes
from app.api.round_trip import put_body, settings_of
from app.documents.area import AreaDocument, AreaSettings
from app.documents.fields import Instant
from app.documents.live import AreaPlan, AreaState, Page
from app.documents.series import Kind, PostedSeries, SeriesDocument, StoredSeries, Upload
from app.service.sites import areas, deleting, series

router = APIRouter(tags=["areas"])
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


@router.put(
    "/areas/{id}",
    response_model=AreaDocument,
    responses={201: {"model": AreaDocument}},
    openapi_extra=takes(put_body(AreaSettings, AreaDocument), examples.AREA),
)
def put_area(
    service: Serving,
    key: Caller,
    id: Id,
    settings: Annotated[AreaSettings, Depends(settings_of(AreaSettings, AreaDocument))],
) -> Response:
    """Create an area, or replace all of its settings."""
    area, is_new = areas.put_area(service, key, id, settings)
    return answer(area, 201 if is_new else 200)


@router.get("/areas", response_model=Page[AreaDocument])
def list_areas(service: Serving, key: Caller, cursor: Cursor = None, limit: PageSize = 100) -> Response:
    """List the areas that the key reaches."""
    return answer(areas.list_areas(service, key, cursor, limit))


@router.get("/states", response_model=Page[AreaState])
def list_states(service: Serving, key: Caller, cursor: Cursor = None, limit: PageSize = 100) -> Response:
    """List each area that the key reaches, with its plan in brief."""
    return answer(areas.list_states(service, key, cursor, limit))


@router.get("/areas/{id}", response_model=AreaDocument)
def read_area(service: Serving, key: Caller, id: Id) -> Response:
    return answer(areas.read_area(service, key, id))


@router.post(
    "/areas/{id}/series/{kind}",
    response_model=StoredSeries,
    openapi_extra=takes(PostedSeries, examples.SERIES, files=("text/csv", XLSX)),
)
def post_series(
    request: Request,
    service: Serving,
    key: Caller,
    id: Id,
    kind: Kind,
    body: Annotated[bytes, Depends(raw_body(32 * MEGABYTE))],
    upload: Annotated[Upload, Query()],
) -> Response:
    """Store a series, in place of whatever was posted for its span.

    Schedules that a lower limit no longer allows are moved at once.

    The body is JSON, or a file as it was exported. A file with an unusable row is refused whole.
    """
    media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    is_json = media_type.endswith("json") or (media_type != "text/csv" and body.lstrip().startswith(b"{"))
    return answer(
        series.post_json(service, key, id, kind, body, upload)
        if is_json
        else series.post_file(service, key, id, kind, body, upload)
    )


@router.get("/areas/{id}/series/{kind}", response_model=SeriesDocument)
def read_series(
    service: Serving,
    key: Caller,
    id: Id,
    kind: Kind,
    start: Annotated[Instant | None, Query()] = None,
    end: Annotated[Instant | None, Query()] = None,
) -> Response:
    """Read a series at the area's slot length; by default over the horizon."""
    return answer(series.read_series(service, key, id, kind, start, end))


@router.get("/areas/{id}/plan", response_model=AreaPlan)
def read_plan(
    service: Serving,
    key: Caller,
    id: Id,
    children: Annotated[int | None, Query(ge=0, le=10_000, description="List only so many: the largest.")] = None,
) -> Response:
    """Read the plan in force, without its schedules. A parent's is the sum of its own and its children's."""
    return Response(areas.read_plan(service, key, id, children), media_type="application/json")


@router.delete("/areas/{id}", status_code=204)
def delete_area(request: Request, service: Serving, key: Caller, id: Id) -> None:
    """Delete an area that has no chargers and no children, with its history, series, feeds and keys."""
    deleting.delete_area(service, key, id)
    request.app.state.callers.forget_keys()
