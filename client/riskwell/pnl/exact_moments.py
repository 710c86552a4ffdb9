"""A book's mean and volatility from the states of two of its parts at a time. Jamshidian and Zhu (1997), eq. 19."""

import math
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import cache
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np

from riskwell.aggregate.holdings import Holdings
from riskwell.pnl.exact import MOST_JOINT_STATES, SAMPLE_THEM, within_reach
from riskwell.pnl.trials import TrialPnl
from riskwell_shared import budget
from riskwell_shared.arrays import Floats
from riskwell_shared.errors import InputError
from riskwell_shared.simulation import states
from riskwell_shared.simulation.joint import block_probabilities, blocks_of

_MOST_PARTS = 100


class Moments(NamedTuple):
    mean: float
    volatility: float


class _Part(NamedTuple):
    """The positions that have one currency and the same factors."""

    factors: list[int]
    pnl: Floats
    """With an axis for each factor."""


def _parts(holdings: Holdings, pnl: TrialPnl) -> Iterator[_Part]:
    factors, groups = pnl.sample.factors, dict[tuple[str, ...], list[int]]()
    for position, (name, code) in enumerate(zip(pnl.ids, holdings.universe.table.currency[holdings.rows], strict=True)):
        own = filter(None, [*pnl.sampler.valued[name].factors, factors.conversions[code].factor])
        groups.setdefault(tuple(dict.fromkeys(own)), []).append(position)
    if len(groups) > _MOST_PARTS:
        fact = f"the book has {len(groups):,} parts with factors of their own, and the limit is {_MOST_PARTS}"
        raise InputError(f"exact: {fact}. Take fewer, or {SAMPLE_THEM}.")
    for names, positions in groups.items():
        counts, counted = [factors.states[name] for name in names], copy(pnl)
        if (size := math.prod(counts)) > MOST_JOINT_STATES:
            raise InputError(f"exact: {pnl.ids[positions[0]]} has {size:,} states. Give fewer, or {SAMPLE_THEM}.")
        budget.claim(8 * size * (len(groups) + 8), "The book's tables", f"Give fewer --states, or {SAMPLE_THEM}.")
        counted.sample = replace(pnl.sample, size=size, draws=dict(zip(names, states.every_state(counts), strict=True)))
        yield _Part(list(map(list(factors.states).index, names)), counted(positions).reshape(counts, order="F"))


def exact_moments(holdings: Holdings, pnl: TrialPnl) -> Moments:
    counts = list(pnl.sample.factors.states.values())
    correlation = np.reshape(pnl.sample.factors.correlation, (len(counts), len(counts)))

    @cache
    def chances(*factors: int) -> Floats:
        return block_probabilities([counts[at] for at in factors], correlation[np.ix_(factors, factors)])

    def mean_product(parts: Sequence[_Part]) -> float:
        budget.check_time()
        factors = sorted({at for part in parts for at in part.factors})
        operands: list[Any] = []
        for part in parts:
            operands += part.pnl, list(map(factors.index, part.factors))
        for block in blocks_of(correlation[np.ix_(factors, factors)]) if factors else ():
            operands += chances(*(factors[at] for at in block)), block
        return float(np.einsum(*operands, [], optimize=("greedy", MOST_JOINT_STATES)))

    parts = list(_parts(holdings, pnl))
    with within_reach():
        means = [mean_product([part]) for part in parts]
        centred = [part._replace(pnl=part.pnl - mean) for part, mean in zip(parts, means, strict=True)]
        pairs = combinations_with_replacement(centred, 2)
        variance = sum((1 if one is other else 2) * mean_product([one, other]) for one, other in pairs)
    return Moments(math.fsum(means), math.sqrt(max(variance, 0)))
