"""The price on lateness, for cars that may leave before their departure time.

A kWh waits for a better slot only while the saving outweighs the chance of losing it, times a price on lost energy.
That price is a multiple of the most that waiting could save, so it needs no currency.
"""

import numpy as np

from app.arrays import Floats, Ints, Records, offsets_of, ranges
from app.scheduling.domain.problem import Problem
from app.scheduling.domain.sessions import HABIT_STEP_S

# A kWh waits for the best slot of its stay at a risk of at most one in so many.
AGAINST_PRICES, AGAINST_LOAD = 4.1, 5.2
UNDER_A_PEAK = 1.3  # times the first; cars then wait for the peak too, and the risk is the same in all
PEAK_HOURS = 0.48  # a kW of peak is worth at most so many hours of lost energy at that power
LEAST_LOST = 1e-3
LEAST_SPAN = 0.15  # of the mean price; a smaller saving is worth no risk


def lateness_prices(problem: Problem, sessions: Records, slots: Records, curvature: float, unit: float) -> Floats:
    """Price each slot of each session's stay, in the allocation's units and laid out like its draws."""
    assert problem.chance_gone is not None
    lengths = sessions["stop"] - sessions["first"]
    owner, slot = np.repeat(np.arange(len(sessions)), lengths), ranges(sessions["first"], lengths)
    begins, active = offsets_of(lengths)[:-1][lengths > 0], lengths > 0

    def span(by_slot: Floats) -> Floats:
        spans = np.zeros(len(sessions))
        spans[active] = np.maximum.reduceat(by_slot[slot], begins) - np.minimum.reduceat(by_slot[slot], begins)
        return spans

    price = problem.terms.price
    saving = span(slots["price"] - slots["discount"]).clip(
        0 if price is None else LEAST_SPAN * float(abs(price).mean()) / unit
    )
    level_kw = sessions["need"].sum() / float(problem.edges_s[-1] - problem.edges_s[0]) + sessions["max_kw"]
    lost = _against_prices(problem) * saving + AGAINST_LOAD * 2 * curvature * (span(slots["load_kw"]) + level_kw)

    middle_s = np.maximum((slots["start"] + slots["end"])[slot] / 2, sessions["opens"][owner])
    there_now = _chance_there(problem, np.arange(len(sessions)), np.full(len(sessions), float(problem.edges_s[0])))
    risk = 1 - _chance_there(problem, owner, middle_s) / np.maximum(there_now, 1e-4)[owner]
    risk += 1e-4 * (middle_s - problem.edges_s[0]) / 3600  # sooner is safer, even where no stay ever ended
    return np.asarray(
        np.where(problem.sessions.habit[owner] >= 0, risk * problem.caution * np.maximum(lost, LEAST_LOST)[owner], 0)
    )


def bearable_peak_price(problem: Problem) -> float:
    """Return the price on the peak to plan by where stays are unsure.

    A month's demand charge, weighed against one night's risk, would have every car wait until its last hour. But a
    higher peak serves all the nights that are left, so the price is capped in terms of lost energy.
    """
    terms = problem.terms
    level = 0.0 if terms.price is None else float(abs(terms.price).mean())
    lost = max(_against_prices(problem) * max(terms.price_span, LEAST_SPAN * level), LEAST_LOST)
    return min(problem.peak_price, PEAK_HOURS * lost / problem.caution)


def _against_prices(problem: Problem) -> float:
    return AGAINST_PRICES * (UNDER_A_PEAK if problem.terms.demand else 1)


def _chance_there(problem: Problem, session: Ints, at_s: Floats) -> Floats:
    """The chance, as it was at plug-in, that each of these sessions lasts until its time."""
    assert problem.chance_gone is not None
    table, row = problem.chance_gone, problem.sessions.habit[session].clip(0)
    steps = np.clip((at_s - problem.sessions.arrive_s[session]) / HABIT_STEP_S, 0, table.shape[1] - 1.000001)
    step = steps.astype(np.int64)
    return np.asarray(1 - table[row, step] - (steps - step) * (table[row, step + 1] - table[row, step]))
