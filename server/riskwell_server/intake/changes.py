"""Changes stored portfolios: checks new positions against the earlier ones, stores them, and restates the record."""

import datetime as dt
import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import NamedTuple

from riskwell.aggregate.holdings import Holdings
from riskwell.aggregate.look_through import FundsError
from riskwell.inputs.options import RiskOptions
from riskwell.pnl.session import RunSession
from riskwell.pnl.stored import table_from
from riskwell.positions.table import PositionTable
from riskwell.questions.position_changes import Valued, compare
from riskwell_server.monitoring.figures import restate
from riskwell_server.questions.source import LocalSource
from riskwell_server.runs import dated
from riskwell_server.runs.changed_terms import CHANGE_NOTE
from riskwell_server.store import portfolio_versions, portfolios, runs
from riskwell_server.store.database import now
from riskwell_server.store.meanings import KEPT_NOTE, Meanings
from riskwell_server.store.portfolios import Change
from riskwell_shared.days import to_date, to_day, today
from riskwell_shared.errors import InputError, NotFoundError
from riskwell_shared.notices import Notice, noticed
from riskwell_shared.record import DatedPortfolio, Kept, PositionComparison, SavedPortfolio, When
from riskwell_shared.wire import Book, StatementFacts

_log = logging.getLogger(__name__)
PASSING = {"terms-changed": CHANGE_NOTE, "kept-meaning": KEPT_NOTE}
"""Notices that a stored portfolio is read with, and is not to be stored again with. Release 0.1.0 sends their text."""


class Positions(NamedTuple):
    book: Book
    date: dt.date | None
    """None for the latest run's."""


@contextmanager
def changing(source: LocalSource, who: str, kind: Kept) -> Iterator[Change]:
    """One transaction. Afterwards the change's notices say what was restated."""
    with source.database.write(alone=True) as connection:
        yield (change := Change(connection, source.team, who))
    change.notices += restated(source, change, kind)


def restated(source: LocalSource, change: Change, kind: Kept) -> list[Notice]:
    try:
        return restate(source.database, source.for_team, source.team, change.corrected, kind)
    except Exception as error:  # the change is stored, and its caller must hear that
        _log.exception("Figures could not be restated", extra={"facts": {"team": source.team}})
        return [Notice("no-figures", f"It is stored, but recorded figures could not be restated: {error!r}")]


def dated_positions(book: Book, given: dt.date | None) -> tuple[Positions, list[Notice]]:
    """The date that is given goes before the file's. Prices and values keep their date, so that reports name it."""
    facts, notices = book.statement or StatementFacts(), []
    notes = [note for note in book.notes if not any(text.fullmatch(note) for text in PASSING.values())]
    book = book.model_copy(update={"notes": notes, "notices": [one for one in book.notices if one.code not in PASSING]})
    if facts.date and given not in (None, facts.date):
        notices.append(
            Notice("holdings-date", f"The file is of {facts.date}, and is stored for {given}, as you asked.")
        )
    elif not given and facts.date and facts.date > today():
        fact = f"The file's date, {facts.date}, is in the future. Its positions apply from the latest run on."
        return Positions(book, None), [Notice("holdings-date", fact)]
    is_marked = any(one.price is not None or one.quantity is None or one.stated for one in book.positions)
    if given and (facts.date or is_marked):
        book = book.model_copy(update={"statement": facts.model_copy(update={"date": given})})
    return Positions(book, given or facts.date), notices


def save_positions(
    source: LocalSource, who: str, name: str, history: Sequence[Positions], *, dry_run: bool = False
) -> SavedPortfolio:
    """The dates are in order, and are stored together or not at all."""
    checker, checked = Checker(source, name), []
    for book, date in history:
        checked.append(checker.check(book, date))
        checker.accept()
    notices = [
        notice.prefixed(f"{date}: ") if len(history) > 1 else notice
        for (_, date), (_, doubts) in zip(history, checked, strict=True)
        for notice in doubts
    ]
    last, facts = history[-1].book, {"dates": len(history), "dry_run": dry_run, "changes": checked[-1][0]}
    if dry_run:
        entry = {"name": name, "currency": last.currency, "positions": len(last.positions)}
        at = now().replace(tzinfo=dt.UTC)
        return SavedPortfolio(
            **entry, updated_at=at, date=checker.date, **facts, **noticed(notices + checker.notices())
        )
    with changing(source, who, "positions") as change:
        for (book, date), (_, doubts) in zip(history, checked, strict=True):
            applies = change.positions(name, book, date, doubts if date else ())
    with source.database.read() as connection:
        stored = portfolios.require(connection, source.team, name)
    return SavedPortfolio(
        **dict(stored), date=applies, **facts, **noticed(notices + change.notices + checker.notices())
    )


