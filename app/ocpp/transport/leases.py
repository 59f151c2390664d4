"""Who holds which charger. A process vouches for its sockets in the database, and stores what each last carried."""

import time
from collections.abc import Sequence
from typing import Any, NamedTuple

from pydantic_core import to_json

from app.ocpp.transport.frame_log import FrameLog
from app.service.context import Service
from app.store import links

LEASE_S = 60
ROWS_AT_ONCE = 100  # short transactions, since profiles wait for these rows


class Lease(NamedTuple):
    charger_id: str
    connection_id: str
    heard_s: float  # by the monotonic clock
    log: FrameLog


def renew(service: Service, leases: Sequence[Lease]) -> None:
    _store(service, leases, {"lease_s": service.wall_clock() + LEASE_S})


def release(service: Service, lease: Lease) -> None:
    _store(service, [lease], {"connection_id": None})


def _store(service: Service, leases: Sequence[Lease], columns: dict[str, Any]) -> None:
    now_s = service.now_s()
    plain = []
    logged = []
    for lease in sorted(leases, key=lambda each: each.charger_id):
        seen_s = now_s - int(time.monotonic() - lease.heard_s)
        row = {"charger": lease.charger_id, "own": lease.connection_id, "seen_s": seen_s, **columns}
        if lease.log.has_news:
            lease.log.has_news = False
            logged.append(row | {"frames": to_json(lease.log.frames.copy()).decode()})
        else:
            plain.append(row)
    for rows in (plain, logged):
        for first in range(0, len(rows), ROWS_AT_ONCE):
            with service.database.writing() as connection:
                links.change_many(connection, rows[first : first + ROWS_AT_ONCE])
