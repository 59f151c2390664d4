"""A month's bill in its parts, beside that of charging every car at once."""

from datetime import date

import numpy as np

from app.arrays import Floats
from app.documents.bill import BillParts, MonthBill
from app.documents.fields import stamp
from app.errors import RefusalError
from app.forecast.demand_charges import RATCHET_MONTHS, DemandRule
from app.forecast.local_time import QUARTER_S, days_between, local_day, month_start
from app.scheduling.domain.figures import energy_bill
from app.service.access.rules import VIEW, reach_area
from app.service.context import Service
from app.service.outlook.forecast import MEAN, known_on_slots
from app.service.outlook.usage import site_load
from app.store.keys import Key


def read_bill(service: Service, key: Key, area_id: str, named_month: str | None) -> MonthBill:
    """Work out the bill of a month such as "2027-01"; by default, of the present one so far."""
    now_s = service.now_s() // QUARTER_S * QUARTER_S
    with service.database.reading() as connection:
        area = reach_area(connection, key, VIEW, area_id)
        zone, charge = area.settings.timezone, area.settings.demand_charge
        present, rule = month_start(local_day(now_s, zone)), charge.rule if charge else DemandRule()
        if (month := present if named_month is None else date.fromisoformat(f"{named_month}-01")) > present:
            raise RefusalError("month", "has not begun")
        earliest = month_start(month, 1 - rule.months - RATCHET_MONTHS * bool(rule.ratchet))
        days, midnights_s = days_between(earliest, month_start(month, 1), zone)
        load = site_load(connection, area, int(midnights_s[0]), int(midnights_s[-1]), now_s)
        edges_s = np.arange(midnights_s[days.index(month)], midnights_s[-1] + 1, QUARTER_S)
        tariff, export = (known_on_slots(connection, area, kind, edges_s)[MEAN] for kind in ("tariff", "export_price"))
    own, end_s = slice(-len(tariff), None), min(int(edges_s[-1]), now_s)

    def parts(load_kw: Floats) -> BillParts:
        daily = dict(zip(days, rule.daily_peaks(load_kw, midnights_s).tolist(), strict=True))
        net_kwh, billed_kw = load_kw[own] * QUARTER_S / 3600, rule.billed_kw(daily, month)
        cost, income = energy_bill(net_kwh, np.nan_to_num(tariff), np.nan_to_num(export))
        return {
            "total": _rounded(cost - income + rule.charge(billed_kw)),
            "import_kwh": _rounded(net_kwh.clip(0).sum()),
            "import_cost": _rounded(cost),
            "export_kwh": _rounded((-net_kwh).clip(0).sum()),
            "export_income": _rounded(income),
            "demand_charge": _rounded(rule.charge(billed_kw)),
            "peak_kw": _rounded(rule.month_peak_kw(daily, month)),
            "billed_kw": _rounded(billed_kw) if charge else None,
        }

    return {
        "month": f"{month:%Y-%m}",
        "start": stamp(edges_s[0]),
        "end": stamp(end_s),
        "managed": parts(load.total_kw),
        "unmanaged": parts(load.other_kw + load.at_once_kw),
        "metered": _rounded(load.is_metered[own].sum() / max((end_s - edges_s[0]) // QUARTER_S, 1)),
        "unpriced_kwh": _rounded(load.total_kw[own].clip(0) @ np.isnan(tariff) * QUARTER_S / 3600),
    }


def _rounded(value: float | Floats) -> float:
    return round(float(value), 4) + 0.0
