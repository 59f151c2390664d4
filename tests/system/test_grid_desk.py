"""A grid operator's pages, in headless Chromium: children, flexibility, curtailments, hosting and networks."""

import csv
import json
from copy import deepcopy
from pathlib import Path
from urllib.parse import quote, urlencode

import pytest
from playwright.sync_api import expect

from app.api import examples
from tests.support import servers
from tests.support.oracle import stamp
from tests.support.pages import lines_drawn

pytestmark = pytest.mark.xdist_group("grid_desk")
HOSTILE = "<img src=x onerror=alert(1)> & #1?"
BUSY, OVERLOADED, BARE = "feeder-2", "feeder-10", "feeder-30"
FEEDERS = 30
CAR_KWH = {BUSY: 20, OVERLOADED: 10, HOSTILE: 30, **{f"feeder-{number}": 5 for number in (3, 4, 5)}}
HOUR_S = 3600


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    """It is 18:00 in Amsterdam. In its first hour, the other load of one feeder is 5 kW over its limit."""
    env = servers.environment(admin_key=servers.ADMIN_KEY)
    with servers.api(env, cwd=tmp_path_factory.mktemp("grid_desk")) as (_, client):

        def send(method, path, body=None, **query):
            return client.request(method, f"/v1{quote(path)}", json=body, params=query).raise_for_status().json()

        zone = {"timezone": "Europe/Amsterdam", "horizon_hours": 12}
        send("PUT", "/areas/town", zone)
        for area in (HOSTILE, *(f"feeder-{number}" for number in range(1, FEEDERS + 1))):
            send("PUT", f"/areas/{area}", zone | {"parent": "town", "limit_kw": None if area == BARE else 40})
        for number, (area, energy_kwh) in enumerate(CAR_KWH.items()):
            values = [45 if area == OVERLOADED else 10] + [10] * 47
            base_load = {"start": stamp(servers.START_S), "step_minutes": 60, "values": values}
            send("POST", f"/areas/{area}/series/base_load_kw", base_load)
            send("PUT", f"/chargers/car-{number}", {"area": area, "max_power_kw": 7, "control": "on_off"})
            wishes = {"energy_kwh": energy_kwh, "departs_at": stamp(servers.START_S + 10 * HOUR_S)}
            send("POST", f"/chargers/car-{number}/events", {"id": "1", "type": "plug_in", "session": "1", **wishes})
        for area in (*CAR_KWH, "town"):
            send("GET", f"/jobs/{send('POST', f'/areas/{area}/plans')['id']}", wait=100)
        yield client


@pytest.fixture(scope="module")
def tab(browser, client):
    """One for all these tests, as loading the page takes longer than most of them."""
    tab = browser.new_page(base_url=str(client.base_url), viewport={"width": 360, "height": 740})
    tab.clock.set_fixed_time(stamp(servers.START_S))
    tab.on("console", lambda message: message.type == "error" and tab.errors.append(message.text))
    tab.on("pageerror", lambda error: tab.errors.append(str(error)))
    tab.on("dialog", lambda dialog: tab.errors.append("a name was run as a script"))
    tab.errors = []
    tab.goto(f"/#key={servers.ADMIN_KEY}")
    yield tab
    tab.close()


@pytest.fixture
def page(tab):
    """It fails the test on any error in the console, and if the page has grown wider than the phone."""
    tab.errors = []
    yield tab
    tab.unroute_all(behavior="wait")
    assert tab.errors == []
    assert tab.evaluate("document.documentElement.scrollWidth") <= 360


def open_place(page, area, view, key=servers.ADMIN_KEY):
    if page.evaluate("sessionStorage.getItem('key')") != key:
        page.goto("about:blank")  # so that no refresh is under way as the key changes
        page.goto(f"/#key={key}")
    page.goto(f"/#{urlencode({'area': area, 'view': view})}")
    expect(page.get_by_role("heading", level=1)).to_have_text(area)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def refresh(page):
    """Start the periodic refresh without waiting for it."""
    page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")


