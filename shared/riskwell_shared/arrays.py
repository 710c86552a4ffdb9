"""Names for the array types that both tiers use."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Ints = NDArray[np.integer[Any]]
Days = Ints
"""Dates as days since 1970-01-01."""
Texts = NDArray[np.object_]


def consecutive(firsts: Ints, counts: Ints) -> Ints:
    """So many consecutive numbers from each of these, end to end."""
    return np.asarray(np.arange(counts.sum()) + (firsts + counts - counts.cumsum()).repeat(counts))
