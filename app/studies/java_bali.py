"""Adianto et al. (2022): a transmission operator and its distribution operators plan the vehicles of Java and Bali."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count
from typing import Annotated

import numpy as np
from pydantic import Field

from app.arrays import Floats, Ints
from app.documents.fields import Document, Name, Seed, Whole
from app.documents.fleet import FleetDocument
from app.errors import RefusalError
from app.forecast.fleets import draw
from app.forecast.local_time import DAY_S
from app.reports.results import Chart, Figure, Progress, Result
from app.scheduling.domain.problem import Search
from app.scheduling.domain.schedules import NEVER, Schedules, seconds_for
from app.scheduling.domain.sessions import Sessions
from app.scheduling.hierarchy.coordination import coordinate, following
from app.scheduling.hierarchy.offers import offer_of
from app.scheduling.planner import plan
from app.scheduling.rolling import Snapshot, repair_schedules, replan
from app.service.planning.fleets import shipped_fleet
from app.simulation.curves import Daily, clock_times, fitted, on_day, through
from app.studies.night import EDGES_S, MORNING_HOUR, SLOT_S, SLOTS, Night, half_hours, night_of, problem_of

# By scenario: energy in GWh; then added peak, and load factor, in percent: uncoordinated, fixed and smart.
PUBLISHED = {
    1: (11.83, 0.85, 0.51, 0.51, 90.53, 90.83, 90.83),
    2: (15.35, 2.21, 1.32, 1.32, 89.69, 90.48, 90.48),
    3: (33.22, 11.15, 5.37, 5.37, 84.19, 88.82, 88.82),
    4: (56.54, 23.85, 14.79, 10.73, 77.57, 83.70, 86.77),
}
PUBLISHED_NAMES = ["energy"] + [
    f"{figure}_{way}" for figure in ("added_peak", "load_factor") for way in ("uncoordinated", "fixed", "smart")
]
SHAPE = {0: 87, 3: 82, 5: 83, 6.5: 81, 9: 90, 11: 93, 12: 90, 14: 95, 16.5: 93, 18: 100, 20: 98, 22: 93}
FORECAST_STAYS = 200_000  # of another day, from which each operator forecasts
Weight = Annotated[float, Field(ge=0.001, le=1e9)]


class Operator(Document):
    """Its weights in the base load and in the fleet."""

    name: Name
    load: Weight
    vehicles: Weight


class Inputs(Document):
    seed: Seed = 0
    scenario: Annotated[int, Field(ge=1, le=4), Whole] = 4
    sample: Annotated[float, Field(ge=1e-6, le=1)] = 1
    """The share of the vehicles to draw. The base load shrinks with it."""
    fleet: FleetDocument | None = None
    """In place of the scenario's; `valleyfill fleet adianto-4 --output description` prints that."""
    base_load_mw: Daily = fitted(through(SHAPE, SLOTS), peak=38_985, mean=0.9003 * 38_985)
    operators: Annotated[list[Operator], Field(min_length=1, max_length=50)] = Field(
        default_factory=lambda: [
            Operator(name="Jakarta and Banten", load=32, vehicles=45),
            Operator(name="West Java", load=29, vehicles=22),
            Operator(name="Central Java", load=16, vehicles=13),
            Operator(name="East Java and Bali", load=23, vehicles=20),
        ]
    )
    cohorts: Annotated[int, Field(ge=1, le=20_000), Whole] = 1000
    """About so many stand for each operator's vehicles, and for all of them at the transmission operator."""
    planned_from_hour: Annotated[float, Field(ge=0, le=24)] = 17.5
    fixed_delay_hours: Annotated[float, Field(ge=0, le=24)] = 4


