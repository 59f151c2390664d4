"""Turn an area's stored sessions into the problem that the planner solves."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from sqlalchemy import Connection

from app.arrays import Ints, Mask
from app.charging.periods import Periods, power_at
from app.charging.session import Session
from app.documents.area import AreaSettings
from app.scheduling.domain.limit_kinds import BUS, Place, limits_of, place_of_row
from app.scheduling.domain.load import Load
from app.scheduling.domain.objectives import OBJECTIVES, without_network
from app.scheduling.domain.problem import Problem
from app.scheduling.domain.schedules import Schedules
from app.scheduling.hierarchy.coordination import following
from app.scheduling.rolling import Snapshot
from app.service.outlook.billing import bill_caps
from app.service.outlook.caution import caution_of
from app.service.outlook.demand import with_demand_charge
from app.service.outlook.forecast import LOOKAHEAD_S, Forecast, forecast_at
from app.service.steering.arrays import SPARE_HOURS, session_arrays
from app.service.steering.promised import held_by, permitted_to, promised_to
from app.service.steering.site import place_of, reservations, site_of
from app.store import promises, sessions
from app.store.areas import Area
from app.store.session_rows import Change

# Real cars dislike pauses, and no live load follows its plan so closely that a smaller gap would show.
LIVE_OPTIONS = {"smoothing": 0.03, "gap": 0.002}
LOST_AFTER = 5  # times the patience; until then a charger that polls seldom still finds its new schedule


@dataclass(frozen=True)
class AreaSnapshot:
    """The live sessions that are to be planned, as records and as the planner's arrays."""

    area: Area
    forecast: Forecast
    live: list[Session]
    state: Snapshot
    changes: Sequence[Change] = ()  # what a request changed
    released: Load | None = None  # where only those are in `live`: what they were promised until now

    @property
    def is_whole(self) -> bool:
        return self.released is None


def snapshot_of_area(
    connection: Connection,
    area: Area,
    now_s: int,
    live: Sequence[Session] | None = None,
    forecast: Forecast | None = None,
) -> AreaSnapshot:
    """Take a snapshot of every live session in the area, with no other promised load.

    By default the sessions are read, and the forecast is the one in force.
    """
    live = sessions.live_in(connection, area.id) if live is None else live
    forecast = forecast or forecast_at(connection, area, now_s)
    state = _state(connection, area, forecast, live, now_s)[0]
    return AreaSnapshot(area, forecast, list(live), _with_unreachable(state, live, area.settings))


def snapshot_of_changes(connection: Connection, area: Area, changes: Sequence[Change], now_s: int) -> AreaSnapshot:
    """Take a snapshot of only the changed sessions, around the others' promised load. No other session is read."""
    forecast = forecast_at(connection, area, now_s)
    live = [after for _, after in changes if after.is_live]
    leaving = [before for before, _ in changes if before.is_live]
    # On a network, what is promised at any bus matters. Without one, only the rows that these sessions load do.
    stored = {} if forecast.feeder is None else promises.read(connection, area.id)
    buses = [place_of_row(key) for key in stored if key.kind == BUS]
    other_places = [*(_place_of(each, area.settings, forecast) for each in leaving), *buses]
    state, places = _state(connection, area, forecast, live, now_s, other_places)
    limits = state.problem.limits
    others = promises.as_load(stored or promises.read(connection, area.id, limits.keys), limits.keys)
    released = limits.load_of(places, promised_to(leaving, now_s)) if leaving else Load.none()
    state = replace(state, problem=replace(state.problem, promised=others + -released))
    return AreaSnapshot(area, forecast, live, state, changes, released)


