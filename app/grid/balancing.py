"""Converters on a shared DC link that move power between feeders (Su, 2020, chapter 4, eqs. 10 to 16)."""

import numpy as np

from app.arrays import Floats


def set_points_kw(load_kw: Floats, rating_kva: Floats, converter_kw: Floats) -> Floats:
    """By feeder and slot: what each converter feeds into its feeder. `load_kw` is net of solar, and may be negative.

    Each transformer is brought to the same share of its rating. Where a converter saturates, the others settle on a
    common share of their own, so that the set-points still add up to zero.
    """
    rating, most = rating_kva[:, None], converter_kw[:, None]
    # The sum of the set-points falls with the share, and is straight between the shares at which a converter saturates.
    shares = np.sort(np.vstack([(load_kw - most) / rating, (load_kw + most) / rating]), axis=0)
    sums = np.clip(load_kw - shares[:, None] * rating, -most, most).sum(axis=1)
    share = np.array([np.interp(0, -total, corners) for total, corners in zip(sums.T, shares.T, strict=True)])
    return np.asarray(np.clip(load_kw - share * rating, -most, most))
