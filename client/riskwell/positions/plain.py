"""Reads a large table of plain quantities as columns, with no object for each row.

It knows only which rows the full reader would take as they stand. That reader still gets the header and every other
row, so all notices and errors are its own.
"""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from riskwell.positions.descriptions import is_called_cash, kind_of_class
from riskwell.positions.sizes import NAMED_TAGS, PRICE_TAGS
from riskwell.positions.tabular import LIKE_A_DATE, columns_in, with_decimal
from riskwell_shared.arrays import Bools, Floats, Ints
from riskwell_shared.currencies import FORWARD_PREFIX
from riskwell_shared.fields import LARGEST, LONGEST_NAME
from riskwell_shared.tables.grid import TYPED
from riskwell_shared.tables.headings import split_currency, split_unit
from riskwell_shared.tables.table import Table
from riskwell_shared.wire import says_short

_FEWEST_ROWS = 100
_HARMLESS = {"name", "asset_class", "sector", "isin", "cusip", "sedol", "identifier", "ticker", "exchange", "currency"}
_HARMLESS |= {"country", "issuer_kind", "right", "underlying"}
"""Descriptions that change no position but cash, a forward, or a bond that goes by its issuer's ticker."""


class PlainColumns(NamedTuple):
    """Each has an entry for every row of the table, which is of no use in the rows `others`."""

    instruments: list[str]
    quantities: Floats
    prices: Floats
    tags: dict[str, list[str]]
    others: Ints
    """The rows for the full reader, among them the first that has each tag."""
    table: Table
    """Of those alone."""


def plain_columns(table: Table) -> PlainColumns | None:
    """None where the rows bear on each other, as values, weights and dates do."""
    sizes, roles = columns_in(table)
    if len(table) < _FEWEST_ROWS or not _has_plain_header(table, sizes, roles):
        return None
    ids = table.column(sizes["instrument"])
    named = {sizes[name]: name for name in NAMED_TAGS if name in sizes}
    texts = {at: table.column(at) for at in range(len(table.header)) if at in named or at not in sizes.values()}
    may_clash = any(roles.get(name) in texts for name in ("name", "isin", "cusip", "sedol", "identifier"))
    is_compared = may_clash or any(LIKE_A_DATE.match(cells[0]) for cells in texts.values())
    if is_compared and (len(set(ids)) < len(ids) or any(map(_is_no_id, ids))):  # rows of one id are compared
        return None
    table, cells = with_decimal(table)
    quantities, is_odd = _numbers(table.cells(sizes["quantity"]), cells.number_format.decimal)
    prices = np.full(len(table), np.nan)
    if "price" in sizes:
        prices, unread = _numbers(written := table.cells(sizes["price"]), cells.number_format.decimal)
        is_odd |= unread & np.fromiter(map(bool, written), np.bool_)
    is_odd |= _where(ids, _is_odd_id)
    for at, column in texts.items():
        is_odd |= _where(column, _is_odd_name if at in named else partial(says_short, table.header[at]))
        is_odd[next((row for row, text in enumerate(column) if text), 0)] = True
    if "name" in roles:
        is_odd |= _where(table.column(roles["name"]), lambda name: "/" in name or is_called_cash(name))
    if "asset_class" in roles:
        is_odd |= _where(table.column(roles["asset_class"]), _is_odd_class)
    is_odd[0] = True
    tags = {named.get(at, table.header[at]): column for at, column in texts.items()}
    others = replace(table, lines=table.lines[is_odd], notices=list(table.notices))
    return PlainColumns(ids, quantities, prices, tags, np.flatnonzero(is_odd), others)


def _has_plain_header(table: Table, sizes: dict[str, int], roles: dict[str, int]) -> bool:
    if not {"instrument", "quantity"} <= sizes.keys() <= {"instrument", "quantity", "price", *NAMED_TAGS}:
        return False
    numbers = {sizes[name] for name in ("quantity", "price") if name in sizes}
    has_units = any(split(table.header[at])[1] for at in numbers for split in (split_unit, split_currency))
    is_described = not roles.keys() <= _HARMLESS or not numbers.isdisjoint(roles.values())
    return not (has_units or is_described or table.titles or PRICE_TAGS[0] in map(str.lower, table.header))


def _numbers(cells: list[str], decimal: str | None) -> tuple[Floats, Bools]:
    """Those that are bare digits with the file's decimal mark, and where the others are."""
    fraction = rf"(?:{re.escape(decimal)}[0-9]{{1,40}})?" if decimal else ""
    whole, exponent = "-?[0-9]{1,29}", "(?:[eE][+-]?[0-9]{1,2})?"
    is_bare = re.compile(rf"(?:{whole}{fraction}|{TYPED}{whole}(?:\.[0-9]{{1,40}})?){exponent}").fullmatch
    bare = [cell.removeprefix(TYPED).replace(",", ".") if is_bare(cell) else "nan" for cell in cells]
    numbers = np.fromiter(map(float, bare), np.float64, len(bare))
    return numbers, ~(np.abs(numbers) < LARGEST)


def _where(cells: list[str], holds: Callable[[str], object]) -> Bools:
    found = set(filter(holds, set(cells)))
    return np.array([cell in found for cell in cells] if found else [False] * len(cells), np.bool_)


def _is_odd_name(text: str) -> bool:
    return len(text) > LONGEST_NAME or not text.isprintable() or text != text.strip()


def _is_no_id(text: str) -> bool:
    return not text.strip("-") or _is_odd_name(text)


def _is_odd_id(text: str) -> bool:
    is_built_in = "CASH" in text.upper() or text.startswith(FORWARD_PREFIX)
    return is_built_in or "/" in text or _is_no_id(text)


def _is_odd_class(text: str) -> bool:
    return "cash" in text.casefold() or kind_of_class(text) in ("cash", "forward")
