"""Nothing is stored that breaks a limit, whatever the planner or the controller makes."""

import pytest

from app.charging.holding import with_permission
from app.control.step import step
from app.scheduling.domain.check import UnsafePlanError
from app.scheduling.domain.schedules import Schedules
from app.service.steering import loop, writer
from app.service.steering.snapshot import snapshot_of_area
from app.store import areas
from tests.support.one_cable import one_cable
from tests.support.oracle import peak_kw, power_kw
from tests.support.site import EVENING, HOUR, everything

pytestmark = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)

FIRST_HOUR, SECOND_HOUR = [(EVENING, EVENING + HOUR, 7)], [(EVENING + HOUR, EVENING + 2 * HOUR, 7)]


def room_for_one_of_two_cars(site, limited_by):
    site.area(limit_kw=10 if limited_by == "fuse" else None)
    if limited_by == "network":
        site.send("PUT", "/areas/a/network", one_cable(15))
    for name in ("x", "y"):
        site.car(name, 7, 2, control="on_off", bus=1 if limited_by == "network" else None)


def write(site, **plans):
    with site.service.database.writing() as connection:
        snapshot = snapshot_of_area(connection, areas.lock(connection, "a"), site.now)
        schedules = Schedules.from_lists([plans[session.charger_id] for session in snapshot.live])
        writer.write_plans(connection, snapshot, schedules)


def steer(site):
    with site.service.database.writing() as connection:
        writer.steer(connection, areas.lock(connection, "a"), site.now)


def starting_every_car(site, sessions, memory, news, now_s):
    changed = [with_permission(session, FIRST_HOUR, now_s) for session in sessions]
    return step(site, sessions, memory, news, now_s)._replace(changed=changed)


def permitted_kw(site, at_s):
    return {schedule["charger"]: power_kw([schedule], at_s) for schedule in site.schedules()}


@pytest.mark.parametrize("limited_by", ["fuse", "network"])
def test_a_plan_that_breaks_a_limit_is_refused(site, limited_by):
    room_for_one_of_two_cars(site, limited_by)
    before = everything(site)
    with pytest.raises(UnsafePlanError, match="limit"):
        write(site, x=FIRST_HOUR, y=FIRST_HOUR)
    assert everything(site) == before


@pytest.mark.parametrize("limited_by", ["fuse", "network"])
def test_an_overload_from_the_controller_is_cut_to_the_limits(site, monkeypatch, limited_by):
    room_for_one_of_two_cars(site, limited_by)
    monkeypatch.setattr(loop, "step", starting_every_car)
    steer(site)
    assert peak_kw(site.schedules()) == 7


@pytest.mark.parametrize("limited_by", ["fuse", "network"])
def test_an_overload_that_cannot_be_cut_is_refused(site, monkeypatch, limited_by):
    room_for_one_of_two_cars(site, limited_by)
    before = everything(site)
    monkeypatch.setattr(loop, "step", starting_every_car)
    monkeypatch.setattr(writer, "cut_to_limits", lambda _, schedules: schedules)
    with pytest.raises(UnsafePlanError, match="limit"):
        steer(site)
    assert everything(site) == before


@pytest.mark.parametrize("limited_by", ["fuse", "network"])
def test_room_passes_to_another_car_only_when_the_charger_that_held_it_has_polled(site, limited_by):
    room_for_one_of_two_cars(site, limited_by)
    write(site, x=FIRST_HOUR, y=SECOND_HOUR)
    site.poll("x")
    write(site, x=SECOND_HOUR, y=FIRST_HOUR)
    assert permitted_kw(site, site.now) == {"x": 0, "y": 0}

    site.poll("x")
    steer(site)
    assert permitted_kw(site, site.now) == {"x": 0, "y": 7}
