"""The dashboard's view of chargers, in headless Chromium, with simulated chargers on real sockets."""

import json
import re
from urllib.parse import quote, urlencode

import pytest
from playwright.sync_api import expect
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from app.ocpp.habits import Habit
from app.simulation.cars import SimulatedCar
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


def refresh(page, route):
    """Have the page refresh twice, so that the first is drawn in full. It reads `route` each time."""
    for _ in range(2):
        with page.expect_response(lambda response: route in response.url):
            page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).press("Enter")


def forgive(page, status):
    """The browser logs each refusal as an error."""
    page.errors[:] = [error for error in page.errors if f"with a status of {status}" not in error]


def open_place(page, key=servers.ADMIN_KEY, **place):
    """Go straight to a view that has no chart, and so save loading the library for those."""
    page.route("**/plotly.min.js", lambda route: route.fulfill(content_type="text/javascript", body=""))
    page.goto("/dashboard/driver.html")
    page.evaluate("key => sessionStorage.setItem('key', key)", key)
    page.goto(f"/#{urlencode(place, quote_via=quote)}")


def open_charger(page, name, key=servers.ADMIN_KEY):
    open_place(page, key, area=AREA, view="Chargers")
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


def test_a_viewer_can_neither_start_nor_command_nor_make_a_key(page, client):
    open_charger(page, "bay-1", send(client, "POST", "/keys", {"role": "viewer", "area": AREA})["key"])
    for label in ("Start remotely", "Make a key"):
        expect(page.get_by_role("button", name=label)).to_be_disabled()
    expect(page.get_by_role("heading", name="Commands")).to_have_count(0)


def test_an_operator_gives_commands_and_a_refresh_keeps_the_answers(page, client, boxes, monkeypatch):
    box = boxes["bay-1"]
    values = [{"key": "Note", "value": MARKUP}, {"key": "AuthorizationKey", "value": "made-up"}]
    answers = {
        "UnlockConnector": {"status": "UnlockFailed"},
        "Reset": {"status": "Accepted"},
        "GetConfiguration": {"configurationKey": values},
        "ChangeConfiguration": {"status": "RebootRequired"},
    }
    usual = box.charger.answer
    monkeypatch.setattr(box.charger, "answer", lambda action, call: answers.get(action) or usual(action, call))
    operator = send(client, "POST", "/keys", {"role": "operator", "area": AREA})
    page.set_viewport_size({"width": 360, "height": 740})
    open_charger(page, "bay-1", operator["key"])  # had it asked for the refused chargers, the 403 would fail the test
    commands = page.locator(".commands")

    commands.get_by_label("Connector").select_option("2")
    press(page, "Unlock")
    expect(commands.locator(".problem")).to_contain_text("could not unlock")
    for name in ("Reset the charger", "Cancel", "Stop charging", "Yes, stop"):
        press(page, name)
    expect(commands.locator(".problem")).to_contain_text("no transaction to stop")
    assert "Reset" not in dict(box.calls)
    for name in ("Reset the charger", "Yes, reset"):
        press(page, name)
    expect(commands).to_contain_text("Reset: The charger accepted it.")
    press(page, "Read")
    expect(commands.get_by_role("cell")).to_have_text(["AuthorizationKey", "***", "Note", MARKUP])
    page.get_by_label("Key to set").fill("Note")
    press(page, "Set")
    expect(page.get_by_label("New value")).to_have_accessible_description(re.compile("Is required"))
    page.keyboard.type(f"{MARKUP}\n")
    expect(commands).to_contain_text("needs a reset")

    page.get_by_label("Key to read").fill("Half typ")
    before = commands.text_content()
    refresh(page, "/commands")
    assert commands.text_content() == before
    expect(page.get_by_label("Key to read")).to_have_value("Half typ")
    expect(page.get_by_label("Key to read")).to_be_focused()
    expect(commands.get_by_label("Connector")).to_have_value("2")
    given = page.locator(".command-record tbody tr").filter(has_text=operator["id"][:8])
    expect(given.locator("td:nth-child(2)")).to_have_text(
        [
            f"Set Note to {MARKUP}",
            "Read the configuration",
            "Reset",
            "Stop charging on connector 2",
            "Unlock connector 2",
        ]
    )
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_lost_charger_shows_its_habits_and_back_office_and_takes_no_commands(page, client):
    office = {"status": "disconnected", "waiting": 1200, "error": MARKUP}
    link = send(client, "GET", "/chargers/bay-1/link")
    lost = link | {"status": "disconnected", "habits": [*Habit, MARKUP], "upstream": office}
    links = {"items": [lost, link | {"charger": "plain"}], "next_cursor": None}
    page.route("**/links?*", lambda route: route.fulfill(json=links))
    page.route("**/link", lambda route: route.fulfill(json=lost))
    open_place(page, area=AREA, view="Chargers")
    lines = ["Back office not connected, 1,200 messages waiting", f"Back office: {MARKUP}"]
    expect(page.get_by_text("Back office")).to_have_text(lines)
    press(page, "bay-1")
    expect(page.get_by_text("so it can take no commands")).to_be_visible()
    expect(page.get_by_text("Back office")).to_have_text(lines)
    expect(page.locator(".commands button:enabled")).to_have_count(0)
    habits = page.locator(".card").filter(has=page.get_by_role("heading", name="Habits")).get_by_role("listitem")
    expect(habits).to_have_text([*[re.compile(r"^It .+\.$")] * len(Habit), MARKUP])


