"""Read the day-ahead prices of ENTSO-E, Nord Pool and Energy-Charts: bytes in, and steps per kWh out."""

import re
from dataclasses import dataclass
from typing import Annotated
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring
from pydantic import BaseModel, ConfigDict, Field
from pydantic.alias_generators import to_camel

from app.documents.fields import LAST_SECOND, Instant, Price, Whole, parse, seconds_of
from app.errors import RefusalError
from app.forecast.series import Steps
from app.forecast.steps import Step, steps_of

KWH_PER_MWH = 1000
MOST_STEPS = 200_000
HOUR_S = 3600
AUCTION = "classificationSequence_AttributeInstanceComponent.position"


@dataclass(frozen=True)
class Prices:
    """Prices per kWh. There are no steps where the source says that it has none."""

    steps: Steps
    is_final: bool = True
    note: str | None = None


class _Answer(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False)


class _NordPoolEntry(_Answer, alias_generator=to_camel):
    delivery_start: Instant
    delivery_end: Instant
    entry_per_area: dict[str, Price | None]


class _NordPoolState(_Answer):
    state: str
    areas: list[str]


class _NordPoolDay(_Answer, alias_generator=to_camel):
    multi_area_entries: list[_NordPoolEntry]
    area_states: list[_NordPoolState] = Field(default_factory=list)


class _EnergyCharts(_Answer):
    unix_seconds: list[Annotated[int, Field(ge=0, lt=LAST_SECOND - HOUR_S), Whole]]
    price: list[Price | None]
    unit: str = "EUR/MWh"
    license_info: str | None = None


def nord_pool_zones(data: bytes) -> list[str]:
    """List the zones that an answer of `DayAheadPrices` holds."""
    return list({zone: None for entry in parse(_NordPoolDay, data).multi_area_entries for zone in entry.entry_per_area})


def read_nord_pool(data: bytes, zone: str) -> Prices:
    """Read one zone from an answer of `DayAheadPrices`."""
    day = parse(_NordPoolDay, data)
    rows = [
        (int(entry.delivery_start), int(entry.delivery_end), price / KWH_PER_MWH)
        for entry in day.multi_area_entries
        if (price := entry.entry_per_area.get(zone)) is not None
    ]
    if any(end_s <= start_s for start_s, end_s, _ in rows):
        raise RefusalError("deliveryEnd", "must be after deliveryStart")
    return Prices(steps_of(rows), all(each.state == "Final" for each in day.area_states if zone in each.areas))


def read_energy_charts(data: bytes) -> Prices:
    """Read an answer of `price`. It gives only starts, so a step longer than both its neighbours hides a gap."""
    answer = parse(_EnergyCharts, data)
    starts_s, prices = np.array(answer.unix_seconds, np.int64), np.array(answer.price, np.float64)
    if len(prices) != len(starts_s) or (np.diff(starts_s) <= 0).any():
        raise RefusalError("unix_seconds", "must rise, and have one time for each price")
    if not answer.unit.lower().endswith("mwh"):
        raise RefusalError("unit", "must be per MWh")
    apart_s = np.minimum(np.diff(starts_s), HOUR_S) if len(starts_s) > 1 else np.array([HOUR_S])
    around_s = np.pad(apart_s, (1, 2), mode="edge")
    lengths_s = np.minimum(around_s[1:-1], np.maximum(around_s[:-2], around_s[2:]))[: len(starts_s)]
    known = ~np.isnan(prices)
    steps = Steps(starts_s[known], (starts_s + lengths_s)[known], prices[known] / KWH_PER_MWH)
    return Prices(steps, note=answer.license_info and f"Licence: {answer.license_info}")


def read_entsoe(data: bytes) -> Prices:
    """Read a price document (A44): the main day-ahead auction, at its finest resolution."""
    try:
        root: Element = fromstring(data.lstrip(), forbid_dtd=True)
    except DefusedXmlException:
        raise RefusalError("body", "must not declare a document type") from None
    except (ParseError, ValueError, LookupError) as error:
        raise RefusalError("body", f"cannot be read as XML: {error}") from None
    kind = root.tag.rpartition("}")[2]
    if kind == "Acknowledgement_MarketDocument":
        if "No matching data found" in (reason := _text(root, "Reason", "text")):
            return Prices(steps_of([]))
        raise RefusalError("Reason", reason)
    if kind != "Publication_MarketDocument":
        raise RefusalError("body", "is no Publication_MarketDocument")
    rows: list[Step] = []
    for series in root.iterfind("{*}TimeSeries"):
        if _text(series, AUCTION) not in ("", "1") or _text(series, "contract_MarketAgreement.type") not in ("", "A01"):
            continue
        if _text(series, "price_Measure_Unit.name") not in ("", "MWH"):
            raise RefusalError("price_Measure_Unit.name", "must be MWH")
        for period in series.iterfind("{*}Period"):
            rows += _period_steps(period, _text(series, "curveType") == "A03", MOST_STEPS - len(rows))
    currency = _text(root, "TimeSeries", "currency_Unit.name")
    note = None if currency in ("", "EUR") else f"The prices are in {currency}."
    return Prices(steps_of(sorted(rows, key=lambda row: row[1] - row[0])), note=note)


def _period_steps(period: Element, omits_repeats: bool, most: int) -> list[Step]:
    try:
        start_s, end_s = (int(seconds_of(_text(period, "timeInterval", name))) for name in ("start", "end"))
    except ValueError as error:
        raise RefusalError("timeInterval", str(error)) from None
    if not (resolution := re.fullmatch("PT([1-9][0-9]{0,3})([MH])", _text(period, "resolution"))):
        raise RefusalError("resolution", "must be minutes or hours, such as PT15M")
    step_s = int(resolution[1]) * (60 if resolution[2] == "M" else HOUR_S)
    if not 0 < (count := (end_s - start_s) // step_s) <= most:
        raise RefusalError("timeInterval", f"must hold a step, and all together at most {MOST_STEPS}")
    try:
        points = period.iterfind("{*}Point")
        prices = {int(_text(point, "position")): float(_text(point, "price.amount")) for point in points}
    except ValueError:
        raise RefusalError("Point", "must have a position and a price.amount that are numbers") from None
    if not all(1 <= position <= count and abs(price) <= 1e9 for position, price in prices.items()):
        raise RefusalError("Point", "must lie within its period, at a price of at most 1e9")
    rows, price = [], None
    for index in range(count):
        if (price := prices.get(index + 1, price if omits_repeats else None)) is not None:
            rows.append((start_s + index * step_s, start_s + (index + 1) * step_s, price / KWH_PER_MWH))
    return rows


def _text(element: Element, *path: str) -> str:
    """Return the text at a path, in any namespace, or an empty one."""
    return element.findtext("/".join(f"{{*}}{name}" for name in path), "").strip()
