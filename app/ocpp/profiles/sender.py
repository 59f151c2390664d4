"""Keeping a charger's profiles current, by whichever method it accepts."""

import time
from collections.abc import Sequence
from enum import Enum, auto
from functools import partial

from app.charging.session import Session
from app.ocpp.habits import REJECTS, Habit, Slot
from app.ocpp.profiles import held
from app.ocpp.profiles.methods import Order, method_for, orders_for, top_level, ways_for
from app.ocpp.profiles.requests import OPEN_CAP, clear_nothing, clear_request, open_cap_request, set_request
from app.ocpp.profiles.wanted import Due, due, profiles_for
from app.ocpp.state import Method, Profile
from app.ocpp.station import Change, Station, Work
from app.ocpp.transport.frames import Payload
from app.ocpp.transport.peer import Call
from app.service.links.fail_safe import AreaView

RETRIES_S = {"silent": (2, 10, 60), "refuses": (2, 10, 60, 300, 900)}  # until the next try, after each failure
MOST_LEVELS = 32  # that are cleared one by one
BY_CAP = Method(Slot.CAP, Slot.CAP)
EARLIER = "earlier"  # among the unsure profiles: all that went before the present method
PROBLEMS = {
    "silent": "The charger does not answer the profiles that it is sent.",
    "refuses": "The charger rejects every form of profile. It is counted at full power.",
    "ignores without": "The charger needs no transaction and takes no cap. It is counted at full power.",
    "no default": "The charger takes no default profile and no cap, so a car that comes in an outage has no limit.",
}


class Outcome(Enum):
    ACCEPTED = auto()
    REJECTED = auto()
    UNANSWERED = auto()
    OUTDATED = auto()


class Sender:
    def __init__(self, station: Station, call: Call, change: Change) -> None:
        self._station = station
        self._call = call
        self._change = change
        self._failures = 0
        self._retry_s = 0.0

    def has_work(self, view: AreaView) -> bool:
        state = self._station.state
        sessions = self._sessions(view)
        method = method_for(state, sessions)
        if time.monotonic() < self._retry_s and (method is None or "silent" in state.problems):
            return False
        if method is None:
            return bool(sessions) or "refuses" not in state.problems
        if method != state.method or state.has_old_caps:
            return True
        orders = orders_for(method, state.connectors, sessions)
        return bool(self._ended(orders)) or any(due(self._station, view, order) is not Due.NOTHING for order in orders)

    async def catch_up(self, view: AreaView) -> None:
        """Bring the charger up to date with this view of its area, or find out why not."""
        station = self._station
        method = method_for(station.state, self._sessions(view))
        if method is None:
            await self._give_up_or_try_again()
        elif method == station.state.method or await self._begin(view, method):
            orders = orders_for(method, station.state.connectors, self._sessions(view))
            if await self._send_due(view, orders):
                self._failures = 0
                if station.state.has_old_caps:
                    await self._clear_caps(view, method)
            if ended := self._ended(orders):
                await self._change(partial(_drop, ended))

    def _sessions(self, view: AreaView) -> Sequence[Session]:
        return view.sessions.get(self._station.id, ())

    def _ended(self, orders: Sequence[Order]) -> set[str]:
        """The TxProfiles whose transaction has ended, and they with it."""
        state = self._station.state
        if state.method is None or state.method.plan is not Slot.TRANSACTION:
            return set()
        return {*state.profiles, *state.unsure} - {EARLIER, *(part.name for order in orders for part in order.parts)}

    async def _begin(self, view: AreaView, method: Method) -> bool:
        """Rid the charger of every default and TxProfile, whoever sent it. Our cap binds it meanwhile."""
        state = self._station.state
        can_clear = Habit.CANNOT_CLEAR_PROFILES not in state.habits
        if can_clear and state.method is None and not await self._clear(clear_nothing(self._station.version)):
            await self._change(lambda work: work.state.learn(Habit.CANNOT_CLEAR_PROFILES))
            return False
        if state.method is not None:  # so that this is done to its end, whichever method is right by then
            await self._change(_note_no_method)
        if can_clear and Habit.REJECTS_CAP not in state.habits:
            [cap] = orders_for(BY_CAP, state.connectors, self._sessions(view))
            if await self._send(view, cap) is not Outcome.ACCEPTED:
                return False
            for slot in (Slot.CHARGER, Slot.TRANSACTION):
                await self._clear(clear_request(self._station.version, slot))
        elif can_clear and not await self._clear_around_the_guard(view, method):
            return False
        await self._change(partial(_note_method, method))
        return True

    async def _clear_around_the_guard(self, view: AreaView, method: Method) -> bool:
        """Without a cap, our default replaces theirs at level 0, and the other places are cleared one by one."""
        station = self._station
        connectors = range(1, station.state.connectors + 1)
        for order in orders_for(method, len(connectors), self._sessions(view)):
            if order.slot is not Slot.TRANSACTION and await self._send(view, order) is not Outcome.ACCEPTED:
                return False
        await self._clear_levels(Slot.CHARGER, 1)
        for connector in connectors if method.guard is not Slot.CONNECTOR else ():
            await self._clear(clear_request(station.version, Slot.CONNECTOR, connector=connector))
        await self._clear(clear_request(station.version, Slot.TRANSACTION))
        return True

    async def _clear_caps(self, view: AreaView, method: Method) -> None:
        """Clear every cap, now that our other profiles bind; or those above ours, where that stays."""
        station = self._station
        can_clear = Habit.CANNOT_CLEAR_PROFILES not in station.state.habits
        if can_clear and method == BY_CAP:
            await self._clear_levels(Slot.CAP, station.state.ways["cap"].stack_level + 1)
        elif method != BY_CAP:
            await self._open_cap(view)
            if can_clear and not await self._clear(clear_request(station.version, Slot.CAP)):
                await self._change(lambda work: work.state.learn(Habit.CANNOT_CLEAR_PROFILES))
        await self._change(_note_cleared)

    async def _open_cap(self, view: AreaView) -> None:
        """Outrank every cap by one that holds no car back, for a charger that cannot clear them or only says so."""
        station = self._station
        for way in ways_for(station, OPEN_CAP) if Habit.REJECTS_CAP not in station.state.habits else ():
            answer = await self._call("SetChargingProfile", open_cap_request(station, way, view.now_s))
            if answer is None or answer.get("status") != "Rejected":
                return

    async def _clear_levels(self, slot: Slot, lowest: int) -> None:
        for level in range(lowest, min(top_level(self._station.state), MOST_LEVELS) + 1):
            await self._clear(clear_request(self._station.version, slot, level=level))

    async def _clear(self, request: Payload) -> bool:
        answer = await self._call("ClearChargingProfile", request)
        return answer is not None and answer.get("status") in ("Accepted", "Unknown")

    async def _send_due(self, view: AreaView, orders: Sequence[Order]) -> bool:
        """Return whether the charger then holds all. One connector's trouble delays no other's cut."""
        outcomes = set()
        for order in orders:
            match due(self._station, view, order):
                case Due.NOTING:
                    await self._change(partial(held.note_sessions, order=order, is_taken=True))
                case Due.SENDING:
                    outcomes.add(await self._send(view, order))
        return outcomes <= {Outcome.ACCEPTED}

    async def _send(self, view: AreaView, order: Order) -> Outcome:
        """Try each way of writing an order, until one is accepted."""
        station = self._station
        was_unsure = station.state.unsure
        for way in ways_for(station, order):
            profiles = profiles_for(station, view, order, way)
            is_covered = held.is_covered(station.state, order, profiles, view.now_s)
            if not is_covered and not await self._change(partial(held.note_sending, order=order, profiles=profiles)):
                return Outcome.OUTDATED
            request = set_request(station, order, profiles.values(), way)
            answer = await self._call("SetChargingProfile", request)
            if answer is None:
                await self._fail("silent", profiles)
                return Outcome.UNANSWERED
            if answer.get("status") == "Accepted":
                await self._change(
                    partial(held.note_accepted, order=order, profiles=profiles, way=way, request=request)
                )
                return Outcome.ACCEPTED
            if answer.get("status") == "NotSupported":
                break
        await self._change(partial(_note_rejected, order, was_unsure))
        return Outcome.REJECTED

    async def _give_up_or_try_again(self) -> None:
        if self._retry_s and "refuses" in self._station.state.problems:
            self._retry_s = 0
            await self._change(lambda work: work.state.forget(*REJECTS.values()))
        else:
            await self._fail("refuses")

    async def _fail(self, problem: str, unanswered: held.Profiles | None = None) -> None:
        def note(work: Work) -> None:
            held.note_unsure(work.state, unanswered or {})
            work.state.drop_problems("no default" if problem == "refuses" else problem)
            work.state.problems[problem] = PROBLEMS[problem]

        waits_s = RETRIES_S[problem]
        self._retry_s = time.monotonic() + waits_s[min(self._failures, len(waits_s) - 1)]
        self._failures += 1
        await self._change(note)


