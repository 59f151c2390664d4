"""Stage 4: a cut is made at once. A rise, a start, and a stop for the sake of price each wait."""

from collections.abc import Collection, Mapping, Sequence
from math import floor

from app.charging.periods import power_at, run_start_s
from app.control.claims import Claim
from app.control.thresholds import LONG_TURN_S, RISE_STEP, SUN_WAIT_S, TURN_S
from app.scheduling.domain.schedules import NEVER


def steadied(claim: Claim, kw: float, at_s: int) -> float:
    """Round a share down to a tenth of an ampere, and leave out a rise that is too small to matter."""
    if kw in (claim.most_kw, claim.least_kw, power_at(claim.planned, at_s)):
        return kw
    had_kw = power_at(claim.session.permission.periods, at_s)
    if claim.least_kw <= had_kw <= kw < had_kw * (1 + RISE_STEP):
        return had_kw
    tenth_kw = (claim.session.rating.kw_per_amp or 1) / 10
    return max(round(floor(kw / tenth_kw + 1e-6) * tenth_kw, 6), min(claim.least_kw, kw))


def resting(claims: Sequence[Claim], now_s: int) -> set[str]:
    """Return the cars that have stopped too lately to start again for the sun."""
    return {
        claim.id
        for claim in claims
        if any(now_s - SUN_WAIT_S < end < now_s for _, end, _ in claim.session.permission.periods)
        and not power_at(claim.session.permission.periods, now_s - 1)
    }


def wary(claims: Sequence[Claim], now_s: int) -> set[str]:
    """Return the cars whose last run was shorter than a turn. They start again only in room that has lasted."""
    found = set()
    for claim in claims:
        periods = claim.session.permission.periods
        end_s = next((end for _, end, _ in reversed(periods) if end <= now_s), None)
        if end_s is not None and end_s - (run_start_s(periods, end_s - 1) or 0) < TURN_S:
            found.add(claim.id)
    return found


def runs_after(
    runs: Mapping[str, int], claims: Sequence[Claim], running: Collection[str], on_sun: Collection[str], now_s: int
) -> dict[str, int]:
    """Return until when each car that is running now keeps its least current, whatever plan or sun do."""
    kept = {}
    for claim in claims:
        if claim.id not in running or not claim.left_kwh:
            continue
        until_s = runs.get(claim.id, 0)
        began_s = run_start_s(claim.session.permission.periods, now_s - 1) or now_s
        if claim.is_hurried and claim.session.rating.control == "delay":
            until_s = NEVER
        elif claim.session.stated.ends_at_zero:
            until_s = max(until_s, began_s + LONG_TURN_S)
        elif claim.is_hurried and not claim.is_tried:
            until_s = max(until_s, began_s + TURN_S)
        if claim.id in on_sun:
            until_s = max(until_s, now_s + SUN_WAIT_S)
        if until_s > now_s:
            kept[claim.id] = until_s
    return kept
