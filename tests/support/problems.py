"""Made-up problem documents."""

import json
import random

from app.documents.fields import parse
from app.documents.problem import ProblemDocument
from app.service.planning.problems import solve_document
from tests.support.oracle import assert_keeps_the_rules, seconds, stamp

START = seconds("2026-01-14T00:00:00Z")


def at(hours):
    return stamp(START + round(hours * 3600))


def car(name, energy_kwh, comes=0, leaves=2, max_power_kw=7, **more):
    stay = {"plugged_in_at": at(comes), "departs_at": at(leaves)}
    return {"id": name, **stay, "energy_kwh": energy_kwh, "max_power_kw": max_power_kw, **more}


def priced(tariff, *sessions, **more):
    frame = {"start": at(0), "slot_minutes": 60, "slots": len(tariff), "objective": "cost"}
    return {**frame, "tariff": tariff, "sessions": list(sessions), **more}


def parsed(problem):
    return parse(ProblemDocument, problem).problem()


def solved(problem, **changes):
    """Solve a problem with time to spare, and assert that its plan keeps the rules."""
    plan = json.loads(solve_document(json.dumps({"time_limit_s": 600} | problem | changes)))
    assert plan["solver"] != "fallback", plan["warnings"]
    assert_keeps_the_rules(problem | changes, plan)
    return plan


def by_id(plan):
    return {schedule["session_id"]: schedule for schedule in plan["schedules"]}


def awkward(seed, most_sessions=12):
    """Mixed controls, nested circuits, overloads, odd minutes, opt-outs, and stays that spill over the slots."""
    pick = random.Random(seed)
    slots, slot_minutes = pick.randint(1, 14), pick.choice([15, 30, 60])
    hours = slots * slot_minutes / 60

    def series(low, high):
        return [round(pick.uniform(low, high), pick.choice([1, 3])) for _ in range(slots)]

    sessions = []
    for index in range(pick.randint(0, most_sessions)):
        comes, power_kw = pick.uniform(-0.3, hours * 0.7), pick.choice([2.3, 3.7, 7.4, 11, 22])
        comes = pick.choice([comes, round(comes)])
        session = car(
            f"s{index}", round(pick.uniform(0, power_kw * hours / 2), 2), comes, comes + pick.uniform(0.1, hours + 1)
        )
        session |= {"max_power_kw": power_kw, "control": pick.choice(["delay", "on_off", "modulate"])}
        session |= {"min_power_kw": pick.choice([0, 0, 1.38]), "participates": pick.random() > 0.1}
        session |= {"circuit": pick.choice([None, "garage", "row", "shed"])}
        sessions += [session] + [session | {"id": f"twin{index}"}] * (pick.random() < 0.15)
    circuits = [
        {"id": "row", "parent": "garage", "limit_kw": pick.choice([7.4, 11, 100])},
        {"id": "garage", "limit_kw": pick.choice([22, series(5, 40)])},
        {"id": "shed", "limit_kw": pick.choice([0, 11, 100])},
    ]
    problem = priced(series(-0.1, 0.5), *sessions, slot_minutes=slot_minutes, circuits=circuits, seed=seed)
    problem |= {"objective": pick.choice(["cost", "flatten", "peak_valley", "margin"])}
    problem |= {"wholesale_price": series(-0.1, 0.3), "base_load_kw": series(-5, 30)}
    return problem | pick.choice([{}, {"limit_kw": 45}, {"limit_kw": series(10, 60)}])


def street(cars, control):
    """A night in half-hours, from 16:00, under a limit that the cheap hours would break."""
    pick, sessions = random.Random(cars), []
    for index in range(cars):
        own = pick.choice(["delay", "on_off", "modulate"]) if control == "mix" else control
        stay = pick.uniform(0, 6), pick.uniform(13, 16)
        sessions.append(car(str(index), round(pick.uniform(2, 20), 1), *stay, pick.choice([3.7, 7.4, 11]), control=own))
    shape = [abs(slot - 21) / 21 + pick.random() / 20 for slot in range(32)]
    problem = priced([0.1 + 0.2 * high for high in shape], *sessions, slot_minutes=30, limit_kw=2.8 * cars)
    wholesale = [0.01 + 0.1 * high for high in shape[4:] + shape[:4]]
    return problem | {"base_load_kw": [cars * (0.5 + 2 * high) for high in shape], "wholesale_price": wholesale}
