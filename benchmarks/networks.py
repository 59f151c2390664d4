"""The power flow and one rolling step on Suyono's network at 288 slots, beside a loop of pandapower's `runpp`.

power-grid-model is timed too where its converter is installed: pip install power-grid-model-io
"""

import argparse
import json
import logging
import resource
import time
import warnings
from contextlib import closing

import numpy as np
import pandapower

from app.documents.advice import AreaNetwork
from app.documents.area import AreaSettings, ChargerSettings
from app.documents.event import Event
from app.documents.fields import stamp
from app.forecast.fleets import draw
from app.grid.feeder import Feeder
from app.service.access.rules import ADMIN
from app.service.context import Service
from app.service.jobs.warm_up import warm_solvers
from app.service.networks.state import put_network
from app.service.planning.fleets import shipped_fleet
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
from app.studies.volt_var import SHAPE

SLOTS, NOW_S = 288, 21_922 * 86_400 + 18 * 3600
SCALE = on_day(through(SHAPE, SLOTS), SLOTS, 18)


def timed(work, *arguments):
    began = time.perf_counter()
    result = work(*arguments)
    return time.perf_counter() - began, result


def by_pandapower(net):
    voltages = []
    for net.load["scaling"] in SCALE:
        pandapower.runpp(net)
        voltages.append(net.res_bus.vm_pu.to_numpy())
    return np.array(voltages).T


def by_power_grid_model(net):
    """Its batch on one thread, building the model included and converting the network not."""
    import power_grid_model as pgm
    from power_grid_model_io.converters import PandaPowerConverter

    net.load["scaling"] = 1.0
    data = PandaPowerConverter().load_input_data(net)[0]
    loads = pgm.initialize_array("update", "sym_load", (SLOTS, len(data["sym_load"])))
    loads["id"] = data["sym_load"]["id"]
    for name in ("p_specified", "q_specified"):
        loads[name] = SCALE[:, None] * data["sym_load"][name]
    options = {"update_data": {"sym_load": loads}, "calculation_method": "iterative_current", "threading": -1}
    return min(timed(lambda: pgm.PowerGridModel(data).calculate_power_flow(**options))[0] for _ in range(3))


def rolling_step(document, objective, cars):
    """From the database to the database, with every car just plugged in."""
    network = document.network
    homes = np.random.default_rng(0).permutation(np.array(network.bus_of)[network.load_kva.real > 0])
    stays, base_kw = draw(shipped_fleet("suyono").fleet(), 0, cars / 264), network.load_kva.real.sum() * SCALE
    with closing(Database(IN_MEMORY)) as database:
        migrate(database)
        service, events = Service(database, SteppedClock(NOW_S)), []
        settings = {"objective": objective, "limit_kw": base_kw.max(), "time_limit_s": 60}
        put_area(service, ADMIN, "a", AreaSettings(timezone="UTC", slot_minutes=5, **settings))
        post_series(service, ADMIN, "a", "base_load_kw", NOW_S, 300, base_kw)
        for car, (kwh, kw) in enumerate(zip(stays.energy_kwh.tolist(), stays.max_power_kw.tolist(), strict=True)):
            put_charger(service, ADMIN, str(car), ChargerSettings(area="a", max_power_kw=kw, bus=int(homes[car])))
            wishes = {"energy_kwh": kwh, "departs_at": stamp(NOW_S + 14 * 3600)}
            events.append((str(car), Event(id="1", type="plug_in", session="1", **wishes)))
        put_network(service, ADMIN, "a", document)
        record_events(service, ADMIN, "a", events)
        seconds, plan = timed(lambda: json.loads(plan_area(service, "a")))
    assert (plan["solver"], plan["status"]) == ("auto", "complete")
    return seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--streets", type=int, nargs="+", default=[22, 235], help="of 19 homes each")
    warnings.simplefilter("ignore")
    logging.disable()
    sizes = parser.parse_args().streets
    warm_solvers()
    rolling_step(AreaNetwork(pandapower=feeders.suyono(2)), "losses", 20)
    for streets in sizes:
        written = feeders.suyono(streets)
        net, document = pandapower.from_json_string(json.dumps(written)), AreaNetwork(pandapower=written)
        pandapower.runpp(net)
        loop_s, theirs = timed(by_pandapower, net)
        load_kw = document.network.load_kva.real.sum() * SCALE
        fresh = [Feeder.of(AreaNetwork(pandapower=written).network, SLOTS, load_kw) for _ in range(3)]
        flow_s, flows = min((timed(feeder.flows) for feeder in fresh), key=lambda run: run[0])
        print(f"{document.network.nodes} buses: a loop of runpp takes {loop_s:.2f} s")
        apart_pu = abs(flows.voltage_pu - theirs).max()
        print(f"  power flow {1000 * flow_s:.0f} ms, {loop_s / flow_s:.0f}x faster, within {apart_pu:.0e} pu")
        try:
            print(f"  power-grid-model {1000 * by_power_grid_model(net):.0f} ms")
        except ImportError:
            print("  power-grid-model-io is not installed")
        for objective in ("flatten", "losses"):
            step_s = rolling_step(document, objective, 12 * streets)
            print(
                f"  step, {12 * streets} cars, {objective}: {step_s:.2f} s, {step_s / loop_s:.2f}x the loop", flush=True
            )
        print(f"  memory so far {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.2f} GB")


if __name__ == "__main__":
    main()
