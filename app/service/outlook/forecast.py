"""Forecast an area's load, limits and prices by slot: posted values, with gaps estimated by a named method."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from sqlalchemy import Connection

from app.arrays import Floats, Ints, Mask
from app.documents.area import LONGEST_HORIZON_HOURS, AreaSettings
from app.documents.coordination import share_on_slots
from app.documents.series import KINDS, PRICES, Kind
from app.forecast.local_time import DAY_S, QUARTER_S
from app.forecast.other_load import DAYS_BACK, forecast_kw, other_kw
from app.forecast.prices import LEAST_DAYS, MOST_DAYS, PriceHistory, forecast
from app.forecast.series import Steps, from_other_days, on_slots
from app.grid.feeder import GENERATION, Feeder
from app.grid.network import Network
from app.scheduling.domain.objectives import OBJECTIVES
from app.service.outlook.curtailed import Limits, limits_on_slots, or_endless
from app.service.outlook.feeders import feeder_of
from app.service.outlook.latest import LatestByArea
from app.store import areas, chargers, curtailments, meters, networks, series, shares
from app.store.areas import Area

LOOKAHEAD_S = LONGEST_HORIZON_HOURS * 3600  # nothing is scheduled further ahead
LOOKBACK_S = 8 * DAY_S  # from a series' last value, for days to copy
SAME_TIME = "the same local time on the latest day that has it"
UNLEARNT = f" (a learnt forecast needs {LEAST_DAYS} days of prices)"
MEAN, LEAST, GREATEST = range(3)


@dataclass(frozen=True)
class Forecast:
    """An area's base load, room for charging and prices in each slot."""

    edges_s: Ints
    base_load_kw: Floats  # net of generation
    limit_kw: Floats  # the area's own, on its whole load
    curtailed: Limits
    tariff: Floats | None
    wholesale_price: Floats | None
    export_price: Floats | None
    feeder: Feeder | None
    share_kw: Floats | None  # the charging to follow
    shared_limit_kw: Floats  # of the whole load, under a parent's limits
    shared_room_kw: Floats  # of charging, under those
    release_kw: Floats  # of charging, after a curtailment
    worst_kw: Floats  # the highest base load in each slot, which the room allows for
    is_unknown: Mask  # the slots of whose base load nothing is known
    has_line_to_line: bool
    measured_a: Floats | None  # phase by slot: the highest currents that the meter's history expects
    estimated: dict[tuple[str, str], Mask] = field(default_factory=dict)  # by series and method

    @cached_property
    def room_kw(self) -> Floats:
        """The room under the limits on the whole load. Only the area's own can leave less than none."""
        own_kw = np.minimum(self.limit_kw, self.curtailed.load_kw) - self.worst_kw
        return np.minimum(own_kw, np.maximum(self.shared_limit_kw - self.worst_kw, 0))

    @cached_property
    def most_charging_kw(self) -> Floats:
        """The cap on charging that holds whatever the other load is."""
        return np.minimum(self.shared_room_kw, self.release_kw)

    @cached_property
    def unreleased(self) -> "Forecast":
        """The forecast as if room came back at once after a curtailment."""
        return self if np.isinf(self.release_kw).all() else replace(self, release_kw=self._endless_kw)

    @property
    def alone(self) -> "Forecast":
        """The forecast without the limits that come with a share."""
        return replace(self, shared_limit_kw=self._endless_kw, shared_room_kw=self._endless_kw)

    @property
    def has_shared_limits(self) -> bool:
        return bool(np.isfinite(self.shared_room_kw).any() or np.isfinite(self.shared_limit_kw).any())

    @property
    def _endless_kw(self) -> Floats:
        return np.broadcast_to(np.inf, len(self.worst_kw))

    def prices_in(self, slots: slice | Ints) -> list[Floats | None]:
        """Return the tariff, the wholesale price and the export price in these slots."""
        return [
            None if each is None else each[slots] for each in (self.tariff, self.wholesale_price, self.export_price)
        ]

    def priced_until_s(self, series: Collection[str], now_s: int) -> int:
        """Return how far these price series are known, rather than estimated; 0 if there are none."""
        if "tariff" not in series:
            return 0
        guessed = [slots for (kind, _), slots in self.estimated.items() if kind in series]
        unknown = np.flatnonzero(np.any(guessed, axis=0) & (self.edges_s[1:] > now_s))
        return int(self.edges_s[unknown[0] if len(unknown) else -1])

    def price_of(self, periods: Iterable[tuple[float, float, float]]) -> float:
        """Return what these (start, end, kW) periods cost at the tariff."""
        origin_s, slot_s, prices, paid = self._tariff_table
        total, last = 0.0, len(prices) - 1
        for start_s, end_s, power_kw in periods:
            for at_s, change_kw in ((end_s - origin_s, power_kw), (start_s - origin_s, -power_kw)):
                slot = int(at_s) // slot_s
                slot = 0 if slot < 0 else last if slot > last else slot
                total += change_kw * (paid[slot] + prices[slot] * (at_s - slot * slot_s) / 3600)
        return total

    @cached_property
    def _tariff_table(self) -> tuple[int, int, list[float], list[float]]:
        assert self.tariff is not None
        slot_s = int(self.edges_s[1] - self.edges_s[0])
        return (
            int(self.edges_s[0]),
            slot_s,
            self.tariff.tolist(),
            [0, *(np.cumsum(self.tariff) * slot_s / 3600).tolist()],
        )


