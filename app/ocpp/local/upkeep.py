"""What is to be stored without a message from the charger, because time has passed or its settings have changed."""

from app.ocpp.local import transactions
from app.ocpp.local.facts import facts_of
from app.ocpp.local.statuses import overdue_claims
from app.ocpp.profiles.ceilings import UPSTREAM
from app.ocpp.station import Station, Work
from app.service.links.fail_safe import AreaView


def is_due(station: Station, view: AreaView) -> bool:
    sessions = view.sessions.get(station.id, ())
    is_behind = any(facts_of(station, station.state, each, len(sessions), view.now_s) for each in sessions)
    return is_behind or _has_orphaned_ceilings(station) or bool(overdue_claims(station.state, view.now_s))


def keep_up(work: Work) -> None:
    if _has_orphaned_ceilings(work.station):
        work.state.ceilings = [each for each in work.state.ceilings if each.source != UPSTREAM]
    for connector in overdue_claims(work.state, work.now_s):
        transactions.adopt(work, connector, was_seen_to_begin=True)
    live = work.live()
    for session in live:
        if facts := facts_of(work.station, work.state, session, len(live), work.now_s):
            work.report("update", session.reference, **facts)


def _has_orphaned_ceilings(station: Station) -> bool:
    return station.charger.upstream is None and any(each.source == UPSTREAM for each in station.state.ceilings)
