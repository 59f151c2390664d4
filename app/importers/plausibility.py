"""Check that what was read is plausible for its kind. Each refusal names an option that overrides it."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from app.arrays import Floats
from app.errors import RefusalError
from app.importers.headings import POWER, PRICE, says
from app.importers.options import ReadOptions
from app.importers.report import Skipped, quoted
from app.importers.stamps import DAY_S, midnight_s
from app.importers.table import Table
from app.importers.time_columns import Times
from app.importers.units import in_hundredths, is_dear_currency, unit_in

# The highest median price of a kWh: in euros, dollars or pounds; and by another currency, or else a zone that uses it.
_DEAREST_KWH, _DEAREST_STATED_KWH = 5, 20
_CURRENCIES = [
    (20_000, r"\b(idr|rp|vnd|cop)\b", "Jakarta|Ho_Chi_Minh|Bogota"),
    (1000, r"\b(jpy|yen|krw|won|huf|ft|isk|clp|ars|ngn|kzt|pkr|lkr|kes)\b|[¥円₩]", "Tokyo|Seoul|Reykjavik|Santiago"),
    (20, r"\b(nok|sek|dkk|kr|ore|czk|kc|inr|zar|try|rub|uah|thb|php|twd|mxn)\b|₹", "Kolkata|Manila|Moscow|Taipei"),
    (1, r"\blb?mp\b", "$^"),  # America's nodal prices, in dollars
    (10, "$^", "Oslo|Stockholm|Copenhagen|Prague"),
]
# How many times the area's limit a median may be: where the unit was assumed, and where the file states it.
_TIMES_THE_LIMIT = {"base_load_kw": (3, 100), "generation_kw": (10, 100), "limit_kw": (100, np.inf)}
_REGISTER = r"cumulativ|kumul|register|zahlerstand|meterstand|malerstand|\bcounter\b"
# From so many rises on, a register is one whose median rise is less than this share of its level.
_REGISTER_RISES = [(12, 0.1), (5, 0.02), (3, 0.01), (2, 0.005), (1, 0.001)]
_MONTH_DAYS = 27


def typical(values: Floats) -> float:
    """Return the median size of the values that are neither zero nor gaps."""
    sizes = np.sort(abs(values[~np.isnan(values) & (values != 0)]))
    return float(sizes[len(sizes) // 2]) if len(sizes) else 0.0


def check_share_skipped(skipped: list[Skipped], kept: int, options: ReadOptions) -> None:
    """Refuse a file that loses most of its rows, unless each has a fault of its own."""
    lost = [row for row in skipped if not row.reason.startswith("repeats")]
    causes = [re.sub(r"'.*'|\d+", "", row.reason) for row in lost]
    if len(lost) > kept and not options.skip_bad_rows and (most := Counter(causes).most_common(1)[0])[1] >= 3:
        example = lost[causes.index(most[0])]
        raise RefusalError(
            f"line {example.line}",
            f"{example.reason}; {len(lost)} of {len(lost) + kept} rows are unusable, so check the columns that were "
            "chosen, or give --skip-bad-rows to read the rest",
        )


def check_day_and_month(table: Table, columns: list[Times], order: str) -> None:
    """Refuse dates that jump by months, and would not with day and month swapped up to the 12th.

    A spreadsheet that expects the other order does that, and leaves the days from the 13th as they were.
    """
    days = [[stamp and stamp.day for stamp in times.stamps] for times in columns]
    both = {
        day: (midnight_s(day, order), midnight_s(day.swapped(), order)) for each in days for day in set(each) if day
    }
    pairs_s = [[both[day] if day else (None, None) for day in each] for each in days]
    written, swapped = np.moveaxis(np.array(pairs_s, np.float64), 2, 0) / DAY_S  # each by column and row
    if not (is_movable := abs(written - swapped) > 0).any():
        return
    spans, swapped_spans = written[-1] - written[0], swapped[-1] - swapped[0]
    overnight = is_movable.any(axis=0) & (abs(spans) > 0)
    odd = overnight & ((spans < 0) | (spans >= _MONTH_DAYS)) & (swapped_spans >= 0) & (swapped_spans <= 7)
    is_closer = np.nanmax(swapped) - np.nanmin(swapped) < np.nanmax(written) - np.nanmin(written)
    has_clocks = any(stamp and stamp.clock_s for stamp in columns[0].stamps)
    if not (has_clocks and 2 * odd.sum() > overnight.sum() and (odd.sum() > 1 or is_closer)):
        jumps, swapped_jumps = (abs(np.diff(each[0], prepend=each[0][0])) >= _MONTH_DAYS for each in (written, swapped))
        later = sum(day.swapped() == day and day.second not in (day.first, day.third) for day in both)  # after the 12th
        if later < (1 if has_clocks else 3) or jumps.sum() < max(3, 4 * swapped_jumps.sum()):
            return
        odd = jumps
    row = int(np.argmax(odd))
    raise RefusalError(
        f"line {table.rows[row].line}",
        f"the dates jump by a month or more at {' to '.join(quoted(times.texts[row]) for times in columns)}, as when a "
        "spreadsheet has swapped day and month up to the 12th; give --day-month swapped to put them back, or "
        "--day-month as-written",
    )


def check_sessions(
    stays: list[tuple[int, int]], energies_kwh: Sequence[float | None], unit: str | None, options: ReadOptions
) -> None:
    """Refuse a history whose usual stay or energy is none that a vehicle has."""
    days = typical(np.diff(np.array(stays, np.float64))) / DAY_S
    if days > 21 and len(stays) > 2 and not (options.end_column or options.duration_column or options.day_month):
        remedy = "check --date-order, and name the right column with --end-column or --duration-column"
        raise RefusalError("--end-column", f"the median stay lasts {days:.0f} days; {remedy}")
    energy_kwh = typical(np.array(energies_kwh, np.float64))
    is_tiny = unit == "Wh" and 0 < energy_kwh < 0.1 and len(stays) > 2
    if options.unit is None and (energy_kwh > 2000 or is_tiny):
        raise RefusalError("--unit", f"the median session takes {energy_kwh:g} kWh; give the energy's unit, kWh or Wh")


def check_not_a_count(values: Floats, heading: str) -> None:
    """Refuse a column that numbers the rows, or the periods of each day."""
    steps = np.diff(values)
    counts = len(values) > 2 and (steps == 1).mean() > 0.6 and ((steps == 1) | np.isin(values[1:], (0, 1))).all()
    is_a_quantity = says(heading, f"{PRICE}|{POWER}|value|load|demand|limit|generat|^column")
    if counts and (says(heading, "period|code|number|slot") or not is_a_quantity):
        raise RefusalError(
            "--value-column", f"{quoted(heading)} counts 1, 2, 3 like a period's number; name the values"
        )


def check_not_a_register(values: Floats, stated: str) -> None:
    """Refuse a meter's running total. It only rises: for long, or by very little beside its level."""
    unit, known = unit_in(stated), values[~np.isnan(values)]
    changes = np.diff(known)
    rises, falls = changes[changes > 0], (changes < 0).sum()
    is_power = not unit.is_energy if unit else says(stated, f"{POWER}|load|demand|limit|generat")
    if is_power or not len(rises):
        return
    share = float(np.median(rises)) / typical(known)
    most = next(most for count, most in _REGISTER_RISES if len(rises) >= count)
    if unit and unit.kilo > 1:
        most = 0  # a grid's load in MWh may well creep up for some hours
    is_long = len(rises) >= 48 and unit is not None
    if (not falls and (says(stated, _REGISTER) or is_long or share < most)) or (
        50 * falls < len(rises) and share < 0.005
    ):
        raise RefusalError(
            "--value-column",
            f"{quoted(stated)} keeps rising, like a meter's register; name a column of power or of each "
            "interval's energy, or give --unit if this is one",
        )


