"""Adianto et al. (2022): a transmission operator and its distribution operators plan the vehicles of Java and Bali."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from typing import Annotated

import numpy as np
from pydantic import Field

from app.arrays import Floats
from app.documents.fields import Document, Name, Seed, Whole
from app.documents.fleet import FleetDocument
from app.errors import RefusalError
from app.forecast.fleets import draw
from app.reports.results import Chart, Figure, Progress, Result
from app.scheduling.crowds import plan_crowd
from app.scheduling.domain.problem import Search
from app.scheduling.rolling_crowds import Child, roll
from app.service.planning.fleets import shipped_fleet
from app.simulation.curves import Daily, clock_times, fitted, on_day, through
from app.studies.night import MORNING_HOUR, SLOT_S, SLOTS, Night, half_hours, joined, night_of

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
    planned_from_hour: Annotated[float, Field(ge=0, le=24)] = 17.5
    fixed_delay_hours: Annotated[float, Field(ge=0, le=24)] = 4


@dataclass(frozen=True)
class _System:
    night: Night
    parts: list[slice]  # of the crowd, by operator
    children: list[Child]
    base_kw: Floats
    seed: int

    def rolling_kw(self, solver: str, step: Callable[[], None]) -> Floats:
        search = Search(solver, self.seed, 60, {"thorough": False} if solver == "auto" else {})
        mixes = roll(self.children, SLOT_S, search, step)
        starts = (self.night.crowd.part(part).starts_s(mix) for part, mix in zip(self.parts, mixes, strict=True))
        return self.night.charging_kw(np.concatenate(list(starts)))

    def hindsight_kw(self) -> tuple[Floats, float]:
        """The charging of one plan for all, and its gap in percent."""
        start_s, bound_kw = plan_crowd(self.night.crowd, self.base_kw + half_hours(self.night.others_kw))
        charging_kw = self.night.charging_kw(start_s)
        return charging_kw, max(100 * (1 - bound_kw / max(np.ptp(self.base_kw + half_hours(charging_kw)), 1e-9)), 0)


def run(inputs: Inputs, progress: Progress) -> Result:
    fleet, steps = inputs.fleet or shipped_fleet(f"adianto-{inputs.scenario}"), count(1)
    base_kw = 1000 * inputs.sample * on_day(inputs.base_load_mw, SLOTS, MORNING_HOUR)
    if base_kw.max() <= 0:
        raise RefusalError("base_load_mw", "must have a peak above zero")

    def step() -> None:
        progress(next(steps), 3 * SLOTS)

    system = _system(inputs, fleet, base_kw, inputs.planned_from_hour)
    crowd, charging = system.night.crowd, dict[str, Floats]()
    charging["uncoordinated"] = system.night.charging_kw(crowd.arrive_s)
    charging["fixed"] = system.night.charging_kw(
        crowd.arrive_s + np.minimum(round(3600 * inputs.fixed_delay_hours), crowd.depart_s - crowd.full_s)
    )
    charging["smart"], charging["smart_pso"] = system.rolling_kw("auto", step), system.rolling_kw("pso", step)
    (charging["smart_hindsight"], gap), planned = system.hindsight_kw(), len(crowd.arrive_s)
    del system, crowd  # a gigabyte, at full size
    system = _system(inputs, fleet, base_kw, MORNING_HOUR)
    charging["all_willing"] = system.rolling_kw("auto", step)
    charging["all_willing_hindsight"], all_willing_gap = system.hindsight_kw()

    load = {name: base_kw + half_hours(kw) for name, kw in charging.items()}
    measured = [
        ("vehicles", "", round(fleet.vehicles * inputs.sample)),
        ("vehicles_planned_smart", "", planned),
        ("vehicles_planned_all_willing", "", len(system.night.crowd.arrive_s)),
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
            "smart is the paper's rule (willing home charging from 17:30), planned every half hour by offers and "
            "shares with auto; smart_pso has the paper's PSO at the transmission operator. all_willing also plans the "
            "earlier plug-ins. hindsight is one plan with every plug-in known; its gap is on peak less valley. Each "
            "planned vehicle has its own start, in whole half hours from its plug-in.",
            "Made up: the base curve, fitted to the published peak and load factor, and the split into operators. The "
            "fixed delay's peak falls late in the evening, where that curve is a guess. The smart peak is at 18:00 and "
            "comes from charging that is not planned, so methods differ mainly in the deviation.",
        ],
    )


def _system(inputs: Inputs, fleet: FleetDocument, base_kw: Floats, from_hour: float) -> _System:
    groups, nights, children = fleet.fleet(), [], []
    weights = np.array([[each.load, each.vehicles] for each in inputs.operators])
    for number, (load_share, share) in enumerate((weights / weights.sum(axis=0)).tolist()):
        scale = share * inputs.sample
        nights.append(night := night_of(draw(groups, [inputs.seed, number, 1], scale), from_hour))
        weight = max(fleet.stays * scale / FORECAST_STAYS, 1)
        other_day = night_of(draw(groups, [inputs.seed, number, 0], scale / weight), from_hour)
        expected = other_day.crowd.cells.times(np.full(len(other_day.crowd.cells.first), weight))
        children.append(
            Child(night.crowd.cells, expected, load_share * base_kw + weight * half_hours(other_day.others_kw))
        )
    ends = np.cumsum([0, *(len(night.crowd.arrive_s) for night in nights)]).tolist()
    return _System(joined(nights), list(map(slice, ends, ends[1:])), children, base_kw, inputs.seed)
