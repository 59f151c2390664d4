from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.oracle import energy_kwh, peak_kw, power_kw, seconds, spans

NIGHT = [0.3] * 5 + [0.1] * 9 + [0.3] * 10  # from 17:00; cheap from 22:00 to 07:00


@pytest.fixture
def site(site):
    site.area(objective="cost", limit_kw=10)
    site.series("tariff", NIGHT)
    site.charger("c")
    return site


def test_a_plug_in_is_answered_with_its_delay_and_schedule(site):
    schedule = site.event("c", "plug_in", energy_kwh=14, departs_at=site.at(14))
    assert schedule["periods"] == [{"start": site.at(5), "end": site.at(7), "power_kw": 7, "current_a": 30.43}]
    assert (schedule["delay_minutes"], schedule["energy_kwh"], schedule["shortfall_kwh"]) == (300, 14, 0)
    assert (schedule["provisional"], schedule["version"], schedule["charger"]) == (True, 1, "c")
    assert "cheapest" in schedule["reason"]
    assert site.poll("c") == schedule


def test_the_same_event_at_the_same_instant_makes_one_session(site):
    body = {"id": "x", "type": "plug_in", "session": "s", "energy_kwh": 7}
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda _: site.client.post("/v1/chargers/c/events", json=body), range(8)))
    assert sorted(answer.status_code for answer in answers) == [200] * 7 + [201]
    assert [answer.json() for answer in answers] == site.schedules() * 8


def test_the_same_id_with_another_body_is_a_conflict(site):
    first = site.event("c", "plug_in", id="x", energy_kwh=7)
    assert site.event("c", "plug_in", 409, id="x", energy_kwh=8)["errors"][0]["field"] == "id"
    assert site.poll("c") == first


def test_a_plug_out_before_its_plug_in_leaves_the_session_ended(site):
    site.wait(1)
    out = site.event("c", "plug_out", at=site.at(0.9), delivered_kwh=3)
    late = site.event("c", "plug_in", at=site.at(0.1), energy_kwh=7)
    assert (late["session_id"], late["ended_at"], late["periods"]) == (out["session_id"], site.at(0.9), [])
    assert (late["energy_kwh"], late["shortfall_kwh"]) == (3, 4)
    site.send("GET", "/chargers/c/schedule", expect=404)


def test_an_update_before_its_plug_in_counts_once_that_arrives(site):
    site.wait(1)
    assert site.event("c", "update", at=site.at(0.5), energy_kwh=21)["periods"] == []
    assert site.event("c", "plug_in", at=site.at(0), energy_kwh=7)["energy_kwh"] == 21


def test_an_old_update_adds_only_what_no_newer_one_has_said(site):
    site.event("c", "plug_in", energy_kwh=7, departs_at=site.at(14))
    site.wait(1)
    site.event("c", "update", at=site.at(0.9), energy_kwh=21)
    schedule = site.event("c", "update", at=site.at(0.5), energy_kwh=14, departs_at=site.at(12))
    assert (schedule["energy_kwh"], schedule["departs_at"]) == (21, site.at(12))


def test_a_new_plug_in_on_a_busy_charger_ends_the_old_session(site):
    old = site.event("c", "plug_in", energy_kwh=63, departs_at=site.at(14))
    site.wait(1)
    new = site.event("c", "plug_in", session="next", energy_kwh=63, departs_at=site.at(14))
    assert site.send("GET", f"/sessions/{old['session_id']}/schedule")["ended_at"] == site.at(1)
    assert (new["start_at"], new["shortfall_kwh"]) == (site.at(5), 0)
    assert site.schedules() == [new]


def test_a_late_plug_in_does_not_end_the_session_after_it(site):
    current = site.event("c", "plug_in", energy_kwh=7)
    assert site.event("c", "plug_in", session="before", at=site.at(-3))["ended_at"] == site.at(0)
    assert site.poll("c") == current


def test_a_clock_two_hours_ahead_is_replaced_and_flagged(site):
    schedule = site.event("c", "plug_in", at=site.at(2), energy_kwh=7, departs_at=site.at(1.5))
    assert (schedule["plugged_in_at"], schedule["flags"], schedule["shortfall_kwh"]) == (site.at(0), ["clock_ahead"], 0)
    site.event("c", "update", at=site.at(2), energy_kwh=8)
    assert site.event("c", "update", energy_kwh=9)["energy_kwh"] == 9


def test_a_plug_in_that_says_nothing_gets_the_areas_defaults(site):
    site.area(timezone="Europe/Oslo", defaults={"energy_kwh": 12})
    schedule = site.event("c", "plug_in")
    assert (schedule["departs_at"], schedule["energy_kwh"]) == ("2026-01-15T06:00:00Z", 12)
    assert schedule["flags"] == ["default_departure", "default_energy"]


