"""QuantLib's prices of swaps and FX trades along the paths of a trail, as a loop over dates and trades makes them."""

from time import perf_counter

import numpy as np
import QuantLib as ql

from riskwell_shared.days import to_date
from tests.oracle.market import YEAR, date

_BOND_BASIS = ql.Thirty360(ql.Thirty360.BondBasis)


def _day(day):
    return date(to_date(day))


class PathPeer:
    """The curves must have zero rates as quotes, and the swaps the conventions of examples/bank.py."""

    def __init__(self, rows, trail, market):
        self._trail, self._market, self._resets = trail, market, {}
        self._curves = {
            key: ql.RelinkableYieldTermStructureHandle()
            for key, factor in trail.factors.items()
            if factor.series.kind == "curve"
        }
        self._quotes = {key: ql.SimpleQuote(1.0) for key in trail.factors if key not in self._curves}
        ql.Settings.instance().includeReferenceDateEvents = ql.Settings.instance().includeTodaysCashFlows = False
        self._pricers = [getattr(self, f"_{row['type']}")(row) for row in rows]

    def _schedule(self, row, months):
        ends = date(row["start"]), date(row["maturity"])
        rules = (
            ql.NullCalendar(),
            ql.Unadjusted,
            ql.Unadjusted,
            ql.DateGeneration.Backward,
            ql.Date.isEndOfMonth(ends[1]),
        )
        return ql.Schedule(*ends, ql.Period(months, ql.Months), *rules)

    def _swap(self, row):
        side, floating = ql.Swap.Payer if row["side"] == "pay" else ql.Swap.Receiver, self._schedule(row, 3)
        # An index for each swap, as a period's rate depends on its exact end.
        index = ql.IborIndex(
            row["id"],
            ql.Period("3M"),
            0,
            ql.USDCurrency(),
            ql.NullCalendar(),
            ql.Unadjusted,
            False,
            ql.Actual360(),
            self._curves[row["curve"]],
        )
        days = np.array([day.serialNumber() - 25569 for day in floating])
        self._resets[row["id"]] = index, row, days
        swap = ql.VanillaSwap(
            side, 1, self._schedule(row, 6), row["fixed_rate"], _BOND_BASIS, floating, index, 0, ql.Actual360()
        )
        swap.setPricingEngine(ql.DiscountingSwapEngine(self._curves[row["curve"]]))
        return swap.NPV

    def _cross_currency_swap(self, row):
        legs, sign = [], 1 if row["side"] == "receive" else -1
        for notional, rate in ((sign, row["fixed_rate"]), (-sign / row["fx_rate"], row["foreign_fixed_rate"])):
            coupons = ql.FixedRateLeg(self._schedule(row, 6), _BOND_BASIS, [notional], [rate])
            legs.append([*coupons, ql.SimpleCashFlow(notional, date(row["maturity"]))])
        own, other = ql.EURCurrency(), ql.USDCurrency()
        swap, spot = (
            ql.ConstNotionalCrossCurrencySwap(legs, [False, False], [own, other]),
            ql.QuoteHandle(self._quotes[f"{row['pair']}\tfx"]),
        )
        curves = (own, self._curves[row["curve"]], other, self._curves[row["foreign_curve"]])
        swap.setPricingEngine(ql.DiscountingConstNotionalCrossCurrencySwapEngine(*curves, spot))
        return swap.NPV

    def _fx_market(self, row):
        return (
            ql.QuoteHandle(self._quotes[f"{row['pair']}\tfx"]),
            self._curves[row["foreign_curve"]],
            self._curves[row["curve"]],
        )

    def _fx_forward(self, row):
        spot, *curves = self._fx_market(row)
        forward = ql.FxForward(
            1, ql.EURCurrency(), ql.USDCurrency(), row["strike"], date(row["maturity"]), False, 0, ql.NullCalendar()
        )
        forward.setPricingEngine(ql.DiscountingFxForwardEngine(*curves, spot))
        return forward.npvTargetCurrency

    def _fx_option(self, row):
        payoff = ql.PlainVanillaPayoff(ql.Option.Call if row["right"] == "call" else ql.Option.Put, row["strike"])
        option = ql.VanillaOption(payoff, ql.EuropeanExercise(date(row["expiry"])))
        vol = ql.BlackVolTermStructureHandle(
            ql.BlackConstantVol(0, ql.NullCalendar(), ql.QuoteHandle(self._quotes[row["vol"]]), YEAR)
        )
        option.setPricingEngine(ql.AnalyticEuropeanEngine(ql.BlackScholesMertonProcess(*self._fx_market(row), vol)))
        return option.NPV

    def _fix(self, path):
        """Past rates are the published ones, and later ones those of the path's curve, interpolated between dates."""
        ql.IndexManager.instance().clearHistories()
        trail, today = self._trail, self._trail.days[0]
        for index, row, days in self._resets.values():
            factor, past = trail.factors[row["curve"]], self._market.quotes(row["fixing"], int(days[0]) - 5)
            rates = np.vstack([factor.level, trail.levels[row["curve"]][:, :, path]])
            for start, end in zip(days[:-1].tolist(), days[1:].tolist(), strict=True):
                if (reset := start - max((start + 3) % 7 - 4, 0)) <= today:
                    rate = past.values[0, past.days.searchsorted(reset)]
                else:
                    step, share = divmod(np.interp(start, trail.days, range(len(rates))), 1)
                    zeros = [np.interp(step + np.sqrt(share), range(len(rates)), pillar) for pillar in rates.T]
                    years = (end - start) / 365
                    rate = np.expm1(np.interp(years, factor.tenors, zeros) * years) * 360 / (end - start)
                index.addFixing(_day(start), float(rate), True)

    def _move(self, step, path):
        day = ql.Settings.instance().evaluationDate = _day(self._trail.days[step + 1])
        for key, quote in self._quotes.items():
            quote.setValue(self._trail.levels[key][step, 0, path])
        for key, handle in self._curves.items():
            tenors, rates = self._trail.factors[key].tenors, self._trail.levels[key][step, :, path]
            days = np.unique([0, 36500, *np.floor(tenors * 365), *np.ceil(tenors * 365)])
            handle.linkTo(
                ql.ZeroCurve([day + int(count) for count in days], np.interp(days / 365, tenors, rates).tolist(), YEAR)
            )

    def prices(self, path, counts):
        """The seconds that it takes to move the market and price, and each trade's prices on its dates."""
        self._fix(path)
        prices, start = [[] for _ in counts], perf_counter()
        for step in range(max(counts)):
            self._move(step, path)
            for row, count, price in zip(prices, counts, self._pricers, strict=True):
                if step < count:
                    row.append(price())
        return perf_counter() - start, prices
