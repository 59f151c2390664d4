"""A charger's transactions as sessions: its starts, readings and stops become the same events as over REST."""

import logging
from typing import Any
from uuid import uuid4

from app.charging.energy import delivered_kwh
from app.charging.register import CORRECTION_KWH
from app.charging.session import Session
from app.documents.event import LinkEvent
from app.errors import RefusalError
from app.ocpp.obedience import see_draw
from app.ocpp.samples import Sample
from app.ocpp.station import Station
from app.service.sessions.events import record_event
from app.store import sessions

log = logging.getLogger(__name__)

LIVE_S = 300  # an older reading is from a backlog


def is_authorised(station: Station, tag: str | None) -> bool:
    return station.area.accepts(tag, station.charger.start_tag)


def live_sessions(station: Station) -> list[Session]:
    with station.service.database.reading() as connection:
        return sessions.live_on(connection, station.id)


def find_session(station: Station, reference: str | None, connector: int | None) -> Session | None:
    """Find a transaction by its id. Without one it is the connector's, or the only one of a charger with one."""
    if reference is not None:
        with station.service.database.reading() as connection:
            return sessions.by_reference(connection, station.id, reference)
    is_single = connector is None and station.state.connectors == 1
    return next((each for each in live_sessions(station) if is_single or each.stated.connector == connector), None)


def report(station: Station, kind: str, reference: str, event_id: str | None = None, **told: Any) -> Session | None:
    """Record one event. One that the service refuses is dropped, since sending it again would not help."""
    event = LinkEvent.model_construct(id=event_id or uuid4().hex, type=kind, session=reference, **told)  # type: ignore[arg-type]
    try:
        return record_event(station.service, station.key, station.id, event).session
    except RefusalError as refusal:
        log.info("an OCPP event was dropped: %s", refusal.field, extra={"charger": station.id})
        return None


def start(station: Station, reference: str, connector: int, tag: str | None, **told: Any) -> Session | None:
    """Store a transaction. One whose tag is refused is stored too, and needs no energy."""
    if connector > station.state.connectors:
        station.state.connectors = connector
        station.save()
    told |= {"connector": connector, "driver": tag, "in_amps": True, "uncontrolled": station.is_uncontrolled or None}
    refused = {"energy_kwh": 0.0} if tag is not None and not is_authorised(station, tag) else {}
    return report(station, "plug_in", reference, f"start {reference}"[-128:], **told, **refused)


def measure(station: Station, session: Session, samples: list[Sample], **told: Any) -> Session:
    """Record meter values. Of a long backlog, the energy in the newest few is all that counts."""
    status = station.state.statuses.get(str(session.stated.connector), [None])[0]
    if session.stated.register_start is None and (
        first := next((each for each in samples if each.register_kwh is not None), None)
    ):
        assert first.register_kwh is not None
        start_kwh = first.register_kwh - (0 if first.is_begin else delivered_kwh(session, station.service.now_s()))
        session = (
            report(station, "update", session.reference, at=first.at_s, register_start=max(start_kwh, 0)) or session
        )
    for sample in samples[-4:]:
        measured: dict[str, Any] = {}
        if sample.register_kwh is not None and not sample.is_begin:
            measured["delivered_kwh"] = since_start_kwh(session, sample.register_kwh)
        lag_s = station.service.now_s() - (sample.at_s or station.service.now_s()) - (session.measured.lag_s or 0)
        if lag_s < LIVE_S and session.is_live:
            see_draw(station, session, sample)
            measured |= {
                "power_kw": sample.power_kw,
                "currents_a": sample.currents_a and sample.currents_a[: station.charger.phase_count],
            }
        has_risen = measured.get("delivered_kwh", 0) > session.measured.kwh + 0.01
        if status == "SuspendedEVSE" and not (sample.power_kw or any(sample.currents_a or ())):
            # The charger is holding back, which says nothing about the car.
            measured = {"delivered_kwh": measured["delivered_kwh"]} if has_risen else {}
        if any(value is not None for value in measured.values()):
            session = report(station, "update", session.reference, at=sample.at_s, **measured, **told) or session
    return session


def stop(station: Station, session: Session, at_s: float | None, register_kwh: float | None) -> None:
    kwh = None if register_kwh is None else since_start_kwh(session, register_kwh)
    report(station, "plug_out", session.reference, at=at_s, delivered_kwh=kwh)


def since_start_kwh(session: Session, register_kwh: float) -> float:
    """Return a register's rise since plug-in. Some chargers state a lifetime start, and then count from 0."""
    rise_kwh = register_kwh - (session.stated.register_start or 0)
    counts_from_zero = rise_kwh < session.measured.kwh - CORRECTION_KWH
    return round(min(max(register_kwh if counts_from_zero else rise_kwh, 0), 1e7), 6)
