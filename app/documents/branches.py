"""A pandapower file's lines, transformers and other branches, by pandapower's own models."""

import cmath
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

from app.documents import elements as rows
from app.documents.elements import elements_of
from app.documents.fields import FieldError
from app.documents.topology import Topology
from app.grid.network import NO_NODE, Branch, Earthing, Tap, Transformer, TwoPort

ROOT_3 = math.sqrt(3)
UNRATED = math.inf, math.inf
CONTACT_PU = 1e-6  # the impedance of a switch whose current must be known
ZERO_SEQUENCE = 4  # times a line's own impedance, where it has none: a neutral like the phases


def branches_of(grid: Topology) -> tuple[Branch, ...]:
    return *_lines(grid), *_transformers(grid), *_three_windings(grid), *_switches(grid), *_impedances(grid)


def pi_model(series: complex, shunt: complex = 0) -> TwoPort:
    return series + shunt / 2, -series, -series, series + shunt / 2


def _lines(grid: Topology) -> Iterator[Branch]:
    hertz = grid.tables.get("f_hz", 50)
    if type(hertz) not in (int, float) or not 1 <= hertz <= 1000:
        raise FieldError("pandapower.f_hz", "must be a frequency")
    for index, line in elements_of(grid.tables, "line", rows.Line).items():
        buses = line.from_bus, line.to_bus
        one, other = grid.nodes_of("line", index, *buses)
        kv, far_kv = (grid.buses[bus].vn_kv for bus in buses)
        along, across = line.length_km / line.parallel / kv**2, line.length_km * line.parallel * kv**2
        if abs(ohm := complex(line.r_ohm_per_km, line.x_ohm_per_km)) * line.length_km < 1e-12 * line.parallel:
            raise FieldError(f"pandapower.line[{index}]", "has no impedance; use a switch between its buses")
        siemens = complex(line.g_us_per_km * 1e-6, 2e-9 * math.pi * hertz * line.c_nf_per_km)
        zero_ohm = complex(line.r0_ohm_per_km or 0, line.x0_ohm_per_km or 0) or ZERO_SEQUENCE * ohm
        near, far = (line.in_service and grid.is_closed("l", index, bus) for bus in buses)
        rated = (line.max_i_ka or math.inf) * line.df * line.parallel * ROOT_3
        ports = pi_model(1 / (ohm * along), siemens * across)
        branch = Branch("line", index, buses, (one, other), (near, far), ports, (rated * kv, rated * far_kv))
        zero = zero_ohm * along, 2e-9j * math.pi * hertz * line.c0_nf_per_km * across
        yield _limited(grid, replace(branch, zero=zero), "l", line)


def _limited(grid: Topology, branch: Branch, kind: str, row: rows.Rated) -> Branch:
    """Give a branch its own limit, or that of a switch at one of its ends if that is lower."""
    most_percent, rated = row.max_loading_percent or math.inf, list(branch.rated_current)
    for end, bus in enumerate(branch.buses):
        if ka := grid.switch_ka(kind, branch.index, bus):
            current = ka * ROOT_3 * grid.buses[bus].vn_kv
            rated[end] = current if branch.rated_current == UNRATED else rated[end]
            most_percent = min(most_percent, 100 * current / rated[end] or math.inf)
    return replace(branch, most_percent=most_percent, rated_current=(rated[0], rated[1]))


