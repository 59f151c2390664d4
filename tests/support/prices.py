import numpy as np


def made_up_prices(days):
    """Hourly: a daily wave, a level that wanders, and noise."""
    random, level = np.random.default_rng(3), [0.0]
    for shock in random.normal(0, 0.004, days * 24 - 1):
        level.append(0.95 * level[-1] + shock)
    return 0.08 + 0.04 * np.sin(np.arange(days * 24) * np.pi / 12) + level + random.normal(0, 0.003, days * 24)
