"""The shapes of real exports: stacked headings, days across, nested JSON, registers. Every value is made up."""

import json
import math
from datetime import UTC, datetime

import pytest

from app.errors import RefusalError
from app.importers.options import ReadOptions
from app.importers.series import read_series
from app.importers.sessions import read_sessions

PRICE, LOAD, SOLAR = "wholesale_price", "base_load_kw", "generation_kw"
T0, T1, T2 = (f"2026-02-17T0{hour}:00:00Z" for hour in range(3))


def read(text, kind=LOAD, **options):
    """Read a series, and check that the choices that it reports give the same reading."""
    options = {"timezone": "Europe/Berlin"} | options
    series = read_series(text.encode(), kind, ReadOptions(**options))
    again = read_series(text.encode(), kind, ReadOptions(**options | series.choices))
    assert (again.start_s, again.values.tobytes(), series.skipped) == (series.start_s, series.values.tobytes(), [])
    start = datetime.fromtimestamp(series.start_s, UTC).strftime("%m-%d %H:%M")
    return start, series.step_s // 60, [None if math.isnan(value) else value for value in series.values.tolist()]


def points(key, *values, times=(T0, T1, T2)):
    return [{"at": time, key: value} for time, value in zip(times, values, strict=False)]


def registers(heading, taken, returned):
    rows = [(0, taken[0], "1,5"), (0, returned, "9"), (1, returned, "9"), (1, taken[1], "2")]
    lines = (f"17-02-2026;0{h + 1}:00:00;17-02-2026;0{h + 2}:00:00;{name};{kwh};kWh" for h, name, kwh in rows)
    return "\n".join([heading, *lines])


LOADS = {
    "unit in a block above": f"Meter,Unit,From date\nA1,W,2026-02-17\nTime,Value\n{T0},1500\n{T1},2000",
    "unit beside its name": f"Site;Depot, 80 kW\nEinheit:;Wh\nZeit;Wert\n{T0};1500\n{T1};2000",
    "unit in a legend below": f"Size (kWp):\t4\ntime,P\n{T0},1500\n{T1},2000\n\nP: system power (W)\nG: sun (W/m2)",
    "unit two rows down": f"Time,Grid\n,average\n,[W]\n{T0},1500\n{T1},2000",
    "unit above the names": f",Hz,W\nTime,Frequency,Grid\n{T0},50,1500\n{T1},50,2000",
    "names above a pattern": ";Box 5;Box 5\n;Yield;Load\n;Counter;Analog\ndd.MM.yyyy HH:mm;kWh;W\n"
    "17.02.2026 01:00;900;1500\n17.02.2026 02:00;902;2000",
    "a split prefix": f"time,Demand K W\n{T0},1.5\n{T1},2",
    "a split prefix for mega": f"time,load_M_Wh\n{T0},0.0015\n{T1},0.002",
    "Cyrillic": f"time,Мощность (Вт)\n{T0},1500\n{T1},2000",
    "unit beside the list": json.dumps({"unit": "Wh", "readings": points("v", 1500, 2000)}),
    "unit by key": json.dumps({"units": {"size": "kW", "v": "W"}, "data": points("v", 1500, 2000)}),
    "unit of the outer record": json.dumps([{"name": "a", "unit": "W", "points": points("v", 1500, 2000)}]),
    "a list for each column": json.dumps({"units": {"p": "W"}, "hourly": {"time": [T0, T1], "p": [1500, 2000]}}),
    "a list for each direction": json.dumps({"production": points("kw", 7, 8), "consumption": points("kw", 1.5, 2)}),
    "a list that describes keys": json.dumps({"keys": [{"id": "v", "unit": "W"}], "rows": points("v", 1500, 2000)}),
    "the file's span on each row": f"From,To,Time,Use,Use unit\n{T0},{T2},{T0},1500,W\n{T0},{T2},{T1},2000,W",
    "serial numbers above": ";2100000001\n;Load\nTT.MM.JJJJ hh:mm;W\n17.02.2026 01:00;1500\n17.02.2026 02:00;2000",
    "gas beside it": f"time,Gasverbrauch (kWh),Strom (kWh)\n{T0},9,1.5\n{T1},9,2",
    "a tariff's register": f"time,Import low tariff (kWh),Water\n{T0},1.5,9\n{T1},2,9",
    "a note under no heading": f"time,kW,,\n{T0},1.5,,checked\n{T1},2,,",
    "stamps that end": "Identifiant PRM;Unite\n123;W\nHorodate;Valeur\n"
    "2026-02-17T02:00:00+01:00;1500\n2026-02-17T03:00:00+01:00;2000",
    "Dutch registers": registers(
        "Van (datum);Van (tijdstip);Tot (datum);Tot (tijdstip);Register;Volume;Eenheid",
        ("Afname Nacht", "Afname Dag"),
        "Injectie Dag",
    ),
    "French registers": registers(
        "Du (date);Du (heure);Au (date);Au (heure);Registre;Volume;Unité",
        ("Prélèvement nuit", "Prélèvement jour"),
        "Injection jour",
    ),
}


