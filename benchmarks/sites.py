"""Play random sites in process, and count the promises that they break.

    python benchmarks/sites.py --hours 100000 --processes 2
    python benchmarks/sites.py --explain 7      shrink the site of this seed, and show each breach

Exits 1 if any promise is broken.
"""

import argparse
import sys
import time
from collections import defaultdict
from functools import partial
from multiprocessing import Pool

from app.simulation.site.generate import random_site, with_habits
from app.simulation.site.planner import all_at_once, cheapest_slots
from app.simulation.site.promises.breach import Breach
from app.simulation.site.scenario import HOUR_S, START_S, Scenario
from app.simulation.site.service import Service
from app.simulation.site.shrink import described, shrunk
from app.simulation.site.trial import Figures, Verdict, breaches_if_reckless, breaches_of, trace, tried

RECKLESS_EVERY = 5  # one seed in so many is also played with the planner that ignores limits
SEEDS_SHOWN = 12
TRACE_S = 600  # before and after a breach


def site_of(seed: int, has_habits: bool) -> Scenario:
    return with_habits(random_site(seed)) if has_habits else random_site(seed)


def play(has_habits: bool, seed: int) -> tuple[int, Verdict, list[Breach], float]:
    """Return the seed, its verdict, its breaches under the reckless planner, and the seconds that the verdict took."""
    scenario = site_of(seed, has_habits)
    began = time.process_time()
    try:
        verdict = tried(scenario)
        seconds = time.process_time() - began
        return seed, verdict, breaches_if_reckless(scenario) if seed % RECKLESS_EVERY == 0 else [], seconds
    except Exception as error:
        error.add_note(f"at seed {seed}")
        raise


def seeds_for(hours: float, first: int) -> range:
    last = first
    while hours > 0:
        hours -= (random_site(last).end_s - START_S) / HOUR_S
        last += 1
    return range(first, last)


def report(seeds: range, processes: int, has_habits: bool) -> bool:
    """Print the counts and figures, and return whether every promise held."""
    broken: dict[str, set[int]] = defaultdict(set)
    ours = Figures()
    balancer = Figures()
    hours = 0.0
    seconds = 0.0
    cars = 0
    with Pool(processes) as pool:
        for seed, verdict, if_reckless, took in pool.imap(partial(play, has_habits), seeds, chunksize=20):
            for breach in verdict.breaches:
                broken[breach.kind.value].add(seed)
            for breach in if_reckless:
                broken[f"{breach.kind.value}, under a reckless plan"].add(seed)
            ours = ours.plus(verdict.ours)
            balancer = balancer.plus(verdict.balancer)
            hours += verdict.hours
            seconds += took
            cars += verdict.cars
    print(f"{len(seeds)} sites, {hours:.0f} site-hours, {1000 * seconds / hours:.1f} ms for each")
    print(f"{ours.energy_kwh / balancer.energy_kwh:.1%} of the balancer's energy", end=", ")
    print(f"at {ours.price / balancer.price:.1%} of its price")
    print(f"{ours.starts / cars:.2f} starts a car, against {balancer.starts / cars:.2f}")
    for kind, failed in sorted(broken.items()):
        print(f"{len(failed):6}  {kind}: seeds {' '.join(map(str, sorted(failed)[:SEEDS_SHOWN]))}")
    if not broken:
        print("No promise is broken.")
    return not broken


def explain(seed: int, has_habits: bool) -> bool:
    """Print each kind of breach at one site, shrunk and with its trace, and return whether there was none."""
    scenario = site_of(seed, has_habits)
    holds = True
    for judge, planner in ((breaches_of, cheapest_slots), (breaches_if_reckless, all_at_once)):
        for kind in dict.fromkeys(breach.kind for breach in judge(scenario)):
            holds = False
            small = shrunk(scenario, kind, judge)
            breach = next(breach for breach in judge(small) if breach.kind is kind)
            world = Service(small, planner).play().world
            print(f"{breach} (planned by {planner.__name__})", described(small), sep="\n")
            print(trace(world, breach.at_s - TRACE_S, breach.at_s + TRACE_S), end="\n\n")
    return holds


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--hours", type=float, default=1000, help="site-hours to play")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--processes", type=int, default=1)
    parser.add_argument("--explain", type=int, metavar="SEED")
    parser.add_argument("--habits", action="store_true", help="give the chargers the habits of real ones")
    args = parser.parse_args()
    if args.explain is not None:
        return 0 if explain(args.explain, args.habits) else 1
    return 0 if report(seeds_for(args.hours, args.first_seed), args.processes, args.habits) else 1


if __name__ == "__main__":
    sys.exit(main())
