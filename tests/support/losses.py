"""A charger, a meter and a feed that fall silent and come back, each in an area of its own beside the traffic."""

from contextlib import contextmanager
from threading import Event
from uuid import uuid4

from app.service.clock import is_idle
from app.service.context import Service
from tests.support.oracle import seconds, stamp
from tests.support.servers import wait_until
from tests.support.sources import SECRET, Vtn, event, stand_in

LIMIT_KW = 11


def lose_charger(traffic):
    """A polling charger keeps its room while it is away, and gives it up to a more urgent car once it is back."""

    def poll_kw(charger):
        return _power_kw(_ask(traffic, "GET", f"/chargers/{charger}/schedule"), traffic.now_s)

    def is_noticed():
        assert poll_kw("urgent") == 0
        return any("out_of_reach" in each["flags"] for each in _schedules(traffic, "polled"))

    with _area(traffic, "polled"), _car(traffic, "polled", "away"):
        assert poll_kw("away") == LIMIT_KW
        with _car(traffic, "polled", "urgent", priority=1):
            _step_until(traffic, 300, is_noticed)
            _step_until(traffic, 1, lambda: poll_kw("away") == 0 and poll_kw("urgent") == LIMIT_KW)


def lose_meter(traffic):
    """Charging leaves room for the highest load that the meter has seen. No job has to run for that."""

    def status():
        return _ask(traffic, "GET", "/areas/metered/meters")["items"][0]["status"]

    with _area(traffic, "metered", meter={"timeout_s": 60}):
        _ask(traffic, "POST", "/areas/metered/readings", {"power_kw": 6})
        traffic.move_clock(60)
        wait_until(lambda: status() == "lost", 60)
        _ask(traffic, "POST", "/areas/metered/readings", {"power_kw": 1})
        with _car(traffic, "metered", "behind-meter"):
            assert (status(), _planned_kw(traffic, "metered") > LIMIT_KW - 6) == ("live", True)
            traffic.move_clock(60)
            wait_until(lambda: status() == "lost", 60)
            assert _planned_kw(traffic, "metered") <= LIMIT_KW - 6


def lose_feed(traffic, hangs):
    """The limit that a VTN has sent stays in force while it fails or hangs, and it is polled again."""
    vtn, is_back, path = Vtn(), Event(), "/areas/fed/feeds/dso"
    vtn.events = [event([5], start=stamp(traffic.now_s - 3600), each="PT48H")]

    def fail(_):
        is_back.wait(60 * hangs)
        return 500, {}

    with _area(traffic, "fed"), stand_in(vtn) as source, _car(traffic, "fed", "behind-feed"):
        _ask(traffic, "PUT", path, {"type": "openadr", "url": source.url, "client_id": "ven", "client_secret": SECRET})
        _step_until(traffic, 60, lambda: _planned_kw(traffic, "fed") == 5)
        source.answer = fail
        try:
            _step_until(traffic, 90, lambda: _ask(traffic, "GET", path)["error"])
            assert _planned_kw(traffic, "fed") == 5
        finally:
            source.answer = vtn
            is_back.set()
        _step_until(traffic, 300, lambda: not _ask(traffic, "GET", path)["error"])
        traffic.ask("DELETE", path)


def _step_until(traffic, step_s, condition):
    """Move the clock a few times at most, and let the fetches and jobs of each step end."""
    service = Service.following_test_clock(traffic.database)
    for _ in range(8):
        traffic.move_clock(step_s)
        wait_until(lambda: is_idle(service), 60)
        if condition():
            return
    raise AssertionError("it did not come about")


def _ask(traffic, method, path, body=None):
    return traffic.ask(method, path, body).raise_for_status().json()


@contextmanager
def _area(traffic, name, **more):
    """An area, and the clock to oneself. The other areas' events go on."""
    settings = {"timezone": "UTC", "limit_kw": LIMIT_KW, "time_limit_s": 0.02, "hold_minutes": 0, **more}
    with traffic.clock_lock:
        _ask(traffic, "PUT", f"/areas/{name}", settings | {"expect_arrivals": False})
        yield


@contextmanager
def _car(traffic, area, charger, **more):
    """A car that needs all it can get."""
    _ask(traffic, "PUT", f"/chargers/{charger}", {"area": area, "max_power_kw": LIMIT_KW, "control": "modulate"})
    session, wishes = uuid4().hex, {"energy_kwh": 500, "departs_at": stamp(traffic.now_s + 20 * 3600), **more}
    path = f"/chargers/{charger}/events"
    _ask(traffic, "POST", path, {"id": f"in-{session}", "type": "plug_in", "session": session, **wishes})
    yield
    _ask(traffic, "POST", path, {"id": f"out-{session}", "type": "plug_out", "session": session})


def _schedules(traffic, area):
    return _ask(traffic, "GET", f"/areas/{area}/schedules")["items"]


def _planned_kw(traffic, area):
    return sum(_power_kw(schedule, traffic.now_s) for schedule in _schedules(traffic, area))


def _power_kw(schedule, at_s):
    periods = (each for each in schedule["periods"] if seconds(each["start"]) <= at_s < seconds(each["end"]))
    return round(sum(each["power_kw"] for each in periods), 2)
