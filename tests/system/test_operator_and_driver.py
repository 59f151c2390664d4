"""Set-up, history and the driver's page in headless Chromium, from an empty database. All data is made up.

The tests share one service. The first needs it empty, and each of the others makes an area of its own.
"""

import csv
import re
import shlex
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from app.simulation.cars import SimulatedCar
from app.simulation.charger import SimulatedCharger
from tests.support import servers
from tests.support.ocpp_bench import Box, event_loop
from tests.support.oracle import seconds, stamp
from tests.support.pages import lines_drawn

pytestmark = pytest.mark.xdist_group("operator_and_driver")
PHONE = {"width": 360, "height": 740}
MARKUP, FORMULA = "<img src=x onerror=alert(1)> & co's", "=1+1"


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    env = servers.environment(admin_key=servers.ADMIN_KEY)
    with servers.api(env, cwd=tmp_path_factory.mktemp("operator")) as (_, client):
        client.now_s = servers.START_S
        yield client


@pytest.fixture
def page(page, client):
    """Its clock is the service's, and a refusal is no error."""
    page.clock.set_fixed_time(stamp(client.now_s))
    yield page
    page.errors[:] = [error for error in page.errors if not re.search("with a status of 4(01|04|09|22)", error)]


def send(client, method, path, body=None):
    return client.request(method, f"/v1{path}", json=body).raise_for_status().json()


def pass_time(client, page, minutes):
    client.now_s += 60 * minutes
    send(client, "PUT", "/clock", {"now": stamp(client.now_s)})
    page.clock.set_fixed_time(stamp(client.now_s))


def sign_in(page, place=""):
    page.goto(f"/#key={servers.ADMIN_KEY}")
    expect(page.get_by_role("button", name="Sign out")).to_be_visible()
    page.goto(f"/#{place}")


def fill(page, values, then):
    for label, value in values.items():
        page.get_by_label(label, exact=True).fill(value)
    page.get_by_role("button", name=then, exact=True).press("Enter")


def expect_fault(field, words):
    expect(field).to_have_accessible_description(re.compile(words))
    expect(field).to_have_attribute("aria-invalid", "true")
    expect(field).to_be_focused()


def downloaded(page, label):
    with page.expect_download() as download:
        page.get_by_role("button", name=label).press("Enter")
    with download.value.path().open(encoding="utf-8-sig", newline="") as file:
        return download.value.suggested_filename, list(csv.DictReader(file))


def set_up_garage(page):
    """Go through the steps by keyboard. Return the charger's address and key, and the driver's address."""
    sign_in(page)
    fill(page, {"Name": "garage", "Time zone": "Europe/Oslo"}, "Create the area")
    expect(page.get_by_role("heading", name="The fuse")).to_be_visible()
    page.keyboard.press("Tab")
    page.keyboard.type("13\n")
    page.get_by_label("A flat price").press("Space")
    fill(page, {"Price per kWh": "0,40"}, "Add a period")
    fill(page, {"From": "01:00", "Until": "06:00", "Price then": "0.1"}, "Save and continue")
    for step in ("meter", "chargers"):
        page.get_by_role("link", name=f"Go on to {step}").press("Enter")
    page.get_by_label("Wiring").select_option("L1, L2, L3")
    fill(page, {"Charger's id": "bay-1", "Most power, kW": "11.04"}, "Add the charger")
    for label in ("Make a key", "Make a code"):
        page.get_by_role("button", name=label).press("Enter")
    expect(page.get_by_text("it is shown only once")).to_have_count(2)
    address, key = (page.get_by_label(label, exact=True).input_value() for label in ("Address", "Password"))
    return address, key, page.get_by_role("link", name="Open the driver's page").get_attribute("href")


