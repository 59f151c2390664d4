"""The dashboard's view of chargers, in headless Chromium, with simulated chargers on real sockets."""

import json
import re
from urllib.parse import quote

import pytest
from playwright.sync_api import expect
from websockets.sync.client import connect

from app.simulation.charger import SimulatedCharger
from tests.support import servers
from tests.support.ocpp_bench import Bench, Box, event_loop
from tests.support.pages import open_view

pytestmark = pytest.mark.xdist_group("chargers_page")
AREA, MARKUP = "<b>garage & co", "<img src=x onerror=alert(1)>"
VERSIONS = {"bay-1": "1.6", MARKUP: "2.0.1"}


def send(client, method, path, body=None):
    return client.request(method, f"/v1{path}", json=body).raise_for_status().json()


def address_of(client):
    return f"ws://127.0.0.1:{client.base_url.port}"


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    env = servers.environment(admin_key=servers.ADMIN_KEY)
    with servers.api(env, cwd=tmp_path_factory.mktemp("chargers")) as (_, client):
        send(client, "PUT", f"/areas/{AREA}", {"timezone": "UTC", "limit_a": 40})
        for name in (*VERSIONS, "new $& one"):
            send(client, "PUT", f"/chargers/{name}", {"area": AREA, "max_power_kw": 11.04, "control": "modulate"})
        yield client


@pytest.fixture(scope="module", autouse=True)
def boxes(client):
    with event_loop() as run:
        bench, boxes = Bench(None, address_of(client), run), {}
        for name, version in VERSIONS.items():
            key = send(client, "POST", "/keys", {"role": "charger", "area": AREA, "charger": name})["key"]
            boxes[name] = box = Box(bench, SimulatedCharger(name, version), key)
            box.call(*box.charger.boot())
            box.call(*box.charger.status(1, "Available", servers.START_S))
            servers.wait_until(lambda name=name: send(client, "GET", f"/chargers/{name}/link")["last_profile"])
        fault = {"connectorId": 2, "status": "Faulted", "errorCode": "GroundFailure", "info": MARKUP}
        boxes["bay-1"].call("StatusNotification", fault)
        yield boxes
        for box in boxes.values():
            box.hang_up()


def open_charger(page, name, key=servers.ADMIN_KEY):
    open_view(page, "Chargers", key)
    page.get_by_role("button", name=name).press("Enter")
    expect(page.get_by_role("button", name="All chargers")).to_be_focused()


def test_each_link_is_listed_with_faults_first(page):
    page.set_viewport_size({"width": 360, "height": 740})
    open_view(page, "Chargers")
    expect(page.locator(".link button")).to_have_text(["bay-1", MARKUP, "new $& one"])
    expect(page.locator(".link .key")).to_have_text(["Connected, OCPP 1.6", "Connected, OCPP 2.0.1", "Never connected"])
    expect(page.locator(".link").nth(1)).to_contain_text("Valleyfill SimulatedConnector 1: Available")
    expect(page.locator(".link .problem")).to_have_text([f"Connector 2: Faulted, GroundFailure {MARKUP}"])
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.get_by_label("Search").fill("never")
    expect(page.locator(".link button")).to_have_text(["new $& one"])


def test_a_long_list_is_read_page_by_page_and_searched(page, client):
    lost = send(client, "GET", "/chargers/bay-1/link") | {"status": "disconnected", "problems": [MARKUP]}
    links = [lost | {"charger": f"c{n}"} for n in range(60)]
    page.route("**/links?*cursor=", lambda route: route.fulfill(json={"items": links[:30], "next_cursor": "on"}))
    page.route("**/links?*cursor=on", lambda route: route.fulfill(json={"items": links[30:], "next_cursor": None}))
    open_view(page, "Chargers")
    expect(page.get_by_text("The first 50 of 60")).to_be_visible()
    page.get_by_label("Search").fill("c59")
    expect(page.locator(".link")).to_contain_text("Disconnected, OCPP 1.6, last heard")
    expect(page.locator(".link .problem").last).to_have_text(MARKUP)


@pytest.mark.parametrize("name", VERSIONS, ids=VERSIONS.values())
def test_one_charger_shows_its_profile_and_frames_and_is_started_by_keyboard(page, boxes, name):
    page.set_viewport_size({"width": 360, "height": 740})
    open_charger(page, name)
    expect(page.get_by_text("TxDefaultProfile for every connector")).to_be_visible()
    expect(page.get_by_role("cell", name=re.compile(r"^\d+\.\d A$")).first).to_be_visible()
    expect(page.get_by_text(re.compile(r"Safe current: \d+\.\d A"))).to_be_visible()
    expect(page.locator(".frames")).to_contain_text("SetChargingProfile")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    for key in ("Tab", "End", "Tab", "Q", "Tab", "Enter"):
        page.keyboard.press(key)
    expect(page.get_by_text("The start is on its way")).to_be_visible()
    [start] = servers.wait_until(lambda: [call for action, call in boxes[name].calls if "Start" in action])
    assert start.get("connectorId", start.get("evseId")) == (2 if name == "bay-1" else 1)
    assert '"Q"' in json.dumps(start)
    page.get_by_role("button", name="All chargers").press("Enter")
    expect(page.get_by_role("button", name=name)).to_be_focused()


def test_a_new_key_connects_its_charger_and_is_shown_once(page, client):
    open_charger(page, name := "new $& one")
    expect(page.get_by_label("Address", exact=True)).to_have_value(f"{address_of(client)}/ocpp/{quote(name)}")
    expect(page.get_by_role("button", name="Start remotely")).to_be_hidden()
    page.get_by_role("button", name="Make a key").click()
    expect(page.get_by_text("it is shown only once")).to_be_visible()
    as_hex, key = (page.get_by_label(label, exact=label == "Password").input_value() for label in ("hex", "Password"))
    assert bytes.fromhex(as_hex).decode() == key
    assert [each["role"] for each in send(client, "GET", "/keys")["items"] if each["charger"] == name] == ["charger"]
    with connect(page.get_by_label("no password field").input_value(), proxy=None) as socket:
        socket.send(json.dumps([2, "1", "Heartbeat", {}]))
        expect(page.get_by_role("button", name="Start remotely")).to_be_visible()
    expect(page.get_by_label("Password", exact=True)).to_have_value(key)
    page.get_by_role("button", name="All chargers").click()
    page.get_by_role("button", name=name).click()
    expect(page.get_by_label("Password", exact=True)).to_have_value("{key}")


def test_a_viewer_can_neither_start_nor_make_a_key(page, client):
    open_charger(page, "bay-1", send(client, "POST", "/keys", {"role": "viewer", "area": AREA})["key"])
    for label in ("Start remotely", "Make a key"):
        expect(page.get_by_role("button", name=label)).to_be_disabled()