def test_a_parent_has_its_children_in_a_table_that_is_searched_and_sorted(page):
    open_place(page, "town", "Overview")
    names = page.locator(".children tbody a")
    expect(names).to_have_count(25)
    expect(page.locator("#tree .bad span")).to_have_text(["town", OVERLOADED])
    expect(page.locator("#tree ul ul span").nth(2)).to_have_text("feeder-2")
    parts = lines_drawn(page, "Charging by area")
    assert len(parts) == 6
    assert "&lt;img src=x onerror=alert(1)&gt; &amp; #1?" in parts
    assert sum(sum(kw[:-1]) for kw in parts.values()) / 4 == pytest.approx(sum(CAR_KWH.values()), abs=0.5)
    press(page, "Show more")
    expect(names).to_have_count(FEEDERS + 1)

    page.get_by_label("Search the areas").fill("FEEDER-3")
    heading = page.get_by_role("columnheader", name="Area")
    for order, wanted in (("ascending", ["feeder-3", BARE]), ("descending", [BARE, "feeder-3"])):
        heading.get_by_role("button").press("Enter")
        expect(heading).to_have_attribute("aria-sort", order)
        expect(names).to_have_text(wanted)

    def with_another_row(route):
        answer = route.fetch().json()
        route.fulfill(json=answer | {"items": [*answer["items"], answer["items"][0] | {"area": "feeder-31"}]})

    names.first.focus()
    page.route("**/children?*", with_another_row)
    refresh(page)
    expect(names).to_have_text(["feeder-31", BARE, "feeder-3"])
    expect(names.nth(1)).to_be_focused()

    page.get_by_role("link", name="History").click()
    expect(page.get_by_role("cell", name=HOSTILE)).to_be_visible()
    page.get_by_role("link", name="Sessions").click()
    page.get_by_label("Search").fill("onerror")
    expect(page.locator(".timeline .name")).to_have_text([f"car-2 in {HOSTILE}"])


def test_a_viewer_goes_from_the_flexibility_to_a_preview_and_cannot_order(page, client):
    key = client.post("/v1/keys", json={"role": "viewer", "area": HOSTILE}).json()["key"]
    open_place(page, HOSTILE, "Flexibility", key)
    lines = lines_drawn(page, "Flexibility on the load")
    # The car can wait, or charge throughout, beside 10 kW of other load.
    assert lines["Least, as a mean over the span"][0] == pytest.approx(10, abs=0.1)
    assert lines["Most, as a mean over the span"][0] == pytest.approx(17, abs=0.1)
    page.get_by_label("Until").fill("2026-01-17T18:00")
    press(page, "Work it out")
    expect(page.get_by_text("horizon of 12 hours, which ends at 15 Jan, 06:00")).to_be_visible()
    page.get_by_label("Until").fill("2026-01-14T20:00")
    page.route("**/flexibility?*", lambda route: route.fulfill(status=429, json={}), times=1)
    press(page, "Work it out")
    expect(page.get_by_text("busy with other questions")).to_be_visible()
    assert "429" in page.errors.pop()
    assert "422" in page.errors.pop()

    press(page, "Work it out")
    page.get_by_role("link", name="Preview a curtailment to 10 kW").click()
    page.get_by_label("Name").fill(HOSTILE)
    press(page, "Preview")
    expect(page.get_by_text("Preview: 10 kW on the whole load, from 14 Jan, 18:15 to 20:00")).to_be_visible()
    expect(page.get_by_role("button", name="Order this curtailment")).to_be_disabled()


def test_a_hosting_study_outlasts_leaving_the_page(page):
    open_place(page, BARE, "Hosting")
    press(page, "Start the study")
    expect(page.get_by_text("This area has no limit and no network")).to_be_visible()
    assert "422" in page.errors.pop()

    page.locator(f"#tree [data-id='{BUSY}']").click()
    expect(page.get_by_role("heading", level=1)).to_have_text(BUSY)
    page.get_by_label("Draws", exact=True).fill("2")
    page.route("**/jobs/*", lambda route: route.fulfill(json={"status": "failed", "error": "no memory"}), times=1)
    press(page, "Start the study")
    expect(page.get_by_text("The study failed: no memory")).to_be_visible()

    page.get_by_role("link", name="Upload").click()
    expect(page.get_by_role("button", name="Read the file")).to_be_visible()
    page.get_by_role("link", name="Hosting").click()
    curves = lines_drawn(page, "Share of draws")
    assert {name: (shares[0], shares[-1]) for name, shares in curves.items()} == {
        "Unmanaged": (1, 0),
        "Managed": (1, 0),
    }
    expect(page.get_by_text("What binds: the area's limit")).to_have_count(2)
    expect(page.get_by_text("the cars are made up")).to_be_visible()


