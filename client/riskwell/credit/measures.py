"""Measures of exposure and loss. Arrays have shape (dates, paths), and the first date is today."""

import numpy as np

from riskwell.measures.tail import Tail
from riskwell_shared.arrays import Floats


def total_exposure(values: Floats, discounts: Floats) -> Floats:
    """On each date, the actual exposure plus the potential one: the most that is at stake then or later. Eq. 2, 3."""
    totals = np.maximum(values, 0, dtype=np.float64)
    for date in range(len(totals) - 2, -1, -1):
        np.maximum(totals[date], totals[date + 1] * (discounts[date + 1] / discounts[date]), out=totals[date])
    return totals


def maximum(amounts: Floats, confidence: float, probabilities: Floats | None = None) -> float:
    """The amount that is exceeded with a chance of less than one minus the confidence. Eq. 16 and 17."""
    return Tail(-amounts, confidence, probabilities).var


def effective_epe(expected: Floats, years: Floats) -> float:
    """The mean over the first year, or a shorter life, of the highest expected exposure so far."""
    alive = int(np.flatnonzero(expected).max(initial=0))
    if not alive:
        return float(expected[0])
    weights = np.diff(np.minimum(years[: alive + 1], 1)) + 1e-300
    return float(np.maximum.accumulate(expected)[1 : alive + 1] @ weights / weights.sum())


def loss_outcomes(losses: Floats, defaults: Floats) -> tuple[Floats, Floats]:
    """Each loss on a date after today with its probability, and last that of no default. Figure 1.

    `defaults` is the probability of default in the step up to each of those dates.
    """
    paths = losses.shape[1]
    return np.append(losses, 0), np.append(np.repeat(defaults / paths, paths), max(1 - defaults.sum(), 0))


def distinct(outcomes: Floats, chances: Floats) -> tuple[Floats, Floats]:
    """Each outcome once, in rising order, with the sum of its chances. The arguments are sorted in place."""
    chances[:] = chances[outcomes.argsort()]
    outcomes.sort()
    firsts = np.flatnonzero(np.append(True, outcomes[1:] != outcomes[:-1]))
    return outcomes[firsts], np.add.reduceat(chances, firsts)