def check_price_level(prices: Floats, stated: str, table: Table, zone: str) -> None:
    """Refuse prices too high to be per kWh. Their currency is the one that the file names, or else the zone's."""
    currencies = [cell for column in table.saying("currency|wahrung|valuta") for cell in table.sample(column)[:1]]
    unit, text = unit_in(stated), " ".join([stated, *currencies, *re.findall("(?i)currency.*", table.title)])
    named = [most for most, names, _ in _CURRENCIES if says(text, names) or re.search(names, text)]
    if unit is not None:
        is_doubtful = unit.kilo <= 1 and is_dear_currency(stated) and not in_hundredths(stated) and not named
        dearest = _DEAREST_STATED_KWH if is_doubtful and "$" not in stated else np.inf  # pesos are written $ too
    else:
        local = [most for most, _, zones in _CURRENCIES if re.search(zones, zone) and not is_dear_currency(text)]
        dearest = [*named, *local, _DEAREST_KWH][0]
    if (price := typical(prices)) > dearest:
        raise RefusalError(
            "--unit",
            f"{quoted(stated)} has a median of {price:g}, too high to be per kWh; give the unit, such as EUR/MWh or "
            "ct/kWh, or kWh if it is right",
        )


def check_beside_limit(values_kw: Floats, kind: str, stated: str, limit_kw: float | None) -> None:
    """Refuse a power that is many times the area's limit."""
    if limit_kw and (kw := typical(values_kw)) > limit_kw * _TIMES_THE_LIMIT[kind][unit_in(stated) is not None]:
        raise RefusalError(
            "--unit",
            f"{quoted(stated)} has a median of {kw:,.0f} kW, {kw / limit_kw:,.0f} times the area's limit of "
            f"{limit_kw:g} kW; give the unit, such as W, Wh or kW, and check --value-column",
        )
