"""Previewing, ordering, changing and withdrawing a curtailment."""

from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace

import numpy as np
from sqlalchemy import Connection

from app.arrays import Floats
from app.documents.curtailment import CurtailmentDocument, CurtailmentOrder, PreviewCurve
from app.documents.fields import stamp
from app.errors import RefusalError
from app.forecast.local_time import DAY_S, QUARTER_S
from app.scheduling.domain.schedules import Schedules
from app.scheduling.flexibility.curtailed import curtailed
from app.scheduling.flexibility.release import RELEASE_S, release_room_kw, released
from app.scheduling.flexibility.situation import Situation
from app.scheduling.rolling import repair_schedules
from app.service.access.rules import OPERATE, VIEW, reach_area
from app.service.context import Service
from app.service.curtailments.expectations import baseline_of, expected_of
from app.service.curtailments.records import document_of, no_such, with_record
from app.service.curtailments.releases import put_in_force, releases_after
from app.service.curtailments.situations import TURN_S, Seen, check_span, see, solving, under, with_cohorts_planned
from app.service.outlook.curtailed import limits_on_slots
from app.service.outlook.usage import site_load
from app.service.queue import plan_at_once
from app.service.steering.changes import apply_area_change
from app.store import areas, curtailments
from app.store.areas import Area
from app.store.curtailments import NO_END, Curtailment
from app.store.keys import Key

MOST_AHEAD = 200  # curtailments of one area that are not over
MOST_CHANGES = 1000  # of the limit in one record; the next begins another
URGENT_TURN_S = 2  # that an order waits for its turn to solve. After that its cars are placed without a search
PEAK_DAYS = 7  # back to which a peak is no new one


@dataclass(frozen=True)
class _Outcome:
    """An area before a change to its curtailments, and its plan after it."""

    before: Situation
    seen: Seen
    release_kw: Floats
    schedules: Schedules


def put_curtailment(
    service: Service, key: Key, area_id: str, name: str, order: CurtailmentOrder, *, is_dry_run: bool
) -> tuple[CurtailmentDocument, bool]:
    """Order a curtailment, or change the one of this name that is not over. Return it, and whether it is new."""
    now_s = service.now_s()
    with service.database.reading() as connection:
        area = reach_area(connection, key, VIEW if is_dry_run else OPERATE, area_id)
        others, old = _apart(curtailments.ordered(connection, area_id, now_s - RELEASE_S), name, now_s)
        start_s, end_s = _span(area, order, old, now_s)
        if old is not None and not is_dry_run and _terms(old) == (start_s, end_s, order.limit_kw, order.applies_to):
            return with_record(connection, area, old, now_s), False
        if old is None and sum(each.end_s > now_s for each in others) >= MOST_AHEAD:
            raise RefusalError("name", f"the area has {MOST_AHEAD} curtailments that are not over", "conflict")
        seen = see(connection, area, now_s)
        open_s = now_s // QUARTER_S * QUARTER_S
        past_peak_kw = float(site_load(connection, area, open_s - PEAK_DAYS * DAY_S, open_s, now_s).total_kw.max())

    with ExitStack() as turn:
        may_solve = _take_turn(turn, must_wait=is_dry_run)
        before = with_cohorts_planned(seen.situation) if may_solve else seen.situation
        baseline = baseline_of(before, order.applies_to, past_peak_kw)
        new = Curtailment(area_id, name, start_s, end_s, order.limit_kw, order.applies_to, now_s, baseline, None)
        closed, new = _following(old, new, now_s)
        outcome = _outcome(service, replace(seen, situation=before), [*others, *closed, new], new, may_solve=may_solve)
    new = replace(new, expected=expected_of(before, outcome.schedules, new))
    if is_dry_run:
        return document_of(new, [], now_s) | {"status": "preview", "load": _curve(area, outcome)}, False

    with service.database.writing() as connection:
        area = reach_area(connection, key, OPERATE, area_id, lock=True)
        # Another request may have changed it meanwhile, and the later one holds.
        old = _apart(curtailments.ordered(connection, area_id, now_s), name, now_s)[1]
        closed, new = _following(old, replace(new, id=None, earlier_limits=[], recorded_s=0, ordered_s=now_s), now_s)
        for each in closed:
            curtailments.save(connection, each)
        new = curtailments.save(connection, new)
        _apply(service, connection, area, outcome)
    with service.database.reading() as connection:
        return with_record(connection, area, new, now_s), old is None


