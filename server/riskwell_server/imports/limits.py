"""Imports risk limits."""

import datetime as dt
from collections import Counter
from typing import Any

from riskwell_server.imports.outcome import imported
from riskwell_server.store import portfolios
from riskwell_server.store.portfolios import Change
from riskwell_shared.errors import did_you_mean, refuse
from riskwell_shared.fields import PortfolioName
from riskwell_shared.limits import Limit
from riskwell_shared.notices import Notice
from riskwell_shared.tables.file import InputFile
from riskwell_shared.tables.read import read_table
from riskwell_shared.tables.records import columns_of, read_records
from riskwell_shared.tables.table import Table
from riskwell_shared.wire import Imported


class _Row(Limit):
    portfolio: PortfolioName


def read_limits(file: InputFile) -> tuple[Table, list[_Row]]:
    table = read_table(file, "portfolio")
    return table, read_records(table, columns_of([_Row]), _Row.model_validate, required=("portfolio",))


def import_limits(change: Change, table: Table, rows: list[_Row], date: dt.date | None) -> Imported:
    """A portfolio's rows replace all its limits, from the date on."""
    grouped: dict[str, dict[str, Any]] = {}
    known, problems = (
        {stored.name: stored.currency for stored in portfolios.listing(change.connection, change.team)},
        [],
    )
    for index, row in enumerate(rows):
        for column in ("portfolio", "reference"):
            if (wanted := getattr(row, column)) and wanted not in known:
                remedy = did_you_mean(wanted, known) or " Import it first."
                problems.append(table.problem(f'there is no portfolio "{wanted}".{remedy}', index, column))
        if row.name in (own := grouped.setdefault(row.portfolio, {})):
            problems.append(
                table.problem(f'the portfolio has two limits called "{row.name}". Name them.', index, "name")
            )
        limit = Limit(**row.model_dump(exclude={"portfolio"}, exclude_unset=True))
        own[row.name] = limit.by_default_in(known.get(row.portfolio, ""))
    refuse(problems)
    counts: Counter[str] = Counter()
    notices = table.notices
    for portfolio, limits in grouped.items():
        held = {limit.name: limit for limit in change.limits_before(portfolio, date)}
        counts.update(
            "added" if key not in held else "unchanged" if dict(held[key]) == dict(limits[key]) else "changed"
            for key in limits
        )
        notices += [
            Notice("data-changed", f'{portfolio}: the limit "{key}" is removed, as the file lacks it.')
            for key in held
            if key not in limits
        ]
        change.limits(portfolio, list(limits.values()), date)
    return imported(None, grouped, counts, notices)
