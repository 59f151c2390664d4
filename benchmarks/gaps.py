"""The gap that `auto` proves for 120 cars where room is scarce.

Under a shortage the area's limit is 85% of the least that would fill chargers that can hold any power. On tight
circuits, each twelve cars share one whose limit is 130% of that least, and at least two chargers' power.
"""

import argparse
from dataclasses import replace

import numpy as np

from app.scheduling.domain.limit_kinds import Circuit, Place, Site, limits_of
from app.scheduling.domain.problem import Search
from app.scheduling.planner import plan
from app.service.jobs.warm_up import warm_solvers
from benchmarks import fleets

ON_A_CIRCUIT = 12


def least_room_kw(problem, chosen):
    """The least constant room that fills these cars: the highest mean power that any span must carry."""
    opens, closes = problem.opens_s[chosen], problem.closes_s[chosen]
    energy_kws, power_kw = 3600 * problem.reachable_kwh[chosen], problem.sessions.max_power_kw[chosen]
    start, end = (each.ravel()[:, None] for each in np.meshgrid(opens, closes))
    outside_s = closes - opens - (np.minimum(closes, end) - np.maximum(opens, start)).clip(0)
    return ((energy_kws - power_kw * outside_s).clip(0).sum(axis=1) / (end - start).ravel().clip(900)).max()


def under_a_shortage(problem):
    room_kw = np.full(fleets.SLOTS, 0.85 * least_room_kw(problem, slice(None)))
    return replace(problem, limits=problem.limits.with_area_room(room_kw))


def on_tight_circuits(problem):
    circuit = np.arange(len(problem.sessions)) // ON_A_CIRCUIT
    rooms = {str(n): Circuit(None, max(1.3 * least_room_kw(problem, circuit == n), 22)) for n in np.unique(circuit)}
    limits, place = limits_of(Site(problem.limits.room_kw[0], rooms), [Place(str(n)) for n in circuit])
    return replace(problem, limits=limits).with_sessions(place=place)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cars", type=int, default=120)
    parser.add_argument("--draws", type=int, default=5, help="fleets for each row")
    parser.add_argument("--sessions", help="draw the stays and their energy from this file; by default made up")
    parser.add_argument("--timezone", help="of the file's times")
    given = parser.parse_args()
    warm_solvers()
    print("room               objective control  median gap  worst gap  energy short  seconds")
    for scarce in (under_a_shortage, on_tight_circuits):
        for objective in ("cost", "flatten"):
            for control in ("delay", "on_off"):
                problems = [
                    scarce(fleets.problem(given.cars, control, objective, given.sessions, given.timezone, seed=seed))
                    for seed in range(given.draws)
                ]
                plans = [plan(problem, Search(time_limit_s=600)) for problem in problems]
                gaps = [np.inf if each.gap is None else each.gap for each in plans]
                short = [1 - each.schedules.energy_kwh.sum() / each.problem.reachable_kwh.sum() for each in plans]
                print(
                    f"{scarce.__name__.replace('_', ' '):18} {objective:9} {control:8} {np.median(gaps):10.2%}",
                    f"{max(gaps):10.2%} {np.mean(short):13.2%} {np.median([each.seconds for each in plans]):8.2f}",
                    flush=True,
                )


if __name__ == "__main__":
    main()
