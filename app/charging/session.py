"""A session: what was stated, what was measured, what is estimated, and what its charger holds."""

from collections.abc import Mapping, Sequence
from math import inf
from types import MappingProxyType
from typing import Literal, NamedTuple

from app.charging.periods import Periods

Control = Literal["delay", "on_off", "modulate"]
Source = Literal["charger", "driver", "weekly"]
Reports = Literal["nothing", "energy", "power", "currents"]  # the most that a charger has told of its car's draw
# Over OCPP, a car may charge with no transaction that the service saw begin, and may stay through several.
Transaction = Literal["running", "unseen", "interrupted"]

LEAST_AMPS = 6  # that a car can be offered (IEC 61851)


class Stated(NamedTuple):
    """What the driver and the charger have said. Of each field, the newest statement stands."""

    departs_s: int | None = None
    energy_kwh: float | None = None
    soc: float | None = None
    target_soc: float | None = None
    battery_kwh: float | None = None
    efficiency: float | None = None
    participates: bool = True
    priority: int = 0
    min_energy_kwh: float = 0
    max_power_kw: float | None = None
    min_current_a: float | None = None
    phases: int | None = None
    driver: str | None = None
    connector: int = 1
    transaction_id: int | str | None = None
    blocked: bool = False
    in_amps: bool = False  # the charger is steered by current, whatever its settings say
    register_start: float | None = None  # an OCPP charger's energy register at plug-in, in kWh
    sequence: int | None = None  # of its last OCPP 2.0.1 event
    transaction: Transaction = "running"
    is_refused: bool = False  # its tag is not accepted
    ends_at_zero: bool = False  # a pause ends its transaction, and it must then be started again
    floor_a: float = 0  # the charger has been seen to round a lower current up to this
    ceiling_kw: float = inf  # a limit from elsewhere, such as a back office, on all of the charger's terminals
    has_lower_ceiling_ahead: bool = False
    by: Mapping[str, tuple[float, Source]] = MappingProxyType({})  # for each field: its event's rank, and whose it was

    def rank(self, name: str) -> float:
        return self.by[name][0] if name in self.by else float("-inf")

    @property
    def is_barred(self) -> bool:
        """Whether the car is to get nothing, whatever room there is."""
        return self.blocked or self.is_refused or not self.ceiling_kw

    @property
    def is_by_soc(self) -> bool:
        """Whether the need follows from a state of charge, which no newer `energy_kwh` has replaced."""
        return self.soc is not None and self.rank("soc") >= self.rank("energy_kwh")


class Measured(NamedTuple):
    """What the charger has measured, and how its clock runs."""

    kwh: float = 0  # delivered by `kwh_s`
    kwh_s: int = 0
    drawn: Periods = ()  # when that was drawn
    kwh_at_soc: float = 0  # delivered when the state of charge was stated
    # The energy register.
    reading: float | None = None
    reading_kwh: float = 0  # what that reading meant
    reading_s: int = 0
    rose_s: int = 0
    kwh_per_unit: float = 1
    may_be_wh: bool = False  # its last step was impossible in kWh, but possible in Wh
    was_implausible: bool = False
    sample_s: int = 0  # since when the register's rise has not been compared with the offer
    sample_kwh: float = 0
    # The draw. Where only energy is reported, it is the mean of the last sample.
    reports: Reports = "nothing"
    power_kw: float = 0
    currents_a: Sequence[float] = ()  # by terminal
    power_s: int = 0
    drew_s: int = 0  # it has drawn at this time or later
    # The reports.
    rank: float = -1  # of the newest
    heard_s: int = 0
    every_s: int = 0  # the longest that it has lately taken between two
    stamped_s: int | None = None  # the plug-in's time by the charger's clock
    received_s: int = 0
    lag_s: int | None = None  # by so much its clock is taken to be behind
    is_ahead: bool = False
    is_backlog: bool = False  # ended only because its plug-in was old
    has_plug_out: bool = False


