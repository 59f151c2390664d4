import pytest

from tests.support.oracle import peak_kw
from tests.support.prices import made_up_prices


def estimate_methods(plan):
    return [(each["method"], each["start"]) for each in plan["estimated"] if each["series"] == "wholesale_price"]


@pytest.fixture
def site(site):
    site.area(objective="margin", slot_minutes=60, time_of_use={"price": 0.3})
    return site


def test_wholesale_prices_are_learnt_past_the_last_posted_one(site):
    prices = made_up_prices(40)[: 24 * 30 + 3]
    site.series("wholesale_price", prices.tolist(), hours=-24 * 30)
    assert site.at(16) <= site.car("c", 7, 23)["start_at"] <= site.at(20)
    assert estimate_methods(site.plan()) == [("an extreme learning machine", site.at(3))]
    site.series("wholesale_price", [0.1] * 5 + [-0.2] + [0.1] * 18, hours=3)
    assert (estimate_methods(site.plan()), site.poll("c")["start_at"]) == ([], site.at(8))


def test_with_too_little_history_the_forecast_falls_back_and_says_so(site):
    site.series("wholesale_price", made_up_prices(3).tolist(), hours=-72)
    [(method, _)] = estimate_methods(site.plan())
    assert "same local time" in method
    assert "needs 14 days" in method


@pytest.mark.parametrize("control", ["delay", "on_off", "modulate"])
def test_the_bill_cap_is_from_plug_in_and_holds_across_plans(site, control):
    site.series("tariff", [0.2, 0.5, 0.5, 0.2, 0.4, 0.4])
    site.series("wholesale_price", [0.15, 0.5, 0.5, 0.1, 0.4, 0.4])
    assert site.car("c", 7, 6, control=control)["start_at"] == site.at(3)
    site.wait(1)
    site.series("wholesale_price", [0, 0], hours=4)  # a far better margin, and cheaper for the driver than starting now
    site.plan()
    schedule = site.poll("c")
    assert (schedule["bill"], schedule["saving"]) == (pytest.approx(1.4, abs=0.002), pytest.approx(0, abs=0.002))


def test_a_car_is_filled_even_when_its_bill_cap_can_no_longer_be_kept(site):
    site.series("tariff", [0.2, 0.5, 0.2, 0.5, 0.5, 0.5])
    site.series("wholesale_price", [0.15, 0.5, 0.1, 0.5, 0.5, 0.5])
    site.car("c", 7, 6)
    site.wait(1)
    site.series("limit_kw", [0], hours=2)
    for _ in range(2):
        assert (site.poll("c")["shortfall_kwh"], site.poll("c")["saving"]) == (0, -2.1)
        site.plan()


def test_a_session_shows_its_bill_and_saving_at_the_tariff_now_known(site):
    site.area(objective="cost")
    site.series("tariff", [0.3, 0.1, 0.3])
    schedule = site.car("c", 7, 3)
    assert (schedule["bill"], schedule["saving"]) == (0.7, 1.4)
    site.series("tariff", [0.05], hours=1)
    site.plan()
    assert (site.poll("c")["bill"], site.poll("c")["version"]) == (0.35, 1)
    site.wait(1.5)
    ended = site.event("c", "plug_out")
    assert (ended["bill"], ended["saving"]) == (0.175, 0.875)


@pytest.mark.parametrize(("expect_arrivals", "peak"), [(True, 14), (False, 21)])
def test_room_is_left_for_the_cars_that_came_on_earlier_nights(site, expect_arrivals, peak):
    site.area(slot_minutes=60, expect_arrivals=expect_arrivals)
    site.series("base_load_kw", ([3, 3, 0, 0] + [30] * 20) * 4)
    for night in range(2):
        if night:
            site.car("early", 14, 28)
            site.wait(0.1)
            site.plan()
        site.wait(2 - night / 10)
        for name in "xy":
            site.charger(name)
            site.event(name, "plug_in", session=str(night), energy_kwh=14, departs_at=site.at(24 * night + 4))
        site.wait(22 * (not night))
    assert peak_kw(site.schedules(), site.now + 900) == peak


def test_no_car_falls_short_for_one_that_may_come(site):
    site.area(objective="cost", limit_kw=7, time_of_use={"price": 0.3})
    site.wait(1)
    site.car("yesterday", 21, 4)
    site.wait(23)
    site.car("c", 26, 28, control="on_off")
    assert site.plan()["status"] == "complete"