def carried_over(
    solved: AreaSnapshot, schedules: Schedules, present: AreaSnapshot, left_out: Mask | None = None
) -> tuple[Schedules, Mask]:
    """Give the sessions that are unchanged since `solved` the schedules made for it, and mark them.

    The others keep what they have, as do those of `solved` that are `left_out`.
    """
    number = {
        (session.id, session.revision): index
        for index, session in enumerate(solved.live)
        if left_out is None or not left_out[index]
    }
    source = np.array([number.get((session.id, session.revision), -1) for session in present.live], np.int64)
    is_carried = source >= 0
    carried = schedules.take(source[is_carried]).between(present.state.now_s)
    return present.state.published.replacing(np.flatnonzero(is_carried), carried), is_carried


def on_own_load(problem: Problem, snapshot: AreaSnapshot, forecast: Forecast) -> Problem:
    """Put the area's real base load in place of a share to follow, and give it the room of this forecast."""
    site, base_load_kw = site_of(snapshot.area, forecast, slots_of(problem, forecast), snapshot.state.now_s, None)
    return replace(problem, base_load_kw=base_load_kw, limits=problem.limits.with_area_room(site.room_kw))


def slots_of(problem: Problem, forecast: Forecast) -> slice:
    """Return the forecast's slots that a snapshot's problem is on."""
    first = int(np.searchsorted(forecast.edges_s, problem.edges_s[0], side="right")) - 1
    return slice(first, first + problem.slots)


def _state(
    connection: Connection,
    area: Area,
    forecast: Forecast,
    live: Sequence[Session],
    now_s: int,
    other_places: Sequence[Place] | None = None,
) -> tuple[Snapshot, Ints]:
    """Build the planner's snapshot of these sessions, which are the whole area unless there are `other_places`.

    Also return the other places' numbers in its limits.
    """
    settings, objective = area.settings, OBJECTIVES[area.settings.objective]
    horizon_s = now_s // settings.slot_s * settings.slot_s + round(settings.horizon_hours * 3600)
    arrays, chance_gone = session_arrays(live, settings, now_s)
    published = Schedules.from_lists([_under_way(session, now_s) for session in live]).between(now_s)
    held = held_by(live, now_s)
    end_s = min(int(arrays.depart_s[arrays.energy_kwh > 0].max(initial=0)), now_s + LOOKAHEAD_S)
    end_s = max(end_s, now_s + SPARE_HOURS * 3600, *(int(each.end_s.max(initial=0)) for each in (published, held)))
    first = int(np.searchsorted(forecast.edges_s, now_s, side="right")) - 1
    stop = int(np.searchsorted(forecast.edges_s, max(end_s, horizon_s, now_s + 1)))
    slots = slice(first, stop)
    own = [_place_of(session, settings, forecast) for session in live]
    buses = {place.bus for place in (*own, *(other_places or ()))} if forecast.feeder else set()
    feeder = None if forecast.feeder is None else forecast.feeder.take(slots).keeping(buses)
    site, base_load_kw = site_of(area, forecast, slots, now_s, feeder.network if feeder else None)
    reserved = reservations(area)
    limits, places = limits_of(site, [*own, *(other_places or ()), *(place for place, _, _ in reserved)])
    for number, (_, power_kw, from_s) in zip(places[len(places) - len(reserved) :], reserved, strict=True):
        taken_kw = limits.weights[[number]].toarray().T * power_kw * (forecast.edges_s[first + 1 : stop + 1] > from_s)
        limits = replace(limits, room_kw=np.maximum(limits.room_kw - taken_kw, limits.room_kw.clip(max=0)))
    tariff, wholesale, export = forecast.prices_in(slots)
    problem = Problem(
        edges_s=np.append(now_s, forecast.edges_s[first + 1 : stop + 1]),
        objective=objective if feeder else without_network(objective),
        base_load_kw=base_load_kw,
        limits=limits,
        sessions=replace(arrays, place=places[: len(live)]),
        tariff=tariff,
        wholesale_price=wholesale,
        export_price=export,
        chance_gone=chance_gone,
        caution=1 if chance_gone is None else caution_of(connection, area, np.asarray(site.room_kw), now_s),
        feeder=feeder,
    )
    problem = with_demand_charge(connection, area, problem, live if other_places is None else None)
    search = settings.search()
    if search.solver == "auto" and forecast.share_kw is None:  # a share is to be followed closely
        search = replace(search, options={**LIVE_OPTIONS, **search.options})
    state = Snapshot(
        problem=problem if forecast.share_kw is None else following(problem, forecast.share_kw[slots]),
        published=published,
        search=search,
        # A plan must not reach into the time that it takes to make it.
        hold_until_s=now_s + round(max(settings.hold_minutes * 60, 3 * settings.time_limit_s)),
        horizon_s=horizon_s,
        planned_shortfall_kwh=np.array([session.plan.conceded_kwh for session in live], np.float64),
        max_bill=bill_caps(live, forecast, now_s) if objective.caps_bills else arrays.max_bill,
        waking=np.array([_is_waking(session, now_s) for session in live], np.bool_),
        known_until_s=forecast.priced_until_s(objective.reads, now_s),
        held=held,
        may_start_late=np.array([bool(each.measured.kwh_s) or each.has_guessed_need for each in live], np.bool_),
    )
    return state, places[len(live) :]


