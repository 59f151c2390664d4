"""The service as a VEN, against a stand-in for the VTN."""

import pytest

from tests.support.sources import Vtn, event, stand_in

on_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
USAGE = [{"payloadType": "USAGE"}]


def polled(dso, *events, **settings):
    dso.source.events = list(events)
    dso.put("openadr", **settings)
    dso.fetch()


def paths(dso):
    return [asked.path for asked in dso.server.asked if asked.query.get("skip", "0") == "0"]


def reported(report):
    return [(each["id"], each["payloads"][0]["values"][0]) for each in report["resources"][0]["intervals"]]


def test_a_curtailment_cuts_schedules_before_any_plan_and_a_cancellation_gives_the_room_back(dso, site):
    assert site.car("c", 14, 2)["start_at"] == site.at(0)
    polled(dso, event([0]))
    assert site.poll("c")["start_at"] == site.at(1)
    dso.source.events = []
    dso.fetch(seconds=60)
    site.work()
    assert site.poll("c")["start_at"] == site.at(1 / 60)


def test_prices_fill_their_series_over_the_areas_own_and_under_posted_ones(dso, site):
    site.area(slot_minutes=60, time_of_use={"price": 0.3})
    site.series("tariff", [0.9])
    polled(dso, event([0.1, 0.2], kind="PRICE"), event([-0.05], kind="EXPORT_PRICE", id="x"))
    assert (dso.values("tariff"), dso.values("export_price")) == ([0.9, 0.2, 0.3], [-0.05, None, None])
    assert [each["source"] for each in dso.series("tariff")["sources"]] == ["posted", "feed", "settings"]


def test_the_lowest_limit_holds_and_a_withdrawn_one_leaves_the_others(dso, site):
    site.series("limit_kw", [30, 30, 30])
    polled(dso, event([40, 20, 20]), event([35, 35, 10], id="x", programID="q"), program="p")
    dso.put("openadr", name="g", program="q")
    dso.fetch()
    assert dso.values("limit_kw") == [30, 20, 10]
    assert [each["feed"] for each in dso.series("limit_kw")["sources"]] == [None, "f", "g"]
    site.send("DELETE", "/areas/a/feeds/g", expect=204)
    site.series("limit_kw", [None])
    assert dso.values("limit_kw") == [40, 20, 20]


@on_sqlite
@pytest.mark.parametrize("posted", [None, 30])
def test_a_feeds_limit_neither_recurs_nor_lifts_a_posted_one_that_does(dso, site, posted):
    site.series("limit_kw", [posted] * 24, hours=-24 * 12)
    polled(dso, event([5] * 24, start=site.at(-24)), event([10, 50], id="x"))
    assert site.plan()["load"]["limit_kw"] == [10, posted or 50] + [posted] * 22
    site.wait(hours=24 * 10)
    assert set(site.plan()["load"]["limit_kw"] or [None]) == {posted}


def test_a_changed_event_changes_what_is_ahead_and_a_deleted_one_keeps_its_past(dso, site):
    polled(dso, event([10, 20, 30]))
    site.work()
    assert (dso.fetch(seconds=60), site.work()) == (2, 0)
    dso.source.events = [event([1, 2, 3])]
    dso.fetch(hours=1)
    assert dso.values("limit_kw") == [10, 2, 3]
    dso.source.events = []
    dso.fetch(hours=1)
    assert dso.values("limit_kw") == [10, 2, None]


@on_sqlite
def test_now_is_when_the_event_was_first_seen(dso):
    polled(dso, event([7, 8], start="0001-01-01T00:00:00"))
    dso.fetch(hours=1)
    assert dso.values("limit_kw") == [7, 8, None]


@on_sqlite
@pytest.mark.parametrize("answer", [(500, {}), (403, {}), (200, {}), (200, b"[{"), (200, [{}]), (204, b"")])
def test_an_outage_lifts_no_limit_even_over_weeks_and_new_settings(dso, answer):
    polled(dso, event([10, 20], duration="P9999Y"))
    dso.source.broken["/events"] = answer
    dso.put("openadr", client_secret=None, program="p")
    dso.fetch(hours=24 * 30)
    assert dso.get()["error"]
    assert dso.values("limit_kw", start=24 * 36) == [10, 20, 10]


@on_sqlite
def test_an_unusable_event_keeps_its_last_form_and_holds_up_no_other(dso, site):
    polled(dso, event([10]))
    endless = event([1], each="PT1S", duration="P9999Y", id="y")
    dso.source.events = [event(["ten"]), endless, event([20], start=site.at(1), id="x")]
    dso.fetch(seconds=60)
    assert dso.values("limit_kw") == [10, 20, None]
    assert [f"the event {name} is not usable" in dso.get()["error"] for name in "eyx"] == [True, True, False]


