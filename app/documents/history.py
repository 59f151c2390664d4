"""An area's past, and what needs attention in its present."""

from typing import Literal

from typing_extensions import TypedDict

from app.documents.fields import Stamp

Grouping = Literal["driver", "charger"]


class NamedTotal(TypedDict):
    """`name` is null for sessions without a driver, and `cost` where no tariff was known."""

    name: str | None
    sessions: int
    energy_kwh: float
    cost: float | None


class MonthTotals(TypedDict):
    """The sessions that ended in a local month. These totals are kept for good; sessions, for `keep_history_days`."""

    month: str
    by: Grouping
    keep_history_days: float
    items: list[NamedTotal]


class PastLoad(TypedDict):
    """Mean kW by quarter-hour, up to now. The limit is by today's settings, and the limits that were posted then."""

    start: Stamp
    step_minutes: int
    other_kw: list[float]
    charging_kw: list[float]
    unmanaged_charging_kw: list[float]
    limit_kw: list[float | None]


class ServiceLevel(TypedDict):
    """What planning has cost and saved the drivers whose stays ended in a span, as far as the service can tell.

    `energy_short_kwh` is how much less they got than by charging at once, and `stays_short` counts those that lost over
    2 kWh. `saving` is null without a tariff. `risk` is the area's setting.
    """

    start: Stamp
    end: Stamp
    stays: int
    stays_short: int
    energy_short_kwh: float
    saving: float | None
    risk: float


class Concern(TypedDict):
    """Something that needs attention. `subject` is the id of the charger, the circuit or the feed."""

    kind: Literal["charger", "meter", "feed", "car", "plan"]
    area: str
    subject: str | None
    message: str
    since: Stamp | None
