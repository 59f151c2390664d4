"""The energy that an area has taken, for a VTN's reports."""

from collections.abc import Sequence

import numpy as np

from app.charging.energy import expected_periods
from app.feeds.openadr.reports import Usage
from app.forecast.local_time import QUARTER_S
from app.forecast.other_load import COUNT, SUM_KW
from app.service.context import Service
from app.service.outlook.quarters import measured_quarters
from app.store import sessions


def measure_usage(service: Service, area_id: str, spans: Sequence[tuple[int, int]]) -> Usage:
    """Return the energy in each span: the meter's in the quarter-hours that have readings, and else the cars'."""
    starts_s, ends_s = np.array(spans, np.int64).T
    first, stop = int(starts_s.min()) // QUARTER_S, -(-int(ends_s.max()) // QUARTER_S)
    with service.database.reading() as connection:
        quarters = measured_quarters(connection, area_id, "", first, stop)
        stays = sessions.during(connection, area_id, first * QUARTER_S, stop * QUARTER_S)
    periods = np.array([period for stay in stays for period in expected_periods(stay)]).reshape(-1, 3)
    # Between two of these edges neither the meter's mean nor any car's power changes.
    edges_s = np.unique([*np.arange(first, stop + 1) * QUARTER_S, *starts_s, *ends_s, *periods[:, :2].flat])
    changes_kw = np.zeros(len(edges_s))
    np.add.at(changes_kw, np.searchsorted(edges_s, periods[:, :2]), periods[:, 2:] * [1, -1])
    quarter = quarters[np.clip(edges_s[:-1] // QUARTER_S - first, 0, stop - first - 1).astype(np.int64)]
    is_metered = quarter[:, COUNT] > 0
    power_kw = np.where(is_metered, quarter[:, SUM_KW] / np.maximum(quarter[:, COUNT], 1), changes_kw.cumsum()[:-1])
    energies_kwh = power_kw * np.diff(edges_s) / 3600
    parts = list(map(slice, np.searchsorted(edges_s, starts_s), np.searchsorted(edges_s, ends_s)))
    return Usage([float(energies_kwh[part].sum()) for part in parts], all(is_metered[part].all() for part in parts))
