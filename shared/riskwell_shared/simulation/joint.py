"""The joint probabilities of the states of correlated factors. Jamshidian and Zhu (1997), eq. 17.

The normal density is integrated over each cell by Gauss-Legendre, and over one factor in closed form.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cache, reduce
from itertools import pairwise
from statistics import NormalDist

import numpy as np

from riskwell_shared import budget
from riskwell_shared.arrays import Floats
from riskwell_shared.simulation import states

_UNCORRELATED = 1e-7
_EDGE = 6.0
"""In deviations. A billionth of the probability lies beyond."""
_MOST_POINTS, _MOST_NODES = 2**24, 2**13
_POINTS_AT_ONCE = 2**16


class TooCorrelatedError(Exception):
    """So many factors are correlated, or so closely, that their integral is out of reach."""


def blocks_of(correlation: Floats) -> Iterator[list[int]]:
    """The factors, in groups that are independent of each other."""
    linked, left = np.abs(correlation) >= _UNCORRELATED, set(range(len(correlation)))
    while left:
        block = [min(left)]
        while len(reached := np.flatnonzero(linked[block].any(axis=0)).tolist()) > len(block):
            block = reached
        left -= set(block)
        yield block


def correlated_probabilities(counts: Sequence[int], correlation: Floats) -> Floats:
    """Of each row of a table."""
    chances = np.ones(counts)
    for block in blocks_of(correlation):
        own = block_probabilities([counts[at] for at in block], correlation[np.ix_(block, block)])
        chances *= own.reshape([count if at in block else 1 for at, count in enumerate(counts)])
    return chances.ravel("F")


def block_probabilities(counts: Sequence[int], correlation: Floats) -> Floats:
    """With an axis for each factor. Each is right to about 1e-7."""
    if len(counts) == 1:
        return states.probabilities(counts[0])
    if np.linalg.eigvalsh(correlation)[0] < 1e-7:
        raise TooCorrelatedError
    # The density varies with a factor on the scale of its deviation given all the others.
    scales = np.diag(np.linalg.inv(correlation)) ** -0.5
    rules = [_rule(count, scale) for count, scale in zip(counts, scales.tolist(), strict=True)]
    order = np.argsort([len(nodes) for nodes, _ in rules], kind="stable")
    if math.prod(len(rules[at][0]) for at in order[:-1]) > _MOST_POINTS:
        raise TooCorrelatedError
    root = np.asarray(np.linalg.cholesky(correlation[np.ix_(order, order)]), np.float64)
    chances = _integral([rules[at] for at in order[:-1]], counts[order[-1]], root, [])
    return np.asarray(chances.transpose(order.argsort()) / chances.sum())


def _rule(count: int, scale: float) -> tuple[Floats, Floats]:
    """Nodes, and their weights of shape (states, nodes)."""
    if 2 * _EDGE / scale > _MOST_NODES / 2:
        raise TooCorrelatedError
    nodes, weights, owners = list[float](), list[float](), list[int]()
    edges = np.clip([-_EDGE, *states.break_points(count), _EDGE], -_EDGE, _EDGE).tolist()
    for state, (low, high) in enumerate(pairwise(edges)):
        for start, end in pairwise(np.linspace(low, high, math.ceil((high - low) / scale / 6) + 1).tolist()):
            places, shares = _legendre(math.ceil(1.6 * (end - start) / scale + 2.5))
            nodes.extend((start + end + places * (end - start)) / 2)
            weights.extend(shares * (end - start) / 2)
            owners += [state] * len(places)
    return np.array(nodes), (np.arange(count)[:, None] == owners) * np.array(weights)


_legendre = cache(lambda count: np.polynomial.legendre.leggauss(count))  # NumPy loads that package on first use


@cache
def _normal_table() -> tuple[Floats, Floats]:
    """The client has no SciPy, and NumPy no normal distribution function."""
    places = np.linspace(-8, 8, 2**15 + 1)
    return places, np.array(list(map(NormalDist().cdf, places.tolist())))


def _integral(rules: Sequence[tuple[Floats, Floats]], count: int, root: Floats, fixed: list[float]) -> Floats:
    """Over the factors after the `fixed` ones, up to a constant. The last has `count` states and no rule."""
    free = rules[len(fixed) :]
    if len(free) > 1 and math.prod(len(nodes) for nodes, _ in free) * count > 8 * _POINTS_AT_ONCE:
        nodes, weights = free[0]
        parts = (
            np.multiply.outer(own, _integral(rules, count, root, [*fixed, node]))
            for node, own in zip(nodes.tolist(), weights.T, strict=True)
        )
        return np.asarray(reduce(np.add, parts))
    budget.check_time()
    shocks: list[Floats] = []
    levels: list[Floats] = [*map(np.array, fixed), *np.ix_(*(nodes for nodes, _ in free))]
    for row, level in zip(root, levels, strict=False):
        shocks.append((level - sum(size * shock for size, shock in zip(row, shocks, strict=False))) / row[len(shocks)])
    centre = np.asarray(sum(size * shock for size, shock in zip(root[-1], shocks, strict=False)))
    below = np.interp(np.subtract.outer(states.break_points(count), centre) / root[-1, -1], *_normal_table())
    chances = np.diff(below, axis=0, prepend=0, append=1) * np.exp(-sum(shock**2 for shock in shocks) / 2)
    for _, weights in free:  # each turn sums over the first factor that is left, and puts its states last
        chances = np.tensordot(chances, weights, (1, 1))
    return np.asarray(np.moveaxis(chances, 0, -1))