@dataclass(frozen=True)
class _Child:
    """A distribution operator: its real night, and what it forecast from another day."""

    night: Night
    expected: Sessions
    load_kw: Floats  # base load, and the expected charging that is not planned

    def snapshot(self, start_s: Ints, slot: int, search: Search) -> Snapshot:
        """The cohorts that plugged in before this boundary, with the runs that they have so far."""
        cohorts, now_s = self.night.fleet.cohorts, int(EDGES_S[slot])
        duration_s = seconds_for(cohorts.energy_kwh, cohorts.max_power_kw)
        runs = Schedules.single(start_s, start_s + duration_s, cohorts.max_power_kw).of(start_s < NEVER)
        left_kwh = (cohorts.energy_kwh - runs.between(0, now_s).energy_kwh) * (cohorts.arrive_s < now_s)
        left_kwh[start_s + duration_s <= now_s] = 0
        problem = problem_of(replace(cohorts, energy_kwh=left_kwh), self.load_kw, "flatten").on_edges(EDGES_S[slot:])
        expected = self.expected.take(self.expected.arrive_s >= now_s)
        expected = replace(expected, arrive_s=expected.arrive_s + SLOT_S, not_before_s=expected.arrive_s + SLOT_S)
        nothing = np.zeros(len(cohorts))
        return Snapshot(problem, runs.between(now_s), search, now_s - 1, DAY_S, nothing, cohorts.max_bill, expected)


def _rolling_kw(children: list[_Child], search: Search, pieces: int, step: Callable[[], None]) -> Floats:
    """Run the service's rolling step at each boundary: offers go up, shares come down, and each child plans again."""
    starts_s = [np.full(len(child.night.fleet.cohorts), NEVER) for child in children]
    for slot in range(SLOTS):
        states = [child.snapshot(start_s, slot, search) for child, start_s in zip(children, starts_s, strict=True)]
        if any(
            state.problem.sessions.energy_kwh[at_s >= state.now_s].any()
            for state, at_s in zip(states, starts_s, strict=True)
        ):
            states = [replace(state, published=repair_schedules(state)) for state in states]
            offers = [offer_of(each.problem, each.published, each.now_s, each.expected) for each in states]
            shares = coordinate(
                replace(states[0].problem, base_load_kw=np.zeros(SLOTS - slot)), offers, [], search, pieces
            )[1]
            for state, share, start_s in zip(states, shares, starts_s, strict=True):
                problem = following(state.problem, share.load_kw - state.problem.base_load_kw)
                waits = start_s >= state.now_s
                start_s[waits] = replan(replace(state, problem=problem)).schedules.first_start_s[waits]
        step()
    return _charging_kw(children, starts_s)


def _hindsight_kw(children: list[_Child], base_kw: Floats, search: Search) -> tuple[Floats, float]:
    """The charging under one plan for all cohorts, and that plan's proven gap in percent."""
    parts = [child.night.fleet.cohorts for child in children]
    load_kw = base_kw + half_hours(np.sum([child.night.others_kw for child in children], axis=0))
    made = plan(problem_of(Sessions.joined(parts), load_kw), search)
    starts_s = np.split(made.schedules.first_start_s, np.cumsum(list(map(len, parts)))[:-1])
    return _charging_kw(children, starts_s), 100 * (np.nan if made.gap is None else made.gap)


def _charging_kw(children: list[_Child], starts_s: list[Ints]) -> Floats:
    pairs = zip(children, starts_s, strict=True)
    return np.asarray(np.sum([child.night.charging_kw(start_s) for child, start_s in pairs], axis=0))


