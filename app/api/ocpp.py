"""The OCPP WebSocket: who is let in, and the trace of those who are not."""

import base64
import binascii
import time
from collections import Counter
from contextlib import suppress
from urllib.parse import unquote

from anyio import to_thread
from fastapi import APIRouter, Response, WebSocket

from app.api.errors import STATUS
from app.errors import RefusalError
from app.ocpp.hub import Hub
from app.ocpp.transport.frames import Version, words
from app.service.links.admission import TurnedAwayError, admit, note_refusal
from app.store.database import DATABASE_AWAY
from app.store.keys import Key

sockets = APIRouter()

PROTOCOLS: dict[str, Version] = {"ocpp1.6": "1.6", "ocpp2.0.1": "2.0.1"}
NO_PROTOCOL = "offer the subprotocol ocpp1.6 or ocpp2.0.1"
MOST_NOTED = 20  # refusals a second in one process, since each is a write that any stranger can cause
_NOTED = Counter[int]()


@sockets.websocket("/ocpp/{path:path}")
async def connect_charger(websocket: WebSocket) -> None:
    hub: Hub = websocket.app.state.hub
    charger_id, secrets = _credentials(websocket)
    offered = websocket.scope.get("subprotocols") or []
    protocol = next((name for name in offered if name.lower() in PROTOCOLS), None)
    try:
        key = await to_thread.run_sync(
            admit, websocket.app.state.service, secrets, charger_id, limiter=hub.threads.calls
        )
        if offered and protocol is None:  # OCPP-J asks for the handshake to finish first
            reason = f"It offers only {words(', '.join(offered), 60)}. Set it to OCPP 1.6 (JSON) or 2.0.1."
            await _note(websocket, charger_id, reason, key, secrets)
            await websocket.accept()
            await websocket.close(1002, NO_PROTOCOL)
        else:
            await hub.serve(websocket, key, charger_id, PROTOCOLS[(protocol or "ocpp1.6").lower()], protocol)
    except TurnedAwayError as turned_away:
        await _note(websocket, charger_id, turned_away.reason, turned_away.key, secrets)
        await _deny(websocket, turned_away.refusal)
    except RefusalError as refusal:
        await _deny(websocket, refusal)
    except DATABASE_AWAY:
        await websocket.send_denial_response(Response("the database is not answering", 503, media_type="text/plain"))


async def _note(websocket: WebSocket, charger_id: str, reason: str, key: Key | None, secrets: list[str]) -> None:
    second = int(time.monotonic())
    if second not in _NOTED:
        _NOTED.clear()
    _NOTED[second] += 1
    state = websocket.app.state
    if _NOTED[second] <= MOST_NOTED:
        with suppress(*DATABASE_AWAY):
            hidden = [*secrets, state.callers.admin_key]
            await to_thread.run_sync(
                note_refusal, state.service, charger_id, reason, key, hidden, limiter=state.hub.threads.calls
            )


async def _deny(websocket: WebSocket, refusal: RefusalError) -> None:
    headers = {"WWW-Authenticate": 'Basic realm="OCPP"'} if refusal.kind == "unauthenticated" else None
    await websocket.send_denial_response(Response(refusal.message, STATUS[refusal.kind], headers, "text/plain"))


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
