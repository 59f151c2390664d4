"""Prometheus metrics and the readiness check. They are read from the database, since workers may be anywhere."""

from collections.abc import Iterable
from dataclasses import dataclass

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from sqlalchemy import select

from app.documents.fields import seconds_of
from app.service.access.rules import VIEW, require_role
from app.service.context import Service
from app.store import areas, feeds, jobs
from app.store.feeds import Feed
from app.store.keys import Key

PLAN_GAUGES = {
    "age_seconds": "Since the plan in force was made.",
    "solve_seconds": "That the solver took.",
    "gap": "To the proven bound, as a fraction.",
    "is_safe": "0 where base load alone breaks a limit.",
    "sessions": "That are plugged in.",
    "sessions_short": "That will not be full.",
    "shortfall_kwh": "That they will lack.",
}


@dataclass(frozen=True)
class Measured:
    """A Prometheus collector of metrics that have already been read."""

    families: list[Metric]

    def collect(self) -> Iterable[Metric]:
        return self.families


def ping(service: Service) -> None:
    with service.database.reading() as connection:
        connection.execute(select(1))


def measure(service: Service, key: Key) -> Measured:
    """Read the metrics of the plans, jobs, meters and feeds in the areas that the key reaches."""
    require_role(key, VIEW)
    with service.database.reading() as connection:
        states, now_s = areas.states(connection, key.area_id, "", None), service.clock()
        counts, assumed = jobs.counts(connection, key.area_id), areas.other_loads(connection, key.area_id)
        their_feeds = feeds.in_reach(connection, key.area_id)
    plans = {
        name: GaugeMetricFamily(f"valleyfill_plan_{name}", text, labels=["area"]) for name, text in PLAN_GAUGES.items()
    }
    fallbacks = CounterMetricFamily("valleyfill_fallbacks", "Plans that the fallback made.", labels=["area"])
    for area, brief in ((state["area"], state["plan"]) for state in states):
        if brief is not None:
            values = {**brief, "age_seconds": max(now_s - seconds_of(brief["made_at"]), 0)}
            for name in (name for name in plans if values[name] is not None):
                plans[name].add_metric([area], float(values[name]))  # type: ignore[arg-type]
            fallbacks.add_metric([area], brief["fallbacks"])
    depth = GaugeMetricFamily(
        "valleyfill_jobs", "By status; failed ones count until they are pruned.", labels=["status"]
    )
    for status in ("queued", "running", "failed"):
        depth.add_metric([status], counts.get(status, (0, 0))[0])
    waited_s = max(now_s - counts.get("queued", (0, now_s))[1], 0)
    wait = GaugeMetricFamily("valleyfill_queue_wait_seconds", "Of the job that has been due longest.", waited_s)
    lost = GaugeMetricFamily("valleyfill_meter_lost", "1 while a meter is silent.", labels=["area", "circuit"])
    wiring = GaugeMetricFamily(
        "valleyfill_meter_suspect_chargers", "Whose wiring it contradicts.", labels=["area", "circuit"]
    )
    for area, by_circuit in assumed.items():
        for circuit, meter in by_circuit.items():
            lost.add_metric([area, circuit], "lost_since_s" in meter)
            wiring.add_metric([area, circuit], len(meter["suspects"]))
    return Measured([*plans.values(), fallbacks, depth, wait, lost, wiring, *_feed_metrics(their_feeds, now_s)])


def _feed_metrics(their_feeds: list[Feed], now_s: float) -> list[Metric]:
    failing = GaugeMetricFamily("valleyfill_feed_failing", "1 while a feed has an error.", labels=["area", "feed"])
    age = GaugeMetricFamily("valleyfill_feed_age_seconds", "Since its last good fetch.", labels=["area", "feed"])
    for feed in their_feeds:
        failing.add_metric([feed.area_id, feed.name], feed.status.error is not None)
        if feed.status.last_success_s is not None:
            age.add_metric([feed.area_id, feed.name], max(now_s - feed.status.last_success_s, 0))
    return [failing, age]
