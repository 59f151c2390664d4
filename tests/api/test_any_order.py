"""Events, series, limit changes and re-plans, in any order."""

import os
from itertools import count

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test

from app.service.planning import step as planning
from tests.support.oracle import peak_kw, seconds, spans
from tests.support.site import EVENING, HOUR

EXAMPLES = 2 * int(os.environ.get("VALLEYFILL_TEST_EXAMPLES", "4"))
CONTROLS = ("delay", "on_off", "modulate", "delay")  # the first two are in the garage
CHARGER, KW = st.integers(0, 3), st.sampled_from([30, 15, 8, 4, 0])


class Area(RuleBasedStateMachine):
    def __init__(self, site, name):
        super().__init__()
        self.site, self.name, self.stays, self.snapshots, self.seen = site, name, [0] * 4, [], {}
        self.hour = site.now // HOUR
        self.series = {"base_load_kw": [0] * 48, "limit_kw": [99] * 48}
        self.set_limits(15, 8, "flatten")
        for kind, values in self.series.items():
            self.post(kind, 0, values)
        for number, control in enumerate(CONTROLS):
            site.charger(f"{name}-{number}", area=name, control=control, circuit="garage" if number < 2 else None)
            self.plug_in(number, 7 + 3 * number, 3 + number)

    def later(self, hours):
        return self.site.at((self.site.now - EVENING) / HOUR + hours)

    def event(self, number, kind, **fields):
        self.site.event(f"{self.name}-{number}", kind, session=str(self.stays[number]), **fields)

    @rule(area_kw=KW, garage_kw=KW, objective=st.sampled_from(["flatten", "cost", "peak_valley", "margin"]))
    def set_limits(self, area_kw, garage_kw, objective):
        self.area_kw, self.garage_kw = area_kw, garage_kw
        limits = {"limit_kw": area_kw, "circuits": [{"id": "garage", "limit_kw": garage_kw}]}
        self.site.area(self.name, objective=objective, slot_minutes=60, **limits)

    @rule(
        kind=st.sampled_from(["base_load_kw", "limit_kw", "tariff", "wholesale_price"]),
        first=st.integers(0, 8),
        values=st.lists(KW, min_size=1, max_size=4),
    )
    def post(self, kind, first, values):
        self.series.get(kind, [])[first : first + len(values)] = values
        self.site.series(kind, list(values), self.hour + first - EVENING // HOUR, area=self.name)

    @rule(number=CHARGER, energy_kwh=st.integers(0, 30), hours=st.integers(1, 9))
    def plug_in(self, number, energy_kwh, hours):
        self.stays[number] += 1
        self.event(number, "plug_in", energy_kwh=energy_kwh, departs_at=self.later(hours))

    @rule(
        number=CHARGER, field=st.sampled_from(["energy_kwh", "delivered_kwh", "participates"]), kwh=st.integers(0, 20)
    )
    def update(self, number, field, kwh):
        self.event(number, "update", **{field: bool(kwh % 2) if field == "participates" else kwh})

    @rule(number=CHARGER)
    def plug_out(self, number):
        self.event(number, "plug_out")

    @rule(minutes=st.sampled_from([1, 7, 50]))
    def wait(self, minutes):
        self.site.wait(seconds=60 * minutes + 11)

    @rule()
    def plan(self):
        assert "fallback" not in planning.plan_area(self.site.service, self.name)

    @rule()
    def begin_to_plan(self):
        self.snapshots.append(planning.take_snapshot(self.site.service, self.name))

    @rule(which=st.sampled_from([0, -1]))
    def publish_late(self, which):
        if self.snapshots:
            snapshot = self.snapshots.pop(which)
            planning.publish(self.site.service, snapshot, planning.solve_snapshot(snapshot))

    @invariant()
    def limits_hold_and_the_past_stays(self):
        schedules, now_s = self.site.schedules(self.name), self.site.now
        in_garage = [each for each in schedules if each["charger"][-1] in "01"]
        assert peak_kw(in_garage, now_s) <= self.garage_kw + 1e-3
        for hour in range(now_s // HOUR - self.hour, 48):
            room_kw = min(self.area_kw, self.series["limit_kw"][hour]) - self.series["base_load_kw"][hour]
            start_s = (self.hour + hour) * HOUR
            assert peak_kw(schedules, max(start_s, now_s), start_s + HOUR) <= max(room_kw, 0) + 1e-3
        for schedule in schedules:
            then_s, before = self.seen.get(schedule["session_id"], (0, schedule))
            past = [[(a, min(b, then_s), kw) for a, b, kw in spans(each) if a < then_s] for each in (before, schedule)]
            assert past[0] == past[1]
            assert schedule["version"] >= before["version"] + (schedule["periods"] != before["periods"])
            assert all(end_s <= seconds(schedule["departs_at"]) for _, end_s, _ in spans(schedule))
            self.seen[schedule["session_id"]] = now_s, schedule


def test_limits_hold_and_the_past_stays_whatever_the_order(site):
    names = (f"a{number}" for number in count())
    run_state_machine_as_test(
        lambda: Area(site, next(names)), settings=settings(max_examples=EXAMPLES, stateful_step_count=25)
    )