_FORECASTS: LatestByArea[Forecast] = LatestByArea()


def forecast_at(connection: Connection, area: Area, now_s: int) -> Forecast:
    """Return the area's cached forecast, from a week ago (for bills) to past the lookahead."""
    day = now_s // DAY_S
    version = (area.edition, day, area.other_load != "{}")
    return _FORECASTS.get(area.id, version, lambda: _forecast_of_day(connection, area, day))


def _forecast_of_day(connection: Connection, area: Area, day: int) -> Forecast:
    return forecast_over(
        connection, area, np.arange((day - 7) * DAY_S, (day + 2) * DAY_S + LOOKAHEAD_S, area.settings.slot_s)
    )


def forecast_over(connection: Connection, area: Area, edges_s: Ints) -> Forecast:
    """Build the area's forecast on these slots."""
    settings = area.settings
    last_known_s = series.last_known(connection, area.id, int(edges_s[0]))
    estimated: dict[tuple[str, str], Mask] = {}
    posted: dict[Kind, Floats] = {}
    filled: dict[Kind, Floats] = {}
    for kind in sorted(KINDS, key=lambda kind: kind != "wholesale_price"):  # retail prices are made of that
        values = posted[kind] = filled[kind] = _repeatable_on_slots(connection, area, kind, edges_s)
        gaps = np.isnan(values[MEAN])
        # Outside its span a posted limit gives way to the area's own, so that one curtailment does not recur daily.
        if not gaps.any() or (kind == "limit_kw" and settings.limit_kw is not None):
            continue
        if _is_retail(settings, kind):
            retail = _retail_price(settings, kind, edges_s, np.nan_to_num(filled["wholesale_price"]))
            filled[kind] = np.where(gaps, retail, values)
            estimated[kind, "the retail price on an estimated wholesale price, or on none"] = gaps
            continue
        if kind == "wholesale_price" and (learnt := _learnt_prices(connection, area, edges_s)) is not None:
            estimated[kind, "an extreme learning machine"] = gaps & ~np.isnan(learnt)
            values = np.where(gaps, learnt, values)
            gaps = np.isnan(values[MEAN])
        filled[kind], known = _from_other_days(connection, area, kind, edges_s, values, last_known_s.get(kind))
        left = np.isnan(filled[kind][MEAN])
        estimated[kind, SAME_TIME + (UNLEARNT if kind == "wholesale_price" and learnt is None else "")] = gaps & ~left
        if known.size and kind == "base_load_kw":
            filled[kind][:, left], estimated[kind, "the highest known value"] = known[GREATEST].max(), left
        elif known.size and kind in PRICES:
            filled[kind][:, left], estimated[kind, "the mean of the known values"] = known[MEAN].mean(), left
        elif kind in OBJECTIVES[settings.objective].reads:
            filled[kind][:, left], estimated[kind, "zero, since no price is known"] = 0, left
    measured_a = None
    has_no_forecast = np.isnan(posted["base_load_kw"]).all() and "base_load_kw" not in last_known_s
    # A parent's meter also shows its children, which have forecasts of their own.
    if area.other_load != "{}" and has_no_forecast and not areas.has_children(connection, area.id):
        measured, measured_a = np.split(_from_readings(connection, area, edges_s), 2)
        filled["base_load_kw"] = measured
        estimated["base_load_kw", "the meter's mean at that local time on earlier days"] = ~np.isnan(measured[MEAN])
        if not np.isnan(measured).all():  # the readings are net of generation already
            posted["generation_kw"] = filled["generation_kw"] = np.full(measured.shape, np.nan)
    base_kw, generation_kw = np.nan_to_num(filled["base_load_kw"]), np.nan_to_num(filled["generation_kw"])
    # Room must hold at the worst instant of a slot, and yesterday's sunshine is no ground for it.
    sure_kw, feeder = np.nan_to_num(posted["generation_kw"][LEAST]), None
    if (stored := networks.find(connection, area.id)) is not None:
        network, load_kw = stored.document.network, filled["base_load_kw"][GREATEST]
        bus_kw = _bus_loads(connection, area, network, edges_s, last_known_s, estimated)
        feeder = feeder_of(stored, edges_s, settings.timezone, load_kw, posted["generation_kw"][LEAST:], bus_kw)
        loads_kw = feeder.total_kw + feeder.profiles[GENERATION] * network.generation.real.sum()
        base_kw = np.where(np.isnan(filled["base_load_kw"]) | bool(bus_kw), loads_kw, base_kw)
    limit_kw = np.fmin(filled["limit_kw"][LEAST], np.inf if settings.limit_kw is None else settings.limit_kw)
    limit_kw = np.fmin(limit_kw, known_on_slots(connection, area, "limit_kw", edges_s)[LEAST])  # with the feeds'
    capacity_kw = sum(unit.capacity_kw for unit in settings.merit_order) if settings.merit_order else np.inf
    worst_kw, mean_kw = base_kw[GREATEST] - sure_kw, base_kw[MEAN] - generation_kw[MEAN]
    given = shares.of_area(connection, area.id)
    share_kw, shared_limit_kw, shared_room_kw = _shared(given.get(True) or given.get(False), edges_s)
    ordered = curtailments.ordered(connection, area.id, int(edges_s[0]))
    release_kw = known_on_slots(connection, area, series.RELEASE, edges_s)[LEAST]
    tariff, wholesale, export = (None if np.isnan(filled[kind]).all() else filled[kind][MEAN] for kind in PRICES)
    return Forecast(
        edges_s=edges_s,
        base_load_kw=mean_kw,
        limit_kw=np.minimum(limit_kw, capacity_kw) * (1 - settings.reserve_margin),
        curtailed=limits_on_slots(ordered, edges_s),
        tariff=tariff,
        wholesale_price=wholesale,
        export_price=export,
        feeder=feeder,
        share_kw=share_kw,
        shared_limit_kw=shared_limit_kw,
        shared_room_kw=shared_room_kw,
        release_kw=or_endless(release_kw),
        worst_kw=worst_kw,
        measured_a=measured_a,
        is_unknown=np.isnan(filled["base_load_kw"][MEAN]) & (feeder is None),
        has_line_to_line=settings.limits_amps and chargers.any_line_to_line(connection, area.id),
        estimated=estimated,
    )


