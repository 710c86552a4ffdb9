"""Instruments in two currencies. Each is priced in its own, at each scenario's exchange rate.

The client then converts that price with the same date's move, so the FX risk is whole and is counted once.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Literal

import numpy as np

from riskwell_server.pricing.assumptions import unused_term
from riskwell_server.pricing.cashflows import CashflowTable
from riskwell_server.pricing.cohorts import Cohort, agreed
from riskwell_server.pricing.contract import AS_EXPOSURE, Contract
from riskwell_server.pricing.coupon_dates import swap_legs
from riskwell_server.pricing.deals import DealFacts, optionality
from riskwell_server.pricing.fixings import all_overnight_rates, all_term_rates
from riskwell_server.pricing.floating import FloatingLeg
from riskwell_server.pricing.flows import Discounting, Flows, by_member
from riskwell_server.pricing.needs import Needs
from riskwell_server.pricing.options import Underlying, Vanilla
from riskwell_server.pricing.overnight import Observation, daily_count, observed
from riskwell_server.pricing.own_rates import AtOwnRates
from riskwell_server.pricing.schedules import Legs, Schedules
from riskwell_server.pricing.spot import carry, spot_day
from riskwell_server.pricing.swaps import floating_leg, swap_contracts
from riskwell_server.pricing.volatility import spot_volatilities
from riskwell_shared.arrays import Floats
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


def _doubt_direction(needs: Needs, pair: str, rates: list[float], spot: float) -> None:
    """Of the rate at which each member of a cohort was agreed."""
    if rate := agreed([rate if _looks_inverted(rate, spot) else None for rate in rates]):
        needs.notes.append(
            Notice("suspect-input", f"The agreed rate is {rate:g} and {pair} is {spot:.5g}. Is it upside down?")
        )


def _looks_inverted(rate: float, spot: float) -> bool:
    return abs(math.log(rate / spot)) > _FAR and abs(math.log(rate * spot)) < abs(math.log(rate / spot)) / 2


def _curves(terms: FxTerms, needs: Needs) -> list[str]:
    currencies = terms.pair[:3], terms.pair[3:]
    return [needs.curve(curve, currency, strict=True) for curve, currency in zip(terms.curves, currencies, strict=True)]


def fx_forward(cohort: Cohort[FxForward], needs: Needs, _: object) -> list[Contract]:
    """Priced per unit of its notional in the instrument's currency, so that its exposure is that notional."""
    if isinstance(needs, AtOwnRates) and not cohort.has("strike"):
        cohort.go_alone()  # to be struck at the run's rate
    terms, pair = cohort.shared, cohort.shared.pair
    curves: Sequence[str | None] = (None, None)
    if all(terms.curves) and cohort.has("maturity"):
        curves = _curves(terms, needs)
    else:
        needs.notes += [_CASH_LEGS] * (not cohort.has("approximation"))
        idle = [column for column in ("curve", "foreign_curve") if getattr(terms, column)]
        idle += ["spot_days"] * (terms.spot_days not in (None, spot_days(pair)))
        needs.notes += [unused_term(column, "discounting takes a maturity and both curves") for column in idle]
    needs.all_alive(maturities := [to_day(day) if day else NEVER for day in cohort.values("maturity")])
    rates = [needs.exchange_rate(currency, terms.currency) for currency in (pair[:3], pair[3:])]
    first, second = map(needs.level, rates)
    strikes = [strike or first / second for strike in cohort.values("strike")]
    _doubt_direction(needs, pair, strikes, first / second)
    notionals = strikes if terms.currency == pair[3:] else [first] * len(cohort)
    sizes = cohort.signs("buy") / notionals
    days, owners = np.array(maturities), np.arange(len(cohort))
    flows = [
        Flows(Discounting(curve, fx=rate), days, amounts, owners=owners)
        for curve, rate, amounts in zip(curves, rates, (sizes, -sizes * strikes), strict=True)
    ]
    if curves[0] and curves[1] and _lag(terms, needs):
        converted = int(terms.currency == pair[:3])
        flows[converted : converted + 1] = _through_spot(terms, needs, flows[converted], str(curves[1 - converted]))
    return [
        Contract(CashflowTable, own, Style.SWAP, uplift=notional, expiry=day, last_day=day, notional=AS_EXPOSURE)
        for own, notional, day in zip(by_member(flows, len(cohort)), notionals, maturities, strict=True)
    ]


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
            ways.append((aged._replace(curve=curve, forward=theirs), spot, aged, own / other))
    days, amounts, flows = foreign.days, foreign.amounts, []
    for discounting, spot, aged, factor in ways:
        spots, ageing = np.array([spot] * len(days)), partial(_carried, aged, foreign, factor)
        flows.append(Flows(discounting, spots, amounts, days, spots, 0.0, ageing, lambda: [foreign], foreign.owners))
    return flows


def _carried(discounting: Discounting, flows: Flows, factor: float, _: int) -> list[Flows]:
    return [Flows(discounting, flows.days, flows.amounts * factor, owners=flows.owners)]


