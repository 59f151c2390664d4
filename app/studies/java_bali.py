"""Adianto et al. (2022): a transmission operator and its distribution operators plan the vehicles of Java and Bali."""

from dataclasses import replace
from itertools import count
from typing import Annotated

import numpy as np
from pydantic import Field

from app.arrays import Floats
from app.documents.fields import Document, Name, Whole
from app.documents.fleet import FleetDocument
from app.errors import RefusalError
from app.forecast.fleets import draw
from app.forecast.local_time import DAY_S
from app.reports.results import Chart, Figure, Progress, Result
from app.scheduling.domain.schedules import Schedules, seconds_for
from app.service.planning.fleets import shipped_fleet
from app.simulation.curves import Daily, clock_times, fitted, on_day, through
from app.studies.cases import StudyInputs
from app.studies.night import MORNING_HOUR, SLOTS, Night, half_hours, night_of
from app.studies.operators import Child, plan_rolling, plan_with_hindsight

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
    """A distribution operator, with its weights in the base load and in the fleet."""

    name: Name
    load: Weight
    vehicles: Weight


class Inputs(StudyInputs):
    scenario: Annotated[int, Field(ge=1, le=4), Whole] = 4
    sample: Annotated[float, Field(ge=1e-6, le=1)] = 1
    """The fraction of the vehicles to draw. The base load shrinks with it."""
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
    """Each operator's vehicles are split into about so many cohorts, and all the offers into so many pieces."""
    planned_from_hour: Annotated[float, Field(ge=0, le=24)] = 17.5
    fixed_delay_hours: Annotated[float, Field(ge=0, le=24)] = 4


def run(inputs: Inputs, progress: Progress) -> Result:
    fleet, steps = inputs.fleet or shipped_fleet(f"adianto-{inputs.scenario}"), count(1)
    base_kw = 1000 * inputs.sample * on_day(inputs.base_load_mw, SLOTS, MORNING_HOUR)
    if base_kw.max() <= 0:
        raise RefusalError("base_load_mw", "must have a peak above zero")

    def step() -> None:
        progress(next(steps), 4 * SLOTS)

    auto, pso = inputs.search("auto", thorough=False), inputs.search("pso")
    children = _children(inputs, fleet, base_kw, inputs.planned_from_hour)
    planned = sum(len(child.night.fleet.vehicles) for child in children)
    charging = {
        name: np.sum([_delayed_kw(child.night, hours) for child in children], axis=0)
        for name, hours in (("uncoordinated", 0), ("fixed", inputs.fixed_delay_hours))
    }
    outcomes = {
        "smart": plan_rolling(children, auto, auto, inputs.cohorts, step),
        "smart_pso": plan_rolling(children, pso, auto, inputs.cohorts, step),
        "smart_pso_everywhere": plan_rolling(children, pso, pso, inputs.cohorts, step),
        "smart_hindsight": plan_with_hindsight(children, base_kw, inputs.search("auto")),
    }
    del children  # a gigabyte, at full size
    children = _children(inputs, fleet, base_kw, MORNING_HOUR)
    outcomes["all_willing"] = plan_rolling(children, auto, auto, inputs.cohorts, step)
    outcomes["all_willing_hindsight"] = plan_with_hindsight(children, base_kw, inputs.search("auto"))
    charging |= {name: outcome.charging_kw for name, outcome in outcomes.items()}

    load = {name: base_kw + half_hours(kw) for name, kw in charging.items()}
    measured = [
        ("vehicles", "", round(fleet.vehicles * inputs.sample)),
        ("vehicles_planned_smart", "", planned),
        ("vehicles_planned_all_willing", "", sum(len(child.night.fleet.vehicles) for child in children)),
        ("energy", "GWh", 24e-6 * charging["uncoordinated"].mean() / inputs.sample),
        *((f"added_peak_{name}", "%", 100 * (kw.max() / base_kw.max() - 1)) for name, kw in load.items()),
        *((f"load_factor_{name}", "%", 100 * kw.mean() / kw.max()) for name, kw in load.items()),
        *((f"deviation_{name}", "MW", kw.std() / inputs.sample / 1000) for name, kw in load.items()),
        *((f"gap_{name}", "%", 100 * each.gap) for name, each in outcomes.items() if each.gap is not None),
        ("unfinished_plans", "", sum(each.unfinished for each in outcomes.values())),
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
            "the service's own planner plans those every half hour by offers and shares, in memory. Each vehicle then "
            "waits as many half hours from its own plug-in as its cohort does, and the figures add up the single "
            "vehicles. all_willing also plans the earlier plug-ins. hindsight is one plan with every plug-in known; "
            "its gap is the cohorts', on peak less valley.",
            "smart has auto at every operator. smart_pso has the pso solver at the transmission operator, as the paper "
            "does, and smart_pso_everywhere at the distribution operators too. All three have the same cohorts, seed "
            "and time limit, and in all three auto forecasts the load of the vehicles yet to come. unfinished_plans "
            "counts the operators' plans that reached the time limit or that the fallback made.",
            "Made up: the base curve, fitted to the published peak and load factor, and the split into operators. The "
            "fixed delay's peak falls late in the evening, where that curve is a guess. The smart peak is at 18:00 and "
            "comes from charging that is not planned.",
        ],
    )


def _delayed_kw(night: Night, hours: float) -> Floats:
    """The charging by minute if every planned vehicle waits so long, or as long as it can."""
    vehicles = night.fleet.vehicles
    duration_s = seconds_for(vehicles.energy_kwh, vehicles.max_power_kw)
    start_s = np.minimum(vehicles.arrive_s + round(3600 * hours), vehicles.depart_s - duration_s)
    runs = Schedules.single(start_s, start_s + duration_s, vehicles.max_power_kw)
    return night.others_kw + runs.mean_kw(np.arange(0, DAY_S + 1, 60))


def _children(inputs: Inputs, fleet: FleetDocument, base_kw: Floats, first_hour: float) -> list[Child]:
    """Draw each operator's vehicles, and a sample of another day from which it forecasts."""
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
        children.append(Child(night, expected, of_load * base_kw + weight * half_hours(other_day.others_kw)))
    return children
