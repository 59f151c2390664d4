"""A charger's transactions as sessions. A session lasts while its car stays, which may be through several, or none."""

from typing import Any, NamedTuple
from uuid import uuid4

from app.charging.register import CORRECTION_KWH
from app.charging.session import Session
from app.ocpp.habits import Habit
from app.ocpp.local import restarts
from app.ocpp.local.facts import facts_of
from app.ocpp.local.readings import since_start_kwh
from app.ocpp.local.restarts import SAME_CAR_S, Cause
from app.ocpp.profiles.ceilings import begin_transaction_ceilings, end_transaction_ceilings
from app.ocpp.state import Start
from app.ocpp.station import Work
from app.store import sessions

KEPT_IDS = 20
SAME_START_S = 120  # a status and a start that are this close are of one car
BACKLOG_S = 30  # for a stop that the charger still holds to arrive, before a driver's tag is used again


class Beginning(NamedTuple):
    transaction_id: int | str
    connector: int
    tag: str | None
    is_refused: bool
    at_s: float | None
    register_kwh: float | None
    may_be_live: bool = True


def has_stopped(work: Work, transaction_id: object) -> bool:
    return work.state.recent.get(str(transaction_id), "") is None


def find(work: Work, transaction_id: object) -> Session | None:
    """Find the session of a transaction, unless its stop has been heard."""
    if has_stopped(work, transaction_id):
        return None
    reference = work.state.recent.get(str(transaction_id)) or str(transaction_id)
    live = next((each for each in work.live() if each.reference == reference), None)
    return live or sessions.by_reference(work.connection, work.station.id, reference)


def without_a_stop(work: Work) -> list[Session]:
    """List the sessions that a stop may yet come for: those that run, and those that a status has ended."""
    ended = (_unstopped(work, reference) for reference in work.state.unstopped.values())
    return [*(each for each in work.live() if not has_stopped(work, each.stated.transaction_id)), *filter(None, ended)]


def start(work: Work, beginning: Beginning) -> Session | None:
    """Store a transaction. One whose tag is refused is stored too, and gets nothing."""
    state = work.state
    name = str(beginning.connector)
    there = work.on(beginning.connector)
    state.connectors = max(state.connectors, beginning.connector)
    state.unclaimed_s.pop(name, None)
    state.own_ids.pop(name, None)
    unstopped = _unstopped(work, state.unstopped.pop(name, None))
    work.superseded = there if there is not None and there.stated.transaction == "interrupted" else unstopped
    begin_transaction_ceilings(state, beginning.connector, work.now_s)
    if there is not None and there.stated.transaction == "unseen":
        _drop_if_it_is_this_one(work, there, beginning)
    state.forget(Habit.CHARGES_WITHOUT_TRANSACTION)
    state.drop_problems("ignores without")
    if beginning.tag is not None:
        restarts.note_authorised(work, beginning.connector)
    told = {
        "at": beginning.at_s,
        "driver": beginning.tag,
        "is_refused": beginning.is_refused or None,
        "transaction_id": beginning.transaction_id,
        "register_start": beginning.register_kwh,
    }
    if isinstance(beginning.transaction_id, str):
        told["transaction_id"] = beginning.transaction_id[:36]
    if there is not None and _resumes(work, there, beginning.tag):
        return _resume(work, there, beginning, told)
    return _plug_in(work, str(beginning.transaction_id), beginning.connector, may_be_live=beginning.may_be_live, **told)


def adopt(work: Work, connector: int, *, was_seen_to_begin: bool) -> Session | None:
    """Give a session to a car that charges with no transaction, or in one that began before we met its charger."""
    work.state.connectors = max(work.state.connectors, connector)
    for table in (work.state.unclaimed_s, work.state.starts, work.state.own_ids, work.state.unstopped):
        table.pop(str(connector), None)
    if was_seen_to_begin:
        work.state.learn(Habit.CHARGES_WITHOUT_TRANSACTION)
    return _plug_in(work, f"unseen-{uuid4().hex[:12]}", connector, transaction="unseen")


def stop(work: Work, session: Session, at_s: float | None, register_kwh: float | None, cause: Cause) -> None:
    """End a session with its transaction, unless the car is still there and is to go on."""
    state = work.state
    connector = session.stated.connector
    name = str(connector)
    kwh = None if register_kwh is None else since_start_kwh(session, register_kwh)
    if session.stated.transaction_id is not None:
        _remember(work, session.stated.transaction_id, None)
    if not session.is_live:
        work.report("plug_out", session.reference, at=at_s, delivered_kwh=kwh)
        state.unstopped = {other: each for other, each in state.unstopped.items() if each != session.reference}
        return
    if name in state.stopped:
        cause = Cause.ON_PURPOSE
    if state.status_of(connector) in ("Charging", "EVConnected", "SuspendedEV", "SuspendedEVSE"):
        state.statuses[name] = "Finishing" if work.station.version == "1.6" else "Occupied", None
    if restarts.goes_on(work, session, at_s, cause):
        if kwh is not None and kwh > session.measured.kwh:
            work.report("update", session.reference, at=at_s, delivered_kwh=kwh)
        if session.stated.transaction != "interrupted":
            restarts.interrupt(work, session, Start(None, waits_for_current=cause is not Cause.REBOOT))
        return
    may_be_stranded = cause is not Cause.ON_PURPOSE and restarts.was_paused(work, session, at_s, only_just=True)
    end(work, session, at_s, kwh)
    state.unstopped.pop(name, None)
    if cause in (Cause.ON_PURPOSE, Cause.BY_SERVER) and name not in state.stopped:
        state.stopped.append(name)
    if may_be_stranded and not session.stated.is_refused:  # this is taken back as soon as the car has gone
        message = f"Connector {name} ended its transaction during a pause. Its car waits for its tag to be shown again."
        state.problems[f"no start {name}"] = message