def fx_option(cohort: Cohort[FxOption], needs: Needs, _: object) -> list[Contract]:
    """Garman and Kohlhagen (1983)."""
    terms, pair, strikes = cohort.shared, cohort.shared.pair, cohort.values("strike")
    income, curve = _curves(terms, needs)
    needs.all_alive(expiries := list(map(to_day, cohort.values("expiry"))))
    spot, conversion = needs.exchange_rate(pair[:3], pair[3:]), needs.exchange_rate(pair[3:], terms.currency)
    vol = needs.series(terms.vol, "vol")
    level, rate = needs.level(spot), needs.level(conversion)
    _doubt_direction(needs, pair, strikes, level)
    readings, lag, contracts = spot_volatilities(needs, vol, expiries, strikes, level), _lag(terms, needs), []
    for right, strike, expiry, reading in zip(cohort.values("right"), strikes, expiries, readings, strict=True):
        # The quote is for the spot date, and delivery is on the expiry's. That scales the forward and the discounting.
        drift = units = 1.0
        if lag:
            opening, closing = (
                carry(needs, curve, income, day, spot_day(day, pair, lag)) for day in (needs.today, expiry)
            )
            drift = opening[0] / opening[1] * closing[1] / closing[0]
            units = drift * closing[0]
        underlying = Underlying(str(spot), curve, expiry, income_curve=income, fx=conversion, units=units)
        cap = strike * rate if right == "put" else np.inf
        contracts.append(Vanilla(underlying, right, strike / drift, reading).contract(level * rate, cap))
    return contracts


def cross_currency_schedule(cohort: Cohort[CrossCurrencySwap]) -> Schedules:
    terms = cohort.shared
    legs = ((terms.frequency, terms.day_count), (terms.foreign_frequency, terms.foreign_day_count))
    return swap_legs(cohort, *(floating_leg(terms, *leg) for leg in legs))


def cross_currency_swap(
    cohort: Cohort[CrossCurrencySwap], needs: Needs, schedules: Callable[[], Schedules]
) -> list[Contract]:
    terms, is_fixed = cohort.shared, [_is_fixed(cohort, prefix) for prefix in ("", "foreign_")]
    rate, is_first = needs.exchange_rate(terms.foreign_currency, terms.currency), terms.currency == terms.pair[:3]
    own_legs, foreign_legs = schedules()
    needs.all_alive(last_days := own_legs.last_payments.tolist())
    signs = cohort.signs("receive")
    foreign_notionals = cohort.numbers("fx_rate") if is_first else 1 / cohort.numbers("fx_rate")
    if lag := _lag(terms, needs):
        curves = needs.curve(terms.curve, quiet=True), needs.curve(terms.foreign_curve, quiet=True)
        if not needs.missing:
            own, other = carry(needs, *curves, needs.today, spot_day(needs.today, terms.pair, lag))
            foreign_notionals *= own / other
    legs = [_Leg(cohort, needs, own_legs, "", is_fixed[0], signs, None)]
    legs.append(_Leg(cohort, needs, foreign_legs, "foreign_", is_fixed[1], -signs * foreign_notionals, rate))
    _doubt_direction(needs, terms.pair, cohort.values("fx_rate"), needs.level(rate) ** (-1 if is_first else 1))
    return swap_contracts([flows for leg in legs for flows in leg.flows(needs)], last_days)


def _is_fixed(cohort: Cohort[CrossCurrencySwap], prefix: str) -> bool:
    return agreed([rate is not None for rate in cohort.values(f"{prefix}fixed_rate")])


class _Leg:
    """Interest on a notional that is lent at the start and repaid at the end, for each member of a cohort."""

    def __init__(
        self,
        cohort: Cohort[CrossCurrencySwap],
        needs: Needs,
        whole: Legs,
        prefix: str,
        is_fixed: bool,
        notionals: Floats,
        fx: str | None,
    ) -> None:
        terms, legs = cohort.shared, whole.unpaid(needs.today)
        curve, forward, self.index = (getattr(terms, prefix + name) for name in ("curve", "forward_curve", "fixing"))
        currency = terms.foreign_currency if prefix else terms.currency
        discounting = Discounting(discount := needs.curve(curve, currency, strict=True), fx=fx)
        forward = needs.curve(forward, currency, strict=True) if forward else discount
        self.principal, self.coupons, self.rules = _exchanges(whole, notionals, discounting, needs.today), None, None
        if is_fixed:
            periods, owners, _ = legs
            amounts = notionals.take(owners) * periods["accrual"] * cohort.numbers(f"{prefix}fixed_rate").take(owners)
            self.coupons = Flows(discounting, periods["pay"], amounts, owners=owners)
            return
        overnight = terms.overnight and terms.term_leg != ("foreign" if prefix else "own")
        self.leg = FloatingLeg.of(legs, notionals, cohort.numbers(f"{prefix}margin"), discounting, forward, overnight)
        if not overnight:
            self.rates = all_term_rates(needs, legs, self.index, cohort.has("calendar"))
            return
        daily = overnight_calendar(currency, terms.calendar), daily_count(getattr(terms, f"{prefix}day_count"))
        self.rules = Observation.of(terms, *daily)
        if self.rules:
            cohort.go_alone()
        else:
            self.rates = all_overnight_rates(needs, legs, self.index, *daily)

    def flows(self, needs: Needs) -> list[Flows]:
        if self.coupons:
            return [self.principal, self.coupons]
        if self.rules:
            return [self.principal, *observed(needs, self.leg, self.index, self.rules).flows]
        return [self.principal, *self.leg.flows(needs, self.rates)]


def _exchanges(whole: Legs, notionals: Floats, discounting: Discounting, today: int) -> Flows:
    """Those that are still to come."""
    bounds = whole.bounds
    days = np.array([whole.periods["start"][bounds[:-1]], whole.periods["pay"][bounds[1:] - 1]]).T
    ahead = days > today
    return Flows(discounting, days[ahead], np.array([-notionals, notionals]).T[ahead], owners=ahead.nonzero()[0])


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
