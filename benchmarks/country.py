"""Time one plan for Java-Bali's scenario 4: group the vehicles into cohorts, plan those, and give each its start."""

import argparse
import resource
import time

import numpy as np

from app.forecast.fleets import draw
from app.forecast.local_time import DAY_S
from app.scheduling.domain.cohorts import StaggeredFleet
from app.scheduling.domain.problem import Search
from app.scheduling.planner import plan
from app.service.jobs.warm_up import warm_solvers
from app.service.planning.fleets import shipped_fleet
from app.simulation.curves import on_day
from app.studies.java_bali import Inputs
from app.studies.night import MORNING_HOUR, SLOT_S, SLOTS, half_hours, night_of, problem_of


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sample", type=float, default=1, help="the fraction of the vehicles to draw")
    parser.add_argument("--cohorts", type=int, default=4000, help="about how many to plan")
    given = parser.parse_args()
    base_kw = 1000 * given.sample * on_day(Inputs().base_load_mw, SLOTS, MORNING_HOUR)
    night = night_of(draw(shipped_fleet("adianto-4").fleet(), 0, given.sample), MORNING_HOUR, 1)
    warm_solvers()
    plan(problem_of(night.fleet.cohorts, base_kw), Search(time_limit_s=600))  # loads the kernels of this objective

    began = time.process_time()
    fleet = StaggeredFleet.of(night.fleet.vehicles, SLOT_S, given.cohorts)
    grouped = time.process_time()
    made = plan(problem_of(fleet.cohorts, base_kw + half_hours(night.others_kw)), Search(time_limit_s=600))
    planned = time.process_time()
    runs = fleet.schedules(made.schedules.first_start_s)
    done = time.process_time()

    assert made.solver == "auto"
    assert (runs.start_s >= fleet.vehicles.arrive_s).all()
    assert (runs.end_s <= fleet.vehicles.depart_s).all()
    charging_kw = night.others_kw + runs.mean_kw(np.arange(0, DAY_S + 1, 60))
    load_kw = base_kw + half_hours(charging_kw)
    print(f"{runs.count:,} planned vehicles in {len(fleet.cohorts):,} cohorts")
    print(f"CPU seconds: group {grouped - began:.2f}, plan {planned - grouped:.2f}, starts {done - planned:.2f}")
    print(f"peak less valley: the cohorts {made.value / 1000:,.1f} MW at a gap of {made.gap:.2%}")
    print(f"peak less valley: the single vehicles {np.ptp(load_kw) / 1000:,.1f} MW")
    print(f"largest step in a minute {abs(np.diff(charging_kw)).max() / load_kw.max():.2%} of the peak")
    print(f"memory, the draw included: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.1f} GB")


if __name__ == "__main__":
    main()
