"""Interpret a file's timestamps: whether the day or the month comes first, and in which time zone."""

from collections.abc import Callable

from app.errors import RefusalError
from app.importers.decimals import is_gap
from app.importers.headings import says
from app.importers.layouts import Layout
from app.importers.options import ReadOptions
from app.importers.plausibility import check_day_and_month
from app.importers.report import Report, UnusableRowError, quoted
from app.importers.stamps import YEARS, midnight_s
from app.importers.table import Table
from app.importers.time_columns import ZONE, Times
from app.importers.zones import Clock, given_zone, heading_zone, zone_name

_ORDERS = {"dmy": "day first", "mdy": "month first"}


def read_dates(
    table: Table,
    columns: list[Times],
    layout: Layout,
    options: ReadOptions,
    is_sensible: Callable[[str], bool],
    report: Report,
) -> tuple[str, list[Times]]:
    """Return the date order, and the columns with day and month put back if a spreadsheet has swapped them."""
    order = _date_order(table, columns, layout, options, is_sensible, report)
    if options.day_month is None:
        check_day_and_month(table, columns, order)
    if options.day_month != "swapped":
        return order, columns
    return order, [
        Times(times.heading, times.texts, [s and s._replace(day=s.day and s.day.swapped()) for s in times.stamps])
        for times in columns
    ]


def _date_order(
    table: Table,
    columns: list[Times],
    layout: Layout,
    options: ReadOptions,
    is_sensible: Callable[[str], bool],
    report: Report,
) -> str:
    """Decide whether dates are day first or month first.

    The evidence, in order: the option, a number above 12, the heading, dots, the times making sense in one order only,
    or the publisher's custom.
    """
    if options.date_order is not None:
        return options.date_order
    shown: dict[str, tuple[int, str]] = {}  # the first example of each order, and of dates that fit both
    marks = set()
    for times in columns:
        for row, text, stamp in zip(table.rows, times.texts, times.stamps, strict=True):
            if stamp and (day := stamp.day) and day.mark and day.first != day.second:
                fits = [order for order in _ORDERS if midnight_s(day, order) is not None]
                if fits:
                    shown.setdefault(fits[0] if len(fits) == 1 else "both", (row.line, quoted(text)))
                    marks.add(day.mark)
    if any(stamp and stamp.day and stamp.day.mark and stamp.day.third < 100 for stamp in columns[0].stamps):
        report.notes.append("Years have two digits and are taken to come last; --date-order ymd overrides that.")
    if not shown:
        return "dmy"
    remedy = "give --date-order dmy or --date-order mdy"
    orders = [order for order in _ORDERS if order in shown]
    if len(orders) == 2:
        (line, text), (other_line, other) = shown["dmy"], shown["mdy"]
        raise RefusalError(f"line {line}", f"{text} is day first but {other} on line {other_line} is not; {remedy}")
    heading = " ".join(times.heading for times in columns)
    orders = (
        orders
        or [order for order, pattern in (("dmy", "ddmmyy"), ("mdy", "mmddyy")) if says(heading, pattern)]
        or (["dmy"] if marks == {"."} else list(filter(is_sensible, _ORDERS)))
    )
    if len(orders) != 1 and layout.date_order is not None:
        orders = [layout.date_order]
    if len(orders) != 1:
        line, text = shown["both"]
        raise RefusalError(f"line {line}", f"{text} may be day first or month first; {remedy}")
    report.notes.append(f"Dates are read {_ORDERS[orders[0]]}; --date-order overrides that.")
    report.choices["date_order"] = orders[0]
    return orders[0]


def clock_of(
    table: Table, times: Times, layout: Layout, options: ReadOptions, report: Report, other: Clock | None = None
) -> Clock:
    """Choose the zone for stamps that carry none: the heading's, the title's, the publisher's, or --timezone.

    An end column that names no zone takes that of the `other`, its start.
    """
    given = given_zone(options.timezone)
    remarks = set() if other is None else other.remarks
    title = " ".join(line for line in table.title.splitlines() if says(line, rf"{ZONE}|\b(times|timestamps|hours)\b"))
    is_local = says(times.heading, "local|lokal")
    zone, source = heading_zone(times.heading, given), "as the heading says"
    if options.force_timezone is not None:
        zone, source = given_zone(options.force_timezone), "as --force-timezone says"
    if zone is None and other is not None and not is_local:
        return other
    if zone is None and not is_local:
        zone, source = heading_zone(title, given), "as the title says"
    if zone is None and layout.zone is not None:
        zone, source = given_zone(layout.zone), f"as in every {layout.publisher} export"
    option = "timezone" if zone is None else "force_timezone"
    if zone is None:
        zone, source = given, "as --timezone says"
    elif given is not None and str(given) != str(zone):
        source += "; --timezone is not used"
    if zone is not None and any(stamp and not stamp.zone for stamp in times.stamps):
        remarks.add(f"Times are in {zone}, {source}.")
        if other is None:
            report.choices[option] = zone_name(zone)
    elif other is None and any(stamp and stamp.zone for stamp in times.stamps):
        remarks.add("The times state their own zone.")
    return Clock(zone, given, remarks)


def wall_s(times: Times, index: int, order: str) -> int | None:
    """Return a stamp as seconds from 1970 on the file's own clock, or None if it has no real date."""
    stamp = times.stamps[index]
    if stamp is None or stamp.day is None or (day_s := midnight_s(stamp.day, order)) is None:
        return None
    return day_s + (stamp.clock_s or 0)


def unreadable(times: Times, index: int, what: str) -> UnusableRowError:
    """Make the error that says why a row's time cannot be read."""
    text, stamp = times.texts[index], times.stamps[index]
    if is_gap(text):
        return UnusableRowError(f"has no {what}")
    if stamp is not None and stamp.day is not None and stamp.clock_s is not None:
        return UnusableRowError(f"the {what} {quoted(text)} is not a real date from {YEARS[0]} to {YEARS[-1]}")
    return UnusableRowError(f"the {what} {quoted(text)} is not a date and time")


def skipped_hour_error(times: Times, index: int) -> UnusableRowError:
    return UnusableRowError(f"{quoted(times.texts[index])} is in the hour that the clock skips; is the zone right?")