def _shared(share: shares.Share | None, edges_s: Ints) -> tuple[Floats | None, Floats, Floats]:
    """Return the charging to follow, the limit on the whole load, and the room for charging."""
    unlimited_kw = np.broadcast_to(np.inf, len(edges_s) - 1)
    if share is None:
        return None, unlimited_kw, unlimited_kw
    room_kw = share.room.on_slots(edges_s)
    if share.document is None or not share.is_fresh:
        return None, unlimited_kw, room_kw
    charging_kw, limit_kw = share_on_slots(share.document, edges_s)
    # What a parent's meter shows is the whole tree's load, of which its own share is only a part.
    return charging_kw, unlimited_kw if share.is_own else limit_kw, room_kw


def known_on_slots(connection: Connection, area: Area, kind: str, edges_s: Ints) -> Floats:
    """Return the mean, least and greatest posted value in each slot. The area's own prices fill a tariff's gaps."""
    values = on_slots(series.between(connection, area.id, kind, int(edges_s[0]), int(edges_s[-1])), edges_s)
    if _is_retail(settings := area.settings, kind):
        wholesale = known_on_slots(connection, area, "wholesale_price", edges_s)
        return np.where(np.isnan(values), _retail_price(settings, kind, edges_s, wholesale), values)
    if kind == "tariff" and settings.time_of_use is not None:
        return np.where(np.isnan(values), settings.time_of_use.on_slots(edges_s, settings.timezone), values)
    return values


def _is_retail(settings: AreaSettings, kind: str) -> bool:
    """Whether the gaps of this series are made from the wholesale price."""
    return settings.retail is not None and (
        kind == "tariff" or (kind == "export_price" and settings.retail.export_at_wholesale)
    )


def _retail_price(settings: AreaSettings, kind: str, edges_s: Ints, wholesale: Floats) -> Floats:
    assert settings.retail is not None
    if kind == "export_price":
        return wholesale
    grid_fee = 0.0 if settings.time_of_use is None else settings.time_of_use.on_slots(edges_s, settings.timezone)
    return (wholesale + grid_fee + settings.retail.charges_per_kwh) * (1 + settings.retail.tax)


