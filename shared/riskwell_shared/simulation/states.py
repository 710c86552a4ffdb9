"""Binomial states in place of a normal draw, and tables over them. Jamshidian and Zhu (1997), eq. 12, 15 and 16.

A table is flat, and its first factor runs fastest, as in Abken (2000), table 1.
"""

import math
from collections.abc import Sequence
from functools import cache
from itertools import accumulate
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskwell_shared.arrays import Floats

Draws = NDArray[np.floating[Any]]
States = NDArray[np.uint8]
_TILE = 2**16
_CACHED_CELLS = 2**16


def probabilities(count: int) -> Floats:
    return np.array([math.comb(count - 1, state) / 2 ** (count - 1) for state in range(count)])


def nodes(count: int) -> Floats:
    """The shock of each state, in standard deviations."""
    return (2.0 * np.arange(count) - (count - 1)) / math.sqrt(count - 1)


@cache
def break_points(count: int) -> tuple[float, ...]:
    """The upper half mirrors the lower, where the probabilities keep their digits."""
    lower = [NormalDist().inv_cdf(mass) for mass in accumulate(probabilities(count)[: (count - 1) // 2].tolist())]
    return (*lower, *([] if count % 2 else [0.0]), *(-point for point in reversed(lower)))


def rounded(draws: Draws, count: int) -> States:
    """The state in which each draw falls."""
    states = np.zeros(len(draws), np.uint8)
    for first in range(0, len(draws), _TILE):
        part, target = draws[first : first + _TILE], states[first : first + _TILE]
        for point in break_points(count):
            target += (part >= point).view(np.uint8)
    return states


def every_state(counts: Sequence[int]) -> States:
    """Shape (factors, rows of the table)."""
    return np.indices(counts[::-1], np.uint8).reshape(len(counts), math.prod(counts))[::-1]


def joint_probabilities(counts: Sequence[int]) -> Floats:
    """Of each row, where the factors are independent."""
    rows = zip(counts, every_state(counts), strict=True)
    return math.prod((probabilities(count)[row] for count, row in rows), start=np.ones(math.prod(counts)))


def looked_up(table: Floats, counts: Sequence[int], states: Sequence[States]) -> Floats:
    """With no factor the result is the table's one value."""
    row = np.zeros(len(states[0]) if counts else 1, np.uint16)
    for count, state in zip(counts[::-1], states[::-1], strict=True):
        row *= count
        row += state
    return table.take(row)


@cache
def _to_powers(count: int) -> Floats:
    """Turns values at the nodes into the coefficients of the polynomial through them."""
    scale = math.sqrt(count - 1)
    return np.asarray(
        np.linalg.inv(np.vander(nodes(count) / scale, increasing=True)) / scale ** np.arange(count)[:, None]
    )


def interpolated(table: Floats, counts: Sequence[int], draws: Sequence[Draws]) -> Floats:
    """The polynomial through all the table's values, at unrounded draws."""
    if not counts:
        return table
    coefficients = table
    for count in counts[::-1]:  # each turn converts the slowest factor, and makes it the fastest
        coefficients = (_to_powers(count) @ coefficients.reshape(count, -1)).T
    coefficients = coefficients.reshape(-1, counts[0])
    values, step = np.empty(len(draws[0])), max(256, _CACHED_CELLS // max(coefficients.shape))
    for first in range(0, len(values), step):
        at = [np.asarray(draw[first : first + step], np.float64) for draw in draws]
        powers = np.ones((counts[0], len(at[0])))
        for power in range(1, counts[0]):
            np.multiply(powers[power - 1], at[0], out=powers[power])
        sums = coefficients @ powers
        for count, draw in zip(counts[:0:-1], at[:0:-1], strict=True):  # Horner's rule, from the slowest factor
            *lower, sums = sums.reshape(count, -1, len(draw))
            for term in reversed(lower):
                sums *= draw
                sums += term
        values[first : first + step] = sums[0]
    return values
