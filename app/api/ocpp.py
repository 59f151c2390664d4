"""The OCPP WebSocket, and the routes that show an operator its links."""

import base64
import binascii
from contextlib import suppress
from typing import Annotated
from urllib.parse import unquote

from anyio import to_thread
from fastapi import APIRouter, Depends, Request, Response, WebSocket

from app.api.dependencies import Caller, Cursor, Id, PageSize, Serving, answer, body_of
from app.api.description import takes
from app.api.errors import STATUS
from app.documents.link import LinkDocument, RemoteStart
from app.documents.live import Page
from app.errors import RefusalError
from app.ocpp.frames import Version, words
from app.ocpp.hub import Hub
from app.ocpp.station import admit
from app.service.links import overview
from app.store.database import DATABASE_AWAY

sockets, router = APIRouter(), APIRouter(tags=["chargers"])

PROTOCOLS: dict[str, Version] = {"ocpp1.6": "1.6", "ocpp2.0.1": "2.0.1"}


@sockets.websocket("/ocpp/{path:path}")
async def connect_charger(websocket: WebSocket) -> None:
    hub: Hub = websocket.app.state.hub
    charger_id, secrets = _credentials(websocket)
    offered = websocket.scope.get("subprotocols") or []
    protocol = next((name for name in offered if name.lower() in PROTOCOLS), None)
    try:
        key = await to_thread.run_sync(admit, websocket.app.state.service, secrets, charger_id, limiter=hub.threads[0])
        if offered and protocol is None:  # OCPP-J asks for the handshake to finish first
            await websocket.accept()
            await websocket.close(1002, "offer the subprotocol ocpp1.6 or ocpp2.0.1")
        else:
            await hub.serve(websocket, key, charger_id, PROTOCOLS[(protocol or "ocpp1.6").lower()], protocol)
    except RefusalError as refusal:
        headers = {"WWW-Authenticate": 'Basic realm="OCPP"'} if refusal.kind == "unauthenticated" else None
        await websocket.send_denial_response(Response(refusal.message, STATUS[refusal.kind], headers, "text/plain"))
    except DATABASE_AWAY:
        await websocket.send_denial_response(Response("the database is not answering", 503, media_type="text/plain"))


def _credentials(websocket: WebSocket) -> tuple[str, list[str]]:
    """Return the charger's id, and each reading of its key: from the path, or from HTTP Basic as text or as hex."""
    raw = websocket.scope["raw_path"].decode(errors="replace").partition("?")[0]
    raw = raw.removeprefix(websocket.scope.get("root_path", ""))
    parts = [words(unquote(part)) or "" for part in raw.partition("/ocpp/")[2].split("/") if part] or [""]
    charger_id, secrets = parts[-1], [part for part in parts[:1] if part != parts[-1]]
    scheme, _, encoded = websocket.headers.get("authorization", "").partition(" ")
    with suppress(binascii.Error, ValueError):
        given = base64.b64decode(encoded.strip()).decode(errors="replace") if scheme.lower() == "basic" else ""
        if given.startswith(f"{charger_id}:"):
            secrets.append(password := given[len(charger_id) + 1 :])
            secrets.append(bytes.fromhex(password).decode())
    return charger_id, secrets


@router.get("/chargers/{id}/link", response_model=LinkDocument)
async def read_link(request: Request, service: Serving, key: Caller, id: Id) -> Response:
    """Read a charger's OCPP link: its model, status, problems, last accepted profile and recent frames."""
    link = await to_thread.run_sync(overview.read_link, service, key, id)
    socket = request.app.state.hub.sockets.get(id)
    return answer(link if socket is None else link | {"frames": list(socket.frames)})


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
def start_remotely(
    service: Serving, key: Caller, id: Id, start: Annotated[RemoteStart, Depends(body_of(RemoteStart))]
) -> Response:
    """Send a remote start to a connected charger that waits for one. The session appears once the charger starts."""
    overview.request_start(service, key, id, start)
    return answer(start, 202)
