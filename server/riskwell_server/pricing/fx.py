"""Instruments in two currencies. Each is priced in its own, at each scenario's exchange rate.

The client then converts that price with the same date's move, so the FX risk is whole and is counted once.
"""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Literal

import numpy as np

from riskwell_server.pricing.assumptions import unused_term
from riskwell_server.pricing.cashflows import CashflowTable
from riskwell_server.pricing.cohorts import Cohort
from riskwell_server.pricing.contract import AS_EXPOSURE, Contract
from riskwell_server.pricing.coupon_dates import swap_legs
from riskwell_server.pricing.deals import DealFacts, optionality
from riskwell_server.pricing.fixings import overnight_rates, term_rates
from riskwell_server.pricing.floating import FloatingLeg
from riskwell_server.pricing.flows import Discounting, Flows
from riskwell_server.pricing.needs import Needs
from riskwell_server.pricing.options import Underlying, Vanilla, Vanillas
from riskwell_server.pricing.overnight import Observation, daily_count, observed
from riskwell_server.pricing.schedules import Periods, Schedule, Schedules, unpaid
from riskwell_server.pricing.spot import carry, spot_day
from riskwell_server.pricing.swaps import floating_leg
from riskwell_server.pricing.volatility import volatility
from riskwell_shared.arrays import Days, Floats
from riskwell_shared.days import NEVER, add_weekdays, to_day
from riskwell_shared.instruments.defaults import overnight_calendar
from riskwell_shared.instruments.fx import FxForward, FxOption, FxTerms
from riskwell_shared.instruments.rates import CrossCurrencySwap
from riskwell_shared.instruments.spot_lags import spot_days
from riskwell_shared.notices import Notice
from riskwell_shared.simulation.paths import Deal
from riskwell_shared.variations import Style

_WHEN: tuple[Literal["today", "later"], ...] = ("today", "later")
_FAR = math.log(1.3)
_CASH_LEGS = Notice(
    "approximated",
    "A curve is lacking for one of its currencies, so it is taken as its two cash legs, with no rate risk.",
)
_NO_LAG = Notice(
    "assumed-term",
    "Its terms were stored with no spot lag, so the exchange rate is taken to deliver today. Import them again.",
)


def _doubt_direction(needs: Needs, pair: str, agreed: float, spot: float) -> None:
    if abs(math.log(agreed / spot)) > _FAR and abs(math.log(agreed * spot)) < abs(math.log(agreed / spot)) / 2:
        needs.notes.append(
            Notice("suspect-input", f"The agreed rate is {agreed:g} and {pair} is {spot:.5g}. Is it upside down?")
        )


def _curves(terms: FxTerms, needs: Needs) -> list[str]:
    currencies = terms.pair[:3], terms.pair[3:]
    return [needs.curve(curve, currency, strict=True) for curve, currency in zip(terms.curves, currencies, strict=True)]


def fx_forward(terms: FxForward, needs: Needs) -> Contract:
    """Priced per unit of its notional in the instrument's currency, so that its exposure is that notional."""
    needs.alive(maturity := to_day(terms.maturity) if terms.maturity else NEVER)
    curves: Sequence[str | None] = (None, None)
    if all(terms.curves) and terms.maturity:
        curves = _curves(terms, needs)
    else:
        needs.notes += [_CASH_LEGS] * (not terms.approximation)
        idle = [column for column in ("curve", "foreign_curve") if getattr(terms, column)]
        idle += ["spot_days"] * (terms.spot_days not in (None, spot_days(terms.pair)))
        needs.notes += [unused_term(column, "discounting takes a maturity and both curves") for column in idle]
    rates = [needs.exchange_rate(currency, terms.currency) for currency in (terms.pair[:3], terms.pair[3:])]
    first, second = map(needs.level, rates)
    strike = terms.strike or first / second
    _doubt_direction(needs, terms.pair, strike, first / second)
    notional = strike if terms.currency == terms.pair[3:] else first
    size = (1.0 if terms.side == "buy" else -1.0) / notional
    flows = [
        Flows(Discounting(curve, fx=rate), np.array([maturity]), np.array([amount]))
        for curve, rate, amount in zip(curves, rates, (size, -size * strike), strict=True)
    ]
    if curves[0] and curves[1] and _lag(terms, needs):
        converted = int(terms.currency == terms.pair[:3])
        flows[converted : converted + 1] = _through_spot(terms, needs, flows[converted], str(curves[1 - converted]))
    return Contract(CashflowTable, flows, Style.SWAP, uplift=notional, expiry=maturity, notional=AS_EXPOSURE)


