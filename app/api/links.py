"""Routes for chargers' OCPP links: their state, commands, outboxes, and the connections that were turned away."""

import asyncio
import time
from typing import Annotated

from anyio import to_thread
from fastapi import APIRouter, Depends, Request, Response

from app.api.dependencies import Caller, Cursor, Id, PageSize, Serving, answer, body_of
from app.api.description import takes
from app.documents.link import (
    AdoptedCharger,
    Adoption,
    Command,
    CommandAnswer,
    CommandRecord,
    LinkDocument,
    RefusedCharger,
    RemoteStart,
    WaitingMessage,
)
from app.documents.live import Page
from app.ocpp.transport.peer import ANSWER_S
from app.service.links import admission, commands, outbox, overview

router = APIRouter(tags=["chargers"])

LOOK_S = 0.05  # for a command's answer, which another process may store


@router.get("/chargers/{id}/link", response_model=LinkDocument)
async def read_link(request: Request, service: Serving, key: Caller, id: Id) -> Response:
    """Read a charger's OCPP link: its model, status, problems, last accepted profile and recent frames."""
    link = await to_thread.run_sync(overview.read_link, service, key, id)
    socket = request.app.state.hub.sockets.get(id)
    return answer(link if socket is None else link | {"frames": list(socket.frame_log.frames)})


@router.get("/areas/{id}/links", response_model=Page[LinkDocument])
def list_links(service: Serving, key: Caller, id: Id, cursor: Cursor = None, limit: PageSize = 100) -> Response:
    """List the OCPP link of each of an area's chargers, without frames."""
    return answer(overview.list_links(service, key, id, cursor, limit))


@router.post(
    "/chargers/{id}/start",
    status_code=202,
    response_model=RemoteStart,
    openapi_extra=takes(RemoteStart, {"connector": 1}),
)
async def start_remotely(
    request: Request,
    service: Serving,
    key: Caller,
    id: Id,
    start: Annotated[RemoteStart, Depends(body_of(RemoteStart))],
) -> Response:
    """Send a remote start to a connected charger that waits for one. The session appears once the charger starts."""
    await to_thread.run_sync(commands.request_start, service, key, id, start)
    request.app.state.hub.hurry()
    return answer(start, 202)


@router.post("/chargers/{id}/commands", response_model=CommandAnswer, openapi_extra=takes(Command, {"type": "reset"}))
async def give_command(
    request: Request, service: Serving, key: Caller, id: Id, command: Annotated[Command, Depends(body_of(Command))]
) -> Response:
    """Give a connected charger a command, and wait up to 40 seconds for its answer. It is sent once at most."""
    number = await to_thread.run_sync(commands.give_command, service, key, id, command)
    request.app.state.hub.hurry()
    until_s = time.monotonic() + commands.SEND_S + ANSWER_S
    while time.monotonic() < until_s:
        await asyncio.sleep(LOOK_S)
        if (said := await to_thread.run_sync(commands.answer_to, service, number)) is not None:
            return answer(said)
    await to_thread.run_sync(commands.note_answer, service, number, commands.NO_ANSWER)
    return answer(commands.NO_ANSWER)


@router.get("/chargers/{id}/commands", response_model=Page[CommandRecord])
def list_commands(service: Serving, key: Caller, id: Id, cursor: Cursor = None, limit: PageSize = 100) -> Response:
    """List the commands that a charger was given, the newest first, each with the key that gave it."""
    return answer(commands.list_commands(service, key, id, cursor, limit))


@router.get("/chargers/{id}/outbox", response_model=Page[WaitingMessage])
def list_outbox(service: Serving, key: Caller, id: Id, cursor: Cursor = None, limit: PageSize = 100) -> Response:
    """List the messages that a charger's back office has yet to get, the oldest first. For the admin."""
    return answer(outbox.list_waiting(service, key, id, cursor, limit))


@router.delete("/chargers/{id}/outbox", status_code=204)
def give_up_outbox(service: Serving, key: Caller, id: Id) -> None:
    """Give up the messages that a charger's back office has yet to get. It cannot bill for them. For the admin."""
    outbox.give_up(service, key, id)


@router.get("/refused-chargers", response_model=Page[RefusedCharger])
def list_refused_chargers(service: Serving, key: Caller) -> Response:
    """List the latest OCPP connections that were turned away, until each gets in. For the admin."""
    return answer(admission.list_refused(service, key))


@router.post(
    "/refused-chargers/{id}/adopt", status_code=201, response_model=AdoptedCharger, openapi_extra=takes(Adoption, {})
)
def adopt_charger(
    service: Serving, key: Caller, id: Id, adoption: Annotated[Adoption, Depends(body_of(Adoption))]
) -> Response:
    """Create the charger that an unknown id stands for, and a key for it if it has none. For the admin."""
    return answer(admission.adopt(service, key, id, adoption), 201)
