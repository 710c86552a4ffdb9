"""VaR and expected shortfall. Both are positive for a loss, and negative where even the tail is a gain."""

from fractions import Fraction
from functools import cached_property, lru_cache

import numpy as np

from riskwell_shared.arrays import Floats, Ints

_ROUNDING = 1e-12
_MOST_CACHED = 2**14


@lru_cache(maxsize=1024)
def tail_size(scenarios: int, confidence: float) -> float:
    """How many scenarios lie beyond the confidence level. Exact: in floats, 500 * (1 - 0.99) is above 5."""
    return float(scenarios * (1 - Fraction(repr(confidence))))


def scenarios_needed(confidence: float) -> int:
    """The fewest that put one whole scenario in the tail."""
    return -int(-1 // (1 - Fraction(repr(confidence))))


def _shares(mass: Floats, size: float) -> Floats:
    """The weight of each of the worst scenarios in the expected shortfall; the last is fractional."""
    reached = mass.cumsum()
    rank = int(reached.searchsorted(size * (1 - _ROUNDING)))
    shares = mass[: rank + 1] / size
    shares[-1] -= (reached[rank] - size) / size
    return shares


def _equal_shares(size: float) -> Floats:
    return _shares(np.ones(int(size) + 1), size)


_cached_shares = lru_cache(maxsize=1024)(_equal_shares)


class Tail:
    """The worst scenarios of a P&L vector, which has no NaN. `weights` are their probabilities, on any scale."""

    def __init__(self, pnl: Floats, confidence: float, weights: Floats | None = None) -> None:
        self._pnl, ordered = pnl, pnl.copy()
        ordered.sort()
        size = tail_size(len(pnl), confidence)
        if weights is None:
            self.shares = _cached_shares(size) if size <= _MOST_CACHED else _equal_shares(size)
        else:
            self.shares = _shares(weights[self.order] * (len(pnl) / weights.sum()), size)
        self.rank = len(self.shares) - 1
        """Where the VaR scenario stands in `order`."""
        self.var: float = 0.0 - ordered.item(self.rank)
        self.es = 0.0 - float(self.shares.dot(ordered[: self.rank + 1]))

    @cached_property
    def order(self) -> Ints:
        """The scenarios, worst first."""
        return self._pnl.argsort(kind="stable")

    @cached_property
    def losses(self) -> Floats:
        return 0.0 - np.sort(self._pnl)

    def tail_losses(self, levels: Floats) -> Floats:
        """The losses at these shares of the way through the tail, from the worst."""
        return self.losses[np.minimum(self.shares.cumsum().searchsorted(levels), self.rank)]


def equal_tails(pnl: Floats, confidence: float) -> tuple[Floats, Floats]:
    """The VaR and the ES of each row, as `Tail` gives them with no weights. The rows are put out of order."""
    shares = _equal_shares(tail_size(pnl.shape[1], confidence))
    pnl.partition(len(shares) - 1)
    worst = pnl[:, : len(shares)]  # only the last has a share of its own, so the others need no order
    return 0.0 - worst[:, -1], 0.0 - worst @ shares


def interpolated_var(pnl: Floats, confidence: float) -> float:
    """By the quantile of Excel's PERCENTILE.INC and NumPy."""
    return 0.0 - float(np.quantile(pnl, tail_size(1, confidence)))
