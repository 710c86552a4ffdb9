"""The client's compiled loops. It alone imports numba, which is optional, and it is loaded only for large work."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from riskwell_shared.arrays import Floats, Ints

F = TypeVar("F", bound=Callable[..., Any])
_BANDS = 50


def _kernel(function: F) -> F:
    options: dict[str, Any] = {"nogil": True, "fastmath": {"contract"}}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no folder is writable for the cache
        return cast(F, numba.njit(**options)(function))


@_kernel
def add_rows(sums: Floats, bounds: Ints, rows: Ints, weights: Floats, grid: Floats) -> None:
    """Eight rows at a time, so that they come from memory together.

    All portfolios take their rows from one band of the grid before the next, so that it stays in the cache.
    """
    size, cursors, band = grid.shape[1], bounds[:-1].copy(), len(grid) // _BANDS + 1
    sums[:] = 0.0
    for limit in range(band, len(grid) + band, band):
        for index in range(len(sums)):
            total, at, end = sums[index], cursors[index], bounds[index + 1]
            while at + 8 <= end and rows[at + 3] < limit:
                a, b, c, d = weights[at], weights[at + 1], weights[at + 2], weights[at + 3]
                e, f, g, h = weights[at + 4], weights[at + 5], weights[at + 6], weights[at + 7]
                of_a, of_b, of_c, of_d = rows[at], rows[at + 1], rows[at + 2], rows[at + 3]
                of_e, of_f, of_g, of_h = rows[at + 4], rows[at + 5], rows[at + 6], rows[at + 7]
                for column in range(size):
                    first = total[column] + a * grid[of_a, column] + b * grid[of_b, column] + c * grid[of_c, column]
                    second = d * grid[of_d, column] + e * grid[of_e, column] + f * grid[of_f, column]
                    total[column] = first + second + g * grid[of_g, column] + h * grid[of_h, column]
                at += 8
            cursors[index] = at
    for index in range(len(sums)):
        for rest in range(cursors[index], bounds[index + 1]):
            total, weight, row = sums[index], weights[rest], rows[rest]
            for column in range(size):
                total[column] += weight * grid[row, column]


@_kernel
def gather(columns: Floats, first: int, ends: Ints, places: Ints, numbers: Floats) -> None:
    """Appends the cells that are not 0, for the portfolios from `first` on. `columns` has a row for each instrument.

    `ends` begins where the earlier portfolios' entries end, and is given where those of each of these do.
    """
    count = len(ends) - 1
    ends[1:] = 0
    for place in range(len(columns)):
        cells = columns[place, first : first + count]
        for index in range(count):
            ends[index + 1] += cells[index] != 0
    for index in range(count):
        ends[index + 1] += ends[index]
    cursors, found = ends[:-1].copy(), np.empty(count + 1, np.intp)
    for place in range(len(columns)):
        cells, held = columns[place, first : first + count], 0
        for index in range(count):  # with no branch, which could not be foreseen
            found[held] = index
            held += cells[index] != 0
        for index in found[:held]:
            places[cursors[index]], numbers[cursors[index]] = place, cells[index]
            cursors[index] += 1
