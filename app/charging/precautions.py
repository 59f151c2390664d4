"""What a plan allows for because it cannot be sure: of the departure, of the need, and of how fast the car charges."""

from collections.abc import Sequence

from app.charging.estimates import SETTLED_S
from app.charging.session import Session
from app.forecast.habits import chance_gone_before

SLOWEST_KW = 3.68  # nearly every car takes 16 A on a phase, and some have only one
PROBE_S = 150, 1000  # the shortest and longest charge that shows what a car takes
LAST_PER_CENT = 0.25  # of its run, that a car may need beyond what was reckoned to reach 100%


def chance_gone(session: Session) -> Sequence[float]:
    """Return, by step since plug-in, the chance that the car has left; nothing where its departure is sure."""
    if session.stated.departs_s is None:
        return session.estimated.chance_gone
    if not session.estimated.early_by_s:
        return ()
    stay_s = session.stated.departs_s - (session.plugged_in_s or 0)
    return chance_gone_before(stay_s, session.estimated.early_by_s).tolist() if stay_s > 0 else ()


def deadline_s(session: Session, slot_s: int, *, is_priced: bool) -> int:
    """Return when the need is to be met. Before a stated departure, a need that may be too low leaves time for more."""
    departs_s = session.departs_s
    assert departs_s is not None
    if session.has_guessed_departure or not session.is_open_ended:
        return departs_s
    run_s = round(3600 * session.need_kwh / session.rating.max_power_kw / session.rating.draw_ratio)
    if not session.has_guessed_need:
        wanted_s = round(LAST_PER_CENT * run_s) + slot_s
    elif (
        session.estimated.needs_kwh or is_priced
    ):  # a learnt need is high already, and a mere default is worth no money
        wanted_s = 0
    else:
        wanted_s = run_s
    spare_s = departs_s - (session.plugged_in_s or 0) - run_s - slot_s
    return departs_s - min(wanted_s, max(spare_s, 0))


def at_once_kwh(session: Session, left_kwh: float, next_plan_s: int, *, is_limited: bool, may_guess: bool) -> float:
    """Return how much of what is left is not to wait: all of it, or enough to see what the car takes."""
    estimated = session.estimated
    is_guess = session.has_guessed_need or session.has_guessed_departure or bool(estimated.early_by_s)
    if is_guess and not may_guess:
        return left_kwh
    if estimated.is_tapering and not session.has_guessed_need:  # it needs more time than its present power says
        return left_kwh
    if session.measured.reports == "nothing" or estimated.is_at_its_most or estimated.usual_kw:
        return 0.0
    if session.stated.max_power_kw is not None or estimated.idle_since_s is not None:
        return 0.0
    # Under a limit, others gain by knowing early. Without one, there is no hurry while the slowest car could wait.
    rating = session.rating
    is_unseen = is_limited and rating.control != "delay" and not estimated.highest_kw
    expected_kw = rating.max_power_kw * rating.draw_ratio
    slowest_kw = max(estimated.highest_kw, SLOWEST_KW * (estimated.phases or 1))
    slowest_s = 3600 * left_kwh * rating.draw_ratio / slowest_kw
    is_last_chance = slowest_kw < 0.9 * expected_kw and next_plan_s + slowest_s > (session.departs_s or 0)
    if not (is_unseen or is_last_chance):
        return 0.0
    probe_s = min(max(session.measured.every_s + SETTLED_S + 30, PROBE_S[0]), PROBE_S[1])
    return min(left_kwh, max(rating.max_power_kw * probe_s / 3600, 0.6))
