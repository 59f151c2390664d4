"""Time `auto` and FlexMeasures on the same problem: `modulate` sessions at least cost under a binding limit.

Fleets of 2 to 30 cars are then set against FlexMeasures' time for the first size. It runs in an environment of its own:

    python3 -m venv /tmp/flexmeasures && /tmp/flexmeasures/bin/pip install flexmeasures==1.0.1 highspy

Both sides are timed alike. Each solves the problem once untimed, and then several times in the same process. The figure
is the median CPU time of that process, without imports or the building of inputs. Stays are widened to whole slots,
which is all that FlexMeasures knows.
"""

import argparse
import subprocess
import sys
import tempfile
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from app.errors import RefusalError
from app.scheduling.domain.problem import Search
from app.scheduling.planner import plan
from benchmarks import fleets, peer_runs

SMALL = 2, 5, 12, 20, 30


def run_flexmeasures(python, problem, runs):
    """FlexMeasures' CPU seconds, and its charging by slot."""
    sessions = problem.sessions
    with tempfile.TemporaryDirectory() as folder:
        stays = {"first": sessions.arrive_s // fleets.SLOT_S, "stop": sessions.depart_s // fleets.SLOT_S}
        needs = {"energy_kwh": problem.reachable_kwh, "power_kw": sessions.max_power_kw}
        np.savez(Path(folder, "in.npz"), room_kw=problem.free_kw[0], tariff=problem.tariff, **stays, **needs)
        if subprocess.run([python, peer_runs.__file__, str(runs)], cwd=folder, stdout=subprocess.DEVNULL).returncode:
            sys.exit("FlexMeasures made no plan.")
        with np.load(Path(folder, "out.npz")) as result:
            return float(result["seconds"]), result["power_kw"].sum(axis=0)


def run_auto(problem, runs):
    """The planner's CPU seconds, its check of the plan included, and its charging by slot."""
    # Each run gets a copy of the problem, so that nothing is cached from the run before.
    seconds, made = peer_runs.timed(problem.with_sessions, lambda copy: plan(copy, Search(time_limit_s=600)), runs)
    assert made.solver == "auto"
    return seconds, made.schedules.mean_kw(problem.edges_s)


def small_fleets(yardstick_s, given):
    """The slowest of three draws of each size, objective and control, beside FlexMeasures' time."""
    print(
        "objective   control  " + "".join(f"{count:8}" for count in SMALL) + f" cars, as a part of {yardstick_s:.2f} s"
    )
    for objective, control in product(("cost", "flatten", "peak_valley"), ("delay", "on_off", "modulate")):
        draw = partial(
            fleets.problem, control=control, objective=objective, file=given.sessions, timezone=given.timezone
        )
        slowest_s = [max(run_auto(draw(count, seed=seed), 1)[0] for seed in range(3)) for count in SMALL]
        print(f"{objective:11} {control:8} " + "".join(f"{each / yardstick_s:8.3f}" for each in slowest_s), flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--flexmeasures", default="/tmp/flexmeasures", help="its environment")
    parser.add_argument("--sizes", type=int, nargs="+", default=[1000, 3000])
    parser.add_argument("--runs", type=int, default=3, help="timed runs on each side")
    parser.add_argument("--sessions", help="draw the stays and their energy from this file; by default made up")
    parser.add_argument("--timezone", help="of the file's times")
    given = parser.parse_args()
    if not (python := Path(given.flexmeasures, "bin/python").absolute()).exists():
        parser.error(f"{given.flexmeasures} is not an environment; --help says how to make one")
    if min(given.runs, *given.sizes) < 1:
        parser.error("--runs and --sizes must be at least 1")
    try:
        problems = [
            fleets.problem(count, "modulate", "cost", given.sessions, given.timezone, whole_slots=True)
            for count in given.sizes
        ]
    except (OSError, RefusalError) as error:
        parser.error(str(error))
    print("sessions solver       CPU seconds times auto's      cost  auto's over it   kWh short")
    yardsticks_s = []
    for problem in problems:
        results = {"auto": run_auto(problem, given.runs), "flexmeasures": run_flexmeasures(python, problem, given.runs)}
        costs = {name: kw * problem.slot_hours @ problem.tariff for name, (_, kw) in results.items()}
        for name, (seconds, kw) in results.items():
            assert (kw <= problem.free_kw[0] + 0.1).all()
            short_kwh = problem.reachable_kwh.sum() - kw @ problem.slot_hours
            print(
                f"{len(problem.sessions):8} {name:13} {seconds:10.3f} {seconds / results['auto'][0]:11.0f}x "
                f"{costs[name]:9.2f} {costs['auto'] / costs[name] - 1:+15.3%} {short_kwh:11.2f}",
                flush=True,
            )
        yardsticks_s.append(results["flexmeasures"][0])
    small_fleets(yardsticks_s[0], given)


if __name__ == "__main__":
    main()
