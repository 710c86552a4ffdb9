"""Gives each row of a statement its instrument and its position."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain, count
from typing import Any, Literal

from pydantic import ValidationError

from riskwell.positions.book import built_in_id, clashes, position_of
from riskwell.positions.identifiers import with_market
from riskwell.positions.statement import DEBT, Holding, Kind, Statement
from riskwell_server.imports.holdings import contracts, futures, securities
from riskwell_server.imports.holdings.drafts import Draft, NoTerms, Setting
from riskwell_server.imports.holdings.matching import Catalog, Match, market_where
from riskwell_server.pricing.families import family_of
from riskwell_shared.errors import Problem, listing, refuse
from riskwell_shared.instruments.terms import Terms
from riskwell_shared.notices import Notice
from riskwell_shared.validation import TermError, problems_of
from riskwell_shared.wire import Position

_MAKERS: dict[Kind | None, Callable[[Holding, Setting], Draft]] = {
    None: securities.share,
    "share": securities.share,
    "fund": securities.share,
    "money_market": securities.money_market,
    **dict.fromkeys(DEBT, securities.debt),
    "future": futures.future,
    "forward": contracts.forward,
    "swap": contracts.swap,
    "cds": contracts.credit_default_swap,
    "option": contracts.option,
    "fx_option": contracts.fx_option,
    "swaption": contracts.swaption,
}
_SAME = ("type", "currency", "isin", "cusip", "exchange", "maturity", "price_factor")
_IDENTITY = (*_SAME, "coupon")
_TELLING = {"coupon", "maturity", "expiry", "strike", "rate", "fixed_rate"}
_SAME_MATURITY_DAYS = 7


@dataclass
class Resolved:
    holding: Holding
    position: Position
    action: Literal["matched", "made", "left out"]
    type: str | None = None
    obstacle: str | None = None


@dataclass
class Resolution:
    rows: list[Resolved] = field(default_factory=list)
    made: dict[str, Terms] = field(default_factory=dict)
    implied: dict[str, tuple[str, float]] = field(default_factory=dict)
    """The term of a made instrument that is still to be found, and the price that it must give."""
    notices: list[Notice] = field(default_factory=list)

    def copy(self, stored: dict[str, Terms]) -> None:
        """Makes instruments of the importer's own, with these terms."""
        self.made |= stored
        for row in self.rows if stored else ():
            row.action = "made" if row.position.instrument in stored else row.action

    def leave_out(self, name: str, obstacle: str) -> None:
        del self.made[name]
        for row in self.rows:
            if row.position.instrument == name:
                row.action, row.type, row.obstacle = "left out", None, obstacle


def _given(draft: Draft) -> dict[str, Any]:
    return {key: value for key, value in draft.terms.items() if value not in (None, "")}


def _may_be_cash(name: str) -> bool:
    return len(name) == 3 or "CASH" in name.upper()


