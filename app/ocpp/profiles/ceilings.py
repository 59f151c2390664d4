"""Limits from elsewhere: a back office's profiles, and those that a charger reports. They only ever lower a current."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from app.documents.area import ChargerSettings
from app.forecast.local_time import DAY_S
from app.ocpp.state import Ceiling, State
from app.ocpp.transport.frames import Payload, instant, items, number, whole, words
from app.scheduling.domain.schedules import NEVER

UPSTREAM = "upstream"  # the source of a back office's profiles
MOST_CEILINGS, MOST_PERIODS = 32, 200
Timeline = list[tuple[int, float]]  # from when, and amperes; infinite where nothing limits


def ceiling_of(
    source: str, connector: int, profile: Payload, charger: ChargerSettings, now_s: int, zone: str
) -> Ceiling | None:
    """Read a charging profile of either version; None if it cannot be read, or has too many periods."""

    def time_of(fields: Payload, name: str) -> int | None:
        return None if (at_s := instant(fields.get(name), now_s, zone)) is None else int(at_s)

    schedule = next(iter(items(profile.get("chargingSchedule"))), {})
    per_amp = 1000 * charger.kw_per_amp if words(schedule.get("chargingRateUnit")) == "W" else 1
    periods = []
    for period in items(schedule.get("chargingSchedulePeriod")):
        offset_s = _seconds(period.get("startPeriod"))
        limit = number(period.get("limit"))
        if offset_s is None or limit is None:
            return None
        periods.append((offset_s, max(limit, 0) / per_amp))
    if not 0 < len(periods) <= MOST_PERIODS:
        return None
    kind = words(profile.get("chargingProfileKind"))
    ceiling = Ceiling(
        source=source,
        purpose="cap",
        connector=connector,
        periods=tuple(sorted(periods)),
        number=whole(profile.get("chargingProfileId", profile.get("id"))),
        stack_level=_seconds(profile.get("stackLevel")) or 0,
        origin_s=None if kind == "Relative" else time_of(schedule, "startSchedule"),
        duration_s=_seconds(schedule.get("duration")) or NEVER,
        recurs_s=DAY_S * (7 if profile.get("recurrencyKind") == "Weekly" else 1) if kind == "Recurring" else None,
        valid_from_s=time_of(profile, "validFrom") or 0,
        valid_to_s=time_of(profile, "validTo") or NEVER,
    )
    match words(profile.get("chargingProfilePurpose")):
        case "TxProfile":
            return replace(ceiling, purpose="TxProfile")
        case "TxDefaultProfile":
            return replace(ceiling, purpose="TxDefaultProfile")
    return replace(ceiling, origin_s=now_s) if ceiling.origin_s is None else ceiling


def add_ceiling(state: State, new: Ceiling, now_s: int) -> bool:
    """Keep a ceiling in place of any with its number or its rank. False if there are too many."""

    def is_replaced(old: Ceiling) -> bool:
        has_its_rank = (old.purpose, old.connector, old.stack_level) == (new.purpose, new.connector, new.stack_level)
        return old.source == new.source and (has_its_rank or (new.number is not None and old.number == new.number))

    kept = [old for old in state.ceilings if not is_replaced(old) and old.valid_to_s > now_s]
    if len(kept) < MOST_CEILINGS:
        state.ceilings = [*kept, new]
    return len(kept) < MOST_CEILINGS


def begin_transaction_ceilings(state: State, connector: int, now_s: int) -> None:
    """Give a new transaction the ceiling of the remote start that it follows. One that has lapsed was another's."""
    kept = [each for each in state.ceilings if each.lapses_s > now_s]
    state.ceilings = [replace(each, lapses_s=NEVER) if each.connector in (0, connector) else each for each in kept]


def end_transaction_ceilings(state: State, connector: int) -> None:
    state.ceilings = [
        each for each in state.ceilings if each.purpose != "TxProfile" or each.connector not in (0, connector)
    ]


def timeline(ceilings: Sequence[Ceiling], connector: int, began_s: int, cars: int, from_s: int, to_s: int) -> Timeline:
    """Return the most for a connector's car in a span. `cars` share a limit on the whole charger equally."""
    theirs = [each for each in ceilings if each.connector in (0, connector)]
    instants = {from_s, *(at_s for each in theirs for at_s in _edges(each, began_s, from_s, to_s))}
    steps: Timeline = []
    for at_s in sorted(each for each in instants if from_s <= each < max(to_s, from_s + 1)):
        amps = _most_a(theirs, began_s, cars, at_s)
        if not steps or steps[-1][1] != amps:
            steps.append((at_s, amps))
    return steps


def _most_a(ceilings: Sequence[Ceiling], began_s: int, cars: int, at_s: int) -> float:
    """min(the transaction's profile, or else the connector's default, or else the charger's; each source's cap)."""

    def top_a(rivals: Iterable[Ceiling]) -> float:
        ranked = sorted(rivals, key=lambda each: (each.purpose == "TxProfile", each.connector, each.stack_level))
        in_force = (_limit_a(each, began_s, at_s) for each in reversed(ranked))
        return next((amps for amps in in_force if amps is not None), math.inf)

    most_a = top_a(each for each in ceilings if each.purpose != "cap")
    caps = [each for each in ceilings if each.purpose == "cap"]
    for source, connector in {(each.source, each.connector) for each in caps}:
        cap_a = top_a(each for each in caps if (each.source, each.connector) == (source, connector))
        most_a = min(most_a, cap_a if connector else cap_a / max(cars, 1))
    return most_a if most_a == math.inf else math.floor(10 * most_a + 1e-6) / 10


def _limit_a(ceiling: Ceiling, began_s: int, at_s: int) -> float | None:
    offset_s = at_s - (began_s if ceiling.origin_s is None else ceiling.origin_s)
    if ceiling.recurs_s is not None and offset_s >= 0:
        offset_s %= ceiling.recurs_s
    if not ceiling.valid_from_s <= at_s < ceiling.valid_to_s or offset_s >= ceiling.duration_s:
        return None
    return next((amps for start_s, amps in reversed(ceiling.periods) if start_s <= offset_s), None)


def _edges(ceiling: Ceiling, began_s: int, from_s: int, to_s: int) -> Iterator[int]:
    yield from (ceiling.valid_from_s, ceiling.valid_to_s)
    origin_s = began_s if ceiling.origin_s is None else ceiling.origin_s
    origins: Iterable[int] = [origin_s]
    if ceiling.recurs_s is not None:
        origins = range(from_s - (from_s - origin_s) % ceiling.recurs_s, to_s, ceiling.recurs_s)
    for each_s in origins:
        yield from (each_s + offset_s for offset_s in (0, ceiling.duration_s, *dict(ceiling.periods)))


def _seconds(value: object) -> int | None:
    return read if (read := whole(value)) is not None and 0 <= read < 2**31 else None
