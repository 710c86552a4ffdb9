"""The quantity of one instrument that leaves the least risk."""

from collections.abc import Callable

import numpy as np

from riskwell_shared.arrays import Floats


def least_variance(pnl: Floats, hedge: Floats, probabilities: Floats | None = None) -> float:
    """`hedge` is the P&L of one unit."""
    centred = hedge - np.average(hedge, weights=probabilities)
    return 0.0 - float(np.average(pnl * centred, weights=probabilities) / np.average(centred**2, weights=probabilities))


def least(measure: Callable[[Floats], float], pnl: Floats, hedge: Floats) -> float:
    """By ever finer grids around the hedge of least variance, as VaR has many local minima."""
    best, reach = least_variance(pnl, hedge), 2 * float(pnl.std() / hedge.std())
    for _ in range(6):
        best = min(np.linspace(best - reach, best + reach, 101).tolist(), key=lambda held: measure(pnl + held * hedge))
        reach /= 25
    return best
