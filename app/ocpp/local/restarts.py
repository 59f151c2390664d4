"""Whether a car whose transaction has ended is to go on, and with which tag. `errands.py` sends the remote start."""

from dataclasses import replace
from enum import Enum, auto

from app.charging.session import Session
from app.ocpp.habits import Habit
from app.ocpp.local.readings import LIVE_S, age_s
from app.ocpp.profiles.obedience import is_paused
from app.ocpp.state import Start
from app.ocpp.station import Work

SAME_CAR_S = 300  # after its link was down for longer, the car on a connector may be another


class Cause(Enum):
    """Why a transaction has stopped."""

    CAR_LEFT = auto()
    ON_PURPOSE = auto()
    BY_SERVER = auto()  # as the charger has it
    REBOOT = auto()
    UNSTATED = auto()  # which the standard takes for a stop at the charger
    OTHER = auto()


CAUSES = {
    "Local": Cause.UNSTATED,
    "EVDisconnected": Cause.CAR_LEFT,
    **dict.fromkeys(("Remote", "DeAuthorized"), Cause.BY_SERVER),
    **dict.fromkeys(("EmergencyStop", "UnlockCommand", "MasterPass"), Cause.ON_PURPOSE),
    **dict.fromkeys(("Reboot", "PowerLoss", "HardReset", "SoftReset", "ImmediateReset"), Cause.REBOOT),
}


def want_start(work: Work, connector: int, start: Start) -> None:
    """Have a connector started remotely, though no sooner than its earlier tries allow."""
    earlier = work.state.starts.get(str(connector), start)
    work.state.starts[str(connector)] = replace(start, tries=earlier.tries, due_s=max(earlier.due_s, start.due_s))


def note_authorised(work: Work, connector: int) -> None:
    """A connector's transaction has its tag. The count of its remote starts stands until its car draws."""
    state = work.state
    name = str(connector)
    state.stopped = [each for each in state.stopped if each != name]
    state.problems.pop(f"no start {name}", None)
    if earlier := state.starts.get(name):
        state.starts[name] = replace(earlier, is_awaited=False)


def goes_on(work: Work, session: Session, at_s: float | None, cause: Cause) -> bool:
    """Chargers that end a transaction at 0 A give any reason. A driver's own tag is used again only on a clear one."""
    start_tag = work.station.charger.start_tag
    if (session.stated.driver or start_tag) is None or session.stated.is_refused or cause is Cause.ON_PURPOSE:
        return False
    if session.stated.transaction == "interrupted":
        return cause not in (Cause.CAR_LEFT, Cause.BY_SERVER)
    if cause is Cause.REBOOT:
        return work.state.away_s <= SAME_CAR_S or age_s(work, session, at_s) <= SAME_CAR_S
    has_habit = Habit.ENDS_TRANSACTION_AT_0_A in work.state.habits
    if cause is Cause.OTHER or (has_habit and cause is Cause.UNSTATED):
        return was_paused(work, session, at_s, only_just=False)
    return session.stated.driver in (None, start_tag) and was_paused(work, session, at_s, only_just=not has_habit)


def was_paused(work: Work, session: Session, at_s: float | None, *, only_just: bool) -> bool:
    return age_s(work, session, at_s) < LIVE_S and is_paused(work.state, session, work.now_s, only_just=only_just)


def interrupt(work: Work, session: Session, start: Start) -> None:
    connector = session.stated.connector
    work.report("update", session.reference, transaction="interrupted")
    is_by_card = session.stated.driver not in (None, work.station.charger.start_tag)
    is_the_same_car = not start.due_s or work.state.away_s <= SAME_CAR_S
    if is_by_card and is_the_same_car and not session.stated.is_refused:
        want_start(work, connector, start)
    else:
        start_by_house_tag(work, connector, start)


def start_by_house_tag(work: Work, connector: int, start: Start) -> None:
    if work.station.charger.start_tag is not None:
        want_start(work, connector, replace(start, tag=work.station.charger.start_tag, due_s=0))
    else:
        message = f"Connector {connector} has lost its transaction. Its car waits for its tag to be shown again."
        work.state.problems[f"no start {connector}"] = message
