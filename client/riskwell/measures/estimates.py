"""How each method turns a P&L vector into VaR and ES."""

import numpy as np

from riskwell.inputs.options import MethodOptions
from riskwell.measures.binomial import binomial_cdf
from riskwell.measures.parametric import Moments
from riskwell.measures.tail import Tail, equal_tails, tail_size
from riskwell_shared.arrays import Floats

Estimate = Tail | Moments
_DECAY = 0.99
_RESAMPLES = 1000


def estimate(pnl: Floats, confidence: float, options: MethodOptions, ages: Floats | None = None) -> Estimate:
    """The P&L is in order of date, unless `ages` says how many scenarios are later than each."""
    match options.method_row.estimator:
        case "ranked":
            return Tail(pnl, confidence)
        case "age-weighted":  # Boudoukh, Richardson and Whitelaw (1998)
            return Tail(pnl, confidence, age_weights(len(pnl), options, ages))
        case "moments":
            return Moments(pnl, confidence, options.cornish_fisher)


def estimates(pnl: Floats, confidence: float, options: MethodOptions) -> tuple[Floats, Floats]:
    """The VaR and the ES of each row. The P&L is used up."""
    if options.method_row.estimator == "ranked":
        return equal_tails(pnl, confidence)
    found = [estimate(row, confidence, options) for row in pnl]
    return np.array([item.var for item in found]), np.array([item.es for item in found])


def decay_of(options: MethodOptions) -> float:
    return options.decay or _DECAY


def age_weights(count: int, options: MethodOptions, ages: Floats | None = None) -> Floats:
    return np.power(decay_of(options), np.arange(count - 1.0, -1, -1) if ages is None else ages)


def var_interval(
    pnl: Floats, confidence: float, options: MethodOptions, level: float
) -> tuple[float | None, float | None]:
    """Bounds that hold the true VaR with this probability if the scenarios are independent draws.

    With equal weights they are ranked losses, or None where there is no such bound. Otherwise they are bootstrapped.
    """
    outside = (1 - level) / 2
    if options.method_row.estimator != "ranked":
        draws = np.random.default_rng(0).integers(len(pnl), size=(_RESAMPLES, len(pnl)))
        figures = [estimate(pnl[draw], confidence, options, len(pnl) - 1.0 - draw).var for draw in draws]
        low, high = np.quantile(figures, [outside, 1 - outside]).tolist()
        return low, high
    # The loss ranked r from the worst, from 0, is below the true VaR just when at most r losses exceed that.
    below, losses = binomial_cdf(len(pnl), tail_size(1, confidence)), (0.0 - np.sort(pnl)).tolist()
    upper, lower = int(below.searchsorted(outside, "right")) - 1, int(below.searchsorted(1 - outside))
    return losses[lower] if lower < len(losses) else None, losses[upper] if upper >= 0 else None


def worst_year(days: Floats, pnl: Floats, confidence: float, options: MethodOptions, needed: int) -> int | None:
    """The index at which the twelve months with the highest VaR begin. ES settles ties."""
    ends = days.searchsorted(days + 365)
    whole = (
        index for index, end in enumerate(ends.tolist()) if days[index] + 361 <= days[-1] and end - index >= needed
    )
    figures = {index: estimate(pnl[index : ends[index]], confidence, options) for index in whole}
    return max(figures, key=lambda index: (figures[index].var, figures[index].es), default=None)
