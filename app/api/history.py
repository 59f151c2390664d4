"""Routes for an area's past, its bill, and what needs attention."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from app.api.dependencies import Beneath, Caller, Cursor, Id, PageSize, Serving, Time, answer
from app.api.spreadsheet import AS_CSV, Accept, as_csv, wants_csv
from app.documents.bill import MonthBill
from app.documents.fields import Name
from app.documents.history import Concern, Grouping, MonthTotals, PastLoad, ServiceLevel
from app.documents.live import LiveSchedule, Page
from app.service.bills import history, months
from app.service.sites import attention
from app.settings import read_settings
from app.store.history import Search

router = APIRouter(prefix="/areas/{id}", tags=["history"])
Month = Annotated[str | None, Query(pattern="^(19[89]|2[01][0-9])[0-9]-(0[1-9]|1[0-2])$", examples=["2027-01"])]
Named = Annotated[Name | None, Query()]
SESSION_COLUMNS = (
    *("session_id", "charger", "connector", "session", "driver", "plugged_in_at", "ended_at", "departs_at"),
    *("delivered_kwh", "energy_kwh", "shortfall_kwh", "bill", "saving"),
)


@router.get("/sessions", response_model=Page[LiveSchedule], responses=AS_CSV)
def list_sessions(
    service: Serving,
    key: Caller,
    id: Id,
    start: Time = None,
    end: Time = None,
    charger: Named = None,
    driver: Named = None,
    beneath: Beneath = False,
    cursor: Cursor = None,
    limit: PageSize = 100,
    accept: Accept = "",
) -> Response:
    """List the sessions that were plugged in at some time in a span, the newest first. As CSV, there are no pages."""
    search = Search(start, end, charger, driver, beneath)
    if wants_csv(accept):
        return as_csv(
            "sessions",
            (*SESSION_COLUMNS, "area") if beneath else SESSION_COLUMNS,
            history.all_sessions(service, key, id, search),
        )
    return answer(history.list_sessions(service, key, id, search, cursor, limit), headers={"Vary": "Accept"})


@router.get("/totals", response_model=MonthTotals, responses=AS_CSV)
def read_totals(
    service: Serving, key: Caller, id: Id, month: Month = None, by: Grouping = "driver", accept: Accept = ""
) -> Response:
    """Add up the energy and cost of the sessions that ended in a month; by default the present one."""
    found = history.read_totals(service, key, id, month, by, read_settings().keep_history_days)
    if wants_csv(accept):
        rows = ({"month": found["month"], by: each["name"], **each} for each in found["items"])
        return as_csv(f"{found['month']}-by-{by}", ("month", by, "sessions", "energy_kwh", "cost"), rows)
    return answer(found, headers={"Vary": "Accept"})


@router.get("/bill", response_model=MonthBill)
def read_bill(service: Serving, key: Caller, id: Id, month: Month = None) -> Response:
    """Read a month's bill in its parts, beside charging at once; by default the present month's so far."""
    return answer(months.read_bill(service, key, id, month))


@router.get("/load", response_model=PastLoad)
def read_load(
    service: Serving, key: Caller, id: Id, start: Time = None, end: Time = None, beneath: Beneath = False
) -> Response:
    """Read the past load beside the limit, for up to 32 days; by default for the last 24 hours."""
    return answer(history.read_load(service, key, id, start, end, beneath=beneath))


@router.get("/service-level", response_model=ServiceLevel)
def read_service_level(service: Serving, key: Caller, id: Id, start: Time = None, end: Time = None) -> Response:
    """Read what planning has cost and saved drivers, for up to 366 days; by default for the last 30."""
    return answer(history.read_service_level(service, key, id, start, end))


@router.get("/attention", response_model=Page[Concern])
def list_concerns(service: Serving, key: Caller, id: Id) -> Response:
    """List what needs attention in the area and in up to 200 beneath it: at most 50 chargers and 50 cars of each."""
    return answer(attention.list_concerns(service, key, id))
