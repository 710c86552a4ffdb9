"""Overnight legs with a look-back, a lock-out or an average, in which a day does not simply compound its own rate."""

from typing import NamedTuple

import numpy as np

from riskwell_server.market import calendars
from riskwell_server.pricing.cashflows import growth
from riskwell_server.pricing.fixings import SetRates, accrual_rate, doubt_daily, earned, fixings
from riskwell_server.pricing.floating import FloatingLeg
from riskwell_server.pricing.flows import Flows
from riskwell_server.pricing.needs import Needs
from riskwell_server.pricing.schedules import Periods, count_until
from riskwell_shared.arrays import Days, Floats, consecutive
from riskwell_shared.instruments.floating import OBSERVATION
from riskwell_shared.instruments.terms import Terms


class Observation(NamedTuple):
    calendar: str
    day_count: str
    lookback: int
    lockout: int
    averaged: bool

    @classmethod
    def of(cls, terms: Terms, calendar: str, day_count: str) -> "Observation | None":
        """None for plain compounding."""
        lookback, lockout, averaged = (getattr(terms, name, None) for name in OBSERVATION)
        if not (lookback or lockout or averaged):
            return None
        return cls(calendar, day_count, lookback or 0, lockout or 0, bool(averaged))


class Interest(NamedTuple):
    """What the index pays in each period, for one unit: `known`, and `scale` times what the curve earns from `starts`
    to `ends`."""

    known: Floats
    scale: Floats
    starts: Days
    ends: Days
    averaged: bool = False

    @classmethod
    def of(cls, leg: Periods, rates: SetRates) -> "Interest":
        """For a term rate, or plain compounding."""
        grown, starts = np.ones(len(leg)), leg["start"].copy()
        grown[: len(rates.grown)], starts[: len(rates.grown)] = rates.grown, rates.until
        return cls(grown - 1, grown, starts, leg["end"])

    def given(self, log_growth: Floats) -> Floats:
        """Shape (periods, scenarios)."""
        return self.known[:, None] + self.scale[:, None] * (log_growth if self.averaged else np.expm1(log_growth))


class Observed(NamedTuple):
    interest: Interest
    rates: Floats
    """The rate at which each period that has begun has accrued."""
    flows: list[Flows]


def daily_count(day_count: str | None) -> str:
    """The day count of one night. ICMA's has no meaning for that."""
    return "ACT/ACT ISDA" if day_count == "ACT/ACT" else str(day_count)


def observed(needs: Needs, leg: FloatingLeg, index: str | None, rules: Observation, until: int = 0) -> Observed:
    """Interest accrues up to today, or `until` a later settlement.

    The days that are not yet fixed earn the curve's rate over the dates that they observe. Where a look-back or a
    lock-out weights those dates unevenly, that misses the slope of the curve within the period, and no more.
    """
    periods, calendar = leg.periods, rules.calendar
    starts = calendars.shift(periods["start"], -rules.lookback, calendar, "preceding")
    ends = calendars.shift(periods["end"], -rules.lookback - rules.lockout, calendar, "following")
    ends = np.maximum(ends, calendars.shift(starts, 1, calendar, "following"))
    known, open_days = np.zeros(len(periods)), (periods["end"] - periods["start"]).astype(float)
    rates = np.zeros(count_until(starts, needs.today))
    if len(rates):
        doubt_daily(needs, index)
    for row in range(len(rates)):
        start, end = periods[row].item()[:2]
        edges = np.unique([start, *calendars.business_days(start, end, calendar), end])
        days = calendars.shift(edges[:-1], -rules.lookback, calendar, "preceding")
        days = np.minimum(days, days[max(len(days) - 1 - rules.lockout, 0)])
        fixed = _rates(needs, leg.forward, index, days[: count_until(days, needs.today)], rules)
        edges, day = edges[: len(fixed) + 1], max(until, needs.today)
        known[row], open_days[row] = earned(fixed, edges, rules.day_count, rules.averaged), end - edges[-1]
        starts[row] = days[len(fixed)] if len(fixed) < len(days) else ends[row]
        past = np.minimum(edges, max(day, start + 1))
        so_far = earned(fixed, past, rules.day_count, rules.averaged)
        rates[row] = accrual_rate(so_far, past[-1] - start, end - start, periods["accrual"][row])
    scale = open_days / np.maximum(ends - starts, 1)
    if not rules.averaged:  # the growth to the power of that scale, by its tangent in the reference market
        grown = growth(needs.reference(), leg.forward, starts, ends)[:, 0]
        whole = (1 + known) * grown**scale
        scale = scale * whole / grown
        known = whole - 1 - scale * (grown - 1)
    interest = Interest(known, scale, starts, ends, rules.averaged)
    return Observed(interest, rates, _flows(leg, interest, calendar))


def _rates(needs: Needs, forward: str, index: str | None, days: Days, rules: Observation) -> Floats:
    """Today's, if it is unpublished, is today's forward."""
    distinct, which = np.unique(days, return_inverse=True)
    rates = needs.shared(fixings, index, distinct, True).copy()
    needs.check()
    if np.isnan(rates[-1]):
        night = distinct[-1:], calendars.shift(distinct[-1:], 1, rules.calendar, "following")
        interest = growth(needs.reference(), forward, *night)[0] - 1
        rates[-1:] = interest / calendars.year_fractions(rules.day_count, *night)
    return np.asarray(rates[which])


def _flows(leg: FloatingLeg, interest: Interest, calendar: str) -> list[Flows]:
    periods, (known, scale, starts, ends, averaged) = leg.periods, interest
    rows = np.arange(len(periods))
    if averaged:  # each night earns by itself
        nights = calendars.business_days(int(starts.min()), int(ends.max()) + 1, calendar)
        firsts, counts = nights.searchsorted(starts), nights.searchsorted(ends) - nights.searchsorted(starts)
        rows = np.repeat(rows, counts)
        at = consecutive(firsts, counts)
        starts, ends = nights[at], nights[at + 1]
    fixed = known - scale * np.bincount(rows, minlength=len(periods)) + leg.margin * periods["accrual"]
    growing = leg.discounting._replace(forward=leg.forward, accrues=True)
    return [
        Flows(leg.discounting, periods["pay"], leg.notionals * fixed),
        Flows(growing, periods["pay"][rows], (leg.notionals * scale)[rows], starts, ends),
    ]
