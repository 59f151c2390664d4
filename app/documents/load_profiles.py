"""The yearly load profiles of a SimBench file, laid on any dates."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
from scipy import sparse

from app.arrays import Floats, Ints
from app.documents import elements as rows
from app.documents.elements import read_table, tables_of
from app.documents.fields import FieldError
from app.documents.topology import Topology
from app.forecast.local_time import DAY_MINUTES, QUARTER_S, days_of, minute_of_week
from app.grid.network import Network


@dataclass(frozen=True)
class LoadProfiles:
    """The load of port `n` at row `t` is `shapes[n] @ factors[:, t]`."""

    shapes: sparse.csr_array
    factors: Floats
    minutes: Ints  # of each row, since midnight on `first_day`, by the local clock
    first_day: date

    def on_slots(self, edges_s: Ints, zone: str) -> Floats:
        """Return each profile's highest factor in each slot, from the nearest day in the year with the same weekday."""
        instants_s = np.union1d(
            edges_s[:-1], np.arange(-(-edges_s[0] // QUARTER_S) * QUARTER_S, edges_s[-1], QUARTER_S)
        )
        days, _, day = days_of(instants_s, zone)
        row_minutes = (
            DAY_MINUTES * np.array(list(map(self._like, days)))[day] + minute_of_week(instants_s, zone) % DAY_MINUTES
        )
        row = (np.searchsorted(self.minutes, row_minutes, side="right") - 1).clip(0)
        return np.maximum.reduceat(self.factors[:, row], np.searchsorted(instants_s, edges_s[:-1]), axis=1)

    def _like(self, day: date) -> int:
        number = (day.timetuple().tm_yday - self.first_day.timetuple().tm_yday) % 365
        number += (day.weekday() - self.first_day.weekday() - number + 3) % 7 - 3
        days = int(self.minutes[-1]) // DAY_MINUTES + 1
        number = number + 7 if number < 0 else number - 7 if days <= number < days + 7 else number
        return number if 0 <= number < days else number % min(days, 7)


def load_profiles(document: dict[str, Any], network: Network) -> LoadProfiles:
    """Read the profiles that the file's loads name. A load that names none keeps its power."""
    tables = tables_of(document)
    if not isinstance(written := tables.get("profiles"), dict) or "load" not in written:
        raise FieldError("use_profiles", "the file has no load profiles, as SimBench's have")
    columns, _, data = read_table(written["load"], "profiles.load")
    try:
        cells = dict(zip(columns, zip(*data, strict=True), strict=True))
        times = np.array([f"{at[6:10]}-{at[3:5]}-{at[:2]}T{at[11:16]}" for at in cells.pop("time")], "datetime64[m]")
        factors = np.array([*cells.values(), [1] * len(times)], np.float64)
        if not (abs(factors) < 1e6).all():
            raise ValueError
    except (KeyError, TypeError, ValueError, OverflowError):
        raise FieldError(
            "pandapower.profiles.load", "must have numbers, and a column time such as 31.12.2016 23:45"
        ) from None
    number, shapes = (
        {name: column for column, name in enumerate(cells)},
        sparse.lil_array((len(network.loads), len(factors)), dtype=complex),
    )
    steady = network.loads.copy()
    for index, load, node in Topology(tables, network.dead_buses).live("load", rows.Injection):
        for suffix, kva in (("pload", load.p_mw), ("qload", 1j * load.q_mvar)) if load.profile else ():
            if (name := f"{load.profile}_{suffix}") not in number:
                raise FieldError(f"pandapower.load[{index}].profile", "is not among the file's load profiles")
            shapes[node, number[name]] += 1000 * load.scaling * kva
            steady[node] -= 1000 * load.scaling * kva
    shapes[:, [-1]] = steady.round(9)[:, None]
    order, first = np.argsort(times, kind="stable"), times.min().astype("datetime64[D]")
    return LoadProfiles(
        sparse.csr_array(shapes), factors[:, order], (times[order] - first).astype(np.int64), first.item()
    )