class Checker:
    """Compares each date's positions with those of the day before; or with no date, with those that they replace."""

    def __init__(self, source: LocalSource, name: str) -> None:
        self._source, self._name = source, name
        with source.database.read() as connection:
            self._run = next(iter(runs.current(connection)), None)
            self._revision = portfolio_versions.latest_revision(connection)
            self._is_new = portfolio_versions.last_day(connection, source.team, name, "positions") is None
        self._session = self._run and RunSession(source, RiskOptions(allow_uncovered=True), self._run)
        self._last: tuple[dt.date | None, Valued] | None = None
        self._checked: tuple[dt.date | None, Valued] | None = None
        self._is_dated = False
        self._faults: list[Notice] = []
        self.date: dt.date | None = None
        """From which the positions that were checked last would apply."""

    def check(
        self, book: Book, date: dt.date | None, holdings: Holdings | None = None
    ) -> tuple[PositionComparison | None, list[Notice]]:
        with self._source.database.read() as connection:
            day = portfolios.applies_from(connection, self._source.team, self._name, "positions", date)
            self.date, self._is_dated = portfolio_versions.date_of(day), bool(date)
            # Where the day before has no positions, the earliest serve. Those of this very date are then corrected.
            when = When(date=date - dt.timedelta(1) if date else self.date, revision=self._revision)
            stored = None if self._last else dated.load_many(connection, self._source.team, [self._name], when)
            if holdings is None:
                book = Meanings(connection, self._source.team).as_stored(self._name, day, book)
        own = When(date=self.date, revision=self._revision)  # for the funds that it holds
        table = table_from(DatedPortfolio(book=book, date=self.date, when=own), self._name)
        before = self._last or self._stored((stored or {}).get(self._name))
        if before is None:
            self._checked = self.date, Valued(table, holdings)
            return None, []
        if (old := before[1].portfolio.stored) and (old.book.positions, old.book.total) == (book.positions, book.total):
            self._checked = self.date, Valued(table, holdings)  # with no change, there is nothing to value
            return compare(Valued(before[1].portfolio, None), Valued(table, None), before[0])
        earlier = before[1] if before[1].holdings else self._valued(before[1].portfolio)
        self._checked = self.date, Valued(table, holdings) if holdings else self._valued(table, is_new=True)
        return compare(earlier, self._checked[1], before[0])

    def accept(self) -> None:
        """The next date is held against the one that was checked last."""
        self._last = self._checked

    def _stored(self, found: DatedPortfolio | None) -> tuple[dt.date | None, Valued] | None:
        return (
            (found.date, Valued(table_from(found, self._name), None))
            if found and (not found.is_early or found.date == self.date)
            else None
        )

    def _valued(self, table: PositionTable, *, is_new: bool = False) -> Valued:
        with suppress(InputError, NotFoundError):
            try:
                return Valued(table, self._session.holdings(table) if self._session else None)
            except FundsError as error:
                self._faults += [Notice("no-figures", f"It will have no figures. {error}")] * is_new
        return Valued(table, None)

    def notices(self) -> list[Notice]:
        return [*dict.fromkeys(self._faults), *self._date_notices()]

    def _date_notices(self) -> list[Notice]:
        """Where the latest report will not have these positions."""
        if not (self._is_dated and self._run and self.date) or self._is_new:
            return []
        with self._source.database.read() as connection:
            days = portfolio_versions.days(
                connection, self._source.team, self._name, "positions", after=to_day(self.date)
            )
        later = [date for date in map(to_date, days) if date <= self._run.date]
        fact = f"These positions apply from {self.date}. The latest run, of {self._run.date},"
        if later:
            return [Notice("holdings-date", f"{fact} takes those of {later[-1]}, which stay.")]
        return [Notice("scope", f"{fact} keeps the earlier ones.")] if self.date > self._run.date else []
