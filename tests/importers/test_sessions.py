"""Reading session files. Every file here is made up; some borrow the headings of real exports."""

import json
import math
from datetime import UTC, datetime

import pytest

from app.errors import RefusalError
from app.importers.options import ReadOptions
from app.importers.sessions import read_sessions


def read(text, **options):
    return read_sessions(text.encode(), ReadOptions(**options))


def stays(history):
    def utc(at_s):
        return datetime.fromtimestamp(at_s, UTC).strftime("%Y-%m-%d %H:%M")

    rows = zip(history.plugged_in_s.tolist(), history.plugged_out_s.tolist(), history.energy_kwh.tolist(), strict=True)
    return [(utc(start_s), utc(end_s), energy_kwh) for start_s, end_s, energy_kwh in rows]


STAY = [("2026-01-14 17:00", "2026-01-15 06:30", 12.5)]
OSLO = {"timezone": "Europe/Oslo"}
LAYOUTS = {
    "plug-in and plug-out": (
        '"site";"session_id";"plugin_time";"plugout_time";"connection_time";"energy_session"\n'
        '"A";"s1";2026-01-14 18:00:00;2026-01-15 07:30:00;13,5;12,5',
        OSLO,
    ),
    "hours beside the stamps": (
        "session_ID;Start_plugin;Start_plugin_hour;End_plugout;End_plugout_hour;El_kWh;Duration_hours\n"
        "1;14.01.2026 18:00;18;15.01.2026 07:30;7;12,5;13,5",
        OSLO,
    ),
    "zone columns": (
        "Station Name,Start Date,Start Time Zone,End Date,End Time Zone,Transaction Date (Pacific Time),"
        "Total Duration (hh:mm:ss),Charging Time (hh:mm:ss),Energy (kWh),GHG Savings (kg),Ended By\n"
        "A,1/14/2026 9:00,PST,1/14/2026 22:30,PST,1/14/2026 22:31,13:30:00,2:00:00,12.5,5.2,Plug Out at Vehicle",
        OSLO,
    ),
    "a summer label in winter": (
        "Start_Date___Time,Start_Time_Zone,End_Date___Time,End_Time_Zone,Total_Duration__hh_mm_ss_,Energy__kWh_\n"
        "1/14/2026 10:00,MDT,2026-01-14 23:30:00,MDT,13:30:00,12.5",
        {},
    ),
    "dates and times apart": (
        "_id,CP ID,Connector,Start Date,Start Time,End Date,End Time,Total kWh\n"
        "1,5,2,2026-01-14T00:00:00,17:00,2026-01-15T00:00:00,06:30,12.5",
        {"timezone": "Europe/London"},
    ),
    "UTC in the heading": (
        "TransactionId,UTCTransactionStart,UTCTransactionStop,StartCard,ConnectedTime,ChargeTime,TotalEnergy\n"
        "1,2026-01-14 17:00:00,2026-01-15 06:30:00,ab,13.5,2,12.5",
        OSLO,
    ),
    "offsets": ("STARTDATETIME,ENDDATETIME,ENERGYWH\n2026-01-14T12:00:00-05:00,2026-01-15T06:30:00.250Z,12500", OSLO),
    "the stay, not the charge": (
        "Charging started,Charging ended,Car connected,Car disconnected,kiloWattHours,Price per kWh\n"
        "2026-01-14 23:00,2026-01-15 01:00,2026-01-14 18:00,2026-01-15 07:30,12.5,0.3",
        OSLO,
    ),
    "connection time as a time of day": (
        "Connection date,Connection time,Disconnection date,Disconnection time,kWh\n"
        "2026-01-14,18:00,2026-01-15,07:30,12.5",
        OSLO,
    ),
    "connection time as a length": ("Start date,Start time,Connection time,kWh\n2026-01-14,18:00,13:30:00,12.5", OSLO),
    "a duration": ("Start,Duration (min),Consum(kWh)\n14 Jan 2026 6:00 PM,810,12.5", OSLO),
    "a duration in words": ("Start,Duration,Energy\n2026-01-14 18:00,13h 30min,12500 Wh", OSLO),
    "one date for both times": ("Date,Start,End,kWh\n14/01/26,18:00,07:30,12.5", OSLO),
    "German": ("Beginn;Ende;Lademenge [kWh];Kosten (€)\nMi., 14.01.2026 18:00 Uhr;15.01.2026 07:30;12,500;4", OSLO),
    "Unix time": ("start_ts,end_ts,energy_kwh\n1768410000,1768458600000,12.5", {}),
    "spreadsheet day numbers": ("Start,End,kWh\n46036.75,46037.3125,12.5", OSLO),
    "named columns": (
        "a,b,c,d,e\n2026-01-14,18:00,2026-01-15 07:30,12500,3",
        {"start_column": "a+b", "end_column": "C", "energy_column": "4", "unit": "Wh", **OSLO},
    ),
}


@pytest.mark.parametrize(("text", "options"), LAYOUTS.values(), ids=LAYOUTS)
def test_one_stay_reads_the_same_in_every_layout(text, options):
    assert stays(read(text, **options)) == STAY


