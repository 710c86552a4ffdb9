"""Scenarios through time, from which rates are set and options are settled before the valuation date."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from riskwell_server.market.curves import ZeroCurve
from riskwell_server.market.quoting import forward_quotes, log_discounts, zero_curve
from riskwell_server.market.series import Factor
from riskwell_shared.arrays import Days, Floats, Ints


@dataclass(frozen=True, eq=False)
class PathHistory:
    days: Days
    """The reference date, and then each date that was simulated."""
    size: int
    factors: Mapping[str, Factor]
    levels: Mapping[str, Floats]
    """Shape (days after the first, points, size) for each series."""
    on_forwards: bool = False
    """Curves are their forwards, which hold between the pillars too, plus each pillar's distance from its own."""
    drifts: Mapping[str, float] = field(default_factory=dict)
    """For a single step, the part of the log move of what is stock-like that is no shock."""
    memo: dict[Hashable, Any] = field(default_factory=dict, repr=False)
    """What is worked out once for all valuation dates, such as where an option was exercised."""

    def levels_on(self, day: int) -> dict[str, Floats]:
        """Shape (points, size) for each series, on any date."""
        at = int(self.days.searchsorted(day))
        if at and self.days[at] == day:
            return {name: self.levels[name][at - 1] for name in self.factors}
        return {name: self.between(name, np.array([day]))[0] for name in self.factors}

    def between(self, series: str, days: Days) -> Floats:
        """Shape (days, points, size)."""
        (steps, shares), later, factor = self._place(days), self.levels[series], self.factors[series]
        before = np.where(steps[:, None, None] > 0, later[steps - 1], factor.level[:, None])
        shares = shares[:, None, None]
        if factor.series.rate_like:
            return np.asarray(before + shares * (later[steps] - before))
        drift = self.drifts.get(series, 0.0)
        return np.asarray(before * (later[steps] / before) ** shares * np.exp(drift * (shares**2 - shares)))

    def curve(self, series: str, day: int) -> ZeroCurve:
        tenors, rates = self._zeros(series)
        (step,), (share,) = self._place(np.array([day]))
        start = np.array([(day - self.days[0]) / 365])

        def forwards(times: Floats) -> Floats:
            return -self._forward_growth(series, start, start + times)

        return ZeroCurve(
            tenors, rates[step] * (1 - share) + rates[step + 1] * share, forwards if self._is_centred(series) else None
        )

    def set_growth(self, curve: str, starts: Days, ends: Days) -> Floats:
        """The log of the growth from each start to its end, as the curve gave it on the earlier of the two."""
        logs = self._growth_as_set(curve, np.minimum(starts, ends), np.abs(ends - starts) / 365)
        logs[ends < starts] *= -1
        logs += self._forward_growth(curve, *((days - self.days[0]) / 365 for days in (starts, ends)))[:, None]
        return logs

    def _growth_as_set(self, curve: str, days: Days, times: Floats) -> Floats:
        """The log of the growth over so many years from each date, less that of any forwards."""
        (tenors, rates), (steps, shares) = self._zeros(curve), self._place(days)
        logs = np.empty((len(days), self.size))
        for step in np.unique(steps).tolist():
            rows = np.flatnonzero(steps == step)
            before, after = sides = np.zeros((2, len(rows), self.size))
            for side, zeros in zip(sides, rates[step : step + 2], strict=True):
                ZeroCurve(tenors, zeros).add_log_discount(side, times[rows], -1.0)
            logs[rows] = before + shares[rows, None] * (after - before)
        return logs

    def earned(self, curve: str, days: Days) -> Floats:
        """The log of what one unit has become by each date, at the rate of the shortest pillar."""
        years = np.maximum(days - self.days[0], 0) / 365
        return self._accrued(curve, days) + self._forward_growth(curve, np.zeros(1), years)[:, None]

    def _accrued(self, curve: str, days: Days) -> Floats:
        """The same, less what any forwards earn."""
        short, (steps, shares) = self._zeros(curve)[1][:, 0], self._place(days)
        of_move = 2 / 3 if len(self.days) == 2 else 1 / 2  # the mean share of a move, up to any point of its step
        if (key := ("earned", curve)) not in self.memo:
            whole = (short[:-1] + of_move * np.diff(short, axis=0)) * np.diff(self.days)[:, None] / 365
            self.memo[key] = whole.cumsum(axis=0) - whole
        moves, years = short[steps + 1] - short[steps], np.maximum(days - self.days[0], 0) / 365
        within = (short[steps] + of_move * shares[:, None] * moves) * (years - (self.days[steps] - self.days[0]) / 365)[
            :, None
        ]
        return np.asarray(self.memo[key][steps] + within)

    def _is_centred(self, series: str) -> bool:
        return self.on_forwards and self.factors[series].series.kind == "curve"

    def _forward_growth(self, series: str, starts: Floats, ends: Floats) -> Floats:
        """Between times in years from the reference date."""
        if not self._is_centred(series):
            return np.zeros(len(ends))
        start, end = (log_discounts(self.factors[series], int(self.days[0]), times) for times in (starts, ends))
        return start - end

    def _place(self, days: Days) -> tuple[Ints, Floats]:
        """The step in which each date lies, and the share of its move that is made by then.

        That grows with the root of time, which gives the date its own variance.
        """
        position = np.interp(days, self.days, np.arange(len(self.days)))
        steps = np.minimum(position.astype(np.intp), len(self.days) - 2)
        return steps, np.sqrt(position - steps)

    def _zeros(self, series: str) -> tuple[Floats, Floats]:
        """The tenors, and zero rates of shape (days, pillars, size), less any forwards."""
        if (key := ("zeros", series)) not in self.memo:
            factor, today = self.factors[series], int(self.days[0])
            first = zero_curve(factor, factor.level[:, None], today)
            rates = np.empty((len(self.levels[series]) + 1, len(first.rates), self.size))
            rates[0] = first.rates
            for row, quotes in zip(rates[1:], self.levels[series], strict=True):
                row[:] = zero_curve(factor, quotes, today).rates
            if self._is_centred(series):
                forwards = forward_quotes(factor, today, (self.days - today) / 365)
                rates -= zero_curve(factor, forwards.T, today).rates.T[:, :, None]
            self.memo[key] = first.tenors, rates
        found: tuple[Floats, Floats] = self.memo[key]
        return found
