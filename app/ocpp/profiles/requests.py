"""Profiles as the requests of either version that set and clear them."""

import math
from collections.abc import Iterable

from app.documents.fields import stamp
from app.ocpp.habits import Habit, Slot
from app.ocpp.profiles.methods import Order
from app.ocpp.profiles.polled import CLOCK_LAG_S, request_body
from app.ocpp.profiles.wanted import began_s, steps_from
from app.ocpp.state import Profile, Step, Way
from app.ocpp.station import Station
from app.ocpp.transport.frames import Payload, Version
from app.scheduling.domain.schedules import NEVER

# Plus the connector. Each slot has one id, so that a profile replaces the one before.
FIRST_IDS = {Slot.CHARGER: 1, Slot.TRANSACTION: 1, Slot.CAP: 70, Slot.CONNECTOR: 70}
UNUSED_ID = 69
OPEN_CAP = Order(Slot.CAP, 0, ())


def set_request(station: Station, order: Order, profiles: Iterable[Profile], way: Way) -> Payload:
    charger = station.charger
    steps = _added_up(list(profiles))
    now_s = steps[0][0]
    session = next(iter(order.sessions), None)
    origin_s = now_s - CLOCK_LAG_S
    if way.is_relative:
        origin_s = now_s if session is None else began_s(station.state, session, now_s)
    periods = []
    for at_s, amps, phases in steps:
        period: Payload = {"startPeriod": at_s - origin_s if at_s > now_s else 0}
        if way.unit == "W":  # watts mean nothing without the phases that they are for
            period["limit"] = float(math.floor(1000 * amps * charger.kw_per_amp * phases / charger.phase_count + 1e-6))
        else:  # some chargers switch to the number of phases that they are told, so it is never the car's
            period["limit"] = float(math.floor(amps)) if way.whole_amps else amps
            phases = charger.phase_count
        periods.append(period if charger.dc else period | {"numberPhases": phases})
    schedule: Payload = {"chargingRateUnit": way.unit, "chargingSchedulePeriod": periods}
    if not way.is_relative:
        schedule["startSchedule"] = stamp(origin_s)
    head: Payload = {
        "stackLevel": way.stack_level,
        "chargingProfileKind": "Relative" if way.is_relative else "Absolute",
        "chargingProfilePurpose": purpose_of(order.slot, station.version),
    }
    transaction = session.stated.transaction_id if session and order.slot is Slot.TRANSACTION else None
    if station.version != "1.6" and transaction is not None:
        head["transactionId"] = str(transaction)
    elif isinstance(transaction, int) and Habit.OWN_TRANSACTION_IDS not in station.state.habits:
        head["transactionId"] = transaction
    return request_body(station.version, order.connector, FIRST_IDS[order.slot] + order.connector, head, schedule)


def open_cap_request(station: Station, way: Way, now_s: int) -> Payload:
    charger = station.charger
    amps = math.ceil(station.state.connectors * charger.max_power_kw / charger.kw_per_amp - 1e-6)
    profile = Profile(0, NEVER, steps=((now_s, float(amps), charger.phase_count),))
    return set_request(station, OPEN_CAP, [profile], way)


def clear_request(version: Version, slot: Slot, *, connector: int | None = None, level: int | None = None) -> Payload:
    """Ask for all profiles of a slot's purpose to be cleared, or only those on one connector or stack level."""
    criteria = {
        "chargingProfilePurpose": purpose_of(slot, version),
        "connectorId" if version == "1.6" else "evseId": connector,
        "stackLevel": level,
    }
    given = {name: value for name, value in criteria.items() if value is not None}
    return given if version == "1.6" else {"chargingProfileCriteria": given}


def clear_nothing(version: Version) -> Payload:
    """A request that only shows whether the charger can clear profiles."""
    return {"id" if version == "1.6" else "chargingProfileId": UNUSED_ID}


def purpose_of(slot: Slot, version: Version) -> str:
    if slot is Slot.CAP:
        return "ChargePointMaxProfile" if version == "1.6" else "ChargingStationMaxProfile"
    return "TxProfile" if slot is Slot.TRANSACTION else "TxDefaultProfile"


def _added_up(profiles: list[Profile]) -> list[Step]:
    steps = []
    for at_s in sorted({step[0] for profile in profiles for step in profile.steps}):
        parts = [steps_from(profile.steps, at_s)[0] for profile in profiles]
        steps.append((at_s, round(sum(amps for _, amps, _ in parts), 1), max(phases for _, _, phases in parts)))
    return steps
