"""Options, futures and forwards that are renewed each day, with the time to expiry and moneyness of one date."""

import datetime as dt
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from riskwell_server.market.histories import Histories
from riskwell_server.market.quoting import log_discounts
from riskwell_server.market.snapshot import Market, MissingData
from riskwell_server.revaluation.resolved import ResolvedInstrument, resolve
from riskwell_server.revaluation.terms import StoredTerms
from riskwell_shared.days import to_date, to_day
from riskwell_shared.instruments.futures import FutureTerms
from riskwell_shared.instruments.fx import FxTerms
from riskwell_shared.instruments.options import Option, UnderlyingTerms, Warrant
from riskwell_shared.instruments.rates import ForwardRateAgreement, RateOptionTerms
from riskwell_shared.instruments.terms import Terms
from riskwell_shared.notices import Notice

_ON_A_RATE = RateOptionTerms | ForwardRateAgreement
_ROLLED = UnderlyingTerms | FutureTerms | FxTerms | _ON_A_RATE


def _dates(terms: Terms) -> dict[str, dt.date]:
    return {name: value for name, value in terms if isinstance(value, dt.date)}


def can_roll(terms: Terms) -> bool:
    return isinstance(terms, _ROLLED) and bool(_dates(terms))


class Rolling:
    def __init__(self, histories: Histories, described: Iterable[StoredTerms], day: int) -> None:
        """The histories must reach the day on which the terms are as they should always be."""
        self.day, market, described = day, Market(histories, day), list(described)
        self.names = [item.id for item in described if can_roll(item.terms)]
        self._ageing = [item.id for item in described if _dates(item.terms) and not can_roll(item.terms)]
        held, reasons = resolve(market, [item for item in described if can_roll(item.terms)])
        reasons |= {item.id: "it had ended." for item in held if item.has_ended}
        self._faults = {
            name: f"it cannot be rolled as it was on {to_date(day)}, as {reason} Give another date with --as-of."
            for name, reason in reasons.items()
        }
        self._held = {item.id: item for item in held if item.id not in reasons}
        self._levels = {name: _level(market, item, 0) for name, item in self._held.items()}

    def on(self, market: Market, described: Iterable[StoredTerms]) -> tuple[list[StoredTerms], dict[str, str]]:
        """The terms of the market's day, and why any has none."""
        found, reasons = [], {}
        for item in described:
            try:
                if item.id in self._faults:
                    raise MissingData(self._faults[item.id])
                found.append(self._rolled(market, item) if item.id in self._held else item)
            except MissingData as error:
                reasons[item.id] = str(error)
        return found, reasons

    def _rolled(self, market: Market, item: StoredTerms) -> StoredTerms:
        terms, shift = item.terms, dt.timedelta(market.day - self.day)
        now, then = _level(market, self._held[item.id], shift.days), self._levels[item.id]
        changes: dict[str, Any] = {name: date + shift for name, date in _dates(terms).items()}
        if isinstance(terms, ForwardRateAgreement):
            changes["fixed_rate"] = terms.fixed_rate + now - then
        elif isinstance(terms, RateOptionTerms):
            changes["strike"] = terms.strike + now - then
        elif isinstance(terms, Option | Warrant | FxTerms) and terms.strike:
            if min(now, then) <= 0:
                raise MissingData("its underlying is not above zero, so it has no moneyness to keep.")
            changes["strike"] = terms.strike * now / then
        if isinstance(terms, UnderlyingTerms):
            changes["dividends"] = tuple((date + shift, cash * now / then) for date, cash in terms.dividends)
        return item._replace(terms=terms.model_copy(update=changes), schedule=None)

    def notices(self) -> Iterator[Notice]:
        if self.names:
            fact = f"Rolled: each day it has the time to expiry and the moneyness that it had on {to_date(self.day)}."
            yield Notice.about("scope", self.names, fact)
        else:
            yield Notice("scope", "Nothing is rolled, as the book has no option, future or forward that expires.")
        if self._ageing:
            yield Notice.about("scope", self._ageing, "It is not rolled, so on earlier days it had longer to run.")


def _level(market: Market, item: ResolvedInstrument, shift: int) -> float:
    """What its strike is set against: a price, an exchange rate, or the forward rate of its period."""
    terms = item.terms
    if isinstance(terms, UnderlyingTerms):
        return float(market.factor(terms.underlying, "price", "fx").level[0])
    if isinstance(terms, FxTerms):
        return float(market.exchange_rate(terms.pair[:3], terms.pair[3:]).level[0])
    curves = [factor.series.id for factor in item.factors if factor.series.kind == "curve"]
    if not isinstance(terms, _ON_A_RATE) or not curves:
        return 0.0
    days = np.array([to_day(terms.start), to_day(terms.maturity)]) + shift - market.day
    times = np.maximum(days, [0, 1]) / 365
    first, last = log_discounts(market.factor(curves[0], "curve"), market.day, times)
    return float((first - last) / (times[1] - times[0]))