def _repeatable_on_slots(connection: Connection, area: Area, kind: str, edges_s: Ints) -> Floats:
    """Return the known values that may fill gaps on other days. A feed's limit holds only when it says."""
    if kind != "limit_kw":
        return known_on_slots(connection, area, kind, edges_s)
    return on_slots(series.of_source(connection, area.id, kind, series.POSTED, *edges_s[[0, -1]].tolist()), edges_s)


def _from_readings(connection: Connection, area: Area, edges_s: Ints) -> Floats:
    """Forecast the base load from the meter's history by slot: mean, least and greatest kW, and three currents."""
    stop = int(edges_s[0]) // QUARTER_S + 8 * DAY_S // QUARTER_S
    first = stop - (DAYS_BACK + 1) * DAY_S // QUARTER_S
    starts_s = np.arange(edges_s[0] // QUARTER_S * QUARTER_S, edges_s[-1], QUARTER_S)
    mean, *highest = (
        on_slots(
            Steps(
                starts_s,
                starts_s + QUARTER_S,
                forecast_kw(past_kw, first * QUARTER_S, starts_s, area.settings.timezone),
            ),
            edges_s,
        )
        for past_kw in other_kw(meters.history(connection, area.id, "", first, stop))
    )
    return np.where(np.isnan(mean[MEAN]), np.nan, [mean[MEAN], mean[LEAST], *(each[GREATEST] for each in highest)])


def _bus_loads(
    connection: Connection,
    area: Area,
    network: Network,
    edges_s: Ints,
    last_known_s: dict[str, int],
    estimated: dict[tuple[str, str], Mask],
) -> dict[int, Floats]:
    """Return each posted bus's highest load in each slot, with gaps filled like the area's own base load."""
    found, gaps = {}, np.zeros(len(edges_s) - 1, np.bool_)
    for bus in set(series.buses_with_load(connection, area.id)) & set(network.node_of):
        values = known_on_slots(connection, area, kind := series.bus_kind(bus), edges_s)
        filled, known = _from_other_days(connection, area, kind, edges_s, values, last_known_s.get(kind))
        if known.size:
            found[bus], gaps = np.nan_to_num(filled[GREATEST], nan=known.max()), gaps | np.isnan(values[MEAN])
    estimated["base_load_kw of some buses", f"{SAME_TIME}, or else the highest known value"] = gaps
    return dict(sorted(found.items()))


def _learnt_prices(connection: Connection, area: Area, edges_s: Ints) -> Floats | None:
    """Forecast wholesale prices for the day after the last posted one. All other slots are NaN."""
    end_s = series.last_known(connection, area.id, int(edges_s[-1])).get("wholesale_price")
    if end_s is None:
        return None
    if not edges_s[0] - DAY_S < end_s < edges_s[-1]:
        return np.full(len(edges_s) - 1, np.nan)
    step_s = max(area.settings.slot_s, 900) if 900 % area.settings.slot_s == 0 else area.settings.slot_s
    end_s = -(-end_s // step_s) * step_s
    past_s = np.arange((end_s // DAY_S - MOST_DAYS - 1) * DAY_S, end_s + 1, step_s)
    past = known_on_slots(connection, area, "wholesale_price", past_s)[MEAN]
    first = int(np.argmax(~np.isnan(past)))
    prices = forecast(PriceHistory(int(past_s[first]), step_s, past[first:], area.settings.timezone))
    if prices is None:
        return None
    starts_s = end_s + step_s * np.arange(len(prices))
    return np.asarray(on_slots(Steps(starts_s, starts_s + step_s, prices), edges_s)[MEAN])


def _from_other_days(
    connection: Connection, area: Area, kind: str, edges_s: Ints, values: Floats, last_known_s: int | None
) -> tuple[Floats, Floats]:
    """Fill gaps from the same time on other days. Also return the known values that were drawn on."""
    starts_s, slot_s = edges_s[:-1], area.settings.slot_s
    if last_known_s is not None:
        end_s = min(-(-last_known_s // slot_s) * slot_s, int(edges_s[0]))
        earlier_s = np.arange(end_s - LOOKBACK_S, end_s + 1, slot_s)
        values = np.hstack([_repeatable_on_slots(connection, area, kind, earlier_s), values])
        starts_s = np.append(earlier_s[:-1], starts_s)
    known = values[:, ~np.isnan(values[MEAN])]
    if known.size:
        values = np.array([from_other_days(row, starts_s, area.settings.timezone) for row in values])
    return values[:, 1 - len(edges_s) :].copy(), known