def withdraw_curtailment(service: Service, key: Key, area_id: str, name: str) -> None:
    """End a curtailment now. One that has not begun leaves no record, and one that is over stays as it is."""
    now_s = service.now_s()
    with service.database.reading() as connection:
        area = reach_area(connection, key, OPERATE, area_id)
        others, old = _apart(curtailments.ordered(connection, area_id, now_s - RELEASE_S), name, now_s)
        if old is None:
            if curtailments.latest(connection, area_id, name) is None:
                raise no_such(name)
            return
        seen = see(connection, area, now_s)
    with ExitStack() as turn:
        may_solve = _take_turn(turn, must_wait=False)
        left = [*others, _withdrawn(old, now_s)] if _has_begun(old, now_s) else others
        outcome = _outcome(service, seen, left, old, may_solve=may_solve)
    with service.database.writing() as connection:
        area = reach_area(connection, key, OPERATE, area_id, lock=True)
        if (old := _apart(curtailments.ordered(connection, area_id, now_s), name, now_s)[1]) is None:
            return
        if _has_begun(old, now_s):
            curtailments.save(connection, _withdrawn(old, now_s))
        else:
            curtailments.remove(connection, old)
        _apply(service, connection, area, outcome)


def _apart(ordered: Sequence[Curtailment], name: str, now_s: int) -> tuple[list[Curtailment], Curtailment | None]:
    """Return the others, and the one of this name that is not over."""
    named = next((each for each in ordered if each.name == name and each.end_s > now_s and not each.is_withdrawn), None)
    return [each for each in ordered if each is not named], named


def _span(area: Area, order: CurtailmentOrder, old: Curtailment | None, now_s: int) -> tuple[int, int]:
    running_s = old.start_s if old is not None and old.start_s <= now_s else None
    start_s = (now_s if running_s is None else running_s) if order.start is None else int(order.start)
    end_s = None if order.end is None else int(order.end)
    check_span(area, start_s, end_s, now_s, may_have_begun=start_s == running_s)
    if running_s is not None and start_s <= now_s:  # what has been cannot be changed
        start_s = running_s
    return start_s, NO_END if end_s is None else end_s


def _terms(curtailment: Curtailment) -> tuple[int, int, float, str]:
    return curtailment.start_s, curtailment.end_s, curtailment.limit_kw, curtailment.applies_to


def _has_begun(curtailment: Curtailment, now_s: int) -> bool:
    return curtailment.in_force_s < now_s


def _withdrawn(curtailment: Curtailment, now_s: int) -> Curtailment:
    return replace(curtailment, end_s=now_s, is_withdrawn=True)


def _following(old: Curtailment | None, new: Curtailment, now_s: int) -> tuple[list[Curtailment], Curtailment]:
    """Return what is closed, and what is stored, when `new` replaces `old`. The record of the past stays as it is."""
    if old is None:
        return [], new
    is_same_kind = old.applies_to == new.applies_to
    if not _has_begun(old, now_s):
        return [], replace(new, id=old.id, baseline=old.baseline if is_same_kind else new.baseline)
    if not is_same_kind or new.start_s > now_s:
        return [_withdrawn(old, now_s)], replace(new, start_s=max(new.start_s, now_s))
    earlier = [*old.earlier_limits, (now_s, old.limit_kw)] if new.limit_kw != old.limit_kw else old.earlier_limits
    if len(earlier) > MOST_CHANGES:
        return [_withdrawn(old, now_s)], replace(new, start_s=now_s)
    return [], replace(old, end_s=new.end_s, limit_kw=new.limit_kw, earlier_limits=earlier, expected=new.expected)


def _take_turn(turn: ExitStack, *, must_wait: bool) -> bool:
    """Take the process's turn to solve. Other people's questions never hold up or refuse a real order."""
    if must_wait:
        turn.enter_context(solving(TURN_S))
        return True
    with suppress(RefusalError):
        turn.enter_context(solving(URGENT_TURN_S))
        return True
    return False


def _outcome(
    service: Service,
    seen: Seen,
    ordered: Sequence[Curtailment],
    changed: Curtailment,
    *,
    may_solve: bool,
) -> _Outcome:
    """Plan the area as it would be with these curtailments."""
    before = seen.situation
    with service.database.reading() as connection:
        seen = under(connection, seen, limits_on_slots(ordered, seen.snapshot.forecast.edges_s))
    after = seen.situation.changed(published=before.state.published).in_haste()
    slot_s = seen.snapshot.area.settings.slot_s
    release_kw = release_room_kw(after, releases_after(ordered, slot_s), slot_s)
    if not may_solve:
        return _Outcome(before, seen, release_kw, repair_schedules(after.within(release_kw).state))
    release_kw, plan = released(after, curtailed(before, after, changed.start_s, changed.end_s), release_kw)
    return _Outcome(before, seen, release_kw, plan.schedules)


def _apply(service: Service, connection: Connection, area: Area, outcome: _Outcome) -> None:
    if outcome.seen.is_tree:
        apply_area_change(service, connection, area)
    else:
        put_in_force(service, connection, area, outcome.seen, outcome.release_kw, outcome.schedules)
    plan_at_once(connection, areas.find(connection, area.id) or area, service.clock())


def _curve(area: Area, outcome: _Outcome) -> PreviewCurve:
    before, slot_s = outcome.before, area.settings.slot_s
    return {
        "start": stamp(before.state.now_s // slot_s * slot_s),
        "step_minutes": area.settings.slot_minutes,
        "before_kw": np.round(before.load_kw(before.planned), 3).tolist(),
        "after_kw": np.round(before.load_kw(outcome.schedules), 3).tolist(),
    }