def lose(work: Work, session: Session, *, is_sure: bool) -> None:
    """Take it that the charger has forgotten a transaction, as many do in a reboot."""
    work.state.forget(Habit.REJECTS_TX_PROFILE)  # one may rightly have been rejected just now
    connector = session.stated.connector
    if is_sure and work.state.away_s > SAME_CAR_S:
        end_unheard(work, session)
        restarts.start_by_house_tag(work, connector, Start(None))
    else:
        restarts.interrupt(work, session, Start(None, due_s=work.now_s + BACKLOG_S))


def note_running(work: Work, session: Session) -> Session:
    """Take back the loss of a transaction that is heard of again."""
    work.state.doubts.pop(str(session.stated.connector), None)
    if session.stated.transaction != "interrupted" or has_stopped(work, session.stated.transaction_id):
        return session
    restarts.note_authorised(work, session.stated.connector)
    transaction = "unseen" if session.stated.transaction_id is None else "running"
    return work.report("update", session.reference, transaction=transaction) or session


def end(work: Work, session: Session, at_s: float | None = None, kwh: float | None = None) -> None:
    state = work.state
    name = str(session.stated.connector)
    for table in (state.starts, state.resumed_s):
        table.pop(name, None)
    if not has_stopped(work, session.stated.transaction_id):
        state.unstopped[name] = session.reference
    for problem in ("stays off", "no start", "no tag"):
        state.problems.pop(f"{problem} {name}", None)
    end_transaction_ceilings(state, session.stated.connector)
    work.report("plug_out", session.reference, at=at_s, delivered_kwh=kwh)


def end_unheard(work: Work, session: Session) -> None:
    """End a session that a reboot has cut short when it was last heard of, so that no energy is invented."""
    measured = session.measured
    end(work, session, measured.reading_s - (measured.lag_s or 0) if measured.reading is not None else None)


def _plug_in(work: Work, reference: str, connector: int, **told: Any) -> Session | None:
    work.state.resumed_s.pop(str(connector), None)
    blank = Session("", "", "", reference)
    blank = blank._replace(stated=blank.stated._replace(connector=connector))
    cars = len({connector, *(each.stated.connector for each in work.live())})
    told |= facts_of(work.station, work.state, blank, cars, work.now_s)
    told |= {"connector": connector, "in_amps": True, "uncontrolled": work.state.is_uncontrolled or None}
    return work.report("plug_in", reference, f"start {reference}"[-128:], **told)


def _drop_if_it_is_this_one(work: Work, unseen: Session, beginning: Beginning) -> None:
    """Delete a session that stood in for this transaction until its start arrived."""
    began_s = min(work.now_s if beginning.at_s is None else beginning.at_s, work.now_s)
    if began_s > (unseen.plugged_in_s or 0) + SAME_START_S and unseen.measured.kwh > CORRECTION_KWH:
        return
    if Habit.CHARGES_WITHOUT_TRANSACTION in work.state.habits and not unseen.measured.kwh:
        work.state.learn(Habit.STATUS_BEFORE_START)
    work.report("plug_out", unseen.reference)
    sessions.remove(work.connection, unseen.id)


def _resumes(work: Work, there: Session, tag: str | None) -> bool:
    same_tags = {None, (there.stated.driver or "").upper(), (work.station.charger.start_tag or "").upper()}
    return there.stated.transaction == "interrupted" and (tag and tag.upper()) in same_tags


def _resume(work: Work, session: Session, beginning: Beginning, told: dict[str, Any]) -> Session | None:
    """Go on with a session in a new transaction. A register that starts again counts on from what the car has."""
    if session.stated.transaction_id is not None:
        _remember(work, session.stated.transaction_id, None)
    _remember(work, beginning.transaction_id, session.reference)
    work.state.resumed_s[str(beginning.connector)] = work.now_s
    if (remote := work.state.starts.get(str(beginning.connector))) and remote.waits_for_current and remote.tries:
        work.state.learn(Habit.ENDS_TRANSACTION_AT_0_A)
    had_kwh = session.measured.reading or 0
    first_kwh = session.stated.register_start
    register_kwh = beginning.register_kwh
    if register_kwh is None or (first_kwh is not None and register_kwh - first_kwh >= had_kwh - CORRECTION_KWH):
        told["register_start"] = None
    else:
        told["register_start"] = register_kwh - had_kwh
    told |= {"at": None, "driver": session.stated.driver or beginning.tag, "is_refused": beginning.is_refused}
    return work.report("update", session.reference, transaction="running", sequence=-1, **told)


def _unstopped(work: Work, reference: str | None) -> Session | None:
    return None if reference is None else sessions.by_reference(work.connection, work.station.id, reference)


def _remember(work: Work, transaction_id: object, reference: str | None) -> None:
    recent = work.state.recent | {str(transaction_id): reference}
    work.state.recent = dict(list(recent.items())[-KEPT_IDS:])
