"""Su (2020), chapter 2: five fleets on Auckland's load, and New Zealand's uptakes against its generation capacity."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from app.arrays import Floats
from app.documents.fields import Limit, Name
from app.documents.fleet import FleetDocument
from app.forecast.fleets import draw, from_hour, unmanaged_daily_kw
from app.reports.results import Chart, Figure, Progress, Result, Table
from app.scheduling.domain.problem import Problem, Search
from app.scheduling.domain.sessions import Sessions
from app.scheduling.planner import plan
from app.service.planning.fleets import shipped_fleet
from app.simulation.curves import Daily, clock_times, fitted, on_day, through
from app.studies.cases import Cars, StudyInputs, day_problem, percent_more
from app.studies.night import MORNING_HOUR, SLOTS, half_hours, night_of, problem_of

WINTER_DAY = through({0: 63, 2: 55, 4: 54, 6: 72, 8: 98, 10: 92, 13: 86, 16: 88, 18: 100, 20: 96, 22: 79}, SLOTS)
PUBLISHED = {"free": (31, 234), "delayed": (9, 149), "reduced_power": (6, 136), "ga": (8, 128)}  # added peak, deviation
NATIONAL_COHORTS = 3000
Vehicles = Annotated[int, Field(ge=1, le=10_000_000)]


class Inputs(StudyInputs):
    fleet: FleetDocument = Field(default_factory=lambda: shipped_fleet("su-2"))
    """It is scaled to the city's vehicles, and to each uptake."""
    city_vehicles: Annotated[int, Field(ge=1, le=500_000)] = 149_700
    ga_vehicles: Cars = 400
    """The GA plans so many of the willing vehicles, scaled up to the energy of them all."""
    base_load_mw: Daily = fitted(
        WINTER_DAY, 1086, 1086 - 175 * (WINTER_DAY.max() - WINTER_DAY.mean()) / WINTER_DAY.std()
    )
    national_peak_mw: Limit = 6024
    """The country's load has the city's shape."""
    capacity_mw: Limit = 9281
    uptakes: Annotated[dict[Name, Vehicles], Field(max_length=10)] = Field(
        default_factory=lambda: {
            "2030_lower": 300_000,
            "2030_upper": 1_200_000,
            "2040_lower": 900_000,
            "2040_upper": 2_000_000,
        }
    )


def run(inputs: Inputs, progress: Progress) -> Result:
    base_kw, stays = 1000 * on_day(inputs.base_load_mw, SLOTS, MORNING_HOUR), _drawn(inputs, inputs.city_vehicles)
    others_kw = np.roll(unmanaged_daily_kw(stays.take(~stays.participates), 1800), -2 * MORNING_HOUR)
    problem = day_problem(stays.take(stays.participates), SLOTS, "peak_valley", [0.0], hour=MORNING_HOUR)
    problem = replace(problem, base_load_kw=base_kw + others_kw)
    modulating = problem.with_sessions(min_power_kw=np.zeros(len(problem.sessions)))
    ways = {
        "free": (problem, inputs.search("uncoordinated")),
        "delayed": (problem, inputs.search("fixed_delay", delay_hours=3)),
        "reduced_power": (modulating, inputs.search("fixed_delay", delay_hours=3, reduced_power=True)),
        "ga": (_sampled(problem, inputs), inputs.search("ga")),
        "auto": (problem, inputs.search("auto")),
    }
    figures, load_mw, steps = [], {"no vehicles": base_kw / 1000}, len(ways) + len(inputs.uptakes)
    for name, way in ways.items():
        load_mw[name] = mw = _load_kw(*way) / 1000
        added_peak, deviation = PUBLISHED.get(name, (None, None))
        figures += [
            Figure(f"added_peak_{name}", "%", added_peak, percent_more(mw.max(), base_kw.max() / 1000)),
            Figure(f"deviation_{name}", "MW", deviation, mw.std()),
        ]
        progress(len(load_mw) - 1, steps)
    national_kw, rows = base_kw * 1000 * inputs.national_peak_mw / max(base_kw.max(), 1), []
    national_mw = {"capacity": np.full(SLOTS, inputs.capacity_mw), "no vehicles": national_kw / 1000}
    for name, vehicles in inputs.uptakes.items():
        night = night_of(_drawn(inputs, vehicles), MORNING_HOUR, NATIONAL_COHORTS)
        made = plan(problem_of(night.fleet.cohorts, national_kw + half_hours(night.others_kw)), inputs.search("auto"))
        starts = night.fleet.cohorts.arrive_s, made.schedules.first_start_s
        free, planned = ((national_kw + half_hours(night.charging_kw(start_s))) / 1000 for start_s in starts)
        national_mw |= {f"{name}, free": free, f"{name}, planned": planned}
        figures += [
            Figure(f"national_peak_free_{name}", "MW", 10_464 if name == "2040_upper" else None, free.max()),
            Figure(f"national_peak_planned_{name}", "MW", None, planned.max()),
        ]
        rows.append([name, f"{vehicles:,}", *(f"{inputs.capacity_mw - mw.max():,.0f}" for mw in (free, planned))])
        progress(len(ways) + len(rows), steps)
    times = clock_times(SLOTS, MORNING_HOUR)
    return Result(
        "Auckland in 2030, and New Zealand to 2040 (Su, 2020, chapter 2)",
        figures,
        [
            Table(
                f"Spare capacity at the peak, of {inputs.capacity_mw:,.0f} MW",
                ["", "vehicles", "free", "planned"],
                rows,
            )
        ],
        [Chart("Auckland's load", "", "MW", times, load_mw), Chart("New Zealand's load", "", "MW", times, national_mw)],
        [
            "Made up: the base curve, fitted to the published peak and standard deviation, and the plug-in hours. The "
            "published rise of 337 MW takes plug-ins that bunch more tightly on the base peak than these do, so every "
            "added peak here is lower. What remains under planning is taxis and trucks, which never wait.",
            "The GA cannot hold a city's vehicles, so it plans a sample whose chargers are scaled up to the same "
            "energy. The other methods plan each of the city's vehicles, and auto plans the country's as cohorts. The "
            "thesis's Table 6 says kW where it means MW.",
        ],
    )


def _drawn(inputs: Inputs, vehicles: int) -> Sessions:
    """Draw a day's stays for so many vehicles. Only those that leave by the next morning take part."""
    stays = draw(inputs.fleet.fleet(), inputs.seed, vehicles / max(inputs.fleet.vehicles, 1))
    in_time = from_hour(stays, MORNING_HOUR).depart_s <= 3600 * (24 + MORNING_HOUR)
    return replace(stays, participates=stays.participates & in_time)


def _sampled(problem: Problem, inputs: Inputs) -> Problem:
    """The problem on a random sample of its sessions, scaled up to the same energy."""
    chosen = np.random.default_rng(inputs.seed).permutation(len(problem.sessions))[: inputs.ga_vehicles]
    part = problem.part(chosen)
    weight, sessions = problem.sessions.energy_kwh.sum() / max(part.sessions.energy_kwh.sum(), 1e-9), part.sessions
    return part.with_sessions(
        **{n: weight * getattr(sessions, n) for n in ("energy_kwh", "max_power_kw", "min_power_kw")}
    )


def _load_kw(problem: Problem, search: Search) -> Floats:
    return problem.base_load_kw + plan(problem, search).schedules.mean_kw(problem.edges_s)
