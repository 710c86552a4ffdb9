"""Scenarios of a single step, in which each date inside the step has levels of its own."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from riskwell_server.market.curves import ZeroCurve
from riskwell_server.market.path_history import PathHistory
from riskwell_server.market.quoting import forward_quotes, zero_curve
from riskwell_shared.arrays import Days, Floats

CURVES_KEPT = 8
_ACCRUAL_STEPS = 8
"""Straight lines between so many dates hold over 99% of the variance of the interest that accrues."""


@dataclass(frozen=True, eq=False)
class BridgedHistory(PathHistory):
    inside: Callable[[str, int], Floats] = field(kw_only=True)
    """The levels of a series on a date strictly inside the step, shape (points, size)."""
    _curves: dict[tuple[str, int], Floats] = field(default_factory=dict, repr=False, init=False)

    def between(self, series: str, days: Days) -> Floats:
        distinct, which = np.unique(days, return_inverse=True)
        return np.array([self._quotes(series, day) for day in distinct.tolist()])[which]

    def curve(self, series: str, day: int) -> ZeroCurve:
        return replace(super().curve(series, day), rates=self._rates(series, day))

    def _growth_as_set(self, curve: str, days: Days, times: Floats) -> Floats:
        logs, days = np.empty((len(days), self.size)), np.maximum(days, self.days[0])
        for day in np.unique(days).tolist():
            own = np.zeros((len(rows := np.flatnonzero(days == day)), self.size))
            ZeroCurve(self._zeros(curve)[0], self._rates(curve, day)).add_log_discount(own, times[rows], -1.0)
            logs[rows] = own
        return logs

    def _accrued(self, curve: str, days: Days) -> Floats:
        knots = np.unique(self.days[0] + np.ptp(self.days) * np.arange(_ACCRUAL_STEPS + 1) // _ACCRUAL_STEPS)
        if (key := ("short", curve)) not in self.memo:
            self.memo[key] = np.array([self._rates(curve, day)[0] for day in knots.tolist()])
        short, lengths = self.memo[key], np.diff(knots)
        spent = np.clip(days[:, None] - knots[:-1], 0, lengths)
        return np.asarray(spent @ short[:-1] + (spent**2 / (2 * lengths)) @ np.diff(short, axis=0)) / 365

    def _quotes(self, series: str, day: int) -> Floats:
        if day <= self.days[0]:
            return np.repeat(self.factors[series].level[:, None], self.size, axis=1)
        return self.inside(series, day) if day < self.days[1] else self.levels[series][0]

    def _rates(self, series: str, day: int) -> Floats:
        """Zero rates of shape (pillars, size), less any forwards."""
        today, factor = int(self.days[0]), self.factors[series]
        if not today < day < self.days[1]:
            return np.asarray(self._zeros(series)[1][int(day > today)])
        if (rates := self._curves.pop((series, day), None)) is None:
            rates = zero_curve(factor, self.inside(series, day), today).rates
            if self._is_centred(series):
                forwards = forward_quotes(factor, today, np.array([(day - today) / 365]))
                rates = rates - zero_curve(factor, forwards.T, today).rates
        self._curves[series, day] = rates
        if len(self._curves) > CURVES_KEPT:
            del self._curves[next(iter(self._curves))]
        return rates
