"""Routes for the driver's page, and for the QR code that opens it."""

from typing import Annotated

from fastapi import APIRouter, Depends, Response

from app.api.dependencies import Caller, Id, Serving, answer, body_of
from app.api.description import takes
from app.api.sessions import Connector
from app.documents.car import CarDocument, DriverCode, DriverCodeRequest, DriverWishes
from app.service.access import keys
from app.service.sessions import driver

router = APIRouter(tags=["drivers"])
NO_STORE = {"Cache-Control": "no-store"}


@router.post(
    "/chargers/{id}/driver-code",
    status_code=201,
    response_model=DriverCode,
    openapi_extra=takes(DriverCodeRequest, {"address": "https://charge.example.org/"}),
)
def create_driver_code(
    service: Serving, key: Caller, id: Id, request: Annotated[DriverCodeRequest, Depends(body_of(DriverCodeRequest))]
) -> Response:
    """Make a QR code for a charger. Its key reaches only the car that is there, and is shown only this once."""
    return answer(keys.create_driver_code(service, key, id, request.address), 201, NO_STORE)


@router.get("/car", response_model=CarDocument)
def read_car(service: Serving, key: Caller, connector: Connector = None) -> Response:
    """With a driver key: read when the car on its charger will be ready, and why."""
    return answer(driver.read_car(service, key, connector), headers=NO_STORE)


@router.post(
    "/car", response_model=CarDocument, openapi_extra=takes(DriverWishes, {"stay": "its id", "charge_now": True})
)
def state_wishes(
    service: Serving, key: Caller, wishes: Annotated[DriverWishes, Depends(body_of(DriverWishes))]
) -> Response:
    """With a driver key: charge now, or give the departure and the need, for this stay or for every week."""
    return answer(driver.state_wishes(service, key, wishes), headers=NO_STORE)
