"""What a driver sees and may say, with the key on a charger's QR code."""

from typing import Annotated

from pydantic import Field
from typing_extensions import TypedDict

from app.charging.state import State
from app.documents.fields import ClockTime, Document, Energy, Instant, Name, Stamp, minute_of
from app.documents.tariffs import WEEKDAYS, Weekday
from app.forecast.local_time import DAY_S, local_day, next_time


class WeeklyWishes(Document):
    """What holds for later stays that state nothing else. With neither field, earlier weekly wishes are forgotten."""

    departure_times: dict[Weekday, ClockTime] = Field(default_factory=dict)
    energy_kwh: Energy | None = None

    def next_departure_s(self, after_s: int, zone: str) -> int | None:
        """Return the first departure within a day. A later one would have a car wait through its days off."""
        times = ((day, next_time(after_s, minute_of(time), zone)) for day, time in self.departure_times.items())
        due_s = [at_s for day, at_s in times if WEEKDAYS[local_day(at_s, zone).weekday()] == day]
        return min((at_s for at_s in due_s if at_s <= after_s + DAY_S + 3600), default=None)


class DriverWishes(Document):
    stay: Name
    """The id of the stay that the driver sees, so that a wish never reaches the next car."""
    charge_now: bool | None = None
    departs_at: Instant | None = None
    energy_kwh: Energy | None = None
    """The need of the whole stay."""
    every_week: WeeklyWishes | None = None


class StayDocument(TypedDict):
    """`departs_at` and `energy_kwh` are null while they are guessed, since a guess tells of earlier stays.

    `delivered_kwh` is what the charger last reported if `is_measured`, and else what is expected from the schedule.
    `ready_at` is null while the car is blocked, out of reach or not drawing.
    """

    id: str
    connector: int
    plugged_in_at: Stamp
    departs_at: Stamp | None
    energy_kwh: float | None
    ready_at: Stamp | None
    delivered_kwh: float
    shortfall_kwh: float
    is_measured: bool
    state: State
    is_charging: bool
    charge_now: bool
    saving: float | None
    reason: str
    has_weekly: bool


class CarDocument(TypedDict):
    """The car on a charger. `connectors` are those that have one."""

    charger: str
    timezone: str
    connectors: list[int]
    stay: StayDocument | None


class DriverCodeRequest(Document):
    address: Annotated[str, Field(max_length=300, pattern=r"^https?://[!-\"$->@-~]+$")]
    """Where drivers' phones reach the service, such as https://charge.example.org/."""


class DriverCode(TypedDict):
    """A driver key for one charger. `qr` is an SVG image of `url`, as a data URI. Revoke it by its `id`."""

    id: str
    key: str
    url: str
    qr: str