def test_a_need_of_zero_is_not_the_default(site):
    schedule = site.event("c", "plug_in", energy_kwh=0)
    assert (schedule["periods"], schedule["start_at"], schedule["delay_minutes"]) == ([], None, None)


def test_a_state_of_charge_counts_from_when_it_was_reported(site):
    battery = {"battery_kwh": 50, "target_soc": 0.8, "efficiency": 1}
    assert site.event("c", "plug_in", soc=0.2, participates=False, **battery)["energy_kwh"] == 30
    site.wait(1)
    assert site.event("c", "update", soc=0.3)["energy_kwh"] == 7 + 25
    assert site.event("c", "update", target_soc=1)["energy_kwh"] == 7 + 35


@pytest.mark.parametrize("control", ["delay", "on_off"])
def test_a_car_that_draws_less_than_planned_is_given_longer(site, control):
    site.charger("c", max_power_kw=7.36, control=control)
    site.event("c", "plug_in", energy_kwh=22.08, departs_at=site.at(14))
    site.wait(6)
    answer = site.event("c", "update", delivered_kwh=7.07)
    site.plan()
    for schedule in (answer, site.poll("c")):
        [(start, end, _)] = spans(schedule)
        assert (end - start) / 3600 * 7.07 == pytest.approx(22.08, abs=0.02)
        assert (schedule["shortfall_kwh"], schedule["flags"]) == (0, ["draws_less"])


def test_a_run_that_needs_longer_moves_the_car_behind_it(site):
    site.car("first", 14, 14)
    assert site.car("second", 14, 14)["start_at"] == site.at(7)
    site.wait(6)
    site.event("first", "update", delivered_kwh=6)
    site.plan()
    assert [(len(each["periods"]), each["shortfall_kwh"]) for each in site.schedules()] == [(1, 0), (1, 0)]
    assert peak_kw(site.schedules()) == 7


def test_a_car_that_leaves_early_gives_its_room_to_others(site):
    site.car("first", 28, 4)
    assert site.car("second", 14, 4)["shortfall_kwh"] == 14
    site.wait(1)
    assert site.event("first", "plug_out")["periods"] == [
        {"start": site.at(0), "end": site.at(1), "power_kw": 7, "current_a": 30.43}
    ]
    site.plan()
    assert site.poll("second")["shortfall_kwh"] == 0


@pytest.mark.parametrize("control", ["delay", "on_off", "modulate"])
def test_charge_now_starts_at_once(site, control):
    site.car("c", 10, 14, control=control)
    site.wait(0.1)
    schedule = site.event("c", "update", participates=False)
    assert [(start, kw) for start, _, kw in spans(schedule)] == [(site.now, 7)]
    site.plan()
    assert site.poll("c")["periods"] == schedule["periods"]


def test_charge_now_waits_for_a_run_that_cannot_pause(site):
    busy = site.car("busy", 8, 1.2)
    site.car("c", 7, 14)
    assert site.event("c", "update", participates=False)["start_at"] == busy["periods"][0]["end"]


def test_charge_now_takes_the_room_of_a_car_that_can_wait(site):
    site.wait(5)
    site.car("patient", 14, 14, control="on_off")
    site.event("c", "plug_in", energy_kwh=7, participates=False)
    site.plan()
    assert seconds(site.poll("c")["start_at"]) == site.now + 180
    assert power_kw([site.poll("patient")], site.now + 179) == 7
    assert [energy_kwh(each) for each in (site.poll("c"), site.poll("patient"))] == pytest.approx([7, 14], abs=0.01)


def test_sixteen_plug_ins_at_once_never_get_the_same_room(site):
    site.area(objective="cost", limit_kw=21, circuits=[{"id": "row", "limit_kw": 7}])
    for index in range(16):
        site.charger(f"c{index}", circuit="row" if index < 4 else None)
    with ThreadPoolExecutor(16) as pool:
        answers = list(pool.map(lambda index: site.event(f"c{index}", "plug_in", energy_kwh=14), range(16)))
    assert (peak_kw(answers), peak_kw(answers[:4])) == (21, 7)
    assert not any(answer["shortfall_kwh"] for answer in answers)


