"""Learning from stays that have ended, and assuming from them what a plug-in leaves unsaid."""

import hashlib
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from pydantic_core import to_json
from sqlalchemy import Connection

from app.arrays import Floats
from app.charging.events import derived, with_stated
from app.charging.session import Session
from app.charging.timing import PLUG_IN_RANK
from app.documents.area import ChargerSettings
from app.documents.live import ImportedStays
from app.documents.series import StaysUpload
from app.forecast.habits import early_by_s, habit_of
from app.importers.sessions import History, read_sessions
from app.service.access.rules import OPERATE, reach_area
from app.service.context import Service
from app.service.uploads import as_parameters, read_upload
from app.store import events, session_rows, sessions, stays, tags, totals, weekly_wishes
from app.store.areas import Area
from app.store.keys import Key
from app.store.stays import Stay

SHORTEST_S = 120  # of a stay that says anything
SAME_CAR = 5  # so many of the latest stays speak for a car's power and phases


def stay_of(session: Session, charger: ChargerSettings) -> Stay | None:
    """Return what a session teaches, if it ended with a plug-out."""
    came_s = session.plugged_in_s
    left_s = session.ended_s
    measured = session.measured
    estimated = session.estimated
    if came_s is None or left_s is None or not measured.has_plug_out or left_s - came_s < SHORTEST_S:
        return None
    energy_kwh = None if session.has_guessed_need else session.need_kwh
    if measured.reading is not None and measured.kwh <= 1.2 * charger.max_power_kw * (left_s - came_s) / 3600:
        energy_kwh = measured.kwh
    return Stay(
        id=session.id,
        charger_id=session.charger_id,
        driver=session.stated.driver,
        plugged_in_s=came_s,
        ended_s=left_s,
        energy_kwh=energy_kwh,
        power_kw=estimated.highest_kw if estimated.is_at_its_most else session.stated.max_power_kw,
        phases=estimated.phases or session.stated.phases,
        stated_s=session.stated.departs_s,
        least_a=session.stated.min_current_a or (estimated.least_a if estimated.lowest_a else None),
    )


class Teacher:
    """Gives new sessions of one area their habits, and reads the area's stays only once."""

    def __init__(self, connection: Connection, area: Area) -> None:
        self._connection, self._area = connection, area

    @cached_property
    def _stays(self) -> list[Stay]:
        return stays.latest(self._connection, self._area.id)

    @cached_property
    def _of_area(self) -> Floats:
        return _table(self._stays)

    def with_weekly_wishes(
        self, begun: Sequence[Session], chargers: Mapping[str, ChargerSettings], now_s: int
    ) -> Iterator[Session]:
        """Yield each session with what its driver has asked for every week, where the stay states nothing else."""
        settings = self._area.settings
        owners = [weekly_wishes.owner_of(each) for each in begun if each.has_guessed_departure or each.has_guessed_need]
        found = weekly_wishes.find(self._connection, self._area.id, owners) if owners else {}
        for session in begun:
            told: dict[str, float] = {}
            if (wishes := found.get(weekly_wishes.owner_of(session))) is not None:
                if session.has_guessed_departure and (at_s := wishes.next_departure_s(now_s, settings.timezone)):
                    told["departs_s"] = at_s
                if session.has_guessed_need and wishes.energy_kwh is not None:
                    told["energy_kwh"] = wishes.energy_kwh
            if told:
                session = with_stated(session, told, "weekly", PLUG_IN_RANK)
                session = derived(session, chargers[session.charger_id].in_area(settings))
            yield session

    def with_habit(self, session: Session, charger: ChargerSettings) -> Session:
        """Return the session with what earlier stays suggest: for whatever nobody has stated, and of what was."""
        area = self._area
        driver = session.stated.driver
        assumes = session.has_guessed_departure or session.has_guessed_need
        if not area.settings.learn or not (assumes or driver) or not self._stays:
            return session
        own = stays.latest(self._connection, area.id, driver=driver) if driver else []
        here = stays.latest(self._connection, area.id, charger=session.charger_id) if assumes else []
        here = [stay for stay in here if stay.driver is None or stay.driver != driver]
        learnt: dict[str, Any] = {
            "learnt_from": "driver" if own else "charger" if here else "area",
            "stays": len(own or here or self._stays),
            "early_by_s": early_by_s([_early_s(self._stays), _early_s(own)]) or (),
            **_usual_car(own[:SAME_CAR] or here[:SAME_CAR], is_one_car=bool(own)),
        }
        if assumes:
            default = session.estimated.departs_s or 0, session.estimated.default_kwh
            groups = self._of_area, _table(here), _table(own)
            habit = habit_of(session.plugged_in_s or 0, area.settings.timezone, default, groups)
            learnt["chance_gone"] = habit.chance_gone.round(4).tolist()
            if not np.isnan(self._of_area[:, 2]).all():
                learnt["needs_kwh"] = habit.needs_kwh.round(2).tolist()
        return derived(session._replace(estimated=session.estimated._replace(**learnt)), charger.in_area(area.settings))


