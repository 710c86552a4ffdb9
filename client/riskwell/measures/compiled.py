"""The client's compiled loops. It alone imports numba, which is optional, and it is loaded only for large work."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from riskwell_shared.arrays import Floats, Ints

F = TypeVar("F", bound=Callable[..., Any])


def _kernel(function: F) -> F:
    options: dict[str, Any] = {"nogil": True, "fastmath": {"contract"}}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no folder is writable for the cache
        return cast(F, numba.njit(**options)(function))


@_kernel
def add_rows(sums: Floats, bounds: Ints, rows: Ints, weights: Floats, grid: Floats) -> None:
    """Eight rows at a time, so that they come from memory together."""
    size = grid.shape[1]
    for index in range(len(sums)):
        total, at, end = sums[index], bounds[index], bounds[index + 1]
        total[:] = 0.0
        while at + 8 <= end:
            a, b, c, d = weights[at], weights[at + 1], weights[at + 2], weights[at + 3]
            e, f, g, h = weights[at + 4], weights[at + 5], weights[at + 6], weights[at + 7]
            of_a, of_b, of_c, of_d = rows[at], rows[at + 1], rows[at + 2], rows[at + 3]
            of_e, of_f, of_g, of_h = rows[at + 4], rows[at + 5], rows[at + 6], rows[at + 7]
            for column in range(size):
                first = total[column] + a * grid[of_a, column] + b * grid[of_b, column] + c * grid[of_c, column]
                second = d * grid[of_d, column] + e * grid[of_e, column] + f * grid[of_f, column]
                total[column] = first + second + g * grid[of_g, column] + h * grid[of_h, column]
            at += 8
        for rest in range(at, end):
            weight, row = weights[rest], rows[rest]
            for column in range(size):
                total[column] += weight * grid[row, column]
