"""Poll a VTN: keep its events, and send the reports that are due. Only a whole, good poll removes an event."""

from dataclasses import dataclass, field
from typing import Any
from uuid import uuid4

from httpx2 import Client
from pydantic import TypeAdapter

from app.documents.feed import FeedSettings, Version
from app.documents.fields import parse
from app.documents.series import Kind
from app.errors import RefusalError
from app.feeds.fetching import FeedError
from app.feeds.openadr.client import Listed, Login, Vtn
from app.feeds.openadr.events import Event
from app.feeds.openadr.reports import Measure, can_answer, due_reports, ends_at_s, report_of
from app.feeds.openadr.timeline import BACK_S, Timeline, series_of, timeline_of
from app.feeds.outcome import Outcome
from app.forecast.series import Steps

POLL_S = 60
MOST_REPORTS = 10  # in one poll
MOST_STEPS = 500_000  # of all events together


@dataclass
class KeptEvent:
    """An event as it was last read, and what only the VEN knows of it."""

    event: Event
    version: Version
    first_seen_s: int
    timed_s: int  # when its times last changed, which is what a start of "now" means
    changed_s: float  # by the event's own stamp, if that is kept up; else when the change was seen
    seed: str  # of its random shift
    reported_s: dict[int, int] = field(default_factory=dict)  # by descriptor, the end of the last report sent

    def timeline(self) -> Timeline:
        return timeline_of(self.event, self.version, self.timed_s, self.seed)


@dataclass
class State:
    login: Login | None = None
    events: dict[str, KeptEvent] = field(default_factory=dict)

    def to_json(self) -> str:
        return _STATE.dump_json(self, by_alias=True, exclude_defaults=True).decode()


_STATE = TypeAdapter(State)


def poll(client: Client, settings: FeedSettings, state: str, now_s: int, resource: str, measure: Measure) -> Outcome:
    """Read the VTN's events in place of the known ones, and report the usage of the site named `resource`."""
    known = _STATE.validate_json(state)
    vtn = Vtn(client, settings, now_s, known.login)
    over = {name for name, kept in known.events.items() if kept.timeline().is_over(now_s)}
    try:
        listed = vtn.events([name for name in known.events if name not in over])
    except FeedError as error:
        return Outcome(State(vtn.login, known.events).to_json(), failure=error)
    assert vtn.login is not None
    events, faults = _read_events(listed, known.events, vtn.login.version, now_s)
    # A VTN stops listing an event when it is over, which is just when its last report is due.
    events = {name: known.events[name] for name in over if _owes_a_report(known.events[name], now_s)} | events
    faults += _send_reports(vtn, events, resource, measure)
    notes = {
        f"An event asks for a {each.payload_type} {'report' if each.historical else 'forecast'}, which is not sent."
        for kept in events.values()
        for each in kept.event.report_descriptors
        if not can_answer(each)
    }
    fault = "; ".join(faults) or None
    return Outcome(State(vtn.login, events).to_json(), now_s + POLL_S, fault=fault, notes=sorted(notes))


def known_series(state: str, now_s: int) -> dict[Kind, Steps]:
    newest_first = sorted(_STATE.validate_json(state).events.values(), key=lambda kept: kept.changed_s)[::-1]
    return series_of((kept.timeline() for kept in newest_first), now_s)


def signed_out(state: str) -> str:
    """Return the state without its token, which must not outlive the settings that it was got with."""
    return State(None, _STATE.validate_json(state).events).to_json()


def _read_events(
    listed: Listed, known: dict[str, KeptEvent], version: Version, now_s: int
) -> tuple[dict[str, KeptEvent], list[str]]:
    """Read each listed event. One that cannot be read keeps its last good form, and holds up no other."""
    events, faults, steps = dict[str, KeptEvent](), [], 0
    for event_id, document in listed.items():
        before = known.get(event_id)
        try:
            kept = _updated(before, parse(Event, document), version, now_s)
            timeline = kept.timeline()
            # A VTN may list years of old events. One that began "now" is kept, or it would begin again.
            if timeline.is_over(now_s - BACK_S) and _updated(None, kept.event, version, now_s).timeline().is_over(
                now_s
            ):
                continue
            if (with_it := steps + timeline.count_steps()) > MOST_STEPS:
                raise RefusalError("intervals", f"all events must come to at most {MOST_STEPS} intervals and values")
            events[event_id], steps = kept, with_it
        except RefusalError as refusal:
            faults.append(f"the event {event_id} is not usable: {refusal.field}: {refusal.message}")
            if before is not None:
                events[event_id] = before
    return events, faults


def _updated(before: KeptEvent | None, event: Event, version: Version, now_s: int) -> KeptEvent:
    if before is None:
        return KeptEvent(event, version, now_s, now_s, event.changed_s or now_s, uuid4().hex)
    timed_s = before.timed_s if _times(event) == _times(before.event) else now_s
    changed_s = before.changed_s if event == before.event else now_s
    if event.changed_s is not None and event.changed_s != before.event.changed_s:
        changed_s = event.changed_s
    return KeptEvent(event, version, before.first_seen_s, timed_s, changed_s, before.seed, before.reported_s)


def _times(event: Event) -> list[object]:
    return [event.interval_period, event.duration, *(interval.interval_period for interval in event.intervals)]


def _owes_a_report(kept: KeptEvent, now_s: int) -> bool:
    return any(
        any(due_reports(kept.timeline(), descriptor, kept.reported_s.get(index, 0), now_s))
        for index, descriptor in enumerate(kept.event.report_descriptors)
        if can_answer(descriptor)
    )


def _send_reports(vtn: Vtn, events: dict[str, KeptEvent], resource: str, measure: Measure) -> list[str]:
    """Send the reports that are due, and return what went wrong. One that fails is sent again at the next poll."""
    faults, sent = [], 0
    for event_id, kept in events.items():
        head: dict[str, Any] = {"eventID": event_id, "clientName": vtn.settings.client_id or resource}
        head |= {"programID": str(kept.event.program_id)} if kept.version == "3.0.1" else {}
        for index, descriptor in enumerate(kept.event.report_descriptors):
            if not can_answer(descriptor):
                continue
            due = list(due_reports(kept.timeline(), descriptor, kept.reported_s.get(index, 0), vtn.now_s))
            # Of the reports that were due before the event was known, only the last is sent.
            missed = sum(ends_at_s(covered) <= kept.first_seen_s for covered in due)
            for covered in due[max(missed - 1, 0) :][: MOST_REPORTS - sent]:
                try:
                    vtn.post_report(head | report_of(descriptor, covered, resource, measure))
                except FeedError as error:
                    faults.append(f"a report on the event {event_id} was not taken: {error}")
                    if error.status not in (400, 404, 422):  # else the fault lies with this report alone
                        return faults
                    break
                kept.reported_s[index], sent = ends_at_s(covered), sent + 1
    return faults