@on_sqlite
@pytest.mark.parametrize("page", [50, 7])
def test_every_page_is_read_and_a_failure_on_a_later_one_drops_nothing(dso, site, page):
    dso.source.page = page
    polled(dso, *(event([n], start=site.at(n), id=str(n)) for n in range(120)))
    assert dso.values("limit_kw", 120) == list(range(120))
    dso.server.answer = lambda asked: dso.source(asked) if asked.query["skip"] == "0" else (500, {})
    dso.fetch(seconds=60)
    assert dso.values("limit_kw", 120) == list(range(120))


@on_sqlite
def test_a_deletion_between_two_pages_hides_no_other_event(dso, site):
    dso.source.page = 2
    polled(dso, *(event([n], start=site.at(n), id=str(n)) for n in range(4)))

    def deleting(asked):
        if asked.query["skip"] == "2":
            dso.source.events = dso.source.events[-3:]
        return dso.source(asked)

    dso.server.answer = deleting
    dso.fetch(seconds=60)
    assert dso.values("limit_kw", start=1) == [1, 2, 3]


@on_sqlite
@pytest.mark.parametrize(
    ("shaped", "query"),
    [
        (lambda name: name, {"targets": "ours"}),
        (lambda name: {"type": "GROUP", "values": [name]}, {"targetType": "GROUP", "targetValues": "ours"}),
    ],
)
def test_events_for_others_are_passed_over_and_those_for_all_are_not(dso, site, shaped, query):
    ours, others = event([1], targets=[shaped("ours")]), event([0, 0, 0], id="x", targets=[shaped("theirs")])
    polled(dso, ours, others, event([2], start=site.at(1), id="y"), targets=[shaped("ours")])
    assert dso.values("limit_kw") == [1, 2, None]
    assert dso.server.asked[-1].query.items() >= query.items()


@on_sqlite
def test_a_token_is_kept_until_it_is_refused_or_expires(dso):
    polled(dso)
    dso.fetch(seconds=60)
    assert paths(dso) == ["/auth/server", "/auth/token", "/events", "/events"]
    dso.source.token, dso.source.lifetime = "second", {"expires_in": 600}
    for wait_s, tokens in ((60, 2), (60, 2), (500, 3)):
        dso.fetch(seconds=wait_s)
        assert (paths(dso).count("/auth/token"), dso.get()["error"]) == (tokens, None)


@on_sqlite
def test_the_secret_goes_to_a_token_address_on_another_host_only_if_the_admin_names_it(dso):
    with stand_in(Vtn()) as other:
        dso.source.token_url = f"http://localhost:{other.server_port}/token"
        polled(dso, event([1]))
        assert ("set it as token_url" in dso.get()["error"], other.asked) == (True, [])
        polled(dso, event([1]), token_url=f"{other.url}/token")
    assert (dso.get()["error"], dso.values("limit_kw", 1)) == (None, [1])


@on_sqlite
def test_a_vtn_that_is_open_to_all_needs_no_client(dso):
    dso.server.answer = lambda asked: (200, [event([1])]) if asked.path == "/events" else (404, {})
    polled(dso, client_id=None, client_secret=None)
    assert (dso.get()["error"], dso.values("limit_kw", 1)) == (None, [1])


@pytest.mark.parametrize("version", ["3.0.1", "3.1"])
def test_the_cars_usage_is_reported_once_when_the_event_ends_and_again_if_that_fails(dso, site, version):
    dso.source.token_url = f"{dso.server.url}/other/token" if version == "3.1" else None
    site.car("c", 10, 2)
    polled(dso, event([50, 50], reportDescriptors=[*USAGE, {"payloadType": "SETPOINT"}]))
    assert "SETPOINT" in dso.get()["notes"][0]
    dso.source.broken["/reports"] = 503, {}
    dso.fetch(hours=1.9)
    assert dso.get()["error"] is None
    site.event("c", "plug_out", expect=(200, 201))
    dso.fetch(hours=0.1)
    assert "report" in dso.get()["error"]
    dso.source.broken = {}
    dso.fetch(seconds=60)
    dso.fetch(seconds=60)
    [report] = dso.source.reports
    assert reported(report) == [(90, 7), (89, pytest.approx(3, abs=0.01))]
    assert (report["eventID"], report["clientName"], "programID" in report) == ("e", "ven", version == "3.0.1")
    assert report["payloadDescriptors"][0]["readingType"] == "ESTIMATED"


