"""A rolling step by phase on the IEEE European low-voltage feeder, beside a loop of pandapower's `runpp_3ph`."""

import argparse
import json
import time
import warnings
from contextlib import closing

from app.documents.advice import AreaNetwork
from app.documents.area import AreaSettings, ChargerSettings
from app.documents.event import Event
from app.documents.fields import stamp
from app.service.access.rules import ADMIN
from app.service.context import Service
from app.service.jobs.warm_up import warm_solvers
from app.service.networks.state import put_network
from app.service.planning.step import plan_area
from app.service.sessions.events import record_events
from app.service.sites.areas import put_area
from app.service.sites.chargers import put_charger
from app.service.sites.series import post_series
from app.simulation import feeders
from app.simulation.curves import on_day, through
from app.simulation.replay import SteppedClock
from app.store.database import IN_MEMORY, Database
from app.store.schema import migrate
from app.studies.unbalance import SHAPE
from tests.support.networks import example, pandapower

NOW_S, SLOTS = 1_799_946_000, 96  # 17:00
SCALE = on_day(through(SHAPE, SLOTS), SLOTS, 17)


def loop_s(net):
    began = time.process_time()
    for net.asymmetric_load["scaling"] in SCALE:
        pandapower.runpp_3ph(net)
    return time.process_time() - began


def step_s(net, objective, energy_kwh):
    """From the database to the database, with a car just plugged in at every home, on the home's phase."""
    homes, document = net.asymmetric_load, AreaNetwork(pandapower=feeders.european())
    phases = homes[["p_a_mw", "p_b_mw", "p_c_mw"]].to_numpy().argmax(axis=1)
    with closing(Database(IN_MEMORY)) as database:
        migrate(database)
        service, events = Service(database, SteppedClock(NOW_S)), []
        night = {"price": 0.3, "windows": [{"start": "23:00", "end": "06:00", "price": 0.1}]}
        put_area(service, ADMIN, "a", AreaSettings(timezone="UTC", objective=objective, time_of_use=night))
        post_series(service, ADMIN, "a", "base_load_kw", NOW_S, 900, document.network.load_kva.real.sum() * SCALE)
        for car, (bus, phase) in enumerate(zip(homes.bus.tolist(), phases, strict=True)):
            put_charger(
                service,
                ADMIN,
                str(car),
                ChargerSettings(area="a", max_power_kw=7.36, bus=bus, wiring=[f"L{phase + 1}"]),
            )
            wishes = {"energy_kwh": energy_kwh, "departs_at": stamp(NOW_S + 14 * 3600)}
            events.append((str(car), Event(id="1", type="plug_in", session="1", **wishes)))
        put_network(service, ADMIN, "a", document)
        record_events(service, ADMIN, "a", events)
        began = time.process_time()
        plan = json.loads(plan_area(service, "a"))
        return time.process_time() - began, plan


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--energy-kwh", type=float, default=15)
    given, net = parser.parse_args(), example("ieee_european_lv_asymmetric")
    warm_solvers()
    with warnings.catch_warnings(action="ignore"):
        pandapower.runpp_3ph(net)
        theirs_s = loop_s(net)
    print(f"a loop of runpp_3ph over {SLOTS} slots: {theirs_s:.1f} CPU seconds")
    for objective in ("flatten", "cost", "losses"):
        seconds, plan = step_s(net, objective, given.energy_kwh)
        outcome = f"{plan['solver']}, {plan['status']}"
        print(f"a step of 55 cars, {objective}: {seconds:.2f} s, {seconds / theirs_s:.3f}x the loop, {outcome}")


if __name__ == "__main__":
    main()
