"""Makes the coupon dates of a whole cohort at once."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from riskwell_server.market import calendars
from riskwell_server.pricing.cohorts import Cohort
from riskwell_server.pricing.schedules import Legs, periods
from riskwell_shared.arrays import Bools, Days, Floats, Ints, consecutive
from riskwell_shared.days import to_date
from riskwell_shared.instruments.rates import RateTerms
from riskwell_shared.validation import TermError

_APART = 2**20
"""More days than any dates span."""


class Dates(NamedTuple):
    """Those of each member in turn, and in order."""

    days: Days
    owners: Ints

    @classmethod
    def of_ends(cls, starts: Days, ends: Days) -> "Dates":
        return cls(np.column_stack((starts, ends)).ravel(), np.arange(len(starts)).repeat(2))

    def where(self, kept: Bools) -> "Dates":
        return Dates(self.days[kept], self.owners[kept])

    def adjusted(self, calendar: str | None) -> "Dates":
        return Dates(calendars.shift(self.days, 0, calendar, "modifiedfollowing"), self.owners)

    def spans(self) -> tuple[Days, Days, Ints]:
        """The start, the end and the owner of each period between two dates that differ."""
        days, owners = self
        at = np.flatnonzero((owners[1:] == owners[:-1]) & (days[1:] != days[:-1]))
        return days[at], days[at + 1], owners[at]


@dataclass(frozen=True)
class Grid:
    """Regular dates through each member's anchor, reaching past both ends of its life."""

    dates: Dates
    frequency: int

    @classmethod
    def through(cls, anchors: Days, starts: Days, ends: Days, frequency: int, end_of_month: bool | None) -> "Grid":
        months, within = calendars.months_and_days(np.array([anchors, anchors + 1, starts, ends]))
        on_month_end, step = months[1] > months[0], 12 // frequency
        if end_of_month and not on_month_end.all():
            anchor = to_date(anchors[on_month_end.argmin()])
            raise TermError("end_of_month", f"periods run back from {anchor}, which is not a month end.")
        back, on = (months[2:] - months[0]) // step
        counts = on - back + 3
        owners = np.arange(len(anchors)).repeat(counts)
        steps = consecutive(back - 1, counts)
        wanted = np.where(on_month_end & (end_of_month is not False), 31, within[0])
        return cls(Dates(calendars.in_months(months[0][owners] + step * steps, wanted[owners]), owners), frequency)

    def between(self, starts: Days, ends: Days) -> Dates:
        """Each start, the regular dates after it and before the end, and the end. The two may be repeated."""
        days, owners = self.dates
        return Dates(np.minimum(np.maximum(days, starts[owners]), ends[owners]), owners)

    def year_fractions(self, day_count: str, starts: Days, ends: Days, owners: Ints | int = 0) -> Floats:
        if day_count != "ACT/ACT":
            return calendars.year_fractions(day_count, starts, ends)
        # ICMA: each regular period is 1/frequency of a year, and a stub takes its share of the periods that it spans.
        days, own = self.dates
        days, numbers = days + _APART * own, np.arange(len(own)) - own.searchsorted(own)
        opening, closing = (np.interp(side + _APART * owners, days, numbers) for side in (starts, ends))
        return np.asarray((closing - opening) / self.frequency)


def reset_dates(starts: Days, fixing_days: int, calendar: str | None) -> Days:
    return calendars.shift(starts, -fixing_days, calendar or "WEEKENDS", "following" if fixing_days else "preceding")


class Leg(NamedTuple):
    """The conventions of a swap's leg. Frequency 0 gives a single period."""

    frequency: int
    day_count: str
    fixing_days: int = 0
    fixing_calendar: str | None = None


def swap_legs(
    cohort: Cohort[RateTerms], *legs: Leg, end_of_month: bool | None = None, payment_days: int = 0
) -> tuple[Legs, ...]:
    """Periods that run back from maturity and accrue between adjusted dates."""
    calendar, first, last, made = cohort.shared.calendar, cohort.days("start"), cohort.days("maturity"), []
    for frequency, day_count, fixing_days, fixing_calendar in legs:
        grid = Grid.through(last, first, last, frequency or 1, end_of_month)
        dates = grid.between(first, last) if frequency else Dates.of_ends(first, last)
        starts, ends, owners = dates.adjusted(calendar).spans()
        if not np.bincount(owners, minlength=len(cohort)).all():
            raise TermError("maturity", "it falls on the same business day as the start.")
        if day_count == "ACT/ACT":
            grid = Grid(grid.dates.adjusted(calendar), grid.frequency)
        pay = calendars.shift(ends, payment_days, calendar or ("WEEKENDS" if payment_days else None), "following")
        resets = reset_dates(starts, fixing_days, fixing_calendar or calendar)
        accruals = grid.year_fractions(day_count, starts, ends, owners)
        made.append(Legs(periods(starts, ends, accruals, pay, resets), owners, len(cohort)))
    return tuple(made)