def test_hundreds_of_plug_ins_keep_the_limit_and_their_room(site):
    site.area(objective="cost", limit_kw=400)
    for index in range(200):
        site.charger(f"c{index}")
    for first in range(0, 200, 20):
        events = [
            {"charger": f"c{index}", "id": "in", "type": "plug_in", "session": "s", "energy_kwh": 5 + index / 9}
            for index in range(first, first + 20)
        ]
        site.send("POST", "/areas/a/events", events)
    assert 390 < peak_kw(site.schedules()) <= 400
    site.wait(5.5)
    charging = next(each for each in site.schedules() if each["start_at"] == site.at(5))
    assert site.event(charging["charger"], "update", delivered_kwh=3.5)["periods"] == charging["periods"]


def test_each_event_of_a_list_has_its_own_result(site):
    plug_in = {"charger": "c", "id": "1", "type": "plug_in", "session": "s", "energy_kwh": 7}
    events = [plug_in, plug_in, plug_in | {"charger": "none"}, plug_in | {"id": "2", "energy_kwh": -1}]
    results = site.send("POST", "/areas/a/events", [*events, plug_in | {"energy_kwh": 8}])["items"]
    assert [result["status"] for result in results] == [201, 200, 404, 422, 409]
    assert [result["error"]["errors"][0]["field"] for result in results[2:]] == ["charger", "energy_kwh", "id"]
    assert [results[0]["schedule"]] == site.schedules()


def test_a_changed_charger_gets_a_schedule_that_it_can_follow(site):
    site.car("c", 14, 14)
    site.charger("c", max_power_kw=3.5)
    assert site.poll("c")["periods"] == [{"start": site.at(5), "end": site.at(9), "power_kw": 3.5, "current_a": 15.21}]


def test_a_poll_is_answered_with_304_until_the_schedule_changes(site):
    site.car("c", 14, 14)
    seen = {"If-None-Match": site.client.get("/v1/chargers/c/schedule").headers["ETag"]}
    site.send("GET", "/chargers/c/schedule", expect=304, headers=seen)
    site.event("c", "update", energy_kwh=21)
    assert site.send("GET", "/chargers/c/schedule", headers=seen)["version"] == 2


@pytest.mark.parametrize("control", ["delay", "on_off"])
def test_a_car_that_is_to_wait_first_gets_a_wake_up_charge_where_there_is_room(site, control):
    woken = site.car("c", 14, 14, control=control, wake_up_minutes=2)
    assert [(start - site.now, end - start) for start, end, _ in spans(woken)] == [(0, 120), (5 * 3600, 7080)]
    assert site.car("no-room", 14, 14, control=control, wake_up_minutes=2)["delay_minutes"] > 120
    site.wait(seconds=30)
    site.plan()
    assert (spans(site.poll("c"))[0], site.poll("c")["shortfall_kwh"]) == (spans(woken)[0], 0)


def test_with_stagger_a_delay_is_whole_slots_from_plug_in(site):
    site.area(objective="cost", stagger=True)
    for number in range(8):
        site.wait(seconds=100)
        site.car(f"c{number}", 14, 14)
    for _ in range(2):
        assert {each["delay_minutes"] % 15 for each in site.schedules()} == {0}
        assert len({each["start_at"] for each in site.schedules()}) == 8
        site.plan()


def test_requests_that_share_a_batch_each_keep_to_their_own_key(site):
    site.area("below", parent="a")
    site.area("apart")
    homes = {f"{area}{n}": area for area in ("a", "below", "apart") for n in range(6)}
    for name, area in homes.items():
        site.charger(name, area=area)
    key, body = site.key("charger"), {"id": "1", "type": "plug_in", "session": "1", "energy_kwh": 1}
    expected = [403 if area == "apart" else name for name, area in homes.items()] + [404]

    def outcomes(method, path, **options):
        def ask(name):
            answer = site.client.request(method, f"/v1/chargers/{name}/{path}", headers=key, **options)
            return answer.json()["charger"] if answer.is_success else answer.status_code

        with ThreadPoolExecutor(19) as pool:
            return list(pool.map(ask, [*homes, "unknown"]))

    assert outcomes("POST", "events", json=body) == expected
    assert site.schedules("apart") == []
    site.event("apart0", "plug_in")
    assert outcomes("GET", "schedule") == expected


def test_a_list_of_events_stores_any_text_as_single_events_do(site):
    driver = 'Å "\\u0000" \\ :rows %s \N{AUTOMOBILE}'
    site.charger("d")
    events = [{"id": "1", "type": "plug_in", "session": driver, "charger": name, "driver": driver} for name in "cd"]
    answered = [each["schedule"] for each in site.send("POST", "/areas/a/events", events)["items"]]
    assert [site.poll(name) for name in "cd"] == answered
    assert {(each["session"], each["driver"]) for each in answered} == {(driver, driver)}
