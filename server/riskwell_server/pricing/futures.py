"""Futures that are priced on a curve, at the forward price with no adjustment for convexity."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from riskwell_server.market import calendars
from riskwell_server.market.states import MarketStates
from riskwell_server.pricing.bond_schedules import Outstanding, bond_schedule
from riskwell_server.pricing.cashflows import CashflowTable
from riskwell_server.pricing.cohorts import Cohort
from riskwell_server.pricing.contract import AS_EXPOSURE, Contract
from riskwell_server.pricing.floating import FloatingLeg
from riskwell_server.pricing.flows import Discounting, Flows
from riskwell_server.pricing.needs import Needs
from riskwell_server.pricing.overnight import overnight_flows
from riskwell_server.pricing.schedules import Schedule, Schedules, periods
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


def _doubt_size(terms: RateFuture, needs: Needs, price_factor: float, basis: float) -> None:
    """An exchange states the value of a point, which already holds the basis."""
    least, most = _POINT_VALUES.get(terms.currency, (_LEAST_POINT, np.inf))
    if not least <= (point := price_factor * basis) <= most:
        fact = (
            f"With its price_factor of {price_factor:,.10g} and basis of {basis:.3g}, a lot gains "
            f"{terms.currency} {point:,.6g} when its price rises by one, which is unlike a listed contract."
        )
        remedy = (
            "Give contract alone, or a hundredth of a lot's nominal as price_factor (10,000 for a million), "
            "or the exchange's value of a point with a basis of 1."
        )
        needs.notes.append(Notice("suspect-input", f"{fact} {remedy}"))


def rate_future(terms: RateFuture, needs: Needs) -> Contract:
    start = to_day(terms.start)
    end = to_day(terms.maturity) if terms.maturity else int(calendars.add_months(start, np.array([3]))[0])
    needs.alive(end if terms.overnight else start)
    dates = np.array([start, end])
    period = periods(
        dates[:1], dates[1:], calendars.year_fractions(terms.day_count, dates[:1], dates[1:]), dates[1:], dates[:1]
    )
    leg = FloatingLeg(
        period, -100 / period["accrual"], 0.0, _UNDISCOUNTED, needs.curve(terms.curve), overnight=terms.overnight
    )
    floats = overnight_flows(needs, terms, leg, terms.fixing, overnight_calendar(terms.currency, None), terms.day_count)
    flows, basis = [Flows(_UNDISCOUNTED, dates[1:], np.array([100.0])), *floats], months_between(start, end) / 12
    if terms.price_factor and needs.assumed.fills_gaps:
        _doubt_size(terms, needs, terms.price_factor, terms.basis or basis)
    return Contract(
        CashflowTable, flows, Style.FUTURES, price_factor=10_000, basis=basis, margined=True, notional=AS_EXPOSURE
    )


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
