"""An area's standing in its tree: what it keeps of each plan for its parent to add up, and the sums of those."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from app.arrays import Floats, Ints
from app.documents.live import AreaPlan, AreaStatus
from app.forecast.series import regular_on_slots, usual_on_slots
from app.store.standings import BASE, CHARGING, LIMIT, Curves, Node, Standing

OVER_KW = 0.05  # by which a load may pass its limit, for rounding
LATE_SLOTS = 2  # after which a plan counts as late, while cars are plugged in


class Totals(NamedTuple):
    """An area with all beneath it."""

    areas: int = 0  # that have a standing
    sessions: int = 0
    sessions_short: int = 0
    shortfall_kwh: float = 0
    concerns: int = 0
    is_safe: bool = True
    is_late: bool = False
    min_voltage_pu: float | None = None
    max_loading_percent: float | None = None

    @property
    def status(self) -> AreaStatus:
        if not self.is_safe:
            return "overloaded"
        if self.sessions_short:
            return "short"
        if self.concerns or self.is_late:
            return "attention"
        return "ok" if self.areas else "unplanned"


def standing_of(plan: AreaPlan, curves_kw: Floats, made_s: int, *, is_safe: bool, concerns: int) -> Standing:
    """Sum up an area's plan for its own cars."""
    figures = plan["figures"]
    return Standing(
        made_s,
        60 * plan["load"]["step_minutes"],
        *load_figures(curves_kw[BASE] + curves_kw[CHARGING], curves_kw[LIMIT]),
        figures["min_voltage_pu"],
        figures["max_loading_percent"],
        plan["sessions"],
        plan["sessions_short"],
        figures["shortfall_kwh"],
        is_safe,
        concerns,
    )


def load_figures(load_kw: Floats, limit_kw: Floats) -> tuple[float, float, float | None, float | None]:
    """Return the present load, the peak, the present limit and the least headroom."""
    now_kw, peak_kw, most_kw, headroom_kw = (
        round(float(each), 3) + 0.0 for each in (load_kw[0], load_kw.max(), limit_kw[0], (limit_kw - load_kw).min())
    )
    return now_kw, peak_kw, most_kw if most_kw < np.inf else None, headroom_kw if headroom_kw < np.inf else None


def on_slots(curves: Curves, edges_s: Ints) -> Floats:
    """Resample an area's curves. Past their end, base load goes on as usual, and there is no charging and no limit."""
    mean, least, _ = regular_on_slots(curves.kw, curves.start_s, curves.step_s, edges_s)
    table = np.vstack([mean[:LIMIT], least[LIMIT]])
    if (is_missing := np.isnan(table[BASE])).any():
        table[:, is_missing] = 0
        table[BASE, is_missing] = usual_on_slots(curves.kw[BASE], curves.start_s, curves.step_s, edges_s)[is_missing]
        table[LIMIT, is_missing] = np.inf
    return table


def totals_by_area(tree: Mapping[str, Node], now_s: int) -> dict[str, Totals]:
    """Add each area's standing up with those of all the areas beneath it."""
    children = defaultdict(list)
    for name, node in tree.items():
        children[node.parent_id].append(name)
    downward = [name for name, node in tree.items() if node.parent_id not in tree]
    for name in downward:
        downward += children.get(name, ())
    totals: dict[str, Totals] = {}
    for name in reversed(downward):
        own = _own(tree[name].standing, now_s)
        totals[name] = _added([own, *(totals[child] for child in children[name])]) if name in children else own
    return totals


def _own(standing: Standing | None, now_s: int) -> Totals:
    if standing is None:
        return Totals()
    return Totals(
        1,
        standing.sessions,
        standing.sessions_short,
        standing.shortfall_kwh,
        standing.concerns,
        standing.is_safe,
        bool(standing.sessions) and now_s - standing.made_s > LATE_SLOTS * standing.step_s,
        standing.min_voltage_pu,
        standing.max_loading_percent,
    )


def _added(parts: Iterable[Totals]) -> Totals:
    *counts, is_safe, is_late, voltages_pu, loadings = zip(*parts, strict=True)
    return Totals._make(
        [
            *map(sum, counts),
            all(is_safe),
            any(is_late),
            min((each for each in voltages_pu if each is not None), default=None),
            max((each for each in loadings if each is not None), default=None),
        ]
    )
