"""Past sessions, totals and load, what needs attention, and deleting."""

import csv
import io

import pytest

from app.service.jobs.periodic import prune
from tests.support.populated import populate_service
from tests.support.site import everything

on_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
FORMULA = '=HYPERLINK("x",1)'


@pytest.fixture
def stays(site):
    """Three stays of an hour, one after another; and a fourth that goes on."""
    site.area(solver="uncoordinated", time_of_use={"price": 0.5}, limit_kw=20)
    for number, (charger, driver) in enumerate([("x", "tag-1"), ("y", "tag-1"), ("x", FORMULA), ("y", None)]):
        site.charger(charger)
        site.event(charger, "plug_in", session=str(number), driver=driver, energy_kwh=number + 1)
        if number < 3:
            site.wait(1)
            site.event(charger, "plug_out", session=str(number), delivered_kwh=number + 1)


def found(site, query=""):
    return [each["session"] for each in site.send("GET", f"/areas/a/sessions?{query}")["items"]]


def totals(site, by):
    return [tuple(each.values()) for each in site.send("GET", f"/areas/a/totals?month=2026-01&by={by}")["items"]]


def spreadsheet(site, path):
    return list(
        csv.DictReader(io.StringIO(site.client.get(f"/v1/areas/a/{path}", headers={"Accept": "text/csv"}).text))
    )


def test_sessions_are_found_by_time_charger_and_driver_a_page_at_a_time(site, stays):
    assert (found(site), found(site, "charger=x"), found(site, "driver=tag-1")) == (
        list("3210"),
        list("20"),
        list("10"),
    )
    assert found(site, f"start={site.at(1)}&end={site.at(2.5)}") == list("21")
    cursor = site.send("GET", "/areas/a/sessions?limit=3")["next_cursor"]
    assert found(site, f"cursor={cursor}") == ["0"]
    assert site.send("GET", "/areas/a/sessions?cursor=eA", expect=422)["errors"][0]["field"] == "cursor"


@on_sqlite
def test_a_drivers_name_stays_text_in_a_spreadsheet(site, stays):
    row = spreadsheet(site, "sessions?limit=1")[1]
    assert (row["driver"], row["delivered_kwh"], row["bill"]) == (f"'{FORMULA}", "3.0", "1.5")
    assert [each["driver"] for each in spreadsheet(site, "totals")] == [f"'{FORMULA}", "tag-1"]


def test_totals_and_load_outlive_the_sessions_their_charger_and_a_drivers_erasure(site, stays):
    day = f"/areas/a/load?start={site.at(0)}&end={site.at(3)}"
    by_driver, by_charger, load = totals(site, "driver"), totals(site, "charger"), site.send("GET", day)
    assert (by_driver, by_charger) == ([(FORMULA, 1, 3, 1.5), ("tag-1", 2, 3, 1.5)], [("x", 2, 4, 2), ("y", 1, 2, 1)])
    assert (sum(load["charging_kw"]) / 4, set(load["limit_kw"])) == (pytest.approx(6, abs=0.01), {20})
    site.send("DELETE", "/chargers/x", expect=204)
    assert found(site) == list("3210")
    site.wait(72)
    for _ in range(2):
        prune(site.service, 1, 1)
    assert (found(site), totals(site, "driver"), site.send("GET", day)) == (["3"], by_driver, load)
    site.send("DELETE", "/areas/a/drivers/tag-1", expect=204)
    assert (totals(site, "driver")[0], totals(site, "charger")) == ((None, 2, 3, 1.5), by_charger)


@on_sqlite
def test_what_needs_attention_is_in_one_list(site):
    site.area("top")
    site.area(parent="top", limit_kw=8, meter={})
    assert [each["message"] for each in site.send("GET", "/areas/a/attention")["items"]] == [
        "The meter has sent no reading yet."
    ]
    site.send("POST", "/areas/a/readings", {"power_kw": 0})
    site.car("hungry", 50, 2)
    site.plan()
    site.wait(1)
    site.work()
    concerns = site.send("GET", "/areas/top/attention")["items"]
    assert [(each["kind"], each["area"], each["subject"]) for each in concerns] == [
        ("meter", "a", None),
        ("car", "a", "hungry"),
    ]


def test_an_area_goes_with_all_that_it_has_but_only_after_its_cars_chargers_and_children(site):
    populate_service(site)
    key = site.key("charger", "elm-street", charger="bay-1")
    site.send("POST", "/areas/elm-street/readings", {"power_kw": 1})
    for path in ("/chargers/bay-1", "/areas/elm-street", "/areas/top"):
        site.send("DELETE", path, expect=409)
    site.event("bay-1", "plug_out", session="s-1")
    site.send("DELETE", "/chargers/bay-1", expect=204)
    site.send("GET", "/key", expect=401, headers=key)
    site.send("DELETE", "/areas/elm-street", expect=403, headers=site.key("operator", "elm-street"))
    for name in ("elm-street", "other", "top"):
        site.send("DELETE", f"/areas/{name}", expect=204)
    site.send("DELETE", "/areas/top", expect=404)
    assert [name for name, rows in everything(site).items() if rows] == []
