"""The documents that the running service answers with: schedules, plans, jobs and errors."""

from typing import Any, Generic, Literal, NotRequired, TypeVar

from typing_extensions import TypedDict

from app.charging.state import Flag, State
from app.documents.advice import Advice
from app.documents.fields import Stamp
from app.documents.fleet import FleetLoad
from app.documents.hosting import HostingDocument
from app.documents.plan import (
    ComparedSolver,
    PeriodDocument,
    PlanDocument,
    PlanSummary,
    ScheduleFigures,
    Span,
)
from app.documents.series import SkippedRow

Item = TypeVar("Item")
JobStatus = Literal["queued", "running", "succeeded", "failed"]
AreaStatus = Literal["overloaded", "short", "attention", "unplanned", "ok"]  # the worst first


class Page(TypedDict, Generic[Item]):
    items: list[Item]
    next_cursor: str | None


class LivePeriod(PeriodDocument):
    """`current_a` is the current to offer, and `power_kw` what the car is expected to draw at that.

    The current is null on a DC charger, and where a charger is to hold a power that is under 6 A on its phases.
    """

    current_a: float | None


class LiveSchedule(ScheduleFigures):
    """A session's schedule. Periods and energy cover the whole stay, the past included.

    `saving` is beside charging early. It and `bill` are null in an area without a tariff. `energy_kwh` is what is
    expected of the whole stay. `delivered_kwh` is from the charger's readings if `is_measured`, and else an estimate.
    """

    periods: list[LivePeriod]
    area: NotRequired[str]
    charger: str
    connector: int
    driver: str | None
    priority: int
    delivered_kwh: float
    is_measured: bool
    session: str
    plugged_in_at: Stamp | None
    departs_at: Stamp | None
    ended_at: Stamp | None
    participates: bool
    bill: float | None
    saving: float | None
    version: int
    provisional: bool
    state: State
    reason: str
    flags: list[Flag]


class ImportedStays(TypedDict):
    """`notes` say how the file was read."""

    stored: bool
    stays: int
    drivers: int
    notes: list[str]
    choices: dict[str, str]
    skipped: list[SkippedRow]


class PastEvent(TypedDict):
    received_at: Stamp
    event: dict[str, Any]


class Estimate(Span):
    series: str
    method: str


class ChildPart(TypedDict):
    """A child's load, with all beneath it, on the slots of its parent's plan."""

    area: str
    offered_at: Stamp
    stale: bool
    base_load_kw: list[float]
    charging_kw: list[float]


class PhaseCurve(TypedDict):
    """The highest current that the plan expects on L1, L2 and L3 in each slot, other load included."""

    limit_a: float
    currents_a: list[list[float]]


class AreaPlan(PlanSummary):
    """An area's plan, added up with those of the areas beneath it. Its figures and curve run from `made_at` on."""

    area: str
    made_at: Stamp
    sessions: int
    sessions_short: int
    schedules_changed: int
    expected_charging_kw: list[float] | None
    children: list[ChildPart]
    production_cost: float | None
    unmanaged_production_cost: float | None
    estimated: list[Estimate]
    phases: NotRequired[PhaseCurve | None]


class PlanBrief(TypedDict):
    """An area's plan in brief.

    `is_safe` is false where a limit is broken, which only base load can do. `fallbacks` counts all so far.
    """

    made_at: Stamp
    solver: str
    solve_seconds: float
    gap: float | None
    is_safe: bool
    sessions: int
    sessions_short: int
    shortfall_kwh: float
    fallbacks: int


class AreaState(TypedDict):
    """`status`, and the sessions and `is_safe` of the plan, take in the areas beneath."""

    area: str
    parent: str | None
    timezone: str
    slot_minutes: int
    has_network: bool
    plan: PlanBrief | None
    status: NotRequired[AreaStatus]


class ChildRow(TypedDict):
    """A child area with all beneath it, by their last plans. The figures are null until it has one.

    `load_kw` and `limit_kw` are of the present slot. The others are the worst ahead: `headroom_kw` is the least that
    the load leaves under the child's own limit.
    """

    area: str
    status: AreaStatus
    children: int
    load_kw: float | None
    peak_kw: float | None
    limit_kw: float | None
    headroom_kw: float | None
    min_voltage_pu: float | None
    max_loading_percent: float | None
    sessions: int
    sessions_short: int
    concerns: int


class Comparison(TypedDict):
    objective: str
    solvers: list[ComparedSolver]


class JobDocument(TypedDict):
    """`progress` runs from 0 to 1 in a job that tells it, and is else null."""

    id: str
    kind: str
    area: str | None
    status: JobStatus
    result: PlanDocument | AreaPlan | Advice | Comparison | FleetLoad | HostingDocument | dict[str, Any] | None
    error: str | None
    progress: NotRequired[float | None]


class FieldFault(TypedDict):
    field: str
    message: str


class ErrorDocument(TypedDict):
    """A problem document (RFC 9457)."""

    type: str
    title: str
    status: int
    detail: str
    errors: list[FieldFault]


class EventResult(TypedDict):
    """The outcome of one event in a list. `status` is what it would have been answered with by itself."""

    id: str
    charger: str
    status: int
    schedule: LiveSchedule | None
    error: ErrorDocument | None