@pytest.mark.parametrize("text", LOADS.values(), ids=LOADS)
def test_two_loads_read_the_same_in_every_shape(text):
    assert read(text) == ("02-17 00:00", 60, [1.5, 2])


def test_registers_can_be_added_and_chosen():
    text = f"time,Tariff 1 (kWh),Tariff 2 (Wh)\n{T0},1.5,0\n{T1},0,2000"
    series = read_series(text.encode(), LOAD, ReadOptions(value_column="Tariff 1+Tariff 2"))
    assert series.values.tolist() == [1.5, 2]
    assert (
        read(LOADS["Dutch registers"], SOLAR)[2] == read(LOADS["Dutch registers"], where="Register=inj*")[2] == [9, 9]
    )


def nord_pool(*zones):
    spans = ((T0, T1, 80.5), (T1, T2, -4))
    entries = [
        {"deliveryStart": start, "deliveryEnd": end, "entryPerArea": {z: price + n for n, z in enumerate(zones)}}
        for start, end, price in spans
    ]
    return {"multiAreaEntries": entries, "currency": "EUR"}


PRICES = {
    "Nord Pool": json.dumps(nord_pool("NO1")),
    "a list of Nord Pool's days": json.dumps([nord_pool("NO1")]),
    "Energy-Charts": json.dumps({"unix_seconds": [1771286400, 1771290000], "price": [80.5, -4], "unit": "EUR/MWh"}),
    "ENTSO-E": '<?xml version="1.0" encoding="UTF-16"?>\n<Publication_MarketDocument xmlns="urn:x"><TimeSeries><Period>'
    f"<timeInterval><start>{T0}</start><end>{T2}</end></timeInterval><resolution>PT60M</resolution>"
    "<Point><position>1</position><price.amount>80.5</price.amount></Point>"
    "<Point><position>2</position><price.amount>-4</price.amount></Point>"
    "</Period></TimeSeries></Publication_MarketDocument>",
    "PJM": "total_lmp_rt,congestion_price_rt,datetime_beginning_ept\n80.5,1,2/16/2026 7:00 PM\n-4,1,2/16/2026 8:00 PM",
    "two days in a home": json.dumps(
        {"homes": [{"id": "h", "info": {"today": points("total", 0.0805), "tomorrow": [{"at": T1, "total": -0.004}]}}]}
    ),
    "beside the current price": json.dumps(
        [{"plan": {"info": {"now": {"at": T0, "total": 1}, "today": points("total", 0.0805, -0.004)}}}]
    ),
    "beside their average": json.dumps({"mean": points("price", 0.04), "hours": points("price", 0.0805, -0.004)}),
    "hours within days": json.dumps(
        [{"date": "2026-02-17", "hours": [{"time": "01:00", "ct/kWh": 8.05}, {"time": "02:00", "ct/kWh": -0.4}]}]
    ),
}


@pytest.mark.parametrize("text", PRICES.values(), ids=PRICES)
@pytest.mark.parametrize("kind", [PRICE, "export_price"])
def test_two_prices_read_the_same_in_every_shape(text, kind):
    assert read(text, kind) == ("02-17 00:00", 60, [0.0805, -0.004])


def test_one_of_nord_pools_zones_must_be_chosen():
    text = json.dumps(nord_pool("DK1", "DK2"))
    with pytest.raises(RefusalError, match="--value-column"):
        read(text, PRICE)
    assert read(text, PRICE, value_column="entryPerArea.DK2", unit="EUR/MWh")[2] == [0.0815, -0.003]


