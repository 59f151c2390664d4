"""Names for the array types, and the few array idioms that NumPy lacks."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
Phasors = NDArray[np.complex128]
Records = NDArray[Any]


def total_by(group: Ints, values: Floats, groups: int) -> Floats:
    """The sum of `values` in each group. Unlike `bincount`, it is floating point even when there are no values."""
    return np.bincount(group, values, groups).astype(np.float64, copy=False)


def offsets_of(lengths: Ints) -> Ints:
    """Where each run starts when runs of these lengths lie end to end, and last where they end."""
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=offsets[1:])
    return offsets


def ranges(starts: Ints, lengths: Ints) -> Ints:
    """`start, start + 1, ...` for each start and length, end to end."""
    offsets = offsets_of(lengths)
    return np.arange(offsets[-1]) + np.repeat(starts - offsets[:-1], lengths)
