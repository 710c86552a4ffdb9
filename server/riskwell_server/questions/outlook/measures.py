"""Measures of what one unit has grown to on each path, and the rules by which it is managed. Section 5."""

from typing import Any

import numpy as np

from riskwell.measures.tail import Tail
from riskwell_shared.arrays import Floats

_PERCENTILES = (1, 5, 25, 50, 75, 95, 99)
_ROUNDING = 1e-6
"""A return this near the benchmark meets it. Prices on paths have seven digits."""


def annualised(growth: Floats, years: int) -> Floats:
    """A path on which everything is lost counts as -100%."""
    return np.asarray(np.maximum(growth, 0) ** (1 / years) - 1)


def lower_partial_moment(returns: Floats, benchmark: float, order: int) -> float:
    """Eq. 12."""
    return float(((benchmark - returns[returns < benchmark - _ROUNDING]) ** order).sum() / len(returns))


def year_row(growth: Floats, years: int, benchmark: float, confidence: float) -> dict[str, Any]:
    returns, tail = annualised(growth, years), Tail(growth - 1, confidence)
    return {
        "years": years,
        "expected_return": float(returns.mean()),
        "deviation": float(returns.std(ddof=1)),
        "semivariance": lower_partial_moment(returns, float(returns.mean()), 2),
        "loss_probability": lower_partial_moment(returns, 0, 0),
        "benchmark": benchmark,
        **{
            name: lower_partial_moment(returns, benchmark, order)
            for order, name in enumerate(("shortfall_probability", "lpm1", "lpm2"))
        },
        "expected_growth": float(growth.mean()) - 1,
        "var": tail.var,
        "es": tail.es,
        "var_from_mean": float(growth.mean()) - 1 + tail.var,
        "percentiles": dict(
            zip((f"{share}%" for share in _PERCENTILES), np.percentile(returns, _PERCENTILES).tolist(), strict=True)
        ),
    }


def since_rebalancing(growth: Floats, months: int) -> Floats:
    """Shape (months, paths), like the growth since today that it is given."""
    starts = np.arange(len(growth)) // months * months
    return np.asarray(growth / np.where(starts[:, None] > 0, growth[starts - 1], 1))


def chained(within: Floats, months: int) -> Floats:
    """The growth since today, from that since each rebalancing. What is lost in full stays lost."""
    before = np.vstack([np.ones(within.shape[1]), np.maximum(within[months - 1 :: months], 0).cumprod(axis=0)])
    return np.asarray(within * before[np.arange(len(within)) // months])


def stopped(growth: Floats, deposit: Floats, loss: float) -> tuple[Floats, Floats]:
    """From the first month's end with this loss, all is on deposit. With whether each path has stopped."""
    out = np.maximum.accumulate(growth <= 1 - loss, axis=0)
    units = np.take_along_axis(growth / deposit, out.argmax(axis=0)[None], axis=0)
    return np.where(out, units * deposit, growth), out.astype(np.float64)
