"""Promise 1: what chargers hold keeps every limit, and a metered fuse is over its limit only briefly."""

from collections.abc import Iterator
from math import inf

from app.control.site import CHANNELS, MAIN, NO_LOAD, Load
from app.control.thresholds import CONFIRM_S, FOLLOWS_S
from app.scheduling.domain.schedules import NEVER
from app.simulation.site.promises.breach import Breach, Kind
from app.simulation.site.promises.evidence import NOTICE_S, loads_read, shown_s
from app.simulation.site.scenario import METER_TIMEOUT_S, MainMeter, Scenario, Stay
from app.simulation.site.service import PROFILE_S
from app.simulation.site.world import Moment, World, add

ROUNDING: Load = (0.02, 0.05, 0.05, 0.05)
NAMES = ("kW", "A on L1", "A on L2", "A on L3")


def overloads(world: World) -> Iterator[Breach]:
    """Find where the metered fuse is over a limit for too long, while a charger within reach adds to that.

    The allowance is one reading and its age, one poll, and the car's following time. It starts again when the other
    load rises, the limit falls, or a link drops or returns. Further:

    - where a link is down, another poll and `CONFIRM_S`, for the others to make up for it;
    - a silent meter gets its timeout in place of the reading;
    - a backwards meter gets two steps, each with `FOLLOWS_S` for the meter to show it;
    - so does a site where some charger reports nothing, since only the meter can tell whether a cut has helped;
    - nothing is asked about other load that a failed meter cannot have shown: see `_Knowable`.
    """
    scenario = world.scenario
    if scenario.meter is None:
        return
    knowable = _Knowable(world, scenario.meter)
    links_s = {at_s for stay in scenario.stays for at_s in stay.link_down}
    since_s = [NEVER] * len(CHANNELS)
    last_room = [inf] * len(CHANNELS)
    for moment, end_s in world.spans():
        limit = scenario.limits_at(moment.at_s, moment.at_s)[MAIN]
        for channel in CHANNELS:
            room = limit[channel] - moment.other[channel]
            is_surprise = room < last_room[channel] or moment.at_s in links_s
            last_room[channel] = room
            is_over = moment.whole[channel] > limit[channel] + ROUNDING[channel]
            if not (is_over and _can_be_cut(scenario, moment, channel) and knowable.covers(moment, channel)):
                since_s[channel] = NEVER
                continue
            since_s[channel] = moment.at_s if is_surprise else min(since_s[channel], moment.at_s)
            allowed_s = _allowed_s(scenario, scenario.meter, end_s, moment.at_s)
            if end_s - since_s[channel] > allowed_s:
                seen = f"{moment.whole[channel]:.1f} {NAMES[channel]} of {limit[channel]}"
                yield Breach(Kind.OVERLOAD, since_s[channel], f"{seen}, for over {allowed_s} s")
                return


def held_too_much(world: World) -> Iterator[Breach]:
    """Find where chargers' offers, on the phases that their cars use, add up to more than a limit without a meter.

    There is no allowance, but for one poll after a curtailment is announced. Where a link is down, the others get
    another poll and `CONFIRM_S` to make up for it, and nothing is asked once they hold nothing.
    """
    scenario = world.scenario
    unmetered = [each.name for each in scenario.circuits] + ([MAIN] if scenario.meter is None else [])
    above = [[fuse for fuse in scenario.fuses_above(stay) if fuse in unmetered] for stay in scenario.stays]
    for moment, end_s in world.spans() if unmetered else ():
        held = {fuse: list(moment.other if fuse == MAIN else NO_LOAD) for fuse in unmetered}
        within_reach: set[tuple[str, int]] = set()
        for stay, flow, fuses in zip(scenario.stays, moment.flows, above, strict=True):
            for fuse in fuses if flow.offer_a else ():
                add(held[fuse], flow.offer_a, flow.phases)
                if _has_been_in_reach(stay, end_s - 1):
                    within_reach.update((fuse, channel) for channel in (0, *flow.phases))
        limits = scenario.limits_at(moment.at_s, end_s - 1 - _passing_on_s(scenario, moment.at_s))
        for fuse, channel in sorted(within_reach):
            if held[fuse][channel] > limits[fuse][channel] + ROUNDING[channel]:
                seen = f"{held[fuse][channel]:.1f} {NAMES[channel]} of {limits[fuse][channel]}"
                yield Breach(Kind.HELD_TOO_MUCH, moment.at_s, f"{seen} at {fuse or 'the main fuse'}")
                return


class _Knowable:
    """The other load that the service can be asked to reckon with, once its meter has failed.

    That is the highest that the meter read; or, until a frozen meter is due to be noticed, the last.
    """

    def __init__(self, world: World, meter: MainMeter) -> None:
        self._meter = meter
        self._last, self._highest = loads_read(world.scenario, meter)
        self._noticed_s = shown_s(world, meter) + NOTICE_S

    def covers(self, moment: Moment, channel: int) -> bool:
        fault = self._meter.fault
        is_blind = fault in ("silent", "frozen") or (fault == "no_currents" and channel > 0)
        if not is_blind or moment.at_s < self._meter.fault_from_s - self._meter.every_s - self._meter.age_s:
            return True
        known = self._last if fault == "frozen" and moment.at_s < self._noticed_s else self._highest
        return moment.other[channel] <= known[channel]


def _can_be_cut(scenario: Scenario, moment: Moment, channel: int) -> bool:
    return any(
        flow.amps and channel in (0, *flow.phases) and not stay.link_down.covers(moment.at_s)
        for stay, flow in zip(scenario.stays, moment.flows, strict=True)
    )


def _has_been_in_reach(stay: Stay, at_s: int) -> bool:
    """Whether its link is up, and has been for as long as it takes to get a permission."""
    return not any(stay.link_down.covers(each_s) for each_s in (at_s, at_s - (stay.polls_every_s or PROFILE_S)))


def _passing_on_s(scenario: Scenario, at_s: int) -> int:
    """The longest that a cut takes to reach the chargers that can make it."""
    present = [stay for stay in scenario.stays if stay.comes_s <= at_s < stay.leaves_s]
    poll_s = max((stay.polls_every_s or PROFILE_S for stay in present), default=0)
    is_cut_off = any(stay.link_down.covers(at_s) for stay in present)
    return 2 * poll_s + CONFIRM_S if is_cut_off else poll_s


def _allowed_s(scenario: Scenario, meter: MainMeter, end_s: int, at_s: int) -> int:
    fault = meter.fault if end_s >= meter.fault_from_s else None
    reading_s = meter.age_s + (METER_TIMEOUT_S if fault == "silent" else meter.every_s)
    step_s = reading_s + _passing_on_s(scenario, at_s) + max(stay.follows_s for stay in scenario.stays)
    is_unreported = any(stay.reports == "nothing" for stay in scenario.stays)
    return 2 * (step_s + FOLLOWS_S) if fault == "backwards" or is_unreported else step_s
