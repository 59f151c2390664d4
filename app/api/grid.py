"""Routes for a grid operator: an area's children, its flexibility, curtailments and hosting capacity."""

from collections.abc import Iterable, Iterator
from typing import Annotated

from fastapi import APIRouter, Depends, Path, Query, Response

from app.api import examples
from app.api.dependencies import MEGABYTE, Caller, Cursor, Id, PageSize, Serving, Time, answer, body_of, raw_body
from app.api.description import takes
from app.api.jobs import job_answer
from app.api.spreadsheet import AS_CSV, Accept, as_csv, wants_csv
from app.documents.curtailment import CurtailmentDocument, CurtailmentOrder, FlexibilityDocument, Quarter
from app.documents.fields import Name, parse
from app.documents.hosting import HostingRequest
from app.documents.live import ChildRow, JobDocument, Page
from app.service.curtailments import orders, records, situations
from app.service.hierarchy import children
from app.service.jobs import requests as jobs

router = APIRouter(prefix="/areas/{id}", tags=["grid"])
Named = Annotated[Name, Path()]
OF_THE_CURTAILMENT = "name", "feed", "status", "applies_to", "ordered_at"
RECORD_COLUMNS = (*OF_THE_CURTAILMENT, "curtailment_start", "curtailment_end", *Quarter.__annotations__)


@router.get("/children", response_model=Page[ChildRow])
def list_children(
    service: Serving, key: Caller, id: Id, cursor: Cursor = None, limit: Annotated[int, Query(ge=1, le=10_000)] = 100
) -> Response:
    """List the area's children, each with all beneath it: the worst status first, and then the least headroom."""
    return answer(children.list_children(service, key, id, cursor, limit))


@router.get("/flexibility", response_model=FlexibilityDocument)
def read_flexibility(service: Serving, key: Caller, id: Id, start: Time = None, end: Time = None) -> Response:
    """Work out how far charging here and beneath can move out of a span and into it; by default the next hour."""
    return answer(situations.read_flexibility(service, key, id, start, end))


@router.put(
    "/curtailments/{name}",
    response_model=CurtailmentDocument,
    responses={201: {"model": CurtailmentDocument}},
    openapi_extra=takes(CurtailmentOrder, examples.CURTAILMENT),
)
def put_curtailment(
    service: Serving,
    key: Caller,
    id: Id,
    name: Named,
    order: Annotated[CurtailmentOrder, Depends(body_of(CurtailmentOrder))],
    dry_run: Annotated[bool, Query(description="Store nothing, and add the load before and after.")] = False,
) -> Response:
    """Order a curtailment, or change the one of this name that is not over.

    It is in force when this is answered, and in the areas beneath once a worker has planned this one.
    """
    document, is_new = orders.put_curtailment(service, key, id, name, order, is_dry_run=dry_run)
    return answer(document, 201 if is_new else 200)


@router.get("/curtailments/{name}", response_model=CurtailmentDocument, responses=AS_CSV)
def read_curtailment(service: Serving, key: Caller, id: Id, name: Named, accept: Accept = "") -> Response:
    """Read the last curtailment that was ordered under this name, with its record."""
    document = records.read_curtailment(service, key, id, name, whole=wants_csv(accept))
    if wants_csv(accept):
        return as_csv("curtailment", RECORD_COLUMNS, _rows([document]))
    return answer(document, headers={"Vary": "Accept"})


@router.delete("/curtailments/{name}", status_code=204)
def withdraw_curtailment(service: Serving, key: Caller, id: Id, name: Named) -> None:
    """End a curtailment now. Room comes back gradually, and the record of one that has begun stays."""
    orders.withdraw_curtailment(service, key, id, name)


@router.get("/curtailments", response_model=Page[CurtailmentDocument], responses=AS_CSV)
def list_curtailments(
    service: Serving,
    key: Caller,
    id: Id,
    start: Time = None,
    end: Time = None,
    cursor: Cursor = None,
    limit: PageSize = 100,
    accept: Accept = "",
) -> Response:
    """List those that were ordered and those from feeds, the latest first. The CSV has a row for each quarter-hour."""
    if wants_csv(accept):
        return as_csv("curtailments", RECORD_COLUMNS, _rows(records.all_curtailments(service, key, id, (start, end))))
    return answer(records.list_curtailments(service, key, id, (start, end), cursor, limit), headers={"Vary": "Accept"})


@router.post("/hosting", status_code=202, response_model=JobDocument, openapi_extra=takes(HostingRequest, {"seed": 1}))
def request_hosting(
    service: Serving, key: Caller, id: Id, body: Annotated[bytes, Depends(raw_body(MEGABYTE))]
) -> Response:
    """Work out how many more cars the area takes, unmanaged and managed. The job's result is the answer."""
    return job_answer(jobs.request_hosting(service, key, id, parse(HostingRequest, body or b"{}")), 202)


def _rows(documents: Iterable[CurtailmentDocument]) -> Iterator[dict[str, object]]:
    """One row for each quarter-hour; and one that is blank there, for a curtailment that has none yet."""
    for document in documents:
        head = dict[str, object](document) | {
            "curtailment_start": document["start"],
            "curtailment_end": document["end"],
        }
        if not document["quarters"]:
            yield head | dict.fromkeys(Quarter.__annotations__) | {"limit_kw": document["limit_kw"]}
        for quarter in document["quarters"]:
            yield head | dict(quarter) | {"measured": _word(quarter["measured"]), "kept": _word(quarter["kept"])}


def _word(is_so: bool) -> str:
    return "true" if is_so else "false"