def _transformers(grid: Topology) -> Iterator[Branch]:
    for index, trafo in elements_of(grid.tables, "trafo", rows.Trafo).items():
        buses, where = (trafo.hv_bus, trafo.lv_bus), f"pandapower.trafo[{index}]"
        high, low = grid.nodes_of("trafo", index, *buses)
        hv_base_kv, lv_base_kv = (grid.buses[bus].vn_kv for bus in buses)
        impedance = _impedance(trafo.vk_percent, trafo.vkr_percent, f"{where}.vkr_percent")
        transformer = Transformer(
            rating_mva=trafo.sn_mva,
            hv_kv=trafo.vn_hv_kv,
            lv_kv=trafo.vn_lv_kv,
            hv_base_kv=hv_base_kv,
            lv_base_kv=lv_base_kv,
            impedance=impedance,
            magnetising_mva=_magnetising_mva(trafo, trafo.sn_mva),
            hv_fraction=complex(trafo.leakage_resistance_ratio_hv, trafo.leakage_reactance_ratio_hv),
            shift_degree=trafo.shift_degree,
            parallel=trafo.parallel,
            tap=None if trafo.tap_side == "mv" else _tap(trafo, "hv" if trafo.tap_side == "hv" else "lv", where),
            earthing=_earthing(trafo, impedance),
        )
        near, far = (
            trafo.in_service and NO_NODE not in (high, low) and grid.is_closed("t", index, bus) for bus in buses
        )
        mva = trafo.sn_mva * trafo.parallel * trafo.df
        ratings = mva * hv_base_kv / trafo.vn_hv_kv, mva * lv_base_kv / trafo.vn_lv_kv
        branch = Branch("trafo", index, buses, (high, low), (near, far), transformer.two_port(), ratings, transformer)
        yield _limited(grid, branch, "t", trafo)


def _impedance(whole_percent: float, real_percent: float, where: str) -> complex:
    if real_percent > whole_percent:
        raise FieldError(where, f"must not be above {where.rpartition('.')[2].replace('vkr', 'vk')}")
    return complex(real_percent, math.sqrt(whole_percent**2 - real_percent**2)) / 100


def _magnetising_mva(trafo: rows.Tapped, rating_mva: float) -> complex:
    iron_mw, open_mva = trafo.pfe_kw / 1000, trafo.i0_percent / 100 * rating_mva
    return complex(iron_mw, -math.sqrt(max(open_mva**2 - iron_mw**2, 0)))


def _earthing(trafo: rows.Trafo, impedance: complex) -> Earthing:
    """Read the zero sequence as a T model. Without data the low side is earthed, through the positive impedance."""
    group = re.sub("[0-9]", "", str(trafo.vector_group or "Dyn")).lower()
    if group == "ynyn" or not re.search(".[yz]n$", group):
        return Earthing(passes=group == "ynyn")
    if trafo.vk0_percent:
        impedance = _impedance(trafo.vk0_percent, min(trafo.vkr0_percent, trafo.vk0_percent), "")
    if not trafo.mag0_percent:
        return Earthing(impedance)
    core = cmath.rect(abs(impedance) * trafo.mag0_percent / 100, math.atan2(1, trafo.mag0_rx))
    high = min(trafo.si0_hv_partial, 1) * impedance
    return Earthing(impedance - high + (high * core / (high + core) if group.startswith("d") else core))


def _tap(trafo: rows.Tapped, side: Literal["hv", "lv"], where: str) -> Tap | None:
    """Read a tap changer. As in pandapower, a position counts only where its type and its neutral are given."""
    old_type = None if trafo.tap_phase_shifter is None else "Ideal" if trafo.tap_phase_shifter else "Ratio"
    kind, neutral = trafo.tap_changer_type or old_type, trafo.tap_neutral
    if kind is None or trafo.tap_side is None or trafo.tap_pos is None or neutral is None:
        return None
    ends = [each for each in (trafo.tap_min, trafo.tap_pos, trafo.tap_max) if each is not None]
    if max(abs((each - neutral) * trafo.tap_step_percent) for each in ends) >= 90:
        raise FieldError(f"{where}.tap_step_percent", "takes the ratio too far")
    lowest, highest = (None if each is None else round(each) for each in (trafo.tap_min, trafo.tap_max))
    step = trafo.tap_step_percent, trafo.tap_step_degree
    return Tap(side, trafo.tap_pos, neutral, lowest, highest, *step, shifts_only=kind == "Ideal")