def test_from_an_empty_database_to_a_driver_who_leaves_early_and_the_months_csv(page, client):
    address, key, drivers_page = set_up_garage(page)
    with event_loop() as run:
        bench = SimpleNamespace(
            address=address.removesuffix("/ocpp/bay-1"), run=run, clients=[], now=lambda: client.now_s
        )
        box = Box(bench, SimulatedCharger("bay-1", "1.6"), key)
        box.call(*box.charger.boot())
        box.plug_in(car := SimulatedCar(30), tag=FORMULA)
        pass_time(client, page, 1)

        page.set_viewport_size(PHONE)
        page.goto(drivers_page)
        expect(page.get_by_role("heading", level=1)).to_have_text(re.compile(r"Ready by 0\d:\d\d tomorrow"))
        expect(page.get_by_text("Waiting saves")).to_be_visible()
        assert FORMULA not in page.content()
        fill(page, {"I leave at": "19:30", "I need, kWh": "12"}, "Save for this time")
        expect(page.get_by_role("heading", level=1)).to_have_text(re.compile(r"Ready by 19:[23]\d today"))

        pass_time(client, page, 0)
        amps = []
        while client.now_s < seconds("2026-01-14T19:30:00+01:00"):
            box.charger.charge(client.now_s, client.now_s + 30 * 60)
            amps.append(car.amps)
            pass_time(client, page, 30)
            box.report()
        box.call(*box.charger.stop(1, client.now_s))
        box.hang_up()
    assert 6 <= max(amps) <= 13
    page.reload()
    expect(page.get_by_role("heading", name="No car is plugged in")).to_be_visible()

    pass_time(client, page, 15)
    sign_in(page)
    expect(page.locator(".attention li")).to_contain_text(["Charger: bay-1The charger is not connected."])
    page.get_by_role("link", name="History").press("Enter")
    lines = lines_drawn(page, "Past load")
    assert 0 < max(lines["With charging"]) <= min(lines["Limit"]) + 0.01 == pytest.approx(8.98)
    expect(page.locator(".past tbody td")).to_contain_text(["14 Jan, 18:00", "14 Jan, 19:31", "bay-1", FORMULA])
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    name, [row] = downloaded(page, "Download CSV by driver")
    assert (name, row["driver"]) == ("garage-2026-01-by-driver.csv", f"'{FORMULA}")
    assert float(row["energy_kwh"]) == pytest.approx(12, abs=0.1)
    assert float(row["cost"]) == pytest.approx(12 * 0.4, abs=0.05)

    page.get_by_label("Period").select_option("Month")
    expect(page.get_by_role("heading", name="Sessions, January 2026")).to_be_visible()
    assert [row["charger"] for row in downloaded(page, "Download these sessions")[1]] == ["bay-1"]
    fill(page, {"Driver": "nobody"}, "Filter")
    expect(page.get_by_text("No session matches.")).to_be_visible()
    page.get_by_role("button", name="Earlier").press("Enter")
    expect(page.get_by_text("No session ended in this month.")).to_be_visible()


def test_faults_show_at_their_fields_and_saving_keeps_what_the_form_does_not_show(page, client):
    circuits = [{"id": "row", "limit_a": 16, "meter": {"margin_a": 3}}]
    tariff = {"price": 1, "windows": [{"start": "22:00", "end": "24:00", "price": 2, "months": [1]}]}
    settings = {"timezone": "UTC", "circuits": circuits, "time_of_use": tariff, "retail": {"tax": 0.07}}
    before = send(client, "PUT", "/areas/depot", settings)
    sign_in(page, "area=depot&view=Set-up&step=New")
    fill(page, {"Name": "depot"}, "Create the area")
    expect_fault(page.get_by_label("Name"), "Is taken")

    page.get_by_role("link", name="2. Fuse").click()
    page.get_by_role("button", name="Add a circuit").click()
    page.keyboard.type("second")
    page.keyboard.press("Tab")
    page.keyboard.type("1,000\n")
    expect_fault(page.get_by_label("Its fuse, A").last, "valid number")
    page.get_by_role("button", name="Remove this circuit").last.click()
    send(client, "PUT", "/areas/depot", settings | {"seed": 7})
    fill(page, {"Limit, kW": "0"}, "Save and continue")
    expect(page.get_by_label("Tax, %")).to_have_value("7")
    page.get_by_role("button", name="Save and continue").click()
    expect(page.get_by_role("heading", name="Add a feed")).to_be_visible()
    assert send(client, "GET", "/areas/depot") == before | {"seed": 7, "limit_kw": 0}


