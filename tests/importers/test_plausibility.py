"""Readings that are refused as implausible, the options that override that, and unusual files that are right."""

import pytest

from app.errors import RefusalError
from app.importers.options import ReadOptions
from app.importers.series import read_series
from app.importers.sessions import read_sessions

LOAD = "base_load_kw"


def hourly(heading, *values):
    rows = (f"2026-02-{17 + n // 24} {n % 24:02}:00,{value}" for n, value in enumerate(values))
    return "\n".join([f"time,{heading}", *rows])


def stays(*rows, heading="start,end,kWh"):
    return "\n".join([heading, *rows])


def read(text, kind, **options):
    options = ReadOptions(**{"timezone": "UTC"} | options)
    if kind == "sessions":
        return read_sessions(text.encode(), options).energy_kwh.tolist()
    return read_series(text.encode(), kind, options, limit_kw=50).values.tolist()


SWAPPED = stays("2026-04-03 20:00,2026-05-03 07:00,1", "2026-12-03 20:00,13/03/2026 07:00,2")
IMPLAUSIBLE = {
    "per MWh": (hourly("price", 80, 95), "tariff", "--unit", {"unit": "kWh"}),
    "crowns per MWh": (hourly("Price (SEK)", 480, 950), "export_price", "--unit", {"unit": "SEK/MWh"}),
    "a wrong label": (hourly("EUR/kWh", 80, 95), "wholesale_price", "--unit", {"unit": "EUR/kWh"}),
    "watts": (hourly("load", 900, 400), LOAD, "--unit.*limit of 50 kW", {"unit": "kW"}),
    "a country's load": (hourly("MW", 900, 400), LOAD, "--unit", {"unit": "MW"}),
    "a short register": (hourly("Wh", 81_000, 81_120, 81_150), LOAD, "register.*--unit", {"unit": "Wh"}),
    "a register with no unit": (hourly("Stand", 91.0, 91.2, 91.2, 91.5), LOAD, "register", {"unit": "kW"}),
    "a register that is reset": (hourly("kWh", *range(900, 960), 0, 1), LOAD, "register", {"unit": "kWh"}),
    "a period's number": (hourly("Slot", 1, 2, 3, 4), "tariff", "--value-column", {"value_column": "Slot"}),
    "gas": (hourly("Gaz", 1, 3), LOAD, "--value-column", {"value_column": "Gaz"}),
    "unreadable values": (hourly("kW", "a", "b", "c", 1, 2), LOAD, "3 of 5.*--skip-bad-rows", {"skip_bad_rows": True}),
    "swapped stays": (SWAPPED, "sessions", "line 2.*--day-month", {"day_month": "as-written"}),
    "swapped stays within a day": (
        stays(*(f"{day} 08:00,{day} 09:00,1" for day in ("3/10/2026", "3/11/2026", "3/12/2026", "13/3/2026"))),
        "sessions",
        "--day-month",
        {"day_month": "swapped"},
    ),
    "a swapped series": (
        "time,kW\n" + "\n".join(f"2026-{day} 12:00,1" for day in ("10-03", "11-03", "12-03", "03-13")),
        LOAD,
        "--day-month",
        {"day_month": "swapped"},
    ),
    "stays of months": (
        stays(*["2026-02-17 08:00,2026-05-20 09:00,1"] * 3),
        "sessions",
        "--end-column",
        {"end_column": "end"},
    ),
    "Wh as kWh": (stays("2026-02-17 08:00,2026-02-17 09:00,9000"), "sessions", "--unit", {"unit": "Wh"}),
    "most stays open": (
        stays("2026-02-17 08:00,2026-02-17 09:00,9", *["2026-02-17 08:00,,9"] * 3),
        "sessions",
        "no plug-out.*--skip-bad-rows",
        {"skip_bad_rows": True},
    ),
}


@pytest.mark.parametrize(("text", "kind", "cause", "override"), IMPLAUSIBLE.values(), ids=IMPLAUSIBLE)
def test_an_implausible_reading_is_refused_until_its_option_is_given(text, kind, cause, override):
    with pytest.raises(RefusalError, match=cause):
        read(text, kind)
    assert read(text, kind, **override)


UNUSUAL = {
    "yen": (hourly("Price (JPY)", 28, 31), "tariff", {}),
    "yen by the zone": (hourly("price", 28, 31), "tariff", {"timezone": "Asia/Tokyo"}),
    "a dear day in crowns": (hourly("price", 6.5, 7.5), "tariff", {"timezone": "Europe/Oslo"}),
    "scarcity": (hourly("$/kWh", 9, 9), "wholesale_price", {}),
    "a spike": (hourly("price", 0.1, 14, 0.2), "wholesale_price", {}),
    "an overload": (hourly("load", 60, 90), LOAD, {}),
    "a morning's rise": (hourly("kWh", 10, 12, 17, 25, 31, 33), LOAD, {}),
    "a slow rise in power": (hourly("load", 40, 40.1, 40.2), LOAD, {}),
    "no limit to speak of": (hourly("kW", 99_999, 99_999), "limit_kw", {}),
    "gas turbines": (hourly("Gas (kW)", 30, 20), "generation_kw", {}),
    "monthly prices": (
        "from,to,price\n" + "\n".join(f"2026-0{m}-01,2026-0{m + 1}-01,0.3" for m in range(1, 7)),
        "tariff",
        {},
    ),
    "one long holiday": (
        stays("2026-03-03 20:00,2026-04-03 07:00,1", "2026-03-05 20:00,2026-03-06 07:00,1"),
        "sessions",
        {},
    ),
}


@pytest.mark.parametrize(("text", "kind", "options"), UNUSUAL.values(), ids=UNUSUAL)
def test_an_unusual_file_that_is_right_is_read(text, kind, options):
    assert read(text, kind, **options)


def test_swapped_days_and_months_are_put_back():
    history = read_sessions(SWAPPED.encode(), ReadOptions(timezone="UTC", day_month="swapped"))
    assert ((history.plugged_out_s - history.plugged_in_s) / 3600).tolist() == [11, 11]


@pytest.mark.parametrize(("heading", "encoding"), [("电量,功率", "gbk"), ("Мощность (Вт)", "cp1251")])
def test_garbled_headings_are_blamed_on_the_encoding(heading, encoding):
    data = hourly(heading, *("5,7", "3,4") if "," in heading else (5, 3)).encode(encoding)
    with pytest.raises(RefusalError, match=r"^--encoding"):
        read_series(data, LOAD, ReadOptions(timezone="UTC"))


def test_a_decimal_comma_is_not_taken_for_a_note():
    series = read_series(hourly("kW,", "1,5", 2, 3).encode(), LOAD, ReadOptions(timezone="UTC"))
    assert [row.line for row in series.skipped] == [2]