class Resolver:
    def __init__(self, statement: Statement, catalog: Catalog, setting: Setting) -> None:
        self._statement, self._catalog, self._setting, self._found = statement, catalog, setting, Resolution()
        self._ids: dict[tuple[Any, ...], str] = {}
        self._assumed: dict[str, list[str]] = defaultdict(list)
        self._problems: list[Problem] = []

    def resolve(self) -> Resolution:
        """Raises the problems of all rows together."""
        holdings = list(self._held())
        for holding in holdings:
            # A class such as "currency" does not turn a stored forward into cash.
            if holding.kind == "cash" and holding.id in self._catalog.ids and not _may_be_cash(holding.id):
                holding.kind = None
        self._catalog.prefetch(holdings)
        for holding in holdings if self._catalog.foreign else ():
            self._keep_apart(holding)
        matches = [self._match(holding) for holding in holdings]
        self._refuse_clashes(holdings, matches)
        self._shared = {holding.id for group in clashes(holdings) for holding in group}
        self._found.rows = [self._row(holding, match) for holding, match in zip(holdings, matches, strict=True)]
        described = {row.holding.row for row in self._found.rows if row.action != "matched"}
        refuse([*self._problems, *(fault for fault in self._statement.faults if fault.row in described)])
        self._found.notices += [Notice.about("assumed-term", ids, text) for text, ids in self._assumed.items()]
        return self._found

    def _held(self) -> Iterator[Holding]:
        empty = []
        for holding in self._statement.holdings:
            is_worthless = holding.value == 0 and holding.kind in (None, "share", "fund", "cash", *DEBT)
            if is_worthless or (holding.quantity == 0 and not holding.value):
                empty.append(holding)
            else:
                yield holding
        if len(empty) == len(self._statement.holdings):
            refuse([Problem("no row has a quantity and a value other than zero.", self._statement.file)])
        if empty:
            rows = listing(f"{holding.row} ({holding.id})" for holding in empty)
            message = f"{self._statement.file}: skipped as the file says that they are worth nothing: rows {rows}."
            self._found.notices.append(Notice("row-skipped", message, stake=0.0))

    def _keep_apart(self, holding: Holding) -> None:
        """Another team's instrument does not serve a row that gives other terms."""
        with suppress(TermError, NoTerms, ValidationError):
            match = None if built_in_id(holding) else self._catalog.match(holding)[0]
            if match and match.terms and match.id in self._catalog.foreign and holding.kind in _MAKERS:
                values = _given(_MAKERS[holding.kind](holding, self._setting)) | {"id": match.id}
                own = family_of(values["type"]).terms.model_validate(values)
                if any(getattr(own, key) != getattr(match.terms, key, None) for key in values.keys() & _TELLING):
                    self._catalog.release(match.id)

    def _match(self, holding: Holding) -> Match | None:
        if built_in_id(holding):
            return None
        try:
            match, others = self._catalog.match(holding)
        except TermError as error:
            self._problems.append(self._statement.problem(holding, str(error), error.column))
            return None
        if others:
            fact = f"has another type, code, currency or exchange than the stored {listing(others)}, and is kept apart"
            self._found.notices.append(
                Notice("ambiguous-id", f'Row {holding.row}, "{holding.id}", {fact}.', (holding.id,))
            )
        return match

    def _refuse_clashes(self, holdings: list[Holding], matches: list[Match | None]) -> None:
        """Two companies of one ticker must not both take the one instrument or series that has it."""
        by_ticker = {
            id(row): match.id for row, match in zip(holdings, matches, strict=True) if match and not match.by_code
        }
        for group in clashes([row for row in holdings if id(row) in by_ticker], lambda row: by_ticker[id(row)]):
            name, rows = by_ticker[id(group[0])], listing(f"{row.name or row.isin} (row {row.row})" for row in group)
            remedy = f"Import the terms of {name} with its isin or exchange, so that only one of them matches."
            message = f'"{name}" is the ticker of different securities, and could be any of them: {rows}. {remedy}'
            self._problems.append(self._statement.problem(group[-1], message, "instrument"))
        refuse(self._problems)

    def _row(self, holding: Holding, match: Match | None) -> Resolved:
        if name := built_in_id(holding):
            return Resolved(
                holding, position_of(holding, name), "matched", "cash" if holding.kind == "cash" else "fx_forward"
            )
        if match and match.id in self._catalog.ids:
            return self._stored(holding, match.id)
        if holding.may_be_local and holding.currency and holding.value and not holding.price:
            fund = holding.value_currency
            remedy = f'Give --column "HEADING=market_value ({fund})", or a column value_currency.'
            message = f"it could be in {holding.currency} or in {fund}. {remedy}"
            self._problems.append(self._statement.problem(holding, message, "market_value"))
        try:
            if holding.obstacle or holding.kind not in _MAKERS:
                raise NoTerms(holding.obstacle or "no terms can be made of this kind of holding")
            return self._made(holding, _MAKERS[holding.kind](holding, self._setting), match)
        except NoTerms as error:
            name = f"{holding.id[:180]} (row {holding.row})" if self._is_unsafe(holding) else holding.id
            return Resolved(holding, position_of(holding, name), "left out", obstacle=str(error))

    def _is_unsafe(self, holding: Holding) -> bool:
        """Whether the file's own name for a row that is left out could come to mean something else."""
        is_issuers = holding.kind in DEBT and holding.id == holding.ticker
        is_borrowed = is_issuers or holding.id == holding.underlying
        return self._catalog.is_taken(holding.id) or holding.id in self._shared or is_borrowed

    def _stored(self, holding: Holding, name: str) -> Resolved:
        self._catalog.fetch([name])
        kind = getattr(terms := self._catalog.terms.get(name), "type", None)
        assumptions = securities.doubts(holding, self._setting) if terms and self._may_be_presumed(terms) else []
        if holding.kind in DEBT and terms and not getattr(terms, "approximation", None):
            stored = getattr(terms, "maturity", None)
            if holding.maturity and stored and abs((holding.maturity - stored).days) > _SAME_MATURITY_DAYS:
                assumptions.append("The file gives it another maturity than its stored terms, which count.")
        sized: dict[str, Any] = {"sets_price": kind not in ("equity", "fund", "index")}
        if kind == "cash":
            sized = {"quantity": None, "price": None}
        elif kind != "inflation_bond" and (holding.is_indexed or holding.is_asset_backed):
            with suppress(NoTerms):  # its value may imply another nominal
                draft = securities.debt(holding, self._setting)
                sized |= {"quantity": draft.quantity, "price": draft.price}
                assumptions += [text for text in draft.assumptions if text == securities.IMPLIED_NOMINAL]
        for assumption in assumptions:
            self._assumed[assumption].append(name)
        return Resolved(holding, position_of(holding, name, **sized), "matched", kind)

    def _may_be_presumed(self, terms: Terms) -> bool:
        """Whether an earlier import may have given it its currency for want of any other."""
        if terms.type not in ("equity", "fund", "bond", "floater") or terms.currency != self._setting.currency:
            return False
        named = (getattr(terms, key, None) for key in ("exchange", "curve", "underlying"))
        return terms.id not in self._catalog.series and not any(named)

    def _made(self, holding: Holding, draft: Draft, series: Match | None) -> Resolved:
        is_share = draft.terms["type"] in ("equity", "fund")
        if series and is_share:
            draft.terms["currency"], draft.assumptions = self._catalog.series[series.id].currency, []
            draft.price = holding.price
        key = (series.id if series else draft.name, *(draft.terms.get(name) for name in _IDENTITY))
        if key not in self._ids:
            name = series.id if series and series.id not in self._found.made else self._id_for(holding, draft)
            if name not in self._catalog.ids:
                self._keep(holding, name, draft)
            self._ids[key] = name
        name = self._ids[key]
        for assumption in draft.assumptions:
            self._assumed[assumption].append(name)
        position = position_of(holding, name, quantity=draft.quantity, price=draft.price, sets_price=not is_share)
        return Resolved(holding, position, "made" if name in self._found.made else "matched", draft.terms["type"])

    def _id_for(self, holding: Holding, draft: Draft) -> str:
        """The first that is free, or under which an earlier import made the same terms."""
        names = [draft.name] * (holding.id not in self._shared) + [holding.isin]
        names.append(with_market(draft.name[:150], market_where(holding) or draft.terms["currency"]))
        for name in filter(None, chain(names, (f"{draft.name[:180]} ({number})" for number in count(2)))):
            if name in self._catalog.ids:
                self._catalog.fetch([name])
                stored = self._catalog.terms.get(name)
                if all(getattr(stored, key, None) == (draft.terms.get(key) or None) for key in _SAME):
                    return name
            elif name not in self._catalog.series and name not in self._found.made:
                return name
        raise AssertionError

    def _keep(self, holding: Holding, name: str, draft: Draft) -> None:
        values = _given(draft) | {"id": name}
        if name != values.get("ticker") and self._catalog.is_taken(values.get("ticker", "")):
            del values["ticker"]  # as an alias, it would hide the price series or instrument of that name
        if values.get("underlying") == draft.name and not self._catalog.is_taken(draft.name):
            values["underlying"] = name
        try:
            self._found.made[name] = family_of(values["type"]).terms.model_validate(values)
        except ValidationError as error:
            (problem, *_) = problems_of(error.errors())
            raise NoTerms(f"its {problem.column or 'terms'} cannot be used: {problem.message.rstrip('.')}") from None
        if draft.implied:
            self._found.implied[name] = draft.implied
