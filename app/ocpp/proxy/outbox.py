"""A courier's work in the database: whom to dial, what to send next, and what came of it."""

import json
from dataclasses import dataclass
from typing import NamedTuple, cast

from sqlalchemy import Connection

from app.documents.area import Upstream
from app.ocpp.proxy import verdicts
from app.ocpp.state import State, state_from
from app.ocpp.transport.frames import Payload, Version, whole
from app.service.context import Service
from app.store import areas, chargers, links, outbox, upstreams
from app.store.outbox import Message

ORPHAN_LEASE_S = 90  # longer than one message may take


class NotHolderError(Exception):
    """Another courier delivers now, or the charger has no back office any more."""


class Target(NamedTuple):
    upstream: Upstream
    password: str | None
    version: Version  # of the oldest message, or else of the charger
    state: State


class Letter(NamedTuple):
    """A message, with its payload as the back office is to get it."""

    message: Message
    payload: Payload


@dataclass(frozen=True)
class Outbox:
    """One charger's, for its holder. An orphan's charger is away, so it keeps a lease of its own."""

    service: Service
    charger_id: str
    holder: str
    is_orphan: bool

    def take_over(self) -> bool:
        """Become the holder, and return whether another may be in the middle of a message."""
        with self.service.database.writing() as connection:
            status = upstreams.statuses(connection, self.service.wall_clock(), ids=[self.charger_id]).get(
                self.charger_id
            )
            upstreams.take_over(connection, self.charger_id, self.holder)
        return status is not None and status.waiting > status.set_aside and status.error is None

    def target(self) -> Target:
        """Read whom to dial. What was set aside gets another try on each new socket."""
        with self.service.database.writing() as connection:
            self._hold(connection, is_connected=False)
            outbox.put_back(connection, self.charger_id)
            upstream = chargers.find(connection, [self.charger_id])[self.charger_id].upstream
            state = state_from(links.details(connection, [self.charger_id])[self.charger_id][1]["state"])
            oldest = outbox.next_for(connection, self.charger_id, self.holder)
            password = upstreams.password(connection, self.charger_id)
        assert upstream is not None
        version = oldest[0].version if oldest else (state.protocol or "ocpp1.6").removeprefix("ocpp")
        return Target(upstream, password, cast(Version, version), state)

    def note(self, **columns: str | float | None) -> None:
        with self.service.database.writing() as connection:
            self._hold(connection, **columns)

    def put_back(self) -> None:
        with self.service.database.writing() as connection:
            self._hold(connection)
            outbox.put_back(connection, self.charger_id)

    def next(self) -> Letter | None:
        """Return the oldest message that can be sent. Those of a transaction whose start was set aside wait with it."""
        while True:
            with self.service.database.reading() as connection:
                found = outbox.next_for(connection, self.charger_id, self.holder)
            if found is None:
                return None
            message, upstream_id = found
            payload = json.loads(message.payload)
            if message.version != "1.6" or message.transaction_id is None or message.action == "StartTransaction":
                return Letter(message, payload)
            if upstream_id is not None:
                return Letter(message, payload | {"transactionId": upstream_id})
            self.set_aside(message)

    def set_aside(self, message: Message) -> None:
        with self.service.database.writing() as connection:
            self._hold(connection)
            outbox.set_aside(connection, self.charger_id, message)

    def note_delivered(self, letter: Letter, answer: Payload) -> None:
        """Store the answer and drop the message in one commit, whoever holds the outbox by now."""
        message = letter.message
        own_id = message.transaction_id
        is_judged = verdicts.info_in(answer) or "idToken" in letter.payload or message.action == "StartTransaction"
        is_end = message.action == "StopTransaction" or letter.payload.get("eventType") == "Ended"
        with self.service.database.writing() as connection:
            if (
                own_id is not None
                and is_judged
                and not is_end
                and (area := areas.lock_of_charger(connection, self.charger_id))
            ):
                verdicts.apply(self.service, connection, area, self.charger_id, own_id, letter.payload, answer)
            if self.is_orphan:
                lease_s = self.service.wall_clock() + ORPHAN_LEASE_S
                upstreams.change_own(connection, self.charger_id, self.holder, lease_s=lease_s)
            if own_id is not None and message.action == "StartTransaction":
                outbox.change_transaction(connection, self.charger_id, own_id, upstream_id=id_given(answer))
            outbox.remove(connection, self.charger_id, message)

    def _hold(self, connection: Connection, **columns: str | float | None) -> None:
        lease_s = self.service.wall_clock() + ORPHAN_LEASE_S if self.is_orphan else 0
        if not upstreams.change_own(connection, self.charger_id, self.holder, **{"lease_s": lease_s, **columns}):
            raise NotHolderError


def id_given(answer: Payload) -> int | None:
    """Return the id in the answer to a StartTransaction."""
    given = whole(answer.get("transactionId"))
    return given if given is not None and abs(given) < 2**63 else None
