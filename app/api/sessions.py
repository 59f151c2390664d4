"""Routes for events in and schedules out."""

from typing import Annotated, Any

from fastapi import APIRouter, Depends, Header, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import Field, RootModel

from app.api import examples
from app.api.dependencies import MEGABYTE, Beneath, Caller, Cursor, Id, PageSize, Serving, answer, body_of, raw_body
from app.api.description import takes
from app.api.errors import refusal_document
from app.api.middleware import is_head
from app.charging.holding import has_news
from app.documents.event import AreaEvent, Event
from app.documents.fields import parse, stamp
from app.documents.live import EventResult, LiveSchedule, Page, PastEvent
from app.errors import RefusalError
from app.ocpp.profiles.polled import read_profile
from app.ocpp.transport.frames import Version
from app.service.sessions import events, schedules
from app.service.sessions.events import Recorded
from app.service.sessions.holding import take_permission
from app.service.sessions.polls import Poll
from app.service.sessions.showing import Shown, live_schedule

router = APIRouter(tags=["sessions"])
MOST_EVENTS = 5000
IfNoneMatch = Annotated[str | None, Header(description="The ETag of the last answer.")]
Connector = Annotated[int | None, Query(ge=1, le=10_000, description="Without it, the latest session.")]
UNCHANGED: dict[int | str, dict[str, Any]] = {304: {"description": "The schedule is as the ETag has it."}}


PROFILE_HEADERS = {
    "Fetch-Again-At": {
        "description": "The charger takes too few periods for the whole schedule. Send a new profile at this time.",
        "schema": {"type": "string", "format": "date-time"},
    },
    "Withheld-Kwh": {
        "description": "So much is planned at under 6 A, and left out. Give the charger its phases or min_power_kw.",
        "schema": {"type": "number"},
    },
}


class _Batch(RootModel[Annotated[list[dict[str, Any]], Field(max_length=MOST_EVENTS)]]):
    pass


@router.post(
    "/chargers/{id}/events",
    status_code=201,
    response_model=LiveSchedule,
    responses={200: {"model": LiveSchedule, "description": "A repeat: the session's schedule as it is now."}},
    openapi_extra=takes(Event, examples.EVENT),
)
async def post_event(
    request: Request, service: Serving, key: Caller, id: Id, event: Annotated[Event, Depends(body_of(Event))]
) -> Response:
    """Record one event. The answer is its session's schedule, which breaks no limit."""
    recorded = await request.app.state.batcher.record(service, key, id, event)
    return _tagged(recorded.shown, _status(recorded))


@router.post(
    "/areas/{id}/events",
    response_model=Page[EventResult],
    openapi_extra=takes(AreaEvent, examples.EVENTS, most_items=MOST_EVENTS),
)
def post_events(
    service: Serving, key: Caller, id: Id, body: Annotated[bytes, Depends(raw_body(8 * MEGABYTE))]
) -> Response:
    """Record a list of events in order. Each has its own result, and one that is refused stores nothing."""
    items = parse(_Batch, body).root
    parsed = [_parsed(item) for item in items]
    valid = [(event.charger, event) for event in parsed if isinstance(event, AreaEvent)]
    recorded = iter(events.record_events(service, key, id, valid))
    outcomes = [next(recorded) if isinstance(event, AreaEvent) else event for event in parsed]
    return answer({"items": list(map(_result, items, outcomes)), "next_cursor": None})


@router.get("/chargers/{id}/schedule", response_model=LiveSchedule, responses=UNCHANGED)
async def poll_schedule(
    request: Request, key: Caller, id: Id, connector: Connector = None, if_none_match: IfNoneMatch = None
) -> Response:
    """Read the schedule of the car that is plugged in; 404 when there is none."""
    state = request.app.state
    shown = await state.batcher.poll(state.service, Poll(key, id, connector, if_none_match))
    if isinstance(shown, str):
        return Response(status_code=304, headers=_caching(shown))
    if has_news(shown.session) and key.role != "viewer" and not is_head(request):
        shown = shown._replace(session=await run_in_threadpool(take_permission, state.service, shown.session))
    return _unless_unchanged(shown, if_none_match)


@router.get("/sessions/{id}/schedule", response_model=LiveSchedule, responses=UNCHANGED)
def read_schedule(
    request: Request, service: Serving, key: Caller, id: Id, if_none_match: IfNoneMatch = None
) -> Response:
    """Read one session's schedule, ended or not."""
    read = schedules.read_session if is_head(request) else schedules.poll_session
    return _unless_unchanged(read(service, key, id), if_none_match)


@router.get(
    "/sessions/{id}/charging-profile", response_model=dict[str, Any], responses={200: {"headers": PROFILE_HEADERS}}
)
def read_charging_profile(service: Serving, key: Caller, id: Id, ocpp: Version = "1.6") -> Response:
    """Read the schedule as the body of an OCPP SetChargingProfile request, to be forwarded unchanged."""
    profile, headers = read_profile(service, key, id, ocpp), {"Cache-Control": "no-store"}
    if profile.fetch_again_s is not None:
        headers["Fetch-Again-At"] = stamp(profile.fetch_again_s)
    if profile.withheld_kwh:
        headers["Withheld-Kwh"] = f"{profile.withheld_kwh:.3f}"
    return answer(profile.body, headers=headers)


@router.get("/sessions/{id}/events", response_model=Page[PastEvent])
def list_events(service: Serving, key: Caller, id: Id, cursor: Cursor = None, limit: PageSize = 100) -> Response:
    """List the session's events, in the order of their receipt."""
    return answer(schedules.list_events(service, key, id, cursor, limit))


@router.get("/areas/{id}/schedules", response_model=Page[LiveSchedule])
def list_schedules(
    service: Serving, key: Caller, id: Id, beneath: Beneath = False, cursor: Cursor = None, limit: PageSize = 100
) -> Response:
    """List the schedules of the sessions that are plugged in."""
    return answer(schedules.list_schedules(service, key, id, cursor, limit, beneath=beneath))


def _parsed(item: dict[str, Any]) -> AreaEvent | RefusalError:
    try:
        return parse(AreaEvent, item)
    except RefusalError as refusal:
        return refusal


def _result(item: dict[str, Any], outcome: Recorded | RefusalError) -> EventResult:
    event_id, charger = (value if isinstance(value, str) else "" for value in (item.get("id"), item.get("charger")))
    if isinstance(outcome, RefusalError):
        error = refusal_document(outcome)
        return {"id": event_id, "charger": charger, "status": error["status"], "schedule": None, "error": error}
    schedule = live_schedule(*outcome.shown)
    return {"id": event_id, "charger": charger, "status": _status(outcome), "schedule": schedule, "error": None}


def _status(recorded: Recorded) -> int:
    return 200 if recorded.is_repeat else 201


def _tagged(shown: Shown, status: int = 200) -> Response:
    return answer(live_schedule(*shown), status, headers={"ETag": f'"{shown.tag}"'})


def _caching(tag: str) -> dict[str, str]:
    return {"ETag": f'"{tag}"', "Cache-Control": "no-cache"}


def _unless_unchanged(shown: Shown, if_none_match: str | None) -> Response:
    headers = _caching(shown.tag)
    if if_none_match is not None and (if_none_match == "*" or headers["ETag"] in if_none_match):
        return Response(status_code=304, headers=headers)
    return answer(live_schedule(*shown), headers=headers)
