"""Splits a table of positions by its column of dates."""

import datetime as dt
from dataclasses import replace

from riskwell.positions.statement import Statement
from riskwell.positions.tabular import date_column, read_tabular, with_formats
from riskwell_shared.days import today
from riskwell_shared.errors import refuse
from riskwell_shared.tables.grid import as_text
from riskwell_shared.tables.headings import column_key, matches
from riskwell_shared.tables.table import Table


def by_date(table: Table, currency: str) -> list[Statement]:
    """A column that is headed just `date` may hold trade dates, and is taken so if no instrument has two of them."""
    if (column := date_column(table)) is None:
        return [read_tabular(table, currency)]
    cells, heading = table.cells(column), table.header[column]
    if len(texts := set(filter(None, map(as_text, cells)))) < 2:
        statement = read_tabular(table, currency)
        return [_dated(statement, heading, statement.date) if statement.date and texts else statement]
    named = matches(table.header, ["instrument"]).get("instrument", ())
    ids = table.column(named[0]) if named else []
    if column_key(heading) in ("date", "datum") and len(set(ids)) == len(set(zip(ids, cells, strict=False))):
        fact = (
            f'no instrument has two dates in "{heading}", so they are taken for trade dates, and the rows for one book.'
        )
        table.warn("holdings-date", f'{fact} For a history, give --column "{heading}=as_of_date".')
        return [read_tabular(table, currency)]
    written, rows, problems = table.date_format(texts, last_short_year=2089), dict[dt.date, list[int]](), []
    for row, text in enumerate(map(as_text, cells)):
        try:
            if (date := written.parse(text)) > today():
                raise ValueError(f"{date} is in the future.")
            rows.setdefault(date, []).append(row)
        except ValueError as error:
            problems.append(table.problem(str(error) if text else "a history needs a date in each row.", row, heading))
    refuse(problems)
    table = with_formats(table, written)
    parts = {date: replace(table, lines=table.lines[rows[date]], notices=list(table.notices)) for date in sorted(rows)}
    return [_dated(read_tabular(part, currency), heading, date) for date, part in parts.items()]


def _dated(statement: Statement, heading: str, date: dt.date) -> Statement:
    """The date is the statement's and no tag, so that positions which stay the same are stored once."""
    for holding in statement.holdings:
        holding.tags.pop(heading, None)
    statement.date = date
    return statement
