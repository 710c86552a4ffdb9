"""Reads files of volatilities and correlations."""

from pathlib import Path
from typing import Any

from riskwell.matrix_file import read_matrix
from riskwell_shared.fields import Model, Name, with_unit
from riskwell_shared.simulation.settings import Reversion, Volatility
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
    cells, warnings = read_matrix(path, "series")
    matrix = {row: {column: with_unit(cell)[0] for column, cell in own.items()} for row, own in cells.items()}
    return {"correlations": matrix}, warnings
