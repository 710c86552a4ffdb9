"""Scenarios through time, from which rates are set and options are settled before the valuation date."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from riskwell_server.market.curves import ZeroCurve
from riskwell_server.market.quoting import zero_curve
from riskwell_server.market.series import Factor
from riskwell_server.market.states import MarketStates
from riskwell_shared.arrays import Days, Floats, Ints


@dataclass(frozen=True, eq=False)
class Trail:
    days: Days
    """The reference date, and then each date that was simulated."""
    size: int
    factors: Mapping[str, Factor]
    levels: Mapping[str, Floats]
    """Shape (days after the first, points, size) for each series."""
    by_root: bool = False
    """Within a step a move grows with the root of time, so that a single step gives earlier dates their variance."""
    memo: dict[Hashable, Any] = field(default_factory=dict, repr=False)
    """What is worked out once for all valuation dates, such as where an option was exercised."""

    def on(self, day: int, gone: int | None = None) -> MarketStates:
        """The market on any date of the trail. Flows up to `gone` are left out, and later ones that are paid count."""
        at, today = int(self.days.searchsorted(day)), int(self.days[0])
        if at and self.days[at] == day:
            levels = {name: self.levels[name][at - 1] for name in self.factors}
        else:
            levels = {name: self.between(name, np.array([day]))[0] for name in self.factors}
        return MarketStates(today, day, self.size, self.factors, levels, self, gone or today)

    def between(self, series: str, days: Days) -> Floats:
        """Shape (days, points, size)."""
        steps, shares = self._place(days)
        later = self.levels[series]
        before = np.where(steps[:, None, None] > 0, later[steps - 1], self.factors[series].level[:, None])
        return np.asarray(before + shares[:, None, None] * (later[steps] - before))

    def curve(self, series: str, day: int) -> ZeroCurve:
        tenors, rates = self._zeros(series)
        (step,), (share,) = self._place(np.array([day]))
        return ZeroCurve(tenors, rates[step] * (1 - share) + rates[step + 1] * share)

    def set_growth(self, curve: str, starts: Days, ends: Days) -> Floats:
        """The log of the growth from each start to its end, as the curve gave it on the earlier of the two."""
        (tenors, rates), (steps, shares) = self._zeros(curve), self._place(np.minimum(starts, ends))
        times, logs = np.abs(ends - starts) / 365, np.empty((len(starts), self.size))
        for step in np.unique(steps).tolist():
            rows = np.flatnonzero(steps == step)
            before, after = sides = np.zeros((2, len(rows), self.size))
            for side, zeros in zip(sides, rates[step : step + 2], strict=True):
                ZeroCurve(tenors, zeros).add_log_discount(side, times[rows], -1.0)
            logs[rows] = before + shares[rows, None] * (after - before)
        logs[ends < starts] *= -1
        return logs

    def earned(self, curve: str, days: Days) -> Floats:
        """The log of what one unit has become by each date, if it is lent for each step in turn."""
        if (key := ("earned", curve)) not in self.memo:
            steps = self.set_growth(curve, self.days[:-1], self.days[1:])
            self.memo[key] = np.vstack([np.zeros(self.size), steps.cumsum(axis=0)])
        step, _ = self._place(days)
        share = np.clip((days - self.days[step]) / np.diff(self.days)[step], 0, 1)[:, None]
        return np.asarray(self.memo[key][step] * (1 - share) + self.memo[key][step + 1] * share)

    def _place(self, days: Days) -> tuple[Ints, Floats]:
        """The step in which each date lies, and the share of its move that is made by then."""
        position = np.interp(days, self.days, np.arange(len(self.days)))
        steps = np.minimum(position.astype(np.intp), len(self.days) - 2)
        return steps, np.sqrt(position - steps) if self.by_root else position - steps

    def _zeros(self, series: str) -> tuple[Floats, Floats]:
        """The tenors, and zero rates of shape (days, pillars, size)."""
        if (key := ("zeros", series)) not in self.memo:
            factor = self.factors[series]
            curves = [
                zero_curve(factor, quotes, int(self.days[0]))
                for quotes in (factor.level[:, None], *self.levels[series])
            ]
            self.memo[key] = curves[0].tenors, np.stack(np.broadcast_arrays(*(curve.rates for curve in curves)))
        found: tuple[Floats, Floats] = self.memo[key]
        return found
