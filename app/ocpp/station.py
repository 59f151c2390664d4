"""One connected charger: what is known of it, and storing that under the fence of its newest socket."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple
from uuid import uuid4

from pydantic_core import from_json, to_json
from sqlalchemy import Connection

from app.documents.area import AreaSettings, ChargerSettings
from app.errors import RefusalError
from app.ocpp.frames import Version
from app.scheduling.domain.schedules import NEVER
from app.service.access.keys import authenticate
from app.service.access.rules import require_role
from app.service.context import Service
from app.service.sites.chargers import read_charger
from app.service.steering.reservations import update_reservations
from app.store import areas, links
from app.store.database import lock_layout
from app.store.keys import Key

LEASE_S = 60
DEFAULT = "0"  # among a charger's profiles, the name of its TxDefaultProfile


class FencedError(Exception):
    """A newer socket has taken the charger over."""


class Way(NamedTuple):
    """One way of writing a profile."""

    unit: str
    is_relative: bool
    stack_level: int
    whole_amps: bool = False
    few_periods: bool = False


@dataclass
class State:
    """What is kept of a charger from one socket to the next."""

    protocol: str | None = None
    vendor: str | None = None
    model: str | None = None
    firmware: str | None = None
    statuses: dict[str, list[str | None]] = field(default_factory=dict)  # by connector: its status and its error
    connectors: int = 1
    units: list[str] = field(default_factory=list)  # that it says it takes
    most_stack_level: int | None = None
    most_periods: int | None = None
    is_known: bool = False  # it has been asked the above since it booted
    measurand_tries: int = 0
    ways: dict[str, list[Any]] = field(default_factory=dict)  # that it last accepted, by purpose
    profiles: dict[str, dict[str, Any]] = field(default_factory=dict)  # that it holds, by connector
    unsure: dict[str, dict[str, Any]] = field(default_factory=dict)  # that were sent and not answered
    last_profile: dict[str, Any] | None = None
    problems: dict[str, str] = field(default_factory=dict)


@dataclass
class Station:
    service: Service
    key: Key
    id: str
    version: Version
    charger: ChargerSettings
    area: AreaSettings
    connection_id: str
    state: State
    is_uncontrolled: bool
    remote_starts: list[tuple[int, str]] = field(default_factory=list)  # connector and tag, yet to be sent
    most_tuples: dict[int, int] = field(default_factory=dict)  # of periods that the car on a connector takes
    strikes: dict[str, int] = field(default_factory=dict)  # readings in a row that contradict a connector's profile

    def save(self, connection: Connection | None = None) -> None:
        """Store the state, and the worst that the charger's profiles may allow."""
        if connection is None:
            with self.service.database.writing() as own:
                # The area's lock comes first wherever a link's row is changed with it.
                area = areas.lock_of_charger(own, self.id) if self._is_uncontrolled() or self.is_uncontrolled else None
                self.save(own)
                if area is not None:
                    update_reservations(self.service, own, area)
            self.is_uncontrolled = self._is_uncontrolled()
            return
        held = [*self.state.profiles.values(), *self.state.unsure.values()]
        columns: dict[str, Any] = {
            "state": to_json(self.state).decode(),
            "connectors": self.state.connectors,
            "share_a": max((each["share_a"] for each in held), default=0),
            "plan_until_s": max((each["above_until_s"] for each in held), default=0),
            "share_from_s": min((each["share_from_s"] for each in held if each["share_a"]), default=NEVER),
            "is_failing": "silent" in self.state.problems,
            "is_uncontrolled": self._is_uncontrolled(),
        }
        if not links.change_own(connection, self.id, self.connection_id, **columns):
            raise FencedError

    def _is_uncontrolled(self) -> bool:
        return any(name.startswith(("refuses", "ignores")) for name in self.state.problems)


def admit(service: Service, secrets: list[str], charger_id: str) -> Key:
    """Return the key among these readings of a password, if it is a charger key that reaches this charger."""
    for secret in secrets:
        try:
            key = authenticate(service, secret, None)
        except RefusalError:
            continue
        require_role(key, ("charger",))
        read_charger(service, key, charger_id)
        return key
    raise RefusalError("Authorization", "send the charger's id and a charger key", "unauthenticated")


def connect(
    service: Service, key: Key, charger_id: str, version: Version, process_id: str
) -> tuple[Station, list[Any]]:
    """Take a charger's link over. Returns the station, and its recent frames."""
    charger, connection_id = read_charger(service, key, charger_id), uuid4().hex
    with service.database.writing() as connection:
        if not links.details(connection, [charger_id]):
            lock_layout(connection)  # two first sockets must not both add the row
        lease = {"lease_s": service.wall_clock() + LEASE_S, "seen_s": service.now_s()}
        link, texts = links.claim(
            connection, charger_id, connection_id=connection_id, process_id=process_id, key_id=key.id, **lease
        )
        area = areas.find(connection, charger.area)
        state = State(**from_json(texts["state"]) | {"protocol": f"ocpp{version}"})
        links.change(connection, charger_id, state=to_json(state).decode())
    assert area is not None
    return Station(
        service, key, charger_id, version, charger, area.settings, connection_id, state, link.is_uncontrolled
    ), from_json(texts["frames"])
