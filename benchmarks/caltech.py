"""The share of energy delivered behind a small transformer, as in Lee et al. 2021 (ACN-Sim).

The file is a CSV with the columns charger, wiring (L1-L2, L2-L3 or L3-L1), plugged_in_at, departs_at, energy_kwh and
max_power_kw. Every charger modulates. The currents of each result are added up here, apart from the planner's code.
"""

import argparse
import csv
import json
import time
from collections import defaultdict
from contextlib import closing
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from app.documents.area import AreaSettings, ChargerSettings
from app.documents.event import Event
from app.documents.fields import stamp
from app.errors import RefusalError
from app.forecast.local_time import DAY_S
from app.service.access.rules import ADMIN
from app.service.context import Service
from app.service.jobs.warm_up import warm_solvers
from app.service.planning.problems import solve_document
from app.service.planning.step import plan_area
from app.service.sessions.events import record_events
from app.service.sites.areas import put_area
from app.service.sites.chargers import put_charger
from app.service.sites.series import post_series
from app.simulation.replay import SteppedClock
from app.store.database import IN_MEMORY, Database
from app.store.schema import migrate

AREA, SLOT_S = "garage", 300
LIMIT_KW, LIMIT_A, VOLTS = 10, 27.8, 120
PRIMARY_A, TURNS = 1000 * LIMIT_KW / 3 / 277, 4  # ACN-Sim also limits the primary side; Valleyfill does not
LIMITS = {"one": {"limit_kw": LIMIT_KW}, "three": {"limit_a": LIMIT_A, "voltage": VOLTS}}
PHASES, WIRINGS = ("L1", "L2", "L3"), ("L1-L2", "L2-L3", "L3-L1")
PLANNING = {"slot_minutes": SLOT_S // 60, "time_limit_s": 60}
SOLVERS = {"auto": {"solver_options": {"thorough": False}}, "milp": {"solver": "milp"}}
# Energy comes before any objective. With hindsight the objective only steers the search.
OBJECTIVES = {"auto": {"objective": "flatten"}, "milp": {"objective": "cost", "tariff": 1}}


class Stay(NamedTuple):
    charger: str
    wiring: str
    arrive_s: int
    depart_s: int
    energy_kwh: float
    max_power_kw: float


def seconds(text):
    return int(datetime.fromisoformat(text).timestamp())


def read_stays(file, days):
    """The stays in order of arrival; with `days`, those that begin within so many days of the first."""
    rows = csv.DictReader(Path(file).read_text("utf-8-sig").splitlines())
    stays = [
        Stay(
            *(row[name] for name in ("charger", "wiring")),
            *(seconds(row[name]) for name in ("plugged_in_at", "departs_at")),
            *(float(row[name]) for name in ("energy_kwh", "max_power_kw")),
        )
        for row in rows
    ]
    stays.sort(key=lambda stay: stay.arrive_s)
    return [stay for stay in stays if days is None or stay.arrive_s < stays[0].arrive_s + days * DAY_S]


def blocks(stays):
    """Cut the stays wherever the garage is empty."""
    found, busy_until_s = [], 0
    for stay in stays:
        if stay.arrive_s >= busy_until_s:
            found.append([])
        found[-1].append(stay)
        busy_until_s = max(busy_until_s, stay.depart_s)
    return found


def with_hindsight(stays, phases, solver):
    """Solve each block as one problem. Returns each stay's periods, and how many plans fell back or ran out of time."""
    periods, troubled = [], 0
    for block in blocks(stays):
        first, stop = block[0].arrive_s // SLOT_S, -(-max(stay.depart_s for stay in block) // SLOT_S)
        sessions = [
            {
                "id": str(index),
                "plugged_in_at": stamp(stay.arrive_s),
                "departs_at": stamp(stay.depart_s),
                "energy_kwh": stay.energy_kwh,
                "max_power_kw": stay.max_power_kw,
                "control": "modulate",
                "wiring": [stay.wiring] if phases == "three" else None,
            }
            for index, stay in enumerate(block)
        ]
        problem = {"start": stamp(first * SLOT_S), "slots": stop - first, "sessions": sessions} | OBJECTIVES[solver]
        plan = json.loads(solve_document(json.dumps(problem | PLANNING | SOLVERS[solver] | LIMITS[phases])))
        troubled += is_troubled(plan)
        periods += [
            [(seconds(each["start"]), seconds(each["end"]), each["power_kw"]) for each in schedule["periods"]]
            for schedule in plan["schedules"]
        ]
    return periods, troubled


def live(stays, phases, solver, dc=False):
    """Tell the service of each stay as it begins, and plan after every plug-in and plug-out.

    The made-up tariff rises with time, so that no room is left idle that a later car could have used. Under
    `limit_a` a car gets nothing or at least 6 A; with `dc` it may get any current, as in ACN-Sim.
    """
    clock, periods, troubled = SteppedClock(stays[0].arrive_s), [[] for _ in stays], 0
    with closing(Database(IN_MEMORY)) as database:
        migrate(database)
        service = Service(database, clock, clock)
        rolling = {"timezone": "UTC", "objective": "cost", "hold_minutes": 0, "expect_arrivals": False, "learn": False}
        put_area(service, ADMIN, AREA, AreaSettings(**rolling, **PLANNING, **SOLVERS[solver], **LIMITS[phases]))
        for name, stay in {stay.charger: stay for stay in stays}.items():
            kind = {"control": "modulate", "wiring": [stay.wiring] if phases == "three" else None, "dc": dc}
            charger = ChargerSettings(area=AREA, max_power_kw=stay.max_power_kw, **kind)
            put_charger(service, ADMIN, name, charger)
        first = clock.now_s // SLOT_S
        slots = max(stay.depart_s for stay in stays) // SLOT_S + 1 - first
        post_series(service, ADMIN, AREA, "tariff", first * SLOT_S, SLOT_S, 1 + np.arange(slots) / 100)
        for clock.now_s, events in sorted(timeline(stays).items()):
            for result in record_events(service, ADMIN, AREA, events):
                if isinstance(result, RefusalError):
                    raise result
                periods[int(result.session.reference)] = list(result.session.permission.periods)
            troubled += is_troubled(json.loads(plan_area(service, AREA)))
    return periods, troubled


def is_troubled(plan):
    return plan["solver"] == "fallback" or any("time limit" in warning for warning in plan["warnings"])


def timeline(stays):
    """The events at each instant, plug-outs first."""
    events = defaultdict(list)
    for index, stay in enumerate(stays):
        wishes = {"departs_at": stamp(stay.depart_s), "energy_kwh": stay.energy_kwh}
        plug_in = Event(id=f"in-{index}", type="plug_in", session=str(index), **wishes)
        plug_out = Event(id=f"out-{index}", type="plug_out", session=str(index))
        events[stay.arrive_s].append((stay.charger, plug_in))
        events[stay.depart_s].insert(0, (stay.charger, plug_out))
    return events


def delivered_kwh(stay, periods):
    assert all(stay.arrive_s <= start < end <= stay.depart_s for start, end, _ in periods), stay
    assert all(kw <= stay.max_power_kw + 1e-6 for _, _, kw in periods), stay
    return min(sum((end - start) * kw for start, end, kw in periods) / 3600, stay.energy_kwh)


def amps_per_kw(wiring):
    """The current on the three secondary lines and then the three primary ones, as phasors.

    A charger between lines a and b draws conj(S / (Va - Vb)) out of a and into b. A line of the delta primary carries
    the difference of two secondary lines' currents, over the ratio of turns.
    """
    volts, lines_a = VOLTS * np.exp(-2j * np.pi / 3 * np.arange(3)), np.zeros(3, complex)
    out, back = map(PHASES.index, wiring.split("-"))
    lines_a[[out, back]] = np.array([1, -1]) * np.conj(1000 / (volts[out] - volts[back]))
    return np.append(lines_a, (lines_a - np.roll(lines_a, 1)) / TURNS)


def highest_loads(stays, periods):
    """The most kW, and the most amperes on a line of the secondary and of the primary side, at any instant."""
    instants_s = np.unique([at_s for theirs in periods for period in theirs for at_s in period[:2]])
    loads = np.zeros((len(instants_s), 7), complex)
    for stay, theirs in zip(stays, periods, strict=True):
        per_kw = np.append(1, amps_per_kw(stay.wiring))
        for start_s, end_s, kw in theirs:
            loads[slice(*np.searchsorted(instants_s, (start_s, end_s)))] += kw * per_kw
    highest = abs(loads).max(axis=0)
    return highest[0], highest[1:4].max(), highest[4:].max()


def most_kwh(block, weights, limits):
    """The most energy that any schedule delivers, by a linear program: weights @ (kW by wiring) <= limits, always."""
    edges_s = np.unique([(stay.arrive_s, stay.depart_s) for stay in block])
    who, when = np.nonzero([(stay.arrive_s <= edges_s[:-1]) & (edges_s[:-1] < stay.depart_s) for stay in block])
    hours, columns, spans = np.diff(edges_s)[when] / 3600, np.arange(len(who)), len(edges_s) - 1
    wiring, totals = np.array([WIRINGS.index(stay.wiring) for stay in block])[who], len(WIRINGS) * spans
    sums = sparse.coo_array((np.ones(len(who)), (wiring * spans + when, columns)), (totals, len(who)))
    return -linprog(
        np.append(-hours, np.zeros(totals)),
        sparse.block_diag([sparse.coo_array((hours, (who, columns))), sparse.kron(weights, sparse.eye(spans))]),
        np.append([stay.energy_kwh for stay in block], np.repeat(limits, spans)),
        sparse.hstack([sums, -sparse.eye(totals)]),
        np.zeros(totals),
        [(0, block[index].max_power_kw) for index in who] + [(0, None)] * totals,
    ).fun


def tangents(limits_a):
    """Rows that stand in for the circles of the first so many lines, 5° apart and so at most 0.1% too wide."""
    weights, limits = [], []
    for line, limit_a in zip(np.transpose([amps_per_kw(wiring) for wiring in WIRINGS]), limits_a, strict=False):
        turned = line * np.exp(-1j * np.angle(line.sum()))
        widest = round(abs(np.angle(turned[abs(turned) > 1e-9], deg=True)).max())
        for degrees in range(-widest, widest + 1, 5):
            weights.append((turned * np.exp(1j * np.radians(degrees))).real)
            limits.append(limit_a)
    return np.array(weights), limits


def print_optima(stays, wanted_kwh):
    for name, rows in {
        "one phase": (np.ones((1, len(WIRINGS))), [LIMIT_KW]),
        "three phases": tangents([LIMIT_A] * 3),
        f"three phases, and {PRIMARY_A:.2f} A on the primary side": tangents([LIMIT_A] * 3 + [PRIMARY_A] * 3),
    }.items():
        print(f"At most {sum(most_kwh(each, *rows) for each in blocks(stays)) / wanted_kwh:.2%} on {name}", flush=True)


def main():
    ways = {"hindsight": with_hindsight, "live": live, "no-floor": partial(live, dc=True)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("file")
    parser.add_argument("--days", type=float, help="only the stays that begin in the first so many days")
    parser.add_argument(
        "--way", choices=ways, help="each by default; no-floor is live without the least current of 6 A"
    )
    parser.add_argument("--solver", choices=SOLVERS, default="auto")
    parser.add_argument("--phases", choices=LIMITS, help="both by default")
    parser.add_argument("--optimum", action="store_true", help="only bound what any schedule can deliver")
    given = parser.parse_args()
    stays = read_stays(given.file, given.days)
    wanted_kwh = sum(stay.energy_kwh for stay in stays)
    print(f"{len(stays)} stays in {len(blocks(stays))} blocks want {wanted_kwh:.0f} kWh")
    if given.optimum:
        print_optima(stays, wanted_kwh)
        return
    print("way        phases  delivered  most kW  most A  primary A  fell back or cut short  seconds")
    warm_solvers()
    for way in [given.way] if given.way else ways:
        for phases in [given.phases] if given.phases else LIMITS:
            began = time.perf_counter()
            periods, troubled = ways[way](stays, phases, given.solver)
            took = time.perf_counter() - began
            share = sum(map(delivered_kwh, stays, periods)) / wanted_kwh
            kw, amps, primary_a = highest_loads(stays, periods)
            loads = f"{kw:8.3f} {amps:7.3f} {primary_a:10.2f}"
            print(f"{way:10} {phases:7} {share:9.2%} {loads} {troubled:23} {took:8.0f}", flush=True)
            assert kw <= LIMIT_KW + 0.01 if phases == "one" else amps <= LIMIT_A + 0.01, "the limit is broken"


if __name__ == "__main__":
    main()
