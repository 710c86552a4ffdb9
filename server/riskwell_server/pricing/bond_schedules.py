"""A bond's coupon periods, its nominal in each, and the interest accrued on a date."""

from collections.abc import Sequence
from datetime import date
from functools import cache, lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from riskwell_server.market import calendars
from riskwell_server.pricing.cohorts import Cohort
from riskwell_server.pricing.contract import Unpriceable
from riskwell_server.pricing.coupon_dates import Dates, Grid
from riskwell_server.pricing.needs import Needs
from riskwell_server.pricing.schedules import Legs, Periods, Schedule, Schedules, count_until, periods, unpaid
from riskwell_shared.arrays import Days, Floats
from riskwell_shared.days import NEVER, to_date, to_day
from riskwell_shared.instruments.bonds import BondTerms, FixedCouponTerms
from riskwell_shared.instruments.defaults import overnight_calendar
from riskwell_shared.notices import Notice
from riskwell_shared.validation import TermError

_EARLIEST_ISSUE = date(1980, 1, 1)
"""How far back the periods of a bond with no issue date run."""
_LONGEST_ROLL = 6
"""How many days before a repayment's date the next period can start, once adjusted."""
_CALENDAR_DAYS = Notice(
    "assumed-term",
    "Its ex_coupon_days count calendar days, as when its terms were stored. For business days, import them again.",
)
_SHORT_FIRST = Notice(
    "assumed-term",
    "It was issued between coupon dates, and its first coupon is taken to be short. "
    "It is often long, which changes its price and accrued interest. Give first_coupon_date.",
)


def _grid(cohort: Cohort[BondTerms]) -> Grid:
    terms, maturities = cohort.shared, cohort.days("maturity")
    anchors, issues = np.minimum(cohort.days("last_coupon_date"), maturities), cohort.days("issue_date")
    starts = np.where(issues == NEVER, np.minimum(to_day(_EARLIEST_ISSUE), anchors), issues)
    try:
        return Grid.through(anchors, starts, maturities, terms.frequency, terms.end_of_month)
    except TermError as error:
        raise TermError(error.column, f"{error} Give the last regular coupon in last_coupon_date.") from None


@lru_cache(maxsize=256)
def _own_grid(terms: BondTerms) -> Grid:
    return _grid(Cohort([terms]))


def bond_schedule(cohort: Cohort[BondTerms]) -> Schedules:
    """Interest accrues between unadjusted dates, and is paid on the following business day."""
    terms = cohort.shared
    frequency, day_count, calendar = terms.frequency, str(terms.day_count), terms.calendar
    accruals: Floats | float = 0.0
    if frequency:
        starts, ends, owners = _coupon_dates(cohort, grid := _grid(cohort)).spans()
        accruals = grid.year_fractions(day_count, starts, ends, owners)
    else:
        ends, owners = cohort.days("maturity"), np.arange(len(cohort))
        starts = np.minimum(cohort.days("issue_date"), ends - 1)
    legs = Legs(
        periods(starts, ends, accruals, calendars.shift(ends, 0, calendar, "following"), starts), owners, len(cohort)
    )
    for (first, end), repayments in zip(pairwise(legs.bounds.tolist()), cohort.values("amortisation"), strict=True):
        for day, _ in repayments:
            if to_day(day) not in ends[first:end]:
                raise TermError("amortisation", f"{day} is not a coupon date. Give the dates before any adjustment.")
    return (legs,)


def _coupon_dates(cohort: Cohort[BondTerms], grid: Grid) -> Dates:
    """With the start of the first period."""
    issues, maturities, firsts = (cohort.days(name) for name in ("issue_date", "maturity", "first_coupon_date"))
    earliest = grid.dates.days[grid.dates.owners.searchsorted(np.arange(len(cohort)))]
    days, owners = dates = grid.between(starts := np.where(issues == NEVER, earliest, issues), maturities)
    is_regular = firsts == NEVER
    is_regular[owners[days == firsts[owners]]] = True
    if not is_regular.all():
        remedy = "Correct it, or give the last regular coupon in last_coupon_date."
        day = to_date(firsts[is_regular.argmin()])
        raise TermError("first_coupon_date", f"{day} is not a regular coupon date. {remedy}")
    is_paid = (days >= np.where(firsts == NEVER, starts, firsts)[owners]) & (
        days <= cohort.days("last_coupon_date")[owners]
    )
    return dates.where(is_paid | (days == starts[owners]) | (days == maturities[owners]))


@cache
def _ones(count: int) -> Floats:
    (ones := np.ones(count)).setflags(write=False)
    return ones


@lru_cache(maxsize=4096)
def _years(day_count: str, start: int, end: int) -> float:
    return float(calendars.year_fractions(day_count, np.array([start]), np.array([end]))[0])


def years_between(terms: BondTerms, starts: Days, ends: Days) -> Floats:
    """By its day count. With no coupons that is ACT/365 by default, and ACT/ACT is ISDA's."""
    if terms.day_count == "ACT/ACT" and terms.frequency:
        return _own_grid(terms).year_fractions("ACT/ACT", starts, ends)
    day_count = "ACT/ACT ISDA" if terms.day_count == "ACT/ACT" else terms.day_count or "ACT/365"
    return calendars.year_fractions(day_count, starts, ends)


def settlement_day(terms: BondTerms, day: int) -> int:
    return _settled(day, terms.settlement_days, terms.calendar, terms.currency) if terms.settlement_days else day


