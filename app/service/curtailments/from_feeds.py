"""Keep a feed's limits as curtailments, so that they have the same record. They hold through the feed's series."""

from dataclasses import replace

from sqlalchemy import Connection

from app.documents.fields import stamp
from app.forecast.series import Steps, on_slots
from app.forecast.steps import clipped, joined, rows_of
from app.scheduling.rolling import repair_schedules
from app.service.curtailments.expectations import baseline_of, expected_of
from app.service.curtailments.situations import see
from app.service.outlook.curtailed import or_endless
from app.service.outlook.forecast import LEAST
from app.store import curtailments
from app.store.areas import Area
from app.store.curtailments import NO_END, Curtailment

MOST_SPANS = 1500  # ahead, of one feed; later ones get their record as they come near


def follow_feed(connection: Connection, area: Area, feed: str, limits: Steps, now_s: int) -> None:
    """Have one curtailment for each span of one limit within the horizon, and end those that the feed has dropped.

    This comes before the limits take effect in the locked area, since the plan without them is their baseline.
    """
    ahead = rows_of(joined(clipped(limits, now_s, NO_END)))[:MOST_SPANS]
    horizon_s = now_s + 3600 * area.settings.horizon_hours
    spans = {(start_s, limit_kw): end_s for start_s, end_s, limit_kw in ahead if start_s < horizon_s}
    for old in curtailments.of_feed(connection, area.id, feed, now_s):
        end_s = spans.pop((max(old.start_s, now_s), old.limit_kw), None)
        if end_s is None and old.in_force_s >= now_s:
            curtailments.remove(connection, old)
        elif end_s != old.end_s:
            curtailments.save(connection, replace(old, end_s=end_s or now_s, is_withdrawn=end_s is None))
    if not spans:
        return
    before = see(connection, area, now_s).situation
    limit_kw = or_endless(on_slots(limits, before.edges_s)[LEAST])
    schedules = repair_schedules(before.within(limit_kw - before.other_kw).state)
    baseline = baseline_of(before, "load")
    for (start_s, kw), end_s in spans.items():
        new = Curtailment(area.id, f"{feed} {stamp(start_s)}", start_s, end_s, kw, "load", now_s, baseline, None, feed)
        curtailments.save(
            connection,
            replace(new, baseline=baseline.during(start_s, end_s), expected=expected_of(before, schedules, new)),
        )
