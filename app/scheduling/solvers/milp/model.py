"""A problem as a mixed-integer linear model, in Pyomo. Energy is in kWh here.

Each family of constraints is one function, with its inequality in the docstring. Sessions are `i` and slots `k`.
"""

import logging
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyomo.environ as pyo

from app.arrays import Floats, Mask, Records
from app.scheduling.allocation.kernels.state import Allocation
from app.scheduling.allocation.state import has_shortfall
from app.scheduling.domain.load import AREA
from app.scheduling.domain.problem import Problem

Expression = Any
logging.getLogger("pyomo").handlers.clear()  # its own handler writes to standard output, where plans are printed


@dataclass
class Model:
    """The Pyomo model, and the expressions that tie its parts together."""

    problem: Problem
    pyomo: Any
    relaxed: bool
    energy: dict[tuple[int, int], Expression] = field(default_factory=dict)  # by session and slot
    held_kw: dict[tuple[int, int], Expression] = field(default_factory=dict)
    load_kw: list[Expression] = field(default_factory=list)
    mean_kw: float = 0

    def variable(self, start: float, upper: float | None = None, *, binary: bool = False) -> Expression:
        variable = self.pyomo.variables.add()
        variable.domain = pyo.Binary if binary else pyo.NonNegativeReals
        variable.setub(upper)
        variable.set_value(float(start), skip_validation=True)
        return variable

    def require(self, inequality: Expression) -> None:
        if not isinstance(inequality, bool | np.bool_):
            self.pyomo.rules.add(inequality)


def build(problem: Problem, allocation: Allocation, cuttable: Mask, *, relaxed: bool) -> Model:
    """Build the model, with its variables at the allocation's plan.

    If that leaves a session short, any may be. The runs of the `cuttable` sessions may then end early; the other
    `delay` sessions get all or nothing. The `relaxed` model is for bounds: it admits every plan whose periods start at
    plug-in or on a slot boundary, and some that break a limit inside a slot.
    """
    pyomo = pyo.ConcreteModel()
    pyomo.variables, pyomo.rules = pyo.VarList(), pyo.ConstraintList()
    model, sessions = Model(problem, pyomo, relaxed), allocation.sessions
    may_be_short = has_shortfall(allocation)
    one_part = not relaxed and parts_of_slots_pay(problem)
    for i, session in enumerate(sessions):
        slots = range(session["first"], session["stop"])
        hours = np.diff(problem.edges_s.astype(np.float64).clip(session["opens"], session["closes"])) / 3600
        start_kwh = {k: allocation.draw[session["origin"] + k] / 3600 for k in slots}
        if session["one_period"]:
            _delay(model, i, session, hours, start_kwh, bool(cuttable[i]))
        elif session["min_kw"] == session["max_kw"] and one_part:
            _on_off(model, i, session, hours, start_kwh)
        else:
            _modulate(model, i, session, hours, start_kwh)
        _need(model, i, session, may_be_short)
    _limits(model, relaxed)
    by_slot = defaultdict(list)
    for (_, k), energy in model.energy.items():
        by_slot[k].append(energy)
    fixed_kw, hours = problem.fixed_kw, problem.slot_hours
    model.load_kw = [float(fixed_kw[k]) + pyo.quicksum(by_slot[k]) / float(hours[k]) for k in range(problem.slots)]
    pyomo.delivered = pyo.Expression(expr=pyo.quicksum(model.energy.values()))
    return model


def parts_of_slots_pay(problem: Problem) -> bool:
    """Whether an `on_off` session could gain from using several slots in part. At fixed prices it never does."""
    return not problem.terms.is_linear or problem.objective.caps_bills


