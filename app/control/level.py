"""The other load's level: its highest of the last minutes, so that room is not used the moment that it appears."""

from collections.abc import Sequence

from app.control.site import CHANNELS, Level, Load, higher
from app.control.thresholds import CALM_S, LOAD_STEP, MOST_START_WAIT_S, RISE_WAIT_S, WORTH_A_RISE


def level_after(level: Level, other: Load, at_s: int, margin: Load) -> Level:
    """Take in the other load. A rise within a quarter of the margin is left to the margin.

    Each time that a load comes back soon after it went, starts wait longer, so a heat pump's pauses start no car.
    """
    load = level.load
    start_wait_s = level.start_wait_s if at_s - level.rose_s <= CALM_S else 0
    rose_s = level.rose_s
    if any(other[c] > load[c] + LOAD_STEP[c] for c in CHANNELS):
        gone_s = at_s - level.fell_s
        is_back = all(
            abs(other[c] - level.gone[c]) <= LOAD_STEP[c] for c in CHANNELS if other[c] > load[c] + LOAD_STEP[c]
        )
        if is_back and level.fell_s > level.rose_s and gone_s < MOST_START_WAIT_S:
            start_wait_s = min(max(2 * start_wait_s, gone_s + 3 * RISE_WAIT_S), MOST_START_WAIT_S)
        rose_s = at_s

    minutes = [each for each in level.minutes if each[0] > at_s - max(start_wait_s, 3 * RISE_WAIT_S)]
    highest = higher(other, minutes.pop()[1]) if minutes and minutes[-1][0] // 60 == at_s // 60 else other
    minutes.append((at_s, [round(each, 3) for each in highest]))
    held = _highest_since(minutes, at_s - RISE_WAIT_S)
    has_gone = any(held[c] < load[c] - LOAD_STEP[c] for c in CHANNELS)
    has_risen = any(other[c] > load[c] + margin[c] / 4 + 1e-3 for c in CHANNELS)
    has_fallen = any(held[c] < load[c] - WORTH_A_RISE[c] for c in CHANNELS)
    level = Level(held if has_risen or has_fallen else load, minutes, start_wait_s, rose_s, level.fell_s, level.gone)
    return level._replace(fell_s=at_s, gone=load) if has_gone else level


def kept_from_starts(level: Level, now_s: int) -> Load | None:
    """Return the room that a car leaves, after a short run, for a load that keeps coming back."""
    if not level.start_wait_s or not level.minutes:
        return None
    highest = _highest_since(level.minutes, now_s - level.start_wait_s)
    return [highest[c] - level.load[c] if highest[c] > level.load[c] + LOAD_STEP[c] else 0.0 for c in CHANNELS]


def _highest_since(minutes: Sequence[tuple[int, Load]], since_s: int) -> Load:
    highest = minutes[-1][1]
    for at_s, load in reversed(minutes):
        if at_s <= since_s:
            break
        highest = highest if load == highest else higher(highest, load)
    return highest
