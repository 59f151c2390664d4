"""What could be known of a site whose meter is at fault, and from when."""

from app.control.site import KW, NO_LOAD, Load, higher
from app.scheduling.domain.schedules import NEVER
from app.simulation.site.scenario import START_S, MainMeter, Scenario
from app.simulation.site.world import Moment, World

NOTICE_S = 300  # from a fault's showing to its concern
CLEAR_STEP_KW = 1.35  # a car's least current on one phase, which no noise hides
STEADY_S = 120  # for cars to follow a step, and a meter to show it


def shown_s(world: World, meter: MainMeter) -> int:
    """Return when a meter's fault first showed, if it ever did.

    A frozen or backwards meter shows nothing until cars make a step, and their chargers have reported it.
    """
    match meter.fault:
        case "silent" | "no_currents":
            return meter.fault_from_s
        case "frozen" | "backwards":
            return _first_clear_step_s(world, meter)
    return NEVER


def loads_read(scenario: Scenario, meter: MainMeter) -> tuple[Load, Load]:
    """Return the last and the highest other load that a meter read before it failed."""
    loads = [scenario.other_at(at_s - meter.age_s) for at_s in range(START_S, meter.fault_from_s, meter.every_s)]
    highest = loads[0] if loads else NO_LOAD
    for load in loads:
        highest = higher(highest, load)
    return (loads[-1] if loads else NO_LOAD), highest


def _first_clear_step_s(world: World, meter: MainMeter) -> int:
    """A step is clear if nothing else moves around it, and every charger with an offer reports its power."""
    stays = world.scenario.stays
    spans = list(world.spans())
    steady: list[tuple[Moment, int]] = []
    for moment, end_s in spans:
        offered = [stay for stay, flow in zip(stays, moment.flows, strict=True) if flow.offer_a]
        needs_s = STEADY_S + max((stay.reports_every_s + stay.report_age_s for stay in offered), default=0)
        is_told = all(stay.reports in ("power", "currents") and stay.link_down.start_s > end_s for stay in offered)
        if not is_told or end_s - max(moment.at_s, meter.fault_from_s) < needs_s:
            continue
        if steady:
            before, ended_s = steady[-1]
            step_kw = abs(moment.whole[KW] - before.whole[KW])
            if moment.at_s - ended_s <= STEADY_S and moment.other == before.other and step_kw >= CLEAR_STEP_KW:
                return moment.at_s + needs_s
        steady.append((moment, end_s))
    return NEVER
