"""Tests of a record of VaR exceptions. A small p-value speaks against the model.

Where each period overlaps others, `overlap` periods in a row count as one. The record is then the mean of so many
records of periods that do not overlap, and a mean varies no more than one of its terms: the tests err towards passing.
"""

import math

import numpy as np

from riskwell.measures.binomial import binomial_cdf
from riskwell.measures.tail import Tail, tail_size
from riskwell_shared.arrays import Bools, Days, Floats

BASEL_DAYS = 250
_FEWEST_DAYS = 100
_YELLOW, _RED = 0.95, 0.9999
_SIMULATIONS = 20_000


def _log_likelihood(misses: int, hits: int, chance: float | None = None) -> float:
    """At the given chance of a hit, or else at the best-fitting one."""
    chance = hits / max(misses + hits, 1) if chance is None else chance
    return (misses * math.log1p(-chance) if misses else 0.0) + (hits * math.log(chance) if hits else 0.0)


def _test(gain: float) -> tuple[float, float]:
    """The likelihood ratio, and its p-value with one degree of freedom."""
    return max(2 * gain, 0.0), math.erfc(math.sqrt(max(gain, 0.0)))


def overlap_of(starts: Days, ends: Days) -> int:
    """The most periods that run at once. Those that are so many apart share no move."""
    return int((starts.searchsorted(ends) - np.arange(len(starts))).max(initial=1))


def kupiec(days: int, exceptions: int, chance: float, overlap: int = 1) -> tuple[float, float]:
    """Are there as many exceptions as there should be? Kupiec (1995)."""
    counts = days - exceptions, exceptions
    return _test((_log_likelihood(*counts) - _log_likelihood(*counts, chance)) / overlap)


def christoffersen(exceeded: Bools, overlap: int = 1) -> tuple[float, float]:
    """Is an exception as likely after another as after none? Christoffersen (1998).

    With overlap it is the worst of the records that have none, with Bonferroni's bound on its p-value.
    """
    if overlap > 1:
        ratio, chance = max(christoffersen(exceeded[first::overlap]) for first in range(overlap))
        return ratio, min(overlap * chance, 1.0)
    calm_calm, calm_hit, hit_calm, hit_hit = np.bincount(2 * exceeded[:-1] + exceeded[1:], minlength=4).tolist()
    apart = _log_likelihood(calm_calm, calm_hit) + _log_likelihood(hit_calm, hit_hit)
    return _test(apart - _log_likelihood(calm_calm + hit_calm, calm_hit + hit_hit))


def conditional_coverage(coverage: tuple[float, float], independence: tuple[float, float], overlap: int = 1) -> float:
    """The p-value of the tests of Kupiec and Christoffersen together."""
    if overlap > 1:
        return min(2 * coverage[1], 2 * independence[1], 1.0)
    return math.exp(-(coverage[0] + independence[0]) / 2)


def zone(days: int, exceptions: int, chance: float, overlap: int = 1) -> str:
    """Basel's traffic light: at 99% over 250 days, yellow from 5 exceptions and red from 10."""
    days, exceptions = math.ceil(days / overlap), math.floor(exceptions / overlap + 0.5)
    probability = binomial_cdf(days, chance)[exceptions] if exceptions else 0.0
    return "red" if probability >= _RED else "yellow" if probability >= _YELLOW else "green"


def testable(scenarios: int) -> range:
    """The latest scenarios that have a year of others before them; none where they are too few to tell anything."""
    days = range(max(BASEL_DAYS, scenarios - BASEL_DAYS), scenarios)
    return days if len(days) >= _FEWEST_DAYS else range(0)


def own_exceptions(pnl: Floats, confidence: float) -> int:
    """How many testable scenarios lose more than the VaR of all those before them."""
    days = testable(len(pnl))
    # No day's VaR is below this loss, so only a few days need theirs worked out.
    least = np.sort(pnl[: days.start])[min(int(tail_size(len(pnl), confidence)), days.start - 1)]
    suspects = days.start + np.flatnonzero(pnl[days.start :] < least)
    return sum(bool(-pnl[day] > Tail(pnl[:day], confidence).var) for day in suspects.tolist())


def shortfall_test(losses: Floats, days: int, chance: float, foreseen: Floats, overlap: int = 1) -> tuple[float, float]:
    """Acerbi and Szekely's (2014) Z2, which is negative where ES is too low, and its one-sided p-value.

    `losses` are those of the exceptions, each over its day's ES. `foreseen` is a sample of the same ratio under the
    model, from which the statistic is simulated.
    """
    random, apart = np.random.default_rng(0), math.ceil(days / overlap)
    counts = random.binomial(apart, chance, _SIMULATIONS)
    totals = np.zeros(_SIMULATIONS)
    for drawn in range(counts.max()):
        totals += np.where(counts > drawn, random.choice(foreseen, _SIMULATIONS), 0.0) / foreseen.mean()
    return 1 - float(losses.sum()) / (days * chance), float(np.mean(totals >= losses.sum() * (apart / days)))
