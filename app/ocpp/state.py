"""What is kept of a charger from one socket to the next. It is stored as JSON, so a new field needs a default."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from pydantic import TypeAdapter

from app.ocpp.habits import Habit, Slot
from app.ocpp.transport.frames import Payload
from app.scheduling.domain.schedules import NEVER

Step = tuple[int, float, int]  # from when, amperes on each phase, on how many phases
WHOLE_CHARGER = "0"  # among statuses and profiles, which otherwise go by connector


class Way(NamedTuple):
    """One way of writing a profile."""

    unit: str
    is_relative: bool
    stack_level: int
    whole_amps: bool = False
    few_periods: bool = False


class Method(NamedTuple):
    """Where a charger holds each car's plan, and the guard for a car that comes while the service is away."""

    plan: Slot
    guard: Slot | None


@dataclass(frozen=True)
class Profile:
    """What a connector may give, with the times of `service/links/fail_safe.py`. A guard has no session."""

    share_a: float
    share_from_s: int
    above_until_s: int = 0  # until then it may give more than `share_a`
    session: str | None = None
    steps: tuple[Step, ...] = ()
    plan_until_s: int = 0
    renew_s: int = NEVER
    resend: bool | None = False


@dataclass(frozen=True)
class Start:
    """A remote start that a connector needs, or has needed and has not yet given energy after."""

    tag: str | None  # None for the driver of the session there, whose tag is kept nowhere else
    is_awaited: bool = True
    waits_for_current: bool = False  # its last transaction ended at 0 A
    tries: int = 0
    due_s: int = 0


@dataclass(frozen=True)
class Ceiling:
    """A limit from elsewhere: a back office's profile, or one that the charger reports."""

    source: str
    purpose: Literal["TxProfile", "TxDefaultProfile", "cap"]
    connector: int
    periods: tuple[tuple[int, float], ...]  # seconds from the origin, and amperes
    number: int | None = None
    stack_level: int = 0
    origin_s: int | None = None  # None for the start of the transaction
    duration_s: int = NEVER
    recurs_s: int | None = None
    valid_from_s: int = 0
    valid_to_s: int = NEVER
    lapses_s: int = NEVER  # a remote start's, unless a transaction has begun by then


@dataclass
class State:
    # What it is, and says that it can do.
    protocol: str | None = None
    vendor: str | None = None
    model: str | None = None
    firmware: str | None = None
    boot: Payload | None = None  # its last BootNotification, for its back office
    connectors: int = 1
    units: list[str] = field(default_factory=list)
    most_stack_level: int | None = None
    most_periods: int | None = None
    is_known: bool = False  # it has been asked the above since it booted
    # What has been found by trying.
    habits: list[Habit] = field(default_factory=list)
    floor_a: float = 0
    ways: dict[str, Way] = field(default_factory=dict)  # that it last accepted, by kind of profile
    measurand_tries: int = 0
    measurands: str | None = None  # those of ours that it has agreed to
    tags_mark: str | None = None  # of the tags that it has been set up with
    # Its connectors.
    statuses: dict[str, tuple[str, str | None]] = field(default_factory=dict)  # each with its error
    plugs: dict[str, dict[str, str]] = field(default_factory=dict)  # in 2.0.1, the status of each plug of an EVSE
    plug_in_use: dict[str, str] = field(default_factory=dict)
    token_types: dict[str, str] = field(default_factory=dict)  # of the tag that was last shown there
    doubts: dict[str, Literal["boot", "reconnect"]] = field(default_factory=dict)  # not heard of since that
    away_s: int = 0  # for how long its link was down before those doubts
    unclaimed_s: dict[str, int] = field(default_factory=dict)  # since when it says that it charges, with no session
    stopped: list[str] = field(default_factory=list)  # by somebody, so that its car is not started again
    starts: dict[str, Start] = field(default_factory=dict)
    resumed_s: dict[str, int] = field(default_factory=dict)  # when its session's latest transaction began
    unstopped: dict[str, str] = field(default_factory=dict)  # the reference of a session that ended without a stop
    own_ids: dict[str, str] = field(default_factory=dict)  # what the charger calls its transaction
    # Of its last few transactions: the reference of the session that one resumed, or None once it has stopped.
    recent: dict[str, str | None] = field(default_factory=dict)
    # Its profiles.
    method: Method | None = None  # None until it holds no profile but ours
    has_old_caps: bool = False
    profiles: dict[str, Profile] = field(default_factory=dict)  # that it holds
    unsure: dict[str, Profile] = field(default_factory=dict)  # that it may hold
    last_profile: Payload | None = None
    ceilings: list[Ceiling] = field(default_factory=list)
    # For the operator, and for the back office.
    problems: dict[str, str] = field(default_factory=dict)
    alarms: dict[str, tuple[str, int, int]] = field(default_factory=dict)  # its words, since when, and until when
    queued: list[int] = field(default_factory=list, compare=False)  # checksums of the last messages for the outbox

    @property
    def is_uncontrolled(self) -> bool:
        """Whether nothing of ours binds it: it refuses or ignores its profiles, or has never answered for one."""
        has_none = "silent" in self.problems and not self.profiles
        return has_none or any(name.startswith(("refuses", "ignores")) for name in self.problems)

    def status_of(self, connector: int) -> str | None:
        return self.statuses.get(str(connector), (None, None))[0]

    def learn(self, habit: Habit) -> None:
        if habit not in self.habits:
            self.habits.append(habit)

    def forget(self, *habits: Habit) -> None:
        self.habits = [each for each in self.habits if each not in habits]

    def drop_problems(self, *beginnings: str) -> None:
        self.problems = {name: text for name, text in self.problems.items() if not name.startswith(beginnings)}


_STATE = TypeAdapter(State)


def state_from(text: str) -> State:
    return _STATE.validate_json(text)


def text_of(state: State) -> str:
    return _STATE.dump_json(state).decode()