def _lag(terms: FxTerms | CrossCurrencySwap, needs: Needs) -> int:
    if terms.spot_days is None and needs.assumed.fills_gaps:
        needs.notes.append(_NO_LAG)
    return terms.spot_days or 0


def _through_spot(terms: FxTerms, needs: Needs, foreign: Flows, curve: str) -> list[Flows]:
    """A foreign flow is discounted to the spot date, converted there, and discounted to today on the other curve.

    Along paths, where the spot date keeps moving, the carry up to it stays what it is on the next weekday.
    """
    theirs, lag = str(foreign.discounting.curve), terms.spot_days or 0
    key = ("through spot", terms.pair, lag, curve, foreign.discounting)
    if (ways := needs.market.memo.get(key)) is None:
        ways = needs.market.memo[key] = []
        for when, day in zip(_WHEN, (needs.today, add_weekdays(needs.today, 1)), strict=True):
            own, other = carry(needs, curve, theirs, day, spot := spot_day(day, terms.pair, lag))
            aged = foreign.discounting._replace(when=when)
            ways.append((aged._replace(curve=curve, forward=theirs), np.array([spot]), aged, own / other))
    _, days, amounts, *_ = foreign
    return [
        Flows(
            discounting,
            spot,
            amounts,
            days,
            spot,
            0.0,
            partial(_carried, aged, days, amounts, factor),
            lambda: [foreign],
        )
        for discounting, spot, aged, factor in ways
    ]


def _carried(discounting: Discounting, days: Days, amounts: Floats, factor: float, _: int) -> list[Flows]:
    return [Flows(discounting, days, amounts * factor)]


def fx_option(terms: FxOption, needs: Needs) -> Contract:
    """Garman and Kohlhagen (1983)."""
    needs.alive(expiry := to_day(terms.expiry))
    income, curve = _curves(terms, needs)
    spot = needs.exchange_rate(terms.pair[:3], terms.pair[3:])
    conversion = needs.exchange_rate(terms.pair[3:], terms.currency)
    vol = needs.series(terms.vol, "vol")
    _doubt_direction(needs, terms.pair, terms.strike, needs.level(spot))
    reading = volatility(needs, vol, np.array([expiry]), terms.strike, needs.level(spot))
    # The quote is for the spot date, and delivery is on the expiry's. That scales the forward and the discount factor.
    drift = units = 1.0
    if lag := _lag(terms, needs):
        opening, closing = (
            carry(needs, curve, income, day, spot_day(day, terms.pair, lag)) for day in (needs.today, expiry)
        )
        drift = opening[0] / opening[1] * closing[1] / closing[0]
        units = drift * closing[0]
    underlying = Underlying(str(spot), curve, expiry, income_curve=income, fx=conversion, units=units)
    spec = Vanilla(underlying, terms.right, terms.strike / drift, reading)
    cap = terms.strike * needs.level(conversion) if terms.right == "put" else np.inf
    return Contract(
        Vanillas,
        spec,
        Style.BOND,
        notional=needs.level(spot) * needs.level(conversion),
        cap=cap,
        model_risk=True,
        expiry=expiry,
    )


def cross_currency_schedule(cohort: Cohort[CrossCurrencySwap]) -> Schedules:
    terms = cohort.shared
    legs = ((terms.frequency, terms.day_count), (terms.foreign_frequency, terms.foreign_day_count))
    return swap_legs(cohort, *(floating_leg(terms, *leg) for leg in legs))


def cross_currency_swap(terms: CrossCurrencySwap, needs: Needs, schedule: Schedule) -> Contract:
    needs.alive(schedule[0]["pay"][-1])
    sign, is_first = (1.0 if terms.side == "receive" else -1.0), terms.currency == terms.pair[:3]
    rate = needs.exchange_rate(terms.foreign_currency, terms.currency)
    foreign_notional = terms.fx_rate if is_first else 1 / terms.fx_rate
    if lag := _lag(terms, needs):
        curves = needs.curve(terms.curve, quiet=True), needs.curve(terms.foreign_curve, quiet=True)
        if not needs.missing:
            own, other = carry(needs, *curves, needs.today, spot_day(needs.today, terms.pair, lag))
            foreign_notional *= own / other
    legs = [_Leg(terms, needs, schedule[0], "", sign, None)]
    legs.append(_Leg(terms, needs, schedule[1], "foreign_", -sign * foreign_notional, rate))
    _doubt_direction(needs, terms.pair, terms.fx_rate, needs.level(rate) ** (-1 if is_first else 1))
    return Contract(
        CashflowTable, [flows for leg in legs for flows in leg.flows(needs)], Style.SWAP, notional=AS_EXPOSURE
    )


