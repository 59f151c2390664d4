"""Share the minutes ahead, stretch by stretch, so that a charger which hears nothing more still does well."""

from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise

from app.charging.holding import given
from app.charging.periods import between, joined, power_at
from app.control import calm
from app.control.claims import Claim
from app.control.guard import INFINITE, Row, room_at
from app.control.level import kept_from_starts
from app.control.share import Instant, share
from app.control.site import CHANNELS, KW, MAIN, Memory, Meter, Site
from app.scheduling.domain.schedules import Period


def shared_ahead(
    site: Site, claims: Sequence[Claim], memory: Memory, now_s: int, near_s: int
) -> tuple[dict[str, list[Period]], dict[str, int]]:
    """Return each car's periods, which after `near_s` are its plan's; and until when running cars are kept going."""
    main = memory.meters.get(MAIN)
    is_measured = main is not None and not main.is_lost and main.doubt is None
    sun_kw = -main.level.load[KW] if main is not None and is_measured and site.uses_sun else 0.0
    kept = _kept_from_starts(memory.meters, now_s)
    wary = calm.wary(claims, now_s) if kept else set()
    resting = calm.resting(claims, now_s) if sun_kw > 0 else set()

    def shared_at(at_s: int, running: Collection[str], runs: Mapping[str, int]) -> tuple[dict[str, float], set[str]]:
        instant = Instant(
            at_s=at_s,
            room=room_at(site, memory.meters, near_s, at_s),
            kept_from_starts=kept,
            peak_kw=_under_the_peak_kw(site, main if is_measured else None, at_s),
            is_peak_steered=is_measured,
            price=site.prices_in(at_s, at_s)[0].bought if site.prices else INFINITE,
            sun_kw=sun_kw,
            running=running,
            keeping={name for name in running if runs.get(name, 0) > at_s},
            wary=wary,
            resting=resting,
        )
        return share(claims, instant)

    running = {claim.id for claim in claims if _is_running(claim, now_s)}
    runs = calm.runs_after(memory.runs, claims, running, (), now_s)
    given_kw, on_sun = shared_at(now_s, running, runs)
    runs = calm.runs_after(runs, claims, given_kw, on_sun, now_s)
    periods: dict[str, list[Period]] = {claim.id: [] for claim in claims}
    for start_s, end_s in pairwise(_instants(site, claims, runs, now_s, near_s)):
        if start_s > now_s:
            given_kw = shared_at(start_s, given_kw, runs)[0]
        for claim in claims:
            if claim.id in given_kw:
                periods[claim.id].append((start_s, end_s, calm.steadied(claim, given_kw[claim.id], start_s)))
    return {claim.id: joined(periods[claim.id], between(claim.planned, near_s)) for claim in claims}, runs


def _is_running(claim: Claim, now_s: int) -> bool:
    return bool(power_at(given(claim.session), now_s) or power_at(claim.session.permission.periods, now_s - 1))


def _instants(site: Site, claims: Sequence[Claim], runs: Mapping[str, int], now_s: int, near_s: int) -> list[int]:
    """Each time at which a plan, a limit, the price or a car's turn changes."""
    instants = {now_s, near_s, *runs.values()}
    for claim in claims:
        instants.update((claim.needed_until_s, claim.until_s))
        for start_s, end_s, _ in claim.planned:
            if start_s >= near_s:
                break
            instants.update((start_s, end_s))
    for fuse in site.fuses.values():
        instants.update(span.start_s for span in fuse.between(now_s, near_s))
    instants.update(price.start_s for price in site.prices_in(now_s, near_s))
    if site.peak is not None:
        instants.add(site.peak.start_s + site.peak.window_s)
    return sorted(at_s for at_s in instants if now_s <= at_s <= near_s)


def _kept_from_starts(meters: Mapping[str, Meter], now_s: int) -> dict[Row, float]:
    by_fuse = {name: kept_from_starts(meter.level, now_s) for name, meter in meters.items()}
    return {(name, c): load[c] for name, load in by_fuse.items() if load is not None for c in CHANNELS}


def _under_the_peak_kw(site: Site, meter: Meter | None, at_s: int) -> float:
    """What cars may have so that the window's mean stays at the peak: (peak * window - energy so far) / time left."""
    if site.peak is None:
        return INFINITE
    if meter is None:
        expected = site.fuses[MAIN].at(at_s).expected
        return site.peak.kw - (expected[KW] if expected else 0.0)
    mean_kw = site.peak.kw
    end_s = site.peak.start_s + site.peak.window_s
    if site.peak.start_s <= meter.at_s and at_s < end_s:
        left_kwh = site.peak.kw * site.peak.window_s / 3600 - meter.window_kwh
        mean_kw = min(mean_kw, 3600 * left_kwh / (end_s - meter.at_s))
    return mean_kw - meter.level.load[KW]
