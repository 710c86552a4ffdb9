"""Splits a market file into the quotes of each series."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from riskwell_server.market.cells import Cells, Numbers
from riskwell_server.market.layouts import layout_of
from riskwell_server.market.publishers import Layout
from riskwell_shared.arrays import Bools, Days, Floats, Ints
from riskwell_shared.errors import InputError
from riskwell_shared.tables.file import InputFile
from riskwell_shared.tables.headings import split_currency
from riskwell_shared.tables.money import currency_of, is_shared
from riskwell_shared.tables.read import read_table
from riskwell_shared.tables.table import Table
from riskwell_shared.wire import MarketOptions

_DATES = ("date", "years")
"""The Bank of England heads its dates with the unit of the tenors beside them."""


@dataclass(frozen=True, eq=False)
class Column:
    """The quotes of one series or pillar as the file has them."""

    name: str | None
    """None where the file does not name it."""
    heading: str
    options: MarketOptions
    rows: Ints
    days: Days
    values: Floats
    bare: Bools
    """Where neither the cell nor its heading gave a unit."""
    adjusted: Floats | None


@dataclass(frozen=True)
class MarketFile:
    table: Table
    columns: list[Column]


def read_columns(file: InputFile, given: MarketOptions) -> MarketFile:
    table = read_table(file, "|".join(_DATES), corner=True, dated=True)
    dates = next(iter(table.find(_DATES[:1]).values() or table.find(_DATES).values()), None)
    if dates is None or len(table.header) < 2 or not len(table):
        raise InputError(table.problem('a column named "date", a column of quotes and at least one row are needed.'))
    layout, cells = layout_of(table, dates, given), Cells(table)
    days, numbers = cells.days(dates), cells.numbers([*layout.columns, *layout.adjusted.values()])
    groups = list(_groups(cells, layout)) if layout.names is not None else None
    currencies = cells.distinct(layout.currency) if layout.currency is not None else None
    columns = []
    for index, label in layout.columns.items():
        own, adjusted = numbers[index], numbers.get(layout.adjusted.get(index, -1))
        options, all_bare = given, own.bare.all()
        if usual := layout.own_options.get(index, layout.options):
            options = usual.model_copy(update=given.model_dump(exclude_none=True))
        for name, every in groups or [(label, np.arange(len(days)))]:
            values = own.values.take(every)
            quoted = ~np.isnan(values)
            rows, values = (every, values) if quoted.all() else (every[quoted], values[quoted])
            bare = own.bare[: len(rows)] if all_bare else own.bare.take(rows)
            stated = dict(_stated(table.header[index], own, currencies, rows))
            settled = (
                _with_currency(options, stated, cells, index if layout.currency is None else layout.currency)
                if stated
                else options
            )
            arrays = rows, days.take(rows), values, bare, adjusted.values[rows] if adjusted else None
            columns.append(Column(name or None, table.header[index], settled, *arrays))
    cells.check()
    return MarketFile(table, columns)


def _groups(cells: Cells, layout: Layout) -> Iterator[tuple[str, Ints]]:
    """The rows of each series or pillar in a long file."""
    assert layout.names is not None
    names, codes = cells.distinct(layout.names)
    for row in np.flatnonzero(codes == names.index("")).tolist() if "" in names else ():
        cells.fault("a value is needed here.", row, layout.names)
    tenors, within = cells.distinct(layout.tenors) if layout.tenors is not None else ([""], None)
    keys = codes if within is None else np.unique(codes * np.int64(len(tenors)) + within, return_inverse=True)[1]
    keys = keys.astype(np.min_scalar_type(keys.max()))  # NumPy sorts short integers in linear time
    for rows in np.split(keys.argsort(kind="stable"), np.bincount(keys).cumsum()[:-1]):
        tenor = "" if within is None else tenors[within[rows[0]]]
        yield ":".join(filter(None, (layout.rename(names[codes[rows[0]]]), tenor))), rows


def _stated(
    heading: str, numbers: Numbers, currencies: tuple[list[str], Ints] | None, rows: Ints
) -> Iterator[tuple[str, int]]:
    """Each currency code or sign that the file gives these quotes, with a row that has it."""
    if currencies:
        codes, firsts = np.unique(currencies[1][rows], return_index=True)
        yield from ((currencies[0][code], int(rows[at])) for code, at in zip(codes, firsts, strict=True))
    if (sign := split_currency(heading)[1]) and heading.endswith((")", "]")) and len(rows):
        yield sign, int(rows[0])
    for sign, own in numbers.signs.items():
        yield from ((sign, int(row)) for row in np.intersect1d(own, rows)[:1])


def _with_currency(options: MarketOptions, stated: dict[str, int], cells: Cells, index: int) -> MarketOptions:
    currency = options.currency
    for sign, row in stated.items() if options.kind != "fx" else ():
        try:
            code = currency_of(sign, currency) if sign and (currency or not is_shared(sign)) else currency
            if code != (currency := currency or code):
                raise ValueError(f"this quote is in {code}, and its series in {currency}. Check --currency.")
        except ValueError as error:
            cells.fault(str(error), row, index)
    return options.model_copy(update={"currency": currency})
