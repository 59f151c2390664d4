"""Feeds in a running service, with one worker."""

from contextlib import ExitStack
from threading import Event

import pytest
from playwright.sync_api import expect

from tests.support import servers
from tests.support.manual import examples, run_examples
from tests.support.oracle import stamp
from tests.support.pages import open_view
from tests.support.servers import ADMIN_KEY, BIN, START_S, environment, move_clock, valleyfill, wait_until
from tests.support.sources import SECRET, Market, Vtn, event, stand_in

pytestmark = pytest.mark.xdist_group("feeds")
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(params=["sqlite", "postgres and rq"])
def service(request, tmp_path):
    """A client, and the file that the API and the worker log to."""
    settings = {"admin_key": ADMIN_KEY, "log_level": "debug"}
    with ExitStack() as exits:
        log = exits.enter_context((tmp_path / "log").open("a"))
        if request.param != "sqlite":
            settings |= {"database_url": request.getfixturevalue("postgres_url")}
            settings |= {"redis_url": request.getfixturevalue("redis_url")}
            assert valleyfill("migrate", env=environment(**settings)).returncode == 0
            exits.enter_context(servers.running(BIN / "valleyfill-worker", env=environment(**settings), stderr=log))
        yield exits.enter_context(servers.api(environment(**settings), cwd=tmp_path, stderr=log))[1], tmp_path / "log"


@pytest.fixture
def client(tmp_path):
    with servers.api(environment(admin_key=ADMIN_KEY), cwd=tmp_path) as (_, client):
        yield client


def put(client, path, **body):
    client.put(f"/v1{path}", json=body).raise_for_status()


def test_a_hanging_source_holds_up_no_plan_or_other_feed_and_the_clock_waits_for_fetches(service):
    (client, log), vtn, released = service, Vtn(), Event()
    vtn.events = [event([0.3, 0.1], kind="PRICE")]
    late = {"price": 0.3, "windows": [{"start": "19:00", "end": "20:00", "price": 0.2}]}
    put(client, "/areas/a", timezone="UTC", objective="cost", time_of_use=late)
    put(client, "/chargers/c", area="a", max_power_kw=11)
    wishes = {"energy_kwh": 11, "departs_at": stamp(START_S + 3 * 3600)}
    client.post("/v1/chargers/c/events", json={"id": "1", "type": "plug_in", "session": "1", **wishes})
    with stand_in(lambda asked: released.wait() and Market()(asked)) as hanging, stand_in(vtn) as dso:
        try:
            put(client, "/areas/a/feeds/spot", type="entsoe", zone="NO1", token=SECRET, url=hanging.url)
            wait_until(lambda: hanging.asked)
            put(client, "/areas/a/feeds/dso", type="openadr", url=dso.url, client_id="ven", client_secret=SECRET)
            wait_until(lambda: client.get("/v1/chargers/c/schedule").json()["start_at"] == stamp(START_S + 3600))
            assert client.get("/v1/areas/a/feeds/spot").json()["last_success_at"] is None
        finally:
            released.set()
        move_clock(client, 0)
        vtn.events = [event([0.1, 0.1, 0.01], kind="PRICE")]
        move_clock(client, 60)
        assert client.get("/v1/chargers/c/schedule").json()["start_at"] == stamp(START_S + 7200)
        assert client.get("/v1/areas/a/series/wholesale_price").json()["values"][0] == 0.018
    assert "made-up" not in log.read_text()


def test_the_dashboard_shows_each_feed_and_its_error_as_text(page, client):
    put(client, "/areas/a", timezone="UTC")
    (vtn := Vtn()).events = [event(["ten"], id=MARKUP)]
    with stand_in(Market()) as market, stand_in(vtn) as dso:
        put(client, f"/areas/a/feeds/{MARKUP}", type="nord_pool", zone="NO1", url=market.url)
        put(client, "/areas/a/feeds/dso", type="openadr", url=dso.url, client_id="ven", client_secret=SECRET)
        move_clock(client, 5)
    page.set_viewport_size({"width": 360, "height": 740})
    open_view(page, "Overview")
    expect(page.locator(".feeds .good")).to_contain_text(f"{MARKUP}: Nord Pool, NO1Working")
    expect(page.locator(".feeds .bad")).to_contain_text(f"the event {MARKUP} is not usable")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


@pytest.mark.parametrize("manual", ["docs/feeds.md", "docs/bill.md"])
def test_the_manuals_examples_bring_prices(client, manual):
    put(client, "/areas/garage", timezone="Europe/Oslo")
    with stand_in(Market()) as market:
        script = examples(manual, "call ").replace('"zone"', f'"url": "{market.url}", "zone"')
        assert script.count('"type"') == script.count(market.url) == 1
        printed = run_examples(examples("README.md", "API=").split("\n\n")[0] + "\n" + script, client)
        assert '"errors"' not in printed
        move_clock(client, 0)
    assert client.get("/v1/areas/garage/series/wholesale_price").json()["values"][0] == 0.018
