"""What a curtailment keeps of the moment at which it is ordered: the plan until then, and what it is to do to it."""

import numpy as np

from app.arrays import Floats
from app.documents.curtailment import AppliesTo, Expected
from app.forecast.local_time import QUARTER_S
from app.scheduling.domain.load import mean_kw
from app.scheduling.domain.schedules import Schedules
from app.scheduling.flexibility.bounds import touched
from app.scheduling.flexibility.curtailed import effect_of
from app.scheduling.flexibility.situation import Situation
from app.store.curtailments import Baseline, Curtailment


def baseline_of(before: Situation, applies_to: AppliesTo, past_peak_kw: float = 0) -> Baseline:
    edges_s, planned = before.edges_s, before.planned
    start_s = int(edges_s[0]) // QUARTER_S * QUARTER_S
    quarters_s = np.unique(np.append(np.arange(start_s, edges_s[-1], QUARTER_S), edges_s[-1]).clip(edges_s[0]))
    base_kw, fixed_kw = (
        mean_kw(edges_s[:-1], edges_s[1:], kw, quarters_s)[0] for kw in (before.base_load_kw, before.fixed_kw)
    )
    baseline_kw = drawn_kw(base_kw, fixed_kw + planned.mean_kw(quarters_s), applies_to)
    peak_kw = max(float((before.base_load_kw + before.peak_kw(planned)).max()), past_peak_kw)
    return Baseline(start_s, (baseline_kw.round(3) + 0.0).tolist(), round(peak_kw, 3))


def drawn_kw(other_kw: Floats, charging_kw: Floats, applies_to: AppliesTo) -> Floats:
    """Return what a curtailment limits: the whole load, or the charging that the site's own surplus does not cover."""
    return other_kw + charging_kw if applies_to == "load" else np.maximum(charging_kw + np.minimum(other_kw, 0), 0)


def expected_of(before: Situation, schedules: Schedules, curtailment: Curtailment) -> Expected:
    effect = effect_of(before, schedules, curtailment.start_s, curtailment.end_s)
    base_kw = before.base_load_kw[touched(before.edges_s, curtailment.start_s, curtailment.end_s)]
    over_kw = float((base_kw - curtailment.limit_kw).max(initial=0)) if curtailment.applies_to == "load" else 0.0
    return {
        "moved_kwh": round(effect.moved_kwh, 3),
        "shortfall_kwh": round(effect.shortfall_kwh, 3),
        "sessions_short": effect.sessions_short,
        "rebound_peak_kw": None if effect.rebound_peak_kw is None else round(effect.rebound_peak_kw, 3),
        "baseline_peak_kw": round(effect.baseline_peak_kw, 3),
        "over_limit_kw": round(over_kw, 3),
    }
