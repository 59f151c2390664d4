"""Converters on a shared DC link that move power between feeders (Su, 2020, chapter 4, eqs. 10 to 16)."""

import numpy as np

from app.arrays import Floats


def set_points_kw(load_kw: Floats, rating_kva: Floats, converter_kw: Floats) -> Floats:
    """Return what each converter feeds into its feeder, by feeder and slot.

    `load_kw` is net of solar, and may be negative. Each transformer is brought to the same loading, as a fraction of
    its rating. Where a converter saturates, the others find a common loading of their own, so that the set-points still
    add up to zero.
    """
    rating, most = rating_kva[:, None], converter_kw[:, None]
    # The sum of the set-points falls with the loading, and is straight between those at which a converter saturates.
    loadings = np.sort(np.vstack([(load_kw - most) / rating, (load_kw + most) / rating]), axis=0)
    sums = np.clip(load_kw - loadings[:, None] * rating, -most, most).sum(axis=1)
    loading = np.array([np.interp(0, -total, corners) for total, corners in zip(sums.T, loadings.T, strict=True)])
    return np.asarray(np.clip(load_kw - loading * rating, -most, most))
