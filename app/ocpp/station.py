"""One connected charger, and changing what is stored of it: one commit at a time, and only from its newest socket."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar
from uuid import uuid4

from anyio import CapacityLimiter, to_thread
from pydantic_core import from_json
from sqlalchemy import Connection

from app.charging.session import Session
from app.documents.area import AreaSettings, ChargerSettings
from app.documents.event import LinkEvent
from app.documents.link import LoggedFrame
from app.errors import RefusalError
from app.ocpp.state import State, state_from, text_of
from app.ocpp.transport.frames import Version
from app.ocpp.transport.leases import LEASE_S
from app.scheduling.domain.schedules import NEVER
from app.service.access.rules import no_charger
from app.service.context import Service
from app.service.sessions.events import record_in
from app.service.sites.chargers import read_charger
from app.service.steering.reservations import update_reservations
from app.store import areas, links, refusals, sessions
from app.store.areas import Area
from app.store.keys import Key

log = logging.getLogger(__name__)
Result = TypeVar("Result")
Change = Callable[[Callable[["Work"], Any]], Awaitable[Any]]  # `Station.change`, with its threads


class FencedError(Exception):
    """A newer socket has taken the charger over, or it has left its area."""


@dataclass
class Station:
    """`state` is only ever replaced, after a commit, so it can be read at any time."""

    service: Service
    key: Key
    id: str
    version: Version
    charger: ChargerSettings
    area: AreaSettings
    connection_id: str
    state: State
    most_tuples: dict[int, int] = field(default_factory=dict)  # of periods that the car on a connector takes
    strikes: dict[str, int] = field(default_factory=dict)  # readings in a row that contradict a connector's profile
    _turn: asyncio.Lock = field(default_factory=asyncio.Lock)

    async def change(self, threads: CapacityLimiter, step: Callable[["Work"], Result]) -> Result:
        """Run a step in one database transaction. If it fails, nothing of it is left."""
        async with self._turn:
            return await to_thread.run_sync(self._change, step, limiter=threads)

    def _change(self, step: Callable[["Work"], Result]) -> Result:
        now_s = self.service.now_s()
        before = text_of(self.state)
        with self.service.database.writing() as connection:
            work = Work(self, connection, state_from(before), now_s)
            result = step(work)
            if (after := text_of(work.state)) != before:
                self._save(connection, work.state, after)
            if work.state.is_uncontrolled != self.state.is_uncontrolled:
                update_reservations(self.service, connection, work.area())
        self.state = work.state
        return result

    def _save(self, connection: Connection, state: State, text: str) -> None:
        """Store the state, and the worst that the charger's profiles may allow."""
        held = [*state.profiles.values(), *state.unsure.values()]
        columns: dict[str, Any] = {
            "state": text,
            "connectors": state.connectors,
            "floor_a": state.floor_a,
            "share_a": max((each.share_a for each in held), default=0),
            "plan_until_s": max((each.above_until_s for each in held), default=0),
            "share_from_s": min((each.share_from_s for each in held if each.share_a), default=NEVER),
            "is_failing": "silent" in state.problems,
            "is_uncontrolled": state.is_uncontrolled,
        }
        if not links.change_own(connection, self.id, self.connection_id, **columns):
            raise FencedError


class Work:
    """One database transaction on a charger's behalf, under its area's lock, with a copy of its state to change."""

    def __init__(self, station: Station, connection: Connection, state: State, now_s: int) -> None:
        self.station = station
        self.connection = connection
        self.state = state
        self.now_s = now_s
        self.about: Session | None = None  # the session that the message at hand is about
        self.superseded: Session | None = None  # one whose stop, as that message shows, will never come
        self._live: list[Session] | None = None
        self._area: Area | None = None
        self.settings = self.area().settings

    def area(self) -> Area:
        """Return the area as it now is."""
        self._area = self._area or areas.lock_of_charger(self.connection, self.station.id)
        if self._area is None or self._area.id != self.station.charger.area:
            raise FencedError
        return self._area

    def live(self) -> list[Session]:
        if self._live is None:
            self._live = sessions.live_on(self.connection, self.station.id)
        return self._live

    def on(self, connector: int | None) -> Session | None:
        """Return a connector's live session; for no connector, that of a charger which has only one."""
        is_single = connector is None and self.state.connectors == 1
        return next((each for each in self.live() if is_single or each.stated.connector == connector), None)

    def read_anew(self) -> None:
        """Forget what has been read, after something else has changed the area or its sessions."""
        self._live = None
        self._area = None

    def report(self, kind: str, reference: str, event_id: str | None = None, **told: Any) -> Session | None:
        return self.report_all([link_event(kind, reference, event_id, **told)])

    def report_all(self, events: Sequence[LinkEvent]) -> Session | None:
        """Record a session's events. One that the service refuses is dropped, since sending it again would not help."""
        station = self.station
        pairs = [(station.id, event) for event in events]
        result = record_in(station.service, self.connection, station.key, self.area(), pairs)[-1]
        self.read_anew()
        if isinstance(result, RefusalError):
            log.info("an OCPP event was dropped: %s", result.field, extra={"charger": station.id})
            return None
        return result.session


def link_event(kind: str, reference: str, event_id: str | None = None, **told: Any) -> LinkEvent:
    return LinkEvent.model_construct(id=event_id or uuid4().hex, type=kind, session=reference, **told)  # type: ignore[arg-type]


def connect(
    service: Service, key: Key, charger_id: str, version: Version, process_id: str
) -> tuple[Station, list[LoggedFrame]]:
    """Take a charger's link over. Returns the station, and its recent frames."""
    charger = read_charger(service, key, charger_id)
    connection_id = uuid4().hex
    now_s = service.now_s()
    lease = {"lease_s": service.wall_clock() + LEASE_S, "seen_s": now_s}
    with service.database.writing() as connection:
        if (area := areas.lock_of_charger(connection, charger_id)) is None:
            raise no_charger(charger_id)
        seen_s = links.seen_s(connection, charger_id) or now_s
        _, texts = links.claim(
            connection, charger_id, connection_id=connection_id, process_id=process_id, key_id=key.id, **lease
        )
        state = state_from(texts["state"])
        state.protocol = f"ocpp{version}"
        state.away_s = max(now_s - seen_s, state.away_s if state.doubts else 0)
        for connector in range(1, state.connectors + 1):
            state.doubts.setdefault(str(connector), "reconnect")
        links.change(connection, charger_id, state=text_of(state))
        refusals.remove(connection, charger_id)
    station = Station(service, key, charger_id, version, charger, area.settings, connection_id, state)
    return station, from_json(texts["frames"])
