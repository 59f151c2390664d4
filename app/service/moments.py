"""From stored sessions to the planner's arrays, and its schedules back into sessions and promised load."""

from collections.abc import Iterable, Sequence

import numpy as np
from sqlalchemy import Connection

from app.documents.area import AreaSettings
from app.scheduling.load import Load
from app.scheduling.objectives import OBJECTIVES
from app.scheduling.problem import Circuits, Problem, Sessions
from app.scheduling.rolling import Moment
from app.scheduling.schedules import Period, Schedules
from app.service.billing import billed, max_bills
from app.service.outlook import LOOKAHEAD_S, Outlook
from app.service.reasons import reason_for
from app.service.session_energy import left_to_schedule_kwh
from app.store import promises
from app.store.areas import Area
from app.store.sessions import Session

AREA_CIRCUIT = ""
MOST_ODD_MOMENTS = 128  # inside slots, in the promised load of one circuit


def circuits_over(settings: AreaSettings, sessions: Iterable[Session]) -> list[str]:
    """The area, and each circuit that one of the sessions is under."""
    wanted = {session.circuit for session in sessions} - {None}
    parents = {circuit.id: circuit.parent for circuit in settings.circuits} if wanted else {}
    found: set[str] = set()
    for name in wanted:
        while name is not None and name not in found:
            found.add(name)
            name = parents[name]
    return [AREA_CIRCUIT, *sorted(found)]


def moment_of(
    area: Area, outlook: Outlook, live: Sequence[Session], circuits: Sequence[str], now_s: int, promised: Load
) -> Moment:
    settings = area.settings
    number = {name: index for index, name in enumerate(circuits)}
    horizon_s = now_s // settings.slot_s * settings.slot_s + round(settings.horizon_hours * 3600)
    sessions = _arrays(live, number, now_s)
    end_s = min(int(sessions.depart_s[sessions.energy_kwh > 0].max(initial=0)), now_s + LOOKAHEAD_S)
    first = int(np.searchsorted(outlook.edges_s, now_s, side="right")) - 1
    stop = int(np.searchsorted(outlook.edges_s, max(end_s, horizon_s, now_s + 1)))
    slots = slice(first, stop)
    room_kw, parent = np.empty((len(circuits), stop - first)), np.full(len(circuits), -1)
    room_kw[0] = outlook.room_kw[slots]
    for circuit in settings.circuits if len(circuits) > 1 else ():
        if index := number.get(circuit.id):
            room_kw[index], parent[index] = circuit.limit_kw, number[circuit.parent or AREA_CIRCUIT]
    problem = Problem(
        edges_s=np.append(now_s, outlook.edges_s[first + 1 : stop + 1]),
        objective=settings.objective,
        base_load_kw=outlook.base_load_kw[slots],
        circuits=Circuits(tuple(f"circuit {name}" if name else "the area" for name in circuits), parent, room_kw),
        sessions=sessions,
        tariff=None if outlook.tariff is None else outlook.tariff[slots],
        wholesale_price=None if outlook.wholesale_price is None else outlook.wholesale_price[slots],
        promised=promised,
    )
    return Moment(
        problem=problem,
        published=schedules_from(live, now_s),
        search=settings.search(),
        # A plan must not reach into the time that it takes to make it.
        hold_until_s=now_s + round(max(settings.hold_minutes * 60, 3 * settings.time_limit_s)),
        horizon_s=horizon_s,
        conceded_kwh=np.array([session.conceded_kwh for session in live], np.float64),
        max_bill=max_bills(live, outlook, now_s) if OBJECTIVES[settings.objective].caps_bills else sessions.max_bill,
    )


def schedules_from(sessions: Sequence[Session], now_s: int) -> Schedules:
    return Schedules.from_lists([session.periods for session in sessions]).between(now_s)


def continued(periods: Sequence[Period], future: Sequence[Period], now_s: int) -> list[Period]:
    """The past of `periods`, and then `future`."""
    past = [(start, min(end, now_s), power) for start, end, power in periods if start < now_s]
    if past and future and past[-1][1:] == (future[0][0], future[0][2]):
        return [*past[:-1], (past[-1][0], *future[0][1:]), *future[1:]]
    return [*past, *future]


def revised(before: Session, after: Session, settings: AreaSettings, outlook: Outlook, now_s: int) -> Session:
    """`after`, with its bill, its reason and with the counters that its changes call for."""
    if (after := billed(after, outlook)) == before:
        return before
    moved = list(after.periods) != list(before.periods) or not before.version
    reason = reason_for(after, settings, now_s)
    return after._replace(reason=reason, version=before.version + moved, revision=before.revision + 1)


def save_promised(connection: Connection, area: Area, circuits: Sequence[str], load: Load, now_s: int) -> None:
    """Store the load exactly while it has few steps, and after that as each slot's peak.

    The size is then bounded, whatever the number of sessions. A peak never understates the load, and never
    exceeds the room, which is constant within a slot.
    """
    slot_s = area.settings.slot_s
    end_s = max(int(load.end_s.max(initial=0)), now_s + 1)
    edges_s = np.append(now_s, np.arange(now_s // slot_s + 1, -(-end_s // slot_s) + 1) * slot_s)
    steps = load.steps(edges_s, len(circuits))
    slots = len(edges_s) - 1
    if (crowded := np.bincount(steps.circuit) > slots + MOST_ODD_MOMENTS).any():
        peak_kw = steps.peak_kw(edges_s, len(circuits)).ravel()
        circuit, slot = np.divmod(np.arange(len(peak_kw)), slots)
        peaks = Load(circuit, edges_s[slot], edges_s[slot + 1], peak_kw)
        steps = steps.only(~crowded[steps.circuit]) + peaks.only(crowded[circuit])
        steps = steps.only(np.argsort(steps.circuit, kind="stable"))
    promises.write(connection, area.id, circuits, steps.only(steps.power_kw > 1e-9))


def _arrays(live: Sequence[Session], number: dict[str, int], now_s: int) -> Sessions:
    return Sessions(
        arrive_s=np.array([session.plugged_in_s for session in live], np.int64),
        not_before_s=np.full(len(live), now_s),
        depart_s=np.array([session.departs_s for session in live], np.int64),
        energy_kwh=np.array([left_to_schedule_kwh(session, now_s) for session in live], np.float64),
        max_power_kw=np.array([session.max_power_kw for session in live], np.float64),
        min_power_kw=np.array([session.min_power_kw for session in live], np.float64),
        one_period=np.array([session.control == "delay" for session in live], np.bool_),
        circuit=np.array([number[session.circuit or AREA_CIRCUIT] for session in live], np.int64),
        participates=np.array([session.participates for session in live], np.bool_),
        soc=np.array([session.soc for session in live], np.float64),
        max_bill=np.full(len(live), np.inf),
    )
