"""Phases and the month's bill on the dashboard, in headless Chromium. The readings and the network are made up."""

import pytest
from playwright.sync_api import expect

from app.api import examples
from tests.support import servers
from tests.support.oracle import stamp
from tests.support.pages import lines_drawn, open_view

pytestmark = pytest.mark.xdist_group("phases_page")
PRICES = {"time_of_use": {"price": 0.25}, "demand_charge": {"price_per_kw": 10}}
AREA, MARKUP = "<b>house & co", "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    env = servers.environment(admin_key=servers.ADMIN_KEY)
    with servers.api(env, cwd=tmp_path_factory.mktemp("phases")) as (_, client):

        def send(method, path, body=None):
            return client.request(method, f"/v1{path}", json=body).raise_for_status().json()

        now_s, circuits = servers.START_S, [{"id": MARKUP, "limit_a": 16, "meter": {}}]
        send(
            "PUT",
            f"/areas/{AREA}",
            {"timezone": "UTC", "slot_minutes": 30, "limit_a": 25, "circuits": circuits} | PRICES,
        )
        send("PUT", "/areas/unmetered", {"timezone": "UTC", "limit_a": 25})
        send("PUT", "/areas/without-amperes", {"timezone": "UTC", "limit_kw": 17})
        past = [{"at": stamp(now_s - 900 * n), "currents_a": [4 + n % 5, 3, 2]} for n in range(400, 0, -1)]
        send("POST", f"/areas/{AREA}/readings", [*past, {"currents_a": [27, 3, -2]}])
        send("PUT", "/chargers/bay", {"area": AREA, "max_power_kw": 3.68, "wiring": ["L2"]})
        wishes = {"energy_kwh": 10, "departs_at": stamp(now_s + 10 * 3600)}
        send("POST", "/chargers/bay/events", {"id": "1", "type": "plug_in", "session": "1", **wishes})
        send("PUT", "/areas/street", {"timezone": "UTC", "solver": "uncoordinated"})
        send("PUT", "/areas/street/network", examples.NETWORK | {"by_phase": True})
        send(
            "PUT",
            "/chargers/home",
            examples.CHARGER | {"area": "street", "circuit": None, "wiring": ["L2"], "phases": 1},
        )
        send("POST", "/chargers/home/events", {"id": "1", "type": "plug_in", "session": "1", **wishes})
        for area in (AREA, "street", "unmetered", "without-amperes"):
            send("GET", f"/jobs/{send('POST', f'/areas/{area}/plans')['id']}?wait=100")
        yield client


def test_each_phase_is_shown_measured_and_planned_against_its_limit(page, client):
    open_view(page, "Overview")
    expect(page.locator(".phases .bad")).to_contain_text("L1 now, over the limit27.0 of 25.0 A")
    expect(page.locator(".phases .good strong")).to_have_text(["3.0 of 25.0 A", "-2.0 of 25.0 A"])
    expect(page.locator(".answers .bad").first).to_have_text("A limit is brokenThe meter reads 27.0 of 25.0 A.")
    for text in ("The meter is live", '"same as yesterday"', f"The meter of {MARKUP} has sent no reading"):
        expect(page.get_by_text(text)).to_be_visible()
    first, second = (lines_drawn(page, f"Current on {phase}") for phase in ("L1", "L2"))
    assert (first["Measured"][22:26], set(first["Limit"])) == ([6, 5, 27, None], {25})
    planned_a = client.get(f"/v1/areas/{AREA}/plan").json()["phases"]["currents_a"][1]
    assert second["Planned"][:-1] == [None] * 24 + planned_a[:1] + planned_a  # a quarter-hour cuts the first slot
    assert max(planned_a) >= 16


def test_a_lost_meter_shows_no_present_current_and_suspects_are_named(page, client):
    meters = client.get(f"/v1/areas/{AREA}/meters").json()
    meters["items"][0] |= {"status": "lost", "suspect_chargers": [MARKUP]}
    page.route("**/meters", lambda route: route.fulfill(json=meters))
    page.set_viewport_size({"width": 360, "height": 740})
    open_view(page, "Overview")
    expect(page.get_by_text("Not measured")).to_have_count(3)
    for text in ("The meter is lost since", f"contradicts the wiring of {MARKUP}"):
        expect(page.get_by_text(text)).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_the_card_needs_a_limit_in_amperes_but_no_meter(page):
    open_view(page, "Overview")
    page.get_by_role("link", name="unmetered").click()
    expect(page.get_by_text("The area has no meter")).to_be_visible()
    assert list(lines_drawn(page, "Current on L3")) == ["Planned", "Limit"]
    page.get_by_role("link", name="without-amperes").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("without-amperes")
    lines_drawn(page, "Load over time")
    expect(page.get_by_text("Current on each phase")).to_be_hidden()


def test_the_bill_is_shown_in_its_parts(page, client):
    open_view(page, "Overview")
    managed = client.get(f"/v1/areas/{AREA}/bill").json()["managed"]
    for label, part in (("Import", "import_cost"), ("Demand charge", "demand_charge"), ("Total", "total")):
        expect(page.get_by_role("row", name=label).get_by_role("cell").first).to_have_text(f"{managed[part]:,.2f}")


def test_a_network_is_drawn_for_each_phase(page, client):
    open_view(page, "Overview")
    page.get_by_role("link", name="street").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("street")
    page.get_by_role("link", name="Network").click()
    buses = client.get("/v1/areas/street/network").json()["buses"]
    lowest = [min(bus["phase_voltages_pu"][phase] for bus in buses) for phase in range(3)]
    assert lowest[1] < lowest[0] - 0.005
    for name, voltage_pu in zip(("L1", "L2", "L3"), lowest, strict=True):
        expect(page.get_by_role("row", name=name).get_by_role("cell").first).to_have_text(f"{voltage_pu:.3f}")
        page.get_by_label("Draw").select_option(name)
        expect(page.get_by_text(f"Lowest voltage {voltage_pu:.3f} pu")).to_be_visible()
