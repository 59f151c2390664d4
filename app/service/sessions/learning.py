"""Learning from stays that have ended, and assuming from them what a plug-in leaves unsaid."""

import hashlib
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from pydantic_core import from_json, to_json
from sqlalchemy import Connection

from app.arrays import Floats
from app.documents.area import ChargerSettings
from app.documents.live import ImportedStays
from app.documents.series import StaysUpload
from app.forecast.habits import habit_of
from app.importers.sessions import History, read_sessions
from app.service.access.rules import OPERATE, reach_area
from app.service.context import Service
from app.service.sessions.energy import has_guessed_departure, has_guessed_need
from app.service.sessions.facts import fact, with_facts
from app.service.sites.uploads import as_parameters, read_upload
from app.store import sessions, stays, totals, weekly_wishes
from app.store.areas import Area
from app.store.keys import Key
from app.store.sessions import Session
from app.store.stays import Stay

SHORTEST_S = 120  # of a stay that says anything
SAME_CAR = 5  # so many of the latest stays speak for a car's power and phases


def stay_of(session: Session, charger: ChargerSettings) -> Stay | None:
    """Return what a session teaches, if it ended with a plug-out."""
    known = {name: value for name, (value, _) in from_json(session.facts).items()}
    came_s, left_s, car = session.plugged_in_s, session.ended_s, known.get("car", {})
    if came_s is None or left_s is None or "plug_out" not in known or left_s - came_s < SHORTEST_S:
        return None
    is_measured = (
        "delivered_kwh" in known and session.metered_kwh <= 1.2 * charger.max_power_kw * (left_s - came_s) / 3600
    )
    energy_kwh = session.metered_kwh if is_measured else None if has_guessed_need(session) else session.need_kwh
    power_kw, phases = car.get("highest_kw") or known.get("max_power_kw"), car.get("phases") or known.get("phases")
    return Stay(session.id, session.charger_id, session.driver, came_s, left_s, energy_kwh, power_kw, phases)


class Teacher:
    """Gives new sessions of one area their habits, and reads the area's stays only once."""

    def __init__(self, connection: Connection, area: Area) -> None:
        self._connection, self._area = connection, area

    @cached_property
    def _of_area(self) -> Floats:
        return _table(stays.latest(self._connection, self._area.id))

    def with_weekly_wishes(
        self, begun: Sequence[Session], chargers: Mapping[str, ChargerSettings], now_s: int
    ) -> Iterator[Session]:
        """Yield each session with what its driver has asked for every week, where the stay states nothing else."""
        area = self._area
        owners = [
            weekly_wishes.owner_of(each) for each in begun if has_guessed_departure(each) or has_guessed_need(each)
        ]
        found = weekly_wishes.find(self._connection, area.id, owners) if owners else {}
        for session in begun:
            told: dict[str, float] = {}
            if (wishes := found.get(weekly_wishes.owner_of(session))) is not None:
                if has_guessed_departure(session) and (at_s := wishes.next_departure_s(now_s, area.settings.timezone)):
                    told["departs_at"] = at_s
                if has_guessed_need(session) and wishes.energy_kwh is not None:
                    told["energy_kwh"] = wishes.energy_kwh
            yield with_facts(session, chargers[session.charger_id], area.settings, **told) if told else session

    def with_habit(self, session: Session, charger: ChargerSettings) -> Session:
        """Return the session with what earlier stays suggest, for whatever nobody has stated."""
        area, assumes = self._area, has_guessed_departure(session) or has_guessed_need(session)
        if not area.settings.learn or not (assumes or session.driver) or not len(self._of_area):
            return session
        own = stays.latest(self._connection, area.id, driver=session.driver) if session.driver else []
        here = stays.latest(self._connection, area.id, charger=session.charger_id) if assumes else []
        here = [stay for stay in here if stay.driver is None or stay.driver != session.driver]
        source, count = (
            ("driver", len(own)) if own else ("charger", len(here)) if here else ("area", len(self._of_area))
        )
        habit: dict[str, Any] = {"source": source, "stays": count}
        if assumes:
            default = fact(session, "default_departure"), fact(session, "defaults")["energy_kwh"]
            groups = self._of_area, _table(here), _table(own)
            learnt = habit_of(session.plugged_in_s or 0, area.settings.timezone, default, groups)
            habit["chance_gone"] = learnt.chance_gone.round(4).tolist()
            if not np.isnan(self._of_area[:, 2]).all():
                habit["needs_kwh"] = learnt.needs_kwh.round(2).tolist()
        car = _usual_car(own[:SAME_CAR] or here[:SAME_CAR], is_one_car=bool(own))
        return with_facts(session, charger, area.settings, habit=habit, car=(fact(session, "car") or {}) | car)


def _usual_car(latest: Sequence[Stay], *, is_one_car: bool) -> dict[str, Any]:
    """The power and phases of a driver's car; or of a charger's, if its last few stays were all alike."""
    powers, phases = (
        [stay.power_kw for stay in latest if stay.power_kw],
        [stay.phases for stay in latest if stay.phases],
    )
    if not is_one_car and (len(powers) < 3 or min(powers) < 0.9 * max(powers)):
        return {}
    return {"usual_kw": max(powers, default=None), "usual_phases": max(phases, default=None)}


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
        totals.erase(connection, area_id, driver)
        weekly_wishes.remove(connection, area_id, (True, driver))
        theirs = sessions.of_driver(connection, area_id, driver)
        for event in (event for session in theirs for event in sessions.events_of(connection, session.id)):
            body = {name: value for name, value in json.loads(event.body).items() if name != "driver"}
            sessions.replace_event(connection, event._replace(body=json.dumps(body)))
        sessions.change(connection, list(map(_without_driver, theirs)), ("driver", "facts", "revision"))


def _without_driver(session: Session) -> Session:
    """A car that is plugged in keeps what was assumed for it, so that it still fills on time."""
    erased = ("driver",) if session.is_live else ("driver", "habit")
    facts = {name: value for name, value in from_json(session.facts).items() if name not in erased}
    return session._replace(driver=None, facts=to_json(facts).decode(), revision=session.revision + 1)
