"""What the main meter says of the world."""

from random import Random

from app.control.site import MAIN, Reading
from app.simulation.site.scenario import KW_PER_AMP, MainMeter
from app.simulation.site.world import World


def read(meter: MainMeter, world: World, last: Reading | None, noise: Random, now_s: int) -> Reading | None:
    """Return the reading that arrives now, if one does. It does not say how old it is."""
    fault = meter.fault if now_s >= meter.fault_from_s else None
    if fault == "silent":
        return None
    if fault == "frozen" and last is not None:
        return last._replace(at_s=now_s)
    whole = world.moment_at(now_s - meter.age_s).whole
    currents_a = [round(amps + meter.noise_a * (2 * noise.random() - 1), 2) for amps in whole[1:]]
    power_kw = round(KW_PER_AMP * sum(currents_a), 3)
    match fault:
        case "unsigned":
            return Reading(MAIN, now_s, power_kw, [abs(amps) for amps in currents_a])
        case "backwards":
            return Reading(MAIN, now_s, -power_kw, [-amps for amps in currents_a])
        case "no_currents":
            return Reading(MAIN, now_s, power_kw, None)
    return Reading(MAIN, now_s, power_kw, currents_a)
