"""What a charger is asked beside its profiles: its status, starts and stops, and its settings. None delays a cut."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from app.charging.estimates import IDLE_KW
from app.charging.holding import given
from app.charging.periods import power_at
from app.charging.session import Session
from app.ocpp.habits import Habit, Slot
from app.ocpp.local import commissioning, offline
from app.ocpp.local.commands import start_remotely, stop_remotely
from app.ocpp.local.configuration import status_of
from app.ocpp.state import Start
from app.ocpp.station import Change, Station, Work
from app.ocpp.transport.peer import Call
from app.service.links.fail_safe import AreaView

RESTARTS_S = 60, 120, 300, 900, 1800  # after each remote start that has led to no energy
TRIES_UNTOLD = 2
STOP_AGAIN_S = 300
WORD_S = 20  # for a back office to admit a tag that is new to us


class Errands:
    def __init__(self, station: Station, call: Call, change: Change) -> None:
        self._station = station
        self._call = call
        self._change = change
        self._has_asked_status = False
        self._stopped_s: dict[int, tuple[str, int]] = {}  # by connector: which session was last stopped, and when

    def note_boot(self) -> None:
        self._has_asked_status = False

    def has_work(self, view: AreaView) -> bool:
        station = self._station
        needs_setting_up = commissioning.lacks_samples(station.state) or offline.is_behind(station)
        return self._lacks_status() or needs_setting_up or any(self._due_starts(view)) or bool(self._freeloaders(view))

    async def run(self, view: AreaView) -> None:
        station = self._station
        for connector, tag in list(self._due_starts(view)):
            await self._change(partial(_note_try, connector))
            is_drivers = tag != station.charger.start_tag
            token_type = station.state.token_types.get(str(connector), "Central") if is_drivers else "Central"
            if await start_remotely(station, self._call, connector, tag, view.now_s, token_type) != "Accepted":
                await self._change(partial(_note_no_start, connector))
        for session in self._freeloaders(view):
            self._stopped_s[session.stated.connector] = session.id, view.now_s
            await stop_remotely(station, self._call, self._change, session)
        if self._lacks_status():
            self._has_asked_status = True
            await self._ask_status()
        elif commissioning.lacks_samples(station.state):
            await commissioning.ask_for_samples(station, self._call, self._change)
        elif offline.is_behind(station):
            await offline.set_up(station, self._call, self._change, view.now_s)

    def _sessions(self, view: AreaView) -> Sequence[Session]:
        return view.sessions.get(self._station.id, ())

    def _lacks_status(self) -> bool:
        return bool(self._station.state.doubts) and not self._has_asked_status

    async def _ask_status(self) -> None:
        """A charger that connects without a boot says nothing of itself, nor of a car that waits."""
        station = self._station
        if station.state.vendor is None and station.state.model is None and "boot" not in station.state.doubts.values():
            await self._call("TriggerMessage", {"requestedMessage": "BootNotification"})
        request = {"requestedMessage": "StatusNotification"}
        if status_of(await self._call("TriggerMessage", request)) != "Rejected":
            return
        for name in station.state.doubts:
            where = (
                {"connectorId": int(name)}
                if station.version == "1.6"
                else {"evse": {"id": int(name), "connectorId": 1}}
            )
            await self._call("TriggerMessage", request | where)

    def _due_starts(self, view: AreaView) -> Iterator[tuple[int, str]]:
        """Yield each connector that is to be started now, and the tag."""
        state = self._station.state
        for name, start in state.starts.items():
            session = next((each for each in self._sessions(view) if str(each.stated.connector) == name), None)
            tag = start.tag or (session and session.stated.driver)
            is_due = start.is_awaited and view.now_s >= start.due_s
            if tag and is_due and not self._would_end_again(start, session, view.now_s):
                yield int(name), tag

    def _would_end_again(self, start: Start, session: Session | None, now_s: int) -> bool:
        state = self._station.state
        ends_at_zero = start.waits_for_current or Habit.ENDS_TRANSACTION_AT_0_A in state.habits
        if session is None or not ends_at_zero or state.is_uncontrolled:
            return False
        is_sent_after_start = state.method is not None and state.method.plan is Slot.TRANSACTION
        return not power_at(session.permission.periods if is_sent_after_start else given(session), now_s)

    def _freeloaders(self, view: AreaView) -> list[Session]:
        """The cars whose tag is refused, and that draw all the same or that no profile can keep off."""
        station = self._station
        state = station.state
        shares_a_cap = state.method is not None and state.method.plan is Slot.CAP and state.connectors > 1
        found = []
        for session in self._sessions(view):
            may_be_admitted = station.charger.upstream is not None and view.now_s < (session.plugged_in_s or 0) + WORD_S
            is_unbound = shares_a_cap or session.holding.is_uncontrolled
            draws = (is_unbound or session.measured.power_kw > IDLE_KW) and not may_be_admitted
            stopped, at_s = self._stopped_s.get(session.stated.connector, ("", 0))
            if session.stated.is_refused and draws and (stopped != session.id or view.now_s >= at_s + STOP_AGAIN_S):
                found.append(session)
        return found


def _note_try(connector: int, work: Work) -> None:
    if (start := work.state.starts.get(str(connector))) is not None:
        wait_s = RESTARTS_S[min(start.tries, len(RESTARTS_S) - 1)]
        work.state.starts[str(connector)] = replace(start, tries=start.tries + 1, due_s=work.now_s + wait_s)
        if start.tries >= TRIES_UNTOLD:
            work.state.problems[f"no start {connector}"] = (
                f"Connector {connector} is started remotely, but does not charge."
            )


def _note_no_start(connector: int, work: Work) -> None:
    start = work.state.starts.get(str(connector))
    if start is not None and start.is_awaited:
        work.state.problems[f"no start {connector}"] = f"Connector {connector} did not accept the last remote start."
