"""One counterparty's exposure and loss through time, on every path. Aziz and Charupat (1998), eq. 1 to 9.

Time is a row of moments: each simulated date, and the moment before each trade ends. Between two dates the trades
that go on have their values of the later one, and a trade that ends has what it pays at its end.
"""

from collections.abc import Callable, Sequence

import numpy as np

from riskwell.credit.measures import total_exposure
from riskwell.credit.mitigation import at_risk, held, unforeseen
from riskwell.credit.netting import NettingSet, Trade
from riskwell.credit.values import PathValues
from riskwell_shared.arrays import Bools, Floats, Ints
from riskwell_shared.budget import blocks

_NOISE = 1e-11
_CELLS = 2**19
"""Moments times paths that are worked on at once."""


class Exposure:
    """A moment is twice its days from today, plus one if that day's payments have been made."""

    def __init__(
        self,
        values: PathValues,
        trades: Sequence[Trade],
        sets: Sequence[NettingSet],
        discounts: Floats,
        pulse: Callable[[], None] = lambda: None,
    ) -> None:
        self._pulse = pulse
        self._values, self._sets, self._discounts = values, sets, discounts
        self._grid = np.array([2 * (date - values.dates[0]).days + 1 for date in values.dates])
        self._ends = {at: self._end(at, item, trades[at]) for item in sets for at in item.positions}
        self.moments = self._moments(list(self._ends))
        self.years, self.steps = self.moments // 2 / 365, self._grid.searchsorted(self.moments)
        self.on_grid = np.flatnonzero(np.isin(self.moments, self._grid))
        self.total, self.total_unnetted = np.zeros((2, values.paths))
        """Today's, on each path; the second as if nothing were netted or secured."""
        self.by_set: list[tuple[float, Floats]] = []
        """The actual and the total exposure today."""
        self._in_the_money: dict[int, tuple[Ints, Bools]] = {}
        changes = np.zeros((2, len(self.moments), values.paths))
        for index, netting_set in enumerate(sets):
            self._in_the_money[index] = self._add(netting_set, changes)
        # Each set's amounts hold back to its moment before, so their changes are summed from the last.
        for moment in range(len(self.moments) - 2, -1, -1):
            changes[:, moment] += changes[:, moment + 1]
        changes[changes <= _NOISE * changes.max()] = 0
        self.actual, self.losses = changes
        self.actual[0] = sum(actual for actual, _ in self.by_set)

    def _add(self, netting_set: NettingSet, changes: Floats) -> tuple[Ints, Bools]:
        """Gives the set's moments, and where it is in the money."""
        moments, today = self._moments(netting_set.positions), np.empty(self._values.paths)
        at_stake, rows = self._at_stake(netting_set, moments), self.moments.searchsorted(moments)
        for part in blocks(len(today), max(_CELLS // len(moments), 256)):
            self._pulse()
            actual = np.maximum(at_stake[:, part], 0)
            total = total_exposure(actual, self._discounts[self._grid.searchsorted(moments)])
            # Without netting the counterparty may pick the worst date for each trade. Eq. 9.
            for sums, amounts in zip(
                changes, (actual, netting_set.loss_share * (actual if netting_set.name else total)), strict=True
            ):
                sums[rows, part] -= np.diff(amounts, axis=0, append=0)
            today[part] = total[0]
        self.total += today
        self.by_set.append((float(np.maximum(at_stake[0, 0], 0)), today))
        return moments, at_stake > 0

    def _end(self, position: int, netting_set: NettingSet, trade: Trade) -> int:
        today, breaks = self._values.dates[0], filter(None, (netting_set.terms.termination, trade.termination))
        ends = [2 * (self._values.last_date(position) - today).days, *(2 * (date - today).days + 1 for date in breaks)]
        return min(*ends, int(self._grid[-1]))

    def _moments(self, positions: Sequence[int]) -> Ints:
        ends = [self._ends[position] for position in positions]
        return np.union1d(self._grid[self._grid <= max(ends)], ends)

    def _rows(self, position: int) -> Floats:
        """Today's value, and that in each step of its life."""
        rows = np.zeros((self._grid.searchsorted(self._ends[position]) + 1, self._values.paths))
        later = self._values.of(position)[: len(rows) - 1]
        rows[0], rows[1 : len(later) + 1] = self._values.holdings.value[position], later
        return rows

    def _summed(self, netting_set: NettingSet, moments: Ints, sources: Sequence[Ints]) -> Floats:
        """For each of `sources`, what the trades that live at each moment were worth in the step that it names."""
        steps = self._grid.searchsorted(moments)
        through, ending = (
            np.zeros((len(sources), count, self._values.paths)) for count in (steps[-1] + 1, len(moments))
        )
        for position in netting_set.positions:
            self._pulse()
            rows, end = self._rows(position), moments.searchsorted(self._ends[position])
            for source, whole, last in zip(sources, through, ending, strict=True):
                taken = rows if source is sources[0] else rows[source[: len(rows)]]
                whole[: len(rows) - 1] += taken[:-1]
                last[end] += taken[-1]
            if not netting_set.only_posted:
                rows *= self._discounts[: len(rows), None]
                self.total_unnetted += rows.max(axis=0, initial=0)
        for moment in np.flatnonzero(np.diff(steps) == 0)[::-1].tolist():
            ending[:, moment] += ending[:, moment + 1]
        for part in blocks(len(steps), _CELLS // self._values.paths):
            ending[:, part] += through[:, steps[part]]
        return ending

    def _at_stake(self, netting_set: NettingSet, moments: Ints) -> Floats:
        terms, every, steps = netting_set.terms, np.arange(len(self._grid)), self._grid.searchsorted(moments)
        if not terms.mitigates:
            return np.asarray(self._summed(netting_set, moments, [every])[0])
        grid_years, years, before = self._values.years, (moments // 2 / 365)[:, None], np.maximum(every - 1, 0)
        # The value is settled on the first date of each period. After that only the news since then is at stake.
        periods = np.floor(grid_years / (terms.recoupon or np.inf) + 0.01)
        settled = np.maximum.accumulate(np.where(np.diff(periods, prepend=0) > 0, every, 0))[before]
        summed = self._summed(netting_set, moments, [every, before, *[settled] * bool(terms.recoupon)])
        today, step_years = float(summed[0, 0, 0]), np.maximum(years - grid_years[before[steps], None], 1 / 365)
        for part in blocks(len(moments), _CELLS // self._values.paths):  # of moments, as the news takes all the paths
            self._pulse()
            values, earlier, *struck = summed[:, part]
            news = unforeseen(values, earlier)
            for then in struck:
                values = np.where(settled[steps[part], None] > 0, unforeseen(values, then), values)
            market = values, news, years[part], step_years[part], today, terms
            summed[0, part] = -held(*market) if netting_set.only_posted else at_risk(*market)
        return np.asarray(summed[0])

    def drivers(self, moment: int, paths: Bools) -> dict[int, float]:
        """Each position's mean part in the actual exposure on some paths, before collateral."""
        parts, time, step = {}, self.moments[moment], self.steps[moment]
        for index, netting_set in enumerate(self._sets):
            moments, counts = self._in_the_money[index]
            for position in () if netting_set.only_posted else netting_set.positions:
                if time <= self._ends[position]:
                    self._pulse()
                    parts[position] = float(
                        (self._rows(position)[step, paths] * counts[moments.searchsorted(time), paths]).mean()
                    )
        return parts
