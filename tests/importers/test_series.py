"""Reading series files. Every file here is made up; some borrow the headings of real exports."""

import math
from datetime import UTC, datetime

import pytest

from app.errors import RefusalError
from app.importers.options import ReadOptions
from app.importers.series import read_series

PRICE, LOAD = "wholesale_price", "base_load_kw"
OSLO = {"timezone": "Europe/Oslo"}


def read(text, kind=LOAD, **options):
    series = read_series(text.encode(), kind, ReadOptions(**options))
    start = datetime.fromtimestamp(series.start_s, UTC).strftime("%Y-%m-%d %H:%M")
    return start, series.step_s // 60, [None if math.isnan(value) else value for value in series.values.tolist()]


def numbered(day, clocks, heading="time"):
    return f"{heading},kW\n" + "\n".join(f"{day} {clock},{n}" for n, clock in enumerate(clocks.split()))


PRICES = {
    "ranges": (
        '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|DE-LU"\n'
        '"14.01.2026 01:00 - 14.01.2026 02:00","57.13","EUR"\n"14.01.2026 02:00 - 14.01.2026 03:00","-5","EUR"'
    ),
    "stamps at the end": (
        "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE\n"
        "VIC1,2026/01/14 11:00:00,5000,57.13,TRADE\nVIC1,2026/01/14 12:00:00,5100,-5,TRADE"
    ),
    "newest first": (
        "HourUTC;HourDK;PriceArea;SpotPriceEUR\n"
        "2026-01-14 01:00;2026-01-14 02:00;DK1;-5,000000\n2026-01-14 00:00;2026-01-14 01:00;DK1;57,130000"
    ),
    "start and end": (
        "Delivery Start (CET);Delivery End (CET);NO1 Price (EUR)\n"
        "14.01.2026 01:00:00;14.01.2026 02:00:00;57.13\n14.01.2026 02:00:00;14.01.2026 03:00:00;-5"
    ),
    "one date for both": (
        "Datum;Anfang;Ende;Deutschland/Luxemburg [€/MWh] Originalauflösungen\n"
        "14.01.2026;01:00;02:00;57,13\n14.01.2026;02:00;03:00;-5,00"
    ),
    "pence": (
        "value_exc_vat,value_inc_vat,valid_from,valid_to\n"
        "-0.5,-0.525,2026-01-14T01:00:00Z,2026-01-14T02:00:00Z\n5.713,6,2026-01-14T00:00:00Z,2026-01-14T01:00:00Z"
    ),
    "a unit in each record": (
        '{"data": [{"start_timestamp": 1768348800000, "end_timestamp": 1768352400000, "marketprice": 57.13,'
        ' "unit": "Eur/MWh"}, {"start_timestamp": 1768352400000, "end_timestamp": 1768356000000,'
        ' "marketprice": -5, "unit": "Eur/MWh"}]}'
    ),
    "unit and zone in the title": "Prices in øre/kWh\nAll times are CET\n\nDate;Hours;NO1\n"
    "14-01-2026;01 - 02;5,713\n14-01-2026;02 - 03;-0,5",
    "a row of units": "Date (GMT+1),Day Ahead Auction\n,EUR/MWh\n2026-01-14 01:00,57.13\n2026-01-14 02:00,-5",
    "no headings": "2026-01-14T00:00Z,0.05713\n2026-01-14T01:00Z,-0.005",
    "hours ending": "Date (UTC),Hour Ending,Price ($/MWh)\n2026-01-14,1,57.13\n2026-01-14,2,-5",
    "inclusive ends": "from,to,c/kWh\n2026-01-14 00:00Z,2026-01-14 00:59:59Z,5.713\n"
    "2026-01-14 01:00Z,2026-01-14 01:59:59Z,-0.5",
}


@pytest.mark.parametrize("text", PRICES.values(), ids=PRICES)
def test_two_prices_read_the_same_in_every_layout_whatever_the_timezone_option(text):
    assert read(text, PRICE, timezone="America/Denver") == ("2026-01-14 00:00", 60, [0.05713, -0.005])


def test_the_kind_chooses_the_column():
    assert read(PRICES["stamps at the end"], LOAD)[2] == [5_000_000, 5_100_000]
    assert read(PRICES["pence"], "tariff")[2] == [0.06, -0.00525]
    both = "Time (UTC),Day-ahead Total Load Forecast [MW],Actual Total Load [MW]\n2026-01-14 00:00 - 00:15,1,2"
    assert read(both) == ("2026-01-14 00:00", 15, [2000])


