"""What bonds with fixed coupons still pay, and the interest that they have accrued."""

from collections import Counter
from itertools import pairwise

import numpy as np

from riskwell_server.market import calendars
from riskwell_server.pricing.bond_schedules import Outstanding, coupon_rates, is_regular, settlement_day
from riskwell_server.pricing.cohorts import Cohort
from riskwell_server.pricing.schedules import Legs, Schedule
from riskwell_shared.arrays import Days, Floats
from riskwell_shared.days import to_day
from riskwell_shared.instruments.bonds import FixedCouponTerms

Payments = tuple[Days, Floats, float]
"""Their dates and amounts, and the accrued interest."""
_FEWEST = 8
"""Fewer bonds do not repay the making of columns."""


def payments(terms: FixedCouponTerms, schedule: Schedule, day: int) -> Payments:
    left = Outstanding.on(day, terms, schedule)
    rates = coupon_rates(terms, left.periods["start"])
    return left.periods["pay"], left.coupons(rates) + left.repayments(), left.accrued(rates)


class AllPayments:
    """Those of a cohort. The plain bonds' are worked out together, for today and for the usual date of their prices."""

    def __init__(self, cohort: Cohort[FixedCouponTerms], legs: Legs, today: int) -> None:
        self._members, self.schedules = cohort.members, [(periods,) for periods in legs.split()]
        usual = [to_day(day) for day, _ in Counter(filter(None, cohort.values("price_date"))).most_common(1)]
        days = {today, *(day for day in usual if day < today)} if len(cohort) >= _FEWEST else ()
        self._plain = {day: _of_plain(cohort, legs.unpaid(day), day) for day in days}

    def of(self, row: int, day: int) -> Payments:
        found = self._plain[day][row] if day in self._plain else None
        return found or payments(self._members[row], self.schedules[row], day)


def _of_plain(cohort: Cohort[FixedCouponTerms], left: Legs, day: int) -> list[Payments | None]:
    """For those with one coupon rate, one repayment and no ex-coupon period, which settle in their current period."""
    bounds, par, frequency = left.bounds, cohort.numbers("par"), cohort.numbers("frequency")
    yearly = par * np.nan_to_num(cohort.numbers("coupon"))
    amounts = yearly.take(left.owners) * left.periods["accrual"]
    amounts[bounds[1:] - 1] += par * (cohort.numbers("redemption") / 100)
    start, end, accrual = (left.periods[name][bounds[:-1]] for name in ("start", "end", "accrual"))
    settled = np.array([settlement_day(terms, day) for terms in cohort.members])
    is_plain = np.array([not (own.amortisation or own.coupon_steps or own.ex_coupon_days) for own in cohort.members])
    is_plain &= (frequency == 0) | ((start <= day) & (settled <= end))
    counts, elapsed = np.array(cohort.values("day_count"), object), np.zeros(len(cohort))
    for name in set(counts[frequency > 0]):
        at = (counts == name) & (frequency > 0)
        if name == "ACT/ACT":
            elapsed[at] = (accrual * (settled - start) / (end - start))[at]
            is_plain[at] &= is_regular(accrual, frequency)[at]
        else:
            elapsed[at] = calendars.year_fractions(name, start[at], settled[at])
    pay, rows = (
        left.periods["pay"].copy(),
        zip(pairwise(bounds.tolist()), (yearly * elapsed).tolist(), is_plain.tolist(), strict=True),
    )
    return [(pay[first:end], amounts[first:end], accrued) if plain else None for (first, end), accrued, plain in rows]
