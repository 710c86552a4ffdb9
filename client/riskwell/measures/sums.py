"""Weighted sums of a grid's rows, for many portfolios at once."""

from collections.abc import Callable
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from riskwell_shared.arrays import Floats, Ints

COMPILED_FROM = 2 * 10**8
"""Multiplications. Less work is over in NumPy before numba has loaded."""
_DENSE = 0.25
"""The share of the rows from which a product with all of them is quicker."""
_ROWS_AT_ONCE = 4096


class Ragged(NamedTuple):
    """Each portfolio's numbers at some places, as in a compressed sparse matrix."""

    bounds: Ints
    """Where each portfolio's entries begin, and then their number."""
    places: Ints
    numbers: Floats

    @property
    def size(self) -> int:
        return len(self.bounds) - 1

    @property
    def owners(self) -> Ints:
        """The portfolio of each entry."""
        return np.arange(self.size).repeat(np.diff(self.bounds))

    def span(self, first: int, end: int) -> "Ragged":
        bounds = self.bounds[first : end + 1]
        return Ragged(bounds - bounds[0], self.places[bounds[0] : bounds[-1]], self.numbers[bounds[0] : bounds[-1]])

    def take(self, portfolios: Ints) -> "Ragged":
        counts = np.diff(self.bounds)[portfolios]
        bounds = np.append(0, counts.cumsum())
        entries = np.arange(bounds[-1]) + (self.bounds[portfolios] - bounds[:-1]).repeat(counts)
        return Ragged(bounds, self.places[entries], self.numbers[entries])

    def dense(self, width: int) -> Floats:
        """Numbers at the same place are added."""
        cells = (np.arange(self.size) * width).repeat(np.diff(self.bounds)) + self.places
        return np.asarray(np.bincount(cells, self.numbers, self.size * width), np.float64).reshape(self.size, width)


@cache
def _kernel() -> Callable[..., None] | None:
    try:
        from riskwell.measures.compiled import add_rows
    except ImportError:
        return None
    return add_rows


def row_sums(weights: Ragged, grid: Floats, work: int, sums: Floats | None = None) -> Floats:
    """Shape (portfolios, the grid's columns). `work` counts the multiplications of the job of which this is a part."""
    sums = np.empty((weights.size, grid.shape[1])) if sums is None else sums
    if len(weights.places) > _DENSE * weights.size * len(grid) and np.isfinite(grid.sum()):
        np.matmul(weights.dense(len(grid)), grid, out=sums)
    elif work >= COMPILED_FROM and (kernel := _kernel()):
        kernel(sums, *weights, np.ascontiguousarray(grid))
    else:
        for total, (first, end) in zip(sums, pairwise(weights.bounds.tolist()), strict=True):
            total[:] = 0.0
            for start in range(first, end, _ROWS_AT_ONCE):
                part = slice(start, min(start + _ROWS_AT_ONCE, end))
                total += weights.numbers[part].dot(grid.take(weights.places[part], axis=0))
    return sums