def test_the_zone_of_a_heading_can_be_overridden():
    text = "time (UTC),kW\n2026-02-17 01:00,1\n2026-02-17 02:00,2"
    assert (read(text)[0], read(text, force_timezone="+01:00")[0]) == ("02-17 01:00", "02-17 00:00")


def across(labels, **days):
    rows = (f"M1;2026-{day[1:3]}-{day[3:]};{';'.join(map(str, values))}" for day, values in days.items())
    return "\n".join(["Load in kW", f"Meter;Day;{';'.join(labels)}", *rows])


HOURS = {
    "starts": [f"{h:02}:00" for h in range(24)],
    "ends": [f"{h:02}:00" for h in range(1, 25)],
    "ends at midnight": [f"{h % 24}:00:00" for h in range(1, 25)],
    "twelve hours": [f"{h % 12 or 12}:00 {'AM' if h < 12 else 'PM'}" for h in range(24)],
    "four digits": [f"{h:02}00" for h in range(1, 25)],
    "ranges": [f"{h:02}-{h + 1:02}" for h in range(24)],
    "numbers": [str(h) for h in range(1, 26)],
    "numbers from zero": [f"h{h}" for h in range(24)],
    "hours ending": [f"HE{h:02}" for h in range(1, 25)],
}
DAY = [(7 * n) % 11 + 1 for n in range(25)]


@pytest.mark.parametrize("labels", HOURS.values(), ids=HOURS)
def test_a_row_a_day_follows_the_clock_changes(labels):
    assert read(across(labels, d0217=DAY[:24], d0218=DAY[1:])) == ("02-16 23:00", 60, DAY[:24] + DAY[1:])
    for spring in (DAY[:23], [*DAY[:2], "", *DAY[2:23]], [*DAY[:2], 0, *DAY[2:23]]):
        assert read(across(labels, d0329=spring, d0330=DAY[:24])) == ("03-28 23:00", 60, DAY[:23] + DAY[:24])
    assert read(across(labels, d1025=DAY, d1026=DAY[:24])) == ("10-24 22:00", 60, DAY + DAY[:24])
    assert read(across(labels, d1025=DAY[:24]))[2] == [*DAY[:3], None, *DAY[3:24]]
    with pytest.raises(RefusalError, match="--timezone"):
        read(across(labels, d0329=DAY[:24]))


def test_steps_across_may_run_backwards():
    assert read(across(HOURS["starts"][::-1], d0217=DAY[23::-1])) == ("02-16 23:00", 60, DAY[:24])


def test_a_repeated_hour_may_have_a_column_of_its_own():
    labels = ["1", "2", "3A", "3B", *map(str, range(4, 25)), "Total"]
    text = across(labels, d1024=[*DAY[:3], "", *DAY[3:24], 99], d1025=[*DAY, 99])
    assert read(text) == ("10-23 22:00", 60, DAY[:24] + DAY)


def test_steps_across_that_are_not_hours_need_a_unit():
    text = across([str(n) for n in range(1, 49)], d0217=[1, 2] * 24).replace("Load in kW", "")
    with pytest.raises(RefusalError, match="--unit"):
        read(text)
    assert read(text, unit="kWh") == ("02-16 23:00", 30, [2, 4] * 24)


def test_steps_across_find_their_unit_below_and_their_date_order_from_row_to_row():
    text = f"Day;{';'.join(HOURS['starts'])}\n{';W' * 24}\n03/02/2026{';500' * 24}\n04/02/2026{';500' * 24}"
    assert read(text) == ("02-02 23:00", 60, [0.5] * 48)


def test_quantities_in_rows_take_the_date_of_the_title():
    labels = ";".join(f"H{n // 4 + 1}Q{n % 4 + 1}" for n in range(96))
    rows = [f"Precio {name} (EUR/MWh);{f'{n}0,5;' * 96}" for n, name in ((1, "norte"), (2, "sur"))]
    text = "\n".join(
        ["OMIE;Emitido :04/03/2026 - 13:00;;05/03/2026", f";{labels};", *rows, "Potencia (MW)" + ";7" * 96]
    )
    with pytest.raises(RefusalError, match="--value-column"):
        read(text, PRICE)
    assert read(text, PRICE, value_column="sur", timezone="UTC") == ("03-04 23:00", 15, [0.0205] * 96)


