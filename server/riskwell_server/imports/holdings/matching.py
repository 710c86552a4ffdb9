"""Finds the stored instrument or series that a row means: by ISIN, CUSIP or SEDOL, then by ticker and exchange."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import NamedTuple

from riskwell.positions.identifiers import (
    currency_of_market,
    is_known_market,
    market_of,
    scheme_of,
    security_keys,
    ticker_key,
)
from riskwell.positions.statement import DEBT, Holding, Kind
from riskwell_server.market.series import Declaration
from riskwell_shared.currencies import major_unit
from riskwell_shared.errors import listing
from riskwell_shared.instruments.bonds import BondTerms
from riskwell_shared.instruments.terms import Terms
from riskwell_shared.validation import TermError

_SHARES = {"equity", "fund", "index"}
_BONDS = {"bond", "structured_bond"}
_TYPES: dict[Kind, set[str]] = {
    "share": _SHARES | {"warrant"},
    "fund": _SHARES,
    "money_market": _SHARES | _BONDS | {"cash"},
    "cash": {"cash"},
    **dict.fromkeys(DEBT, _BONDS),
    "future": {"future", "bond_future", "rate_future"},
    "forward": {"fx_forward"},
    "swap": {"swap", "ois"},
    "cds": {"cds"},
    "option": {"option", "warrant"},
    "fx_option": {"fx_option"},
    "swaption": {"swaption"},
}
_LISTED_TYPES = set[str]().union(*_TYPES.values())
"""Any other type, such as a plug-in's, is matched by its names alone."""
_NEVER_QUOTED: tuple[Kind, ...] = ("cash", "forward", "swap", "cds", "fx_option", "swaption", "option")
"""A price series of the same name is something else."""
_BY_TICKER: tuple[Kind | None, ...] = (None, "share", "fund", "money_market", "future", "option", "other")
"""A bond's ticker is that of its issuer."""


class Match(NamedTuple):
    id: str
    terms: Terms | None
    """None for a price series that has no instrument."""
    by_code: bool = False


