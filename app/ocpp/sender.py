"""Keeping a charger's profiles current. What may be in force is stored before it is sent, and what is, afterwards."""

import time
from collections.abc import Awaitable, Callable
from typing import Any

from app.charging.holding import may_hold
from app.charging.periods import between, lower, scaled
from app.charging.session import Session
from app.documents.fields import stamp
from app.ocpp.commissioning import Call, ask_for_samples, read_abilities, remote_start
from app.ocpp.frames import Payload
from app.ocpp.station import DEFAULT, Station, Way
from app.ocpp.wanted import Profile, default_profile, due_profiles, request_for, session_profile, ways_for
from app.service.links.fail_safe import AreaView
from app.service.sessions.holding import note_held
from app.service.steering.reservations import PLAN_S
from app.store import areas, sessions

RETRIES_S = 2, 10, 60, 300  # after a profile that no way of writing got through
HISTORY_S = 600  # of earlier limits that are kept, to judge the charger's draw by
Run = Callable[..., Awaitable[Any]]  # a function, in a thread and with the station to itself


class Sender:
    def __init__(self, station: Station, call: Call, run: Run) -> None:
        self._station, self._call, self._run = station, call, run
        self._failures: dict[str, tuple[int, float]] = {}  # by profile: how many in a row, and when to try again

    def has_work(self, view: AreaView) -> bool:
        station = self._station
        is_new = not station.state.is_known or bool(station.remote_starts)
        return (
            is_new
            or bool(self._gone(view))
            or any(self._may_try(session) for session, _ in due_profiles(station, view))
        )

    async def catch_up(self, view: AreaView) -> None:
        """Bring the charger up to date with this view of its area."""
        station, state = self._station, self._station.state
        if not state.is_known:
            await read_abilities(self._call, station.version, state)
            await self._run(station.save)
            return  # its connectors count towards the next view's safe currents
        if gone := self._gone(view):
            for name in gone:
                for table, entry in (
                    (state.profiles, name),
                    (state.unsure, name),
                    (state.problems, f"refuses {name}"),
                    (state.problems, f"stays off {name}"),
                ):
                    table.pop(entry, None)
            await self._run(station.save)
        for session, must_send in list(due_profiles(station, view)):
            if session is not None and not must_send:
                await self._run(self._note, session, is_taken=True)
            elif self._may_try(session):
                await self._send(view, session)
        while station.remote_starts:
            answer = await self._call(*remote_start(station.version, *station.remote_starts.pop(0), view.now_s % 2**31))
            state.problems.pop("no start", None)
            if answer is None or answer.get("status") != "Accepted":
                state.problems["no start"] = "The charger did not accept the last remote start."
            await self._run(station.save)
        await ask_for_samples(self._call, station.version, state, lambda: self._run(station.save))

    def _gone(self, view: AreaView) -> set[str]:
        """The connectors whose transaction has ended, and its profile with it."""
        live, state = (
            {str(each.stated.connector) for each in view.sessions.get(self._station.id, ())},
            self._station.state,
        )
        refused = {name.removeprefix("refuses ") for name in state.problems if name.startswith("refuses ")}
        return {*state.profiles, *state.unsure, *refused} - live - {DEFAULT}

    def _may_try(self, session: Session | None) -> bool:
        return time.monotonic() >= self._failures.get(session.id if session else DEFAULT, (0, 0))[1]

    async def _send(self, view: AreaView, session: Session | None) -> None:
        station, state = self._station, self._station.state
        name, answer = str(session.stated.connector) if session else DEFAULT, None
        unsure = state.unsure.get(name)
        for way in ways_for(station, session):
            profile = (
                default_profile(station, view, way) if session is None else session_profile(station, view, session, way)
            )
            state.unsure[name] = _worse(profile, unsure)
            if not _is_a_cut(profile, state.profiles.get(name), session, view) and not await self._run(
                self._note, session, is_taken=False
            ):
                answer = {"status": "outdated"}
                break
            request = request_for(station, session, profile, way)
            answer = await self._call("SetChargingProfile", request)
            if answer is None or answer.get("status") in ("Accepted", "NotSupported"):
                break
        if answer is not None:
            state.problems.pop("silent", None)
            state.unsure.pop(name)
            state.unsure |= {name: unsure} if unsure and answer.get("status") != "Accepted" else {}
        if answer is not None and answer.get("status") == "Accepted":
            self._accept(name, session, profile, way, request, view.now_s)
            await self._run(self._note, session, is_taken=True)
            if station.is_uncontrolled:
                await self._run(station.save)
        elif answer is None or answer.get("status") != "outdated":
            self._fail(name, session, was_answered=answer is not None)
            await self._run(station.save)

    def _accept(
        self, name: str, session: Session | None, profile: Profile, way: Way, request: Payload, now_s: int
    ) -> None:
        state, before = self._station.state, self._station.state.profiles.get(name)
        if before is not None and session is not None and before["session"] == session.id:
            past = [step for step in before["steps"] if step[0] < now_s]
            kept = [step for step in past if step[0] <= now_s - HISTORY_S][-1:] + [
                step for step in past if step[0] > now_s - HISTORY_S
            ]
            profile = profile | {"steps": [*kept, *profile["steps"]]}
        state.profiles[name], state.ways["tx" if session else "default"] = profile, list(way)
        state.last_profile = {"accepted_at": stamp(now_s), "request": request}
        state.problems.pop(f"refuses {name}" if session else "no default", None)
        self._failures.pop(session.id if session else DEFAULT, None)

    def _fail(self, name: str, session: Session | None, *, was_answered: bool) -> None:
        problems, key = self._station.state.problems, session.id if session else DEFAULT
        count = self._failures.get(key, (0, 0))[0]
        self._failures[key] = count + 1, time.monotonic() + RETRIES_S[min(count, len(RETRIES_S) - 1)]
        if not was_answered:
            problems["silent"] = "The charger does not answer the profiles that it is sent."
        elif session is None:
            problems["no default"] = (
                "The charger rejects a default profile, so a car that plugs in while it is offline has no limit."
            )
        else:
            problems[f"refuses {name}"] = (
                f"Connector {name} rejects every form of profile. It is counted at full power."
            )

    def _note(self, session: Session | None, *, is_taken: bool) -> bool:
        """Store that the charger may hold this session's schedule, or that it does. False if that is outdated."""
        service = self._station.service
        with service.database.writing() as connection:
            area = areas.lock(connection, session.area_id) if session else None
            latest = sessions.find(connection, session.id) if session else None
            is_current = session is None or (
                latest is not None and latest.is_live and latest.permission.version == session.permission.version
            )
            if is_current or is_taken:
                self._station.save(connection)
            if (
                session is not None
                and area is not None
                and latest is not None
                and latest.is_live
                and (is_current or is_taken)
            ):
                # Its currents are the same on whichever phases the car has been found to draw since.
                factor = (latest.rating.kw_per_amp or 1) / (session.rating.kw_per_amp or 1)
                sent = scaled(between(session.permission.periods, service.now_s()), factor)
                note_held(service, connection, area, latest, sent, is_taken=is_taken)
        return is_current


def _is_a_cut(profile: Profile, held: Profile | None, session: Session | None, view: AreaView) -> bool:
    """Whether what is stored already covers this profile, so that it can go out at once."""
    if held is None or session is None or session.holding.confirmed is None or held["session"] != session.id:
        return False
    is_within = profile["share_a"] <= held["share_a"] and profile["share_from_s"] >= held["share_from_s"]
    is_within = is_within and (profile["above_until_s"] <= max(held["above_until_s"], view.now_s + PLAN_S))
    new = between(session.permission.periods, view.now_s)
    return bool(is_within and lower(new, may_hold(session, view.now_s)) == new)


def _worse(profile: Profile, other: Profile | None) -> Profile:
    """The times and the safe current that cover both of two profiles, either of which may be in force."""
    other = other or profile
    highest = {name: max(profile[name], other[name]) for name in ("share_a", "above_until_s")}
    return highest | {"share_from_s": min(profile["share_from_s"], other["share_from_s"])}