def test_feeds_keys_chargers_and_areas_are_changed_and_deleted(page, client):
    def confirm(verb, thing):
        page.get_by_role("button", name=f"{verb} {thing}").press("Enter")
        for key in ("Tab", "Enter"):
            page.keyboard.press(key)

    send(client, "PUT", "/areas/other", {"timezone": "UTC"})
    sign_in(page, "view=Set-up&step=New")
    fill(page, {"Name": MARKUP}, "Create the area")
    expect(page.get_by_role("heading", name="The fuse")).to_be_visible()
    page.get_by_role("link", name="4. Feeds").click()
    fill(page, {"Bidding zone": "NO1", "Address": f"{client.base_url}/no-prices"}, "Add the feed")
    confirm("Delete", "spot")
    expect(page.get_by_text("Deleted spot.")).to_be_visible()

    page.get_by_role("link", name="5. Meter").click()
    page.get_by_role("button", name="Make the meter's key").click()
    expect(page.get_by_text("its key is shown only once")).to_be_visible()
    words = shlex.split(page.get_by_label("Run this").input_value())
    assert words[2:] == [
        "valleyfill",
        "meter",
        "shelly",
        "METER_ADDRESS",
        "--area",
        MARKUP,
        "--service",
        client.base_url,
    ]
    page.get_by_role("link", name="7. Keys").click()
    confirm("Revoke", "the key for meters")
    expect(page.get_by_text("This area has no key yet.")).to_be_visible()

    send(client, "PUT", "/chargers/old", {"area": MARKUP, "max_power_kw": 7, "control": "modulate", "phases": 3})
    page.get_by_role("link", name="1. Area").click()
    confirm("Delete", MARKUP)
    expect(page.get_by_text("Has chargers, such as 'old'")).to_be_visible()
    page.get_by_role("link", name="6. Chargers").click()
    page.get_by_role("button", name="old").click()
    expect(page.get_by_role("heading", name="Settings")).to_be_visible()
    page.get_by_label("Wiring").select_option("L2")
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_text("Saved.")).to_be_visible()
    assert send(client, "GET", "/chargers/old")["min_power_kw"] == 1.38
    confirm("Delete", "old")
    expect(page.get_by_role("heading", name="Add a charger")).to_be_visible()
    page.get_by_role("link", name="1. Area").click()
    confirm("Delete", MARKUP)
    expect(page.locator("#title")).not_to_have_text(MARKUP)
    assert MARKUP not in [area["id"] for area in send(client, "GET", "/areas")["items"]]


def test_a_driver_chooses_a_connector_and_states_wishes_by_keyboard_until_the_code_is_revoked(page, client):
    send(client, "PUT", "/areas/yard", {"timezone": "Asia/Kathmandu"})
    send(client, "PUT", f"/chargers/{MARKUP}", {"area": "yard", "max_power_kw": 7})
    for connector in (1, 2):
        event = {"id": str(connector), "type": "plug_in", "session": str(connector), "connector": connector}
        send(client, "POST", f"/chargers/{MARKUP}/events", event)
    code = send(client, "POST", f"/chargers/{MARKUP}/driver-code", {"address": f"{client.base_url}/"})
    page.set_viewport_size(PHONE)
    page.goto(code["url"])
    expect(page.get_by_role("heading", name="Which is your car?")).to_be_visible()
    expect(page.get_by_role("banner")).to_have_text(MARKUP)
    for keys, then_shown in ((["Tab", "Enter"], "Charge now"), (["Tab", "Tab", "Enter"], "Let it wait again")):
        for key in keys:
            page.keyboard.press(key)
        expect(page.get_by_role("button", name=then_shown)).to_be_visible()
    schedules = [send(client, "GET", f"/chargers/{MARKUP}/schedule?connector={number}") for number in (1, 2)]
    assert [schedule["participates"] for schedule in schedules] == [False, True]

    fill(page, {"I need, kWh": "-1"}, "Save for this time")
    expect_fault(page.get_by_label("I need, kWh"), "greater than or equal to 0")
    page.get_by_text("Every week", exact=True).press("Enter")
    fill(page, {"Monday": "06:15"}, "Same until Friday")
    page.get_by_role("button", name="Save for every week").press("Enter")
    expect(page.get_by_text("Every week: saved")).to_be_visible()
    expect(page.get_by_label("I leave at")).to_have_value("06:15")
    departs_at = send(client, "GET", f"/chargers/{MARKUP}/schedule?connector=1")["departs_at"]
    assert seconds(departs_at) == seconds("2026-01-15T06:15:00+05:45")
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    page.get_by_role("button", name="Forget my week").press("Enter")
    expect(page.get_by_text("Every week", exact=True)).to_be_focused()

    client.delete(f"/v1/keys/{code['id']}").raise_for_status()
    page.reload()
    expect(page.get_by_role("heading", name="This code does not work")).to_be_visible()