def _early_s(found: Sequence[Stay]) -> Floats:
    """How long before its stated departure each of these stays ended."""
    return np.array([stay.stated_s - stay.ended_s for stay in found if stay.stated_s is not None], np.float64)


def _usual_car(latest: Sequence[Stay], *, is_one_car: bool) -> dict[str, Any]:
    """The power and phases of a driver's car; or of a charger's, if its last few stays were all alike."""
    powers, phases = (
        [stay.power_kw for stay in latest if stay.power_kw],
        [stay.phases for stay in latest if stay.phases],
    )
    if not is_one_car and (len(powers) < 3 or min(powers) < 0.9 * max(powers)):
        return {}
    usual: dict[str, Any] = {"usual_kw": max(powers, default=None), "usual_phases": max(phases, default=None)}
    return usual | {"least_a": latest[0].least_a} if is_one_car else usual


def _table(found: Sequence[Stay]) -> Floats:
    return np.array([(stay.plugged_in_s, stay.ended_s, stay.energy_kwh) for stay in found], np.float64).reshape(-1, 3)


def import_stays(service: Service, key: Key, area_id: str, body: bytes, upload: StaysUpload) -> ImportedStays:
    """Learn from a file of earlier sessions. Importing a stay again replaces it."""
    with service.database.reading() as connection:
        area = reach_area(connection, key, OPERATE, area_id)
    history = read_upload(body, upload, area, read_sessions)
    if not upload.dry_run:
        with service.database.writing() as connection:
            reach_area(connection, key, OPERATE, area_id, lock=True)
            stays.save(connection, area_id, stays_of(history), service.now_s())
    return {
        "stored": not upload.dry_run,
        "stays": len(history.ids),
        "drivers": len(set(history.drivers) - {None}),
        "notes": [as_parameters(note) for note in history.notes],
        "choices": history.choices,
        "skipped": [{"line": row.line, "reason": row.reason} for row in history.skipped],
    }


def stays_of(history: History) -> list[Stay]:
    columns = (history.plugged_in_s, history.plugged_out_s, history.energy_kwh, history.max_power_kw)
    found = []
    for charger, driver, came_s, left_s, kwh, kw in zip(
        history.chargers, history.drivers, *(each.tolist() for each in columns), strict=True
    ):
        name = hashlib.sha256(to_json([charger, driver, came_s, left_s])).hexdigest()[:32]
        charger, driver = (each and each.replace("\0", "")[:128] for each in (charger, driver))
        found.append(Stay(name, charger, driver, came_s, left_s, kwh, None if math.isnan(kw) else kw, None))
    return found


def erase_driver(service: Service, key: Key, area_id: str, driver: str) -> None:
    """Forget a driver's stays and wishes, and take the reference out of the area's sessions, events and totals."""
    with service.database.writing() as connection:
        reach_area(connection, key, OPERATE, area_id, lock=True)
        stays.erase(connection, area_id, driver)
        tags.erase(connection, area_id, driver)
        totals.erase(connection, area_id, driver)
        weekly_wishes.remove(connection, area_id, (True, driver))
        theirs = sessions.of_driver(connection, area_id, driver)
        for event in (event for session in theirs for event in events.of_session(connection, session.id)):
            body = {name: value for name, value in json.loads(event.body).items() if name != "driver"}
            events.replace(connection, event._replace(body=json.dumps(body)))
        session_rows.save(connection, [(session, _without_driver(session)) for session in theirs])


def _without_driver(session: Session) -> Session:
    """A car that is plugged in keeps what was assumed for it, so that it still fills on time."""
    estimated = session.estimated
    if not session.is_live:
        estimated = estimated._replace(learnt_from=None, stays=0, chance_gone=(), early_by_s=(), needs_kwh=())
    by = {name: each for name, each in session.stated.by.items() if name != "driver"}
    return session._replace(stated=session.stated._replace(driver=None, by=by), estimated=estimated)
