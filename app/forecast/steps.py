"""Cut, join and overlay series of steps, as when several sources give values for one time."""

from collections.abc import Iterable, Sequence

import numpy as np

from app.arrays import Ints
from app.forecast.series import Steps

Step = tuple[int, int, float]  # start, end and value


def steps_of(rows: Iterable[Step]) -> Steps:
    """Make steps of spans that may overlap and be in any order. Where they overlap, the first listed holds."""
    starts, ends, values = np.array(list(rows), np.float64).reshape(-1, 3).T
    return _first_listed(Steps(starts.astype(np.int64), ends.astype(np.int64), values))[0]


def rows_of(steps: Steps) -> list[Step]:
    return list(zip(steps.start_s.tolist(), steps.end_s.tolist(), steps.value.tolist(), strict=True))


def overlaid(layers: Sequence[Steps], *, lowest: bool = False) -> tuple[Steps, Ints]:
    """Merge layers: at each time the first that has a value holds, or the lowest. Also return each step's layer."""
    if not layers:
        return steps_of([]), np.zeros(0, np.int64)
    layer = np.repeat(np.arange(len(layers)), [len(each.value) for each in layers])
    if len(layers) == 1:
        return layers[0], layer
    start_s, end_s, value = (np.concatenate([vars(each)[name] for each in layers]) for name in vars(layers[0]))
    order = np.argsort(value if lowest else layer, kind="stable")
    merged, chosen = _first_listed(Steps(start_s[order], end_s[order], value[order]))
    return merged, layer[order][chosen]


def clipped(steps: Steps, start_s: int, end_s: int) -> Steps:
    starts_s, ends_s = np.maximum(steps.start_s, start_s), np.minimum(steps.end_s, end_s)
    inside = starts_s < ends_s
    return Steps(starts_s[inside], ends_s[inside], steps.value[inside])


def joined(steps: Steps) -> Steps:
    """Join neighbours of the same value, so that equal series have equal steps."""
    if not len(steps.value):
        return steps
    turns = (steps.start_s[1:] != steps.end_s[:-1]) | (steps.value[1:] != steps.value[:-1])
    is_first, is_last = np.append(True, turns), np.append(turns, True)
    return Steps(steps.start_s[is_first], steps.end_s[is_last], steps.value[is_first])


def are_equal(one: Steps, other: Steps) -> bool:
    return rows_of(joined(one)) == rows_of(joined(other))


def known_until_s(steps: Steps, from_s: int) -> int:
    """Return where the first gap from this instant on begins."""
    for start_s, end_s, _ in rows_of(steps):
        if start_s <= from_s < end_s:
            from_s = end_s
    return from_s


def _first_listed(spans: Steps) -> tuple[Steps, Ints]:
    """Cut spans that may overlap at all their edges, and give each piece to the first span that covers it."""
    edges_s = np.union1d(spans.start_s, spans.end_s)
    firsts, stops = np.searchsorted(edges_s, spans.start_s).tolist(), np.searchsorted(edges_s, spans.end_s).tolist()
    chosen = np.full(len(edges_s[1:]), -1)
    for index in reversed(range(len(firsts))):
        chosen[firsts[index] : stops[index]] = index
    covered = chosen >= 0
    return Steps(edges_s[:-1][covered], edges_s[1:][covered], spans.value[chosen[covered]]), chosen[covered]