def _delay(model: Model, i: int, session: Records, hours: Floats, start_kwh: dict[int, float], cuttable: bool) -> None:
    """Model a `delay` session as a choice of one run: sum of run <= 1.

    A run starts in a slot and ends when full, or at a slot's end.
    """
    power_kw, need_kwh = float(session["max_kw"]), session["need"] / 3600
    energy, held_kw, runs = defaultdict(list), defaultdict(list), []
    drawn = [k for k, kwh in start_kwh.items() if kwh > 0]
    for first in start_kwh:
        profile: dict[int, float] = {}
        for k in range(first, session["stop"]):
            profile[k] = float(min(power_kw * hours[k], need_kwh - sum(profile.values())))
            is_full = sum(profile.values()) > need_kwh - 1e-9
            if is_full or cuttable:
                runs.append(model.variable(drawn == list(profile), binary=True))
                for slot, kwh in profile.items():
                    energy[slot].append(kwh * runs[-1])
                    held_kw[slot].append(power_kw * runs[-1])
            if is_full:
                break
    model.require(pyo.quicksum(runs) <= 1)
    model.energy |= {(i, k): pyo.quicksum(terms) for k, terms in energy.items()}
    model.held_kw |= {(i, k): pyo.quicksum(terms) for k, terms in held_kw.items()}


def _on_off(model: Model, i: int, session: Records, hours: Floats, start_kwh: dict[int, float]) -> None:
    """Model an `on_off` session.

    energy = full * whole + part, part <= full * partly, whole + partly <= 1, and one slot at most is partly used.
    """
    partly_used = []
    for k, kwh in start_kwh.items():
        full_kwh = float(session["max_kw"] * hours[k])
        is_whole = kwh > full_kwh - 1e-9
        whole, partly = model.variable(is_whole, binary=True), model.variable(kwh > 0 and not is_whole, binary=True)
        part = model.variable(0 if is_whole else kwh)
        model.require(part <= full_kwh * partly)
        model.require(whole + partly <= 1)
        model.energy[i, k], model.held_kw[i, k] = full_kwh * whole + part, float(session["max_kw"]) * (whole + partly)
        partly_used.append(partly)
    model.require(pyo.quicksum(partly_used) <= 1)


def _modulate(model: Model, i: int, session: Records, hours: Floats, start_kwh: dict[int, float]) -> None:
    """Model a `modulate` session: energy <= hours * power, and min_kw * on <= power <= max_kw * on."""
    least_kw, most_kw = float(session["min_kw"]), float(session["max_kw"])
    for k, kwh in start_kwh.items():
        power = model.held_kw[i, k] = model.variable(max(kwh / hours[k], least_kw) * (kwh > 0), most_kw)
        if least_kw == 0:
            model.energy[i, k] = float(hours[k]) * power
            continue
        on, model.energy[i, k] = model.variable(kwh > 0, binary=True), model.variable(kwh)
        model.require(model.energy[i, k] <= float(hours[k]) * power)
        model.require(least_kw * on <= power)
        model.require(power <= most_kw * on)


def _need(model: Model, i: int, session: Records, may_be_short: bool) -> None:
    """Require the session's need: sum of energy = need (or <= need), and sum of tariff * energy <= the bill cap."""
    energy = {k: model.energy[i, k] for k in range(session["first"], session["stop"]) if (i, k) in model.energy}
    total, need_kwh = pyo.quicksum(energy.values()), float(session["need"]) / 3600
    model.require(total <= need_kwh if may_be_short else total == need_kwh)
    if session["max_bill"] < np.inf:
        prices = model.problem.driver_price
        bill = pyo.quicksum(float(prices[k]) * kwh for k, kwh in energy.items())
        model.require(bill <= float(session["max_bill"]) / 3600 - 1e-7)


def _limits(model: Model, relaxed: bool) -> None:
    """Require the limits, for each row and slot: sum of weight * power held <= its room."""
    problem, loading = model.problem, defaultdict(list)
    free_kw, first_link = problem.opening_free_kw if relaxed else problem.free_kw, problem.limits.weights.indptr
    for (i, k), held_kw in model.held_kw.items():
        if not (relaxed and problem.opens_s[i] > problem.edges_s[k]):
            place = problem.sessions.place[i]
            for row, weight in problem.limits.links[first_link[place] : first_link[place + 1]].tolist():
                if free_kw[row, k] < np.inf:
                    loading[row, k].append(weight * held_kw)
    for (row, k), terms in loading.items():
        model.require(pyo.quicksum(terms) <= float(free_kw[row, k]))


