"""When prices are fetched, and what a failure leaves. The tests begin at 18:00 on the market's clock."""

import logging
import socket

import pytest

from app.service.feeds.fetch import LEASE_S, claim_source, fetch_source
from app.store import sources
from tests.support.sources import SECRET, acknowledgement, stand_in

TYPES = ["entsoe", "nord_pool", "energy_charts"]
EVENING_PRICES = [0.018, 0.019, 0.02]
on_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


@on_sqlite
@pytest.mark.parametrize("kind", TYPES)
def test_prices_are_fetched_at_once_and_then_from_publication_until_they_are_there(market, kind):
    market.put(kind)
    assert market.fetch()
    assert market.values("wholesale_price", 31) == [hour / 1000 for hour in range(18, 48)] + [None]
    assert not market.fetch(hours=18.9)
    assert market.fetch(hours=0.1)
    assert not market.fetch(seconds=299)
    market.source.days = 3
    assert market.fetch(seconds=1)
    assert market.values("wholesale_price", 1, start=53) == [0.071]
    assert (market.get()["error"], market.get()["last_success_at"]) == (None, market.site.at(19 + 5 / 60))
    assert not market.fetch(hours=23)


@on_sqlite
@pytest.mark.parametrize(
    ("kind", "query"),
    [
        ("entsoe", {"securityToken": SECRET, "in_Domain": "10Y1001A1001A82H", "periodEnd": "202601152300"}),
        ("nord_pool", {"date": "2026-01-15", "deliveryArea": "GER", "currency": "EUR", "market": "DayAhead"}),
        ("energy_charts", {"bzn": "DE-LU", "start": "2026-01-13", "end": "2026-01-16"}),
    ],
)
def test_each_source_is_asked_in_its_own_terms(market, kind, query):
    market.put(kind, zone="DE-LU", url=market.server.url + ("/" if kind == "energy_charts" else "/api"))
    market.fetch()
    assert market.server.asked[-1].query.items() >= query.items()


@on_sqlite
def test_preliminary_prices_are_used_and_fetched_again_until_they_are_final(market):
    market.source.state = "Preliminary"
    market.put()
    market.fetch()
    assert market.values("wholesale_price") == EVENING_PRICES
    market.source.state = "Final"
    assert [bool(market.fetch(seconds=300)) for _ in range(2)] == [True, False]


@on_sqlite
@pytest.mark.parametrize("kind", TYPES)
def test_a_zone_without_prices_for_today_is_an_error(market, kind):
    market.source.days = 0
    market.put(kind)
    market.fetch()
    assert "check the zone" in market.get()["error"]


def test_areas_in_one_zone_share_a_fetch_and_a_later_one_needs_none(market, site):
    for area in "bc":
        site.area(area, slot_minutes=60)
    market.put("entsoe")
    market.put("entsoe", area="b", name="other")
    assert market.fetch() == 1
    market.put("entsoe", area="c")
    site.send("DELETE", "/areas/a/feeds/f", expect=204)
    assert market.fetch() == 0
    assert [market.values("wholesale_price", area=area) for area in "abc"] == [[None] * 3, *[EVENING_PRICES] * 2]
    assert market.fetch(hours=19) == 1


def test_zones_take_turns_within_the_sources_rate(market):
    for zone in ("AT", "BE", "CH", "FR", "NL"):
        market.put("energy_charts", name=zone, zone=zone)
    assert [market.fetch(seconds=wait_s) for wait_s in (0, 59, 1, 60, 60)] == [2, 0, 2, 1, 0]
    assert market.get("NL")["notes"] == ["Licence: made up"]


@on_sqlite
def test_a_429_makes_every_zone_wait(market):
    market.server.answer = lambda _: (429, b"")
    market.put("entsoe")
    market.fetch()
    market.server.answer = market.source
    market.put("entsoe", name="g", zone="NO2")
    assert [market.fetch(seconds=wait_s) for wait_s in (0, 599, 1)] == [0, 0, 2]


