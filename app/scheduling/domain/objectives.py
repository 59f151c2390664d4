"""The objectives that users can choose, and the terms that they are sums of."""

from app.scheduling.domain.flows import mean_flows
from app.scheduling.domain.problem import Problem
from app.scheduling.domain.schedules import Schedules
from app.scheduling.domain.terms import Objective, Terms


def tariff_cost(problem: Problem) -> Terms:
    return Terms(price=problem.driver_price)


def tariff_income(problem: Problem) -> Terms:
    return Terms(price=-problem.driver_price)


def supply_cost(problem: Problem) -> Terms:
    return Terms(price=problem.wholesale_price)


def net_metering(problem: Problem) -> Terms:
    """What the site pays for energy beyond charging at the tariff: the base load, and the lower price of export."""
    tariff, base_kw = problem.driver_price, problem.base_load_kw
    loss = (tariff - (0 if problem.export_price is None else problem.export_price)) * (base_kw < 0)
    return Terms(export_loss=loss if loss.any() else None, constant=float(base_kw @ (tariff * problem.slot_hours)))


def demand_charge(problem: Problem) -> Terms:
    return Terms(demand=problem.peak_price, paid_kw=problem.paid_peak_kw) if problem.peak_price else Terms()


def load_variance(problem: Problem) -> Terms:
    return Terms(variance=1)


def peak_less_valley(problem: Problem) -> Terms:
    return Terms(peak=1, valley=1)


def network_losses(problem: Problem) -> Terms:
    return Terms(losses=1)


OBJECTIVES = {
    objective.name: objective
    for objective in (
        Objective("peak_valley", (peak_less_valley,), "when the load on the grid is low"),
        Objective("flatten", (load_variance,), "when the load on the grid is low", is_root=True),
        Objective("cost", (tariff_cost, demand_charge), "in the cheapest hours that have room", ("tariff",)),
        Objective(
            "bill", (tariff_cost, net_metering, demand_charge), "when it adds least to the site's bill", ("tariff",)
        ),
        Objective(
            "margin",
            (supply_cost, tariff_income, demand_charge),
            "when power is cheap to supply, at no higher a bill",
            ("tariff", "wholesale_price"),
            sign=-1,
            caps_bills=True,
        ),
        Objective("losses", (network_losses,), "when the network loses least", ("network",)),
    )
}
FLATTEN, COST, MARGIN = (OBJECTIVES[name] for name in ("flatten", "cost", "margin"))


def without_network(objective: Objective) -> Objective:
    """The objective to use where buses are not told apart: a flat load stands in for low losses."""
    return FLATTEN if "network" in objective.reads else objective


def objective_value(problem: Problem, schedules: Schedules) -> float:
    """What these schedules and the promised charging are worth together; less is better."""
    if problem.terms.losses:
        flows = mean_flows(problem, schedules)
        return problem.terms.losses * float((flows.losses_kw * flows.converged) @ problem.slot_hours)
    return float(problem.value_at(schedules.mean_kw(problem.edges_s)))