def sum_of_terms(model: Model, delivered_kwh: float) -> Expression:
    """Build the objective. Squares, of the load or in the losses, are held from below by tangents."""
    problem, pyomo, terms, total = model.problem, model.pyomo, model.problem.terms, model.problem.terms.constant
    hours, slots = problem.slot_hours, range(problem.slots)
    if (price := terms.price) is not None:
        total += float(problem.promised_kw[AREA] @ (price * hours))
        total += pyo.quicksum(float(price[k]) * energy for (_, k), energy in model.energy.items())
    if terms.losses:
        pyomo.losses_kw = pyo.Var(slots)
        total += pyo.quicksum(terms.losses * float(hours[k]) * pyomo.losses_kw[k] for k in slots)
    if terms.variance or terms.peak or terms.valley or terms.has_kinks:
        pyomo.load_kw = pyo.Var(slots)
        for k, load_kw in enumerate(model.load_kw):
            model.require(pyomo.load_kw[k] == load_kw)
    if terms.peak or terms.valley:
        pyomo.peak_kw, pyomo.valley_kw = pyo.Var(), pyo.Var()
        for load_kw in pyomo.load_kw.values():
            model.require(load_kw <= pyomo.peak_kw)
            model.require(pyomo.valley_kw <= load_kw)
        total += terms.peak * pyomo.peak_kw - terms.valley * pyomo.valley_kw
    if terms.paid_kw is not None:
        total += terms.demand * _excess_kw(model, terms.paid_kw)
    for k in slots if terms.export_loss is not None else ():
        total += _export_loss(model, k)
    if terms.variance:
        model.mean_kw = float((problem.fixed_kw @ hours + delivered_kwh) / hours.sum())
        pyomo.square = pyo.Var(slots, domain=pyo.NonNegativeReals)
        total += pyo.quicksum(terms.variance * float(hours[k] / hours.sum()) * pyomo.square[k] for k in slots)
    return total


def _excess_kw(model: Model, paid_kw: Floats) -> Expression:
    """Model how far the peak is above the paid one: excess >= load - paid in each slot, and excess >= 0."""
    excess_kw = model.variable(0)
    for k, load_kw in model.pyomo.load_kw.items():
        model.require(load_kw - float(paid_kw[k]) <= excess_kw)
    return excess_kw


def _export_loss(model: Model, k: int) -> Expression:
    """Model a slot's loss on export: export >= -load.

    Where export pays, also export <= surplus * exports and export + load <= most import * (1 - exports).
    """
    problem, load_kw = model.problem, model.pyomo.load_kw[k]
    assert problem.terms.export_loss is not None
    loss, surplus_kw = float(problem.terms.export_loss[k] * problem.slot_hours[k]), -float(problem.fixed_kw[k])
    if not loss or surplus_kw <= 0:
        return 0.0
    export_kw = model.variable(0, surplus_kw)
    model.require(export_kw + load_kw >= 0)
    if loss < 0:
        exports = model.variable(pyo.value(model.load_kw[k]) < 0, binary=True)
        model.require(export_kw <= surplus_kw * exports)
        model.require(export_kw + load_kw <= float(problem.connected_kw[:, k].sum()) * (1 - exports))
    return loss * export_kw


def add_tangents(model: Model, load_kw: Floats) -> None:
    """Add tangents to (load - mean)² where the load is `load_kw`: square >= d * (2 * (load - mean) - d)."""
    for k, distance in enumerate((load_kw - model.mean_kw).tolist()):
        model.require(model.pyomo.square[k] >= distance * (2 * (model.pyomo.load_kw[k] - model.mean_kw) - distance))


def add_loss_tangents(model: Model, bus_kw: Floats) -> None:
    """Add tangents to the losses at the load `x0` by bus and slot: losses >= losses(x0) + gradient · (x - x0)."""
    problem, losses, terms = model.problem, model.problem.loss_model, defaultdict(list)
    gradient = losses.slope + 2 * losses.curve @ bus_kw
    intercept = losses.losses_kw(bus_kw) - (gradient * bus_kw).sum(axis=0)
    at_bus = problem.limits.bus_of[problem.sessions.place]
    for (i, k), energy in model.energy.items():
        terms[k].append(float(gradient[at_bus[i], k] / problem.slot_hours[k]) * energy)
    for k in range(problem.slots):
        model.require(model.pyomo.losses_kw[k] >= float(intercept[k]) + pyo.quicksum(terms[k]))
