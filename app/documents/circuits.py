"""Lists of circuits, in a problem and in an area alike."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from app.arrays import Floats
from app.documents.fields import FieldError
from app.grid.network import Network
from app.scheduling.domain.limits import NO_BUS, Circuits

DEEPEST = 16
Place = tuple[str | None, int | None]  # a circuit, and a bus
AREA_PLACE: Place = None, None


def check_tree(circuits: Sequence[tuple[str, str | None]]) -> None:
    """Each (id, parent) has an id of its own and leads up to the area."""
    parents: dict[str, str | None] = {}
    for index, (name, parent) in enumerate(circuits):
        if name in parents:
            raise FieldError(f"circuits[{index}].id", f"{name!r} is used twice")
        parents[name] = parent
    for index, (_, parent) in enumerate(circuits):
        if parent is not None and parent not in parents:
            raise FieldError(f"circuits[{index}].parent", f"there is no circuit {parent!r}")
    for index, (_, parent) in enumerate(circuits):
        for _ in range(DEEPEST):
            parent = None if parent is None else parents[parent]
        if parent is not None:
            raise FieldError(f"circuits[{index}].parent", f"circuits form a loop, or nest more than {DEEPEST} deep")


def circuits_of(
    area_room_kw: Floats,
    limits: Mapping[str, tuple[str | None, Floats | float]],
    places: Iterable[Place],
    network: Network | None,
) -> tuple[Circuits, dict[Place, int]]:
    """The circuits at and above these places, and the number of each. `limits` has each circuit's parent and limit."""
    above: dict[Place, Place] = {AREA_PLACE: AREA_PLACE}
    for place in places:
        while place not in above:
            circuit, bus = place
            above[place] = (circuit, None) if bus is not None else (limits[circuit or ""][0], None)
            place = above[place]
    number = {place: index for index, place in enumerate(above)}
    room_kw = np.full((len(number), len(area_room_kw)), np.inf)
    room_kw[0], names, nodes = area_room_kw, ["the area"], [NO_BUS]
    for (circuit, bus), index in list(number.items())[1:]:
        names.append(f"circuit {circuit}" if bus is None else f"bus {bus}")
        nodes.append(NO_BUS if bus is None or network is None else network.node_of[bus])
        if bus is None:
            room_kw[index] = limits[circuit or ""][1]
    parents = [-1, *(number[place] for place in list(above.values())[1:])]
    return Circuits.tree(tuple(names), parents, room_kw, nodes), number