def run(inputs: Inputs, progress: Progress) -> Result:
    fleet, steps = inputs.fleet or shipped_fleet(f"adianto-{inputs.scenario}"), count(1)
    base_kw = 1000 * inputs.sample * on_day(inputs.base_load_mw, SLOTS, MORNING_HOUR)
    if base_kw.max() <= 0:
        raise RefusalError("base_load_mw", "must have a peak above zero")

    def step() -> None:
        progress(next(steps), 3 * SLOTS)

    auto, pso = Search("auto", inputs.seed, 60, {"thorough": False}), Search("pso", inputs.seed, 60)
    children, exact = _children(inputs, fleet, base_kw, inputs.planned_from_hour), Search("auto", inputs.seed, 60)
    charging, planned = dict[str, Floats](), sum(len(child.night.fleet.vehicles) for child in children)
    for name, hours in (("uncoordinated", 0), ("fixed", inputs.fixed_delay_hours)):
        charging[name] = np.sum([_delayed_kw(child.night, hours) for child in children], axis=0)
    charging["smart"], charging["smart_pso"] = (
        _rolling_kw(children, each, inputs.cohorts, step) for each in (auto, pso)
    )
    charging["smart_hindsight"], gap = _hindsight_kw(children, base_kw, exact)
    del children  # a gigabyte, at full size
    children = _children(inputs, fleet, base_kw, MORNING_HOUR)
    charging["all_willing"] = _rolling_kw(children, auto, inputs.cohorts, step)
    charging["all_willing_hindsight"], all_willing_gap = _hindsight_kw(children, base_kw, exact)

    load = {name: base_kw + half_hours(kw) for name, kw in charging.items()}
    measured = [
        ("vehicles", "", round(fleet.vehicles * inputs.sample)),
        ("vehicles_planned_smart", "", planned),
        ("vehicles_planned_all_willing", "", sum(len(child.night.fleet.vehicles) for child in children)),
        ("energy", "GWh", 24e-6 * charging["uncoordinated"].mean() / inputs.sample),
        *((f"added_peak_{name}", "%", 100 * (kw.max() / base_kw.max() - 1)) for name, kw in load.items()),
        *((f"load_factor_{name}", "%", 100 * kw.mean() / kw.max()) for name, kw in load.items()),
        *((f"deviation_{name}", "MW", kw.std() / inputs.sample / 1000) for name, kw in load.items()),
        ("gap_smart_hindsight", "%", gap),
        ("gap_all_willing_hindsight", "%", all_willing_gap),
        *(
            (f"largest_minute_step_{name}", "% of peak", 100 * abs(kw - np.roll(kw, 1)).max() / load[name].max())
            for name, kw in charging.items()
        ),
    ]
    published = dict(zip(PUBLISHED_NAMES, PUBLISHED[inputs.scenario], strict=True))
    published |= {"added_peak_smart_pso": published["added_peak_smart"], "vehicles": fleet.vehicles}
    curves = {name: kw / inputs.sample / 1000 for name, kw in {"no vehicles": base_kw, **load}.items()}
    return Result(
        f"Java-Bali, scenario {inputs.scenario} (Adianto et al., 2022)",
        [Figure(name, unit, None if inputs.fleet else published.get(name), value) for name, unit, value in measured],
        charts=[Chart("System load", "", "MW", clock_times(SLOTS, MORNING_HOUR), curves)],
        notes=[
            "smart is the paper's rule (willing home charging from 17:30). The vehicles are grouped into cohorts, and "
            "the service's own rolling step plans those every half hour by offers and shares, in memory. Each vehicle "
            "then waits as many half hours from its own plug-in as its cohort does, and the figures add up the single "
            "vehicles. smart uses auto at every operator, and smart_pso the paper's PSO, on the same cohorts; in both, "
            "auto forecasts the load of the vehicles yet to come. all_willing also plans the earlier plug-ins. "
            "hindsight is one plan with every plug-in known; its gap is the cohorts', on peak less valley.",
            "Made up: the base curve, fitted to the published peak and load factor, and the split into operators. The "
            "fixed delay's peak falls late in the evening, where that curve is a guess. The smart peak is at 18:00 and "
            "comes from charging that is not planned, so methods differ mainly in the deviation.",
        ],
    )


def _delayed_kw(night: Night, hours: float) -> Floats:
    """The charging by minute if every planned vehicle waits so long, or as long as it can."""
    vehicles = night.fleet.vehicles
    duration_s = seconds_for(vehicles.energy_kwh, vehicles.max_power_kw)
    start_s = np.minimum(vehicles.arrive_s + round(3600 * hours), vehicles.depart_s - duration_s)
    runs = Schedules.single(start_s, start_s + duration_s, vehicles.max_power_kw)
    return night.others_kw + runs.mean_kw(np.arange(0, DAY_S + 1, 60))


def _children(inputs: Inputs, fleet: FleetDocument, base_kw: Floats, first_hour: float) -> list[_Child]:
    groups, children = fleet.fleet(), []
    weights = np.array([[each.load, each.vehicles] for each in inputs.operators])
    for number, (of_load, of_fleet) in enumerate((weights / weights.sum(axis=0)).tolist()):
        scale = of_fleet * inputs.sample
        night = night_of(draw(groups, [inputs.seed, number, 1], scale), first_hour, inputs.cohorts)
        weight = max(fleet.stays * scale / FORECAST_STAYS, 1)
        other_day = night_of(draw(groups, [inputs.seed, number, 0], scale / weight), first_hour, 1)
        usual = other_day.fleet.cohorts
        power_kw = weight * usual.max_power_kw
        expected = replace(usual, energy_kwh=weight * usual.energy_kwh, max_power_kw=power_kw, min_power_kw=power_kw)
        children.append(_Child(night, expected, of_load * base_kw + weight * half_hours(other_day.others_kw)))
    return children
