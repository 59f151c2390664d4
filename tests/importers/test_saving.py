"""One made-up file, saved in each ordinary way, and damaged in others."""

import csv
import io
import random
import zipfile
from contextlib import suppress
from datetime import datetime

import openpyxl
import pytest

from app.errors import RefusalError
from app.importers.options import ReadOptions
from app.importers.series import read_series
from app.importers.sessions import read_sessions

TEXT = (
    "Charger,Start,End,Energy (kWh)\n"
    "Café,2026-01-14 18:00,2026-01-14 19:00,12.125\n"
    "Café,2026-01-14 19:00,2026-01-14 20:00,7.5\n"
)
OSLO = ReadOptions(timezone="Europe/Oslo")


def workbook(*titles):
    book = openpyxl.Workbook()
    book.active.append(["Made on", datetime.fromisoformat("2026-02-01")])
    heading, *rows = csv.reader(TEXT.splitlines())
    for title in titles:
        sheet = book.create_sheet(title)
        for row in (["Charging report"], [], heading):
            sheet.append(row)
        for charger, start, end, energy in rows:
            sheet.append([charger, datetime.fromisoformat(start), datetime.fromisoformat(end), float(energy)])
    book.save(saved := io.BytesIO())
    return saved.getvalue()


SAVES = {
    **{name: TEXT.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    **{
        name: text.encode()
        for name, text in {
            "Windows lines": TEXT.replace("\n", "\r\n"),
            "old Mac lines": TEXT.replace("\n", "\r"),
            "semicolons": TEXT.replace(",", ";").replace(".", ","),
            "accents apart": TEXT.replace("é", "e\u0301"),
            "tabs": TEXT.replace(",", "\t"),
            "separator hint": "sep=;\n" + TEXT.replace(",", ";"),
            "padding": TEXT.replace(",", " ,\u00a0"),
            "title rows": "Charging report,,,\nFrom,2026-01-01,to,2026-01-31\nTotal energy,19.625 kWh\n\n" + TEXT,
            "empty rows": TEXT.replace("\n", "\n,,,\n\n"),
            "a total": TEXT + "Total,,,19.625\n",
            "lines as one cell": "".join(f'"{line}"\n' for line in TEXT.splitlines()),
            "upper case": TEXT.replace("Start,End,Energy (kWh)", "START,END,ENERGY_KWH"),
            **{
                day: TEXT.replace("2026-01-14", day)
                for day in ("14.01.2026", "1/14/26", "14-Jan-26", "Jan 14 2026", "14. Januar 2026", "20260114")
            },
        }.items()
    },
    "xlsx": workbook("January"),
}


@pytest.mark.parametrize("data", SAVES.values(), ids=SAVES)
def test_every_ordinary_save_gives_the_same_result(data):
    history = read_sessions(data, OSLO)
    assert history.plugged_in_s.tolist() == [1768410000, 1768413600]
    assert history.plugged_out_s.tolist() == [1768413600, 1768417200]
    assert (history.energy_kwh.tolist(), history.chargers) == ([12.125, 7.5], ["Café", "Café"])
    series = read_series(data, "base_load_kw", OSLO)
    assert (series.start_s, series.step_s, series.values.tolist()) == (1768410000, 3600, [12.125, 7.5])


def test_the_sheet_must_be_named_when_several_hold_a_table():
    data = workbook("January", "February")
    with pytest.raises(RefusalError, match="--sheet"):
        read_sessions(data, OSLO)
    assert read_sessions(data, ReadOptions(timezone="UTC", sheet="february")).lines.tolist() == [4, 5]


def swollen_workbook():
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * 5_000_000)
    return saved.getvalue()


BROKEN = {
    "empty": (b"", "is empty"),
    "headings alone": (b"start,end,kwh\n", "no rows"),
    "prose": (b"Nothing to see here.\n", "no table"),
    "NUL": (TEXT.replace("7.5", "7\0.5").encode(), "line 3"),
    "open quotation mark": (TEXT.replace("Café", '"Café', 1).encode(), "line 2"),
    "cut UTF-16": (TEXT.encode("utf-16")[:-1], "--encoding"),
    "cut workbook": (SAVES["xlsx"][:900], "damaged"),
    "swollen workbook": (swollen_workbook(), "unpacks to 5 MB"),
    "old workbook": (b"\xd0\xcf\x11\xe0" + bytes(99), "save it as xlsx"),
    "cut JSON": (b'{"_items": [\n{"a": 1},', "line 2"),
    "deep JSON": (b"[" * 100_000, "nested"),
}


@pytest.mark.parametrize(("data", "cause"), BROKEN.values(), ids=BROKEN)
def test_a_broken_file_is_refused_with_the_cause(data, cause):
    with pytest.raises(RefusalError, match=cause):
        read_sessions(data, OSLO)


def test_random_damage_raises_nothing_but_a_refusal():
    chance = random.Random(0)
    pieces = [b"", b",", b"\n", b'"', b"\xff", b"9999", b"-", b":", b"+99:99", b"e400", b"NaN", "²".encode()]
    for _ in range(300):
        data = bytearray(TEXT.encode())
        for _ in range(chance.randint(1, 4)):
            place = chance.randrange(len(data))
            data[place : place + chance.randint(0, 4)] = chance.choice(pieces)
        with suppress(RefusalError):
            assert (read_sessions(bytes(data), OSLO).energy_kwh >= 0).all()
        with suppress(RefusalError):
            assert read_series(bytes(data), "base_load_kw", OSLO).step_s % 60 == 0