def _place_of(session: Session, settings: AreaSettings, forecast: Forecast) -> Place:
    by_phase = settings.limits_amps or (forecast.feeder is not None and forecast.feeder.network.by_phase)
    return place_of(session, by_phase=by_phase, on_network=forecast.feeder is not None)


def _under_way(session: Session, now_s: int) -> Periods:
    """A session's plan; but a run that cannot pause is what it has been permitted, whoever began it."""
    is_running = session.rating.control == "delay" and power_at(session.permission.periods, now_s)
    return session.permission.periods if is_running else session.plan.periods


def _is_waking(session: Session, now_s: int) -> bool:
    periods = session.permission.periods
    if len(periods) < 2 or session.rating.control != "delay":
        return False
    start_s, end_s, _ = periods[0]
    return end_s > now_s and end_s - start_s <= session.estimated.wake_up_s


def patience_s(settings: AreaSettings) -> int:
    """How long a charger may leave a new schedule untaken before it counts as out of reach."""
    return max(round(60 * settings.hold_minutes) + 120, 300)


def _with_unreachable(state: Snapshot, live: Sequence[Session], settings: AreaSettings) -> Snapshot:
    """Fix the schedules that chargers do not take. After a long silence, go back to the ones that they hold."""
    pending_s = (session.holding.pending_s for session in live)
    waited_s = np.array([0 if since_s is None else state.now_s - since_s for since_s in pending_s])
    is_blocked = np.array([session.stated.is_barred or session.holding.is_uncontrolled for session in live], np.bool_)
    is_offline = np.array([session.holding.is_offline for session in live], np.bool_)
    unreachable = ((waited_s >= patience_s(settings)) | is_offline) & ~is_blocked
    if not unreachable.any():
        return state
    assert state.held is not None
    sessions = state.problem.sessions
    which = np.flatnonzero(unreachable)
    published = state.published.replacing(which, permitted_to([live[index] for index in which.tolist()], state.now_s))
    lost = np.flatnonzero(unreachable & (waited_s >= LOST_AFTER * patience_s(settings)))
    published = published.replacing(lost, state.held.take(lost))
    problem = state.problem.with_sessions(
        energy_kwh=np.where(
            unreachable, published.between(0, int(state.problem.edges_s[-1])).energy_kwh, sessions.energy_kwh
        ),
        depart_s=np.where(unreachable, np.maximum(published.last_end_s, sessions.depart_s), sessions.depart_s),
        min_energy_kwh=sessions.min_energy_kwh * ~unreachable,
        priority=np.where(unreachable, sessions.priority.max() + 1, sessions.priority),  # a cut would not reach them
    )
    return replace(state, problem=problem, published=published, unreachable=unreachable)
