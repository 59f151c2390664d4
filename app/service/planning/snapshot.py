"""From stored sessions to the planner's arrays, and its schedules back into sessions and promised load."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from sqlalchemy import Connection

from app.arrays import Ints
from app.documents.area import AreaSettings
from app.documents.circuits import Place, circuits_of
from app.scheduling.domain.load import Load
from app.scheduling.domain.objectives import OBJECTIVES
from app.scheduling.domain.problem import Problem, Sessions
from app.scheduling.domain.schedules import Period, Schedules
from app.scheduling.rolling import Snapshot
from app.service.planning.forecast import LOOKAHEAD_S, Forecast
from app.service.sessions.billing import billed, max_bills
from app.service.sessions.energy import left_to_schedule_kwh
from app.service.sessions.facts import fact
from app.service.sessions.reasons import reason_for
from app.store import promises
from app.store.areas import Area
from app.store.sessions import Session

MOST_ODD_MOMENTS = 128  # inside slots, in the promised load of one circuit


def place_of(session: Session, forecast: Forecast) -> Place:
    return session.circuit, None if forecast.feeder is None else session.bus


def moment_of(
    area: Area, forecast: Forecast, live: Sequence[Session], now_s: int, other_places: Iterable[Place] = ()
) -> tuple[Snapshot, dict[Place, int]]:
    """With nothing promised to others; and the number of each circuit that is at or above one of the places."""
    settings, places = area.settings, [place_of(session, forecast) for session in live]
    horizon_s = now_s // settings.slot_s * settings.slot_s + round(settings.horizon_hours * 3600)
    sessions = _arrays(live, now_s)
    end_s = min(int(sessions.depart_s[sessions.energy_kwh > 0].max(initial=0)), now_s + LOOKAHEAD_S)
    first = int(np.searchsorted(forecast.edges_s, now_s, side="right")) - 1
    stop = int(np.searchsorted(forecast.edges_s, max(end_s, horizon_s, now_s + 1)))
    slots = slice(first, stop)
    feeder = None if forecast.feeder is None else forecast.feeder.take(slots)
    circuits, number = circuits_of(
        forecast.room_kw[slots], settings.limits, [*places, *other_places], feeder.network if feeder else None
    )
    sessions.circuit[:] = [number[place] for place in places]
    problem = Problem(
        edges_s=np.append(now_s, forecast.edges_s[first + 1 : stop + 1]),
        objective=settings.objective if feeder or settings.objective != "losses" else "flatten",
        base_load_kw=forecast.base_load_kw[slots],
        circuits=circuits,
        sessions=sessions,
        tariff=None if forecast.tariff is None else forecast.tariff[slots],
        wholesale_price=None if forecast.wholesale_price is None else forecast.wholesale_price[slots],
        feeder=feeder,
    )
    if forecast.share_kw is not None:  # following a share is flattening the distance from it
        problem = replace(problem, objective="flatten", base_load_kw=-forecast.share_kw[slots])
    moment = Snapshot(
        problem=problem,
        published=schedules_from(live, now_s),
        search=settings.search(),
        # A plan must not reach into the time that it takes to make it.
        hold_until_s=now_s + round(max(settings.hold_minutes * 60, 3 * settings.time_limit_s)),
        horizon_s=horizon_s,
        planned_shortfall_kwh=np.array([session.planned_shortfall_kwh for session in live], np.float64),
        max_bill=max_bills(live, forecast, now_s) if OBJECTIVES[settings.objective].caps_bills else sessions.max_bill,
        waking=np.array([_is_waking(session, now_s) for session in live], np.bool_),
    )
    return moment, number


def on_own_load(problem: Problem, forecast: Forecast, *, own_room: bool = False) -> Problem:
    """With the area's real base load in place of a share to follow; with `own_room`, without the share's limit too."""
    slots = np.searchsorted(forecast.edges_s, problem.edges_s[:-1], side="right") - 1
    room_kw = np.vstack([(forecast.own_room_kw if own_room else forecast.room_kw)[slots], problem.circuits.room_kw[1:]])
    return replace(
        problem, base_load_kw=forecast.base_load_kw[slots], circuits=replace(problem.circuits, room_kw=room_kw)
    )


def schedules_from(sessions: Sequence[Session], now_s: int) -> Schedules:
    return Schedules.from_lists([session.periods for session in sessions]).between(now_s)


def continued(periods: Sequence[Period], future: Sequence[Period], now_s: int) -> list[Period]:
    """The past of `periods`, and then `future`."""
    past = [(start, min(end, now_s), power) for start, end, power in periods if start < now_s]
    if past and future and past[-1][1:] == (future[0][0], future[0][2]):
        return [*past[:-1], (past[-1][0], *future[0][1:]), *future[1:]]
    return [*past, *future]


def revised(before: Session, after: Session, settings: AreaSettings, forecast: Forecast, now_s: int) -> Session:
    """`after`, with its bill, its reason and with the counters that its changes call for."""
    if (after := billed(after, forecast)) == before:
        return before
    moved = list(after.periods) != list(before.periods) or not before.version
    reason = reason_for(after, settings, now_s)
    return after._replace(reason=reason, version=before.version + moved, revision=before.revision + 1)


def save_promised(
    connection: Connection, area: Area, number: dict[Place, int], load: Load, now_s: int, only: Ints | None = None
) -> None:
    """Store the load exactly while it has few steps, and after that as each slot's peak.

    The size is then bounded, whatever the number of sessions. A peak never understates the load, and never
    exceeds the room, which is constant within a slot.
    """
    slot_s = area.settings.slot_s
    end_s = max(int(load.end_s.max(initial=0)), now_s + 1)
    edges_s = np.append(now_s, np.arange(now_s // slot_s + 1, -(-end_s // slot_s) + 1) * slot_s)
    steps = load.steps(edges_s, len(number))
    slots = len(edges_s) - 1
    if (crowded := np.bincount(steps.circuit) > slots + MOST_ODD_MOMENTS).any():
        peak_kw = steps.peak_kw(edges_s, len(number)).ravel()
        circuit, slot = np.divmod(np.arange(len(peak_kw)), slots)
        peaks = Load(circuit, edges_s[slot], edges_s[slot + 1], peak_kw)
        steps = steps.only(~crowded[steps.circuit]) + peaks.only(crowded[circuit])
        steps = steps.only(np.argsort(steps.circuit, kind="stable"))
    written = number if only is None else {place: index for place, index in number.items() if index in only}
    promises.write(connection, area.id, written, steps.only(steps.power_kw > 1e-9))


def _is_waking(session: Session, now_s: int) -> bool:
    if len(session.periods) < 2 or session.control != "delay":
        return False
    start_s, end_s, _ = session.periods[0]
    return bool(end_s > now_s and end_s - start_s <= (fact(session, "wake_up_s") or 0))


def _arrays(live: Sequence[Session], now_s: int) -> Sessions:
    return Sessions(
        arrive_s=np.array([session.plugged_in_s for session in live], np.int64),
        not_before_s=np.full(len(live), now_s),
        depart_s=np.array([session.departs_s for session in live], np.int64),
        energy_kwh=np.array([left_to_schedule_kwh(session, now_s) for session in live], np.float64),
        max_power_kw=np.array([session.max_power_kw for session in live], np.float64),
        min_power_kw=np.array([session.min_power_kw for session in live], np.float64),
        one_period=np.array([session.control == "delay" for session in live], np.bool_),
        circuit=np.zeros(len(live), np.int64),
        participates=np.array([session.participates for session in live], np.bool_),
        soc=np.array([session.soc for session in live], np.float64),
        max_bill=np.full(len(live), np.inf),
    )
