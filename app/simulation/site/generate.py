"""Draw a site from a seed. Lists of choices repeat a value to make it likelier."""

from dataclasses import replace
from math import inf
from random import Random

from app.charging.session import Control, Reports
from app.control.site import Load
from app.simulation.site.scenario import (
    HOUR_S,
    KW_PER_AMP,
    SLOT_S,
    START_S,
    Circuit,
    Curtailment,
    MainMeter,
    MeterFault,
    Scenario,
    Spell,
    Stay,
    load_of,
)

HOURS = 3  # enough for a car to wait for a better hour, and then meet a surprise
END_S = START_S + HOURS * HOUR_S
USUAL_DEPARTURE_S = END_S - 2 * SLOT_S  # the area's default, before which no car leaves unannounced

CONTROLS: tuple[Control, ...] = ("modulate",) * 4 + ("on_off", "delay")
REPORTS: tuple[Reports, ...] = ("currents",) * 4 + ("power", "energy", "nothing")
METER_FAULTS: tuple[MeterFault | None, ...] = (*[None] * 7, "unsigned", "backwards", "frozen", "no_currents", "silent")

Appliance = tuple[Spell, Load]  # when it runs, and its three currents


def random_site(seed: int) -> Scenario:
    """Return the site of this seed. Three in four have a meter."""
    rng = Random(seed)
    limit_a = rng.choice([25, 32, 40, 63])
    full_kw = 3 * KW_PER_AMP * limit_a
    circuits = _circuits(rng)
    meter = _meter(rng) if rng.random() < 0.75 else None
    appliances: list[Appliance] = [(Spell(START_S), [rng.choice([0, 2, 5])] * 3)]
    if meter is not None:
        appliances += _ovens(rng, limit_a) + _heat_pump(rng) + _sun(rng, limit_a)
    return Scenario(
        seed=seed,
        stays=tuple(_with_trouble(rng, _stay(rng, name, circuits)) for name in "abcdef"[: rng.randint(1, 6)]),
        prices=tuple(round(rng.uniform(0.05, 0.45), 2) for _ in range(HOURS)),
        limit_a=limit_a,
        limit_kw=rng.choice([inf, inf, round(0.8 * full_kw, 1)]),
        circuits=circuits,
        curtailments=tuple(_curtailment(rng, full_kw) for _ in range(rng.choice([0, 0, 0, 1, 2]))),
        other_loads=_added_up(appliances),
        meter=meter,
    )


def with_habits(site: Scenario) -> Scenario:
    """Put each charger that modulates and reports on OCPP, with one of the habits that the controller sees."""
    rng = Random(f"habits {site.seed}")

    def with_one(stay: Stay) -> Stay:
        start_s = rng.randrange(stay.comes_s + 120, stay.leaves_s)
        odd = [
            replace(stay, shows_first_current_only=True),
            replace(stay, floor_a=rng.choice([7, 8])),
            replace(stay, ends_at_zero=True),
            replace(stay, ceiling=Spell(start_s, start_s + rng.choice([600, 1800]))),
            replace(stay, wakes_on_one_phase=True),
        ]
        return replace(rng.choice(odd), polls_every_s=None)

    can_have_one = [stay.control == "modulate" and stay.reports != "nothing" for stay in site.stays]
    stays = (with_one(stay) if can else stay for stay, can in zip(site.stays, can_have_one, strict=True))
    return replace(site, stays=tuple(stays))


def _circuits(rng: Random) -> tuple[Circuit, ...]:
    garage = Circuit("garage", rng.choice([20, 25, 32]))
    row = Circuit("row", rng.choice([16, 20]), rng.choice([None, garage.name]))
    return (garage, row)[: rng.choice([0, 0, 1, 2])]


def _meter(rng: Random) -> MainMeter:
    fault = rng.choice(METER_FAULTS)
    is_badly_fitted = fault in (None, "unsigned", "backwards")
    return MainMeter(
        every_s=rng.choice([20, 60, 60, 60]),
        age_s=rng.choice([0, 0, 0, 5, 15]),
        noise_a=rng.choice([0, 0.1, 0.2]),
        fault=fault,
        fault_from_s=START_S if is_badly_fitted else rng.randrange(START_S + SLOT_S, END_S - HOUR_S),
    )