def test_days_and_times_are_those_of_the_areas_zone_when_its_clock_changes(page):
    page.goto("/dashboard/driver.html")
    instants = {
        ("2026-03-29", "02:30", "Europe/Oslo"): "2026-03-29T03:30:00+02:00",
        ("2026-10-25", "02:30", "Europe/Oslo"): "2026-10-25T02:30:00+02:00",
        ("2026-10-26", "00:00", "Europe/Oslo"): "2026-10-26T00:00:00+01:00",
        ("2026-09-06", "00:00", "America/Santiago"): "2026-09-06T01:00:00-03:00",
    }
    script = "async (cases) => { const { instantOf } = await import('./calendar.js');"
    found = page.evaluate(f"{script} return cases.map((each) => instantOf(...each)) }}", list(map(list, instants)))
    assert found == [1000 * seconds(instant) for instant in instants.values()]


@pytest.fixture(scope="module")
def troubled_evening(client):
    """Forty minutes on: a hall with a car in each state, a house whose meter is lost, and a court whose cars left."""
    start_s = client.now_s

    def report(charger, minute, kind="update", **facts):
        client.now_s = start_s + 60 * minute
        send(client, "PUT", "/clock", {"now": stamp(client.now_s)})
        event = {"id": f"{kind}-{minute}", "type": kind, "session": "1", **facts}
        send(client, "POST", f"/chargers/{charger}/events", event)

    def plug_in(area, charger, *, may_wait=False):
        send(client, "PUT", f"/chargers/{charger}", {"area": area, "max_power_kw": 6})
        wishes = {"energy_kwh": 20, "departs_at": stamp(start_s + 14 * 3600), "participates": may_wait}
        report(charger, 0, "plug_in", **wishes)

    tariff = {"price": 0.4, "windows": [{"start": "01:00", "end": "06:00", "price": 0.1}]}
    for area in ("hall", "court"):
        send(client, "PUT", f"/areas/{area}", {"timezone": "UTC", "time_of_use": tariff, "objective": "cost"})
    send(client, "PUT", "/areas/house", {"timezone": "UTC", "limit_kw": 17})
    for charger in ("faulty", "silent", "asleep", "filled", "unmetered"):
        plug_in("hall", charger)
    plug_in("house", "home")
    plug_in("court", "waited", may_wait=True)
    plug_in("court", "hurried")
    send(client, "POST", "/areas/house/readings", {"power_kw": 7})
    report("faulty", 0, blocked=True)
    for minute in (2, 4, 6):
        for charger in ("silent", "filled"):
            report(charger, minute, power_kw=6, delivered_kwh=minute / 10)
        report("asleep", minute, power_kw=0, delivered_kwh=0)
    for minute in (8, 10, 14, 38, 40):
        report("filled", minute, power_kw=0, delivered_kwh=0.7)
        report("asleep", minute, power_kw=0, delivered_kwh=0)
    report("waited", 40, "plug_out", delivered_kwh=0)
    report("hurried", 40, "plug_out", delivered_kwh=4)
    for area in ("hall", "house", "court"):
        send(client, "GET", f"/jobs/{send(client, 'POST', f'/areas/{area}/plans')['id']}?wait=100")


def open_area(page, area, place=""):
    page.add_init_script(f"sessionStorage.setItem('key', '{servers.ADMIN_KEY}')")
    page.goto(f"/#area={area}&{place}")


@pytest.mark.usefixtures("troubled_evening")
def test_the_overview_goes_by_what_needs_attention_even_if_the_plan_saw_nothing(page, client):
    states = send(client, "GET", "/states")
    for state in states["items"]:
        if state["area"] == "hall":
            state["plan"] |= {"sessions_short": 0, "shortfall_kwh": 0}
            state["status"] = "ok"
    page.route("**/states?*", lambda route: route.fulfill(json=states))
    open_area(page, "hall")
    expect(page.locator(".answers .bad")).to_have_text(
        "Not every car is sure to be full2 chargers and 1 car need attention."
    )
    expect(page.get_by_text("1 or more")).to_be_visible()
    expect(page.locator("#tree .warn[aria-current]")).to_have_text("hallneeds attention")
    expect(page.get_by_text("No stay has ended")).to_contain_text("the chosen risk is 3%")


