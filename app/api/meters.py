"""Routes for the meters at an area's fuses."""

from typing import Annotated

from fastapi import APIRouter, Depends, Query, Response

from app.api import examples
from app.api.dependencies import MEGABYTE, Caller, Id, Serving, answer, raw_body
from app.api.description import takes
from app.documents.fields import Instant, Name, as_text, parse
from app.documents.live import Page
from app.documents.meter import MOST_READINGS, MeasuredQuarter, MeterDocument, Reading, Readings, ReadingsResult
from app.service.meters import history, readings

router = APIRouter(tags=["meters"])


@router.post(
    "/areas/{id}/readings",
    response_model=ReadingsResult,
    openapi_extra=takes(Reading, examples.READING, most_items=MOST_READINGS, or_one=True),
)
def post_readings(
    service: Serving, key: Caller, id: Id, body: Annotated[bytes, Depends(raw_body(MEGABYTE))]
) -> Response:
    """Record a meter's reading, or a list of them. Any cut that they call for is in force when this is answered."""
    is_list = (text := as_text(body)).lstrip().startswith("[")
    posted = parse(Readings, text).root if is_list else [parse(Reading, text)]
    return answer(readings.record_readings(service, key, id, posted, is_list=is_list))


@router.get("/areas/{id}/readings", response_model=Page[MeasuredQuarter])
def list_readings(
    service: Serving,
    key: Caller,
    id: Id,
    circuit: Annotated[Name | None, Query()] = None,
    start: Annotated[Instant | None, Query()] = None,
    end: Annotated[Instant | None, Query()] = None,
) -> Response:
    """Read what a meter saw, by the quarter-hour; by default over the last 24 hours."""
    return answer(history.list_readings(service, key, id, circuit, start, end))


@router.get("/areas/{id}/meters", response_model=Page[MeterDocument])
def list_meters(service: Serving, key: Caller, id: Id) -> Response:
    """List an area's meters: each one's last reading, and the other load that charging is planned around."""
    return answer(history.list_meters(service, key, id))
