"""Zero curves in every scenario at once. Rates are continuous, linear in time between pillars and flat outside."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from riskwell_server.kernels import kernel
from riskwell_server.kernels.lanes import WIDTH, put, take
from riskwell_shared.arrays import Floats, Ints

_LONGEST_BILL = 0.5
_COUPON_PERIOD = 0.5
_ATTEMPTS = 50


@dataclass(frozen=True, eq=False)
class ZeroCurve:
    tenors: Floats
    rates: Floats
    """Shape (pillars, scenarios)."""
    base: Callable[[Floats], Floats] | None = None
    """The log discount factors that the rates add to, for all scenarios alike."""

    def add_log_discount(self, out: Floats, times: Floats, sign: float = 1.0) -> None:
        """Add `sign` times the log of the discount factors to `out`, of shape (times, scenarios)."""
        _add_log_discount(out, self.tenors, self.rates, times, self.base(times) if self.base else times[:0], sign)

    def weighted_pillars(self, times: Floats, sign: float) -> tuple[Ints, Floats]:
        """Shape (2, times). The weighted sum of their rates is `sign` times the log discount, less any base."""
        pillars, weights = np.empty((2, len(times)), np.intp), np.empty((2, len(times)))
        _weigh(pillars, weights, self.tenors, times, sign)
        return pillars, weights

    def rates_in(self, scenarios: Ints, times: Floats) -> Floats:
        """The rates at a row of times for each of these scenarios."""
        places = np.interp(times, self.tenors, np.arange(len(self.tenors)))
        lower, columns = places.astype(np.intp), scenarios[:, None]
        below, above = self.rates[lower, columns], self.rates[np.minimum(lower + 1, len(self.tenors) - 1), columns]
        return np.asarray(below + (places - lower) * (above - below))


@dataclass(frozen=True, eq=False)
class ParInstruments:
    """What each pillar quotes: the rate at which 1 = rate * sum(accrual * DF(time)) + DF(last time)."""

    bounds: Ints
    times: Floats
    accruals: Floats

    @classmethod
    def of(cls, legs: list[tuple[Floats, Floats]]) -> "ParInstruments":
        bounds = np.cumsum([0, *(len(times) for times, _ in legs)])
        return cls(bounds, np.concatenate([leg[0] for leg in legs]), np.concatenate([leg[1] for leg in legs]))

    def bootstrap(self, quotes: Floats) -> ZeroCurve:
        """One zero rate for each pillar. A scenario whose quotes admit no curve gets NaN."""
        tenors = self.times[self.bounds[1:] - 1]
        rates, room = np.zeros(quotes.shape), np.empty((4, quotes.shape[1]))
        _bootstrap(rates, tenors, self.bounds, self.times, self.accruals, quotes, room)
        return ZeroCurve(tenors, rates)


@lru_cache(maxsize=64)
def par_bonds(tenors: tuple[float, ...]) -> ParInstruments:
    """Simple interest up to six months, and par bonds with half-yearly coupons beyond."""
    legs = []
    for tenor in tenors:
        count = 1 if tenor <= _LONGEST_BILL else int(np.ceil(tenor / _COUPON_PERIOD - 1e-9))
        times = tenor - _COUPON_PERIOD * np.arange(count)[::-1]
        legs.append((times, np.diff(times, prepend=0.0)))
    return ParInstruments.of(legs)


@kernel
def _bracket(tenors: Floats, time: float) -> tuple[int, int, float]:
    """The pillars on either side, and the weight of the second."""
    upper, beyond = 0, len(tenors)
    while upper < beyond:
        middle = (upper + beyond) >> 1
        upper, beyond = (middle + 1, beyond) if tenors[middle] < time else (upper, middle)
    if upper == 0 or upper == len(tenors):
        nearest = min(upper, len(tenors) - 1)
        return nearest, nearest, 1.0
    return upper - 1, upper, (time - tenors[upper - 1]) / (tenors[upper] - tenors[upper - 1])


@kernel
def _weighted(tenors: Floats, time: float, sign: float) -> tuple[int, int, float, float]:
    lower, upper, weight = _bracket(tenors, time)
    return lower, upper, -sign * time * (1 - weight), -sign * time * weight


@kernel
def _weigh(pillars: Ints, weights: Floats, tenors: Floats, times: Floats, sign: float) -> None:
    for row in range(len(times)):
        pillars[0, row], pillars[1, row], weights[0, row], weights[1, row] = _weighted(tenors, times[row], sign)


@kernel
def _add_log_discount(out: Floats, tenors: Floats, rates: Floats, times: Floats, bases: Floats, sign: float) -> None:
    for row in range(len(times)):
        lower, upper, of_below, of_above = _weighted(tenors, times[row], sign)
        base = sign * bases[row] if len(bases) else 0.0
        for at in range(0, out.shape[1], WIDTH):
            log = base + of_below * take(rates, lower, at) + of_above * take(rates, upper, at)
            put(out, row, at, take(out, row, at) + log)


@kernel
def _bootstrap(
    rates: Floats, tenors: Floats, bounds: Ints, times: Floats, accruals: Floats, quotes: Floats, room: Floats
) -> None:
    """Newton's method, pillar by pillar. Each scenario stops at its own step, whatever the others do."""
    size, settled, values, slopes, is_open = quotes.shape[1], room[0], room[1], room[2], room[3]
    for pillar in range(len(tenors)):
        zeros, quote, last = rates[pillar], quotes[pillar], bounds[pillar + 1] - 1
        for at in range(size):
            zeros[at] = rates[pillar - 1, at] if pillar else quote[at]
            settled[at], values[at], slopes[at], is_open[at] = -1.0, 0.0, 0.0, 1.0
        for attempt in range(_ATTEMPTS):
            for flow in range(bounds[pillar], last + 1):
                time, accrual, repaid = times[flow], accruals[flow], 1.0 if flow == last else 0.0
                lower, upper, weight = _bracket(tenors[: pillar + 1], time)
                if upper < pillar and attempt:  # the flows that earlier pillars fix are summed once
                    continue
                below, above, sums = rates[lower], rates[upper], values if upper == pillar else settled
                for at in range(size):
                    if is_open[at]:
                        discount = math.exp(-time * (below[at] * (1 - weight) + above[at] * weight))
                        worth = (quote[at] * accrual + repaid) * discount
                        sums[at] += worth
                        slopes[at] -= worth * time * weight if upper == pillar else 0.0
            left = 0
            for at in range(size):
                if is_open[at]:
                    step = (settled[at] + values[at]) / slopes[at]
                    zeros[at] -= step
                    values[at], slopes[at], is_open[at] = 0.0, 0.0, 0.0 if abs(step) < 1e-11 else 1.0
                    left += is_open[at] > 0
            if not left:
                break
        for at in range(size):
            if is_open[at]:
                zeros[at] = np.nan
