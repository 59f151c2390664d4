"""Reading a Shelly, a HomeWizard P1 or Home Assistant's sensors.

A reading is whole or there is none: the service would take a missing phase as idle, and missing currents as balanced.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple
from urllib.parse import quote

from httpx2 import Client

from app.feeds.fetching import FeedError, fetch_json

WATTS, AMPERES = {"W": 1.0, "kW": 1000.0}, {"A": 1.0, "mA": 0.001}
LARGEST = 1e12


class Measurement(NamedTuple):
    """What a meter sees. Import is positive."""

    power_w: float | None
    currents_a: Sequence[float] = ()


def read_shelly(client: Client) -> Measurement:
    """Read a Pro 3EM or a 3EM Gen3 in its three-phase profile."""
    status = _working(fetch_json(client, "/rpc/EM.GetStatus?id=0"))
    currents_a = [_signed(_number(status, f"{x}_current"), _number(status, f"{x}_act_power")) for x in "abc"]
    return Measurement(_number(status, "total_act_power"), currents_a)


def read_shelly_monophase(client: Client) -> Measurement:
    """Read a Pro 3EM or a 3EM Gen3 in its monophase profile, with channels 0 to 2 as L1 to L3."""
    channels = [_working(fetch_json(client, f"/rpc/EM1.GetStatus?id={channel}")) for channel in range(3)]
    return _of_channels(channels, "act_power")


def read_shelly_3em(client: Client) -> Measurement:
    """Read the first generation's 3EM."""
    channels = fetch_json(client, "/status").get("emeters")
    if not isinstance(channels, list) or [isinstance(each, dict) for each in channels] != [True] * 3:
        raise FeedError("emeters does not list three phases")
    if not all(each.get("is_valid", True) for each in channels):
        raise FeedError("it marks a phase as not valid")
    return _of_channels(channels, "power")


@dataclass
class HomeWizard:
    """Reads a P1 meter, which reports three phases, one or none. It is held to the most that it has shown."""

    path: str
    prefix: str
    phases: int = 0

    def __call__(self, client: Client) -> Measurement:
        data = fetch_json(client, self.path)
        names = [(f"{self.prefix}current_l{n}_a", f"{self.prefix}power_l{n}_w") for n in (1, 2, 3)]
        shown = [any(data.get(name) is not None for name in pair) for pair in names]
        self.phases = max(self.phases, 3 if any(shown[1:]) else int(shown[0]))
        currents_a = [_signed(_number(data, amps), _number(data, watts)) for amps, watts in names[: self.phases]]
        return Measurement(_number(data, f"{self.prefix}power_w"), currents_a)


@dataclass(frozen=True)
class HomeAssistant:
    """Reads sensors by their entity ids. `invert` is for power sensors that count export as positive."""

    power: str | None
    currents: Sequence[str]
    phase_powers: Sequence[str]
    voltage: float
    invert: bool

    def __call__(self, client: Client) -> Measurement:
        sign = -1 if self.invert else 1
        phases_w = [sign * _state(client, entity, WATTS) for entity in self.phase_powers]
        currents_a = [_state(client, entity, AMPERES) for entity in self.currents]
        if phases_w:
            sizes_a = currents_a or [watts / self.voltage for watts in phases_w]
            currents_a = list(map(_signed, sizes_a, phases_w))
        elif self.invert:  # these may have no sign, and import is the safe side
            currents_a = list(map(abs, currents_a))
        if self.power is not None:
            return Measurement(sign * _state(client, self.power, WATTS), currents_a)
        return Measurement(sum(phases_w) if phases_w else None, currents_a)


def _state(client: Client, entity: str, units: Mapping[str, float]) -> float:
    sensor = fetch_json(client, f"/api/states/{quote(entity, safe='')}")
    state, attributes = sensor.get("state"), sensor.get("attributes")
    try:
        value = float(str(state))
    except ValueError:
        raise FeedError(f"{entity} is {state if state in ('unknown', 'unavailable') else 'no number'}") from None
    unit = str(attributes.get("unit_of_measurement")) if isinstance(attributes, dict) else ""
    if unit not in units:
        raise FeedError(f"{entity} is not in {' or '.join(units)}")
    return _number({entity: value}, entity) * units[unit]


def _working(status: dict[str, Any]) -> dict[str, Any]:
    if "power_meter_failure" in str(status.get("errors")):
        raise FeedError("it reports power_meter_failure")
    return status


def _of_channels(channels: Sequence[Mapping[str, Any]], power: str) -> Measurement:
    powers_w = [_number(each, power) for each in channels]
    return Measurement(sum(powers_w), list(map(_signed, (_number(each, "current") for each in channels), powers_w)))


def _number(fields: Mapping[str, Any], name: str) -> float:
    value = fields.get(name)
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < LARGEST:
        raise FeedError(f"{name} is absent or no number")
    return float(value)


def _signed(current_a: float, power_w: float) -> float:
    return -abs(current_a) if power_w < 0 else abs(current_a)
