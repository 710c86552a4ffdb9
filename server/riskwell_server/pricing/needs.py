"""An instrument's access to the market. It records what is used, and gathers all that is missing before it fails."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import lru_cache
from typing import Any, Self, TypeVar

import numpy as np

from riskwell_server.market.proxies import proxied, scaled_spread, with_residuals
from riskwell_server.market.series import Declaration, Factor
from riskwell_server.market.snapshot import Market, MissingData, NoMoves, NoQuote
from riskwell_server.market.states import MarketStates
from riskwell_server.pricing.cohorts import Cohort, agreed
from riskwell_server.pricing.contract import Unpriceable
from riskwell_server.pricing.rules import NOTHING_ASSUMED, Assumed
from riskwell_shared.arrays import Days
from riskwell_shared.currencies import major_unit
from riskwell_shared.days import NEVER, to_date
from riskwell_shared.instruments.quoted import Equity
from riskwell_shared.instruments.terms import Terms, constant_of
from riskwell_shared.notices import Notice
from riskwell_shared.wire import Kind

T = TypeVar("T")
_PROXY_KINDS = ("price", "spread", "vol", "curve")
_SPECIFIC = {"equity": 0.25, "fund": 0.1}
"""The yearly volatility of its own that an instrument with no history is taken to have."""
_STILL_NAMES = {"spread": "credit spread", "vol": "implied volatility"}
_HELD_STILL = {
    "spread": Notice(
        "no-credit-risk",
        "Its VaR holds no credit risk, as its spread has no history. Stress scenarios still move it. "
        "Import its prices, or name a spread series in a rule or with --spread.",
    ),
    "vol": Notice(
        "approximated", "Its volatility is a number with no history, so its VaR holds no risk of that changing."
    ),
}


class Needs:
    """A method that takes a series' id returns its key in market states, which differs where it rests on a proxy."""

    def __init__(self, market: Market, terms: Terms, assumed: Assumed = NOTHING_ASSUMED) -> None:
        self.market, self.today, self.assumed = market, market.day, assumed
        self.factors: dict[str, Factor] = {}
        self.notes: list[Notice] = []
        self._terms = terms
        self.missing: list[str] = []
        self.last_day = NEVER
        self._proxy: Factor | None = None
        self._stands_in = ""
        self.members: list[Needs] = []
        """Those of each member of a cohort, once they have gone `apart`."""
        if terms.proxy and market.first_day is not None:
            try:
                self._proxy = market.factor(terms.proxy, *_PROXY_KINDS)
            except MissingData as error:
                self.lacks(f"its proxy cannot be used: {error}")
        elif assumed.proxy:
            self._proxy = self._of_rule(assumed.proxy, "price")

    def _of_rule(self, name: str, kind: Kind) -> Factor | None:
        """A rule's series that cannot be used fails no instrument that can do without it."""
        try:
            return None if self.market.first_day is None else self.market.factor(name, kind)
        except MissingData as error:
            self.notes.append(Notice("unused-input", f"The {kind} series that a rule gives it is not used: {error}"))
            return None

    def rule_spread(self) -> Factor | None:
        return self._of_rule(self.assumed.spread, "spread") if self.assumed.spread else None

    @property
    def years_left(self) -> float:
        return self.years_to(self.last_day)

    def years_to(self, last_day: int) -> float:
        return (last_day - self.today) / 365 if last_day < NEVER else 0.0

    def on(self, day: int) -> "Needs":
        """The same instrument's needs on an earlier date."""
        return self if day == self.today else Needs(self.market.on(day), self._terms, self.assumed)

    def shared(self, work: Callable[..., T], *arguments: Any) -> T:
        """`work(needs, *arguments)`, done once for all instruments. It may note and lack things, and use no factor."""
        key = work, *[part.tobytes() if type(part) is np.ndarray else part for part in arguments]
        if (found := self.market.memo.get(key)) is None:
            blank = self.blank()
            found = self.market.memo[key] = work(blank, *arguments), blank.notes, blank.missing
        result: T = found[0]
        self.adopt(found[1], found[2])
        return result

    def blank(self) -> Self:
        """A copy that has noted nothing, and lacks nothing."""
        blank = object.__new__(type(self))
        blank.__dict__ = self.__dict__ | {"notes": [], "missing": []}
        return blank

    def apart(self, cohort: Cohort[Terms]) -> list["Needs"]:
        """The needs of each member, for work in which they differ. All that is noted from now on is noted on these."""
        if len(cohort) == 1:
            return [self]
        for terms in cohort.members:
            own = object.__new__(type(self))
            copies = {"notes": self.notes[:], "missing": self.missing[:], "factors": self.factors.copy()}
            own.__dict__ = {**self.__dict__, **copies, "_terms": terms, "members": []}
            self.members.append(own)
        return self.members

    def adopt(self, notes: Iterable[Notice], missing: Iterable[str]) -> None:
        self.notes += notes
        for reason in missing:
            self.lacks(reason)

    def all_alive(self, last_days: Days | list[int]) -> None:
        """For a cohort, whose contracts each have their own last day."""
        if min(last_days) <= self.today:
            agreed(np.minimum(last_days, self.today + 1).tolist())
        self.alive(max(last_days))

    def alive(self, last_day: int) -> None:
        """A flow on the reference date itself is gone."""
        self.last_day = int(last_day)
        if self.last_day <= self.today:
            raise Unpriceable(f"it matured on {to_date(last_day)}.")

    def lacks(self, reason: str) -> None:
        if reason not in self.missing:
            self.missing.append(reason)

    def check(self) -> None:
        """Fail with everything that is missing. Levels may be read only after this."""
        if self.missing:
            first, *rest = self.missing
            raise Unpriceable(" ".join([first, *(f"Also, {reason}" for reason in rest)]))

    def finish(self) -> str:
        """The last check. Returns the proxy, if the instrument rests on it."""
        if self._proxy and all(factor.series.kind != self._proxy.series.kind for factor in self.factors.values()):
            kind = self._proxy.series.kind
            self.lacks(f"its proxy {self._terms.proxy} is a {kind} series, and it has none for that to stand in for.")
        self.check()
        filled = (factor.proxy[0] for factor in self.factors.values() if factor.proxy and not factor.is_whole)
        return next((proxy.series.id for proxy in filled), self._stands_in)

    def curve_ends(self) -> list[tuple[float, Notice]]:
        """For each curve that is used: the notice of an instrument with more than so many years left."""
        return [
            _end_of(factor.series.id, factor.points[-1], factor.tenors[-1])
            for factor in self.factors.values()
            if factor.series.kind == "curve"
        ]

    def use(self, factor: Factor, *, stands_in: bool = False) -> str:
        """With `stands_in`, the factor is a proxy for one that the instrument lacks."""
        self.factors[factor.id] = factor
        if stands_in:
            self._stands_in = factor.series.id
            self.notes.append(Notice("proxy", f"It has no price, so it takes the spread of {factor.series.id}."))
        return factor.id

    def has_spread_proxy(self) -> bool:
        return self._proxy is not None and self._proxy.series.kind == "spread"

    def constant(self, name: str, kind: Kind, level: float) -> str:
        """A level that moves in no historical scenario. It takes the dates of the instrument's curve."""
        if (key := self.curve(getattr(self._terms, "curve", None), quiet=True)) not in self.factors:
            return name
        curve = self.factors[key]

        def make() -> Factor:
            series = Declaration(name, kind, self._terms.currency, rate_like=kind == "spread")
            moves = np.zeros((1, len(curve.days)))
            still = Factor(series, ("",), np.array([level]), curve.days, moves, (_HELD_STILL[kind],))
            return replace(still, variant=f"{level} {key}", is_constant=True)

        return self.use(self.market.derived(("constant", name, kind, level, key), make))

    def series(self, name: str, *kinds: Kind, stand_in: float | None = None) -> str:
        """`stand_in` is the level of a series that has a proxy and no quote at all."""
        if kinds[0] in _HELD_STILL and (level := self.level_in(name)) is not None:
            if kinds[0] == "spread" and (rule := self.rule_spread()):
                return self.use(scaled_spread(self.market, rule, level, self.years_left, level))
            return self.constant(f"{self._terms.currency} {_STILL_NAMES[kinds[0]]}", kinds[0], level)
        try:
            factor = self._factor(name, kinds, stand_in) if self._proxy else self.market.factor(name, *kinds)
        except MissingData as error:
            self.lacks(str(error))
            return name
        return self.use(factor)

    def level_in(self, name: str) -> float | None:
        """The number that a term gives in place of a series' id."""
        return None if name in self.market.histories.declarations else constant_of(name)

    def _factor(self, name: str, kinds: tuple[Kind, ...], stand_in: float | None) -> Factor:
        market, proxy, terms, assumed = self.market, self._proxy, self._terms, self.assumed
        if proxy is None or proxy.series.kind not in kinds or name == proxy.id:
            return market.factor(name, *kinds)

        def own() -> Factor:
            try:
                return market.factor(name, *kinds)
            except NoMoves:
                return market.levels_on(self.today).factor(name, *kinds)
            except NoQuote:
                if stand_in is None:
                    raise
            series = Declaration(name, kinds[0], self._terms.currency, rate_like=kinds[0] == "spread")
            return Factor(series, ("",), np.array([stand_in]), proxy.days[:0], np.empty((1, 0)))

        given = terms.beta if isinstance(terms.beta, float) else None
        specific = terms.specific if isinstance(terms, Equity) else None
        key = (name, kinds, proxy.id, given, stand_in, terms.currency)
        # Terms that give a beta and no specific risk have said all that there is to say.
        if proxy.series.kind != "price" or not assumed.fills_gaps or (given is not None and specific is None):
            return market.derived(key, lambda: _same_kind(own(), proxy, given or 1.0))
        beta = next(value for value in (given, assumed.beta, 1.0) if value is not None)
        risk = next(
            value for value in (specific, assumed.specific, _SPECIFIC.get(terms.type, 0.0)) if value is not None
        )
        return market.derived(
            (*key, beta, risk), lambda: with_residuals(market, own(), proxy, beta, risk, fits=given is None)
        )

    def curve(self, name: str | None, currency: str | None = None, *, strict: bool = False, quiet: bool = False) -> str:
        """With `strict`, a curve of another currency is an error: two curves are easily swapped."""
        currency = major_unit(currency or self._terms.currency)[0]
        if name is None:
            self.lacks(f"it names no curve, and no {currency} government curve is stored. Import one, or give a rule.")
            return ""
        key = self.series(name, "curve")
        if not quiet and key in self.factors and (theirs := self.factors[key].series.currency) not in (None, currency):
            if strict:
                self.lacks(f"{name} is a {theirs} curve, and is given for {currency}. Are the curves swapped?")
            else:
                self.notes.append(
                    Notice("currency-mismatch", f"{currency} flows are valued on {name}, which is a {theirs} curve.")
                )
        return key

    @property
    def own_spread(self) -> str:
        """The id of a spread that this instrument alone has."""
        return f"{self.assumed.key or self._terms.id} spread"

    def spread(self, name: str | None) -> str | None:
        """An instrument with no spread series takes its proxy's moves from a spread of zero."""
        if not name and self.has_spread_proxy():
            return self.series(self.own_spread, "spread", stand_in=0.0)
        return self.series(name, "spread") if name else None

    def price(self, name: str, *, any_currency: bool = False, stand_in: float | None = None) -> str:
        key = self.series(name, "price", stand_in=stand_in)
        if key in self.factors and (theirs := self.factors[key].series.currency) != self._terms.currency:
            fact = f"{name} is quoted in {theirs} and the instrument in {self._terms.currency}"
            if any_currency:
                self.notes.append(
                    Notice(
                        "currency-mismatch", f"{fact}: each point of the quote is taken as {self._terms.currency} 1."
                    )
                )
            else:
                self.lacks(f"{fact}. Give both the same currency.")
        return key

    def exchange_rate(self, currency: str, into: str) -> str | None:
        """None for a currency into itself."""
        if currency == into:
            return None
        try:
            factor = self.market.exchange_rate(currency, into)
        except MissingData as error:
            self.lacks(str(error))
            return None
        self.factors[factor.id] = factor
        return factor.id

    def level(self, key: str | None) -> float:
        """The reference level of a series of single quotes; 1 for None."""
        self.check()
        return float(self.factors[key].level[0]) if key else 1.0

    def reference(self) -> MarketStates:
        """The unmoved market, for the series asked for so far."""
        self.check()
        return self.market.unmoved(tuple(self.factors.values()))


@lru_cache(maxsize=1024)
def _end_of(curve: str, point: str, years: float) -> tuple[float, Notice]:
    return float(1.1 * years + 0.5), Notice(
        "extrapolated", f"It runs past {curve}:{point}, beyond which the curve is flat."
    )


def _same_kind(own: Factor, proxy: Factor, beta: float) -> Factor:
    return proxied(own, proxy, beta) if own.series.kind == proxy.series.kind else own
