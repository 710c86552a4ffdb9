"""Floating-rate notes."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from riskwell_server.market import calendars
from riskwell_server.pricing.bond_credit import may_have_credit
from riskwell_server.pricing.bond_schedules import Outstanding, bond_schedule, settlement_day
from riskwell_server.pricing.bonds import LinearBond, bond_discounting, fitted, living
from riskwell_server.pricing.cohorts import Cohort
from riskwell_server.pricing.contract import Contract
from riskwell_server.pricing.coupon_bounds import BoundedNote, BoundedNotes, CouponBounds, forward_range
from riskwell_server.pricing.coupon_dates import reset_dates
from riskwell_server.pricing.fixings import SetRates, overnight_rates, term_rates
from riskwell_server.pricing.floating import FloatingLeg
from riskwell_server.pricing.flows import Flows
from riskwell_server.pricing.needs import Needs
from riskwell_server.pricing.overnight import Interest, Observation, daily_count, observed
from riskwell_server.pricing.schedules import Schedule, Schedules, periods
from riskwell_shared.instruments.bonds import Floater
from riskwell_shared.instruments.defaults import overnight_calendar
from riskwell_shared.notices import Notice

_NEAR = 0.01
"""A floor that rates come this near to has a time value that counts."""
_FLOORED = Notice(
    "assumed-term",
    "Its coupons are taken to have a floor at zero, which rates are near or below. "
    "Give coupon_floor, as -100% for none.",
)
_UNFLOORED = Notice(
    "assumed-term",
    "Its terms were stored with no floor, so its holder pays any coupon below zero, which rates are near or below. "
    "Import them again, with coupon_floor.",
)
_INTRINSIC = Notice(
    "assumed-term",
    "The floor or cap on its coupons has only its intrinsic value, as if rates had no volatility. Give vol.",
)


def floater_schedule(cohort: Cohort[Floater]) -> Schedules:
    """Unlike a fixed coupon, a floating one accrues between adjusted dates."""
    terms = cohort.shared
    fixing = terms.fixing_days, terms.fixing_calendar or terms.calendar
    (legs,) = bond_schedule(cohort)
    starts, ends = (
        calendars.shift(legs.periods[side], 0, terms.calendar, "modifiedfollowing") for side in ("start", "end")
    )
    accruals = legs.periods["accrual"]
    if terms.calendar and terms.day_count != "ACT/ACT":
        accruals = calendars.year_fractions(str(terms.day_count), starts, ends)
    return (
        legs._replace(periods=periods(starts, ends, accruals, ends, reset_dates(starts, *fixing))).where(ends > starts),
    )


def floater(cohort: Cohort[Floater], needs: Needs, schedules: Callable[[], Schedules]) -> list[Contract]:
    periods = living(needs, schedules).split()
    begun = cohort.each(_note, cohort.members, needs.apart(cohort), zip(periods))
    contracts = fitted(cohort, [note for note, _ in begun])
    for terms, (note, bounds), contract in zip(cohort.members, begun, contracts, strict=True):
        own = note.needs
        own.notes += _about_bounds(terms, _forwards(own, bounds.leg, own.last_day)[0], bounds)
        if terms.coupon_floor is not None or terms.coupon_cap is not None:
            contract.engine, contract.spec = BoundedNotes, BoundedNote(contract.spec, bounds, own.last_day)
    return contracts


def _note(terms: Floater, needs: Needs, schedule: Schedule) -> tuple[LinearBond, CouponBounds]:
    has_price, bounds = may_have_credit(terms, needs), dict[int, CouponBounds]()
    floor = -np.inf if terms.coupon_floor is None else terms.coupon_floor - terms.margin
    cap = np.inf if terms.coupon_cap is None else terms.coupon_cap - terms.margin

    def flows_on(then: Needs) -> tuple[list[Flows], float]:
        left, discounting = Outstanding.on(then.today, terms, schedule), bond_discounting(terms, then)
        forward = then.curve(terms.forward_curve or terms.curve)
        vol = then.series(terms.vol, "vol") if terms.vol else None
        leg = FloatingLeg(
            left.periods, left.nominals * left.entitled, terms.margin, discounting, forward, has_price, terms.overnight
        )
        floats, rates, interest = _index(terms, then, leg)
        is_live = terms.overnight and cap < np.inf
        for rate in rates:  # an overnight rate's latest fixings may lie beyond a bound that its mean so far does not
            is_live |= not floor + _NEAR * terms.overnight <= rate <= cap
        if is_live:
            rates = [min(max(rate, floor), cap) for rate in rates]
        bounds[then.today] = CouponBounds(leg, interest, floor, cap, is_live)
        if vol:
            bounds[then.today].with_volatility(then, vol, str(terms.vol))
        flows = [Flows(discounting, left.periods["pay"], left.repayments()), *floats]
        return flows, left.accrued([rate + terms.margin for rate in rates])

    def options_on(then: Needs) -> list[Flows]:
        if not (own := bounds[then.today]).reaches(*_forwards(then, own.leg, needs.last_day)):
            return []
        return [Flows(own.leg.discounting, own.leg.periods["pay"], own.amounts(then.reference())[:, 0])]

    return LinearBond(terms, needs, schedule, flows_on, options_on), bounds[needs.today]


def _index(
    terms: Floater, needs: Needs, leg: FloatingLeg
) -> tuple[list[Flows], Sequence[float], Callable[[bool], Interest]]:
    """The coupons' flows, the rate at which each period that has begun accrues, and the interest in each period."""
    if terms.overnight:
        conventions = overnight_calendar(terms.currency, terms.calendar), daily_count(terms.day_count)
        if rules := Observation.of(terms, *conventions):
            seen = observed(needs, leg, terms.fixing, rules, settlement_day(terms, needs.today))
            return seen.flows, seen.rates.tolist(), lambda _: seen.interest
        rates = overnight_rates(needs, leg.periods, terms.fixing, *conventions)
    else:
        rates = term_rates(needs, leg.periods, terms.fixing, terms.calendar)
    needs.check()
    return leg.flows(needs, rates), rates.accruing, partial(_interest, needs, leg, rates)


def _interest(needs: Needs, leg: FloatingLeg, rates: SetRates, later: bool) -> Interest:
    return Interest.of(leg.periods, leg.set_by_tomorrow(needs.reference(), rates) if later else rates)


def _forwards(needs: Needs, leg: FloatingLeg, last_day: int) -> tuple[float, float]:
    """The range of the reference market's, to the end of the year in which the note ends."""
    key = ("forward range", leg.forward, last_day // 365)
    if (found := needs.market.memo.get(key)) is None:
        found = needs.market.memo[key] = forward_range(needs.reference(), leg.forward, last_day // 365 * 365 + 365)
    return found[0], found[1]


def _about_bounds(terms: Floater, lowest: float, bounds: CouponBounds) -> list[Notice]:
    """Nothing is said of a floor at zero that rates are far above."""
    is_near = lowest + terms.margin < (terms.coupon_floor or 0.0) + _NEAR
    if terms.coupon_floor is None:
        return [_UNFLOORED] * is_near
    is_near |= bounds.is_live and not terms.vol and not terms.overnight
    matters = is_near or terms.coupon_floor > 0 or terms.coupon_cap is not None
    is_assumed = "coupon_floor" in (terms.assumed or ())
    return [_FLOORED] * (is_assumed and is_near) + [_INTRINSIC] * (matters and not terms.vol)
