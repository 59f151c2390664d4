"""Plans for a feeder's devices over its slots, by the default method or by a paper's."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.grid import reconfiguration, volt_var
from app.grid.balancing import set_points_kw
from app.grid.evaluator import Evaluator, losses, losses_and_deviation
from app.grid.feeder import Feeder
from app.grid.network import Setup
from app.grid.radial import Form, Forms
from app.search.budget import Budget
from app.search.swarms import BitSearch, binary_swarm, grey_wolves

SWARMS: dict[str, BitSearch] = {"bpso": binary_swarm, "bgwo": grey_wolves}


@dataclass(frozen=True)
class Hours:
    """A feeder under its whole load, by the hour. It stands in the setup of its first slot."""

    feeder: Feeder
    hour_of: Ints  # by slot
    new_day: Mask  # by hour: a day begins with it, and with the day its budgets

    @property
    def standing(self) -> Setup:
        return self.feeder.setups[int(self.feeder.setup_of[0])]


def plan_devices(hours: Hours, devices: Sequence[volt_var.Device], method: str, budget: Budget) -> Ints:
    """Plan tap positions and capacitor steps, by hour and device."""
    cost = volt_var.cost_of(Evaluator(hours.feeder, hours.hour_of, losses_and_deviation), devices, hours.standing)
    if method in SWARMS:
        return volt_var.by_swarm(cost, devices, hours.new_day, SWARMS[method], budget)
    return volt_var.by_dynamic_programming(cost, devices, hours.new_day, budget)


def plan_switches(
    hours: Hours,
    method: str,
    budget: Budget,
    switchable: Collection[int] | None = None,
    per_day: int | None = None,
    today: Mapping[int, int] | None = None,
) -> list[Form]:
    """Plan which lines are open in each hour."""
    forms, evaluate = (
        Forms(hours.feeder.network, hours.standing, switchable),
        Evaluator(hours.feeder, hours.hour_of, losses),
    )
    switching = reconfiguration.Switching(forms, evaluate, hours.standing)
    if method in SWARMS:
        offered = reconfiguration.by_swarm(switching, SWARMS[method], budget)
    else:
        offered = reconfiguration.by_exchange(switching, budget)
    return reconfiguration.choose_hourly_forms(switching, offered, hours.new_day, per_day, today or {})


def plan_converters(feeder: Feeder, transformers: Sequence[int], converter_kw: Floats) -> Floats:
    """Plan what each converter feeds in, by slot. In a slot whose flow does not converge they are idle."""
    network = feeder.network
    branches = [network.number["trafo", index] for index in transformers]
    load_kw = np.zeros((len(branches), feeder.slots))
    for slots, state in feeder.states():
        load_kw[:, slots] = state.inflow_kw[branches] * state.converged
    return set_points_kw(load_kw, 1000 * network.rated_current[branches].min(axis=1), converter_kw)
