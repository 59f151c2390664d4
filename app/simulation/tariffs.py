"""Tariffs side by side on one history, and a search for a better one (Su, 2020, chapter 3, Table 4)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from app.documents.series import Kind
from app.documents.tariffs import TariffWindow, TimeOfUse
from app.scheduling.domain.figures import Figures, figures_of
from app.scheduling.domain.problem import Search
from app.scheduling.planner import plan
from app.simulation.replay import Posted, Scenario, replay, whole_problem

PEAK_STARTS, PEAK_HOURS = range(0, 24, 2), (3, 6, 10, 16)
SURCHARGES = (0.1, 0.4, 1.0)  # on the peak hours, as fractions of the mean price paid today
REPLAYED = 3  # of the candidates that look best in hindsight


@dataclass(frozen=True)
class Found:
    tariff: TimeOfUse
    figures: Figures


def with_tariff(scenario: Scenario, tariff: TimeOfUse | Posted) -> Scenario:
    series: dict[Kind, Posted] = {kind: posted for kind, posted in scenario.series.items() if kind != "tariff"}
    if isinstance(tariff, TimeOfUse):
        return replace(scenario, area=scenario.area.model_copy(update={"time_of_use": tariff}), series=series)
    return replace(scenario, series={**series, "tariff": tariff})


def search_tariff(
    scenario: Scenario, today: Figures, least_margin: float, progress: Callable[[int, int], None]
) -> Found | None:
    """Find the two-rate tariff with the lowest peak that keeps the margin, and does not raise the total of bills.

    Adding the same amount to every price moves no car. So a candidate is a window and a surcharge, and its level is
    then the lowest that earns the margin. Candidates are ranked in hindsight, and the best are replayed.
    """
    assert today.cost is not None
    problem, most_bills = whole_problem(scenario), today.cost + 1e-6
    candidates = list(_candidates(today.cost / max(today.energy_kwh, 1e-9)))
    ranked = []
    for done, tariff in enumerate(candidates):
        priced = replace(problem, tariff=tariff.on_slots(problem.edges_s, scenario.area.timezone))
        schedules = plan(priced, Search(time_limit_s=600, options={"thorough": False, "gap": 0.005})).schedules
        ranked.append(_levelled(tariff, figures_of(priced, schedules), least_margin))
        progress(done + 1, len(candidates) + 10 * REPLAYED)

    def rank(found: Found) -> tuple[bool, float, float]:
        return (found.figures.cost or 0) > most_bills, round(found.figures.peak_kw, 1), found.figures.cost or 0

    replayed = []
    for found in sorted(ranked, key=rank)[:REPLAYED]:
        replayed.append(_levelled(found.tariff, replay(with_tariff(scenario, found.tariff)).managed, least_margin))
        progress(len(candidates) + 10 * len(replayed), len(candidates) + 10 * REPLAYED)
    best = min(replayed, key=rank)
    return None if rank(best)[0] else best


def _candidates(mean_price: float) -> Iterator[TimeOfUse]:
    for start, hours, surcharge in product(PEAK_STARTS, PEAK_HOURS, SURCHARGES):
        price = round(mean_price + surcharge * abs(mean_price), 5)
        window = TariffWindow(start=f"{start:02}:00", end=f"{(start + hours) % 24:02}:00", price=price)
        yield TimeOfUse(price=round(mean_price, 5), windows=[window])


def _levelled(tariff: TimeOfUse, figures: Figures, margin: float) -> Found:
    """Add the same amount to every price, so that the tariff just earns this margin."""
    assert figures.cost is not None
    assert figures.margin is not None
    rise = float(np.ceil((margin - figures.margin) / max(figures.energy_kwh, 1e-9) * 1e5) / 1e5)
    windows = [window.model_copy(update={"price": round(window.price + rise, 5)}) for window in tariff.windows]
    more = rise * figures.energy_kwh
    levelled = replace(figures, cost=figures.cost + more, margin=figures.margin + more)
    return Found(TimeOfUse(price=round(tariff.price + rise, 5), windows=windows), levelled)
