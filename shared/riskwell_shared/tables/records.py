"""From a table's rows to models, with all of a file's faults reported together."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date
from typing import Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError

from riskwell_shared.currencies import major_unit, quote_currency
from riskwell_shared.errors import InputError, Problem, did_you_mean, refuse
from riskwell_shared.tables.grid import as_text, clean
from riskwell_shared.tables.headings import is_named, split_currency, split_unit
from riskwell_shared.tables.money import currency_of, split_money
from riskwell_shared.tables.table import Table
from riskwell_shared.validation import TermError, problems_of

_MOST_PROBLEMS = 1000
_BATCH = 10_000
_DASHES = ("--", "\u2013", "\u2014")
"""Reports print these for nothing. A single hyphen is not among them, as Excel prints that for zero."""
R = TypeVar("R")
Fault = ValidationError | TermError
Columns = Mapping[str, type]
"""Each known column, as `float`, `date` or `str`."""


def columns_of(models: Iterable[type[BaseModel]]) -> dict[str, type]:
    columns: dict[str, type] = {}
    for model in models:
        for name, field in model.model_fields.items():
            columns.setdefault(name, next(_cell_types(field.annotation), str))
    return columns


def _cell_types(annotation: Any) -> Iterator[type]:
    if annotation in (float, int, date):
        yield date if annotation is date else float
    elif get_origin(annotation) not in (tuple, list, dict, Literal):
        for argument in get_args(annotation):
            yield from _cell_types(argument)


def read_records(
    table: Table,
    columns: Columns,
    build: Callable[[dict[str, str]], R],
    *,
    required: Iterable[str],
    others: bool = False,
) -> list[R]:
    """One record for each row. `build` gets the cells that are not empty, by column.

    With `others`, unknown columns are passed on under their own headings, and a number's currency sign under
    `sign_of` its column. Without, they are errors, and so is a sign that contradicts the row's currency.
    """

    def each(rows: list[dict[str, str]]) -> Iterator[R | Fault]:
        for values in rows:
            try:
                yield build(values)
            except (ValidationError, TermError) as error:
                yield error

    return read_in_batches(table, columns, each, required=required, others=others)


def read_in_batches(
    table: Table,
    columns: Columns,
    build: Callable[[list[dict[str, str]]], Iterable[R | Fault]],
    *,
    required: Iterable[str],
    others: bool = False,
) -> list[R]:
    """As `read_records`, where `build` takes many rows at once, and gives a record or a fault for each."""
    names = {index: name for name, index in table.find(columns).items()}
    keys = [names.get(index, heading) for index, heading in enumerate(table.header)]
    _check_header(table, keys, columns, required, others)
    cells = _Cells(table, keys, [columns[names[index]] if index in names else str for index in range(len(keys))])
    records: list[R] = []
    problems: list[Problem] = []
    for first in range(0, len(table), _BATCH):
        rows, unread, signed = cells.rows(first, first + _BATCH)
        for index, signs in signed.items() if others else ():
            rows[index - first] |= {sign_of(key): sign for key, sign in signs.items()}
        for index, record in enumerate(build(rows), first):
            faults = unread.get(index, [])
            if index in signed and not others:
                faults += _check_signs(table, index, signed[index], rows[index - first].get("currency"))
            if isinstance(record, ValidationError):
                found = problems_of(record.errors(), table.name, table.number(index))
                faults += [problem for problem in found if all(problem.column != fault.column for fault in faults)]
            elif isinstance(record, TermError):
                faults.append(table.problem(str(record), index, record.column))
            else:
                records.append(record)
            problems += faults
            if len(problems) >= _MOST_PROBLEMS:
                refuse([*problems, table.problem("the rows after this one are not checked.", index)])
    refuse(problems)
    return records


class _Cells:
    """Turns a table's cells into the plain text of numbers and dates, each distinct cell of a column once."""

    def __init__(self, table: Table, keys: list[str], kinds: list[type]) -> None:
        def cells(kind: type) -> Iterator[str]:
            places = (at for at, own in zip(table.columns, kinds, strict=True) if own is kind)
            return (cell for at in places for cell in table.grid.distinct(table.lines, at))

        self._table, self._keys, self._kinds = table, keys, kinds
        self._numbers, self._dates = table.number_format(cells(float)), table.date_format(cells(date))
        self._units = [split_unit(heading)[1] for heading in table.header]
        self._signs = [split_currency(heading)[1] for heading in table.header]

    def _plain(self, at: int, cell: str) -> str:
        if self._kinds[at] is not float:
            return self._dates.parse(as_text(cell)).isoformat() if self._kinds[at] is date else as_text(cell)
        number = self._numbers.plain(cell + self._units[at] if cell[-1].isdigit() else cell)
        return number + self._units[at] if number[-1:].isdigit() else number

    def _sign(self, at: int, cell: str) -> str:
        return ("" if cell.replace(".", "").isdigit() else split_money(cell)[1]) or self._signs[at]

    def rows(
        self, first: int, end: int
    ) -> tuple[list[dict[str, str]], dict[int, list[Problem]], dict[int, dict[str, str]]]:
        """The cells that are not empty; and by row, the faults of those that cannot be read, and currency signs."""
        unread, signed = defaultdict[int, list[Problem]](list), defaultdict[int, dict[str, str]](dict)
        table, columns, has_gaps = self._table, [], False
        for at, cells in enumerate(table.grid.columns(table.lines[first:end], table.columns)):
            plain, faults, signs = dict[str, str | None].fromkeys(cells), {}, {}
            for written in plain:
                if (cell := clean(written)) and not (cell in _DASHES and self._kinds[at] is not str):
                    if self._kinds[at] is float and (sign := self._sign(at, cell)):
                        signs[written] = sign
                    try:
                        plain[written] = self._plain(at, cell)
                    except ValueError as error:
                        faults[written] = str(error)
            for index, cell in enumerate(cells, first) if faults or signs else ():
                if cell in faults:
                    unread[index].append(table.problem(faults[cell], index, self._keys[at]))
                if cell in signs:
                    signed[index][self._keys[at]] = signs[cell]
            has_gaps |= None in plain.values()
            columns.append(map(plain.__getitem__, cells))
        rows: list[Any] = [zip(self._keys, row, strict=True) for row in zip(*columns, strict=True)]
        if has_gaps:
            return [{key: cell for key, cell in row if cell is not None} for row in rows], unread, signed
        return list(map(dict, rows)), unread, signed