def _three_windings(grid: Topology) -> Iterator[Branch]:
    """Each is three two-winding transformers around a star point, which is at the level of its high side."""
    sides = "hv", "mv", "lv"
    for index, trafo in elements_of(grid.tables, "trafo3w", rows.Trafo3w).items():
        where, own = f"pandapower.trafo3w[{index}]", trafo.model_dump()
        buses, ratings = ([own[name.format(side)] for side in sides] for name in ("{}_bus", "sn_{}_mva"))
        nodes = grid.nodes_of("trafo3w", index, *buses)
        closed = [node != NO_NODE and grid.is_closed("t3", index, bus) for node, bus in zip(nodes, buses, strict=True)]
        if not trafo.in_service or not any(closed):
            continue
        star, star_kv = grid.add_node(buses[closed.index(True)]), grid.buses[trafo.hv_bus].vn_kv
        pairs = [
            _impedance(own[f"vk_{side}_percent"], own[f"vkr_{side}_percent"], f"{where}.vkr_{side}_percent")
            / min(ratings[number], ratings[(number + 1) % 3])
            for number, side in enumerate(sides)
        ]
        for number, side in enumerate(sides):
            kv, base_kv = own[f"vn_{side}_kv"], grid.buses[buses[number]].vn_kv
            leg = Transformer(
                rating_mva=ratings[number],
                hv_kv=trafo.vn_hv_kv,
                lv_kv=kv,
                hv_base_kv=star_kv,
                lv_base_kv=base_kv,
                impedance=(pairs[number] + pairs[number - 1] - pairs[number - 2]) / 2 * ratings[number] or 1e-9j,
                magnetising_mva=_magnetising_mva(trafo, ratings[number]) * (side == trafo.loss_side),
                hv_fraction=0.5 + 0.5j,
                shift_degree=own.get(f"shift_{side}_degree", 0),
                parallel=1,
                tap=_leg_tap(trafo, where) if side == trafo.tap_side else None,
            )
            ends = [(star, True, math.inf), (nodes[number], closed[number], ratings[number] * base_kv / kv)]
            near, far = ends if number else ends[::-1]
            at = (near[0], far[0]), (near[1], far[1]), leg.two_port(), (near[2], far[2])
            yield _limited(grid, Branch("trafo3w", index, (buses[number],) * 2, *at, leg), "t3", trafo)


def _leg_tap(trafo: rows.Trafo3w, where: str) -> Tap | None:
    """A tap at the star point divides the ratio, where one at the terminal multiplies it."""
    tap = _tap(trafo, "hv" if (trafo.tap_side == "hv") != trafo.tap_at_star_point else "lv", where)
    if tap is None or not trafo.tap_at_star_point:
        return tap
    step = cmath.rect(tap.step_percent, math.radians(tap.step_degree))
    percent, angle = cmath.polar(-100 * step / (100 + step * (tap.position - tap.neutral)))
    return replace(tap, step_percent=percent, step_degree=math.degrees(angle))


def _switches(grid: Topology) -> Iterator[Branch]:
    """The closed switches between buses that have an impedance or a rating."""
    for index, switch in grid.switches.items():
        if switch.et == "b" and switch.closed and (switch.z_ohm or switch.in_ka):
            one, other = grid.nodes_of("switch", index, switch.bus, switch.element)
            kv = grid.buses[switch.bus].vn_kv
            impedance = (max(switch.z_ohm, 1e-9) / kv**2 if switch.z_ohm else CONTACT_PU) * (2 + 1j) / math.sqrt(5)
            rated = (switch.in_ka or math.inf) * ROOT_3 * kv
            at = (switch.bus, switch.element), (one, other), (True, True)
            yield Branch("switch", index, *at, pi_model(1 / impedance), (rated, rated), most_percent=100)


def _impedances(grid: Topology) -> Iterator[Branch]:
    for index, each in elements_of(grid.tables, "impedance", rows.Impedance).items():
        one, other = grid.nodes_of("impedance", index, each.from_bus, each.to_bus)
        there = complex(each.rft_pu, each.xft_pu)
        back = there if each.rtf_pu is None or each.xtf_pu is None else complex(each.rtf_pu, each.xtf_pu)
        if min(abs(there), abs(back)) < 1e-12:
            raise FieldError(f"pandapower.impedance[{index}]", "has no impedance; use a switch between its buses")
        near, far = each.sn_mva * complex(each.gf_pu, each.bf_pu), each.sn_mva * complex(each.gt_pu, each.bt_pu)
        ports = each.sn_mva / there + near, -each.sn_mva / there, -each.sn_mva / back, each.sn_mva / back + far
        yield Branch(
            "impedance", index, (each.from_bus, each.to_bus), (one, other), (each.in_service,) * 2, ports, UNRATED
        )
