"""Promise 3: what cannot be explained or steered is a concern within five minutes, and nothing else is."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from app.charging.estimates import SAMPLE_KWH
from app.charging.periods import power_range
from app.charging.state import MISSED_REPORTS
from app.control.explain import Concern, Fault
from app.control.site import MAIN
from app.simulation.site.promises.breach import Breach, Kind
from app.simulation.site.promises.evidence import NOTICE_S, shown_s
from app.simulation.site.scenario import HOUR_S, KW_PER_AMP, Spell, clock
from app.simulation.site.service import LOOK_EVERY_S, Record
from app.simulation.site.world import Car, World

ROUNDING_KWH = 0.01


class _Showing(NamedTuple):
    """A fault, from when it showed until it ended."""

    kind: str
    subject: str
    spell: Spell
    what: str


def unnoticed(record: Record) -> Iterator[Breach]:
    """Find a fault that lasted five minutes from showing, with no concern of its kind by the next look."""
    for kind, subject, spell, what in _showings(record.world):
        due_s = spell.start_s + NOTICE_S + LOOK_EVERY_S
        if due_s >= min(spell.end_s, record.world.scenario.end_s):
            continue
        raised = (each for at_s, found in record.concerns if at_s <= due_s for each in found)
        if not any(each.kind == kind and each.subject == subject for each in raised):
            yield Breach(Kind.UNNOTICED, spell.start_s, what)


def false_alarms(record: Record) -> Iterator[Breach]:
    """Find a concern with no cause in the world. One may outlast its cause until the charger has next been heard.

    That a car will be short is a forecast, and is not judged.
    """
    for at_s, found in record.concerns:
        for concern in found:
            if concern.fault is not Fault.SHORT and not _has_cause(record.world, concern, at_s):
                yield Breach(Kind.FALSE_ALARM, at_s, f"{concern.fault.name} of {concern.subject or 'the main meter'}")
                return


def wrong_energy(record: Record) -> Iterator[Breach]:
    """Find an ended stay whose energy is not what its charger measured."""
    for car in record.world.cars:
        session = record.ended.get(car.stay.name)
        if session is None or car.stay.reports == "nothing":
            continue
        if abs(session.measured.kwh - car.got_kwh) > ROUNDING_KWH:
            seen = f"{session.id} is shown with {session.measured.kwh:.2f} kWh, and got {car.got_kwh:.2f}"
            yield Breach(Kind.WRONG_ENERGY, car.stay.leaves_s, seen)


def _showings(world: World) -> Iterator[_Showing]:
    meter = world.scenario.meter
    if meter is not None:
        yield _Showing("meter", MAIN, Spell(shown_s(world, meter)), f"the meter is {meter.fault}")
    for car in world.cars:
        stay = car.stay
        blocked = Spell(stay.blocked.start_s, min(stay.blocked.end_s, stay.leaves_s))
        yield _Showing("charger", stay.name, blocked, f"{stay.name} is blocked")
        yield _Showing("charger", stay.name, _link_shown_down(car), f"the link of {stay.name} is down")
        for spell in _shown_refusing(car):
            yield _Showing("car", stay.name, spell, f"{stay.name} draws nothing until {clock(spell.end_s)}")


def _link_shown_down(car: Car) -> Spell:
    """A socket shows at once. A poller shows by missing three reports while it charges, if it had sent two."""
    stay = car.stay
    start_s = stay.link_down.start_s
    end_s = min(stay.link_down.end_s, stay.leaves_s)
    if stay.polls_every_s is None:
        return Spell(start_s, end_s)
    missed_s = start_s + MISSED_REPORTS * stay.reports_every_s
    has_reported = stay.reports != "nothing" and start_s > stay.comes_s + 2 * stay.reports_every_s
    due_s = missed_s + NOTICE_S
    is_charging = car.full_s > due_s and power_range(car.held_a, start_s, due_s)[0] > 0
    return Spell(missed_s, end_s) if has_reported and is_charging else Spell()


def _shown_refusing(car: Car) -> Iterator[Spell]:
    """A car that lacks energy and takes none of its offer shows with the next report.

    A register alone shows it only when `SAMPLE_KWH` have been offered.
    """
    stay = car.stay
    if stay.reports == "nothing":
        return
    for spell, offer_a in _refusals(car):
        if spell.start_s >= car.full_s or stay.link_down.start_s < spell.end_s:
            return
        sample_s = HOUR_S * SAMPLE_KWH / (offer_a * KW_PER_AMP * len(stay.wiring)) if stay.reports == "energy" else 0
        yield Spell(spell.start_s + round(sample_s) + stay.reports_every_s + stay.report_age_s, spell.end_s)


def _refusals(car: Car) -> Iterator[tuple[Spell, float]]:
    """Each span in which a car draws nothing of an offer, with the lowest offer in it."""
    spans = zip(car.flows, car.flows[1:], strict=False)
    for is_refusing, group in groupby(spans, key=lambda span: span[0].offer_a > 0 and not span[0].amps):
        if is_refusing:
            run = list(group)
            yield Spell(run[0][0].at_s, run[-1][1].at_s), min(flow.offer_a for flow, _ in run)


def _has_cause(world: World, concern: Concern, at_s: int) -> bool:
    if concern.kind == "meter":
        return _is_meter_wrong(world, at_s)
    car = next(car for car in world.cars if car.stay.name == concern.subject)
    stay = car.stay
    heard_within_s = max(stay.reports_every_s + stay.report_age_s, stay.polls_every_s or 0)
    was_cut_off = stay.link_down.start_s <= at_s <= stay.link_down.end_s + heard_within_s
    if concern.kind == "charger":
        return was_cut_off or stay.blocked.start_s <= at_s <= stay.blocked.end_s
    refused = [spell for spell, _ in _refusals(car) if spell.start_s <= at_s]
    refused = [spell for spell in refused if spell.end_s - spell.start_s > stay.follows_s]
    if not refused:
        return False
    # A register must have counted some of the draw, and a short run may fall between two reports.
    drew_s = at_s - 2 * heard_within_s
    draws = [car.flow_at(drew_s), *(flow for flow in car.flows if drew_s < flow.at_s <= at_s)]
    return was_cut_off or not all(flow.amps for flow in draws)


def _is_meter_wrong(world: World, at_s: int) -> bool:
    """A meter without signs is wrong only once a phase has exported."""
    meter = world.scenario.meter
    if meter is None or meter.fault is None or at_s < meter.fault_from_s:
        return False
    return meter.fault != "unsigned" or any(min(each.whole) < 0 for each in world.moments if each.at_s <= at_s)