def sign_of(column: str) -> str:
    return f"\0{column}"


def _check_signs(table: Table, row: int, signs: dict[str, str], currency: str | None) -> Iterator[Problem]:
    own = quote_currency(currency) if currency and re.fullmatch("[A-Za-z]{3}", currency) else None
    for column, sign in signs.items():
        code = currency_of(sign, own)
        if code != (own or major_unit(code)[0]):
            yield table.problem(f"it is in {code}. Give it in {own or major_unit(code)[0]}.", row, column)
        elif not own:
            table.warn("file-assumption", f"the sign {sign} in {column} is dropped, and the amounts are not converted.")


def refuse_repeats(table: Table, keys: Sequence[object], column: str) -> None:
    """`keys` has one for each row."""
    firsts: dict[object, int] = {}
    repeats = (index for index, key in enumerate(keys) if firsts.setdefault(key, index) != index)
    refuse([table.problem(f"{keys[index]} appears twice. Keep one.", index, column) for index in repeats])


def _check_header(table: Table, keys: list[str], columns: Columns, required: Iterable[str], others: bool) -> None:
    if not len(table):
        raise InputError(Problem("the file has no rows below its header.", table.name))
    problems = [
        table.problem(f'a column named "{key}" is needed{other}. Name it, or give --column "HEADING=NAME".')
        for group in required
        for key, _, rest in [group.partition("|")]
        for other in ["".join(f', or "{name}"' for name in rest.split("|") if name)]
        if set(group.split("|")).isdisjoint(keys)
    ]
    for index, key in enumerate(keys):
        if twice := [name for name in columns if is_named(key, name) and keys.index(name) != index]:
            problems.append(table.problem("this column appears twice. Keep one.", column=twice[0]))
        elif key not in columns and not others:
            remedy = (
                did_you_mean(key, columns)
                or did_you_mean(key, [name for name in columns if name.startswith(key)], 0)
                or f' Remove it, or give --column "{key}=".'
            )
            problems.append(table.problem(f"there is no such column.{remedy}", column=key))
        if len(problems) >= _MOST_PROBLEMS:
            break
    refuse(problems)
