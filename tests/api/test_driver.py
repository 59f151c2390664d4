"""The key on a charger's QR code."""

import pytest

from tests.support.oracle import spans

pytestmark = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
NIGHT = {"price": 0.3, "windows": [{"start": "01:00", "end": "05:00", "price": 0.1}]}


@pytest.fixture
def code(site):
    site.area(objective="cost", time_of_use=NIGHT)
    site.charger("x")
    return site.send("POST", "/chargers/x/driver-code", {"address": "https://example.org/charge"})


@pytest.fixture
def phone(site, code):
    def ask(expect=200, query="", **wishes):
        headers = {"Authorization": f"Bearer {code['key']}"}
        return site.send("POST" if wishes else "GET", f"/car{query}", wishes or None, expect, headers=headers)

    return ask


def test_the_code_opens_the_page_with_a_key_that_can_be_revoked(site, code, phone):
    assert code["url"] == f"https://example.org/charge/dashboard/driver.html#{code['key']}"
    assert code["qr"].startswith("data:image/svg+xml")
    assert phone() == {"charger": "x", "timezone": "UTC", "connectors": [], "stay": None}
    site.send("DELETE", f"/keys/{code['id']}", expect=204)
    phone(401)


def test_a_driver_leaves_early_and_then_charges_at_once(site, phone):
    site.event("x", "plug_in", energy_kwh=7)
    stay = phone()["stay"]
    assert (stay["ready_at"], stay["saving"], stay["is_charging"], stay["departs_at"]) == (site.at(9), 1.4, False, None)
    assert phone(stay=stay["id"], departs_at=site.at(8.5))["stay"]["ready_at"] == site.at(8.5)
    assert phone(stay=stay["id"], charge_now=True)["stay"]["is_charging"]
    assert spans(site.poll("x"))[0][:2] == (site.now, site.now + 3600)
    assert phone(422, stay=stay["id"], departs_at=site.at(-1))["errors"][0]["field"] == "departs_at"


def test_a_wish_never_reaches_another_car_and_nothing_tells_of_earlier_stays(site, phone):
    site.event("x", "plug_in", driver="secret-tag")
    first = phone()["stay"]["id"]
    site.wait(5)
    site.event("x", "plug_out", delivered_kwh=12)
    site.event("x", "plug_in", session="next", driver="secret-tag")
    site.charger("y")
    neighbour = site.event("y", "plug_in")["session_id"]
    for other in (first, neighbour):
        phone(409, stay=other, charge_now=True)
    assert "earlier stay" in site.poll("x")["reason"]
    assert not any(word in str(phone()) for word in ("secret-tag", "earlier stay"))


def test_weekly_wishes_follow_the_driver_until_they_are_forgotten(site, phone):
    site.event("x", "plug_in", driver="tag")  # on a Wednesday evening
    week = {"departure_times": {"thu": "05:30", "fri": "06:15", "mon": "05:00"}, "energy_kwh": 9}
    stay = phone(stay=phone()["stay"]["id"], every_week=week)["stay"]
    assert (stay["departs_at"], stay["energy_kwh"], stay["has_weekly"]) == (site.at(12.5), 9, True)
    site.wait(24)
    site.charger("y")
    theirs, other = site.event("y", "plug_in", driver="tag"), site.event("x", "plug_in", session="2", driver="other")
    assert (theirs["departs_at"], theirs["energy_kwh"], other["departs_at"]) == (site.at(37.25), 9, site.at(38))
    site.wait(24)
    assert site.event("x", "plug_in", session="3", driver="tag")["departs_at"] == site.at(62)  # not Monday's
    assert not phone(stay=phone()["stay"]["id"], every_week={})["stay"]["has_weekly"]
