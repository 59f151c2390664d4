"""The job that makes advice on taps, capacitors, switches and converters."""

import json
from collections import Counter
from dataclasses import dataclass, replace
from itertools import pairwise
from uuid import uuid4

import numpy as np

from app.arrays import Floats, Ints
from app.documents.advice import Advice, AdviceKind, AdviceRequest, AreaNetwork, Effect, Step
from app.documents.fields import seconds_of, stamp
from app.errors import RefusalError
from app.forecast.local_time import DAY_MINUTES, DAY_S, minute_of_week
from app.grid.advising import Hours, plan_converters, plan_devices, plan_switches
from app.grid.feeder import Feeder
from app.grid.network import Setup
from app.grid.volt_var import Device
from app.search.budget import Budget
from app.service.context import Service
from app.service.networks.state import loaded_feeder, network_of
from app.service.outlook.feeders import with_steps
from app.store import areas, networks
from app.store.networks import StoredNetwork


def make_advice(service: Service, area_id: str, payload: str) -> str:
    """Make and store advice for the next 24 hours, under base load and the charging that is planned."""
    kind: AdviceKind = json.loads(payload)["kind"]
    request, now_s = AdviceRequest.model_validate(json.loads(payload)["request"]), service.now_s()
    with service.database.reading() as connection:
        area = areas.find(connection, area_id)
        assert area is not None
        stored, slot_s, zone = network_of(connection, area), area.settings.slot_s, area.settings.timezone
        first_hour_s = now_s // 3600 * 3600
        edges_s = np.append(now_s, np.arange(area.settings.next_boundary_s(now_s), first_hour_s + DAY_S + 1, slot_s))
        feeder, _ = loaded_feeder(connection, area, now_s, edges_s)
    feeder = _without_further_steps(feeder, stored, kind, edges_s)
    hours_s = np.append(now_s, first_hour_s + 3600 * np.arange(1, 24))
    day = minute_of_week(hours_s, zone) // DAY_MINUTES
    hours = Hours(feeder, (edges_s[:-1] - first_hour_s) // 3600, np.diff(day, prepend=day[0]) != 0)
    advising = _Advising(stored, request, hours, _switched_today(stored, kind, request, now_s, zone))
    starts_s, of_slot = (edges_s[:-1], np.arange(feeder.slots)) if kind == "balancing" else (hours_s, hours.hour_of)
    steps: list[Step] = [
        each | {"start": stamp(at_s)} for each, at_s in zip(getattr(advising, kind)(), starts_s, strict=True)
    ]
    advice: Advice = {
        "id": uuid4().hex,
        "kind": kind,
        "method": request.method,
        "made_at": stamp(now_s),
        "end": stamp(edges_s[-1]),
        "carried_out": False,
        "steps": steps,
        "before": effect_of(feeder, edges_s),
        "after": effect_of(with_steps(feeder, stored, [steps[index] for index in of_slot]), edges_s),
    }
    with service.database.writing() as connection:
        areas.lock(connection, area_id)
        if network_of(connection, area) != stored:
            raise RefusalError("area", "its network or its settings changed meanwhile; ask again", "conflict")
        networks.save_advice(connection, area_id, kind, document := json.dumps(advice))
    return document


def effect_of(feeder: Feeder, edges_s: Ints) -> Effect:
    """Run the power flow, and sum up its losses, voltages and loadings."""
    flows = feeder.flows()
    sunny = flows if (other := feeder.at_most_generation()) is None else other.flows()
    solved, highest_pu = flows.converged, (sunny.phases or sunny).voltage_pu
    return {
        "converged": bool(solved.all()),
        "losses_kwh": round(float((flows.losses_kw * solved) @ np.diff(edges_s) / 3600), 4),
        "min_voltage_pu": round(float(flows.voltage_pu[:, solved].min()), 6) if solved.any() else 0,
        "max_voltage_pu": round(float(highest_pu[..., solved].max(initial=0)), 6),
        "max_loading_percent": round(float(flows.loading_percent[:, solved].max(initial=0)), 3),
    }


@dataclass(frozen=True)
class _Advising:
    """Plans the steps of advice, with one method for each kind. The steps have no start yet."""

    stored: StoredNetwork
    request: AdviceRequest
    hours: Hours
    today: Counter[tuple[str, int]]

    @property
    def budget(self) -> Budget:
        return Budget(self.request.seed, self.request.time_limit_s)

    def volt_var(self) -> list[Step]:
        devices = devices_of(self.stored.document, self.hours.standing, self.today)
        return [
            {
                "start": "",
                "taps": {str(each.index): at for each, at in zip(devices, row, strict=True) if each.kind == "tap"},
                "capacitors": {
                    str(each.index): at for each, at in zip(devices, row, strict=True) if each.kind != "tap"
                },
            }
            for row in plan_devices(self.hours, devices, self.request.method, self.budget).tolist()
        ]

    def reconfiguration(self) -> list[Step]:
        document, today = self.stored.document, {index: count for (_, index), count in self.today.items()}
        limits = document.switchable_lines, document.line_switchings_per_day, today
        return [
            {"start": "", "open_lines": list(form)}
            for form in plan_switches(self.hours, self.request.method, self.budget, *limits)
        ]

    def balancing(self) -> list[Step]:
        converters = self.stored.document.converters
        ratings_kw: Floats = np.array([each.rating_kw for each in converters], np.float64)
        fed_kw = plan_converters(self.hours.feeder, [each.transformer for each in converters], ratings_kw)
        return [
            {"start": "", "converters_kw": dict(zip((each.id for each in converters), slot, strict=True))}
            for slot in fed_kw.T.tolist()
        ]


def _without_further_steps(feeder: Feeder, stored: StoredNetwork, kind: AdviceKind, edges_s: Ints) -> Feeder:
    """Return the feeder as it would be if no further step of this kind were taken."""
    steps = stored.carried_out.get(kind, [])
    latest = np.searchsorted([seconds_of(step["start"]) for step in steps], edges_s[1:]) - 1
    if kind == "balancing":
        fed: list[dict[str, float]] = [{} if index < 0 else steps[index]["converters_kw"] for index in latest]
        undone: list[Step] = [{"start": "", "converters_kw": {name: -kw for name, kw in each.items()}} for each in fed]
        return with_steps(feeder, stored, undone)
    now = feeder.setups[int(feeder.setup_of[0])]
    kept = {"open_lines": now.open_lines} if kind == "reconfiguration" else {"taps": now.taps, "steps": now.steps}
    return feeder.with_setups([replace(feeder.setups[number], **kept) for number in feeder.setup_of])


def devices_of(document: AreaNetwork, standing: Setup, today: Counter[tuple[str, int]]) -> list[Device]:
    """List the taps and capacitors that may move, each with its position and its switchings so far today."""
    taps = [
        Device(
            "tap",
            index,
            tap.lowest or 0,
            tap.highest or 0,
            dict(standing.taps).get(index, round(tap.position)),
            document.tap_steps_per_day,
            today["taps", index],
        )
        for index, tap in document.tap_changers.items()
        if document.taps is None or index in document.taps
    ]
    capacitors = [
        Device(
            "capacitor",
            each.index,
            0,
            each.max_step,
            dict(standing.steps).get(each.index, each.step),
            document.capacitor_switchings_per_day,
            today["capacitors", each.index],
        )
        for each in document.network.capacitors
        if document.capacitors is None or each.index in document.capacitors
    ]
    return taps + capacitors


def _switched_today(
    stored: StoredNetwork, kind: AdviceKind, request: AdviceRequest, now_s: int, zone: str
) -> Counter[tuple[str, int]]:
    """Count each device's steps since local midnight: those carried out, and those that the operator reports."""
    told = (
        {"taps": request.tap_steps_today, "capacitors": request.capacitor_switchings_today}
        if kind == "volt_var"
        else {"open_lines": request.line_switchings_today}
    )
    counts = Counter({(name, int(index)): count for name, each in told.items() for index, count in each.items()})
    network = stored.document.network
    as_uploaded: Step = {
        "start": "",
        "taps": {str(index): round(tap.position) for index, tap in stored.document.tap_changers.items()},
        "capacitors": {str(shunt.index): shunt.step for shunt in network.capacitors},
        "open_lines": list(network.open_lines(Setup())),
    }
    for before, after in pairwise([as_uploaded, *stored.carried_out.get(kind, [])]):
        at_s = int(seconds_of(after["start"]))
        if (
            now_s - 2 * DAY_S < at_s <= now_s
            and len(set(minute_of_week(np.array([at_s, now_s]), zone) // DAY_MINUTES)) == 1
        ):
            counts.update({("taps", int(n)): abs(at - before["taps"][n]) for n, at in after.get("taps", {}).items()})
            counts.update(
                {
                    ("capacitors", int(n)): abs(at - before["capacitors"][n])
                    for n, at in after.get("capacitors", {}).items()
                }
            )
            if "open_lines" in after:
                counts.update(("open_lines", line) for line in set(before["open_lines"]) ^ set(after["open_lines"]))
    return counts
