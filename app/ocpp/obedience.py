"""Noticing a charger that accepts a profile and does not follow it."""

from app.charging.session import Session
from app.ocpp.samples import Sample
from app.ocpp.station import Station

FOLLOWS_S, RESUMES_S = 60, 300  # that a charger may take to follow a lower limit, and to resume after a pause
STRIKES = 2  # at the first the profile is sent again, and at this many the operator is told


def see_draw(station: Station, session: Session, sample: Sample) -> None:
    """Compare a live sample with the profile that its connector holds."""
    name, state, now_s = str(session.stated.connector), station.state, station.service.now_s()
    profile = state.profiles.get(name)
    if profile is None or profile["session"] != session.id or (sample.power_kw is None and not sample.currents_a):
        return
    kw_per_amp = session.rating.kw_per_amp or station.charger.kw_per_amp
    amps = max(sample.currents_a) if sample.currents_a else (sample.power_kw or 0) / kw_per_amp

    def limits_a(seconds: int) -> list[float] | None:
        """The limits of the last so many seconds; None if they are not known that far back."""
        steps = profile["steps"]
        earlier = [limit for at_s, limit, _ in steps if at_s <= now_s - seconds]
        return (
            earlier[-1:] + [limit for at_s, limit, _ in steps if now_s - seconds < at_s <= now_s] if earlier else None
        )

    lately, longer, before = limits_a(FOLLOWS_S), limits_a(RESUMES_S), dict(state.problems)
    ignores = lately is not None and amps > 1.1 * max(lately) + 1.5
    stays_off = (
        longer is not None and min(longer) > 0 and amps < 1 and state.statuses.get(name, [None])[0] == "SuspendedEVSE"
    )
    if lately is None:
        return
    strikes = station.strikes[name] = station.strikes.get(name, 0) + 1 if ignores or stays_off else 0
    profile["resend"] = profile.get("resend") or strikes == 1
    if not strikes:
        state.problems.pop(f"ignores {name}", None)
        state.problems.pop(f"stays off {name}", None)
    elif strikes >= STRIKES and ignores:
        message = f"Connector {name} accepts its profile, but draws more than that allows. It is counted at full power."
        state.problems[f"ignores {name}"] = message
    elif strikes >= STRIKES:
        state.problems[f"stays off {name}"] = f"Connector {name} is offered a current, but has not resumed charging."
    if state.problems != before:
        station.save()
