"""Weighted sums of a grid's rows, for many portfolios at once."""

from functools import cache
from importlib import import_module
from itertools import pairwise
from types import ModuleType
from typing import NamedTuple

import numpy as np

from riskwell_shared.arrays import Floats, Ints, consecutive

COMPILED_FROM = 2 * 10**8
"""Multiplications. Less work is over in NumPy before numba has loaded."""
_DENSE = 0.25
"""The share of the rows from which a product with all of them is quicker."""
_ROWS_AT_ONCE = 4096
_PORTFOLIOS_AT_ONCE = 256
"""So that a portfolio's number is one byte, which sorts in one pass."""
_USUAL_SCENARIOS = 500


class Ragged(NamedTuple):
    """Each portfolio's numbers at some places, as in a compressed sparse matrix."""

    bounds: Ints
    """Where each portfolio's entries begin, and then their number."""
    places: Ints
    numbers: Floats

    @classmethod
    def of(cls, cells: Floats) -> "Ragged":
        """The cells that are not 0, of a matrix with a row for each portfolio."""
        step, kernels = _PORTFOLIOS_AT_ONCE, None
        work = np.count_nonzero(cells[:step]) * max(len(cells) // step, 1) * _USUAL_SCENARIOS
        if work >= COMPILED_FROM and cells.flags.f_contiguous and cells.dtype == np.float64:  # as a frame's are
            kernels = _kernels()
        # What is not filled of these takes no memory.
        bounds, places, numbers = np.zeros(len(cells) + 1, np.intp), np.empty(cells.size, np.intp), np.empty(cells.size)
        for first in range(0, len(cells), step):
            ends = bounds[first : first + step + 1]
            if kernels:
                kernels.gather(cells.T, first, ends, places, numbers)
            else:
                counts, columns, found = _entries(cells[first : first + step])
                ends[1:] = ends[0] + counts.cumsum()
                places[ends[0] : ends[-1]], numbers[ends[0] : ends[-1]] = columns, found
        return cls(bounds, places[: bounds[-1]], numbers[: bounds[-1]])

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
        entries = consecutive(self.bounds[portfolios], counts)
        return Ragged(np.append(0, counts.cumsum()), self.places[entries], self.numbers[entries])

    def dense(self, width: int) -> Floats:
        """Numbers at the same place are added."""
        cells = (np.arange(self.size) * width).repeat(np.diff(self.bounds)) + self.places
        return np.asarray(np.bincount(cells, self.numbers, self.size * width), np.float64).reshape(self.size, width)


def _entries(block: Floats) -> tuple[Ints, Ints, Floats]:
    """Each row's count of cells that are not 0, and by row their columns and numbers. It reads in memory's order."""
    by_column = block.strides[0] < block.strides[1]
    cells = np.ascontiguousarray(block.T if by_column else block)
    found = np.flatnonzero(cells != 0)
    outer = found // max(cells.shape[1], 1)
    inner, numbers = found - outer * cells.shape[1], cells.take(found)
    if not by_column:
        return np.bincount(outer, minlength=len(block)), inner, numbers
    order = inner.astype(np.uint8).argsort(kind="stable")
    return np.bincount(inner, minlength=len(block)), outer.take(order), numbers.take(order)


@cache
def _kernels() -> ModuleType | None:
    try:
        return import_module("riskwell.measures.compiled")
    except ImportError:
        return None


def row_sums(weights: Ragged, grid: Floats, work: int, sums: Floats | None = None) -> Floats:
    """Shape (portfolios, the grid's columns). `work` counts the multiplications of the job of which this is a part."""
    sums = np.empty((weights.size, grid.shape[1])) if sums is None else sums
    if len(weights.places) > _DENSE * weights.size * len(grid) and np.isfinite(grid.sum()):
        np.matmul(weights.dense(len(grid)), grid, out=sums)
    elif work >= COMPILED_FROM and (kernels := _kernels()):
        kernels.add_rows(sums, *weights, np.ascontiguousarray(grid))
    else:
        for total, (first, end) in zip(sums, pairwise(weights.bounds.tolist()), strict=True):
            total[:] = 0.0
            for start in range(first, end, _ROWS_AT_ONCE):
                part = slice(start, min(start + _ROWS_AT_ONCE, end))
                total += weights.numbers[part].dot(grid.take(weights.places[part], axis=0))
    return sums
