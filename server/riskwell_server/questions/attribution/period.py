"""The run dates of a period, and a stored portfolio on each."""

import datetime as dt
from collections.abc import Mapping
from typing import Any

from riskwell.aggregate.holdings import Holdings
from riskwell.inputs.options import RiskOptions
from riskwell.pnl.distribution import PnlDistribution, grouped
from riskwell.pnl.session import RunSession, session_for
from riskwell.pnl.stored import given_in, stored_table
from riskwell.positions.table import PositionTable
from riskwell.questions.attribution import NEEDS_A_RECORD, AttributionRequest
from riskwell_server.questions.attribution.carried import are_alike, quantities_of
from riskwell_server.questions.source import LocalSource
from riskwell_server.store import portfolios, runs
from riskwell_shared.errors import InputError, NotFoundError
from riskwell_shared.notices import Notice


class Period:
    def __init__(self, published: LocalSource, request: AttributionRequest) -> None:
        self._published, self._request = published, request
        self._options = RiskOptions(**request.part(RiskOptions) | {"date": None, "run": None})
        with published.database.read() as connection:
            dates = runs.kept_dates(connection)
            try:
                portfolios.require(connection, published.team, request.book)
            except NotFoundError as error:
                raise NotFoundError(f"{error}\n{NEEDS_A_RECORD}") from None
        last = self._stored({"date": request.end or request.date, "run": request.run})
        self.end = (last.run or published.find_run(None, None)).date
        before = [date for date in dates if date < self.end]
        if request.start and request.start >= self.end:
            raise InputError(f"--from: {request.start} is not before the later run date, {self.end}.")
        if not (start := request.start or next(iter(before), None)):
            fact = f"Attribution needs two run dates, and there is none before {self.end}."
            raise NotFoundError(f"{fact} Make an earlier run with: riskwell run --date YYYY-MM-DD")
        self.start, self.inside = start, [date for date in reversed(before) if date > start]
        self.currency = request.currency or last.currency
        self.tables = {self.end: last.in_currency(self.currency)}
        self.notices: list[Notice] = []
        if request.end and request.date not in (None, request.end):
            self.notices.append(Notice("unused-input", f"The date {request.date} is not used, as the end is given."))

    def _stored(self, when: Mapping[str, Any]) -> PositionTable:
        return stored_table(self._published, self._request.book, given_in(self._request) | dict(when))

    def table(self, date: dt.date) -> PositionTable:
        if date not in self.tables:
            own = self._stored({"date": date, "run": None})
            self.tables[date] = own.in_currency(self.currency)
            if date == self.start and own.currency != self.currency and not self._request.currency:
                fact = f"On {date} the portfolio was in {own.currency}. Its figures are restated in {self.currency}."
                self.notices.append(Notice("not-comparable", fact))
        return self.tables[date]

    def _session(self, date: dt.date) -> RunSession:
        return session_for(self._published, self.table(date), self._options)

    def risk(self, date: dt.date) -> PnlDistribution:
        """As a report of that date has it."""
        return self._session(date).risk(self.table(date))

    def holdings(self, date: dt.date) -> Holdings:
        options = RiskOptions(allow_uncovered=self._options.allow_uncovered)
        return RunSession(self._published, options, self.table(date).run).holdings(self.table(date))

    def is_same(self, one: Holdings, other: Holdings) -> bool:
        """Whether they have the same quantities, or were given the same market values or weights."""
        if are_alike(quantities_of(one), quantities_of(other)):
            return True
        then, now = (self._opened(holdings.universe.run.date) for holdings in (one, other))
        return are_alike(then, now)

    def _opened(self, date: dt.date) -> dict[str, float]:
        """The sizes that were given, with funds looked through."""
        (table,), _ = RunSession(self._published, RiskOptions(), self.table(date).run).universe([self.table(date)])
        sizes, labels = table.quantities.copy(), list(table.instruments)
        for index, (amount, currency) in table.amounts.items():
            sizes[index], labels[index] = amount, f"{labels[index]}\t{currency}"
        return grouped(labels, sizes)
