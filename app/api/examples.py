"""Made-up bodies for the OpenAPI description."""

import json

AREA = {
    "timezone": "Europe/Oslo",
    "objective": "cost",
    "limit_kw": 60,
    "circuits": [{"id": "garage", "limit_kw": 22}],
    "time_of_use": {"price": 0.31, "windows": [{"start": "22:00", "end": "06:00", "price": 0.12}]},
}
CHARGER = {"area": "elm-street", "max_power_kw": 7.4, "control": "delay", "circuit": "garage", "bus": 1}
SERIES = {"start": "2027-01-14T17:00:00Z", "step_minutes": 60, "values": [41.5, 44, 39.2, 31]}
EVENT = {"id": "e-1", "type": "plug_in", "session": "s-1", "energy_kwh": 19.9}
EVENTS = [{"charger": "bay-1", "id": "e-2", "type": "update", "session": "s-1", "participates": False}]
READING = {"power_kw": 12.4, "currents_a": [21.5, 14, 18.4]}
FEED = {"type": "nord_pool", "zone": "NO1", "currency": "NOK"}
KEY = {"role": "charger", "area": "elm-street", "charger": "bay-1"}
FLEET = {"name": "adianto-4", "vehicles": 300, "days": 20}
PROBLEM = {
    "start": "2027-01-14T21:00:00Z",
    "slot_minutes": 60,
    "slots": 4,
    "objective": "cost",
    "tariff": [0.31, 0.12, 0.12, 0.2],
    "limit_kw": 11,
    "sessions": [
        {
            "id": "van",
            "plugged_in_at": "2027-01-14T21:08:00Z",
            "departs_at": "2027-01-15T01:00:00Z",
            "energy_kwh": 12,
            "max_power_kw": 7.4,
        }
    ],
}


def _table(**row: object) -> dict[str, str]:
    columns = [values if isinstance(values, list) else [values] for values in row.values()]
    split = {"columns": list(row), "index": list(range(len(columns[0]))), "data": list(zip(*columns, strict=True))}
    return {"_class": "DataFrame", "_object": json.dumps(split)}


_TABLES = {
    "bus": _table(vn_kv=[0.4, 0.4]),
    "ext_grid": _table(bus=0, vm_pu=1),
    "line": _table(from_bus=0, to_bus=1, length_km=0.3, r_ohm_per_km=0.21, x_ohm_per_km=0.08, max_i_ka=0.27),
    "load": _table(bus=1, p_mw=0.04, q_mvar=0.01),
    "shunt": _table(bus=1, q_mvar=-0.01, step=0, max_step=1),
}
NETWORK = {"pandapower": {"_class": "pandapowerNet", "_object": _TABLES}, "min_voltage_pu": 0.94}
BUS_LOADS = {"start": "2027-01-14T17:00:00Z", "step_minutes": 60, "buses": {"1": [41.5, 44, 39.2, 31]}}
OFFER = {
    "start": "2027-01-14T17:00:00Z",
    "step_minutes": 60,
    "base_load_kw": [4150, 4400, 3920, 3100],
    "cohorts": [
        {
            "earliest_start": "2027-01-14T17:00:00Z",
            "latest_end": "2027-01-14T21:00:00Z",
            "energy_kwh": 900,
            "max_power_kw": 740,
        }
    ],
}
CURTAILMENT = {"limit_kw": 4.2, "applies_to": "charging"}
