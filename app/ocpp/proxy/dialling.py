"""Opening a socket to a back office, and saying in plain words why that failed."""

import logging
import os
import ssl
from base64 import b64encode
from functools import cache
from urllib.parse import unquote, urlsplit

from websockets import ConnectionClosed, InvalidStatus, Subprotocol
from websockets.asyncio.client import ClientConnection, connect

from app.documents.area import Upstream
from app.ocpp.transport.frames import Version
from app.store.upstreams import UnreadablePasswordError
from app.store.vault import UNREADABLE

OPEN_S, PING_S = 15, 30
MOST_BYTES = 2**22  # of one frame, as for a charger
QUIET = logging.Logger("upstream", logging.CRITICAL + 1)  # the library would log the password among the headers


class RefusedError(Exception):
    """The back office is there, but does not take the charger. The text is for the operator."""


class _WithoutRedirects(connect):
    def process_redirect(self, exc: Exception) -> Exception:
        """Only the admin names an address that the password goes to."""
        return exc


async def dial(upstream: Upstream, password: str | None, version: Version) -> ClientConnection:
    user = upstream.user or unquote(urlsplit(upstream.url).path.rstrip("/").rpartition("/")[2])
    login = b64encode(f"{user}:{password}".encode()).decode()
    is_secure = urlsplit(upstream.url).scheme == "wss"
    socket: ClientConnection = await _WithoutRedirects(
        upstream.url,
        subprotocols=[Subprotocol(f"ocpp{version}")],
        additional_headers={} if password is None else {"Authorization": f"Basic {login}"},
        proxy=None,
        compression=None,
        open_timeout=OPEN_S,
        ping_interval=PING_S,
        ping_timeout=None,  # a heartbeat that gets no answer ends the socket
        close_timeout=1,
        max_size=MOST_BYTES,
        max_queue=2,
        logger=QUIET,
        ssl=_trust(os.environ.get("SSL_CERT_FILE")) if is_secure else None,
    )
    if socket.subprotocol is None and version != "1.6":
        await socket.close()
        raise RefusedError(f"It does not speak OCPP {version} at this address.")
    return socket


def in_words(error: Exception) -> str:
    match error:
        case RefusedError():
            return str(error)
        case UnreadablePasswordError():
            return f"It cannot be dialled: {UNREADABLE}."
        case ssl.SSLCertVerificationError():
            return f"Its certificate is not trusted: {error.verify_message}."
        case InvalidStatus() if error.response.status_code in (401, 403):
            return f"It answers {error.response.status_code}: check the user and the password."
        case InvalidStatus():
            return f"It answers {error.response.status_code}: check the address, and that it knows the charger."
        case ConnectionRefusedError():
            return "Nothing listens at its address."
        case ConnectionClosed() | ConnectionError():
            return "It has closed the connection."
        case TimeoutError():
            return "It does not answer."
    return f"It cannot be reached ({type(error).__name__})."


@cache
def _trust(_certificates: str | None) -> ssl.SSLContext:
    """The system's certificates, or those of SSL_CERT_FILE. They take a megabyte, so all sockets share them."""
    return ssl.create_default_context()
