"""Uploading an area's network, loading its buses, and reading its state."""

import numpy as np
from sqlalchemy import Connection

from app.arrays import Floats, Ints
from app.documents.advice import AreaNetwork, DrawnBranch, DrawnBus, NetworkState
from app.documents.fields import stamp
from app.documents.series import BusLoads
from app.errors import RefusalError
from app.grid.feeder import Feeder
from app.grid.ports import port_of
from app.scheduling.domain.limit_kinds import BUS, place_of_row
from app.service.access.rules import OPERATE, VIEW, reach_area
from app.service.context import Service
from app.service.outlook.forecast import forecast_at
from app.service.steering.changes import apply_area_change
from app.store import chargers, networks, promises, series
from app.store.areas import Area
from app.store.keys import Key
from app.store.networks import StoredNetwork

MOST_BUS_SLOTS_A_DAY = 1_500_000


def put_network(service: Service, key: Key, area_id: str, document: AreaNetwork) -> NetworkState:
    """Store an area's network, and at once move the schedules that it does not allow."""
    with service.database.writing() as connection:
        area = reach_area(connection, key, OPERATE, area_id, lock=True)
        if document.network.nodes * 1440 // area.settings.slot_minutes > MOST_BUS_SLOTS_A_DAY:
            raise RefusalError("pandapower.bus", "too many for slots this short; raise the area's slot_minutes")
        for name, charger in chargers.page(connection, area_id).items():
            if not document.network.has_bus(charger.bus):
                where = (
                    "has no bus; give it one first"
                    if charger.bus is None
                    else f"is on bus {charger.bus}, which this network does not have"
                )
                raise RefusalError("pandapower.bus", f"the charger {name!r} {where}")
        networks.save(connection, area_id, document)
        apply_area_change(service, connection, area)
    return read_state(service, key, area_id, None)


def remove_network(service: Service, key: Key, area_id: str) -> None:
    with service.database.writing() as connection:
        area = reach_area(connection, key, OPERATE, area_id, lock=True)
        network_of(connection, area)
        networks.remove(connection, area_id)
        apply_area_change(service, connection, area)


def post_bus_loads(service: Service, key: Key, area_id: str, loads: BusLoads) -> None:
    with service.database.writing() as connection:
        area = reach_area(connection, key, OPERATE, area_id, lock=True)
        network = network_of(connection, area).document.network
        for bus, values in loads.buses.items():
            if int(bus) not in network.node_of:
                raise RefusalError(f"buses.{bus}", "there is no such bus in service")
            span = int(loads.start), loads.step_minutes * 60
            series.replace_span(connection, area_id, series.bus_kind(int(bus)), *span, np.array(values, np.float64))
        apply_area_change(service, connection, area)


def read_state(service: Service, key: Key, area_id: str, at_s: float | None) -> NetworkState:
    """Return the network's voltages and loadings in one slot, by default the present one."""
    with service.database.reading() as connection:
        area, now_s = reach_area(connection, key, VIEW, area_id), service.now_s()
        slot_s = area.settings.slot_s
        if at_s is not None and not now_s - 86_400 <= at_s < now_s + 7 * 86_400:
            raise RefusalError("at", "must be within the next week")
        start_s = int(max(now_s if at_s is None else at_s, now_s) // slot_s * slot_s)
        feeder, charging_kw = loaded_feeder(connection, area, now_s, np.array([max(start_s, now_s), start_s + slot_s]))
        advised = networks.kinds_advised(connection, area_id)
    network, flows = feeder.network, feeder.flows()
    converged, closed = bool(flows.converged[0]), network.carries(feeder.setups[feeder.setup_of[0]])
    phases = flows.phases if converged else None
    buses: list[DrawnBus] = [
        {
            "bus": bus,
            "name": network.names.get(("bus", bus)),
            "x": network.places[bus][0] if bus in network.places else None,
            "y": network.places[bus][1] if bus in network.places else None,
            "is_infeed": node in network.infeeds,
            "voltage_pu": round(float(flows.voltage_pu[node, 0]), 6) if converged else None,
            "charging_kw": round(float(charging_kw[node, 0]), 3),
            "min_voltage_pu": float(network.lowest_pu[node]),
            "max_voltage_pu": float(network.highest_pu[node]),
            "phase_voltages_pu": None if phases is None else phases.voltage_pu[:, node, 0].round(6).tolist(),
            "unbalance_percent": None if phases is None else round(float(phases.unbalance_percent[node, 0]), 3),
        }
        for node, bus in enumerate(network.bus_of[: network.nodes - len(network.hosts)])
    ]
    branches: list[DrawnBranch] = [
        {
            "kind": branch.kind,
            "index": branch.index,
            "name": network.names.get((branch.kind, branch.index)),
            "from_bus": network.bus_of[branch.nodes[0]],
            "to_bus": network.bus_of[branch.nodes[1]],
            "closed": bool(closed[number]),
            "loading_percent": round(float(flows.loading_percent[number, 0]), 3) if converged else None,
            "max_loading_percent": round(float(network.most_percent[number]), 3),
            "phase_loadings_percent": None
            if phases is None
            else phases.loading_percent[:, number, 0].round(3).tolist(),
        }
        for number, branch in enumerate(network.branches)
        if min(branch.nodes) >= 0
    ]
    return {
        "at": stamp(start_s),
        "converged": converged,
        "min_voltage_pu": network.min_voltage_pu,
        "max_voltage_pu": network.max_voltage_pu,
        "max_loading_percent": network.max_loading_percent,
        "buses": buses,
        "branches": branches,
        "advice": advised,
        "by_phase": network.by_phase,
        "max_unbalance_percent": network.max_unbalance_percent,
        "dead_buses": sorted(network.dead_buses),
        "notes": list(network.notes),
    }


def network_of(connection: Connection, area: Area) -> StoredNetwork:
    if (stored := networks.find(connection, area.id)) is None:
        raise _no_network()
    return stored


def loaded_feeder(connection: Connection, area: Area, now_s: int, edges_s: Ints) -> tuple[Feeder, Floats]:
    """Return the feeder on these slots under the peak of the promised load, and that load by node and slot."""
    forecast = forecast_at(connection, area, now_s)
    if forecast.feeder is None:
        raise _no_network()
    network, stored = forecast.feeder.network, promises.read(connection, area.id)
    places = {key: place for key in stored if key.kind == BUS and (place := place_of_row(key)).bus in network.node_of}
    ports = np.array([port_of(network, place.bus or 0, place.wiring) for place in places.values()], np.int64)
    load_kw = np.maximum(promises.as_load(stored, list(places)).peak_kw(edges_s, len(ports)), 0)
    by_node, slots = (
        np.zeros((network.nodes, len(edges_s) - 1)),
        np.searchsorted(forecast.edges_s, edges_s[:-1], "right") - 1,
    )
    np.add.at(by_node, ports % network.nodes, load_kw)
    return forecast.feeder.take(slots).with_loads(ports, load_kw), by_node


def _no_network() -> RefusalError:
    return RefusalError("area", "has no network; upload one with PUT /v1/areas/{id}/network", "missing")
