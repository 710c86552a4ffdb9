"""What `--exact` can serve, and the probabilities that it gives the states. Jamshidian and Zhu (1997), eq. 17."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from riskwell_shared import budget
from riskwell_shared.arrays import Floats
from riskwell_shared.errors import InputError, listing
from riskwell_shared.simulation.joint import TooCorrelatedError, correlated_probabilities
from riskwell_shared.simulation.wire import Factors, Trials, Valued

MOST_JOINT_STATES = 2**20
SAMPLE_THEM = 'sample the states with --exact "none"'
_A_STATE = 100
"""Bytes, for its probability, its P&L and their ranking."""


def check_exact(trials: Trials, shared: bool) -> None:
    if trials.simulation.exact == "none":
        return
    if shared:
        raise InputError('exact: this question needs draws that all its parts share. Give --exact "none".')
    if trials.method != "scenario":
        raise InputError(f'exact: {trials.method} has no states to count. Use the method scenario, or --exact "none".')


def check_tables(trials: Trials, valued: Mapping[str, Valued]) -> None:
    if trials.simulation.exact != "none" and (names := [name for name, item in valued.items() if item.in_full]):
        fact = f"there is no table of states for {listing(names)}, as {valued[names[0]].in_full}"
        raise InputError(f"exact: {fact}. Leave it out, or {SAMPLE_THEM}.")


@contextmanager
def within_reach() -> Iterator[None]:
    try:
        yield
    except TooCorrelatedError:
        raise InputError(
            "exact: too many of this book's factors are correlated, or too closely, to integrate over them. About five "
            f'can be. Part its curves and exchange rates with --assume "a4,a5", give fewer --states, or {SAMPLE_THEM}.'
        ) from None


def exact_probabilities(factors: Factors) -> Floats:
    """Of each row of the table of all the factors."""
    counts = list(factors.states.values())
    if (size := math.prod(counts)) > MOST_JOINT_STATES:
        raise InputError(
            f"exact: the book's {len(counts):,} factors have over {MOST_JOINT_STATES:,} joint states. "
            f'Give --exact "moments" for the mean and the volatility alone, or {SAMPLE_THEM}.'
        )
    budget.claim((_A_STATE + len(counts)) * size, f"{size:,} joint states", f"Give fewer --states, or {SAMPLE_THEM}.")
    with within_reach():
        return correlated_probabilities(counts, np.array(factors.correlation))
