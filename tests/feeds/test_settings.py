"""The routes that keep feeds."""

import pytest

from tests.support.site import everything
from tests.support.sources import SECRET, stand_in

on_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


def test_an_operator_puts_back_what_it_got_and_the_secret_stays(market, site):
    created = market.put("entsoe", expect=201)
    assert (created["last_success_at"], created["error"]) == (None, None)
    market.fetch()
    [got] = site.send("GET", "/areas/a/feeds")["items"]
    assert got == market.get() == site.send("PUT", "/areas/a/feeds/f", got, 200, headers=site.key("operator"))
    site.send("PUT", "/areas/a/feeds/f", got | {"zone": "NO2"}, 200, headers=site.key("operator"))
    assert (market.fetch(), market.server.asked[-1].query["securityToken"]) == (1, SECRET)
    assert SECRET not in str([created, got])


def test_deleting_the_last_feed_of_a_source_leaves_no_secret(market, site):
    market.put("entsoe")
    market.fetch()
    site.send("DELETE", "/areas/a/feeds/f", expect=204)
    for method in ("GET", "DELETE"):
        site.send(method, "/areas/a/feeds/f", expect=404)
    assert (SECRET in str(everything(site)), market.fetch(hours=24)) == (False, 0)


@on_sqlite
@pytest.mark.parametrize("field", ["url", "token_url"])
def test_only_the_admin_changes_an_address_and_the_stored_secret_does_not_follow(dso, site, field):
    operator = site.key("operator")
    dso.put("openadr", expect=403, headers=operator)
    dso.put("openadr")
    dso.fetch()
    with stand_in(lambda _: (404, {})) as other:
        assert dso.put("openadr", expect=403, headers=operator, **{field: other.url})["errors"][0]["field"] == field
        refusal = dso.put("openadr", expect=422, client_secret=None, **{field: other.url})
        assert refusal["errors"][0]["field"] == "client_secret"
        dso.put("openadr", client_secret="new", **{field: other.url})
        dso.fetch()
    assert other.asked
    assert not [asked for asked in other.asked if asked.authorization or "made-up" in asked.body]


@on_sqlite
def test_an_operator_neither_drops_the_admins_address_nor_uses_it_for_another_type(market, site):
    market.put("entsoe")
    market.put("entsoe", url=None, token=None, expect=403, headers=site.key("operator"))
    market.put("nord_pool", expect=403, headers=site.key("operator"))


@on_sqlite
@pytest.mark.parametrize(
    ("kind", "wrong"),
    [
        ("entsoe", {"token": None}),
        ("entsoe", {"token": f"{SECRET}\n"}),
        ("entsoe", {"zone": "Oslo"}),
        ("energy_charts", {"currency": "NOK"}),
        ("nord_pool", {"zone": None}),
        ("nord_pool", {"token": SECRET}),
        ("nord_pool", {"url": "file:///prices"}),
        ("nord_pool", {"url": "http://127.0.0.1:port"}),
        ("nord_pool", {"url": "http://user:made-up@127.0.0.1"}),
        ("nord_pool", {"url": f"http://127.0.0.1/?token={SECRET}"}),
        ("nord_pool", {"type": "other"}),
        ("nord_pool", {"zones": "NO1"}),
        ("openadr", {"url": None}),
        ("openadr", {"client_id": None}),
        ("openadr", {"client_secret": None}),
        ("openadr", {"targets": "group"}),
    ],
)
def test_wrong_settings_are_refused_by_their_field_and_nothing_is_stored(market, site, kind, wrong):
    before = everything(site)
    refusal = market.put(kind, expect=422, **wrong)
    assert [each["field"] for each in refusal["errors"]] == list(wrong)
    assert ("made-up" in str(refusal), everything(site)) == (False, before)


@on_sqlite
def test_an_area_has_a_bounded_number_of_feeds(market):
    for number in range(20):
        market.put(name=number)
    market.put(name="more", expect=409)
    market.put(name=0, expect=200)
