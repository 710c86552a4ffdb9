"""After a run, the figures of every stored portfolio, which make its history."""

import logging
from collections.abc import Callable
from typing import Any

from riskwell.analyst import Analyst
from riskwell.books import Books
from riskwell.options import RiskOptions
from riskwell.portfolio import Portfolio
from riskwell.reports.limits import check_limits
from riskwell.risk import Risk
from riskwell.source import Source
from riskwell_server.store import figures, portfolios
from riskwell_server.store.database import Database, batches
from riskwell_shared.errors import InputError, RiskwellError, UnavailableError
from riskwell_shared.wire import Run

_log = logging.getLogger(__name__)
_PORTFOLIOS_AT_ONCE = 200


TeamSource = Callable[[str], Source]
"""Gives the source that has a team's portfolios."""


def keep_figures(database: Database, sources: TeamSource, run: Run) -> dict[str, list[str]]:
    """Returns by team a warning for each portfolio that could not be measured, and for each breach."""
    with database.read() as connection:
        teams = portfolios.teams(connection)
    alerts = {}
    for team in teams:
        try:
            alerts[team] = _keep(database, sources(team), team, run)
        except UnavailableError:
            raise
        except Exception as error:  # no team's portfolio may cost the others their run
            _log.exception("The figures of a team failed", extra={"facts": {"team": team, "run": run.id}})
            alerts[team] = [f"The figures and limits of some portfolios could not be worked out: {error!r}"]
    return alerts


def _keep(database: Database, source: Source, team: str, run: Run) -> list[str]:
    with database.read() as connection:
        names = [stored.name for stored in portfolios.listing(connection, team)]
    warnings = []
    for batch in batches(names, _PORTFOLIOS_AT_ONCE):
        with database.read() as connection:
            stored = portfolios.load_many(connection, team, batch)
        books, rows = [Portfolio._of(book, name) for name, (book, _) in stored.items()], []
        for index, risk in Books(source, RiskOptions(), run).each(books):
            book = books[index]
            row: dict[str, Any] = {"portfolio": book.name, "currency": book.currency, "limits": []} | _measured(risk)
            if row["var"] is None:
                warnings.append(f"Portfolio {book.name} has no figures: {row['warnings'][0].splitlines()[0]}")
            if limits := stored[str(book.name)][1]:
                checked = check_limits(source, run, book, limits, Analyst(source).portfolio)
                row |= {
                    "limits": checked["limits"],
                    "warnings": list(dict.fromkeys(row["warnings"] + checked["warnings"])),
                }
                warnings += [
                    f'Portfolio {book.name}, limit "{limit["name"]}": {limit["status"]}.'
                    for limit in checked["limits"]
                    if limit["status"] != "within"
                ]
            rows.append(row)
        with database.write(alone=True) as connection:
            figures.save(connection, team, run, rows)
    return warnings


def _measured(risk: Risk | RiskwellError) -> dict[str, Any]:
    if isinstance(risk, Risk):
        try:
            return {"value": risk.value, "var": risk.var(), "es": risk.es(), "warnings": risk.warnings}
        except InputError as error:
            risk = error
    return {"value": None, "var": None, "es": None, "warnings": [str(risk)]}
