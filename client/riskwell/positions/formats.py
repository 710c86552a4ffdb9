"""Tells a holdings file's format from its content, and reads it."""

import datetime as dt

from riskwell.positions import interactive_brokers, vanguard
from riskwell.positions.history import by_date
from riskwell.positions.markup import parsed, root_name
from riskwell.positions.nport import read_nport
from riskwell.positions.sizes import NEEDED
from riskwell.positions.statement import Statement
from riskwell.positions.tabular import read_tabular
from riskwell.positions.tripartite import is_tripartite, read_tripartite
from riskwell_shared.errors import InputError
from riskwell_shared.tables.file import InputFile
from riskwell_shared.tables.read import read_table
from riskwell_shared.tables.table import Table
from riskwell_shared.tables.unpack import to_utf8, unpacked
from riskwell_shared.tables.workbooks import is_workbook


def read_statement(file: InputFile, currency: str) -> Statement:
    """`currency` is taken for the fund's unless the file shows another."""
    found = read_content(file, currency)
    return found if isinstance(found, Statement) else read_tabular(found, currency)


def read_history(file: InputFile, currency: str, given: dt.date | None) -> list[Statement]:
    """One statement for each date of the file, in order. `given` is a date that the user gave for it."""
    found = read_content(file, currency)
    if isinstance(found, Statement):
        return [found]
    statements = by_date(found, currency)
    if given and len(statements) > 1:
        span = f"{len(statements):,} dates, from {statements[0].date} to {statements[-1].date}"
        raise InputError(f"{found.name}: it has positions of {span}. Leave out --date, and each is stored for its own.")
    return statements


def read_content(file: InputFile, currency: str) -> Statement | Table:
    file = unpacked(file)
    if not is_workbook(file.data):
        text, _ = to_utf8(file)
        if (root := root_name(text)) == "edgarSubmission":
            return read_nport(file, parsed(file, text))
        if root == "FlexQueryResponse":
            return interactive_brokers.read_flex(file, parsed(file, text), currency)
        if separator := interactive_brokers.csv_separator(text):
            return interactive_brokers.read_csv(file, text, separator, currency)
        if vanguard.is_vanguard(text):
            file = vanguard.as_rows(file, text)
    table = read_table(file, *NEEDED)
    return read_tripartite(table, currency) if is_tripartite(table.header) else table
