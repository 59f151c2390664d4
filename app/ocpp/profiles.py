"""A schedule as the body of an OCPP SetChargingProfile request, for 1.6 and 2.0.1."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from app.documents.area import LEAST_AMPS, ChargerSettings
from app.documents.fields import stamp
from app.scheduling.domain.schedules import Period
from app.service.access.rules import ADMIN
from app.service.context import Service
from app.service.sessions.facts import fact
from app.service.sessions.schedules import read_session
from app.service.sites.chargers import read_charger
from app.store.keys import Key

Version = Literal["1.6", "2.0.1"]
CLOCK_LAG_S = 60  # the profile begins this long ago, for chargers whose clocks are behind
FIRST_PROFILE_ID = 9000  # plus the connector, so that each profile replaces the one before


@dataclass(frozen=True)
class Profile:
    body: dict[str, Any]
    fetch_again_s: int | None  # where the charger takes too few periods for the whole schedule
    withheld_kwh: float  # planned at under 6 A, which a car cannot be offered


def read_profile(service: Service, key: Key, session_id: str, version: Version) -> Profile:
    """The profile for a session's current schedule, in its charger's unit."""
    session = read_session(service, key, session_id)
    charger = read_charger(service, ADMIN, session.charger_id)
    given, connector = fact(session, "transaction_id"), fact(session, "connector") or 1
    transaction = session.reference if given is None else str(given)
    return charging_profile(session.periods, charger, version, transaction, connector, service.now_s())


def charging_profile(
    periods: Sequence[Period], charger: ChargerSettings, version: Version, transaction: str, connector: int, now_s: int
) -> Profile:
    """It ends on a limit of 0 and has no duration, so a car that is still hungry is never left unrestricted."""
    ahead = [(max(start, now_s), end, power_kw) for start, end, power_kw in periods if end > now_s]
    steps, fetch_again_s = _steps(ahead, charger, now_s), None
    if len(steps) > charger.max_periods:
        cut_s = steps[charger.max_periods - 1][0]
        fetch_again_s, steps = max(cut_s - CLOCK_LAG_S, steps[1][0]), steps[: charger.max_periods - 1]
        steps += [(cut_s, 0.0)] * bool(steps[-1][1])
    origin_s = now_s - CLOCK_LAG_S
    schedule = {
        "startSchedule": stamp(origin_s),
        "chargingRateUnit": charger.unit,
        "chargingSchedulePeriod": [
            {"startPeriod": at_s - origin_s if at_s > now_s else 0, "limit": limit, "numberPhases": charger.phase_count}
            for at_s, limit in steps
        ],
    }
    withheld = sum((end - start) * power_kw for start, end, power_kw in ahead if not _limit(power_kw, charger))
    return Profile(_body(schedule, charger, version, transaction, connector), fetch_again_s, withheld / 3600)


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
    return tenths / 10 if amps + 1e-7 >= LEAST_AMPS else 0.0


def _body(
    schedule: dict[str, Any], charger: ChargerSettings, version: Version, transaction: str, connector: int
) -> dict[str, Any]:
    """Without an id that the version can carry, it is the connector's default profile, which needs none."""
    known: str | int | None = transaction if len(transaction) <= 36 else None
    if version == "1.6":
        is_integer = re.fullmatch("-?[0-9]{1,10}", transaction) and -(2**31) <= int(transaction) < 2**31
        known = int(transaction) if is_integer else None
    profile: dict[str, Any] = {"stackLevel": charger.stack_level, "chargingProfileKind": "Absolute"}
    if known is None:
        profile |= {"chargingProfilePurpose": "TxDefaultProfile"}
    else:
        profile |= {"chargingProfilePurpose": "TxProfile", "transactionId": known}
    number = FIRST_PROFILE_ID + connector
    if version == "1.6":
        profile = {"chargingProfileId": number, **profile, "chargingSchedule": schedule}
        return {"connectorId": connector, "csChargingProfiles": profile}
    profile = {"id": number, **profile, "chargingSchedule": [{"id": number, **schedule}]}
    return {"evseId": connector, "chargingProfile": profile}
