from itertools import product

import numpy as np
import pytest

from app.scheduling.crowds import Crowd, plan_crowd, slot_means
from app.scheduling.domain.load import mean_kw

SLOT_S, SLOTS = 600, 12
EDGES_S = SLOT_S * np.arange(SLOTS + 1)


def crowd_of(count, seed):
    random = np.random.default_rng(seed)
    arrive_s = random.integers(0, 4 * SLOT_S, count)
    full_s = arrive_s + random.integers(1, 3 * SLOT_S, count)
    depart_s = np.minimum(full_s + random.integers(0, 12 * SLOT_S, count), SLOTS * SLOT_S)
    return Crowd(arrive_s, full_s, depart_s, random.choice([2.0, 7.0], count), SLOT_S, SLOTS)


def load_kw(crowd, start_s):
    return mean_kw(start_s, start_s + crowd.full_s - crowd.arrive_s, crowd.power_kw, EDGES_S)


def test_cells_add_up_to_their_sessions_load():
    crowd = crowd_of(500, 0)
    assert slot_means(crowd.cells.profile_kw).sum(axis=0) == pytest.approx(load_kw(crowd, crowd.arrive_s), abs=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_each_session_waits_whole_slots_and_is_full_in_time(seed):
    crowd = crowd_of(50_000, seed)
    base_kw = np.random.default_rng(seed).uniform(0, 100_000, SLOTS)
    start_s, bound_kw = plan_crowd(crowd, base_kw)
    delay_s = start_s - crowd.arrive_s
    assert ((delay_s >= 0) & (delay_s % SLOT_S == 0) & (crowd.full_s + delay_s <= crowd.depart_s)).all()
    assert bound_kw <= np.ptp(base_kw + load_kw(crowd, start_s)) < np.ptp(base_kw + load_kw(crowd, crowd.arrive_s))


@pytest.mark.parametrize("seed", range(10))
def test_no_starts_at_all_beat_the_bound(seed):
    crowd, base_kw = crowd_of(2, seed), np.random.default_rng(seed).uniform(0, 10, SLOTS)
    latest_s = crowd.depart_s - crowd.full_s + crowd.arrive_s
    starts = [np.linspace(*span, 25).astype(int) for span in zip(crowd.arrive_s, latest_s, strict=True)]
    best_kw = min(np.ptp(base_kw + load_kw(crowd, np.array(each))) for each in product(*starts))
    assert plan_crowd(crowd, base_kw)[1] <= best_kw + 1e-6
