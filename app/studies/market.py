"""Su (2020), chapter 3: a rolling horizon on forecast wholesale prices, under two tariffs, at the end of a feeder."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from app.arrays import Floats
from app.documents.advice import AreaNetwork
from app.documents.area import AreaSettings
from app.documents.fields import Name, Price
from app.documents.fleet import FleetDocument
from app.documents.network import BusIndex
from app.documents.series import KINDS
from app.documents.tariffs import DemandCharge
from app.errors import RefusalError
from app.forecast.fleets import draw
from app.forecast.local_time import DAY_S
from app.reports.results import Chart, Figure, Progress, Result
from app.scheduling.network.figures import network_figures
from app.service.planning.fleets import shipped_fleet
from app.simulation import feeders
from app.simulation.curves import Daily, on_day, rounded, through
from app.simulation.replay import Scenario, replay, whole_problem
from app.studies.cases import Day, StudyInputs, days_table, load_chart, on_network

SLOTS, DAYS_BEFORE, DAYS_AFTER = 96, 28, 2
MIDNIGHT_S = 21_922 * DAY_S  # a Tuesday in 2030
HOME_KW = {0: 0.3, 3: 0.16, 6: 0.3, 8: 0.7, 10: 0.55, 15: 0.55, 18: 1.3, 21: 0.95}
WHOLESALE = {0: 0.09, 4: 0.07, 6: 0.11, 8: 0.2, 10: 0.15, 14: 0.12, 16: 0.14, 18: 0.21, 21: 0.13}
# Charging's peak and standard deviation in kW, bills and margin in NZ$ (Table 4).
PUBLISHED = {
    "original_uncontrolled": (1133, 214, 655, 233),
    "original_ga": (1133, 206, 608, 212),
    "proposed_uncontrolled": (1133, 214, 707, 285),
    "proposed_ga": (462, 128, 598, 175),
}


def _made_up_prices() -> list[float]:
    """Make up wholesale prices: a daily shape, times a level that wanders."""
    steps = SLOTS * (DAYS_BEFORE + DAYS_AFTER)
    wander = np.convolve(np.random.default_rng(0).normal(0, 0.04, steps), 0.97 ** np.arange(200))[:steps]
    return rounded(np.resize(through(WHOLESALE, SLOTS), steps) * np.exp(wander), 4)


class Inputs(StudyInputs):
    fleet: FleetDocument = Field(default_factory=lambda: shipped_fleet("su-3"))
    tariffs: Annotated[dict[Name, Daily], Field(min_length=1, max_length=5)] = Field(
        default_factory=lambda: {
            "original": [0.18] * 7 + [0.26] * 14 + [0.18] * 3,
            "proposed": [0.22] * 6 + [0.34] * 4 + [0.22] * 14,
        }
    )
    wholesale_price: Annotated[list[Price], Field(min_length=SLOTS * DAYS_AFTER, max_length=SLOTS * 400)] = Field(
        default_factory=_made_up_prices
    )
    """By quarter of an hour. The last two days begin with the study's; the forecast learns from the ones before."""
    base_load_kw: Daily = rounded(500 * through(HOME_KW, SLOTS))
    peak_price_per_kw: Annotated[Price, Field(ge=0)] = 0.1
    """What a kW of the feeder's peak costs for the day, in the run `auto_peak`."""
    bus: BusIndex = 32
    """Counting from 0."""
    network: AreaNetwork = Field(default_factory=lambda: AreaNetwork(pandapower=feeders.baran_wu()))


