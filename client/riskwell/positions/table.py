"""A portfolio's positions, as an immutable value in one currency of account."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from riskwell.inputs.files import FileLike, is_frame, opened
from riskwell.positions.amounts import NOMINAL_TOTAL, amounts_of
from riskwell.positions.sizes import NAMED_TAGS, PRICE_TAGS, SIZES, with_tags
from riskwell_shared.arrays import Floats
from riskwell_shared.currencies import currency_pair, major_unit, quote_currency, whole_currency
from riskwell_shared.errors import InputError, Problem, did_you_mean, listing
from riskwell_shared.fields import Currency, Model
from riskwell_shared.notices import Notice
from riskwell_shared.record import DatedPortfolio
from riskwell_shared.tables.headings import column_key
from riskwell_shared.tables.table import Table
from riskwell_shared.validation import validated
from riskwell_shared.wire import Book, Run, Stated, StatementFacts

if TYPE_CHECKING:
    from riskwell.positions.plain import PlainColumns
    from riskwell.positions.statement import Statement

Positions = Mapping[str, float] | Iterable[Mapping[str, Any]] | Any
"""Quantities by instrument, rows with the columns of a positions file, or a frame."""
Rates = Mapping[str, float] | None
UNTAGGED = "(none)"


class _InCurrency(Model):
    currency: Currency


def checked_currency(currency: str) -> str:
    return validated(_InCurrency, currency=currency).currency


@dataclass(frozen=True, eq=False, slots=True)
class PositionTable:
    """Each column has an entry for every position, and each mapping is by a position's index."""

    currency: str
    instruments: list[str]
    quantities: Floats
    """NaN where `amounts` sizes the position."""
    name: str | None = None
    prices: Floats | None = None
    """The user's quotes, with NaN for none."""
    tags: Mapping[str, list[str]] = field(default_factory=dict)
    fx: Mapping[str, float] = field(default_factory=dict)
    """The user's value of each currency in the portfolio's."""
    amounts: Mapping[int, tuple[float, str]] = field(default_factory=dict)
    """The market value and its currency, of each position whose quantity is not yet known."""
    is_nominal: bool = False
    """It has weights and no total."""
    notices: tuple[Notice, ...] = ()
    stated: Mapping[int, Stated] = field(default_factory=dict)
    """What its file says of each position beside its size."""
    statement: StatementFacts | None = None
    file: str | None = None
    row_numbers: Sequence[int] | None = None
    """In the file."""
    stored: DatedPortfolio | None = None
    """What it was opened from. That has its limits and settings, and the run for which its positions were chosen."""
    is_derived: bool = False
    """Its quantities were worked out or put together from other positions, and are not as a user gave them."""

    @classmethod
    def of(
        cls, positions: Positions, currency: str, name: str | None = None, fx: Rates = None, total: float | None = None
    ) -> "PositionTable":
        if not fx and total is None and (plain := _plain_quantities(positions, currency)):
            return cls(*plain, name)
        if is_frame(positions):
            return cls.read(positions, currency, name, fx, total)
        if isinstance(positions, Mapping):
            positions = [{"instrument": key, "quantity": value} for key, value in positions.items()]
        if isinstance(positions, str | PathLike) or not isinstance(positions, Iterable):
            raise InputError('Give positions like {"AAPL": 100}, or read a file with Portfolio.read.')
        rows = [with_tags(dict(row)) if isinstance(row, Mapping) else row for row in positions]
        return cls.from_book(validated(Book, positions=rows, currency=currency, fx=fx or {}, total=total), name)

    @classmethod
    def read(
        cls, source: FileLike, currency: str, name: str | None = None, fx: Rates = None, total: float | None = None
    ) -> "PositionTable":
        from riskwell.positions import formats, plain, tabular  # the readers load only where there is a file

        if is_frame(source) and hasattr(source, "rename_axis"):
            if source.ndim == 1:
                source = source.rename(source.name if source.name in ("weight", "market_value") else "quantity")
            if source.index.nlevels == 1 and source.index.name is None and source.index.dtype.kind == "O":
                source = source.rename_axis("asset")
        currency = checked_currency(currency)
        found = formats.read_content(opened(source), currency)
        if not isinstance(found, Table):
            return cls.from_statement(found, currency, name, fx, total)
        if columns := plain.plain_columns(found):
            with suppress(InputError):  # the whole table gives the error
                others = cls.from_statement(tabular.read_tabular(columns.table, currency), currency, name, fx, total)
                if len(others) == len(columns.others) and not others.stated:  # which has a checksum of all rows
                    return others.among(columns, found.numbers)
        return cls.from_statement(tabular.read_tabular(found, currency), currency, name, fx, total)

    def among(self, columns: "PlainColumns", row_numbers: Sequence[int]) -> "PositionTable":
        """These positions are the `others` of the columns, which are used up."""
        instruments, quantities, prices, texts, others, _ = columns
        places, tags = others.tolist(), {tag: texts.get(tag) or [""] * len(instruments) for tag in self.tags}
        for whole, own in (instruments, self.instruments), *((tags[tag], self.tags[tag]) for tag in tags):
            for place, text in zip(places, own, strict=True):
                whole[place] = text
        quantities[others], prices[others] = self.quantities, np.nan if self.prices is None else self.prices
        return replace(
            self,
            instruments=instruments,
            quantities=quantities,
            prices=None if np.isnan(prices).all() else prices,
            tags=tags,
            row_numbers=row_numbers,
        )

    @classmethod
    def from_statement(
        cls,
        statement: "Statement",
        currency: str,
        name: str | None = None,
        fx: Rates = None,
        total: float | None = None,
    ) -> "PositionTable":
        from riskwell.positions import book

        given = {"positions": book.positions_of(statement), "statement": book.facts_of(statement), "total": total}
        read = validated(Book, currency=currency, fx=fx or {}, **given)
        table = cls.from_book(read, name, statement.file, [holding.row for holding in statement.holdings])
        return replace(table, notices=(*statement.notices, *statement.id_choices, *table.notices))

    @classmethod
    def from_book(
        cls, book: Book, name: str | None = None, file: str | None = None, row_numbers: Sequence[int] | None = None
    ) -> "PositionTable":
        amounts, is_nominal, notices = amounts_of(book)
        prices = np.array([position.price for position in book.positions], np.float64)
        fx = dict(_rate_into(book.currency, pair, rate) for pair, rate in book.fx.items())
        if len(fx) < len(book.fx):
            raise InputError("fx: a currency's rate is given twice. Keep one.")
        return cls(
            currency=book.currency,
            instruments=[position.instrument for position in book.positions],
            quantities=np.array([position.quantity for position in book.positions], np.float64),
            name=name,
            prices=None if np.isnan(prices).all() else prices,
            tags=_tag_columns(book),
            fx=fx,
            amounts=amounts,
            is_nominal=is_nominal,
            notices=tuple(dict.fromkeys([*book.all_notices(), *notices])),
            stated={index: position.stated for index, position in enumerate(book.positions) if position.stated},
            statement=book.statement,
            file=file,
            row_numbers=row_numbers,
        )

    def renamed(self, ids: Mapping[str, str]) -> "PositionTable":
        """With these ids in place of aliases, which become a tag."""
        if ids.keys().isdisjoint(self.instruments):
            return self
        given = zip(self.instruments, self.tags.get("alias", [""] * len(self)), strict=True)
        tags = {**self.tags, "alias": [name if name in ids else tag for name, tag in given]}
        return replace(self, instruments=[ids.get(name, name) for name in self.instruments], tags=tags)

    @property
    def aliases(self) -> dict[str, str]:
        """The id that `renamed` gave for each alias."""
        return {alias: name for alias, name in zip(self.tags.get("alias", ()), self.instruments, strict=False) if alias}

    def sized(self, quantities: Mapping[int, float], prices: Mapping[int, float] | None = None) -> "PositionTable":
        """With these quantities in place of market values, and the prices that any of them needed."""
        quotes, sizes = self.prices, self.quantities.copy()
        if prices:
            quotes = np.full(len(self), np.nan) if quotes is None else quotes.copy()
            quotes[list(prices)] = list(prices.values())
        sizes[list(quantities)] = list(quantities.values())
        amounts = {index: amount for index, amount in self.amounts.items() if index not in quantities}
        return replace(self, quantities=sizes, prices=quotes, amounts=amounts, is_nominal=False, is_derived=True)

    def priced(self, quotes: Mapping[str, float]) -> "PositionTable":
        """With these prices for the positions that have none."""
        if quotes.keys().isdisjoint(self.instruments):
            return self
        given = np.array([quotes.get(name, np.nan) for name in self.instruments])
        prices = given if self.prices is None else np.where(np.isnan(self.prices), given, self.prices)
        return replace(self, prices=prices)

    def with_notices(self, notices: Iterable[Notice]) -> "PositionTable":
        return replace(self, notices=(*self.notices, *notices))

    def with_rows(self, rows: Iterable[Mapping[str, Any]], numbers: Sequence[int] | None = None) -> "PositionTable":
        """The same portfolio with other positions, and their rows in its file."""
        other = self.of(rows, self.currency, self.name, self.pairs)
        return replace(
            other,
            file=self.file,
            notices=self.notices,
            statement=self.statement,
            row_numbers=numbers,
            stored=self.stored,
            is_derived=True,
        )

    def only(self, indices: list[int]) -> "PositionTable":
        """Some of the positions, which keep their rows in the file."""
        if len(indices) == len(self):
            return self
        rows = self.rows
        return self.with_rows((rows[index] for index in indices), list(map(self.row_number, indices)))

    def in_currency(self, currency: str | None, fx: Rates = None, total: float | None = None) -> "PositionTable":
        """The same positions in this currency, by default their own. Its own exchange rates hold only in its own."""
        currency = self.currency if currency is None else currency
        if not fx and total is None and currency == self.currency:
            return self
        kept = self.pairs if not fx and currency.upper() == self.currency else {}
        other = self.of(self.rows, currency, self.name, fx or kept, total)
        notices = [*self.lasting_notices, *other.notices]
        if self.fx and not kept:
            notices.append(Notice("unused-input", f"The portfolio's own rates are not used: {listing(self.pairs)}."))
        return replace(other, statement=self.statement, stored=self.stored, notices=tuple(dict.fromkeys(notices)))

    def strict(self) -> "PositionTable":
        """For a figure with no notices beside it: what the run does not cover is refused, unless that is allowed."""
        if self.statement is None:
            return self
        return replace(self, statement=self.statement.model_copy(update={"allow_uncovered": False}))

    @property
    def is_as_stored(self) -> bool:
        """Whether it has the currency, the rates and the total with which it is stored."""
        if not self.stored:
            return False
        own = self.from_book(self.stored.book)
        return (own.currency, own.fx, own.amounts) == (self.currency, self.fx, self.amounts)

    @property
    def run(self) -> Run | None:
        return self.stored.run if self.stored else None

    @property
    def allows_uncovered(self) -> bool:
        return self.statement is not None and self.statement.allow_uncovered

    def price_currencies(self) -> dict[int, tuple[str, bool]]:
        """The currency that a position's tags give its price, and whether they say that it is the price's."""
        tags, found = {column_key(tag): values for tag, values in self.tags.items()}, dict[int, tuple[str, bool]]()
        for tag in reversed([tag for tag in PRICE_TAGS if tag in tags and self.prices is not None]):
            codes = {text: quote_currency(text) for text in set(tags[tag]) if re.fullmatch("[A-Za-z]{3}", text)}
            found |= {at: (codes[text], tag == PRICE_TAGS[0]) for at, text in enumerate(tags[tag]) if text in codes}
        return found

    def currencies(self) -> set[str]:
        """Its own, and those that its prices and values are given in."""
        codes = {self.currency, *(code for _, code in self.amounts.values())}
        if self.stated or self.tags or self.statement:
            named = {code for code, _ in self.price_currencies().values()}
            named |= {code for item in self.stated.values() for code in (item.currency, item.notional_currency) if code}
            named |= {self.statement.currency} if self.statement and self.statement.currency else set()
            codes |= {major_unit(code)[0] for code in named}
        return codes

    @property
    def pairs(self) -> dict[str, float]:
        """The user's exchange rates, in the form that `of` takes."""
        return {currency + self.currency: rate for currency, rate in self.fx.items()}

    @property
    def lasting_notices(self) -> list[Notice]:
        """Those that hold whatever its total."""
        return [notice for notice in self.notices if notice.code != "nominal-total"]

    def to_book(self) -> Book:
        facts = {"fx": self.pairs, "notices": self.lasting_notices, "statement": self.statement}
        return validated(Book, currency=self.currency, positions=list(map(with_tags, self.rows)), **facts)

    @property
    def rows(self) -> list[dict[str, Any]]:
        """In the form that `of` takes."""
        prices = np.full(len(self), np.nan) if self.prices is None else self.prices
        return [
            {"instrument": instrument}
            | self.tags_of(index)
            | self._size_of(index)
            | ({} if np.isnan(prices[index]) else {"price": float(prices[index])})
            | ({"stated": self.stated[index].model_dump(exclude_defaults=True)} if index in self.stated else {})
            for index, instrument in enumerate(self.instruments)
        ]

    def _size_of(self, index: int) -> dict[str, Any]:
        if self.is_nominal:
            return {"weight": self.amounts[index][0] / NOMINAL_TOTAL}
        if index in self.amounts:
            return dict(zip(("market_value", "value_currency"), self.amounts[index], strict=True))
        return {"quantity": float(self.quantities[index])}

    def tags_of(self, index: int) -> dict[str, str]:
        return {tag: values[index] for tag, values in self.tags.items() if values[index]}

    def tag(self, tag: str, others: Iterable[str] = ()) -> list[str]:
        """Each position's value of a tag, whose name may be in any case."""
        for name, values in sorted(self.tags.items(), key=lambda item: item[0] != tag):
            if column_key(name) == column_key(tag):
                return [value or UNTAGGED for value in values]
        known = [*self.tags, *others]
        raise InputError(f'There is no tag "{tag}".{did_you_mean(tag, known) or f" Use one of {listing(known)}."}')

    def row_number(self, index: int) -> int:
        return int(self.row_numbers[index] if self.row_numbers else index + 1)

    def problem(self, message: str, index: int, column: str) -> Problem:
        return Problem(message, self.file or self.name, self.row_number(index), column)

    def __len__(self) -> int:
        return len(self.instruments)


