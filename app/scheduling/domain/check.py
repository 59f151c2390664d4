"""The check that every plan passes before it is stored or printed. It reads periods, and no solver's state."""

import numpy as np

from app.arrays import Ints, Mask
from app.scheduling.domain.flows import peak_bus_load
from app.scheduling.domain.load import Load
from app.scheduling.domain.problem import Problem
from app.scheduling.domain.schedules import Schedules
from app.scheduling.domain.sessions import ROUNDING_KWH

SLACK_KW = 1e-4


class UnsafePlanError(Exception):
    """A plan broke a rule. That is a fault in whatever made it, never in the input."""


def check(problem: Problem, schedules: Schedules, *, may_resume: bool = False) -> None:
    """Raise `UnsafePlanError` if the schedules break a limit, a stay or a charger's control."""
    if found := faults(problem, schedules, may_resume=may_resume):
        raise UnsafePlanError("; ".join(found))


def faults(problem: Problem, schedules: Schedules, *, may_resume: bool = False) -> list[str]:
    """List each rule that the schedules break, with its first offender.

    `may_resume` admits a second period for a `delay` session, which a live one has after a limit stopped it.
    """
    sessions, owner = problem.sessions, schedules.session
    if schedules.count != len(sessions):
        return ["there is not one schedule for each session"]
    start, end, power = schedules.start_s, schedules.end_s, schedules.power_kw
    overlaps = (owner[1:] < owner[:-1]) | ((owner[1:] == owner[:-1]) & (start[1:] < end[:-1]))
    holdable = (power > 0) & (power >= sessions.min_power_kw[owner]) & (power <= sessions.max_power_kw[owner])
    offenders: dict[str, Ints] = {
        "has a period that is empty": owner[end <= start],
        "has periods out of order": owner[1:][overlaps],
        "charges outside its stay": owner[(start < problem.opens_s[owner]) | (end > problem.closes_s[owner])],
        "has a power that its charger cannot hold": owner[~holdable],
        "gets more than it asked for": np.flatnonzero(schedules.energy_kwh > sessions.energy_kwh + ROUNDING_KWH),
    }
    if np.isfinite(sessions.max_bill).any():
        overpaid = problem.bills(schedules) - sessions.max_bill
        offenders["pays more than its bill cap"] = np.flatnonzero(
            (overpaid > problem.bill_rounding)
            & (schedules.period_count > 0)
            & sessions.participates
            & (sessions.min_energy_kwh <= 0)
        )
    if not may_resume:
        offenders["cannot pause"] = np.flatnonzero(sessions.one_period & (schedules.period_count > 1))
    found = [f"session {who[0]} {fault}" for fault, who in offenders.items() if len(who)]
    if not found and len((excess := overloads(problem, schedules)).row):
        found.append(
            f"{problem.limits.keys[excess.row[0]]} is {excess.power_kw[0]:.3f} kW over its limit at {excess.start_s[0]}"
        )
    if not found and problem.feeder is not None and not problem.is_linearised:
        peak = peak_bus_load(problem, schedules)
        found += [f"the network is past a limit at {at_s}" for at_s in problem.edges_s[peak.slots[peak.broken][:1]]]
    return found


def overloads(problem: Problem, schedules: Schedules) -> Load:
    """The stretches of time in which the schedules add to a row that is over its limit, each with the excess."""
    room_kw = problem.limits.room_kw
    if not len(schedules.session) or np.isinf(room_kw).all():
        return Load.none()
    own = problem.load_of(schedules)
    steps = (own + problem.promised).steps(problem.edges_s, len(room_kw))
    slot = problem.slot_at(steps.start_s)
    excess_kw = steps.power_kw - np.maximum(room_kw[steps.row, slot], 0)
    over: Mask = excess_kw > SLACK_KW + 1e-9 * steps.power_kw
    if over.any() and len(problem.promised.row):
        # An excess that the promised load has by itself is not the schedules' doing.
        own_kw = (own + problem.promised + -problem.promised).steps(problem.edges_s, len(room_kw)).power_kw
        excess_kw = np.minimum(excess_kw, own_kw)
        over &= own_kw > SLACK_KW
    return Load(steps.row, steps.start_s, steps.end_s, excess_kw).only(over)