@pytest.mark.usefixtures("troubled_evening")
def test_sessions_show_their_state_and_mark_what_is_only_expected(page):
    open_area(page, "hall", "view=Sessions")
    for charger, words in {
        "faulty": "Cannot charge",
        "silent": "Charger out of reach",
        "asleep": "Draws nothing",
        "filled": "Full0.7 kWh",
        "unmetered": "Should be charging20.0 kWh expected",
    }.items():
        expect(page.get_by_role("button", name=charger)).to_contain_text(words)
    page.get_by_label("At risk").check()
    expect(page.locator(".timeline .name")).to_have_text(["asleep", "faulty", "silent"])
    page.get_by_role("button", name="silent").click()
    expect(page.locator("dialog .warn")).to_have_text("Charger out of reach")
    energy = page.get_by_role("table").filter(has_text="Measured so far")
    expect(energy.get_by_role("cell").first).to_have_text("0.6 kWh")


@pytest.mark.usefixtures("troubled_evening")
def test_a_driver_is_promised_nothing_in_trouble_and_told_what_was_not_measured(page, client):
    page.set_viewport_size(PHONE)
    for charger, heading, charged in (
        ("faulty", "Your car cannot charge", "ChargedNot measured"),
        ("silent", "The charger is out of reach", "Charged, when last heard0.6 of 20.0 kWh"),
        ("asleep", "Your car draws nothing", "Charged0.0 of 20.0 kWh"),
        ("filled", "Full", "Charged0.7 of 20.0 kWh"),
        ("unmetered", re.compile("Ready by .* today"), "Expected so far, not measured4.0 of 20.0 kWh"),
    ):
        code = send(client, "POST", f"/chargers/{charger}/driver-code", {"address": f"{client.base_url}/"})
        page.goto("about:blank")
        page.goto(code["url"])
        expect(page.get_by_role("heading", level=1)).to_have_text(heading)
        expect(page.locator("#state dl > div").first).to_have_text(charged)
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


@pytest.mark.usefixtures("troubled_evening")
def test_a_meter_that_is_lost_or_not_believed_confirms_nothing(page, client):
    meters = send(client, "GET", "/areas/house/meters")
    meters["items"][0] |= {"status": "lost", "fault": "backwards", "circuit": MARKUP}
    page.route("**/meters", lambda route: route.fulfill(json=meters))
    open_area(page, "house")
    headings = ["The limits cannot be confirmed", "Not every car is sure to be full"]
    expect(page.locator(".answers .warn strong")).to_contain_text(headings)
    page.locator(".attention").get_by_role("link", name="Meter").click()
    expect(page.locator(".setup .problem")).to_contain_text(f"{MARKUP} is not believed: it falls when cars start")


@pytest.mark.usefixtures("troubled_evening")
def test_the_service_level_is_shown_beside_the_chosen_risk(page):
    open_area(page, "court")
    expect(page.locator(".service-level strong")).to_contain_text(["2", "1", "4.0 kWh"])
    expect(page.locator(".service-level .warn")).to_contain_text("50%; the chosen risk is 3%")


def test_the_risk_is_chosen_by_name_and_saving_loses_no_other_setting(page, client):
    settings = {"timezone": "UTC", "risk": 0.125, "tags": [], "limit_a": 20, "meter": {"margin_a": 3}}
    before = send(client, "PUT", "/areas/later", settings)
    open_area(page, "later", "view=Set-up")
    expect(page.locator("#title")).to_have_text("later")
    risk = page.get_by_label("Risk of leaving short")
    for shown, chosen, stored in (
        ("Your own: 12.5%", "Your own: 12.5%", 0.125),
        ("Your own: 12.5%", "Never wait on a guess", 0),
    ):
        expect(risk.locator("option:checked")).to_have_text(shown)
        risk.select_option(chosen)
        page.get_by_role("button", name="Save and continue").click()
        expect(page.get_by_role("heading", name="The fuse")).to_be_visible()
        assert send(client, "GET", "/areas/later") == before | {"risk": stored}
        page.get_by_role("link", name="1. Area").click()
    expect(risk.locator("option:checked")).to_have_text("Never wait on a guess")
