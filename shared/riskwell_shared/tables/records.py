"""From a table's rows to models, with all of a file's faults reported together."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date
from typing import Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError

from riskwell_shared.errors import InputError, Problem, did_you_mean, refuse
from riskwell_shared.tables.dates import DateFormat
from riskwell_shared.tables.numbers import NumberFormat
from riskwell_shared.tables.table import Table, column_key, split_unit
from riskwell_shared.validation import TermError, problems_of

R = TypeVar("R")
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

    With `others`, unknown columns are passed on under their own headings; without, they are errors.
    """
    keys = [key if (key := column_key(heading)) in columns else heading for heading in table.header]
    _check_header(table, keys, columns, required, others)

    def cells(kind: type) -> Iterator[str]:
        wanted = [index for index, key in enumerate(keys) if columns.get(key) is kind]
        return (row[index] for row in table.rows for index in wanted)

    numbers, dates = NumberFormat.of(cells(float), table.separator), DateFormat.of(cells(date))
    units = [split_unit(heading)[1] for heading in table.header]

    def plain(key: str, cell: str, unit: str) -> str:
        if columns.get(key) is float:
            number = numbers.plain(cell + unit if cell[-1].isdigit() else cell)
            return number + unit if number[-1].isdigit() else number
        return dates.parse(cell).isoformat() if columns.get(key) is date else cell

    records, problems = [], []
    for index, row in enumerate(table.rows):
        values, faults = {}, []
        for key, cell, unit in zip(keys, row, units, strict=True):
            try:
                if cell:
                    values[key] = plain(key, cell, unit)
            except ValueError as error:
                faults.append(table.problem(str(error), index, key))
        try:
            records.append(build(values))
        except ValidationError as error:
            unread = {fault.column for fault in faults}
            found = problems_of(error.errors(), table.name, table.numbers[index])
            faults += [problem for problem in found if problem.column not in unread]
        except TermError as error:
            faults.append(table.problem(str(error), index, error.column))
        problems += faults
    refuse(problems)
    return records


def refuse_repeats(table: Table, keys: Sequence[object], column: str) -> None:
    """`keys` has one for each row."""
    firsts: dict[object, int] = {}
    repeats = (index for index, key in enumerate(keys) if firsts.setdefault(key, index) != index)
    refuse([table.problem(f"{keys[index]} appears twice. Keep one.", index, column) for index in repeats])


def _check_header(table: Table, keys: list[str], columns: Columns, required: Iterable[str], others: bool) -> None:
    if not table.rows:
        raise InputError(Problem("the file has no rows below its header.", table.name))
    problems = [table.problem(f'a column named "{key}" is needed.') for key in required if key not in keys]
    for index, key in enumerate(keys):
        if key in keys[:index]:
            problems.append(table.problem("this column appears twice. Keep one.", column=key))
        elif key not in columns and not others:
            remedy = (
                did_you_mean(key, columns)
                or did_you_mean(key, [name for name in columns if name.startswith(key)], 0)
                or " Remove it."
            )
            problems.append(table.problem(f"there is no such column.{remedy}", column=key))
    refuse(problems)