@on_sqlite
def test_the_meters_usage_is_reported_and_of_reports_from_before_the_event_was_known_only_the_last(dso, site):
    site.area(slot_minutes=60, limit_kw=99, meter={})
    readings = [{"at": site.at(-2 + n / 4), "power_kw": 4 * n} for n in range(8)]
    site.send("POST", "/areas/a/readings", readings)
    asked = [{"payloadType": kind, "frequency": 1, "repeat": -1, "aggregate": True} for kind in ("USAGE", "DEMAND")]
    polled(dso, event([50] * 6, start=site.at(-2), each="PT30M", reportDescriptors=asked))
    assert list(map(reported, dso.source.reports)) == [[(87, 13)], [(87, 26)]]
    assert dso.source.reports[0]["payloadDescriptors"][0]["readingType"] == "DIRECT_READ"
    assert dso.source.reports[0]["resources"][0]["resourceName"] == "AGGREGATED_REPORT"


@on_sqlite
def test_a_subscription_is_the_limit_wherever_none_is_scheduled_whatever_its_priority(dso):
    subscription = event([25], each="P9999Y", kind="IMPORT_CAPACITY_SUBSCRIPTION", id="s", priority=0)
    polled(dso, subscription, event([40, 10], priority=5))
    assert dso.values("limit_kw", 4) == [40, 10, 25, 25]


@on_sqlite
@pytest.mark.parametrize(("site_name", "limit"), [("north", 10), ("south", None)])
def test_each_type_of_target_that_both_sides_name_must_agree(dso, site_name, limit):
    ven = {"type": "VEN_NAME", "values": ["ven"]}
    theirs = [ven, {"type": "RESOURCE_NAME", "values": ["north", "east"]}, {"type": "GROUP", "values": ["g"]}]
    polled(dso, event([10], targets=theirs), targets=[ven, {"type": "RESOURCE_NAME", "values": [site_name]}])
    assert dso.values("limit_kw", 1) == [limit]


@on_sqlite
@pytest.mark.parametrize("way", [1, -1])
def test_among_equal_prices_the_one_that_the_vtn_changed_last_wins(dso, site, way):
    older = event([0.1], kind="PRICE", createdDateTime=site.at(-2), modificationDateTime="08:41:12")
    newer = event([0.2], kind="PRICE", id="x", createdDateTime=site.at(-9), modificationDateTime=site.at(-1))
    polled(dso, *[older, newer][::way])
    assert dso.values("tariff", 1) == [0.2]
    older["intervals"][0]["payloads"][0]["values"] = [0.3]  # and its stamps stay as they were
    dso.fetch(seconds=60)
    assert dso.values("tariff", 1) == [0.3]


@on_sqlite
@pytest.mark.parametrize(("version", "active"), [("3.1", "true"), ("3.0.1", None)])
def test_old_events_are_not_asked_for_and_thousands_of_them_stop_nothing(dso, site, version, active):
    old = [event([5], start=site.at(-200 - n), id=str(n)) for n in range(0 if active else 5100)]
    polled(dso, *old, event([10]), version=version)
    assert {asked.query.get("active") for asked in dso.server.asked if asked.path == "/events"} == {active}
    assert (dso.get()["error"], dso.values("limit_kw", 1)) == (None, [10])


@on_sqlite
def test_an_event_that_is_no_longer_listed_once_it_is_over_still_gets_its_report(dso):
    polled(dso, event([10], reportDescriptors=USAGE), version="3.1")
    dso.source.events = []
    dso.fetch(hours=1, seconds=30)
    dso.fetch(seconds=60)
    assert len(dso.source.reports) == 1


def test_a_feeds_limits_have_the_record_of_any_curtailment(dso, site):
    site.car("c", 21, 3, control="modulate")
    polled(dso, event([4, 4, 9]))
    dso.fetch(hours=1)
    dso.source.events = [event([4, 5])]
    dso.fetch(seconds=60)
    site.wait(seconds=840)
    found = site.send("GET", "/areas/a/curtailments")["items"]
    assert [(each["feed"], each["limit_kw"], each["status"]) for each in found] == [
        ("f", 5, "active"),
        ("f", 4, "withdrawn"),
    ]
    assert [(each["baseline_kw"], each["actual_kw"], each["kept"]) for each in found[1]["quarters"]] == [
        (7, 4, True)
    ] * 5
    assert found[1]["expected"]["shortfall_kwh"] == pytest.approx(6, abs=0.1)
    site.send("DELETE", f"/areas/a/curtailments/{found[0]['name']}", expect=404)
