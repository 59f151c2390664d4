"""Make tables of the formats that have no headings: NEM12, and the answers of the price feeds."""

import re
from contextlib import suppress
from typing import TYPE_CHECKING

from app.errors import RefusalError
from app.forecast.steps import rows_of
from app.importers.day_columns import MOST_STEPS_ACROSS
from app.importers.decimals import exact
from app.importers.report import Report
from app.importers.rows import Row
from app.importers.stamps import DAY_S, midnight_s, parse_stamp
from app.importers.table import Table

if TYPE_CHECKING:
    from app.documents.price_sources import Prices

_MARKET_TIME_S = 10 * 3600
_CHANNELS = {"E": "import", "B": "export", "Q": "reactive", "K": "reactive"}


def feed_table(text: str, report: Report) -> Table | None:
    """Read a saved answer of ENTSO-E, Nord Pool or Energy-Charts with the feed's parser. Return None for other text."""
    if not re.match(r"\s*[<{]", text):
        return None
    from app.documents import price_sources  # slow to import, and most files are CSV

    data, found = re.sub(r"^\s*<\?xml[^>]*>", "", text).strip().encode(), {}
    if re.match(rb"<[^\n]*(>|xmlns)", data[:1000]) and data.endswith(b">"):
        try:
            found = {"day-ahead": price_sources.read_entsoe(data)}
        except RefusalError as refusal:
            raise RefusalError("file", f"of XML, only ENTSO-E's prices (A44) are read; its {refusal}") from None
    else:
        with suppress(RefusalError):  # other JSON with these words is read as any JSON is
            if b'"multiAreaEntries"' in data:
                zones = price_sources.nord_pool_zones(data)[:50]
                found = {f"entryPerArea.{zone}": price_sources.read_nord_pool(data, zone) for zone in zones}
            elif b'"unix_seconds"' in data:
                found = {"day-ahead": price_sources.read_energy_charts(data)}
    return _prices_table(found, report) if found else None


def _prices_table(found: dict[str, "Prices"], report: Report) -> Table:
    report.notes.extend(prices.note for prices in found.values() if prices.note)
    if not all(prices.is_final for prices in found.values()):
        report.notes.append("The prices are preliminary.")
    # Back to the file's own unit, so that --unit means what it does for any file.
    columns = [
        {(start_s, end_s): exact(round(price * 1000, 9)) for start_s, end_s, price in rows_of(prices.steps)}
        for prices in found.values()
    ]
    rows = [
        Row(place, (*map(str, span), *(column.get(span, "") for column in columns)))
        for place, span in enumerate(sorted({span for column in columns for span in column}), start=1)
    ]
    if not rows:
        raise RefusalError("file", "holds no prices")
    return Table(("deliveryStart", "deliveryEnd", *(f"{name} price per MWh" for name in found)), rows)


def nem12_table(rows: list[Row]) -> Table | None:
    """Read AEMO's meter data format, or return None for other rows.

    A 200 row gives a channel's unit and step, and each 300 row under it a day's values, at +10:00 all year.
    """
    if [row.cells[0] for row in rows[:3] if row.cells[0] != "100"][:2] != ["200", "300"]:
        return None
    long: list[Row] = []
    channel, step_s = ("", "", "", ""), 0
    for line, cells, _ in rows:
        if cells[0] == "200":
            step_s = int(cells[8]) * 60 if len(cells) > 8 and cells[8] in ("1", "5", "10", "15", "30", "60") else 0
            if not step_s:
                raise RefusalError(f"line {line}", "a NEM12 200 row must give its step in minutes as its ninth cell")
            channel = (cells[1], cells[4], _CHANNELS.get(cells[4][:1].upper(), ""), cells[7])
        elif cells[0] == "300":
            count, stamp = DAY_S // step_s, parse_stamp(cells[1]) if cells[1:] else None
            day_s = midnight_s(stamp.day, "dmy") if stamp and stamp.day else None
            quality = next((place for place in range(2, len(cells)) if cells[place][:1].isalpha()), len(cells))
            if day_s is None or quality != count + 2:
                raise RefusalError(f"line {line}", f"a NEM12 300 row must hold a date and {count} values here")
            if len(long) > MOST_STEPS_ACROSS:
                raise RefusalError("file", f"has more than {MOST_STEPS_ACROSS:,} steps; split it", "too_large")
            is_null = cells[quality : quality + 1] == ("N",)
            for place, value in enumerate(cells[2:quality]):
                at_s = day_s - _MARKET_TIME_S + place * step_s
                long.append(Row(line, (*channel, str(at_s), str(at_s + step_s), "" if is_null else value)))
    return Table(("NMI", "Suffix", "Direction", "Unit", "Start", "End", "Usage"), long)