def test_the_admin_adopts_a_charger_that_was_turned_away(page, client):
    send(client, "PUT", "/areas/yard", {"timezone": "UTC"})
    stranger = "<i>stranger & co"
    for name in (stranger, stranger, "vf_mistyped"):
        with pytest.raises(InvalidStatus):
            connect(f"{address_of(client)}/ocpp/{quote(name)}", proxy=None)
    servers.wait_until(lambda: sum(each["count"] for each in send(client, "GET", "/refused-chargers")["items"]) == 3)
    page.set_viewport_size({"width": 360, "height": 740})
    open_place(page, area="yard", view="Chargers")
    entries = page.locator(".refused li")
    expect(entries.filter(has_text=stranger)).to_contain_text(re.compile("no charger with this id.*2 times"))
    expect(entries.filter(has_text="***")).to_contain_text("cannot be adopted")
    expect(entries.get_by_role("button")).to_have_count(1)

    press(page, f"Adopt {stranger} into this area")
    expect(page.locator(".link button")).to_have_text([stranger])
    refresh(page, "/refused-chargers")
    expect(entries).to_have_count(1)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    with connect(page.get_by_label("no password field").input_value(), proxy=None):
        pass
    page.get_by_role("link", name="Set its power and wiring").click()
    expect(page.get_by_label("Most power, kW")).to_have_value("22.08")


def test_the_admin_sets_a_back_office_that_an_operator_leaves_alone(page, client):
    def save():
        with page.expect_response(lambda response: response.request.method == "PUT") as put:
            press(page, "Save")
        expect(page.get_by_text("Saved.")).to_be_visible()
        return put.value.request.post_data_json

    send(client, "PUT", "/areas/billed", {"timezone": "UTC"})
    send(client, "PUT", "/chargers/billed", {"area": "billed", "max_power_kw": 7})
    place = {"area": "billed", "view": "Set-up", "step": "Chargers", "charger": "billed"}
    url = f"{address_of(client)}/no-office/billed"
    open_place(page, **place)
    page.get_by_label("It has a back office").check()
    page.get_by_label("Back office's password").fill("made-up")
    page.get_by_label("Back office's address").fill("billed")
    press(page, "Save")
    expect(page.get_by_label("Back office's address")).to_have_accessible_description(re.compile("Must be an address"))
    forgive(page, 422)
    page.get_by_label("Back office's address").fill(url)
    assert save()["upstream"] == {"url": url, "password": "made-up"}
    expect(page.get_by_label("Back office's password")).to_have_value("")
    assert "upstream" not in save()

    open_place(page, send(client, "POST", "/keys", {"role": "operator", "area": "billed"})["key"], **place)
    page.get_by_label("Most power, kW").fill("6")
    expect(page.get_by_text("back office")).to_have_count(0)
    assert "upstream" not in save()
    assert send(client, "GET", "/chargers/billed")["upstream"]["url"] == url

    open_place(page, **place)
    expect(page.get_by_label("Back office's address")).to_have_value(url)
    page.get_by_label("It has a back office").uncheck()
    save()
    assert send(client, "GET", "/chargers/billed")["upstream"] is None


def test_a_refused_tag_and_a_moved_charger_are_named_as_such(page, client):
    send(client, "PUT", "/areas/gated", {"timezone": "UTC", "tags": ["member"]})
    send(client, "PUT", "/areas/elsewhere", {"timezone": "UTC"})
    codes = {}
    for name in ("gate", "moved"):
        send(client, "PUT", f"/chargers/{name}", {"area": "gated", "max_power_kw": 7})
        codes[name] = send(client, "POST", f"/chargers/{name}/driver-code", {"address": f"{client.base_url}/"})["url"]
    send(client, "PUT", "/chargers/moved", {"area": "elsewhere", "max_power_kw": 7})
    key = send(client, "POST", "/keys", {"role": "charger", "area": "gated", "charger": "gate"})["key"]
    with event_loop() as run:
        box = Box(Bench(None, address_of(client), run), SimulatedCharger("gate"), key)
        box.call(*box.charger.boot())
        box.call(*box.charger.start(1, SimulatedCar(30), "guest", servers.START_S))
        box.hang_up()

    page.goto(codes["gate"])
    expect(page.locator("#state")).to_contain_text("Your car cannot chargeThe tag is not accepted")
    open_place(page, area="gated", view="Sessions")
    expect(page.locator(".timeline button")).to_contain_text(re.compile("Cannot charge.*The tag is not accepted"))
    page.goto(codes["moved"])
    expect(page.locator("#state")).to_contain_text("The charger has been moved to another area")
    forgive(page, 403)
