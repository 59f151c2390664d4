"""What a connector's status says of its car: that it has gone, is blocked, waits for a start, or charges unseen."""

from app.charging.session import Session
from app.ocpp.habits import Habit
from app.ocpp.local import restarts, transactions
from app.ocpp.local.readings import is_before_plug_in
from app.ocpp.state import WHOLE_CHARGER, Start, State
from app.ocpp.station import Work

IN_USE = "Charging", "SuspendedEV", "SuspendedEVSE"
CHARGING_STATES = *IN_USE, "EVConnected"  # of 2.0.1, each a kind of Occupied
OUT_OF_ORDER = "Faulted", "Unavailable"
WAITING = "Preparing", "Occupied"
UNCLAIMED_S = 45  # that a charger whose status comes first has to send its start
MOST_PLUGS = 8  # of one EVSE


def see_status(work: Work, connector: int | None, status: str, error: str | None, at_s: float | None) -> None:
    state = work.state
    if connector is None:
        state.statuses[WHOLE_CHARGER] = status, error
        _note_blocked(work)
        return
    name = str(connector)
    was = state.status_of(connector)
    doubt = None if status in OUT_OF_ORDER else state.doubts.pop(name, None)
    session = work.on(connector)
    says_less = session is not None and status == "Occupied" and was in CHARGING_STATES and doubt != "boot"
    if not says_less:
        state.statuses[name] = status, error
    state.connectors = max(state.connectors, connector)
    if status not in IN_USE:
        state.unclaimed_s.pop(name, None)
    _note_blocked(work)
    if session is not None and is_before_plug_in(work, session, at_s):
        return
    if status == "Available":
        _free(work, connector, session, doubt)
    elif session is not None:
        _beside_a_session(work, session, status, doubt)
    elif status != was or doubt is not None:
        _without_a_session(work, connector, status, was_seen_to_begin=was is not None and doubt is None)


def see_charging_state(work: Work, connector: int, status: str) -> None:
    """Take a 2.0.1 transaction's state for its connector's. Only a flow of energy ends a fault."""
    if work.state.status_of(connector) not in OUT_OF_ORDER or status == "Charging":
        work.state.statuses[str(connector)] = status, None
        _note_blocked(work)


def speaks_for_its_evse(state: State, evse: int, plug: int, status: str) -> bool:
    """Note the status of one plug of a 2.0.1 EVSE. While one is in use, the others' say nothing of the EVSE."""
    name = str(evse)
    plugs = state.plugs.setdefault(name, {})
    if str(plug) in plugs or len(plugs) < MOST_PLUGS:
        plugs[str(plug)] = status
    if state.plug_in_use.get(name, str(plug)) != str(plug):
        return False
    if status == "Occupied":
        state.plug_in_use[name] = str(plug)
    elif status == "Available":
        state.plug_in_use.pop(name, None)
    return True


def overdue_claims(state: State, now_s: int) -> list[int]:
    """List the connectors that have said for long enough that they charge, and have sent no start."""
    return [int(name) for name, since_s in state.unclaimed_s.items() if now_s >= since_s + UNCLAIMED_S]


def _free(work: Work, connector: int, session: Session | None, doubt: str | None) -> None:
    state = work.state
    name = str(connector)
    if session is not None and doubt == "boot":
        transactions.end_unheard(work, session)
    elif session is not None:  # its stop was lost, is yet to come, or named another transaction
        transactions.end(work, session)
    state.starts.pop(name, None)
    state.stopped = [each for each in state.stopped if each != name]
    state.problems.pop(f"no start {name}", None)


def _beside_a_session(work: Work, session: Session, status: str, doubt: str | None) -> None:
    if status in IN_USE:
        session = transactions.note_running(work, session)
    if status == "SuspendedEV":
        work.report("update", session.reference, power_kw=0.0)
    is_lost = (doubt is not None and status == "Preparing") or (doubt == "boot" and status in ("Finishing", "Occupied"))
    needs_none = Habit.CHARGES_WITHOUT_TRANSACTION in work.state.habits
    if is_lost and session.stated.transaction != "interrupted" and not needs_none:
        transactions.lose(work, session, is_sure=status != "Occupied")


def _without_a_session(work: Work, connector: int, status: str, *, was_seen_to_begin: bool) -> None:
    state = work.state
    start_tag = work.station.charger.start_tag
    if status in IN_USE and was_seen_to_begin and Habit.STATUS_BEFORE_START in state.habits:
        state.unclaimed_s.setdefault(str(connector), work.now_s)
    elif status in IN_USE or (status in WAITING and Habit.CHARGES_WITHOUT_TRANSACTION in state.habits):
        transactions.adopt(work, connector, was_seen_to_begin=was_seen_to_begin)
    elif status in WAITING and start_tag is not None and str(connector) not in state.stopped:
        restarts.want_start(work, connector, Start(start_tag))


def _note_blocked(work: Work) -> None:
    """A connector at fault cannot deliver, and neither can any connector of a charger at fault."""
    for session in work.live():
        is_blocked = (
            work.state.status_of(0) == "Faulted" or work.state.status_of(session.stated.connector) in OUT_OF_ORDER
        )
        if is_blocked != session.stated.blocked:
            work.report("update", session.reference, blocked=is_blocked)