def test_json_records_are_found_inside_their_envelope():
    record = {
        "_id": "x",
        "sessionID": "s1",
        "stationID": "2-39",
        "connectionTime": "Wed, 14 Jan 2026 17:00:00 GMT",
        "disconnectTime": "Thu, 15 Jan 2026 06:30:00 GMT",
        "doneChargingTime": "Wed, 14 Jan 2026 20:00:00 GMT",
        "kWhDelivered": 12.5,
        "timezone": "America/Los_Angeles",
        "userInputs": [{"kWhRequested": 30, "requestedDeparture": "Thu, 15 Jan 2026 05:00:00 GMT"}] * 3,
    }
    history = read(json.dumps({"_meta": {"site": "a"}, "_items": [record, record | {"disconnectTime": None}]}))
    assert (stays(history), history.ids, history.chargers) == (STAY, ["s1"], ["2-39"])
    assert [(entry.line, entry.reason) for entry in history.skipped] == [(2, "has no plug-out time")]


def test_unusable_rows_are_listed_by_their_line_in_the_file():
    history = read(
        "id,start,end,kwh,note\n"
        'a,2026-01-14 18:00,2026-01-15 07:30,0,"two\nlines"\n'
        "\n"
        "b,2026-01-14 18:00,NA,1\n"
        "c,2026-01-14 18:00,2026-01-14 18:00,1\n"
        "d,2026-02-30 18:00,2026-03-01 07:30,1\n"
        "e,2026-03-29 02:30,2026-03-29 07:30,1\n"
        "f,2026-01-14 18:00,2026-01-15 07:30,-1\n"
        "g,2026-01-14 18:00,2026-01-15 07:30,inf\n"
        "h,0001-01-01 00:00,9999-12-31 23:59,1\n"
        "i,2026-01-14 18:00,2026-01-15 07:30,12,5,x\n"
        "a,2026-01-14 18:00,2026-01-15 07:30,0\n",
        **OSLO,
    )
    assert (history.ids, history.energy_kwh.tolist()) == (["a"], [0])
    reasons = ["no plug-out", "not after", "real date", "skips", "negative", "not a number", "real date", "6 cells"]
    assert [entry.line for entry in history.skipped] == list(range(5, 14))
    for entry, reason in zip(history.skipped, [*reasons, "repeats the session on line 2"], strict=True):
        assert reason in entry.reason


def test_ids_are_unique_and_power_and_chargers_may_be_missing():
    history = read(
        "Session ID,Charge Point,Connector,Start,End,kWh,Max power (W),Average power (W)\n"
        "a,CP1,2,2026-01-14 18:00,2026-01-15 07:30,1,7400,1\n"
        "a,,1,2026-01-13 18:00,2026-01-14 07:30,2,,1\n"
        ",CP2,,2026-01-12 18:00,2026-01-13 07:30,3,0,1\n",
        **OSLO,
    )
    assert (history.ids, history.chargers) == (["a", "a-line-3", "line-4"], ["CP1/2", None, "CP2"])
    assert history.max_power_kw.tolist() == pytest.approx([7.4, math.nan, math.nan], nan_ok=True)


def test_stays_across_a_clock_change_have_their_real_length():
    history = read(
        "start,end,kwh\n2026-03-28 22:00,2026-03-29 06:00,1\n2026-10-24 22:00,2026-10-25 06:00,1\n"
        "2026-10-25 02:45,2026-10-25 02:15,1",
        **OSLO,
    )
    assert ((history.plugged_out_s - history.plugged_in_s) / 3600).tolist() == [7, 9, 0.5]


def test_a_zone_column_decides_the_repeated_hour():
    text = "Start,Start Time Zone,End,End Time Zone,kWh\n2026-11-01 01:10,PDT,2026-11-01 01:20,PST,1"
    assert stays(read(text)) == [("2026-11-01 08:10", "2026-11-01 09:20", 1)]


@pytest.mark.parametrize(
    ("row", "options", "start"),
    [
        ("01/02/2026 18:00,01/02/2026 20:00,1", {"date_order": "mdy"}, "2026-01-02 18:00"),
        ("01/02/2026 18:00,02/02/2026 07:00,1", {}, "2026-02-01 18:00"),
        ("01/02/2026 18:00,01/03/2026 07:00,1", {}, "2026-01-02 18:00"),
        ("01.02.2026 18:00,01.02.2026 20:00,1", {}, "2026-02-01 18:00"),
        ("26/02/01 18:00,26/02/01 20:00,1", {"date_order": "ymd"}, "2026-02-01 18:00"),
    ],
)
def test_date_order_comes_from_the_option_or_the_file(row, options, start):
    assert stays(read(f"start,end,kwh\n{row}", timezone="UTC", **options))[0][0] == start


TIMES = "2026-01-14 18:00Z,2026-01-15 07:30Z"


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("start,end,kwh\n2026-01-14 18:00,2026-01-15 07:30,1", "--timezone"),
        ("start,end,kwh\n01/02/2026 18:00Z,01/02/2026 20:00Z,1", "--date-order"),
        ("start,end,kwh\n13/02/2026 18:00Z,02/14/2026 20:00Z,1", "--date-order"),
        (f"start,end,energy\n{TIMES},12500", "--unit"),
        (f'start,end,Wh\n{TIMES},"12,500"', "--decimal"),
        (f"start,end,energy a,energy b\n{TIMES},1,2", "--energy-column"),
        (f"start,end,amount\n{TIMES},1", "--energy-column"),
        (f"x,y,kwh\n{TIMES},1", "--start-column"),
        ("start,duration,kwh\n2026-01-14 18:00Z,13,1", "--duration-unit"),
        ("start,charging time,kwh\n2026-01-14 18:00Z,02:00:00,1", "--end-column"),
        ("start,end,kwh\n2026-01-14,2026-01-15,1", "line 2"),
    ],
)
def test_what_the_file_cannot_show_is_refused_with_the_remedy(text, remedy):
    with pytest.raises(RefusalError, match=remedy):
        read(text)
