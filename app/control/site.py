"""What the controller is given: a site's fuses, its news, and what it remembers."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from math import cos, inf, pi
from operator import itemgetter
from types import MappingProxyType
from typing import Literal, NamedTuple

from app.charging.session import Rating
from app.control.thresholds import NEAR_S
from app.grid.ports import PHASES, UNKNOWN
from app.scheduling.domain.schedules import NEVER

Load = Sequence[float]  # kW, and amperes on L1, L2 and L3; import is positive
KW, AMPS, CHANNELS = 0, (1, 2, 3), (0, 1, 2, 3)
NO_LOAD: Load = (0.0, 0.0, 0.0, 0.0)
MAIN = ""  # the name of the area's own fuse


class Span(NamedTuple):
    """A fuse from some time on."""

    start_s: int
    limit: Load  # less the meter's margin; infinite where there is none
    expected: Load | None = None  # the other load by the forecast, if there is one
    most_kw: float = inf  # of charging, whatever the other load
    from_grid_kw: float = inf  # of charging, beside the site's own surplus


class Fuse(NamedTuple):
    spans: Sequence[Span]  # in order of time
    is_limited: Sequence[bool]  # by channel: whether any span has a limit
    parent: str | None = None
    margin: Load = NO_LOAD
    timeout_s: float = 120  # after which a silent meter is lost

    def at(self, at_s: int) -> Span:
        return self.spans[max(self._after(at_s) - 1, 0)]

    def between(self, from_s: int, to_s: int) -> Sequence[Span]:
        """Return the spans that begin after one time, and no later than another."""
        return self.spans[self._after(from_s) : self._after(to_s)]

    def _after(self, at_s: int) -> int:
        return bisect_right(self.spans, at_s, key=itemgetter(0))


class Peak(NamedTuple):
    """Under a demand charge: the mean load that each window may have, which is paid for or which the plan chose."""

    kw: float
    start_s: int  # of the running window
    window_s: int


class Price(NamedTuple):
    """What a kWh costs from some time on."""

    start_s: int
    bought: float
    planned: float  # the same, or what export earns where the forecast has surplus


class Site(NamedTuple):
    fuses: Mapping[str, Fuse]
    voltage: float = 230
    slot_s: int = 900
    follows_plan: bool = False  # only the planner can tell where there is room or what it costs
    uses_sun: bool = True  # surplus is worth more to cars than exported
    coming_kwh: float | None = None  # that cars may yet bring which no plan allows for; None if no charger is free
    peak: Peak | None = None
    prices: Sequence[Price] = ()  # in order of time; none unless plans go by a tariff

    def prices_in(self, from_s: int, to_s: int) -> Sequence[Price]:
        """Return the prices in force from one second to another, both included."""
        first, stop = (bisect_right(self.prices, at_s, key=itemgetter(0)) for at_s in (from_s, to_s))
        return self.prices[max(first - 1, 0) : stop]

    def above(self, circuit: str | None) -> Iterator[str]:
        """Yield the fuses that a charger on this circuit is behind."""
        while circuit:
            yield circuit
            circuit = self.fuses[circuit].parent
        yield MAIN


class Reading(NamedTuple):
    fuse: str
    at_s: int
    power_kw: float | None
    currents_a: Sequence[float] | None


class News(NamedTuple):
    readings: Sequence[Reading] = ()  # in order of time
    has_changes: bool = False  # to a plan, a session, a limit, or what a charger holds


class Level(NamedTuple):
    """The other load to reckon with. It follows a rise at once, and a fall only after a while."""

    load: Load
    minutes: Sequence[tuple[int, Load]] = ()  # of each recent minute, its last reading's time and its highest load
    start_wait_s: int = 0
    rose_s: int = 0
    fell_s: int = 0
    gone: Load = NO_LOAD  # the level before it last fell


class Anchor(NamedTuple):
    """A reading at which the cars were steady, to test a later one against."""

    at_s: int
    whole: Load
    least: Load
    most: Load
    offered: Load
    step: Load  # the least that stands out from the other load's own movement


class Doubt(NamedTuple):
    """A meter did not move with the cars. Once may be chance; the same again under a test makes it suspect."""

    since_s: int
    channels: Sequence[int]
    move: float  # how far it moved, for each unit that the cars did
    frozen_at: Load | None = None  # its reading, if it did not move at all
    test: Load | None = None  # the most that cars may have during the test, which waits for fresh reports
    is_suspect: bool = False

    @property
    def fault(self) -> Literal["unmoved", "backwards"]:
        return "backwards" if self.move <= -1 / 2 else "unmoved"


class Meter(NamedTuple):
    """What is kept of a meter between two readings."""

    at_s: int
    whole: Load
    other: Load  # the best guess of the load beside the cars
    level: Level
    highest: Load  # of the other load in the last week
    offered: Load = NO_LOAD
    currents_s: int | None = None  # when it last gave currents
    anchor: Anchor | None = None
    doubt: Doubt | None = None
    is_proven: bool = False  # it has moved with the cars
    if_reversed: Load | None = None  # until then: the other load, if the export that it shows is import
    is_unmoved: bool = False  # not by a digit, since the cars' offers last rose
    if_frozen: Load | None = None  # meanwhile: the other load, if that is because the meter is frozen
    is_lost: bool = False
    contradictions: Mapping[str, int] = MappingProxyType({})  # by charger
    guarded: Load | None = None  # the other load by the worst reading of an overload, at `guarded_s`
    guarded_s: int = 0
    usual_kw: float | None = None  # the lowest mean of the other load in a quarter-hour of the last hours
    window_kwh: float = 0  # through the fuse, in the demand charge's window up to `at_s`

    @property
    def is_suspect(self) -> bool:
        return self.doubt is not None and self.doubt.is_suspect

    @property
    def is_frozen(self) -> bool:
        frozen_at = None if self.doubt is None else self.doubt.frozen_at
        return frozen_at is not None and tuple(frozen_at) == tuple(self.whole)


class Memory(NamedTuple):
    meters: Mapping[str, Meter] = MappingProxyType({})  # by fuse
    runs: Mapping[str, int] = MappingProxyType({})  # by session: until when it keeps its least current
    due_s: int = NEVER  # when time alone next calls for a step


def near_until_s(now_s: int, slot_s: int) -> int:
    """Return how far ahead a reading counts. That is also how far the controller departs from the plan."""
    return ((now_s + NEAR_S) // slot_s + 1) * slot_s


def higher(one: Load, other: Load) -> Load:
    return tuple(map(max, one, other))


def load_per_kw(rating: Rating, voltage: float) -> Load:
    """Return what each kW of a car's offer may put on a fuse. A car on an unknown phase counts on every phase."""
    return _load_per_kw(rating.wiring, rating.kw_per_amp or len(rating.wiring) * voltage / 1000)


@lru_cache(maxsize=1024)
def _load_per_kw(wiring: tuple[str, ...], kw_per_amp: float) -> Load:
    if "-" in wiring[0]:  # between two phases, its current is 30° off each
        return (1.0, *(cos(pi / 6) / kw_per_amp if phase in wiring[0] else 0.0 for phase in PHASES))
    return (1.0, *(1 / kw_per_amp if phase in wiring or UNKNOWN in wiring else 0.0 for phase in PHASES))
