"""Imports a holdings file as positions of its date, and keeps the record in step with it."""

from contextlib import suppress

from sqlalchemy import Connection

from riskwell.aggregate.holdings import Holdings
from riskwell.positions.formats import read_history
from riskwell.positions.statement import Statement
from riskwell_server.intake.changes import Checker, dated_positions, restated
from riskwell_server.monitoring.figures import keep_figures
from riskwell_server.questions.source import LocalSource
from riskwell_server.runs.holdings import Overtaken, Proposal, attempts
from riskwell_server.store.portfolios import Change
from riskwell_shared.holdings import HoldingsOptions, ImportedHoldings
from riskwell_shared.notices import noticed
from riskwell_shared.tables.file import InputFile


def import_holdings(source: LocalSource, who: str, file: InputFile, options: HoldingsOptions) -> ImportedHoldings:
    """Of a history, every date is tried before any is stored, and the result is that of the last."""
    statements = read_history(file, options.currency, options.date)
    if len(statements) > 1 and not options.dry_run:
        _each(source, who, statements, options.model_copy(update={"dry_run": True}))
    return _each(source, who, statements, options)


def _each(source: LocalSource, who: str, statements: list[Statement], options: HoldingsOptions) -> ImportedHoldings:
    checker, earlier = Checker(source, options.name), []
    for statement in statements:
        statement.date = options.date or statement.date
        for proposal in attempts(source, statement, options):
            with suppress(Overtaken):
                done = _one(source, who, proposal, options, checker)
                break
        if statement is not statements[-1]:
            jumps = (notice for notice in done.notices if notice.code in ("position-jump", "restated"))
            earlier += [notice.prefixed(f"{statement.date}: ") for notice in jumps]
    return ImportedHoldings(**dict(done) | noticed([*done.notices, *earlier, *checker.notices()]))


def _one(
    source: LocalSource, who: str, proposal: Proposal, options: HoldingsOptions, checker: Checker
) -> ImportedHoldings:
    (book, date), notices = dated_positions(proposal.book, options.date)
    held = proposal.holdings if isinstance(proposal.holdings, Holdings) else None
    compared, doubts = checker.check(book, date, held)
    changes: list[Change] = []

    def save(connection: Connection) -> None:
        changes.append(Change(connection, source.team, who))
        changes[0].positions(options.name, book, date, doubts if date else (), matched=True)

    for run in [] if options.dry_run else proposal.store(save):
        keep_figures(source.database, source.for_team, run, "instruments")
    for change in changes:
        notices += [*change.notices, *restated(source, change, "positions")]
    checker.accept()
    done = proposal.result()
    return done.model_copy(update={"changes": compared, "notices": [*doubts, *notices, *done.notices]})