def _note_no_method(work: Work) -> None:
    work.state.method = None


def _note_method(method: Method, work: Work) -> None:
    state = work.state
    state.unsure = {EARLIER: held.worst_of([*state.profiles.values(), *state.unsure.values()])}
    state.profiles = {}
    state.method = method
    state.has_old_caps = True
    state.drop_problems("no default", "ignores without")
    if Habit.CHARGES_WITHOUT_TRANSACTION in state.habits and method != BY_CAP:
        state.problems["ignores without"] = PROBLEMS["ignores without"]
    if method.guard is None:
        state.problems["no default"] = PROBLEMS["no default"]


def _note_cleared(work: Work) -> None:
    """Its profiles go out once more, for a charger that clears all whatever it is asked to."""
    state = work.state
    state.has_old_caps = False
    state.unsure.pop(EARLIER, None)
    for name in list(state.profiles):
        held.ask_resend(state, name)


def _note_rejected(order: Order, was_unsure: dict[str, Profile], work: Work) -> None:
    """A TxProfile is rightly rejected where its transaction has ended meanwhile."""
    state = work.state
    for part in order.parts:
        state.unsure.pop(part.name, None)
        if part.name in was_unsure:
            state.unsure[part.name] = was_unsure[part.name]
    state.drop_problems("silent")
    running = {
        (each.id, each.stated.transaction_id) for each in work.live() if each.stated.transaction != "interrupted"
    }
    if order.slot is not Slot.TRANSACTION or all(
        (each.id, each.stated.transaction_id) in running for each in order.sessions
    ):
        state.learn(REJECTS[order.slot])


def _drop(names: set[str], work: Work) -> None:
    for name in names:
        work.state.profiles.pop(name, None)
        work.state.unsure.pop(name, None)
