"""Routes for an area's network and the advice on it."""

from typing import Annotated

from fastapi import APIRouter, Depends, Query, Response

from app.api import examples
from app.api.dependencies import MEGABYTE, Caller, Id, Serving, answer, body_of, raw_body
from app.api.description import takes
from app.api.jobs import job_answer
from app.documents.advice import Advice, AdviceKind, AdviceRequest, AreaNetwork, Commitment, NetworkState, network_from
from app.documents.fields import Instant, parse
from app.documents.live import JobDocument
from app.documents.series import BusLoads
from app.service.networks import advice
from app.service.networks import state as networks

router = APIRouter(prefix="/areas/{id}/network", tags=["networks"])
Large = Annotated[bytes, Depends(raw_body(32 * MEGABYTE))]


@router.put("", response_model=NetworkState, openapi_extra=takes(AreaNetwork, examples.NETWORK))
def put_network(service: Serving, key: Caller, id: Id, body: Large) -> Response:
    """Upload the area's network, and plan against it from now on. The body may also be a pandapower file by itself."""
    return answer(networks.put_network(service, key, id, network_from(body)))


@router.get("", response_model=NetworkState)
def read_network(service: Serving, key: Caller, id: Id, at: Annotated[Instant | None, Query()] = None) -> Response:
    """Read the voltages and loadings in one slot, by default the present one."""
    return answer(networks.read_state(service, key, id, at))


@router.delete("", status_code=204)
def remove_network(service: Serving, key: Caller, id: Id) -> None:
    networks.remove_network(service, key, id)


@router.post("/loads", status_code=204, openapi_extra=takes(BusLoads, examples.BUS_LOADS))
def post_bus_loads(service: Serving, key: Caller, id: Id, body: Large) -> None:
    """Store base load for single buses, in place of whatever was posted for its span."""
    networks.post_bus_loads(service, key, id, parse(BusLoads, body))


@router.post(
    "/advice/{kind}",
    status_code=202,
    response_model=JobDocument,
    openapi_extra=takes(AdviceRequest, {"method": "auto"}),
)
def request_advice(
    service: Serving, key: Caller, id: Id, kind: AdviceKind, body: Annotated[bytes, Depends(raw_body(MEGABYTE))]
) -> Response:
    """Plan taps and capacitors, switches, or converters for the next 24 hours. The job's result is the advice."""
    return job_answer(advice.request_advice(service, key, id, kind, parse(AdviceRequest, body or b"{}")), 202)


@router.get("/advice/{kind}", response_model=Advice)
def read_advice(service: Serving, key: Caller, id: Id, kind: AdviceKind) -> Response:
    """Read the latest advice of a kind."""
    return Response(advice.read_advice(service, key, id, kind), media_type="application/json")


@router.put("/advice/{kind}/commitment", status_code=204, openapi_extra=takes(Commitment, {"advice": "its id"}))
def commit_to_advice(
    service: Serving, key: Caller, id: Id, kind: AdviceKind, given: Annotated[Commitment, Depends(body_of(Commitment))]
) -> None:
    """Say that the advice will be carried out. Only then do schedules rely on it."""
    advice.commit_to(service, key, id, kind, given.advice)


@router.delete("/advice/{kind}/commitment", status_code=204)
def withdraw_commitment(service: Serving, key: Caller, id: Id, kind: AdviceKind) -> None:
    """Say that no further step of the advice will be carried out. Those already due count as made."""
    advice.commit_to(service, key, id, kind, None)
