"""A schedule as the body of an OCPP SetChargingProfile request, for 1.6 and 2.0.1."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from app.charging.session import LEAST_AMPS
from app.documents.area import ChargerSettings
from app.documents.fields import stamp
from app.ocpp.transport.frames import Version
from app.scheduling.domain.schedules import Period
from app.service.access.rules import ADMIN
from app.service.context import Service
from app.service.sessions.schedules import read_session
from app.service.sites.chargers import read_charger
from app.store.keys import Key

CLOCK_LAG_S = 60  # the profile begins this long ago, for chargers whose clocks are behind
FIRST_PROFILE_ID = 9000  # plus the connector, so that each profile replaces the one before


@dataclass(frozen=True)
class Profile:
    body: dict[str, Any]
    fetch_again_s: int | None  # where the charger takes too few periods for the whole schedule
    withheld_kwh: float  # planned at under 6 A, which a car cannot be offered


def read_profile(service: Service, key: Key, session_id: str, version: Version) -> Profile:
    """Make the profile for a session's current schedule, in its charger's unit and on the phases that its car uses."""
    session = read_session(service, key, session_id).session
    charger = read_charger(service, ADMIN, session.charger_id)
    phases = (
        1
        if session.rating.control != "modulate"
        and session.rating.max_power_kw < LEAST_AMPS * (session.rating.kw_per_amp or 0) - 1e-6
        else len(session.rating.wiring)
    )
    own = {"unit": "W"} if charger.dc else {"phases": phases, "wiring": charger.wiring and charger.wiring[:phases]}
    given = session.stated.transaction_id
    transaction = str(given) if given is not None else session.reference if version == "1.6" else None
    until_s = max(session.departs_s or 0, *(end for _, end, _ in session.permission.periods), 0)
    return charging_profile(
        session.permission.periods,
        charger.model_copy(update=own),
        version,
        transaction,
        session.stated.connector,
        service.now_s(),
        until_s,
    )


def charging_profile(
    periods: Sequence[Period],
    charger: ChargerSettings,
    version: Version,
    transaction: str | None,
    connector: int,
    now_s: int,
    until_s: int = 0,
) -> Profile:
    """It ends on a limit of 0 and has no duration, so a car that is still hungry is never left unrestricted."""
    ahead = [(max(start, now_s), end, power_kw) for start, end, power_kw in periods if end > now_s]
    steps, fetch_again_s = _steps(ahead, charger, now_s), None
    if len(steps) > charger.max_periods:
        cut_s = steps[charger.max_periods - 1][0]
        fetch_again_s, steps = max(cut_s - CLOCK_LAG_S, steps[1][0]), steps[: charger.max_periods - 1]
        steps += [(cut_s, 0.0)] * bool(steps[-1][1])
    origin_s = now_s - CLOCK_LAG_S
    schedule: dict[str, Any] = {
        "startSchedule": stamp(origin_s),
        "chargingRateUnit": charger.unit,
        "chargingSchedulePeriod": [
            {"startPeriod": at_s - origin_s if at_s > now_s else 0, "limit": limit, "numberPhases": charger.phase_count}
            for at_s, limit in steps
        ],
    }
    withheld = sum((end - start) * power_kw for start, end, power_kw in ahead if not _limit(power_kw, charger))
    head: dict[str, Any] = {
        "stackLevel": charger.stack_level,
        "chargingProfileKind": "Absolute",
        "chargingProfilePurpose": "TxProfile",
    }
    if (
        version == "1.6"
        and transaction
        and re.fullmatch("-?[0-9]{1,10}", transaction)
        and abs(int(transaction)) < 2**31
    ):
        head["transactionId"] = int(transaction)
    elif version == "2.0.1" and transaction and len(transaction) <= 36:
        head["transactionId"] = transaction
    elif (
        version == "2.0.1"
    ):  # its TxProfile needs an id. A default one must end with the stay, or it strands the next car
        head["chargingProfilePurpose"], schedule["duration"] = "TxDefaultProfile", max(until_s, steps[-1][0]) - origin_s
    return Profile(
        request_body(version, connector, FIRST_PROFILE_ID + connector, head, schedule), fetch_again_s, withheld / 3600
    )


def _steps(ahead: Sequence[Period], charger: ChargerSettings, now_s: int) -> list[tuple[int, float]]:
    """Each moment at which the limit changes."""
    limits, steps = {now_s: 0.0}, list[tuple[int, float]]()
    for start_s, end_s, power_kw in ahead:
        limits |= {start_s: _limit(power_kw, charger), end_s: 0.0}
    for at_s, limit in limits.items():
        if not steps or limit != steps[-1][1]:
            steps.append((at_s, limit))
    return steps


def _limit(power_kw: float, charger: ChargerSettings) -> float:
    """Rounded down to a tenth. Dividing by 10 gives the float that prints as one; multiplying by 0.1 does not."""
    amps = power_kw / charger.kw_per_amp
    tenths = math.floor(10 * (amps if charger.unit == "A" else 1000 * power_kw) + 1e-6)
    return tenths / 10 if amps + 1e-7 >= LEAST_AMPS or charger.dc else 0.0


def request_body(
    version: Version, connector: int, number: int, head: dict[str, Any], schedule: dict[str, Any]
) -> dict[str, Any]:
    """Put a profile's fields and its schedule together as a version's SetChargingProfile request."""
    if version == "1.6":
        return {
            "connectorId": connector,
            "csChargingProfiles": {"chargingProfileId": number, **head, "chargingSchedule": schedule},
        }
    return {
        "evseId": connector,
        "chargingProfile": {"id": number, **head, "chargingSchedule": [{"id": number, **schedule}]},
    }