@pytest.mark.parametrize(
    ("heading", "cell", "kw"),
    [("watts", "1500", 1.5), ("load_mw", "1,5", 1500), ("Netzlast [MWh]", "1.234,5", 4_938_000), ("kWh", "2", 8)],
)
def test_power_and_energy_come_out_in_kw(heading, cell, kw):
    assert read(f"time;{heading}\n2026-01-14 00:00Z;{cell}\n2026-01-14 00:15Z;0")[2] == [kw, 0]


@pytest.mark.parametrize(
    ("day", "clocks", "stamps", "start"),
    [
        ("2026-03-29", "01:00 01:30 03:00 03:30", "start", "2026-03-29 00:00"),
        ("2026-03-29", "01:30 02:00 03:30 04:00", "end", "2026-03-29 00:00"),
        ("2026-03-29", "01:30 03:00 03:30 04:00", "end", "2026-03-29 00:00"),
        ("2026-10-25", "01:30 02:00 02:30 02:00 02:30 03:00", "start", "2026-10-24 23:30"),
        ("2026-10-25", "02:00 02:30 02:00 02:30 03:00 03:30", "end", "2026-10-24 23:30"),
        ("2026-10-25", "02:00 02:30 03:00 02:30 03:00 03:30", "end", "2026-10-24 23:30"),
    ],
)
def test_clock_changes_leave_no_gap_in_either_row_order(day, clocks, stamps, start):
    heading, *rows = numbered(day, clocks).splitlines()
    for ordered in (rows, rows[::-1]):
        assert read("\n".join([heading, *ordered]), stamps=stamps, **OSLO) == (start, 30, list(range(len(rows))))


def test_a_repeated_hour_sorted_by_the_clock_is_put_back_in_order():
    assert read(numbered("2026-10-25", "01:30 02:00 02:00 02:30 02:30 03:00"), **OSLO)[2] == [0, 1, 3, 2, 4, 5]


def test_ranges_keep_the_repeated_hour_and_list_the_missing_one():
    autumn = numbered("2026-10-25", "01:00-02:00 02:00-03:00 02:00-03:00 03:00-04:00", "MTU (CET)")
    assert read(autumn) == ("2026-10-24 23:00", 60, [0, 1, 2, 3])
    spring = numbered("2026-03-29", "01:00-02:00 02:00-03:00 03:00-04:00", "MTU (CET)")
    assert read(spring) == ("2026-03-29 00:00", 60, [0, 2])
    assert [entry.line for entry in read_series(spring.encode(), LOAD, ReadOptions()).skipped] == [3]


def test_trading_periods_count_real_time_from_midnight():
    rows = "\n".join(f"2026-04-05,{n},ABC0111,{n}" for n in range(1, 51))
    found = read(f"TradingDate,TradingPeriod,PointOfConnection,DollarsPerMegawattHour\n{rows}", PRICE)
    assert found == ("2026-04-04 11:00", 30, [n / 1000 for n in range(1, 51)])


def test_a_change_of_step_comes_out_at_the_finer_one_but_lost_rows_are_gaps():
    assert read(numbered("2026-01-14", "00:00 01:00 02:00 02:30"), **OSLO)[1:] == (30, [0, 0, 1, 1, 2, 3])
    assert read(numbered("2026-01-14", "00:00 00:30 01:30 02:00"), **OSLO)[1:] == (30, [0, 1, None, 2, 3])


def test_empty_and_unreadable_values_are_gaps_and_zero_is_not():
    text = "time,kW\n" + "\n".join(
        f"2026-01-14 0{n}:00Z,{cell}" for n, cell in enumerate(["0", "-", "x", "1e999", "2"])
    )
    assert read(text)[2] == [0, None, None, None, 2]
    assert [entry.line for entry in read_series(text.encode(), LOAD, ReadOptions()).skipped] == [4, 5]


def test_daily_rows_follow_the_length_of_the_day():
    assert read("date,kW\n2026-03-28,1\n2026-03-29,2", **OSLO) == ("2026-03-27 23:00", 60, [1] * 24 + [2] * 23)