class Estimated(NamedTuple):
    """What is assumed of the car and its driver. An estimate may save room, and gives way to any measurement."""

    # The car, in this stay.
    phases: int | None = None  # the most that it has used
    uptake: float | None = None  # the share of an offer that it takes, below its own limit
    most_kw: float | None = None  # at which it limits itself
    least_a: float | None = None
    highest_kw: float = 0  # that it has drawn
    lowest_a: float | None = None  # the lowest offer at which it has drawn
    is_at_its_most: bool = False  # `highest_kw` is all that it takes on this charger
    is_tapering: bool = False
    idle_since_s: int | None = None  # it has drawn nothing of what it was offered
    retry_s: int = 0  # until then no room is planned for it
    is_full: bool = False
    # The area's defaults at plug-in.
    departs_s: int | None = None
    default_kwh: float = 0
    battery_kwh: float = 0
    target_soc: float = 1
    efficiency: float = 1
    wake_up_s: int = 0
    # Earlier stays.
    learnt_from: Literal["driver", "charger", "area"] | None = None
    stays: int = 0
    chance_gone: Sequence[float] = ()  # by step since plug-in, where no departure is stated
    early_by_s: Sequence[int] = ()  # quantiles of how long before a stated departure the driver leaves
    needs_kwh: Sequence[float] = ()  # quantiles of the need
    usual_kw: float | None = None
    usual_phases: int | None = None
    guess_kwh: float = 0  # the need that is planned for, where none is stated
    early: Periods = ()  # how it would have charged, had it not waited


class Holding(NamedTuple):
    """What the charger may be following."""

    confirmed: Periods | None = None  # what it fetched or accepted; None behind a system that forwards each change
    sent: Periods = ()  # what it may have had since, in an answer or an unanswered profile
    pending_s: int | None = None  # since when it has had a new permission to take
    has_polled: bool = False
    is_out_of_reach: bool = False  # it has left a new permission untaken for too long
    is_offline: bool = False  # its OCPP link is down
    is_uncontrolled: bool = False  # it refuses or ignores its profiles


class Rating(NamedTuple):
    """Where a session draws and what it may be offered, as its charger's settings and the records make it.

    An offer is in kW on the phases that the car is counted on.
    """

    control: Control = "delay"
    circuit: str | None = None
    bus: int | None = None
    wiring: tuple[str, ...] = ()  # the grid's phases that it is counted on
    is_wired: bool = False  # the installer has said which terminal is on which phase
    kw_per_amp: float | None = None  # None on a DC charger
    max_power_kw: float = 0
    min_power_kw: float = 0
    draw_ratio: float = 1  # what the car takes of its offer


class Plan(NamedTuple):
    """What the planner would like for the session, from when it was made on."""

    periods: Periods = ()
    shortfall_kwh: float = 0
    conceded_kwh: float = 0  # the shortfall in the last plan of the whole area, which no repair makes up from others
    is_provisional: bool = True


class Permission(NamedTuple):
    """What the charger may give, through the whole stay."""

    periods: Periods = ()
    version: int = 0  # counts changes to the periods
    departs_from_plan: bool = False
    is_withheld: bool = False  # another charger still holds part of its room


class Settlement(NamedTuple):
    """What an ended stay cost and saved, and how much less it got than by charging at once."""

    bill: float | None = None
    saving: float | None = None
    short_kwh: float | None = None  # None for a stay that the service never steered


class Session(NamedTuple):
    id: str
    area_id: str
    charger_id: str
    reference: str
    plugged_in_s: int | None = None
    ended_s: int | None = None
    revision: int = 0  # counts the changes that a plan must know of
    stated: Stated = Stated()
    measured: Measured = Measured()
    estimated: Estimated = Estimated()
    rating: Rating = Rating()
    settlement: Settlement = Settlement()
    plan: Plan = Plan()
    permission: Permission = Permission()
    holding: Holding = Holding()
    token: str = ""  # changes whenever something that is shown is stored; empty until the session is

    @property
    def is_live(self) -> bool:
        return self.plugged_in_s is not None and self.ended_s is None

    @property
    def departs_s(self) -> int | None:
        return self.estimated.departs_s if self.stated.departs_s is None else self.stated.departs_s

    @property
    def has_guessed_departure(self) -> bool:
        return self.plugged_in_s is not None and self.stated.departs_s is None

    @property
    def has_guessed_need(self) -> bool:
        return self.plugged_in_s is not None and self.stated.energy_kwh is None and self.stated.soc is None

    @property
    def target_soc(self) -> float:
        return self.estimated.target_soc if self.stated.target_soc is None else self.stated.target_soc

    @property
    def need_kwh(self) -> float:
        """The need of the whole stay: as stated, or else as guessed."""
        stated = self.stated
        if self.plugged_in_s is None:
            return 0.0
        if stated.soc is None or not stated.is_by_soc:
            return self.estimated.guess_kwh if stated.energy_kwh is None else stated.energy_kwh
        rest_kwh = max(self.target_soc - stated.soc, 0) * (stated.battery_kwh or self.estimated.battery_kwh)
        return self.measured.kwh_at_soc + rest_kwh / (stated.efficiency or self.estimated.efficiency)

    @property
    def is_open_ended(self) -> bool:
        """Whether the car goes on until it stops by itself: neither a guess nor 100% is a cap."""
        return self.has_guessed_need or (self.stated.is_by_soc and self.target_soc >= 1)
