"""Fetch today's and tomorrow's day-ahead prices, and say when to fetch next."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from httpx2 import Client
from pydantic_core import from_json, to_json

from app.documents.feed import EICS, FeedSettings, FeedType
from app.documents.price_sources import Prices, read_energy_charts, read_entsoe, read_nord_pool
from app.errors import RefusalError
from app.feeds.fetching import FeedError, require_success, send
from app.feeds.outcome import Outcome
from app.forecast.series import Steps
from app.forecast.steps import clipped, known_until_s, overlaid, rows_of, steps_of

MARKET_ZONE = ZoneInfo("Europe/Brussels")
PUBLISHED = time(13)  # about when tomorrow's prices come
AWAIT_S = 300  # between fetches while prices are overdue
DAY = timedelta(days=1)


@dataclass(frozen=True)
class PriceSource:
    base: str
    path: str
    fetches_per_minute: int
    ask: Callable[[Client, str, FeedSettings, date], Iterator[Prices]]

    def address(self, url: str | None) -> str:
        """Return the address to ask. A `url` may hold the start of the path, or all of it."""
        base = (url or self.base).rstrip("/")
        given = next(
            (start for start in (self.path, "/api") if self.path.startswith(start) and base.endswith(start)), ""
        )
        return base.removesuffix(given) + self.path


def _ask_entsoe(client: Client, address: str, settings: FeedSettings, today: date) -> Iterator[Prices]:
    eic = EICS.get(settings.zone or "", settings.zone)
    start, end = (f"{datetime.fromtimestamp(_instant_s(day), UTC):%Y%m%d%H%M}" for day in (today, today + 2 * DAY))
    query = {"securityToken": settings.token, "documentType": "A44", "contract_MarketAgreement.type": "A01"}
    query |= {"in_Domain": eic, "out_Domain": eic, "periodStart": start, "periodEnd": end}
    response = send(client, "GET", address, params=query)
    # A 400 says either that there are no prices, or what is wrong with the request.
    if response.status_code != 400 or b"Acknowledgement_MarketDocument" not in response.content:
        require_success(response, "ENTSO-E")
    yield read_entsoe(response.content)


def _ask_nord_pool(client: Client, address: str, settings: FeedSettings, today: date) -> Iterator[Prices]:
    zone = "GER" if settings.zone == "DE-LU" else settings.zone or ""
    query = {"market": "DayAhead", "deliveryArea": zone, "currency": settings.currency or "EUR"}
    for day in (today, today + DAY):
        response = require_success(send(client, "GET", address, params={"date": str(day), **query}), "Nord Pool")
        if response.status_code != 204:
            yield read_nord_pool(response.content, zone)


def _ask_energy_charts(client: Client, address: str, settings: FeedSettings, today: date) -> Iterator[Prices]:
    # Its dates are local, so a day more on each side covers the market's days in any zone.
    query = {"bzn": settings.zone, "start": str(today - DAY), "end": str(today + 2 * DAY)}
    if (response := send(client, "GET", address, params=query)).status_code != 404:
        yield read_energy_charts(require_success(response, "Energy-Charts").content)


SOURCES: dict[FeedType, PriceSource] = {
    "entsoe": PriceSource("https://web-api.tp.entsoe.eu", "/api", 100, _ask_entsoe),
    "nord_pool": PriceSource("https://dataportal-api.nordpoolgroup.com", "/api/DayAheadPrices", 15, _ask_nord_pool),
    "energy_charts": PriceSource("https://api.energy-charts.info", "/price", 2, _ask_energy_charts),
}


def fetch_prices(client: Client, settings: FeedSettings, state: str, now_s: int) -> Outcome:
    """Ask the source, and lay its prices over the known ones. What came before a failure is kept."""
    source, today = SOURCES[settings.type], datetime.fromtimestamp(now_s, MARKET_ZONE).date()
    answers, failure = list[Prices](), None
    try:
        for answer in source.ask(client, source.address(settings.url), settings, today):
            answers.append(answer)
    except FeedError as error:
        failure = error
    except RefusalError as refusal:
        failure = FeedError(f"the answer is not usable: {refusal.field}: {refusal.message}")
    if failure is None and not any(len(answer.steps.value) for answer in answers):
        failure = _without_prices(settings, known_prices(state), now_s)
    earlier = clipped(known_prices(state), _instant_s(today - DAY), _instant_s(today + 7 * DAY))
    prices = overlaid([*(answer.steps for answer in answers), earlier])[0]
    is_final = all(answer.is_final for answer in answers)
    due_s = _next_due_s(prices, today, now_s) if is_final else now_s + AWAIT_S
    notes = [answer.note for answer in answers if answer.note]
    return Outcome(to_json({"prices": rows_of(prices)}).decode(), due_s, failure, notes=notes)


def known_prices(state: str) -> Steps:
    return steps_of(from_json(state).get("prices", []))


def _without_prices(settings: FeedSettings, known: Steps, now_s: int) -> FeedError | None:
    """Judge an answer that has no prices: they are only awaited, unless the present one is unknown too."""
    if known_until_s(known, now_s) > now_s:
        return None
    return FeedError(f"the source has no prices for {settings.zone} today; check the zone")


def _next_due_s(prices: Steps, today: date, now_s: int) -> int:
    """Return when the first day that is not fully priced is published, or a little from now if that has passed."""
    if (until_s := known_until_s(prices, now_s)) >= _instant_s(today + 2 * DAY):
        return _instant_s(today + DAY, PUBLISHED)
    if until_s >= _instant_s(today + DAY) and now_s < _instant_s(today, PUBLISHED):
        return _instant_s(today, PUBLISHED)
    return now_s + AWAIT_S


def _instant_s(day: date, at: time = time.min) -> int:
    return int(datetime.combine(day, at, MARKET_ZONE).timestamp())
