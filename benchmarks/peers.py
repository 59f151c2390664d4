"""`auto` beside FlexMeasures and acnportal: `modulate` sessions, cost under a binding limit.

Each peer runs in an environment of its own:

    python3 -m venv /tmp/flexmeasures && /tmp/flexmeasures/bin/pip install flexmeasures==1.0.1 highspy
    python3 -m venv /tmp/acnportal && /tmp/acnportal/bin/pip install acnportal 'setuptools<81'

Stays are whole slots, which is all that the peers know. Imports and compiling are not timed on either side.
"""

import argparse
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from app.scheduling.domain.problem import Search
from app.scheduling.planner import plan
from app.service.jobs.warm_up import warm_solvers
from benchmarks import fleets


def run_peer(environment, name, problem):
    sessions = problem.sessions
    with tempfile.TemporaryDirectory() as folder:
        stays = {"first": sessions.arrive_s // fleets.SLOT_S, "stop": sessions.depart_s // fleets.SLOT_S}
        needs = {"energy_kwh": problem.reachable_kwh, "power_kw": sessions.max_power_kw}
        np.savez(Path(folder, "in.npz"), room_kw=problem.free_kw[0], tariff=problem.tariff, **stays, **needs)
        script = Path(__file__).with_name("peer_runs.py").resolve()
        subprocess.run(
            [Path(environment, "bin/python"), script, name], cwd=folder, check=True, stdout=subprocess.DEVNULL
        )
        with np.load(Path(folder, "out.npz")) as result:
            power_kw, seconds = result["power_kw"], float(result["seconds"])
    assert (power_kw.sum(axis=0) <= problem.free_kw[0] + 0.1).all()
    return seconds, float(power_kw.sum(axis=0) @ problem.tariff / 4), power_kw.sum() / 4


def run_auto(problem):
    began = time.perf_counter()
    made = plan(problem.with_sessions(), Search())  # a copy, so that nothing is cached from the run before
    return time.perf_counter() - began, made.value, made.schedules.energy_kwh.sum()


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--flexmeasures", default="/tmp/flexmeasures", help="its environment")
    parser.add_argument("--acnportal", default="/tmp/acnportal", help="its environment")
    parser.add_argument("--sizes", type=int, nargs="+", default=[1000, 3000])
    parser.add_argument("--sessions", help="take the stays from this file")
    parser.add_argument("--timezone")
    given = parser.parse_args()
    warm_solvers()
    print("sessions solver         seconds  times auto's      cost  auto's over it   kWh short")
    for count in given.sizes:
        problem = fleets.problem(count, "modulate", "cost", given.sessions, given.timezone, whole_slots=True)
        results = {"auto": sorted(run_auto(problem) for _ in range(3))[1]}
        results |= {name: run_peer(getattr(given, name), name, problem) for name in ("flexmeasures", "acnportal")}
        for name, (seconds, cost, energy_kwh) in results.items():
            ratios = f"{seconds / results['auto'][0]:12.0f}x {cost:9.2f} {results['auto'][1] / cost - 1:+15.3%}"
            print(
                f"{count:8} {name:13} {seconds:8.3f} {ratios} {problem.reachable_kwh.sum() - energy_kwh:11.2f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