def test_a_network_is_uploaded_shown_by_its_names_and_removed(page):
    def upload(text):
        file = {"name": "net.json", "mimeType": "application/json", "buffer": text.encode()}
        page.get_by_label("Pandapower JSON file").set_input_files(file)
        press(page, "Upload the network")

    net = deepcopy(examples.NETWORK["pandapower"])
    buses = {"columns": ["name", "vn_kv"], "index": [0, 1], "data": [[None, 0.4], [HOSTILE, 0.4]]}
    net["_object"]["bus"]["_object"] = json.dumps(buses)
    open_place(page, "feeder-20", "Network")
    upload("bus,kv")
    expect(page.locator("#view .problem")).to_contain_text("JSON")
    page.errors.pop()
    upload(json.dumps(net))
    expect(page.get_by_text("Stored net.json, with 2 buses")).to_be_visible()
    expect(page.get_by_text(f"pu at {HOSTILE} (bus 1)")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    press(page, "Remove the network")
    press(page, "Yes, remove")
    expect(page.get_by_role("heading", name="No network")).to_be_visible()


def test_an_overloaded_feeder_is_curtailed_after_a_preview_and_has_its_record(page, client):
    """It comes last, as it moves the clock."""
    open_place(page, "town", "Overview")
    page.locator(".children tbody a").first.click()
    expect(page.get_by_role("heading", level=1)).to_have_text(OVERLOADED)
    page.get_by_role("link", name="Preview a curtailment").click()
    order = page.get_by_role("button", name="Order this")
    expect(order).to_be_disabled()
    page.get_by_label("Name").fill(HOSTILE)
    page.get_by_label("Until withdrawn").check()
    page.get_by_label("Limit, kW").fill("5")
    press(page, "Preview")
    expect(page.get_by_text("Other load alone is expected to be up to 40.0 kW over")).to_be_visible()
    expect(page.get_by_text("1 car would be short, by 10.0 kWh")).to_be_visible()
    expect(order).to_be_enabled()

    page.get_by_label("Until withdrawn").uncheck()
    expect(order).to_be_disabled()
    page.get_by_label("End").fill("2026-01-14T21:00")
    press(page, "Suggest a limit")
    press(page, "Use 45 kW")
    press(page, "Preview")
    expect(page.get_by_text("No car is expected to get less")).to_be_visible()
    assert lines_drawn(page, "Load before and after")["Its limit"] == [45, 45]
    route = f"/v1/areas/{OVERLOADED}/curtailments"
    assert client.get(route).json()["items"] == []
    order.click()
    entry = page.locator(".curtailments > li")
    expect(entry).to_contain_text(f"{HOSTILE}In force45 kW on the whole load, from 14 Jan, 18:00 to 21:00")
    assert [each["end"] for each in client.get(route).json()["items"]] == [stamp(servers.START_S + 3 * HOUR_S)]

    entry.get_by_text("Record").click()
    servers.move_clock(client, HOUR_S // 2)
    page.clock.set_fixed_time(stamp(servers.START_S + HOUR_S // 2))
    refresh(page)
    expect(entry.locator("tbody tr").last.locator("td")).to_have_text(
        ["14 Jan, 18:15", "45.0", "45.0", "45.0", "estimated", "yes"]
    )
    expect(entry.get_by_text("No meter measured the load")).to_be_visible()
    with page.expect_download() as download:
        press(page, "Download CSV")
    rows = csv.DictReader(Path(download.value.path()).read_text("utf-8-sig").splitlines())
    assert [(row["name"], row["measured"], row["kept"]) for row in rows] == [(HOSTILE, "false", "true")] * 2

    press(page, f"Change {HOSTILE}")
    page.get_by_label("Limit, kW").fill("50")
    press(page, "Preview")
    order.click()
    expect(entry).to_contain_text("50 kW on the whole load, from 14 Jan, 18:00 to 21:00")
    press(page, f"Withdraw {HOSTILE}")
    press(page, "Yes, withdraw")
    expect(entry.locator(".badge")).to_have_text("Withdrawn")
