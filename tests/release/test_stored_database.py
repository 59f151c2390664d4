"""A database that a release filled opens in today's code, with nothing lost."""

import re

import pytest

from tests.release.compatibility import answer_changes
from tests.release.recordings import RELEASES, body_of, dialect_of, load_dump, read
from tests.support.oracle import energy_kwh, peak_kw, seconds, spans, stamp
from tests.support.servers import environment, valleyfill
from tests.support.site import HOUR

LIMITS = [(release, name) for release in RELEASES for name in read(release, "sqlite")["limits"]]
TOLERANCE_KW = 0.01
# Wrong answers of a release.
CORRECTED = re.compile(
    "|".join(
        [
            # A default profile that stranded the next car, and a transaction id that was none.
            r"charging-profile\?.*\.(chargingProfilePurpose|transactionId):",
            # A car that drew nothing was shown as lacking nothing, and nobody was told.
            r"shortfall_kwh: 0.0 became 60.0$|reason: 'The car draws nothing:|/block/attention\.items:",
            # A poll that freed room queued a plan, and the answers include polls.
            r"valleyfill_jobs status=queued: 5.0 became 4.0$",
        ]
    )
)
BILL = re.compile(r"\.(?:bill|saving): (\S+) became (\S+)$")
STALE_BY = 0.01  # a live bill was stored, and lagged behind small readings


@pytest.fixture(params=RELEASES)
def release(request):
    return request.param


@pytest.fixture
def database_url(database_url, release):
    """The release's database, which the `database` fixture then migrates."""
    load_dump(release, database_url)
    return database_url


@pytest.fixture
def recorded(release, database_url):
    return read(release, dialect_of(database_url))


@pytest.fixture
def site(site, recorded):
    site.wait(seconds=recorded["now_s"] - site.now)
    return site


def changed_answers(site, recorded):
    changes = []
    for url, old in recorded["answers"].items():
        response = site.client.get(url)
        changes += answer_changes(old, body_of(response), url) if response.is_success else [f"{url}: {response.text}"]
    return [change for change in changes if not CORRECTED.search(change) and not is_a_fresher_bill(change)]


def is_a_fresher_bill(change):
    found = BILL.search(change)
    return found is not None and "None" not in found.groups() and abs(float(found[1]) - float(found[2])) < STALE_BY


def bearer(secret):
    return {"Authorization": f"Bearer {secret}"}


def hours_ahead(site, limit):
    """The start, end and room of what is left of each hour."""
    for hour, room_kw in enumerate(limit["hourly_room_kw"]):
        start_s = seconds(limit["start"]) + hour * HOUR
        if start_s + HOUR > site.now:
            yield max(start_s, site.now), start_s + HOUR, room_kw


def assert_holds(site, limit, schedules):
    for start_s, end_s, room_kw in hours_ahead(site, limit):
        assert peak_kw(schedules, start_s, end_s) <= room_kw + TOLERANCE_KW


def assert_a_new_car_gets_only_the_room_left(site, limit, old_schedules):
    """The car wants all the room at all times, so promised load that was lost, moved or doubled shows."""
    hours = list(hours_ahead(site, limit))
    leaves = stamp(hours[-1][1])
    new = site.event(limit["spare_charger"], "plug_in", energy_kwh=1000, departs_at=leaves, participates=False)
    assert_holds(site, limit, [*old_schedules, new])
    for start_s, end_s, room_kw in hours:
        left_kwh = (room_kw - peak_kw(old_schedules, start_s, end_s)) * (end_s - start_s) / HOUR
        assert energy_kwh(new, start_s, end_s) >= left_kwh - 0.02 * room_kw, "the limit does not bind"


def test_the_migrate_command_keeps_every_answer(database_url, recorded, request):
    run = valleyfill("migrate", env=environment(database_url=database_url))
    assert run.returncode == 0, run.stderr
    found = changed_answers(request.getfixturevalue("site"), recorded)
    assert not found, "\n".join(found)


def test_old_keys_keep_their_role_and_reach(site, recorded):
    for name, old in recorded["key_answers"].items():
        assert list(answer_changes(old, site.send("GET", "/key", headers=bearer(recorded["keys"][name])))) == []
    viewer, charger = (bearer(recorded["keys"][name]) for name in ("viewer", "charger"))
    site.send("GET", "/areas/street", expect=200, headers=viewer)
    site.send("GET", "/areas/village", expect=403, headers=viewer)
    site.send("GET", "/chargers/delay/schedule", expect=200, headers=charger)
    site.send("GET", "/chargers/on-off/schedule", expect=403, headers=charger)


def test_a_revoked_key_stays_revoked(site, recorded):
    site.send("GET", "/key", expect=401, headers=bearer(recorded["keys"]["revoked"]))


def test_an_old_event_sent_again_is_a_repeat_and_changes_nothing(site, recorded):
    for event in recorded["events"]:
        path = f"/chargers/{event['charger']}/events"
        assert site.send("POST", path, event["body"], 200)["session_id"] == event["session_id"]
        site.send("POST", path, event["body"] | {"connector": 99}, 409)
    assert changed_answers(site, recorded) == []


@pytest.mark.parametrize(("release", "limit_name"), LIMITS)
def test_a_plug_in_before_any_plan_respects_the_load_promised_to_old_sessions(site, recorded, limit_name):
    limit = recorded["limits"][limit_name]
    promised = [recorded["answers"][f"/v1/chargers/{name}/schedule"] for name in limit["chargers"]]
    assert all(energy_kwh(schedule, site.now) > 1 for schedule in promised)
    assert_a_new_car_gets_only_the_room_left(site, limit, promised)
    assert [spans(site.poll(name)) for name in limit["chargers"]] == list(map(spans, promised))


@pytest.mark.parametrize(("release", "limit_name"), LIMITS)
def test_an_old_session_that_ends_frees_its_own_load_and_no_other(site, recorded, limit_name):
    limit = recorded["limits"][limit_name]
    leaving, *staying = (recorded["answers"][f"/v1/chargers/{name}/schedule"] for name in limit["chargers"])
    site.event(leaving["charger"], "plug_out", session=leaving["session"])
    assert_a_new_car_gets_only_the_room_left(site, limit, staying)


def test_the_waiting_jobs_run(site, recorded):
    jobs = [recorded["answers"][f"/v1/jobs/{job_id}"] for job_id in recorded["jobs"]]
    waiting = [job for job in jobs if job["status"] == "queued"]
    assert {job["kind"] for job in waiting} >= {"plan", "problem"}
    for job in waiting:
        assert site.result(job)["solver"] != "fallback"


def test_every_area_is_planned_without_fallback_and_within_its_limits(site, recorded):
    states = recorded["answers"]["/v1/states"]["items"]
    children, parents = ([each["area"] for each in states if bool(each["parent"]) == has] for has in (True, False))
    for area in children + parents + children:
        site.plan(area)
    for state in site.send("GET", "/states")["items"]:
        assert (state["plan"]["fallbacks"], state["plan"]["is_safe"]) == (0, True)
    for limit in recorded["limits"].values():
        schedules = [site.poll(name) for name in limit["chargers"]]
        assert_holds(site, limit, schedules)
        for schedule in schedules:
            old = recorded["answers"][f"/v1/sessions/{schedule['session_id']}/schedule"]
            assert not schedule["provisional"]
            assert bool(schedule["shortfall_kwh"]) == bool(old["shortfall_kwh"])
