"""Request advice on a network, read it, and record the operator's commitment to carry it out."""

import json
from collections import Counter

from app.documents.advice import Advice, AdviceKind, AdviceRequest
from app.documents.fields import seconds_of, stamp
from app.errors import RefusalError
from app.grid.network import Setup
from app.service.access.rules import OPERATE, VIEW, reach_area
from app.service.context import Service
from app.service.networks.advice_job import devices_of
from app.service.networks.state import network_of
from app.service.queue import submit
from app.service.steering.changes import apply_area_change
from app.store import networks
from app.store.jobs import ADVICE, Job
from app.store.keys import Key

FRESH_S = 3600  # advice may be taken on for this long after it was made


def request_advice(service: Service, key: Key, area_id: str, kind: AdviceKind, request: AdviceRequest) -> Job:
    with service.database.writing() as connection:
        document = network_of(connection, reach_area(connection, key, OPERATE, area_id)).document
        if kind == "volt_var" and not devices_of(document, Setup(), Counter()):
            raise RefusalError("network", "has no tap changer or capacitor that may move", "conflict")
        if kind == "balancing" and len(document.converters) < 2:
            raise RefusalError("network", "needs at least two converters", "conflict")
        return submit(service, connection, ADVICE, area_id, json.dumps({"kind": kind, "request": request.model_dump()}))


def read_advice(service: Service, key: Key, area_id: str, kind: AdviceKind) -> str:
    with service.database.reading() as connection:
        reach_area(connection, key, VIEW, area_id)
        if (document := networks.advice_of(connection, area_id, kind)) is None:
            raise RefusalError("kind", "there is no such advice yet; ask for it with POST", "missing")
        return document


def commit_to(service: Service, key: Key, area_id: str, kind: AdviceKind, advice_id: str | None) -> None:
    """Record that this advice will be carried out, so that schedules rely on it from now on.

    With no `advice_id` the commitment is withdrawn: the devices stay where they are, and converters idle.
    """
    with service.database.writing() as connection:
        area, now_s = reach_area(connection, key, OPERATE, area_id, lock=True), service.now_s()
        stored, text = network_of(connection, area), networks.advice_of(connection, area_id, kind)
        advice: Advice | None = None if text is None else json.loads(text)
        past = [step for step in stored.carried_out.get(kind, []) if seconds_of(step["start"]) <= now_s]
        steps, end = past[-600:], stamp(now_s)
        if advice_id is not None:
            if advice is None or advice["id"] != advice_id:
                raise RefusalError("advice", f"is not the latest {kind} advice", "conflict")
            if advice["carried_out"]:
                return
            if now_s - seconds_of(advice["made_at"]) > FRESH_S:
                raise RefusalError("advice", "is more than an hour old; ask for new advice", "conflict")
            begun = sum(seconds_of(step["start"]) <= now_s for step in advice["steps"])
            steps += [advice["steps"][begun - 1] | {"start": stamp(now_s)}, *advice["steps"][begun:]]
            end = advice["end"]
        if kind == "balancing":
            steps.append({"start": end, "converters_kw": {}})
        if advice is not None:
            networks.save_advice(connection, area_id, kind, json.dumps(advice | {"carried_out": advice_id is not None}))
        networks.save_carried_out(connection, area_id, stored.carried_out | {kind: steps})
        apply_area_change(service, connection, area)
