"""The state that a session shows."""

from typing import get_args

import pytest

from app.charging.estimates import WAKING_S
from app.charging.events import Report, after_event
from app.charging.holding import with_permission
from app.charging.state import SILENT_S, State, state_of
from tests.support.stays import HOUR, START, WALLBOX, plugged_in, updated

BEGINS, ENDS = START + HOUR, START + 2 * HOUR
PERMITTED = with_permission(plugged_in(energy_kwh=11.04), [(BEGINS, ENDS, 11.04)], START)
DRAWING = updated(updated(PERMITTED, BEGINS + 540, power_kw=11.04), BEGINS + 600, power_kw=11.04)
REFUSING = updated(PERMITTED, BEGINS + WAKING_S, power_kw=0)
BLOCKED = updated(DRAWING, BEGINS + 660, told={"blocked": True})


def holding(**flags):
    return PERMITTED._replace(holding=PERMITTED.holding._replace(**flags))


CASES = {
    "before its period": (PERMITTED, START, "waiting"),
    "with no room": (plugged_in(energy_kwh=5), START, "waiting"),
    "in its period": (PERMITTED, BEGINS, "charging"),
    "with its need met": (PERMITTED, ENDS, "full"),
    "stopped by itself": (updated(DRAWING, BEGINS + 660, power_kw=0), BEGINS + 660, "full"),
    "never started": (REFUSING, BEGINS + WAKING_S, "not_drawing"),
    "woken": (updated(REFUSING, BEGINS + 600, power_kw=11), BEGINS + 600, "charging"),
    "with a fault": (BLOCKED, BEGINS + 660, "blocked"),
    "with the fault gone": (updated(BLOCKED, BEGINS + 720, told={"blocked": False}), BEGINS + 720, "charging"),
    "briefly silent": (DRAWING, BEGINS + 600 + SILENT_S - 1, "charging"),
    "silent": (DRAWING, BEGINS + 600 + SILENT_S, "unreachable"),
    "offline": (holding(is_offline=True), BEGINS, "unreachable"),
    "taking no schedule": (holding(is_out_of_reach=True), BEGINS, "unreachable"),
    "ignoring its profiles": (holding(is_uncontrolled=True), START, "charging"),
    "unplugged": (after_event(BLOCKED, Report("plug_out"), WALLBOX, None, BEGINS + 900), BEGINS + 900, "ended"),
}


@pytest.mark.parametrize("case", CASES)
def test_a_session_shows_its_state(case):
    session, now_s, state = CASES[case]
    assert state_of(session, now_s) == state


def test_every_state_has_a_case():
    assert {state for _, _, state in CASES.values()} == set(get_args(State))
