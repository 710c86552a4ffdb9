"""Opens what a backtest walks through: the positions of each day, priced together, and the figures on record."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from riskwell.aggregate.notices import left_out
from riskwell.positions.overrides import overrides
from riskwell.positions.table import PositionTable
from riskwell.questions.backtest import BacktestRequest
from riskwell_server.questions.daily import Quantities
from riskwell_server.questions.past_positions import DatedPositions, Held, held_fixed
from riskwell_server.questions.past_terms import PastTerms
from riskwell_server.questions.source import LocalSource
from riskwell_server.questions.spans import Recipe
from riskwell_server.runs.inputs import Inputs
from riskwell_server.runs.stored_terms import universe
from riskwell_server.store import figures, market, portfolio_versions, runs
from riskwell_server.store.database import latest_version
from riskwell_shared.arrays import Days
from riskwell_shared.days import ALWAYS, add_weekdays, to_date, to_day
from riskwell_shared.errors import UncoveredError, counted, did_you_mean, listing
from riskwell_shared.notices import Notice

_DELETED = "It has been deleted, and is priced on the last terms that it had."
_MOST_SUGGESTIONS = 10


class PastBook:
    def __init__(self, source: LocalSource, portfolio: PositionTable, options: BacktestRequest) -> None:
        self._source, self._options, self.portfolio = source, options, portfolio
        stored, first, last = portfolio.stored, to_day(options.start), to_day(options.end)
        first = add_weekdays(first, 1 - options.horizon) if options.horizon > 1 else first
        with source.database.read() as connection:
            inputs = source.named(Inputs.at(source.database, latest_version(connection)))
            span = market.quoted_span(connection)
            revision = portfolio_versions.latest_revision(connection)
            latest_run = next((to_day(date) for date in runs.dates(connection)), None)
            if stored and stored.when.revision is not None and options.positions != "recorded":
                revision = stored.when.revision
            name = str(portfolio.name)
            days = portfolio_versions.days(connection, source.team, name, "positions", revision) if stored else []
        self._dates = first, max(first, min(last, span[1])) if span else last  # later, every series would look stale
        self.as_of = to_day(options.as_of) if options.as_of else latest_run or self._dates[1]
        """The day whose times to expiry and moneyness are kept, where instruments are rolled."""
        self._has_dates = any(day != ALWAYS for day in days)
        self.records: dict[int, list[figures.Record]] = {}
        self.dated: DatedPositions | None = None
        if not self._has_dates or options.positions == "latest" or options.rolling:
            self._terms = PastTerms(inputs)
            self._open([held_fixed(source, self._terms, portfolio, options.allow_uncovered)])
            if lacking := self._lacking(self._held, self._held[0].quantities.keys() - self._quantities.names):
                self._refuse(lacking, may_go_on=bool(self._quantities.names))
            return
        self._terms = PastTerms(inputs, set(portfolio.instruments))
        self.dated = DatedPositions(source, self._terms, portfolio, revision)
        since = first - 1
        while True:  # the book's last date before the first depends on what it holds
            self._open_dated(self.dated, since)
            before = self.book.axis[self.book.axis < first][-1:].tolist()
            if not before or before[0] >= since:
                break
            changed, since = self.dated.first_day(since), before[0]
            self._read_records(since)
            by_record = options.positions == "recorded" or self._held[0].sized_on
            if changed <= since and not (by_record and min(self.records, default=first) < first):
                break

    def _read_records(self, since: int) -> None:
        name, period = str(self.portfolio.name), (to_date(since), to_date(self._dates[1]))
        with self._source.database.read() as connection:
            found = figures.between(connection, self._source.team, [name], *period).get(name, {})
        self.records = {to_day(date): records for date, records in found.items()}

    def _open_dated(self, dated: DatedPositions, since: int) -> None:
        self._read_records(since)
        self._open(list(dated.between(since, self._dates[1] - 1, self.records, self._options.positions == "recorded")))

    def _open(self, held: list[Held]) -> None:
        described = self._terms.described(dict.fromkeys(name for own in held for name in own.quantities))
        table = np.array([[own.quantities.get(name, 0.0) for name in described] for own in held])
        self._held, self._quantities = held, Quantities(np.array([own.day for own in held]), list(described), table)
        self.names, inputs, currency = self._quantities.names, self._terms.inputs, self.portfolio.currency
        options = self._options.model_copy(update={"book": "", "pnl": None})
        basis = list(described.values()), self._quantities, currency, self._dates, options, self.as_of
        self.recipe = Recipe(inputs.version, *basis)
        self.book, self._of_rolling = self.recipe.book(inputs)

    def held_on(self, days: Days) -> list[Held]:
        return [self._held[row] for row in self._quantities.rows_on(days).tolist()]

    @property
    def has_own_total(self) -> bool:
        return "total_value" in overrides(self.portfolio)

    def _lacking(self, used: Sequence[Held], unknown: set[str]) -> dict[str, str]:
        inputs = self._terms.inputs
        known = universe(inputs.database, inputs.version, inputs.source.declarations) if unknown else []
        names = dict.fromkeys(name for own in used for name in own.quantities if name in unknown) if unknown else {}
        return {
            name: f'There is no instrument "{name}".{did_you_mean(name, known) if at < _MOST_SUGGESTIONS else ""}'
            for at, name in enumerate(names)
        }

    def _refuse(self, reasons: dict[str, str], may_go_on: bool) -> None:
        if not (may_go_on and self._options.allow_uncovered):
            raise UncoveredError(*reasons.values())

    def checked(self, days: Days) -> tuple[list[Notice], list[str]]:
        """The notices of the positions of these days, and the instruments that are left out of them."""
        used = [self._held[row] for row in np.unique(self._quantities.rows_on(days)).tolist()]
        names = {name for own in used for name in own.quantities}
        reasons = self._lacking(used, names.difference(self.names))
        reasons |= {name: reason for own in reversed(used) for name, reason in own.unsized.items()}
        if reasons and self.dated:
            self._refuse(reasons, may_go_on=not names.isdisjoint(self.names))
        notices = [*_latest_of_each(used), *left_out(reasons)]
        if deleted := sorted(self._terms.deleted & names):
            notices.append(Notice.about("assumed-term", deleted, _DELETED))
        return notices, list(reasons)

    def about(self, days: Days) -> Iterator[Notice]:
        """Which positions served on these days."""
        name, held = self.portfolio.name, self.held_on(days)
        yield from self._of_rolling
        if self.portfolio.stored and not self.dated:
            which = "are the latest" if self._has_dates else "have no date"
            yield Notice("holdings-date", f"The positions of {name} {which}, and are held fixed on every day.")
        if early := [day for day, own in zip(days.tolist(), held, strict=True) if own.is_early]:
            fact = (
                f"On {counted(len(early), 'day')} of {len(days):,}, up to {to_date(early[-1])}, {name} or a fund in it"
            )
            yield Notice("holdings-date", f"{fact} had no positions yet. The earliest that are stored serve.")
        if dates := sorted({date for own in held for date in own.sized_on}):
            fact = f"Values and weights take their quantities from the prices of {listing(dates, 3)}"
            yield Notice("holdings-date", f"{fact}: the date of the positions, or of the day's record.")
        if self.dated and self._options.positions == "recorded":
            kept = {day for day, own in self.records.items() if figures.leading(own).revision is not None}
            if count := len(set(days.tolist()) - kept):
                fact = f"On {counted(count, 'day')} no record kept any positions"
                yield Notice("holdings-date", f"{fact}, so those of the date serve.")


def _latest_of_each(used: Sequence[Held]) -> Iterator[Notice]:
    """Of the notices that differ from day to day in their numbers alone, the last day's stand for all."""
    found: dict[object, list[Notice]] = {}
    earlier: dict[object, set[Notice]] = {}
    for own in used:
        alike: dict[object, list[Notice]] = {}
        for notice in own.notices:
            words = re.sub(r"(?<!\w)\d[\d,.-]*", "", notice.message)
            alike.setdefault((notice.code, notice.instruments, words), []).append(notice)
        for key, notices in alike.items():
            earlier.setdefault(key, set()).update(notices)
        found |= alike
    for key, (*others, last) in found.items():
        yield from others
        count = len(earlier[key] - {*others, last})
        yield replace(last, message=f"{last.message} Earlier dates have {count:,} more like this.") if count else last
