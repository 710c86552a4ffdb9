"""One counterparty's exposure and loss on every date and path. Aziz and Charupat (1998), eq. 1 to 9."""

from bisect import bisect_right
from collections.abc import Sequence

import numpy as np

from riskwell.credit.measures import total_exposure
from riskwell.credit.mitigation import at_risk, unforeseen
from riskwell.credit.netting import NettingSet, Trade
from riskwell.credit.values import PathValues
from riskwell_shared.arrays import Bools, Floats


class Exposure:
    def __init__(
        self, values: PathValues, trades: Sequence[Trade], sets: Sequence[NettingSet], discounts: Floats
    ) -> None:
        self._values, self._trades, self._sets, self._discounts = values, trades, sets, discounts
        self.actual, self.losses = np.zeros((2, len(values.dates), values.paths))
        self.total, self.total_unnetted = np.zeros((2, values.paths))
        """Today's, on each path; the second as if nothing were netted or secured."""
        self._in_the_money: dict[int, Bools] = {}
        self.by_set: list[tuple[float, Floats]] = []
        """The actual and the total exposure today."""
        for index, netting_set in enumerate(sets):
            at_stake = self._at_stake(netting_set)
            dates, actual, total = slice(len(at_stake)), np.maximum(at_stake, 0), total_exposure(at_stake, discounts)
            self.actual[dates] += actual
            self.total += total[0]
            # Without netting the counterparty may pick the worst date for each trade. Eq. 9.
            self.losses[dates] += netting_set.loss_share * (actual if netting_set.name else total)
            self.by_set.append((float(actual[0, 0]), total[0].copy()))
            if netting_set.name:
                self._in_the_money[index] = at_stake > 0

    def _dates(self, netting_set: NettingSet, position: int) -> int:
        """How many dates come before any early termination."""
        ends = [end for end in (netting_set.terms.termination, self._trades[position].termination) if end]
        return bisect_right(self._values.dates, min(ends)) if ends else len(self._values.dates)

    def _at_stake(self, netting_set: NettingSet) -> Floats:
        """Up to the last date on which any of its trades lives."""
        values, terms = self._values, netting_set.terms
        # Trades are summed by the number of their dates, so that one that ends is not mistaken for a change in value.
        cohorts: dict[int, Floats] = {}
        for position in netting_set.positions:
            later, today = values.later(position, self._dates(netting_set, position)), values.holdings.value[position]
            if (dates := len(later) + 1) not in cohorts:
                cohorts[dates] = np.zeros((dates, values.paths))
            cohorts[dates][0] += today
            cohorts[dates][1:] += later
            later *= self._discounts[1:dates, None].astype(np.float32)
            self.total_unnetted += later.max(axis=0, initial=max(today, 0))
        summed, dates = self._summed(cohorts), max(cohorts)
        if not terms.mitigates:
            return summed
        years, today = values.years[:dates], float(summed[0, 0])
        news = sum((self._news(cohort, dates) for cohort in cohorts.values()), np.zeros((dates - 1, 1)))
        if terms.recoupon:
            summed = self._recouponed(cohorts, np.floor(years / terms.recoupon + 0.01))
        summed[1:] = at_risk(summed[1:], news, years[1:, None], np.diff(years)[:, None], today, terms)
        summed[0] = at_risk(summed[0], np.zeros(1), np.zeros(1), np.ones(1), today, terms)
        return summed

    @staticmethod
    def _summed(cohorts: dict[int, Floats]) -> Floats:
        summed = cohorts[max(cohorts)].copy()
        for dates in sorted(cohorts)[:-1]:
            summed[:dates] += cohorts[dates]
        return summed

    @staticmethod
    def _news(cohort: Floats, dates: int) -> Floats:
        return np.pad(unforeseen(cohort[1:], cohort[:-1]), ((0, dates - len(cohort)), (0, 0)))

    def _recouponed(self, cohorts: dict[int, Floats], periods: Floats) -> Floats:
        """The value is settled on the first date of each period. After that only the news since then is at stake."""
        settled = np.flatnonzero(np.diff(periods, prepend=0) > 0).tolist()
        struck = {dates: cohort.copy() for dates, cohort in cohorts.items()}
        for date in settled:
            for dates in (dates for dates in cohorts if dates > date + 1):
                struck[dates][date + 1 :] = unforeseen(cohorts[dates][date + 1 :], cohorts[dates][date][None])
        return self._summed(struck)

    def drivers(self, date: int, paths: Bools) -> dict[int, float]:
        """Each position's mean part in the actual exposure on some paths, before collateral."""
        parts = {}
        for index, netting_set in enumerate(self._sets):
            for position in netting_set.positions:
                if (
                    date < self._dates(netting_set, position)
                    and (values := self._values.on(position, date)[paths]).any()
                ):
                    counts = self._in_the_money[index][date, paths] if netting_set.name else values > 0
                    parts[position] = float((values * counts).mean())
        return parts