@lru_cache(maxsize=4096)
def _settled(day: int, lag: int, calendar: str | None, currency: str) -> int:
    return calendars.advance(day, lag, calendar or overnight_calendar(currency, None))


def ex_day(terms: BondTerms, pay: Days) -> int:
    """From which a buyer no longer gets the first of these payments, if that is before it is paid."""
    lead = terms.ex_coupon_days
    return int(calendars.shift(pay[:1], -lead, terms.calendar, "following")[0]) if lead else NEVER


def repaid_by_settlement(terms: BondTerms, day: int, schedule: Schedule) -> float:
    """The share of the nominal that today's holder is repaid before a trade settles. A clean price is for the rest."""
    if not (terms.amortisation and terms.settlement_days):
        return 0.0
    left = Outstanding.on(day, terms, schedule)
    paid = count_until(left.periods["pay"][:-1], settlement_day(terms, day))
    return 1 - left.nominals.item(paid) / left.nominals.item(0) if paid else 0.0


def note_schedule(terms: BondTerms, needs: Needs, schedule: Schedule) -> None:
    if terms.amortisation and (repaid := repaid_by_settlement(terms, needs.today, schedule)):
        fact = (
            f"{100 * repaid:.4g}% of its nominal is repaid at par before a trade settles. The model's price allows "
            "for that, but a position's own price is taken for the whole nominal."
        )
        remedy = f"If you give one, give {1 - repaid:.6g} times the clean price, plus {repaid * terms.par:.6g}."
        needs.notes.append(Notice("assumed-term", f"{fact} {remedy}"))
    if terms.ex_coupon_days and not terms.calendar:
        needs.notes.append(_CALENDAR_DAYS)
    if not terms.issue_date or (needs.today - to_day(terms.issue_date)) * terms.frequency > 2 * 366:
        return
    # Until the second coupon is paid, it matters whether there is a first.
    if not terms.first_coupon_date and terms.type != "mortgage_bond" and len(whole := schedule[0]) > 1:
        start, end, *_ = whole[0].item()
        if end - start < 365 / terms.frequency - _LONGEST_ROLL and needs.today < whole["pay"][1]:
            needs.notes.append(_SHORT_FIRST)


class Outstanding(NamedTuple):
    """What is left of a bond on a date, per `par` of the nominal then outstanding."""

    terms: BondTerms
    day: int
    periods: Periods
    nominals: Floats
    entitled: Floats
    """One for each coupon that a buyer gets, and zero for one that has gone ex."""

    @classmethod
    def on(cls, day: int, terms: BondTerms, schedule: Schedule) -> "Outstanding":
        (whole,) = schedule
        if terms.frequency and not terms.issue_date and day < whole["start"][0]:
            raise Unpriceable(f"its coupons before {to_date(whole['start'][0])} are unknown. Give its issue_date.")
        leg = unpaid(whole, day)
        nominals = entitled = _ones(len(leg))
        for repaid_on, share in terms.amortisation:
            nominals = nominals - share * (leg["start"] >= to_day(repaid_on) - _LONGEST_ROLL)
        if terms.ex_coupon_days:
            entitled = entitled.copy()
            entitled[0] = day < ex_day(terms, leg["pay"])
        return cls(terms, day, leg, nominals * (terms.par / nominals.item(0)), entitled)

    def coupons(self, rates: Floats) -> Floats:
        amounts: Floats = self.nominals * self.entitled * rates * self.periods["accrual"]
        return amounts

    def repayments(self) -> Floats:
        repaid = np.zeros(len(self.nominals))
        if self.terms.amortisation:
            repaid[:-1] = -np.diff(self.nominals)
        repaid[-1] = self.nominals.item(-1) * (self.terms.redemption / 100)
        return repaid

    def accrued(self, rates: Floats | Sequence[float]) -> float:
        """Up to settlement, given the rates of the first periods. Negative once the coupon has gone ex.

        A coupon that is paid before settlement stays with today's holder, and so counts in full.
        """
        total, day = 0.0, settlement_day(self.terms, self.day) if self.terms.settlement_days else self.day
        for index in range(count_until(self.periods["start"], day - 1) if self.terms.frequency and len(rates) else 0):
            gone = 0.0 if self.entitled[index] else self.periods["accrual"][index]
            total += rates[min(index, len(rates) - 1)] * self.nominals[index] * (self.elapsed(index, day) - gone)
        return float(total)

    def elapsed(self, period: int, day: int) -> float:
        """The years of interest that a period has earned by a date."""
        start, end, _, _, accrual = self.periods[period].item()
        day, day_count = min(day, end), str(self.terms.day_count)
        if day <= start or not self.terms.frequency:
            return 0.0
        if day_count != "ACT/ACT":
            return _years(day_count, start, day)
        if is_regular(accrual, self.terms.frequency):
            return float(accrual * (day - start) / (end - start))
        return float(years_between(self.terms, np.array([start]), np.array([day]))[0])


def is_regular(accrual: Any, frequency: Any) -> Any:
    """Whether a period lies within a regular one, in which ACT/ACT (ICMA) accrues evenly."""
    return accrual * frequency < 1 + 1e-9


def coupon_rates(terms: FixedCouponTerms, starts: Days) -> Floats:
    rates = _ones(len(starts)) * (terms.coupon or 0.0)
    for day, rate in terms.coupon_steps:
        rates[starts >= to_day(day)] = rate
    return rates
