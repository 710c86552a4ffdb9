"""A portfolio: positions, in one currency of account."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np

from riskwell_shared.arrays import Floats
from riskwell_shared.currencies import currency_pair, whole_currency
from riskwell_shared.errors import InputError, Problem, did_you_mean, listing
from riskwell_shared.tables.records import columns_of, read_records
from riskwell_shared.tables.table import column_key, read_table
from riskwell_shared.tables.unpack import read_file
from riskwell_shared.validation import validated
from riskwell_shared.wire import Book, Position

Positions = Mapping[str, float] | Iterable[Mapping[str, Any]]
UNTAGGED = "(none)"
_NAMED_TAGS = ("counterparty", "netting_set")


class Portfolio:
    """Positions as `{"AAPL": 100}`, or as rows with `instrument`, `quantity`, an optional `price`, and any tags.

    `fx` gives exchange rates to use in place of the run's, such as `{"EURUSD": 1.07}`.
    """

    def __init__(
        self, positions: Positions, currency: str, *, name: str | None = None, fx: Mapping[str, float] | None = None
    ) -> None:
        self.name = name
        self._file: str | None = None
        self._rows: list[int] | None = None
        self._warnings: list[str] = []
        if fx or not self._take_quantities(positions, currency):
            if isinstance(positions, Mapping):
                positions = [{"instrument": key, "quantity": value} for key, value in positions.items()]
            if isinstance(positions, str | PathLike) or not isinstance(positions, Iterable):
                raise InputError('Give positions like {"AAPL": 100}, or read a file with Portfolio.read.')
            rows = [_with_tags(row) if isinstance(row, Mapping) else row for row in positions]
            self._take(validated(Book, currency=currency, positions=rows, fx=fx or {}))

    @classmethod
    def read(
        cls, path: str | PathLike[str], currency: str, *, name: str | None = None, fx: Mapping[str, float] | None = None
    ) -> Self:
        """Read a positions file. Columns other than `instrument`, `quantity` and `price` are tags."""
        table = read_table(str(path), read_file(Path(path)), ("instrument", "quantity"))
        columns = {key: kind for key, kind in columns_of([Position]).items() if key != "tags"}
        positions = read_records(
            table,
            columns,
            lambda values: Position.model_validate(_with_tags(values)),
            required=("instrument", "quantity"),
            others=True,
        )
        portfolio = cls._of(validated(Book, currency=currency, positions=positions, fx=fx or {}), name)
        portfolio._file, portfolio._rows, portfolio._warnings = table.name, table.numbers, table.warnings
        absent = columns.keys() - map(column_key, table.header)
        for heading in (heading for heading in table.header if column_key(heading) not in columns):
            if remedy := did_you_mean("prices" if "price" in heading.lower() else heading, absent, cutoff=0.75):
                portfolio._warnings.append(f'{table.name}: the column "{heading}" is read as a tag.{remedy}')
        return portfolio

    @classmethod
    def _of(cls, book: Book, name: str | None = None) -> Self:
        portfolio = cls.__new__(cls)
        portfolio.name, portfolio._file, portfolio._rows, portfolio._warnings = name, None, None, []
        portfolio._take(book)
        return portfolio

    def _take_quantities(self, positions: Positions, currency: str) -> bool:
        """The quick way for a plain mapping. Anything doubtful is left to the full check and its messages."""
        if not isinstance(positions, Mapping) or not isinstance(currency, str) or not positions:
            return False
        kinds = {*map(type, positions.values())}
        if not all(issubclass(kind, int | float | np.integer) and kind is not bool for kind in kinds):
            return False
        try:
            names, self.currency = list(map(str.strip, positions)), whole_currency(currency)
            quantities = np.fromiter(positions.values(), np.float64, len(names))
        except (TypeError, ValueError, OverflowError):
            return False
        self._instruments: list[str] = names
        self._quantities: Floats = quantities
        self._prices: Floats | None = None
        self._tags: dict[str, list[str]] = {}
        self._fx: dict[str, float] = {}
        return all(names) and bool((np.abs(quantities) < 1e30).all())

    def _take(self, book: Book) -> None:
        self.currency = book.currency
        self._instruments = [position.instrument for position in book.positions]
        self._quantities = np.array([position.quantity for position in book.positions])
        prices = np.array([position.price for position in book.positions], np.float64)
        self._prices = None if np.isnan(prices).all() else prices
        self._tags = {}
        for index, position in enumerate(book.positions):
            named = {tag: value for tag in _NAMED_TAGS if (value := getattr(position, tag))}
            for tag, value in (position.tags | named).items():
                if tag not in self._tags:
                    self._tags[tag] = [""] * len(book.positions)
                self._tags[tag][index] = value
        self._fx = dict(_rate_into(book.currency, pair, rate) for pair, rate in book.fx.items())
        if len(self._fx) < len(book.fx):
            raise InputError("fx: a currency's rate is given twice. Keep one.")

    @property
    def _pairs(self) -> dict[str, float]:
        """The user's exchange rates, in the form that the constructor takes."""
        return {currency + self.currency: rate for currency, rate in self._fx.items()}

    def _with(self, positions: Iterable[Mapping[str, Any]]) -> "Portfolio":
        """The same portfolio with other positions."""
        other = Portfolio(positions, self.currency, name=self.name, fx=self._pairs)
        other._file, other._warnings = self._file, list(self._warnings)
        return other

    def _only(self, indices: list[int]) -> "Portfolio":
        """Some of the positions, which keep their rows in the file."""
        if len(indices) == len(self):
            return self
        rows = self.positions
        some = self._with(rows[index] for index in indices)
        some._rows = [self._rows[index] if self._rows else index + 1 for index in indices]
        return some

    def _book(self) -> Book:
        return validated(
            Book, currency=self.currency, positions=[_with_tags(row) for row in self.positions], fx=self._pairs
        )

    @property
    def positions(self) -> list[dict[str, Any]]:
        """Rows, in the form that the constructor takes."""
        prices = np.full(len(self), np.nan) if self._prices is None else self._prices
        return [
            {"instrument": instrument, "quantity": float(self._quantities[index])}
            | ({} if np.isnan(prices[index]) else {"price": float(prices[index])})
            | self._tags_of(index)
            for index, instrument in enumerate(self._instruments)
        ]

    def _tags_of(self, index: int) -> dict[str, str]:
        return {tag: values[index] for tag, values in self._tags.items() if values[index]}

    def _tag(self, tag: str, others: Iterable[str] = ()) -> list[str]:
        """Each position's value of a tag, whose name may be in any case."""
        for name, values in sorted(self._tags.items(), key=lambda item: item[0] != tag):
            if column_key(name) == column_key(tag):
                return [value or UNTAGGED for value in values]
        known = [*self._tags, *others]
        raise InputError(f'There is no tag "{tag}".{did_you_mean(tag, known) or f" Use one of {listing(known)}."}')

    def _problem(self, message: str, index: int, column: str) -> Problem:
        return Problem(message, self._file or self.name, self._rows[index] if self._rows else index + 1, column)

    def __len__(self) -> int:
        return len(self._instruments)

    def __repr__(self) -> str:
        return f"<Portfolio {self.name or self._file or ''} of {len(self):,} positions in {self.currency}>"


def _with_tags(row: Mapping[str, Any]) -> dict[str, Any]:
    """A position's fields, with all that it has besides as tags."""
    nested = row["tags"] if isinstance(row.get("tags"), Mapping) else None
    fields = {key: value for key, value in row.items() if key in Position.model_fields and key != "tags"}
    others = {key: value for key, value in row.items() if key not in fields and value is not nested} | dict(
        nested or {}
    )
    return fields | {"tags": {str(tag): str(value) for tag, value in others.items() if value is not None}}


def _rate_into(currency: str, text: str, rate: float) -> tuple[str, float]:
    try:
        pair = currency_pair(text)
    except ValueError as error:
        raise InputError(f"fx: {error}") from None
    if currency not in (pair[:3], pair[3:]):
        raise InputError(f"fx: {pair} is not a rate against the portfolio's currency. Give {pair[:3]}{currency}.")
    return (pair[:3], rate) if pair[3:] == currency else (pair[3:], 1 / rate)