def test_running_past_midnight_decides_the_date_order():
    assert read("time,kW\n02/09/2026 23:30Z,1\n03/09/2026 00:00Z,2")[0] == "2026-09-02 23:30"
    assert read("time,kW\n02/09/2026 23:30Z,1\n02/10/2026 00:00Z,2")[0] == "2026-02-09 23:30"


PROFILES = "profile,time,watts\n" + "\n".join(
    f"{name},{h:02}:00,{h * k}" for name, k in (("A", 1000), ("B", 1)) for h in range(24)
)


def test_a_typical_day_follows_the_local_clock():
    found = read(PROFILES, where="profile=a", first_date="2026-10-24", days=2, **OSLO)
    assert found == ("2026-10-23 22:00", 60, [*range(24), 0, 1, 2, *range(2, 24)])


TWO = "2026-01-14 00:00Z,{0}\n2026-01-14 01:00Z,{0}"


@pytest.mark.parametrize(
    ("text", "kind", "options", "remedy"),
    [
        (numbered("2026-01-14", "00:00 01:00"), LOAD, {}, "--timezone"),
        (numbered("2026-01-14", "00:00Z 01:00Z"), LOAD, {"timezone": "../Oslo"}, "--timezone"),
        (numbered("01/02/2026", "00:00 01:00"), LOAD, OSLO, "--date-order"),
        (numbered("2026-01-14", "00:00"), LOAD, OSLO, "--step-minutes"),
        (numbered("2026-01-14", "00:00 00:15 00:22 00:30"), LOAD, OSLO, "line 4"),
        (numbered("2026-01-14", "08:00 16:00") + "\n2026-01-15 00:00,2", LOAD, OSLO, "--stamps"),
        (numbered("2026-01-14", "00:00 00:01") + "\n2126-01-14 00:02,2", LOAD, OSLO, "line 4"),
        (numbered("2026-01-14", "00:00 01:00"), PRICE, OSLO, "--kind"),
        (numbered("2026-01-14", "00:00 01:00"), "weather", OSLO, "--kind"),
        (PROFILES, LOAD, OSLO, "--where 'profile=A'"),
        (PROFILES, LOAD, {"where": "profile=C"}, "there are 'A', 'B'"),
        (PROFILES, LOAD, {"where": "profile=A"}, "--first-date"),
        ("time,SE3 price,SE4 price\n" + TWO.format("1,2"), PRICE, {}, "--value-column"),
        ("time,Price (EUR)\n" + TWO.format(57), PRICE, {}, "--unit"),
        ("time,Consumption\n" + TWO.format(57), LOAD, {}, "--unit"),
        ("time;kW\n2026-01-14 00:00Z;1.234\n2026-01-14 01:00Z;987", LOAD, {}, "--decimal"),
    ],
)
def test_what_the_file_cannot_show_is_refused_with_the_remedy(text, kind, options, remedy):
    with pytest.raises(RefusalError, match=remedy):
        read(text, kind, **options)


@pytest.mark.parametrize(
    ("heading", "cell", "price"),
    [
        ("Day-ahead price [EUR/MWh]", "17.30", 0.0173),
        ("CT price ($/MWh)", "50000", 50),
        ("Most recent price", "0.31", 0.31),
        ("Prix (c€/kWh)", "31", 0.31),
        ("Price (¢æ/MWh)", "310", 0.31),  # a Korean euro sign in the wrong code page
        ("Price", "17.30 p/kWh", 0.173),
        ("Price", "\uff10.\uff13", 0.3),
    ],
)
def test_prices_are_not_mistaken_for_times_or_cents(heading, cell, price):
    assert read(f"time,{heading}\n" + TWO.format(cell), PRICE)[2] == [price, price]


@pytest.mark.parametrize(
    ("heading", "start"),
    [("Date et heure", "11:00"), ("Time (ET)", "17:00"), ("Time (AEST)", "02:00"), ("time_utc", "12:00")],
)
def test_a_zone_in_the_heading_wins_but_a_word_is_not_a_zone(heading, start):
    assert read(numbered("2026-01-14", "12:00 13:00", heading), **OSLO)[0] == f"2026-01-14 {start}"


def test_a_column_of_offsets_gives_the_zone():
    text = "time,UTC offset,kW\n2026-11-01 01:00,-04:00,1\n2026-11-01 01:00,-05:00,2"
    assert read(text) == ("2026-11-01 05:00", 60, [1, 2])