@on_sqlite
@pytest.mark.parametrize(
    ("answer", "said"),
    [
        ((503, b""), "answered 503"),
        ((200, b"<html>"), "not usable"),
        ((200, b" " * 5_000_000), "larger than"),
        ((400, acknowledgement(f"The token {SECRET} is\nunknown")), "The token *** is unknown"),
    ],
    ids=["an outage", "another page", "too large", "a reason that quotes the token"],
)
def test_a_failure_keeps_the_last_prices_backs_off_and_shows_without_the_token(market, site, caplog, answer, said):
    caplog.set_level(logging.DEBUG)
    market.put("entsoe")
    market.fetch()
    market.server.answer = lambda _: answer
    assert market.fetch(hours=19)
    assert [market.fetch(seconds=60) for _ in range(7)] == [1, 0, 1, 0, 0, 0, 1]
    assert (said in market.get()["error"], market.get()["last_success_at"]) == (True, site.at(0))
    assert market.values("wholesale_price") == EVENING_PRICES
    metrics = site.client.get("/metrics").text
    assert 'valleyfill_feed_failing{area="a",feed="f"} 1' in metrics
    assert 'valleyfill_feed_age_seconds{area="a",feed="f"} 68820' in metrics
    assert "made-up" not in caplog.text + str(market.get())
    market.server.answer = market.source
    assert (market.fetch(hours=0.5), market.get()["error"]) == (1, None)


@on_sqlite
def test_todays_prices_are_kept_when_only_tomorrows_request_fails(market):
    market.server.answer = lambda asked: market.source(asked) if asked.query["date"] == "2026-01-14" else (500, b"")
    market.put()
    market.fetch()
    assert (market.values("wholesale_price"), market.get()["error"]) == (EVENING_PRICES, "Nord Pool answered 500")


@on_sqlite
def test_a_redirect_is_not_followed(market):
    with stand_in(market.source) as other:
        market.server.answer = lambda _: (302, b"", ("Location", f"{other.url}/api"))
        market.put("entsoe")
        market.fetch()
    assert (other.asked, "redirect" in market.get()["error"]) == ([], True)


@on_sqlite
def test_a_silent_source_is_given_up(market, monkeypatch):
    monkeypatch.setattr("app.service.feeds.fetch.TIMEOUT_S", 0.05)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        market.put(url=f"http://127.0.0.1:{silent.getsockname()[1]}")
        market.fetch()
    assert market.get()["error"] == "no answer within 0.05 s"


def test_a_fetch_that_outlasts_its_lease_is_a_failure_and_stores_nothing(market, site):
    market.put()
    with site.service.database.reading() as connection:
        [source_id] = sources.due(connection, site.now, site.now, 9)
    claimed = claim_source(site.service, source_id)
    assert (claim_source(site.service, source_id), market.fetch(seconds=LEASE_S + 1)) == (None, 0)
    fetch_source(site.service, claimed)
    assert (market.fetch(), market.values("wholesale_price")) == (0, [None] * 3)
    assert "did not end" in market.get()["error"]
    assert (market.fetch(seconds=60), market.values("wholesale_price")) == (2, EVENING_PRICES)


def test_a_posted_price_wins_and_the_series_says_where_each_came_from(market, site):
    site.series("wholesale_price", [0.5], hours=1)
    market.put()
    market.fetch()
    series = market.series("wholesale_price")
    assert series["values"] == [0.018, 0.5, 0.02]
    assert series["sources"] == [
        {"start": site.at(hour), "end": site.at(hour + 1), "source": source, "feed": feed}
        for hour, (source, feed) in enumerate([("feed", "f"), ("posted", None), ("feed", "f")])
    ]
    site.series("wholesale_price", [None], hours=1)
    assert market.values("wholesale_price") == EVENING_PRICES


@on_sqlite
def test_a_new_zone_drops_the_old_prices_and_a_new_token_does_not(market):
    market.put("entsoe")
    market.fetch()
    market.put("entsoe", token="another")
    assert market.values("wholesale_price") == EVENING_PRICES
    market.put("entsoe", zone="NO2")
    assert market.values("wholesale_price") == [None] * 3
