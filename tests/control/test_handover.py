"""What chargers hold keeps every limit, whichever of them have heard the news."""

import pytest

from app.charging.holding import with_confirmed, with_sent
from app.charging.session import Holding, Plan
from app.control.site import MAIN, Span
from app.control.thresholds import CONFIRM_S, NEAR_S
from tests.support.control_bench import Bench, charging, fuse
from tests.support.stays import HOUR, START


def holding_all_the_room(limit_a=16, **site):
    bench = Bench(fuse(limit_a), meter=None, **site)
    first = bench.plug_in("first")
    bench.poll()
    first.polls = False
    return bench, first


@pytest.mark.parametrize(("limit_a", "meanwhile_a", "then_a"), [(16, 0, 0), (20, 0, 0), (24, 8, 8), (32, 16, 16)])
def test_a_rise_waits_for_the_room_that_another_charger_holds(limit_a, meanwhile_a, then_a):
    bench, first = holding_all_the_room(limit_a)
    second = bench.plug_in("second", told={"priority": 1})
    bench.run(60)
    assert bench.permitted_a()[1] == bench.permitted_a(HOUR)[1] == meanwhile_a
    assert second.session.permission.is_withheld == (meanwhile_a < 16)

    first.polls = True
    bench.poll()
    assert bench.permitted_a() == [then_a, 16]
    assert not second.session.permission.is_withheld


def test_room_is_held_by_an_answer_that_may_have_arrived():
    bench = Bench(fuse(16), meter=None)
    first = bench.plug_in("first", polls=False)
    first.session = with_sent(first.session, first.session.permission.periods, bench.now_s)
    bench.plug_in("second", told={"priority": 1})
    assert bench.permitted_a() == [0, 0]


def test_room_is_free_from_where_the_held_schedule_ends():
    bench, first = holding_all_the_room()
    first.session = with_confirmed(first.session, [(START, START + 600, 11.04)], bench.now_s)
    second = bench.plug_in("second", told={"priority": 1})
    assert [second.permitted_a(START + later_s) for later_s in (599, 600)] == [0, 16]


def test_a_blocked_charger_holds_no_room():
    bench, first = holding_all_the_room()
    first.session = first.session._replace(stated=first.session.stated._replace(blocked=True), plan=Plan())
    bench.plug_in("second")
    assert bench.permitted_a() == [0, 16]


def test_behind_a_system_that_forwards_each_change_room_passes_at_once():
    bench, first = holding_all_the_room()
    first.session = first.session._replace(holding=Holding())
    bench.plug_in("second", told={"priority": 1})
    assert bench.permitted_a() == [0, 16]


def overloaded_with_one_charger_deaf():
    bench = charging(40, cars=[{}, {}])
    bench.cars["c0"].polls = False
    bench.other_a = (16, 16, 16)
    return bench


def test_an_overdue_cut_is_made_up_by_the_others():
    bench = overloaded_with_one_charger_deaf()
    bench.read()
    assert bench.permitted_a() == [12, 12]
    assert bench.memory.due_s == bench.now_s + CONFIRM_S
    bench.cars["c1"].session = bench.cars["c1"].session._replace(holding=Holding())
    bench.now_s += CONFIRM_S
    bench.step()
    assert bench.permitted_a() == [12, 8]


def test_a_cut_is_not_moved_to_another_car_while_the_fuse_is_over():
    bench = charging(40, cars=[{}, {"told": {"priority": 1}}])
    for car in bench.cars.values():
        car.polls = False
    bench.other_a = (16, 16, 16)
    bench.read()
    assert bench.permitted_a() == [8, 16]
    first = bench.cars["c0"]
    first.session = first.session._replace(stated=first.session.stated._replace(priority=2))
    bench.step(has_changes=True)
    assert bench.permitted_a()[0] == 8


def test_the_fuse_is_kept_while_one_charger_takes_no_cut():
    bench = overloaded_with_one_charger_deaf()
    bench.run(20)
    bench.run(300)
    assert bench.seconds_over(40) == 0
    assert bench.permitted_a()[1] >= 6


def test_a_cut_is_not_counted_on_from_a_charger_that_is_offline():
    bench = overloaded_with_one_charger_deaf()
    away, other = bench.cars.values()
    away.session = away.session._replace(holding=away.session.holding._replace(is_offline=True))
    other.session = other.session._replace(holding=Holding(), stated=other.session.stated._replace(priority=1))
    bench.read()
    assert bench.permitted_a()[1] == 8


@pytest.mark.parametrize(("other_a", "permitted_a"), [(16, [8, 16]), (20, [0, 16]), (30, [0, 10]), (45, [0, 0])])
def test_a_plan_that_is_only_followed_is_cut_from_the_weakest_claim_on(other_a, permitted_a):
    bench = charging(40, cars=[{}, {"told": {"priority": 1}}], follows_plan=True)
    bench.other_a = (other_a,) * 3
    bench.read()
    assert bench.permitted_a() == pytest.approx(permitted_a, abs=0.01)


def test_a_plan_is_cut_where_a_limit_falls_hours_ahead():
    main = fuse(25)
    lower = Span(START + 2 * HOUR, fuse(10).spans[0].limit)
    bench = charging(25, other_a=(0, 0, 0), cars=[], seconds=0)
    bench.site = bench.site._replace(fuses={MAIN: main._replace(spans=[*main.spans, lower])})
    bench.plug_in()
    assert [bench.permitted_a(later_s) for later_s in (0, 4 * NEAR_S, 2 * HOUR)] == [[16], [16], [10]]
