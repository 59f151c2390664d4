"""`auto` from 10,000 to 1,000,000 sessions, from arrays in to checked schedules out; and one step of `ga`."""

import argparse
import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor

from app.scheduling.domain.problem import Search
from app.scheduling.planner import plan
from app.service.jobs.warm_up import warm_solvers
from benchmarks import fleets


def measure(count, control, objective, solver, file, timezone):
    problem = fleets.problem(count, control, objective, file, timezone)
    began = time.perf_counter()
    made = plan(problem, Search(solver, time_limit_s=600))
    seconds = time.perf_counter() - began
    assert made.solver == solver
    short = int(problem.is_short(made.schedules).sum())
    return seconds, made.gap, short, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def in_own_process(*arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        return pool.submit(measure, *arguments).result()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[10_000, 100_000, 1_000_000])
    parser.add_argument("--sessions", help="take the stays from this file")
    parser.add_argument("--timezone")
    given = parser.parse_args()
    warm_solvers()
    print("objective control   sessions  seconds  growth     gap  short     GB")
    for objective in ("cost", "flatten"):
        for control in ("delay", "on_off", "mix"):
            before = None
            for count in given.sizes:
                seconds, gap, short, gigabytes = in_own_process(
                    count, control, objective, "auto", given.sessions, given.timezone
                )
                growth = f"{seconds / before:.1f}x" if before else ""
                print(
                    f"{objective:9} {control:7} {count:10,} {seconds:8.2f} {growth:>7}",
                    f"{gap:7.3%} {short:6} {gigabytes:6.2f}",
                    flush=True,
                )
                before = seconds
    print(f"ga, 320 sessions: {in_own_process(320, 'delay', 'cost', 'ga', given.sessions, given.timezone)[0]:.2f} s")


if __name__ == "__main__":
    main()
