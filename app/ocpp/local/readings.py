"""A session's meter values become the same events as over REST."""

from collections.abc import Sequence
from math import ceil
from typing import Any

from app.charging.energy import delivered_kwh
from app.charging.register import CORRECTION_KWH
from app.charging.session import Session
from app.ocpp.local.samples import Sample
from app.ocpp.profiles.obedience import see_draw
from app.ocpp.station import Work, link_event

LIVE_S = 300  # an older reading is from a backlog
MOST_SAMPLES = 100  # of one message; more are thinned evenly


def measure(work: Work, session: Session, samples: Sequence[Sample], **told: Any) -> Session:
    """Record meter values. Of those that are not live, only the energy counts."""
    first = next((each for each in samples if each.register_kwh is not None), None)
    if session.stated.register_start is None and first is not None and first.register_kwh is not None:
        start_kwh = first.register_kwh - (0 if first.is_begin else delivered_kwh(session, work.now_s))
        session = work.report("update", session.reference, at=first.at_s, register_start=max(start_kwh, 0)) or session
    thinned = samples[:: -ceil(len(samples) / MOST_SAMPLES)][::-1] if samples else []
    events = []
    for sample in thinned:
        is_live = session.is_live and age_s(work, session, sample.at_s) < LIVE_S
        if is_live and sample is thinned[-1]:
            _see(work, session, sample)
        if measured := _measured(work, session, sample, is_live=is_live):
            events.append(link_event("update", session.reference, at=sample.at_s, **measured, **told))
    return (work.report_all(events) if events else None) or session


def age_s(work: Work, session: Session, at_s: float | None) -> float:
    """Return how long ago something was, by a charger's clock that may be behind."""
    return 0 if at_s is None else work.now_s - at_s - (session.measured.lag_s or 0)


def is_before_plug_in(work: Work, session: Session, at_s: float | None) -> bool:
    return age_s(work, session, at_s) > work.now_s - (session.plugged_in_s or 0) + 1


def since_start_kwh(session: Session, register_kwh: float) -> float:
    """Return a register's rise since plug-in. Some chargers state a lifetime start, and then count from 0."""
    rise_kwh = register_kwh - (session.stated.register_start or 0)
    counts_from_zero = rise_kwh < session.measured.kwh - CORRECTION_KWH
    return round(min(max(register_kwh if counts_from_zero else rise_kwh, 0), 1e7), 6)


def _measured(work: Work, session: Session, sample: Sample, *, is_live: bool) -> dict[str, Any]:
    measured: dict[str, Any] = {}
    if sample.register_kwh is not None and not sample.is_begin:
        measured["delivered_kwh"] = since_start_kwh(session, sample.register_kwh)
    if work.state.status_of(session.stated.connector) == "SuspendedEVSE" and not sample.shows_draw:
        # The charger is holding back, which says nothing about the car.
        return measured if measured.get("delivered_kwh", 0) > session.measured.kwh + 0.01 else {}
    terminals = work.station.charger.phase_count
    if is_live and sample.power_kw is not None:
        measured["power_kw"] = sample.power_kw
    if is_live and sample.currents_a is not None and len(sample.currents_a) >= terminals:
        measured["currents_a"] = sample.currents_a[:terminals]
    return measured


def _see(work: Work, session: Session, sample: Sample) -> None:
    see_draw(work, session, sample.power_kw, sample.currents_a)
    if not sample.shows_draw:
        return
    name = str(session.stated.connector)
    work.state.starts.pop(name, None)
    needs_tag = work.settings.tags is not None or work.station.charger.upstream is not None
    has_no_start = session.stated.transaction == "unseen" and name in work.state.own_ids
    if needs_tag and session.stated.driver is None and not has_no_start:
        work.state.problems[f"no tag {name}"] = f"Connector {name} charges a car that has shown no tag."
