"""A site's past load by the quarter-hour: from its meter, or else from base load and charging."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from sqlalchemy import Connection

from app.arrays import Floats, Ints, Mask
from app.charging.energy import delivered_kwh, expected_periods
from app.charging.periods import between, energy_kwh
from app.charging.session import Session
from app.forecast.local_time import DAY_S, QUARTER_S, local_day
from app.forecast.other_load import COUNT, SUM_KW, SUM_OTHER_KW
from app.scheduling.domain.schedules import NEVER, Period, Schedules
from app.service.context import Service
from app.service.outlook.forecast import MEAN, known_on_slots
from app.service.outlook.quarters import measured_quarters
from app.store import areas, sessions, totals, usage
from app.store.areas import Area
from app.store.totals import Total

BOOK_AFTER_S = DAY_S - 3600  # time for late events; history is kept for a day at the least
MOST_TO_BOOK = 5000  # in one area at a time


@dataclass(frozen=True)
class SiteLoad:
    """Mean kW by quarter-hour. Import is positive."""

    other_kw: Floats
    charging_kw: Floats
    at_once_kw: Floats  # the same energy, at full power from each plug-in
    is_metered: Mask

    @property
    def total_kw(self) -> Floats:
        return self.other_kw + self.charging_kw


def site_load(connection: Connection, area: Area, start_s: int, end_s: int, now_s: int) -> SiteLoad:
    """Return the load between two quarter-hours' edges. It is 0 from the one that is still open at `now_s` on."""
    first, stop = start_s // QUARTER_S, end_s // QUARTER_S
    edges_s = QUARTER_S * np.arange(first, stop + 1)
    recent = [*sessions.live_in(connection, area.id), *sessions.unbooked_in(connection, area.id)]
    charging_kw, at_once_kw = usage.between(connection, area.id, first, stop) + _charging_kw(recent, edges_s, now_s)
    measured, is_past = measured_quarters(connection, area.id, "", first, stop), edges_s[1:] <= now_s
    is_metered = (measured[:, COUNT] > 0) & is_past
    metered_kw = measured[:, SUM_KW] / np.maximum(measured[:, COUNT], 1)
    other_kw = np.where(is_metered, metered_kw - charging_kw, posted_other_kw(connection, area, edges_s))
    return SiteLoad(other_kw * is_past, charging_kw * is_past, at_once_kw * is_past, is_metered)


def posted_other_kw(connection: Connection, area: Area, edges_s: Ints) -> Floats:
    """Return the base load that was posted for these slots, less the generation."""
    base_kw, generation_kw = (
        np.nan_to_num(known_on_slots(connection, area, kind, edges_s)[MEAN])
        for kind in ("base_load_kw", "generation_kw")
    )
    return np.asarray(base_kw - generation_kw)


def open_quarter_kw(connection: Connection, area: Area, live: Sequence[Session], now_s: int, base_kw: float) -> float:
    """Return the mean load of the present quarter-hour so far. `base_kw` is the other load, unless that is measured."""
    quarter, since_s = now_s // QUARTER_S, now_s // QUARTER_S * QUARTER_S
    charging = [*live, *sessions.unbooked_in(connection, area.id, since_s)]
    drawn_kwh = sum(energy_kwh(expected_periods(session), since_s, now_s) for session in charging)
    if area.other_load != "{}" and (row := measured_quarters(connection, area.id, "", quarter, quarter + 1)[0])[COUNT]:
        base_kw = row[SUM_OTHER_KW] / row[COUNT]
    return float(base_kw + 3600 * drawn_kwh / max(now_s - since_s, 1))


def book_ended_sessions(service: Service) -> None:
    """Add the sessions that ended a while ago to their areas' usage and totals, after which they may be pruned."""
    with service.database.reading() as connection:
        due = sessions.areas_to_book(connection, service.now_s() - BOOK_AFTER_S)
    for area_id in due:
        with service.database.writing() as connection:
            if (area := areas.lock_if_free(connection, area_id)) is not None:
                book_area(connection, area, service.now_s())


def book_area(connection: Connection, area: Area, now_s: int) -> None:
    """Book the sessions of one locked area."""
    ended = sessions.mark_booked(connection, area.id, now_s - BOOK_AFTER_S, MOST_TO_BOOK)
    totals.add(connection, area.id, totals_of(ended, area.settings.timezone))
    ways = _ways(ended, NEVER)
    spans = {span for way in ways for span in zip(way.start_s // DAY_S, (way.end_s - 1) // DAY_S + 1, strict=True)}
    for day in {day for span in spans for day in range(*span)}:
        edges_s = np.arange(day * DAY_S, (day + 1) * DAY_S + 1, QUARTER_S)
        usage.add(connection, area.id, day, np.array([way.mean_kw(edges_s) for way in ways]).round(6))


def totals_of(ended: Sequence[Session], zone: str) -> list[Total]:
    """Count each session in the local month of its end."""
    return [
        Total(
            f"{local_day(each.ended_s or 0, zone):%Y-%m}",
            each.charger_id,
            each.stated.driver or "",
            1,
            delivered_kwh(each),
            each.settlement.bill,
        )
        for each in ended
        if each.plugged_in_s is not None
    ]


def _charging_kw(of: Sequence[Session], edges_s: Ints, now_s: int) -> Floats:
    return np.array([way.mean_kw(edges_s) for way in _ways(of, now_s // QUARTER_S * QUARTER_S)]).round(6)


def _ways(of: Sequence[Session], until_s: int) -> tuple[Schedules, Schedules]:
    """Return what these sessions drew until then, and the same energy at once."""
    plugged_in = [session for session in of if session.plugged_in_s is not None and session.rating.max_power_kw]
    drawn = [between(expected_periods(session), 0, until_s) for session in plugged_in]
    return Schedules.from_lists(drawn), Schedules.from_lists(list(map(_at_once, plugged_in, drawn)))


def _at_once(session: Session, drawn: Sequence[Period]) -> list[Period]:
    if not drawn:
        return []
    energy, start_s = 3600 * energy_kwh(drawn), session.plugged_in_s or 0
    power_kw = max(session.rating.max_power_kw * min(session.rating.draw_ratio, 1), *(kw for _, _, kw in drawn), 1e-3)
    seconds = max(round(energy / power_kw), 1)
    return [(start_s, start_s + seconds, energy / seconds)]
