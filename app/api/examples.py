"""Made-up bodies for the OpenAPI description."""

AREA = {
    "timezone": "Europe/Oslo",
    "objective": "cost",
    "limit_kw": 60,
    "circuits": [{"id": "garage", "limit_kw": 22}],
    "time_of_use": {"price": 0.31, "windows": [{"start": "22:00", "end": "06:00", "price": 0.12}]},
}
CHARGER = {"area": "elm-street", "max_power_kw": 7.4, "control": "delay", "circuit": "garage"}
SERIES = {"start": "2027-01-14T17:00:00Z", "step_minutes": 60, "values": [41.5, 44, 39.2, 31]}
EVENT = {"id": "e-1", "type": "plug_in", "session": "s-1", "energy_kwh": 19.9}
EVENTS = [{"charger": "bay-1", "id": "e-2", "type": "update", "session": "s-1", "participates": False}]
KEY = {"role": "charger", "area": "elm-street", "charger": "bay-1"}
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
