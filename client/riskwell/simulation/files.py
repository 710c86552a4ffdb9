"""Reads files of volatilities and correlations."""

from pathlib import Path
from typing import Any

from riskwell_shared.errors import refuse
from riskwell_shared.fields import Model, Name, with_unit
from riskwell_shared.simulation.settings import Reversion, Volatility
from riskwell_shared.tables.numbers import NumberFormat
from riskwell_shared.tables.records import columns_of, read_records, refuse_repeats
from riskwell_shared.tables.table import read_table
from riskwell_shared.tables.unpack import read_file


class _Row(Model):
    series: Name
    volatility: Volatility | None = None
    reversion: Reversion | None = None


def read_volatilities(path: Path) -> tuple[dict[str, Any], list[str]]:
    """The options `volatilities` and `reversions`, and warnings."""
    table = read_table(str(path), read_file(path), ("series",))
    rows = read_records(table, columns_of([_Row]), _Row.model_validate, required=["series"])
    refuse_repeats(table, [row.series for row in rows], "series")
    given = [row.model_dump(exclude_none=True) for row in rows]
    columns = {"volatilities": "volatility", "reversions": "reversion"}
    options = {
        option: {row["series"]: row[column] for row in given if column in row} for option, column in columns.items()
    }
    return {option: values for option, values in options.items() if values}, table.warnings


def read_correlations(path: Path) -> tuple[dict[str, Any], list[str]]:
    """A matrix or either half of one, whose first column, `series`, names the rows."""
    table = read_table(str(path), read_file(path), ("series",))
    label = (
        [heading.strip().lower() for heading in table.header].index("series")
        if "series" in map(str.lower, table.header)
        else 0
    )
    columns = [at for at in range(len(table.header)) if at != label]
    if not table.rows or not columns or len({*table.header}) < len(table.header):
        refuse([table.problem('a matrix is needed: a column "series", then one for each name, and a row for each.')])
    refuse_repeats(table, table.column(label), "series")
    numbers = NumberFormat.of((row[at] for row in table.rows for at in columns), table.separator)
    matrix: dict[str, dict[str, float]] = {}
    problems = []
    for index, row in enumerate(table.rows):
        for at in (at for at in columns if row[at]):
            try:
                if abs(value := with_unit(numbers.plain(row[at]))[0]) > 1:
                    raise ValueError(f"{row[at]} is no correlation. Give a number from -1 to 1.")
                matrix.setdefault(row[label], {})[table.header[at]] = value
            except ValueError as error:
                problems.append(table.problem(str(error), index, table.header[at]))
    refuse(problems)
    return {"correlations": matrix}, table.warnings
