"""Judging schedule documents in plain Python, with nothing from the product."""

from datetime import UTC, datetime


def seconds(stamp):
    return int(datetime.fromisoformat(stamp).timestamp())


def stamp(at_s):
    return datetime.fromtimestamp(at_s, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def spans(schedule):
    return [(seconds(period["start"]), seconds(period["end"]), period["power_kw"]) for period in schedule["periods"]]


def energy_kwh(schedule, start_s=0, end_s=2**60):
    return sum(max(min(end, end_s) - max(start, start_s), 0) * kw for start, end, kw in spans(schedule)) / 3600


def power_kw(schedules, at_s):
    return sum(kw for schedule in schedules for start, end, kw in spans(schedule) if start <= at_s < end)


def peak_kw(schedules, start_s=0, end_s=2**60):
    periods = [span for schedule in schedules for span in spans(schedule)]
    instants = {start_s} | {start for start, _, _ in periods if start_s <= start < end_s}
    return max(sum(kw for start, end, kw in periods if start <= at_s < end) for at_s in instants)


def assert_keeps_the_rules(problem, plan):
    """Limits at every instant, and each session's energy in its stay at powers that its charger can hold."""
    origin, slot_s, slots = seconds(problem["start"]), problem["slot_minutes"] * 60, problem["slots"]
    schedules = {schedule["session_id"]: schedule for schedule in plan["schedules"]}
    assert list(schedules) == [session["id"] for session in problem["sessions"]]

    def per_slot(values):
        return values if isinstance(values, list) else [values] * slots

    base = per_slot(problem.get("base_load_kw", 0))
    room = {None: [limit - load for limit, load in zip(per_slot(problem.get("limit_kw", 1e18)), base, strict=True)]}
    room |= {circuit["id"]: per_slot(circuit.get("limit_kw", 1e18)) for circuit in problem.get("circuits", [])}
    parents = {circuit["id"]: circuit.get("parent") for circuit in problem.get("circuits", [])}
    beneath = {name: [] for name in room}
    for session in problem["sessions"]:
        schedule, control = schedules[session["id"]], session.get("control", "delay")
        least = session.get("min_power_kw", 0) if control == "modulate" else session["max_power_kw"]
        free_from = max(seconds(session["plugged_in_at"]), origin)
        for start, end, kw in spans(schedule):
            assert free_from <= start < end <= min(seconds(session["departs_at"]), origin + slots * slot_s)
            assert 0 < kw <= session["max_power_kw"]
            assert kw >= least
            free_from = end
        assert control != "delay" or len(schedule["periods"]) <= 1
        assert abs(energy_kwh(schedule) - schedule["energy_kwh"]) < 0.02
        assert abs(schedule["energy_kwh"] + schedule["shortfall_kwh"] - session["energy_kwh"]) < 0.001
        assert schedule["shortfall_kwh"] >= 0
        circuit = session.get("circuit")
        beneath[None].append(schedule)
        while circuit is not None:
            beneath[circuit].append(schedule)
            circuit = parents[circuit]
    for name, theirs in beneath.items():
        for slot, room_kw in enumerate(room[name]):
            assert peak_kw(theirs, origin + slot * slot_s, origin + (slot + 1) * slot_s) <= max(room_kw, 0) + 1e-3
    assert (plan["status"] == "shortfall") == any(schedule["shortfall_kwh"] for schedule in schedules.values())
