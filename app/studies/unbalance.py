"""How many one-phase cars the IEEE European low-voltage feeder hosts. Su (2020) leaves unbalance as future work."""

import warnings
from bisect import bisect_left
from dataclasses import replace
from functools import cache
from typing import Annotated

import numpy as np
from pydantic import Field

from app.arrays import Floats
from app.documents.fields import Energy, Power, Whole
from app.documents.network import NetworkDocument
from app.grid.feeder import Feeder
from app.grid.ports import PHASES
from app.reports.results import Figure, Progress, Result, Table
from app.scheduling.domain.limit_kinds import Place, Site, limits_of
from app.scheduling.domain.sessions import Sessions
from app.scheduling.planner import plan
from app.simulation import feeders
from app.simulation.curves import Daily, rounded, through
from app.studies.cases import Cars, Day, StudyInputs, day_problem, load_chart

SLOTS = 24
SHAPE = {0: 0.4, 3: 0.25, 6: 0.4, 8: 0.7, 13: 0.55, 16: 0.7, 18: 1, 21: 0.8}
WAYS = "unmanaged", "balanced", "by_phase"


class Inputs(StudyInputs):
    most_cars: Cars = 330
    step: Annotated[int, Field(ge=1, le=1000), Whole] = 1
    """Fleets are tried in multiples of this."""
    power_kw: Power = 7.4
    energy_kwh: Energy = 14.8
    base_load_kw: Daily = rounded(57.4 * through(SHAPE, SLOTS))
    min_voltage_pu: Annotated[float, Field(ge=0.5, le=1)] = 0.9
    max_unbalance_percent: Annotated[float, Field(gt=0, le=100)] = 2


class _Trial:
    """The feeder with ever more cars, each on the phase of its home, and pandapower as the judge."""

    def __init__(self, inputs: Inputs) -> None:
        with warnings.catch_warnings(action="ignore"):
            import pandapower.networks

            self._pp, self._net = pandapower, pandapower.networks.ieee_european_lv_asymmetric()
        self._inputs, homes, random = inputs, self._net.asymmetric_load, np.random.default_rng(inputs.seed)
        self._home_mw = homes[["p_a_mw", "p_b_mw", "p_c_mw", "q_a_mvar", "q_b_mvar", "q_c_mvar"]].astype(float)
        self._home = np.resize(random.permutation(len(homes)), inputs.most_cars)
        self._phase = self._home_mw.to_numpy()[:, :3].argmax(axis=1)[self._home]
        self._arrive_s = 3600 * np.rint(random.normal(18, 1.5, inputs.most_cars).clip(14, 23)).astype(np.int64)
        limits = {"min_voltage_pu": inputs.min_voltage_pu, "max_unbalance_percent": inputs.max_unbalance_percent}
        self._networks = {
            by_phase: NetworkDocument.model_validate(
                {"pandapower": feeders.european(), "by_phase": by_phase, **limits}
            ).network
            for by_phase in (False, True)
        }

    def day(self, way: str, cars: int) -> Day:
        inputs, each = self._inputs, np.ones(cars)
        stays = Sessions.of(
            self._arrive_s[:cars], np.full(cars, 31 * 3600), inputs.energy_kwh * each, inputs.power_kw * each
        )
        problem = day_problem(stays, SLOTS, "flatten", inputs.base_load_kw, "on_off")
        buses = self._net.asymmetric_load.bus.to_numpy()[self._home[:cars]].tolist()
        feeder = Feeder.of(self._networks[way == "by_phase"], SLOTS, problem.base_load_kw).keeping(buses)
        places = [Place(bus=bus, wiring=(PHASES[phase],)) for bus, phase in zip(buses, self._phase, strict=False)]
        limits, place = limits_of(Site(np.full(SLOTS, np.inf), network=feeder.network), places)
        problem = replace(problem.with_sessions(place=place), limits=limits, feeder=feeder)
        if way == "unmanaged":
            return Day.unmanaged(problem)
        return Day(problem, plan(problem, inputs.search("auto", thorough=False)).schedules)

    def fault(self, day: Day) -> str | None:
        """Say what keeps the feeder from hosting these cars: one that is short, or a limit by `runpp_3ph`."""
        problem, schedules = day.problem, day.schedules
        if problem.is_short(schedules).any():
            return "a car is short"
        instants_s = np.unique(np.concatenate([schedules.start_s, schedules.end_s, problem.edges_s[:-1]]))
        on = (schedules.start_s <= instants_s[:, None]) & (instants_s[:, None] < schedules.end_s)
        for instant in np.argsort(-(on @ schedules.power_kw), kind="stable")[: on.any(axis=1).sum()]:
            cars, mw = schedules.session[on[instant]], self._home_mw.to_numpy().copy()
            mw *= problem.base_load_kw[problem.slot_at(instants_s[instant])] / 1000 / mw[:, :3].sum()
            np.add.at(mw, (self._home[cars], self._phase[cars]), schedules.power_kw[on[instant]] / 1000)
            if broken := self._broken(mw):
                return broken
        return None

    def _broken(self, mw: Floats) -> str | None:
        net, inputs = self._net, self._inputs
        net.asymmetric_load[self._home_mw.columns] = mw
        with warnings.catch_warnings(action="ignore"):
            try:
                self._pp.runpp_3ph(net, numba=False)
            except self._pp.LoadflowNotConverged:
                return "the flow does not converge"
        voltage_pu = net.res_bus_3ph[["vm_a_pu", "vm_b_pu", "vm_c_pu"]].to_numpy()
        loading = max(net.res_line_3ph.loading_percent.max(), net.res_trafo_3ph.loading_percent.max())
        past = {
            "the lowest voltage": not voltage_pu.min() > inputs.min_voltage_pu - 1e-4,
            "the highest voltage": voltage_pu.max() > 1.1 + 1e-4,
            "a loading": loading > 100.01,
            "the unbalance": net.res_bus_3ph.unbalance_percent.max() > inputs.max_unbalance_percent + 0.005,
        }
        return " and ".join(name for name, is_past in past.items() if is_past) or None


def run(inputs: Inputs, progress: Progress) -> Result:
    trial, fleets = _Trial(inputs), range(inputs.step, inputs.most_cars + 1, inputs.step)
    hosted, rows = {}, []
    for done, way in enumerate(WAYS, 1):
        fault = cache(lambda cars, way=way: trial.fault(trial.day(way, cars)))
        count = bisect_left(fleets, True, key=lambda cars: fault(cars) is not None)
        hosted[way] = count * inputs.step
        rows.append([way.replace("_", " "), fault(fleets[count]) or "" if count < len(fleets) else "none was tried"])
        progress(done, len(WAYS))
    days = {way.replace("_", " "): trial.day(way, max(hosted["by_phase"], 1)) for way in WAYS}
    return Result(
        "One-phase cars on the IEEE European low-voltage feeder",
        [Figure(f"hosted_{way}", "cars", None, cars) for way, cars in hosted.items()],
        [Table("What stops the next larger fleet", ["", ""], rows)],
        [load_chart("Load with as many cars as planning by phase hosts", days)],
        [
            "A fleet is hosted if every car is full by 07:00, and pandapower's runpp_3ph finds no limit broken at any "
            "instant of charging. The largest is found by bisection, which assumes that a smaller fleet is no harder. "
            "Both plans flatten the load; one sees the feeder as balanced, and the other by phase.",
            "Made up: the base curve, which peaks at the feeder's published minute of peak load, and the cars. They "
            "come at about 18:00, are dealt out to the homes in a random order, and draw on their home's phase.",
        ],
    )