class Catalog:
    def __init__(
        self,
        ids: Collection[str],
        aliases: Iterable[tuple[str, str]],
        series: Mapping[str, Declaration],
        load: Callable[[Collection[str]], Mapping[str, Terms]],
        foreign: Collection[str] = (),
    ) -> None:
        """`aliases` has each alias before its id. `load` gives the terms of some ids. `foreign` are other teams'."""
        self.series, self.ids, self._load = series, set(ids), load
        self.foreign = set(foreign)
        self.terms: dict[str, Terms] = {}
        self._by_code: dict[str, set[str]] = defaultdict(set)
        self._by_ticker: dict[str, set[tuple[str, str]]] = defaultdict(set)
        prices = [name for name, item in series.items() if item.kind == "price"]
        for name, target in (*zip(ids, ids, strict=True), *aliases, *zip(prices, prices, strict=True)):
            if scheme_of(code := name.upper()):
                for key in security_keys(code):
                    self._by_code[key].add(target)
            symbol, market = ticker_key(name)
            self._by_ticker[symbol].add((target, market))

    def is_taken(self, name: str) -> bool:
        return name in self.ids or name in self.series

    def release(self, name: str) -> None:
        """Leaves another team's instrument out, so that its id is free for one of the importer's own."""
        self.ids.discard(name)
        self.foreign.discard(name)
        self.terms.pop(name, None)

    def fetch(self, names: Iterable[str]) -> None:
        self.terms |= self._load((self.ids & set(names)) - self.terms.keys())

    def prefetch(self, holdings: Iterable[Holding]) -> None:
        self.fetch(name for item in holdings for found in (*self._coded(item), self._tickers(item)) for name in found)

    def match(self, holding: Holding) -> tuple[Match | None, list[str]]:
        """With the ids of the same ticker that are something else. A row that could be two things is an error."""
        for found in self._coded(holding):
            if fitting := [name for name in found if self._could_be(holding, name)]:
                listed = [name for name in fitting if self._is_listed_like(holding, name, "")]
                return self._only(holding, listed or fitting)._replace(by_code=True), []
        tickers = self._tickers(holding)
        fitting = [
            name
            for name, market in tickers.items()
            if self._could_be(holding, name) and self._is_listed_like(holding, name, market)
        ]
        if fitting:
            return self._only(holding, fitting), []
        return None, sorted(tickers) if holding.kind in _BY_TICKER else []

    def series_of(self, name: str) -> str | None:
        """The price series of a ticker or a code."""
        holding = Holding(0, name, "share", ticker=name)
        if scheme := scheme_of(name.upper()):
            setattr(holding, scheme, name.upper())
        self.prefetch([holding])
        try:
            match = self.match(holding)[0] if name else None
        except TermError:
            return None
        series = match and (getattr(match.terms, "underlying", None) or match.id)
        return series if series in self.series else None

    def _coded(self, holding: Holding) -> list[set[str]]:
        return [
            set[str]().union(*(self._by_code.get(key, ()) for key in security_keys(code)))
            for code in (holding.isin, holding.cusip, holding.sedol)
            if code
        ]

    def _tickers(self, holding: Holding) -> dict[str, str]:
        """Each with the market that its name gives. A row that may not go by its ticker goes by an id or an alias."""
        is_ticker = holding.kind in _BY_TICKER or not (
            holding.isin or holding.cusip or holding.sedol or holding.maturity
        )
        names = {holding.id, holding.ticker} if is_ticker else {holding.id} - {holding.ticker}
        found = {
            target: market for name in names if name for target, market in self._by_ticker.get(ticker_key(name)[0], ())
        }
        exact = holding.id in self.ids and holding.id not in found
        return found | ({holding.id: ""} if exact else {})

    def _could_be(self, holding: Holding, name: str) -> bool:
        if name not in self.ids:
            return name in self.series and holding.kind not in _NEVER_QUOTED
        if (terms := self.terms.get(name)) is None:
            return True  # its plug-in is gone, which the run will say
        stored = "bond" if isinstance(terms, BondTerms) else terms.type
        if holding.kind in _TYPES and stored in _LISTED_TYPES and stored not in _TYPES[holding.kind]:
            return False
        if holding.kind in DEBT and holding.maturity and name == holding.ticker:
            return getattr(terms, "maturity", holding.maturity) == holding.maturity
        codes = ((holding.isin, terms.isin), (holding.cusip[:8], (terms.cusip or "")[:8]))
        return all(own == theirs.upper() for own, theirs in codes if own and theirs)

    def _is_listed_like(self, holding: Holding, name: str, market: str) -> bool:
        terms = self.terms.get(name)
        currency = terms.currency if terms else self.series[name].currency if name in self.series else None
        markets = market_where(holding), market_of(getattr(terms, "exchange", None) or "") or market
        # SAN FP is not the SAN that is quoted in dollars, though neither names a currency or an exchange.
        own = holding.currency or (None if markets[1] else currency_of_market(ticker_key(holding.ticker)[1]))
        if own and currency and major_unit(own)[0] != major_unit(currency)[0]:
            return False
        return markets[0] == markets[1] or not all(map(is_known_market, markets))

    def _only(self, holding: Holding, names: list[str]) -> Match:
        """Another team's comes last, an instrument before a bare series, and the very name before a like one."""
        market = market_where(holding)
        for is_better in (
            lambda name: name not in self.foreign,
            lambda name: name in self.ids,
            lambda name: market and market_of(getattr(self.terms.get(name), "exchange", None) or "") == market,
            lambda name: name in (holding.id, holding.ticker, holding.isin),
        ):
            names = list(filter(is_better, names)) or names
        if len(names) > 1:
            remedy = "Give the row an ISIN, or give those instruments their isin or exchange."
            raise TermError("instrument", f'"{holding.id}" could be {listing(sorted(names))}. {remedy}')
        return Match(names[0], self.terms.get(names[0]))


def market_where(holding: Holding) -> str:
    return market_of(holding.exchange) or ticker_key(holding.ticker)[1]
