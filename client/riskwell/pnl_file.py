"""Reads a file of actual P&L."""

import datetime as dt
from pathlib import Path

from riskwell_shared.fields import Date, Model, Number
from riskwell_shared.tables.records import columns_of, read_records, refuse_repeats
from riskwell_shared.tables.table import read_table
from riskwell_shared.tables.unpack import read_file


class _Row(Model):
    date: Date
    pnl: Number


def read_pnl(path: Path) -> dict[dt.date, float]:
    table = read_table(str(path), read_file(path), ("date",))
    rows = read_records(table, columns_of([_Row]), _Row.model_validate, required=_Row.model_fields)
    refuse_repeats(table, [row.date for row in rows], "date")
    return {row.date: row.pnl for row in rows}
