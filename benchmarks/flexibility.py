"""Flexibility beside a plan of the same area, and hosting capacity beside loops of pandapower's `runpp_3ph`."""

import argparse
import time
import warnings
from contextlib import closing

from app.documents.advice import AreaNetwork
from app.documents.area import AreaSettings
from app.documents.hosting import HostingRequest
from app.service.access.rules import ADMIN
from app.service.context import Service
from app.service.curtailments.situations import read_flexibility
from app.service.hosting.job import study_hosting
from app.service.jobs.warm_up import warm_solvers
from app.service.networks.state import put_network
from app.service.planning.step import plan_area
from app.service.sites.areas import put_area
from app.service.sites.series import post_series
from app.simulation import feeders
from app.simulation.replay import SteppedClock
from app.store.database import IN_MEMORY, Database
from app.store.schema import migrate
from benchmarks.filling import add_area, add_cars
from benchmarks.phases import NOW_S, SCALE, loop_s
from tests.support.networks import example, pandapower

SPANS_H = (0, 2), (5, 9), (4, 12)  # from now: the evening peak, the cheapest hours, and most of the night


def timed(call, *arguments):
    began = time.process_time()
    result = call(*arguments)
    return time.process_time() - began, result


def flexibility(cars):
    with closing(Database(IN_MEMORY)) as database:
        migrate(database)
        service = Service(database, SteppedClock(now_s := int(time.time())))
        add_area(service, "a", cars, cars)
        add_cars(service, "a", cars)
        plan_s = timed(plan_area, service, "a")[0]
        spans = [(now_s + 3600 * first, now_s + 3600 * last) for first, last in SPANS_H]
        taken_s = [timed(read_flexibility, service, ADMIN, "a", *span)[0] for span in spans]
    print(
        f"{cars:6,} cars: a plan {plan_s:.3f} s; flexibility",
        *(f"{each / plan_s:.1f}x" for each in taken_s),
        flush=True,
    )


def hosting():
    net, document = example("ieee_european_lv_asymmetric"), AreaNetwork(pandapower=feeders.european())
    with warnings.catch_warnings(action="ignore"):
        pandapower.runpp_3ph(net)
        theirs_s = loop_s(net)
    with closing(Database(IN_MEMORY)) as database:
        migrate(database)
        service = Service(database, SteppedClock(NOW_S))
        put_area(service, ADMIN, "a", AreaSettings(timezone="UTC"))
        post_series(service, ADMIN, "a", "base_load_kw", NOW_S, 900, document.network.load_kva.real.sum() * SCALE)
        put_network(service, ADMIN, "a", document)
        seconds, found = timed(study_hosting, service, "a", HostingRequest(), lambda *_: None)
    print(f"hosting on the European feeder: {seconds:.1f} CPU s, {seconds / theirs_s:.1f} loops of {theirs_s:.1f} s")
    for name in ("unmanaged", "managed"):
        print(f"  {name}: {found[name]['cars']} cars, median {found[name]['median_cars']}; {found[name]['binds']}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cars", type=int, nargs="*", default=[10, 100, 1000, 10_000])
    given = parser.parse_args()
    warm_solvers()
    for cars in given.cars:
        flexibility(cars)
    hosting()


if __name__ == "__main__":
    main()
