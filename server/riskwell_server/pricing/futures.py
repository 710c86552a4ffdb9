"""Futures that are priced on a curve, at the forward price with no adjustment for convexity."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from riskwell_server.market import calendars
from riskwell_server.market.states import MarketStates
from riskwell_server.pricing.bond_schedules import Outstanding, bond_schedule
from riskwell_server.pricing.cashflows import CashflowTable
from riskwell_server.pricing.cohorts import Cohort, agreed
from riskwell_server.pricing.contract import AS_EXPOSURE, Contract
from riskwell_server.pricing.fixings import all_overnight_rates
from riskwell_server.pricing.floating import FloatingLeg
from riskwell_server.pricing.flows import Discounting, Flows, by_member
from riskwell_server.pricing.needs import Needs
from riskwell_server.pricing.overnight import Observation, observed
from riskwell_server.pricing.schedules import Legs, Schedule, Schedules, periods
from riskwell_shared.arrays import Floats
from riskwell_shared.days import to_day
from riskwell_shared.instruments.defaults import overnight_calendar
from riskwell_shared.instruments.futures import BondFuture, RateFuture, months_between
from riskwell_shared.notices import Notice
from riskwell_shared.variations import Style

_UNDISCOUNTED = Discounting(None)
_LEAST_POINT = 1000.0
_POINT_VALUES = dict.fromkeys(("USD", "EUR", "GBP", "CHF", "CAD", "AUD", "NZD"), (_LEAST_POINT, 25_000.0))
_POINT_VALUES["JPY"] = (100_000.0, 2_500_000.0)
"""The range of what a lot of a listed rate future gains when its price rises by one."""


def _doubt_of_size(terms: RateFuture, basis: float) -> tuple[Notice, ...]:
    """An exchange states the value of a point, which already holds the basis."""
    least, most = _POINT_VALUES.get(terms.currency, (_LEAST_POINT, np.inf))
    price_factor, basis = terms.price_factor, terms.basis or basis
    if not price_factor or least <= (point := price_factor * basis) <= most:
        return ()
    fact = (
        f"With its price_factor of {price_factor:,.10g} and basis of {basis:.3g}, a lot gains "
        f"{terms.currency} {point:,.6g} when its price rises by one, which is unlike a listed contract."
    )
    remedy = (
        "Give contract alone, or a hundredth of a lot's nominal as price_factor (10,000 for a million), "
        "or the exchange's value of a point with a basis of 1."
    )
    return (Notice("suspect-input", f"{fact} {remedy}"),)


def rate_future(cohort: Cohort[RateFuture], needs: Needs, _: object) -> list[Contract]:
    terms, size = cohort.shared, len(cohort)
    curve, daily = needs.curve(terms.curve), (overnight_calendar(terms.currency, None), terms.day_count)
    if rules := Observation.of(terms, *daily):
        cohort.go_alone()
    starts = cohort.days("start")
    if cohort.has("maturity"):
        ends = cohort.days("maturity")
    else:
        months, within = calendars.months_and_days(starts)
        ends = calendars.in_months(months + 3, within)
    needs.all_alive(last_days := (ends if terms.overnight else starts).tolist())
    accruals = calendars.year_fractions(terms.day_count, starts, ends)
    legs = Legs(periods(starts, ends, accruals, ends, starts), np.arange(size), size)
    leg = FloatingLeg.of(legs, -100 / accruals, np.zeros(size), _UNDISCOUNTED, curve, terms.overnight)
    if rules:
        floats = observed(needs, leg, terms.fixing, rules).flows
    else:
        rates = all_overnight_rates(needs, legs, terms.fixing, *daily)
        needs.check()
        floats = leg.flows(needs, rates)
    bases = [months / 12 for months in map(months_between, starts.tolist(), ends.tolist())]
    if needs.assumed.fills_gaps:
        needs.notes += agreed(list(map(_doubt_of_size, cohort.members, bases)))
    flows = by_member([Flows(_UNDISCOUNTED, ends, np.array([100.0] * size), owners=legs.owners), *floats], size)
    return [
        Contract(
            CashflowTable,
            own,
            Style.FUTURES,
            price_factor=10_000,
            basis=basis,
            margined=True,
            notional=AS_EXPOSURE,
            last_day=day,
        )
        for own, basis, day in zip(flows, bases, last_days, strict=True)
    ]


class Deliverable(NamedTuple):
    flows: Flows
    delivery: int
    accrued: float


class Deliveries:
    def __init__(self, bonds: Sequence[Deliverable]) -> None:
        self._specs, self._deliveries = bonds, np.array([bond.delivery for bond in bonds])
        self._bonds = CashflowTable([[bond.flows] for bond in bonds])
        self._money = CashflowTable(
            [[Flows(bond.flows.discounting, np.array([bond.delivery]), np.ones(1))] for bond in bonds]
        )
        self._accrued = np.array([bond.accrued for bond in bonds])[:, None]

    def __call__(self, states: MarketStates) -> Floats:
        prices = self._bonds(states)
        prices /= self._money(states)
        prices -= self._accrued
        if paths := states.paths:
            for day in np.unique(self._deliveries[self._deliveries < max(states.day, states.gone + 1)]).tolist():
                rows = np.flatnonzero(self._deliveries == day)
                prices[rows] = Deliveries([self._specs[row] for row in rows.tolist()])(MarketStates.along(paths, day))
        return prices


def deliverable_schedule(cohort: Cohort[BondFuture]) -> Schedules:
    return bond_schedule(Cohort(cohort.values("deliverable")))


def bond_future(terms: BondFuture, needs: Needs, schedule: Schedule) -> Contract:
    """The bond's clean forward price over its conversion factor."""
    needs.alive(delivery := to_day(terms.delivery))
    left = Outstanding.on(delivery, terms.deliverable, schedule)
    rates = np.full(len(left.periods), terms.coupon)
    amounts = (left.coupons(rates) + left.repayments()) / terms.conversion_factor
    flows = Flows(Discounting(needs.curve(terms.curve)), left.periods["pay"], amounts)
    spec = Deliverable(flows, delivery, left.accrued(rates) / terms.conversion_factor)
    return Contract(
        Deliveries, spec, Style.FUTURES, price_factor=1000, margined=True, expiry=delivery, notional=AS_EXPOSURE
    )