class _Leg:
    """Interest on a notional that is lent at the start and repaid at the end."""

    def __init__(
        self, terms: CrossCurrencySwap, needs: Needs, whole: Periods, prefix: str, notional: float, fx: str | None
    ) -> None:
        curve, forward, index, self.fixed_rate, margin, day_count = (
            getattr(terms, prefix + name)
            for name in ("curve", "forward_curve", "fixing", "fixed_rate", "margin", "day_count")
        )
        currency = terms.foreign_currency if prefix else terms.currency
        discount, periods = needs.curve(curve, currency, strict=True), unpaid(whole, needs.today)
        forward = needs.curve(forward, currency, strict=True) if forward else discount
        overnight = terms.overnight and terms.term_leg != ("foreign" if prefix else "own")
        self.leg = FloatingLeg(
            periods,
            np.full(len(periods), notional),
            margin,
            Discounting(discount, fx=fx),
            forward,
            overnight=overnight,
        )
        exchanges = np.array([whole["start"][0], whole["pay"][-1]])
        ahead = exchanges > needs.today
        self.principal = Flows(self.leg.discounting, exchanges[ahead], np.array([-notional, notional])[ahead])
        calendar, day_count = overnight_calendar(currency, terms.calendar), daily_count(day_count)
        self.index, self.rules = index, Observation.of(terms, calendar, day_count) if overnight else None
        if self.fixed_rate is None and not overnight:
            self.rates = term_rates(needs, periods, index, terms.calendar)
        elif self.fixed_rate is None and not self.rules:
            self.rates = overnight_rates(needs, periods, index, calendar, day_count)

    def flows(self, needs: Needs) -> list[Flows]:
        if self.fixed_rate is None and self.rules:
            return [self.principal, *observed(needs, self.leg, self.index, self.rules).flows]
        if self.fixed_rate is None:
            return [self.principal, *self.leg.flows(needs, self.rates)]
        coupons = self.leg.notionals * self.leg.periods["accrual"] * self.fixed_rate
        return [self.principal, Flows(self.leg.discounting, self.leg.periods["pay"], coupons)]


def fx_forward_deal(terms: FxForward, facts: DealFacts) -> Deal:
    parts = facts.whole(terms, long=terms.side == "buy")
    return Deal(kind="fx", subject=terms.pair, notionals=_leg_notionals(terms, facts), parts=parts)


def fx_option_deal(terms: FxOption, facts: DealFacts) -> Deal:
    first, second = _pair_rates(terms, facts.levels)
    right = optionality(terms.right == "call", terms.expiry, first / second, terms.strike)
    parts = facts.whole(terms, long=True, option=right)
    return Deal(kind="fx", subject=terms.pair, notionals=_leg_notionals(terms, facts), parts=parts)


def cross_currency_deal(terms: CrossCurrencySwap, facts: DealFacts) -> Deal:
    own_first = terms.currency == terms.pair[:3]
    principal = terms.fx_rate if own_first else 1 / terms.fx_rate
    foreign = facts.levels[terms.foreign_currency + terms.currency] * principal
    parts = facts.whole(terms, long=(terms.side == "receive") == own_first)
    return Deal(kind="fx", subject=terms.pair, notionals=[1.0, foreign] if own_first else [foreign, 1.0], parts=parts)


def _pair_rates(terms: FxTerms, levels: Mapping[str, float]) -> tuple[float, float]:
    """Of the pair's first and second currency, into the instrument's."""
    second = levels.get(terms.pair[3:] + terms.currency, 1.0)
    first = second * levels[terms.pair] if terms.pair in levels else levels.get(terms.pair[:3] + terms.currency, 1.0)
    return first, second


def _leg_notionals(terms: FxTerms, facts: DealFacts) -> list[float]:
    (first, second), uplift = _pair_rates(terms, facts.levels), facts.contract.uplift
    return [first / uplift, (second * terms.strike if terms.strike else first) / uplift]