def _stay(rng: Random, name: str, circuits: tuple[Circuit, ...]) -> Stay:
    control = rng.choice(CONTROLS)
    max_a = rng.choice([16, 32] if control == "modulate" else [10, 16])
    wiring = rng.choice([(1, 2, 3), (2, 3, 1), (3, 1, 2)])[: rng.choice([1, 3, 3])]
    phases = rng.choice([1, 3, 3])
    takes_a = rng.choice([16, 32])
    reports = rng.choice(REPORTS)
    states_need = rng.random() < 0.7
    is_plain = reports == "nothing" and states_need  # with no reports a stated need is met by the clock, as offered
    if is_plain:
        phases = len(wiring)
        takes_a = max_a
    comes_s = START_S + rng.randrange(60, HOUR_S)
    leaves_s = rng.randrange(comes_s + 5 * SLOT_S if states_need else USUAL_DEPARTURE_S, END_S)
    flat_out_kwh = min(max_a, takes_a) * min(phases, len(wiring)) * KW_PER_AMP * (leaves_s - comes_s) / HOUR_S
    return Stay(
        name=name,
        comes_s=comes_s,
        leaves_s=leaves_s,
        needs_kwh=round(rng.uniform(0.15, 0.6) * flat_out_kwh, 1),
        control=control,
        max_a=max_a,
        wiring=wiring,
        circuit=rng.choice([None, *(circuit.name for circuit in circuits)]),
        polls_every_s=rng.choice([None, None, 10, 30, 60]),
        reports=reports,
        reports_every_s=rng.choice([60, 120, 300]),
        report_age_s=rng.choice([0, 0, 10, 30]),
        states_need=states_need,
        phases=phases,
        takes_a=takes_a,
        follows_s=rng.choice([0, 3, 10]),
    )


def _with_trouble(rng: Random, stay: Stay) -> Stay:
    """Give half of the stays one trouble; but none where nothing could show it, and the need is met by the clock."""
    if stay.reports == "nothing" and stay.states_need:
        return stay
    start_s = rng.randrange(stay.comes_s + 120, stay.leaves_s)
    spell = Spell(start_s, start_s + rng.choice([120, 600, 1800]))
    troubled = [
        replace(stay, blocked=spell),
        replace(stay, link_down=spell),
        replace(stay, one_phase_from_s=start_s),
        replace(stay, least_a=8),
        replace(stay, sleeps_until_s=stay.comes_s + rng.choice([600, 1500])),
        replace(stay, tapers_kwh=round(0.3 * stay.needs_kwh, 1)),
    ]
    return rng.choice(troubled) if rng.random() < 0.5 else stay


def _curtailment(rng: Random, full_kw: float) -> Curtailment:
    start_s = rng.randrange(START_S + SLOT_S, END_S - SLOT_S, SLOT_S)
    return Curtailment(
        announced_s=max(start_s + rng.choice([-2400, -400, 0, 200]), START_S),
        spell=Spell(start_s, start_s + SLOT_S * rng.randint(1, 3)),
        limit_kw=round(rng.uniform(0.3, 0.7) * full_kw, 1),
    )


def _ovens(rng: Random, limit_a: float) -> list[Appliance]:
    ovens: list[Appliance] = []
    for _ in range(rng.randint(0, 3)):
        start_s = rng.randrange(START_S, END_S)
        amps = round(rng.uniform(0.15, 0.45) * limit_a, 1)
        currents_a = rng.choice([(amps, 0, 0), (0, amps, 0), (0, 0, amps), (amps, amps, amps)])
        ovens.append((Spell(start_s, start_s + rng.randrange(180, 2400)), currents_a))
    return ovens


def _heat_pump(rng: Random) -> list[Appliance]:
    if rng.random() > 0.2:
        return []
    runs_s = rng.randrange(300, 900)
    pauses_s = rng.randrange(240, 900)
    currents_a = [rng.choice([5, 8])] * 3
    starts = range(START_S + pauses_s, END_S, runs_s + pauses_s)
    return [(Spell(start_s, start_s + runs_s), currents_a) for start_s in starts]


def _sun(rng: Random, limit_a: float) -> list[Appliance]:
    """Spells of sun, each of its own strength, between clouds."""
    spells: list[Appliance] = []
    start_s = START_S if rng.random() < 0.25 else END_S
    while start_s < END_S:
        end_s = start_s + rng.randrange(300, 2400)
        spells.append((Spell(start_s, end_s), [round(-rng.uniform(0.2, 0.5) * limit_a, 1)] * 3))
        start_s = end_s + rng.choice([0, 120, 600])
    return spells


def _added_up(appliances: list[Appliance]) -> tuple[tuple[int, Load], ...]:
    loads = []
    for at_s in sorted({at_s for spell, _ in appliances for at_s in spell if at_s < END_S}):
        running = [currents_a for spell, currents_a in appliances if spell.covers(at_s)]
        loads.append((at_s, load_of([round(sum(phase), 1) for phase in zip(*running, strict=True)])))
    return tuple(loads)
