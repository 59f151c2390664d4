"""One plan for the vehicles of Java-Bali's scenario 4, from arrays to starts, beside adding up their load once."""

import argparse
import resource
import time

import numpy as np

from app.forecast.fleets import draw
from app.scheduling.crowds import plan_crowd
from app.scheduling.domain.load import mean_kw
from app.service.planning.fleets import shipped_fleet
from app.simulation.curves import on_day
from app.studies.java_bali import Inputs
from app.studies.night import MORNING_HOUR, SLOT_S, SLOTS, half_hours, night_of


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sample", type=float, default=1)
    sample, groups = parser.parse_args().sample, shipped_fleet("adianto-4").fleet()
    base_kw = 1000 * sample * on_day(Inputs().base_load_mw, SLOTS, MORNING_HOUR)
    plan_crowd(night_of(draw(groups, 0, 1e-5), 17.5).crowd, base_kw)  # compiles
    night = night_of(draw(groups, 0, sample), MORNING_HOUR)
    crowd, fixed_kw = night.crowd, base_kw + half_hours(night.others_kw)

    began = time.perf_counter()
    mean_kw(crowd.arrive_s, crowd.full_s, crowd.power_kw, SLOT_S * np.arange(SLOTS + 1))
    added = time.perf_counter()
    start_s, bound_kw = plan_crowd(crowd, fixed_kw)
    planned = time.perf_counter()

    assert (start_s >= crowd.arrive_s).all()
    assert (start_s - crowd.arrive_s <= crowd.depart_s - crowd.full_s).all()
    charging_kw = night.charging_kw(start_s)
    load_kw = base_kw + half_hours(charging_kw)
    print(f"{len(start_s):,} planned sessions in {len(crowd.cells.first)} cells")
    print(
        f"adding up {added - began:.2f} s, planning {planned - added:.2f} s: {(planned - added) / (added - began):.1f}x"
    )
    print(f"peak less valley {np.ptp(load_kw) / 1000:,.1f} MW, gap {1 - bound_kw / np.ptp(load_kw):.4%}")
    print(f"largest step in a minute {abs(np.diff(charging_kw)).max() / load_kw.max():.2%} of the peak")
    print(f"memory, the draw included: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.1f} GB")


if __name__ == "__main__":
    main()
