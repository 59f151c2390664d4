"""Su (2020), chapter 4: converters on a DC link balance charging and solar power between neighbouring feeders."""

from typing import Annotated

import numpy as np
from pydantic import Field

from app.arrays import Floats
from app.documents.fields import Document, Power, Seed
from app.documents.fleet import FleetDocument
from app.documents.network import NetworkDocument
from app.errors import RefusalError
from app.forecast.fleets import draw, unmanaged_daily_kw
from app.grid.advising import plan_converters
from app.grid.converters import Design, respond
from app.grid.feeder import Feeder
from app.reports.results import Chart, Figure, Progress, Result
from app.service.planning.fleets import shipped_fleet
from app.simulation import feeders
from app.simulation.curves import Daily, clock_times, on_day, rounded, through
from app.studies.cases import Cars

SLOTS = 96
SUN = {0: 0, 6: 0, 8: 22, 10: 43, 12: 50, 14: 42, 16: 20, 18: 0}
Positive = Annotated[float, Field(ge=1e-5, le=1e4)]


class ConverterDesign(Document):
    """A converter's ratings and control gains. The defaults are the thesis's Table 2."""

    rating_kw: Power = 80
    phase_volts: Positive = 230
    link_volts: Positive = 800
    henry: Positive = 0.006
    ohm: Positive = 0.02
    farad: Positive = 0.006
    current_gains: tuple[Positive, Positive] = (1, 10)
    voltage_gains: tuple[Positive, Positive] = (10, 10)


class Inputs(Document):
    seed: Seed = 0
    fleet: FleetDocument = Field(default_factory=lambda: shipped_fleet("su-3"))
    cars: Annotated[list[Cars], Field(min_length=3, max_length=20)] = Field(default_factory=lambda: [80, 80, 40])
    """By feeder. The last feeder's converter holds the link's voltage."""
    solar_kw: Daily = rounded(through(SUN, SLOTS))
    """On the first feeder, in case 2."""
    design: ConverterDesign = ConverterDesign()
    step_s: Annotated[float, Field(ge=0.001, le=2)] = 0.25
    """How long the control loops are simulated for each quarter-hour's set-points."""


def run(inputs: Inputs, progress: Progress) -> Result:
    count, groups = len(inputs.cars), inputs.fleet.fleet()
    network = NetworkDocument(pandapower=feeders.stations(count)).network
    nodes, idle = np.array([network.node_of[bus] for bus in range(1, count + 1)]), Feeder.of(network, SLOTS)
    scales = np.array(inputs.cars) / max(inputs.fleet.stays, 1)
    cars_kw = np.array(
        [unmanaged_daily_kw(draw(groups, [inputs.seed, n], scale), 900) for n, scale in enumerate(scales)]
    )
    solar_kw = np.vstack([on_day(inputs.solar_kw, SLOTS), np.zeros((count - 1, SLOTS))])
    design, ratings_kw = (
        Design(**inputs.design.model_dump(exclude={"rating_kw"})),
        np.full(count, inputs.design.rating_kw),
    )
    figures, charts = [], []
    for case, load_kw in enumerate((cars_kw, cars_kw - solar_kw), 1):
        feeder = idle.with_loads(nodes, load_kw)
        if not feeder.flows().converged.all():
            raise RefusalError("cars", "are more than the transformers can carry: the power flow does not converge")
        wanted_kw = plan_converters(feeder, range(count - 1), ratings_kw[:-1])
        response = respond(design, wanted_kw, inputs.step_s)
        ways: dict[str, Floats] = {
            "without": load_kw,
            "thesis": load_kw - response.fed_kw[..., -1],
            "all_feeders": load_kw - plan_converters(feeder, range(count), ratings_kw),
        }
        for (name, kw), peak_kw in zip(ways.items(), (230, 200, None), strict=True):
            figures.append(Figure(f"case_{case}_peak_{name}", "kW", peak_kw, kw.max()))
            if case == 2:
                exported_kwh = np.maximum(-kw, 0).sum() * 24 / SLOTS
                figures.append(Figure(f"case_2_export_{name}", "kWh", 0 if name == "thesis" else None, exported_kwh))
        figures += [
            Figure(f"case_{case}_tracking_error", "kW", None, abs(response.fed_kw[:-1, :, -1] - wanted_kw).max()),
            Figure(f"case_{case}_link_settled", "V", 800, response.link_volts[:, -1].mean()),
            Figure(f"case_{case}_link_largest_swing", "V", None, abs(response.link_volts - design.link_volts).max()),
        ]
        lines = {f"feeder {n + 1}, {name}": kw[n] for name, kw in ways.items() for n in range(count)}
        charts.append(Chart(f"Case {case}: load on each transformer", "", "kW", clock_times(SLOTS), lines))
        progress(case, 2)
    shown = slice(9, None, 10)  # of the samples
    volts = response.link_volts[:, shown]
    times_s = rounded(np.arange(1, volts.size + 1) * inputs.step_s / volts.shape[1], 5)
    tracked = {f"converter {n + 1}": kw[:, shown].ravel() for n, kw in enumerate(response.fed_kw)}
    charts += [
        Chart(
            "Case 2: the converters",
            "s",
            "kW",
            times_s,
            tracked | {"set-point 1": wanted_kw[0].repeat(volts.shape[1])},
        ),
        Chart("Case 2: the link's voltage", "s", "V", times_s, {"link": volts.ravel()}),
    ]
    return Result(
        "Balancing feeders through a DC link (Su, 2020, chapter 4)",
        figures,
        charts=charts,
        notes=[
            "thesis balances all feeders but the last, whose converter holds the link; its loads are those that the "
            "simulated control loops reach. all_feeders is the service's advice, which balances the last feeder "
            "too. The tracking error and the settled voltage are read at the end of each step.",
            "Made up: the solar curve, with the published peak of 50 kW. The cars are one draw of 80 to a feeder, so "
            "the peaks move by tens of kW with the seed. Converters only move power: sunshine is still exported "
            "whenever it exceeds the charging on all the balanced feeders together.",
        ],
    )
