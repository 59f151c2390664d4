"""Which of a charger's slots steer it, and the ways of writing a profile for each."""

from collections.abc import Sequence
from functools import cache
from itertools import product
from typing import Any, NamedTuple

from app.charging.session import Session
from app.ocpp.habits import HABITS, NEED_A_TRANSACTION, Habit, Slot
from app.ocpp.state import WHOLE_CHARGER, Method, State, Way
from app.ocpp.station import Station

METHODS = (  # the best first
    Method(Slot.TRANSACTION, Slot.CHARGER),
    Method(Slot.TRANSACTION, Slot.CONNECTOR),
    Method(Slot.CONNECTOR, Slot.CONNECTOR),
    Method(Slot.CHARGER, Slot.CHARGER),
    Method(Slot.CAP, Slot.CAP),
    Method(Slot.TRANSACTION, None),
)
USUAL_TOP_LEVEL = 8  # of a charger that does not state its highest stack level


class Part(NamedTuple):
    """What one connector is to follow: its session's plan, or else its guard. Connector 0 stands for each."""

    connector: int
    session: Session | None = None

    @property
    def name(self) -> str:
        """Its name among the profiles that the charger holds."""
        if self.session is not None:
            return str(self.connector)
        return f"guard {self.connector}" if self.connector else WHOLE_CHARGER


class Order(NamedTuple):
    """One profile that a charger is to hold. Only the cap has several parts, which it adds up."""

    slot: Slot
    connector: int
    parts: tuple[Part, ...]

    @property
    def sessions(self) -> list[Session]:
        return [part.session for part in self.parts if part.session is not None]

    @property
    def kind(self) -> str:
        """Orders of one kind are accepted in the same way."""
        if self.slot in (Slot.CONNECTOR, Slot.CHARGER):
            return "planned default" if self.sessions else "default"
        return "cap" if self.slot is Slot.CAP else "tx"


def method_for(state: State, sessions: Sequence[Session]) -> Method | None:
    """Return the best method that the charger's habits and its present cars leave; None if it rejects them all."""
    ruled_out = {slot for habit in state.habits for slot in HABITS[habit].rules_out}
    avoided = {slot for habit in state.habits for slot in HABITS[habit].avoids}
    unbinding: set[Slot] = set()
    for session in sessions:
        if session.stated.transaction == "unseen":
            unbinding |= NEED_A_TRANSACTION
        elif session.stated.transaction == "interrupted":
            unbinding.add(Slot.TRANSACTION)
    possible = [each for each in METHODS if each.plan is not Slot.CHARGER or state.connectors == 1]
    for excluded in (ruled_out | unbinding | avoided, ruled_out | unbinding, ruled_out):
        if method := next((each for each in possible if excluded.isdisjoint(each)), None):
            return method
    return None


def orders_for(method: Method, connectors: int, sessions: Sequence[Session]) -> list[Order]:
    """List what the charger is to hold. Plans go first, since a guard would stop a car that has none."""
    by_connector = {session.stated.connector: session for session in sessions}
    numbers = sorted({*range(1, connectors + 1), *by_connector})
    parts = tuple(Part(number, by_connector.get(number)) for number in numbers)
    if method.plan is Slot.CONNECTOR:
        return [Order(method.plan, part.connector, (part,)) for part in parts]
    if method.plan is not Slot.TRANSACTION:
        return [Order(method.plan, 0, parts)]
    running = [part for part in parts if part.session and part.session.stated.transaction != "interrupted"]
    orders = [Order(method.plan, part.connector, (part,)) for part in running]
    if method.guard is Slot.CONNECTOR:
        orders += [Order(method.guard, number, (Part(number),)) for number in numbers]
    elif method.guard is Slot.CHARGER:
        orders.append(Order(method.guard, 0, (Part(0),)))
    return orders


def ways_for(station: Station, order: Order) -> list[Way]:
    """List the ways to try: the one that last worked, then the others by how much they differ from the best."""
    charger = station.charger
    state = station.state
    units = ["W"] if charger.dc else sorted(state.units or "AW", key=lambda unit: unit != charger.unit)
    has_wrong_clock = any(each.measured.lag_s or each.measured.is_ahead for each in order.sessions)
    kinds: tuple[bool, ...] = (False, True)  # whether it is relative
    if order.slot is Slot.CAP:
        kinds = (False,)
    elif has_wrong_clock or not order.sessions:
        kinds = (True, False)
    ways = _ways(tuple(units), kinds, _stack_level(station, order.slot), bool(order.sessions))
    last = state.ways.get(order.kind)
    if last is None or (has_wrong_clock and kinds[0] and not last.is_relative):
        return ways
    return sorted(ways, key=lambda way: way != last)


def top_level(state: State) -> int:
    return USUAL_TOP_LEVEL if state.most_stack_level is None else min(max(state.most_stack_level, 0), 1000)


def _stack_level(station: Station, slot: Slot) -> int:
    state = station.state
    if slot is Slot.CAP or Habit.CANNOT_CLEAR_PROFILES in state.habits:
        return top_level(state)
    if slot is not Slot.TRANSACTION:
        return 0
    level = station.charger.stack_level
    return level if state.most_stack_level is None else min(level, top_level(state))


@cache
def _ways(units: tuple[str, ...], kinds: tuple[bool, ...], level: int, may_be_short: bool) -> list[Way]:
    choices: list[Sequence[Any]] = [
        units,
        kinds,
        [level, 0] if level else [0],
        [False, True],
        [False, True] if may_be_short else [False],
    ]
    picks = product(*(range(len(each)) for each in choices))
    ordered = sorted(picks, key=lambda pick: (sum(pick), pick[4], pick[3], pick[0], pick[1]))
    ways = [Way(*(each[index] for each, index in zip(choices, pick, strict=True))) for pick in ordered]
    return [way for way in ways if not (way.whole_amps and way.unit == "W")]
