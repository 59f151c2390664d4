"""Two stand-ins for the planner: a plain one that is quick, and a reckless one that the controller must survive."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from math import inf

from app.charging.energy import left_kwh
from app.charging.holding import may_hold
from app.charging.periods import Periods, energy_kwh, joined, power_at, power_range, up_to
from app.charging.session import Plan, Session
from app.control.guard import Row, room_at
from app.control.site import CHANNELS, Memory, Site, load_per_kw, near_until_s
from app.simulation.site.scenario import HOUR_S, SLOT_S

Prices = Callable[[int], float]
Planner = Callable[[Site, Sequence[Session], Memory, Prices, int], dict[str, Plan]]

IN_HAND = 0.25  # the last part of a stay, which is used only when the rest is not enough
SHORT_KWH = 0.02  # less than this is rounding
SLACK_KW = 1e-6


def cheapest_slots(
    site: Site, sessions: Sequence[Session], memory: Memory, price_at: Prices, now_s: int
) -> dict[str, Plan]:
    """Give each car its cheapest slots that have room.

    Cars that cannot modulate go first, and then the first to leave: an order that holds from one plan to the next.
    In a shortage, all first get the same share of what they lack. A charger out of reach keeps what it holds.
    """
    held = {each.id: may_hold(each, now_s) for each in sessions if _is_out_of_reach(each)}
    needs_kwh = {each.id: left_kwh(each, now_s) for each in sessions}
    cars = [each for each in sessions if each.id not in held and needs_kwh[each.id]]
    cars.sort(key=lambda car: (car.rating.control == "modulate", _deadline_s(car, now_s)))

    def placed(*shares: float) -> dict[str, Periods]:
        table = _Table(site, memory, max(_deadline_s(car, now_s) for car in cars), now_s)
        for session in sessions:
            if session.id in held:
                table.reserve(session, held[session.id])
        for share in shares:
            for car in cars:
                table.place(car, needs_kwh[car.id] * (1 if car.rating.control == "delay" else share), price_at)
        return {car.id: up_to(table.periods(car), needs_kwh[car.id]) for car in cars}

    periods = placed(1) if cars else {}
    wanted_kwh = sum(needs_kwh[car.id] for car in cars)
    given_kwh = sum(map(energy_kwh, periods.values()))
    if len(cars) > 1 and given_kwh < wanted_kwh - SHORT_KWH:
        periods = placed(given_kwh / wanted_kwh, 1)
    periods |= held
    return {name: _plan(periods.get(name, []), need_kwh) for name, need_kwh in needs_kwh.items()}


def all_at_once(
    site: Site, sessions: Sequence[Session], memory: Memory, price_at: Prices, now_s: int
) -> dict[str, Plan]:
    """Give each car all that it can take from now on, whatever the limits."""
    plans = {}
    for session in sessions:
        need_kwh = left_kwh(session, now_s)
        flat_out = up_to([(now_s, _deadline_s(session, now_s), session.rating.max_power_kw)], need_kwh)
        plans[session.id] = _plan(may_hold(session, now_s) if _is_out_of_reach(session) else flat_out, need_kwh)
    return plans


def _plan(periods: Periods, need_kwh: float) -> Plan:
    shortfall_kwh = need_kwh - energy_kwh(periods)
    return Plan(periods, shortfall_kwh if shortfall_kwh > SHORT_KWH else 0.0, is_provisional=False)


def _is_out_of_reach(session: Session) -> bool:
    return session.holding.is_out_of_reach or session.holding.is_offline


def _deadline_s(session: Session, now_s: int) -> int:
    """A car that stays on after its departure is planned for another hour."""
    departs_s = session.departs_s or 0
    return departs_s if departs_s > now_s else (now_s // SLOT_S) * SLOT_S + HOUR_S


class _Table:
    """The room of each slot, and the power that each car has in it."""

    def __init__(self, site: Site, memory: Memory, until_s: int, now_s: int) -> None:
        near_s = near_until_s(now_s, SLOT_S)
        self._site = site
        self._now_s = now_s
        self._slots = list(pairwise([now_s, *range((now_s // SLOT_S + 1) * SLOT_S, until_s + SLOT_S, SLOT_S)]))
        self._rooms = [room_at(site, memory.meters, near_s, start_s) for start_s, _ in self._slots]
        self._given_kw: dict[str, dict[int, float]] = {}

    def reserve(self, session: Session, periods: Periods) -> None:
        weights = self._weights(session)
        for slot, (start_s, end_s) in enumerate(self._slots):
            self._take(slot, weights, power_range(periods, start_s, end_s - 1)[1])

    def place(self, car: Session, need_kwh: float, price_at: Prices) -> None:
        """Add to a car's slots until they hold this energy, or none has room."""
        given_kw = self._given_kw.setdefault(car.id, {})
        weights = self._weights(car)
        deadline_s = _deadline_s(car, self._now_s)
        hours = [(min(end_s, deadline_s) - start_s) / HOUR_S for start_s, end_s in self._slots if start_s < deadline_s]
        lacking_kwh = need_kwh - sum(kw * hours[slot] for slot, kw in given_kw.items())
        slots = self._best_first(car, len(hours), price_at)
        if car.rating.control == "delay":
            slots = [] if given_kw else self._one_run(car, weights, slots, hours, need_kwh)
        for slot in slots:
            if lacking_kwh <= 0:
                return
            had_kw = given_kw.get(slot, 0.0)
            kw = self._most_kw(car, weights, slot, had_kw)
            if kw > had_kw:
                given_kw[slot] = kw
                self._take(slot, weights, kw - had_kw)
                lacking_kwh -= (kw - had_kw) * hours[slot]

    def periods(self, car: Session) -> Periods:
        deadline_s = _deadline_s(car, self._now_s)
        given = sorted(self._given_kw[car.id].items())
        return joined([(self._slots[slot][0], min(self._slots[slot][1], deadline_s), kw) for slot, kw in given])

    def _best_first(self, car: Session, count: int, price_at: Prices) -> list[int]:
        """No car waits on a guess. Others go by price, and then by time."""
        if car.has_guessed_need or car.has_guessed_departure:
            return list(range(count))
        departs_s = car.departs_s or 0
        late_s = departs_s - IN_HAND * (departs_s - (car.plugged_in_s or 0))
        starts = [start_s for start_s, _ in self._slots[:count]]
        return sorted(range(count), key=lambda slot: price_at(starts[slot]) if starts[slot] < late_s else inf)

    def _one_run(
        self, car: Session, weights: dict[Row, float], slots: list[int], hours: list[float], need_kwh: float
    ) -> list[int]:
        """The run that is under way; or else the one that gives most, from the best slot on."""
        runs: list[list[int]] = [[] for _ in range(len(hours) + 1)]
        for slot in reversed(range(len(hours))):
            if self._most_kw(car, weights, slot, 0.0):
                runs[slot] = [slot, *runs[slot + 1]]
        if runs[0] and power_at(car.permission.periods, self._now_s - 1):
            return runs[0]
        need_hours = need_kwh / car.rating.max_power_kw
        return max((runs[slot] for slot in slots), key=lambda run: min(sum(hours[slot] for slot in run), need_hours))

    def _most_kw(self, car: Session, weights: dict[Row, float], slot: int, had_kw: float) -> float:
        rating = car.rating
        room = self._rooms[slot]
        kw = had_kw + min(room.get(row, inf) / weight for row, weight in weights.items())
        if kw >= rating.max_power_kw - SLACK_KW:
            return rating.max_power_kw
        tenth_kw = (rating.kw_per_amp or 1) / 10
        kw = round((kw + SLACK_KW) // tenth_kw * tenth_kw, 6)
        return kw if kw >= rating.min_power_kw else 0.0

    def _take(self, slot: int, weights: dict[Row, float], kw: float) -> None:
        room = self._rooms[slot]
        for row, weight in weights.items():
            if row in room:
                room[row] -= weight * kw

    def _weights(self, session: Session) -> dict[Row, float]:
        per_kw = load_per_kw(session.rating, self._site.voltage)
        fuses = self._site.above(session.rating.circuit)
        return {(fuse, channel): per_kw[channel] for fuse in fuses for channel in CHANNELS if per_kw[channel]}
