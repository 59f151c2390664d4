"""The dashboard and the examples, against `valleyfill serve` and in headless Chromium."""

import csv
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

from app.reports.page import report_page
from app.reports.results import Chart, Figure, Result
from tests.support import servers
from tests.support.networks import as_json, example
from tests.support.oracle import stamp
from tests.support.pages import lines_drawn, open_view

pytestmark = pytest.mark.xdist_group("dashboard")
AREA, CHARGER = "<img src=x onerror=alert(1)> & co", "=1+1 <b>"


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    env = servers.environment(admin_key=servers.ADMIN_KEY)
    with servers.api(env, cwd=tmp_path_factory.mktemp("dashboard")) as (_, client):

        def send(method, path, body=None):
            return client.request(method, f"/v1{path}", json=body).raise_for_status().json()

        now_s = servers.START_S
        send("PUT", "/areas/top", {"timezone": "UTC"})
        send("PUT", "/areas/under", {"timezone": "UTC", "parent": "top"})
        send("PUT", f"/areas/{AREA}", {"timezone": "Asia/Kathmandu", "objective": "cost"})
        tariff = {"start": stamp(now_s - 3600), "step_minutes": 60, "values": [0.3] * 5 + [0.1] * 6}
        send("POST", f"/areas/{AREA}/series/tariff", tariff)
        for name, energy_kwh in ((CHARGER, 10), ("hungry", 500)):
            send("PUT", f"/chargers/{name}", {"area": AREA, "max_power_kw": 7, "bus": 5})
            wishes = {"energy_kwh": energy_kwh, "departs_at": stamp(now_s + 10 * 3600)}
            send("POST", f"/chargers/{name}/events", {"id": "1", "type": "plug_in", "session": "1", **wishes})
        send("PUT", f"/areas/{AREA}/network", as_json(example()))
        for area in (AREA, "under", "top"):
            send("GET", f"/jobs/{send('POST', f'/areas/{area}/plans')['id']}?wait=100")
        yield client


def test_signing_in_by_keyboard_leads_to_the_three_answers_and_the_chart(page):
    page.goto("/")
    for key, seen in (("wrong", "unknown or was revoked"), (servers.ADMIN_KEY, "1 car will not be full")):
        page.get_by_label("Key").fill(key)
        page.keyboard.press("Enter")
        expect(page.get_by_text(seen)).to_be_visible()
    assert "401" in page.errors.pop()
    expect(page.get_by_role("heading", level=1)).to_have_text(AREA)
    expect(page.get_by_text("No limit is broken")).to_be_visible()
    expect(page.get_by_text("The tariff is estimated").first).to_be_visible()
    lines = lines_drawn(page, "Load over time")
    assert max(np.subtract(lines["With planned charging"], lines["Base load"])) == pytest.approx(14, abs=0.01)
    page.get_by_role("link", name="top").click()
    assert list(lines_drawn(page, "Charging by area")) == ["under"]
    page.get_by_role("button", name="Sign out").click()
    expect(page.get_by_label("Key")).to_be_visible()


def test_an_upload_is_shown_before_it_is_stored(page, client, tmp_path):
    def stored():
        span = {"start": "2031-01-13T00:00:00+05:45", "end": "2031-01-13T00:15:00+05:45"}
        return client.get(f"/v1/areas/{AREA}/series/base_load_kw", params=span).json()["values"]

    (file := tmp_path / "load.csv").write_text("Time;Load (MW)\n13.01.2031 00:00;1,5\n13.01.2031 01:00;2,5\n")
    open_view(page, "Upload")
    page.get_by_label("File").set_input_files(file)
    page.get_by_role("button", name="Read the file").click()
    assert (lines_drawn(page, "The values as they were read")["Base load"][:2], stored()) == ([1500, 2500], [None])
    page.get_by_role("button", name="Store it").click()
    expect(page.get_by_text("Stored 2 steps")).to_be_visible()
    assert stored() == [1500]


def test_a_viewer_sees_the_feeder_on_a_phone_and_can_change_nothing(page, client):
    page.set_viewport_size({"width": 360, "height": 740})
    open_view(page, "Network", client.post("/v1/keys", json={"role": "viewer", "area": AREA}).json()["key"])
    expect(page.locator("svg.feeder circle")).to_have_count(32)
    expect(page.get_by_role("button", name="Plan now")).to_be_disabled()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_charge_now_starts_the_car_and_names_stay_text_in_the_csv(page, client):
    open_view(page, "Sessions")
    page.get_by_label("Search").fill("1+1")
    expect(page.locator(".timeline button")).to_have_count(1)
    page.get_by_role("button", name=CHARGER).click()
    expect(page.get_by_text("cheapest hours")).to_be_visible()
    page.get_by_role("button", name="Charge now").click()
    expect(page.get_by_text("participates false")).to_be_visible()
    assert client.get(f"/v1/chargers/{CHARGER}/schedule").json()["start_at"] == stamp(servers.START_S)
    page.keyboard.press("Escape")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download CSV").click()
    rows = csv.DictReader(Path(download.value.path()).read_text("utf-8-sig").splitlines())
    assert {row["charger"] for row in rows} == {"hungry", f"'{CHARGER}"}


def test_solvers_are_compared(page):
    open_view(page, "Solvers")
    page.get_by_role("button", name="Compare solvers").click()
    expect(page.locator("tbody tr")).to_have_count(8)


def test_the_api_page_and_a_report_need_no_other_host(page, tmp_path):
    page.goto("/docs")
    expect(page.get_by_text("Post Event", exact=True)).to_be_visible()
    chart = Chart(AREA, "", "kW", ["a", "b"], {f"</script>{AREA}": np.array([1.0, 2])})
    (file := tmp_path / "report.html").write_text(report_page(Result(AREA, [Figure(AREA, "", 1, 2)], charts=[chart])))
    page.goto(file.as_uri())
    expect(page.locator(".scatterlayer .trace")).to_have_count(1)
    expect(page.get_by_role("heading", level=1)).to_have_text(AREA)


def test_the_bridge_takes_a_charge_point_from_its_start_to_an_accepted_profile(client):
    client.put("/v1/chargers/bay-1", json={"area": "under", "max_power_kw": 11}).raise_for_status()
    command = [sys.executable, "examples/ocpp_bridge.py", str(client.base_url), "bay-1"]
    run = subprocess.run(
        command, env=os.environ | {"KEY": servers.ADMIN_KEY}, capture_output=True, text=True, timeout=60
    )
    assert (run.returncode, run.stderr, run.stdout.startswith("bay-1: Accepted")) == (0, "", True)
    profile = json.loads(run.stdout.splitlines()[-1])
    assert profile["charging_profile_purpose"] == "TxProfile"
    assert 15.9 in [period["limit"] for period in profile["charging_schedule"]["charging_schedule_period"]]
    assert client.get("/v1/chargers/bay-1/schedule").status_code == 404