def test_nem12_gives_the_channel_of_the_kind_in_market_time():
    def channel(suffix, unit, minutes, value):
        return f"200,N1,E1B1,1,{suffix},N1,S1,{unit},{minutes},\n300,20260217,{f'{value},' * (1440 // minutes)}A,,,,\n"

    channels = channel("B1", "KWH", 30, 1) + channel("E1", "WH", 15, 500) + channel("Q1", "KVARH", 30, 3)
    text = f"100,NEM12,202602180000,A,B\n{channels}900"
    assert (read(text), read(text, SOLAR)) == (("02-16 14:00", 15, [2] * 96), ("02-16 14:00", 30, [2] * 48))
    with pytest.raises(RefusalError, match="--kind"):
        read(channel("B1", "KWH", 30, 1))
    with pytest.raises(RefusalError, match=r"line 5.*96 values"):
        read(text.replace("500,", "", 1))


STAYS = [("2026-02-17 08:00", "2026-02-17 16:30", 10.5), ("2026-02-17 18:00", "2026-02-18 07:00", 4)]
STAYS += [("2026-02-19 09:00", "2026-02-19 11:00", 21)]


def history(heading, row):
    meter = [500, 510.5, 514.5, 535.5]
    lines = (row.format(n=n, a=a, b=b, kwh=kwh, m0=meter[n], m1=meter[n + 1]) for n, (a, b, kwh) in enumerate(STAYS))
    return "\n".join([heading, *lines])


EVCC = "{a},{b},Yard,,Van,900,{m0},{m1},{kwh},1h0m0s,0.3,350"
SESSIONS = {
    "evcc in Polish": history(
        "Utworzono,Zakończono,Punkt,Identyfikator,Auto,Licznik (km),Od (kWh),Do (kWh),Pobór (kWh),T,Cena/kWh,CO₂/kWh",
        EVCC,
    ),
    "evcc in Ukrainian": history(
        "Створено,Кінець,Точка,Код,Авто,Пробіг (км),Від (кВт·год),До (кВт·год),Енергія (кВт·год),Час,Ціна,Газ", EVCC
    ),
    "evcc without a meter": history(
        "Creado,Acabado,Punto,Id.,Coche,Km,A (kWh),B (kWh),C (kWh),Plazo,Precio/kWh,CO2/kWh",
        EVCC.replace("{m0},{m1}", ","),
    ),
    "unfamiliar words in another order": history(
        "Vehicle,Töltés (kWh),Vége,Záró (kWh),Nyitó (kWh),Kezdete", "Van,{kwh},{b},{m1},{m0},{a}"
    ),
    "French": history("Badge;Date de branchement;Date de débranchement;Consommation (k Wh)", "Van;{a};{b};{kwh}"),
    "more French": history("Conducteur;Arrêt;Démarrage;Énergie (kWh)", "Van;{b};{a};{kwh}"),
    "details on other rows": history(
        "Event Id,Connect Time,Disconnect Time,Energy Consumed (AC kWh),Start Time,End Time,Energy (kWh),User ID",
        "{n},{a},,,{a},{b},{kwh},Van\n{n},,,1\n{n},,,2\n{n},,{b}",
    ),
    "notes": history("Driver,Start,End,kWh,,", "Van,{a},{b},{kwh},,see invoice"),
}


@pytest.mark.parametrize("text", SESSIONS.values(), ids=SESSIONS)
def test_three_stays_read_the_same_in_every_shape(text):
    found = read_sessions(text.encode(), ReadOptions(timezone="UTC"))
    assert (found.plugged_in_s[0], (found.plugged_out_s - found.plugged_in_s).tolist()) == (
        1771315200,
        [30600, 46800, 7200],
    )
    assert (found.energy_kwh.tolist(), found.drivers, found.skipped) == ([10.5, 4, 21], ["Van"] * 3, [])
    assert read_sessions(text.encode(), ReadOptions(**found.choices)).energy_kwh.tolist() == [10.5, 4, 21]
