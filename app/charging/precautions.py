"""What a plan allows for because it cannot be sure: of the departure, of the need, and of how fast the car charges."""

from collections.abc import Sequence

from app.charging.session import Session
from app.forecast.habits import chance_gone_before

SLOWEST_KW = 3.68  # nearly every car takes 16 A on a phase, and some have only one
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
    elif has_default_need(session) and not is_priced:  # waiting gains no money
        wanted_s = run_s
    else:
        wanted_s = 0
    spare_s = departs_s - (session.plugged_in_s or 0) - run_s - slot_s
    return departs_s - min(wanted_s, max(spare_s, 0))


def has_default_need(session: Session) -> bool:
    """Whether the need is a mere default. A learnt one errs on the high side already."""
    return session.has_guessed_need and not session.estimated.needs_kwh


def must_not_wait(session: Session, *, may_guess: bool) -> bool:
    """Whether all that is left is to come at once."""
    is_guess = session.has_guessed_need or session.has_guessed_departure or bool(session.estimated.early_by_s)
    is_slowing = session.estimated.is_tapering and not session.has_guessed_need  # it needs longer than its power says
    return is_slowing or session.stated.has_lower_ceiling_ahead or (is_guess and not may_guess)


def hides_phases(session: Session) -> bool:
    """Whether the car is counted on several phases, and a short charge would show which of them it uses."""
    estimated = session.estimated
    is_seen = estimated.phases or estimated.highest_kw or session.stated.phases or len(session.rating.wiring) == 1
    is_expected = estimated.usual_kw and session.measured.reports != "currents"
    can_show = session.measured.reports != "nothing" and session.rating.control != "delay"
    if session.stated.ends_at_zero:
        return False
    return (
        can_show
        and session.rating.min_power_kw > 0
        and not is_seen
        and not is_expected
        and not session.stated.max_power_kw
    )


def is_untried(session: Session) -> bool:
    """Whether the car has yet to show how fast it can charge, on a charger that would report it."""
    is_known = session.estimated.is_at_its_most or session.estimated.usual_kw or session.stated.max_power_kw
    return not is_known and session.measured.reports != "nothing"


def may_be_too_slow(session: Session, left_kwh: float, next_look_s: int) -> bool:
    """Whether a car that is untried could not wait until the next look, if it were as slow as it still may be."""
    estimated = session.estimated
    rating = session.rating
    slowest_kw = max(estimated.highest_kw, SLOWEST_KW * (estimated.phases or 1))
    may_be_slower = is_untried(session) and slowest_kw < 0.9 * rating.max_power_kw * rating.draw_ratio
    return may_be_slower and next_look_s + 3600 * left_kwh * rating.draw_ratio / slowest_kw > (session.departs_s or 0)