def run(inputs: Inputs, progress: Progress) -> Result:
    stays = draw(inputs.fleet.fleet(), inputs.seed)
    if not len(stays):
        raise RefusalError("fleet", "has no vehicles")
    wholesale, figures, tables, charts = np.array(inputs.wholesale_price), [], [], []
    start_s = MIDNIGHT_S - 900 * (len(wholesale) - SLOTS * DAYS_AFTER)

    def daily(values: list[float]) -> Floats:
        return on_day(values, SLOTS)[(start_s // 900 + np.arange(len(wholesale))) % SLOTS]

    def scenario(solver: str, tariff: Floats, supply: Floats) -> Scenario:
        planning = {"solver": solver, "seed": inputs.seed, "time_limit_s": inputs.time_limit_s, "horizon_hours": 8}
        area = AreaSettings.model_validate({"timezone": "UTC", "objective": "margin", "hold_minutes": 0, **planning})
        series = {"base_load_kw": daily(inputs.base_load_kw), "tariff": tariff, "wholesale_price": supply}
        posted = {kind: (start_s, 900, series[kind]) for kind in KINDS if kind in series}
        at_bus = inputs.network, inputs.bus
        return Scenario(stays.later(MIDNIGHT_S), "delay", area, posted, spot_prices=True, network=at_bus)

    for number, (name, prices) in enumerate(inputs.tariffs.items()):
        tariff = daily(prices)
        ours = scenario("auto", tariff, wholesale)
        problem = on_network(whole_problem(ours), inputs.network.network, [inputs.bus])
        days = {"uncontrolled": Day.unmanaged(problem)}
        # Eq. 14 minimises tariff plus wholesale price. That is the margin against this supply price.
        charge = DemandCharge(price_per_kw=inputs.peak_price_per_kw)
        priced = replace(ours, area=ours.area.model_copy(update={"demand_charge": charge}))
        for way, each in {
            "ga": scenario("ga", tariff, wholesale + 2 * tariff),
            "auto": ours,
            "auto_peak": priced,
        }.items():
            days[way] = Day(problem, replay(each).schedules)
            progress(3 * number + len(days) - 1, 3 * len(inputs.tariffs))
        rows = {way: day.figures() for way, day in days.items()}
        for way, day in days.items():
            charging_kw, row, label = day.load_kw - problem.base_load_kw, rows[way], f"{name}_{way}"
            peak, deviation, bills, margin = PUBLISHED.get(label, (None,) * 4)
            angle = network_figures(problem, day.schedules).max_angle_degree.max()
            figures += [
                Figure(f"peak_{label}", "kW", peak, charging_kw.max()),
                Figure(f"deviation_{label}", "kW", deviation, charging_kw.std()),
                Figure(f"bills_{label}", "NZ$", bills, row.cost or 0),
                Figure(f"margin_{label}", "NZ$", margin, row.margin or 0),
                Figure(f"min_voltage_{label}", "pu", None, row.min_voltage_pu or 0),
                Figure(f"max_angle_{label}", "degrees", None, angle),
            ]
        node = inputs.network.network.node_of[inputs.bus]
        chart = load_chart(f"Load under the {name} tariff", days)
        voltages = {way: day.flows().voltage_pu[node] for way, day in days.items()}
        tables.append(days_table(f"The feeder under the {name} tariff", rows))
        charts += [chart, Chart(f"Voltage at the station under the {name} tariff", "", "pu", chart.x, voltages)]
    return Result(
        "A rolling horizon on forecast prices (Su, 2020, chapter 3)",
        figures,
        tables,
        charts,
        [
            "Both methods run through the live service every quarter of an hour, on prices that an extreme learning "
            "machine forecasts, and no driver pays more than by charging at once. ga minimises the thesis's eq. 14, "
            "tariff plus wholesale price; auto maximises the true margin. Peak and deviation are of the charging "
            "alone.",
            "Made up: the wholesale prices, the base curve between the published extremes, and the tariffs but for the "
            "original's two prices and the proposed one's dear hours. Under ga and auto, cars "
            "gather in the best-priced slots, so the peak depends on the day's prices, and can rise. auto_peak adds a "
            "made-up price on the feeder's peak. "
            "The published 1,133 kW is more than the morning's 128 cars can draw together.",
        ],
    )
