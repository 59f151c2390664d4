"""A pandapower file's buses, as the nodes of a network."""

from collections.abc import Collection
from typing import Any

from scipy.cluster.hierarchy import DisjointSet

from app.documents import elements as rows
from app.documents.elements import elements_of
from app.documents.fields import FieldError
from app.grid.network import NO_NODE


class Topology:
    """The nodes that closed switches make of the buses, leaving out the `dead` ones and those out of service."""

    def __init__(self, tables: dict[str, Any], dead: Collection[int] = ()) -> None:
        self.tables, self.buses = tables, elements_of(tables, "bus", rows.Bus)
        self.switches = elements_of(tables, "switch", rows.Switch)
        self._at_ends = {(str(each.et), each.element, each.bus): each for each in self.switches.values() if each.in_ka}
        self._opened = {(each.et, each.element, each.bus) for each in self.switches.values() if not each.closed}
        live = [index for index, bus in self.buses.items() if bus.in_service and index not in dead]
        fused, self.node_of = DisjointSet(live), dict[int, int]()
        for index, switch in self.switches.items():
            self.nodes_of("switch", index, switch.bus, *([switch.element] if switch.et == "b" else []))
            joins = switch.et == "b" and switch.closed and not switch.z_ohm and not switch.in_ka
            if joins and switch.bus in fused and switch.element in fused:
                fused.merge(switch.bus, switch.element)
        number = {leader: node for node, leader in enumerate(dict.fromkeys(fused[bus] for bus in live))}
        self.node_of, self.bus_nodes = {bus: number[fused[bus]] for bus in live}, len(number)
        self.hosts: list[int] = []  # of the nodes inside elements

    @property
    def nodes(self) -> int:
        return self.bus_nodes + len(self.hosts)

    def nodes_of(self, table: str, index: int, *buses: int) -> tuple[int, ...]:
        """Return the nodes of an element's buses, or refuse a bus that does not exist."""
        if unknown := [bus for bus in buses if bus not in self.buses]:
            raise FieldError(f"pandapower.{table}[{index}]", f"is on bus {unknown[0]}, which does not exist")
        return tuple(self.node_of.get(bus, NO_NODE) for bus in buses)

    def live(self, table: str, model: type[rows.Row]) -> list[tuple[int, rows.Row, int]]:
        """List the elements at one bus that are in service and supplied: index, row and node."""
        found = elements_of(self.tables, table, model).items()
        placed = [(index, each, self.nodes_of(table, index, each.bus)[0]) for index, each in found]  # type: ignore[attr-defined]
        return [(index, each, node) for index, each, node in placed if each.in_service and node != NO_NODE]

    def add_node(self, host: int) -> int:
        self.hosts.append(host)
        return self.nodes - 1

    def is_closed(self, kind: str, index: int, bus: int) -> bool:
        return (kind, index, bus) not in self._opened

    def switch_ka(self, kind: str, index: int, bus: int) -> float | None:
        """Return the rating of the switch at this end of a branch, if it has one."""
        return None if (switch := self._at_ends.get((kind, index, bus))) is None else switch.in_ka