def _plain_quantities(positions: Positions, currency: str) -> tuple[str, list[str], Floats] | None:
    """The quick way for a plain mapping. Anything doubtful is left to the full check and its messages."""
    if not isinstance(positions, Mapping) or not isinstance(currency, str) or not positions:
        return None
    kinds = {*map(type, positions.values())}
    if not all(issubclass(kind, int | float | np.integer) and kind is not bool for kind in kinds):
        return None
    try:
        names, currency = list(map(str.strip, positions)), whole_currency(currency)
        quantities = np.fromiter(positions.values(), np.float64, len(names))
    except (TypeError, ValueError, OverflowError):
        return None
    return (currency, names, quantities) if all(names) and (np.abs(quantities) < 1e30).all() else None


def _tag_columns(book: Book) -> dict[str, list[str]]:
    columns: dict[str, list[str]] = {}
    for index, position in enumerate(book.positions):
        named = {tag: value for tag in NAMED_TAGS if (value := getattr(position, tag))}
        for tag, value in (position.tags | named).items():
            if tag not in columns:
                columns[tag] = [""] * len(book.positions)
            columns[tag][index] = value
    return columns


def scaled(row: Mapping[str, Any], factor: float) -> dict[str, Any]:
    """A row of `PositionTable.rows`, so many times as large."""
    size = next(size for size in SIZES if isinstance(row.get(size), float))
    grown = {**row, size: factor * row[size]}
    if isinstance(stated := row.get("stated"), dict):
        grown["stated"] = stated | {
            key: factor * stated[key] for key in ("value", "weight", "notional") if key in stated
        }
    return grown


def _rate_into(currency: str, text: str, rate: float) -> tuple[str, float]:
    try:
        pair = currency_pair(text)
    except ValueError as error:
        raise InputError(f"fx: {error}") from None
    if currency not in (pair[:3], pair[3:]):
        raise InputError(f"fx: {pair} is not a rate against the portfolio's currency. Give {pair[:3]}{currency}.")
    return (pair[:3], rate) if pair[3:] == currency else (pair[3:], 1 / rate)
