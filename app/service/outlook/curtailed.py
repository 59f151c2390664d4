"""The limits of an area's curtailments, by slot."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from app.arrays import Floats, Ints
from app.scheduling.flexibility.bounds import touched
from app.store.curtailments import Curtailment


class Limits(NamedTuple):
    load_kw: Floats
    charging_kw: Floats  # on what it draws from the grid


def limits_on_slots(curtailments: Iterable[Curtailment], edges_s: Ints) -> Limits:
    """Return the lowest limits. Each holds throughout every slot that it touches, until it is withdrawn."""
    found = {"load": np.full(len(edges_s) - 1, np.nan), "charging": np.full(len(edges_s) - 1, np.nan)}
    for each in curtailments:
        if not each.is_withdrawn:
            slots = touched(edges_s, each.start_s, each.end_s)
            found[each.applies_to][slots] = np.fmin(found[each.applies_to][slots], each.limit_kw)
    return Limits(or_endless(found["load"]), or_endless(found["charging"]))


def past_limits_kw(curtailments: Iterable[Curtailment], edges_s: Ints) -> Floats:
    """Return the limit that curtailments put on the whole load, in the slots that one covered from end to end."""
    limit_kw = np.full(len(edges_s) - 1, np.inf)
    for each in (each for each in curtailments if each.applies_to == "load"):
        slots = (edges_s[:-1] >= each.in_force_s) & (edges_s[1:] <= each.end_s)
        limit_kw[slots] = np.minimum(limit_kw, each.mean_limit_kw(edges_s))[slots]
    return limit_kw


def or_endless(limit_kw: Floats) -> Floats:
    """Make the gaps infinite. A limit that has nothing else takes no memory, since every area's forecast is kept."""
    is_gap = np.isnan(limit_kw)
    return np.broadcast_to(np.inf, len(limit_kw)) if is_gap.all() else np.where(is_gap, np.inf, limit_kw)
