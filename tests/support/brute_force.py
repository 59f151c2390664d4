"""The optimum of a tiny problem, by trying every plan in plain Python."""

import random
from itertools import combinations, product
from statistics import pstdev

from tests.support.oracle import seconds
from tests.support.problems import START, car, priced


def tiny(seed):
    """Hourly slots, two to four cars that cannot modulate, and often too little room."""
    pick = random.Random(seed)
    slots, cars = pick.randint(3, 6), []
    for index in range(pick.randint(2, 4)):
        comes = pick.randrange(slots - 1)
        leaves, power_kw, control = (
            pick.randint(comes + 1, slots),
            pick.choice([3, 7, 11]),
            pick.choice(["delay", "on_off"]),
        )
        hours = pick.randint(1, min(leaves - comes, 3)) - (pick.choice([0, 0.25, 0.5]) if control == "delay" else 0)
        circuit = pick.choice([None, "garage"])
        cars.append(car(f"s{index}", hours * power_kw, comes, leaves, power_kw, control=control, circuit=circuit))

    def series(high):
        return [pick.randint(0, high) for _ in range(slots)]

    more = {"base_load_kw": series(10), "limit_kw": pick.choice([18, 24, 60]), "wholesale_price": series(6)}
    problem = priced(series(9), *cars, circuits=[{"id": "garage", "limit_kw": pick.choice([11, 14, 40])}], **more)
    return problem | {"objective": pick.choice(["cost", "flatten", "peak_valley"])}


def profiles(session, slots):
    """Every way of filling one car, as kWh by slot."""
    comes, leaves = ((seconds(session[name]) - START) // 3600 for name in ("plugged_in_at", "departs_at"))
    whole, part = divmod(session["energy_kwh"], session["max_power_kw"])
    energies = [session["max_power_kw"]] * int(whole) + [part] * (part > 0)
    for chosen in combinations(range(comes, leaves), len(energies)):
        if session["control"] == "on_off" or chosen[-1] - chosen[0] == len(chosen) - 1:
            yield [dict(zip(chosen, energies, strict=True)).get(slot, 0) for slot in range(slots)]


def optimum(problem):
    """None where no plan fills every car."""
    sessions, slots, values = problem["sessions"], range(problem["slots"]), []
    for plan in product(*(profiles(session, len(slots)) for session in sessions)):

        def held_kw(slot, circuits, plan=plan):
            pairs = zip(sessions, plan, strict=True)
            return sum(each["max_power_kw"] for each, kwh in pairs if kwh[slot] and each["circuit"] in circuits)

        room_kw = [max(problem["limit_kw"] - base, 0) for base in problem["base_load_kw"]]
        garage_kw = problem["circuits"][0]["limit_kw"]
        if any(held_kw(k, (None, "garage")) > room_kw[k] or held_kw(k, ("garage",)) > garage_kw for k in slots):
            continue
        charging = [sum(kwh[k] for kwh in plan) for k in slots]
        load = [problem["base_load_kw"][k] + charging[k] for k in slots]
        cost = sum(problem["tariff"][k] * charging[k] for k in slots)
        values.append(
            {"cost": cost, "flatten": pstdev(load), "peak_valley": max(load) - min(load)}[problem["objective"]]
        )
    return min(values, default=None)
