import pytest


def read(site, kind, start, end):
    return site.send("GET", f"/areas/a/series/{kind}", params={"start": start, "end": end})["values"]


@pytest.mark.parametrize(
    ("step_minutes", "posted", "expected"),
    [(60, [1, 2], [1, 1, 2, 2]), (10, [1, 2, 3, 4, 5, 6], [2, 5, None, None]), (45, [3, 0], [3, 1.5, 0, None])],
)
def test_a_series_of_any_step_is_read_back_on_the_areas_slots(site, step_minutes, posted, expected):
    site.area(slot_minutes=30)
    site.series("base_load_kw", posted, step_minutes=step_minutes)
    assert read(site, "base_load_kw", site.at(0), site.at(2)) == expected


def test_a_post_replaces_just_the_span_it_covers(site):
    site.area(slot_minutes=30)
    site.series("tariff", [1, 2, 3])
    site.series("tariff", [0, None], hours=0.5, step_minutes=30)
    assert read(site, "tariff", site.at(0), site.at(3)) == [1, 0, None, 2, 3, 3]


def test_a_long_series_comes_back_whole(site):
    site.area()
    site.series("wholesale_price", list(range(3000)), step_minutes=15)
    assert read(site, "wholesale_price", site.at(0), site.at(750)) == list(range(3000))


def test_a_slots_limit_is_its_lowest(site):
    site.area(slot_minutes=30)
    site.series("limit_kw", [9, 3, 9], step_minutes=10)
    assert read(site, "limit_kw", site.at(0), site.at(0.5)) == [3]


def test_a_tariff_window_follows_the_local_clock_on_the_day_it_goes_back(site):
    window = {"start": "18:00", "end": "20:00", "price": 0.5}
    site.area(timezone="Australia/Sydney", slot_minutes=60, time_of_use={"price": 0.1, "windows": [window]})
    for day, hours in (("04", [7, 8]), ("05", [8, 9])):
        prices = read(site, "tariff", f"2026-04-{day}T00:00:00Z", f"2026-04-{day}T23:00:00Z")
        assert [hour for hour, price in enumerate(prices) if price == 0.5] == hours


def test_a_weekday_window_runs_across_midnight_and_a_posted_price_wins(site):
    window = {"days": ["fri"], "start": "22:30", "end": "02:00", "price": 0}
    site.area(slot_minutes=60, time_of_use={"price": 0.4, "windows": [window]})
    site.series("tariff", [0.9], hours=55)  # Saturday 00:00
    assert read(site, "tariff", "2026-01-16T21:00:00Z", "2026-01-17T03:00:00Z") == [0.4, 0.2, 0, 0.9, 0, 0.4]
    assert set(read(site, "tariff", "2026-01-17T21:00:00Z", "2026-01-18T03:00:00Z")) == {0.4}


def test_a_feed_that_went_silent_weeks_ago_is_filled_from_its_last_day(site):
    site.area(slot_minutes=60)
    site.series("base_load_kw", [99] * 24 + list(range(24)), hours=-24 * 40)
    plan = site.plan()
    assert plan["load"]["base_load_kw"] == list(range(24))
    assert [(each["series"], each["start"]) for each in plan["estimated"]] == [("base_load_kw", site.at(0))]


def test_a_curtailment_does_not_come_back_the_next_day(site):
    site.area(slot_minutes=60, limit_kw=50)
    site.series("limit_kw", [0], hours=-23)
    site.series("limit_kw", [20, 80], hours=2)
    assert site.plan()["load"]["limit_kw"] == [50, 50, 20] + [50] * 21


def test_posted_generation_makes_room(site):
    site.area(limit_kw=5)
    site.series("generation_kw", [0, 4, 0])
    assert site.car("c", 7, 3)["start_at"] == site.at(1)
