"""Sets each day's VaR, made with nothing later than that day, against the P&L that followed. It stores nothing."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from time import monotonic
from typing import TypeVar

import numpy as np

from riskwell.measures import backtests
from riskwell.measures.estimates import estimate
from riskwell.measures.tail import Tail, scenarios_needed, tail_size
from riskwell.positions.table import PositionTable
from riskwell.questions.backtest import (
    SIMULATED_DATES,
    Backtest,
    BacktestDay,
    BacktestRequest,
    BacktestStatistics,
    Drivers,
    HypotheticalTest,
)
from riskwell.questions.declaration import table_of
from riskwell.questions.moves import moved
from riskwell_server.jobs.work import Progress
from riskwell_server.questions.daily import DailyBook, Step, Walked
from riskwell_server.questions.past_book import PastBook
from riskwell_server.questions.past_figures import OnRecord, PastFigures
from riskwell_server.questions.source import LocalSource
from riskwell_server.questions.spans import on_cluster
from riskwell_server.scenarios.filtered import WARM_UP
from riskwell_shared.arrays import Days, Floats, Ints
from riskwell_shared.days import add_weekdays, iso, to_date, to_day
from riskwell_shared.errors import InputError, ShortHistoryError, UncoveredError, counted, listing
from riskwell_shared.notices import Notice, noticed
from riskwell_shared.validation import validated

T = TypeVar("T")
_TAIL_LEVELS = (np.arange(20) + 0.5) / 20
_SAMPLED_EVERY = 20
_PROGRESS_SECONDS = 0.5
_NAMED = 3
_NO_AMOUNTS = np.empty(0)


@dataclass(slots=True)
class _Tested:
    """The P&L from one day to another, against the VaR of the first."""

    day: int
    until: int
    record: OnRecord
    var: float
    es: float
    pnl: float
    held_var: float
    """Of the positions that make the hypothetical P&L."""
    held_pnl: float
    by_instrument: Floats
    starts_anew: bool
    """Otherwise its first day is none of the book's, and it joins the one before."""


class Walk:
    """A book's scenarios and P&L on each date that is tested."""

    def __init__(self, source: LocalSource, request: BacktestRequest, *, takes_any_record: bool = False) -> None:
        """With `takes_any_record`, a recorded VaR serves whatever it looks back."""
        portfolio = table_of(source, request.book, request)
        self._portfolio = portfolio.in_currency(request.currency, request.exchange_rates, request.total_value)
        self.options = options = _under_settings(self._portfolio, request)
        self._source, self._trials = source, options.of_a_day.trials
        self._fixes_lookback = "lookback" in request.model_fields_set and not takes_any_record
        self._past = past = PastBook(source, self._portfolio, options)
        self.book = past.book
        self._actual = {to_day(date): pnl for date, pnl in (options.pnl or {}).items()}
        days, until = _periods(past.book.axis, options, self._actual, left := list[Notice]())
        self._every = options.every or (math.ceil(len(days) / SIMULATED_DATES) if self._trials else 1)
        sample = slice((len(days) - 1) % self._every, None, self._every)
        self._days, self._until = days[sample], until[sample]
        self._notices, self._uncovered = past.checked(past.book.axis[self._days])
        self._notices += [*left, *self._about_sample(len(days))]

    def _about_sample(self, count: int) -> Iterator[Notice]:
        if self._every > 1:
            fact = f"One date in {self._every:,} is tested: {len(self._days):,} of {count:,}"
            yield Notice("scope", f"{fact}. Give --every 1 for all.")
        if self._trials:
            fact = f"Each recomputed VaR has {self._trials:,} trials of a model of the book's own series"
            yield Notice("scope", f"{fact}, so it differs from a run's by the error of sampling.")

    def __len__(self) -> int:
        return len(self._days)

    def skip(self, count: int) -> None:
        """Leaves the first dates out of the results."""
        self._days, self._until = self._days[count:], self._until[count:]

    def steps(self, progress: Progress) -> Iterator[Walked]:
        book, source, last = self._past.book, self._source, len(self._days) - 1
        days = enumerate(zip(self._days.tolist(), self._until.tolist(), strict=True))
        steps = [Step(at, until, row in (0, last)) for row, (at, until) in days]
        if not book.is_priced_daily:
            walk = _reported(book.walk(steps, iter(())), len(steps), progress)
        elif source.workers.scheduler and not self._past.recipe.may_hang:
            walk = book.walk(steps, on_cluster(source.workers, source.database, self._past.recipe, steps, progress))
        else:
            walk = book.walk(steps, _reported(map(book.work, steps), len(steps), progress))
        for walked in walk:
            if book.left_out and not self.options.allow_uncovered:
                raise UncoveredError(
                    *_left_out(book).values(), "Test other dates, or give --allow-uncovered to go on without them."
                )
            yield walked

    def result(self, steps: Iterable[Walked], options: BacktestRequest) -> Backtest:
        """The options may have another estimator than the walk's own, as that needs no other scenarios."""
        past, book, notices, foreseen = self._past, self._past.book, list(self._notices), list[Floats]()
        figures = PastFigures(past, options, self._fixes_lookback)
        periods = zip(steps, figures.on(book.axis[self._days]), self._days.tolist(), self._until.tolist(), strict=True)
        rows = _estimated(book, periods, self._actual, options, foreseen, notices)
        tested = list(_carried(rows, joins=self._every == 1))
        if count := len(self._days) - len(tested):
            fact = f"The P&L of {counted(count, 'date')} is tested with that of the next."
            notices.append(Notice("calendar", f"{fact} On those, the book's main markets were closed."))
        starts, dates = np.array([(row.day, row.until) for row in tested], np.int32).T
        chance, overlap = tail_size(1, options.confidence), backtests.overlap_of(starts, dates)
        daily = [_row(row, date, options) for row, date in zip(tested, iso(dates), strict=True)]
        notices += [*past.about(starts), *_about_power(len(tested), overlap, chance, options)]
        notices += figures.notices([row.record for row in tested], [(at["date"], at["var"], at["pnl"]) for at in daily])
        notices += [
            Notice("uncovered", f"Left out on some days: {reason}", (name,)) for name, reason in _left_out(book).items()
        ]
        recorded, is_actual = sum(row.record.taken is not None for row in tested), options.pnl is not None
        return {
            "portfolio": self._portfolio.name,
            "currency": self._portfolio.currency,
            "method": options.method,
            "confidence": options.confidence,
            "horizon": options.horizon,
            "scaling": options.scaling if options.horizon > 1 and not self._trials else None,
            "every": self._every,
            "trials": self._trials,
            "rolled_as_of": str(to_date(past.as_of)) if options.rolling else None,
            "lookback": options.lookback,
            "pnl_kind": "actual" if is_actual else "hypothetical",
            "recorded_days": recorded,
            "recomputed_days": len(tested) - recorded,
            **_statistics(dates, daily, chance, foreseen, overlap),
            "drivers": [_drivers(past, row, row.var, row.pnl, is_actual) for row in tested if -row.pnl > row.var],
            "hypothetical": _hypothetical(past, tested, chance) if is_actual else None,
            "uncovered": list(dict.fromkeys([*self._uncovered, *book.left_out])),
            **noticed([*notices, *book.notices]),
        }


def backtest(published: LocalSource, request: BacktestRequest, progress: Progress) -> Backtest:
    walk = Walk(published, request)
    return walk.result(walk.steps(progress), walk.options)


def _reported(days: Iterable[T], count: int, progress: Progress) -> Iterator[T]:
    told = 0.0
    for row, day in enumerate(days):
        yield day
        if monotonic() > told + _PROGRESS_SECONDS:
            progress(row, count)
            told = monotonic()


def _under_settings(portfolio: PositionTable, request: BacktestRequest) -> BacktestRequest:
    if not portfolio.stored:
        if request.positions == "recorded":
            raise InputError("positions: only a stored portfolio has recorded positions. Give its name.")
        return request
    wanted = {"method", "lookback"} - request.model_fields_set
    own = portfolio.stored.settings.model_dump(include=wanted, exclude_none=True)
    return validated(BacktestRequest, **dict(request) | own) if own else request


def _about_power(count: int, overlap: int, chance: float, options: BacktestRequest) -> Iterator[Notice]:
    if overlap > 1:
        fact = f"The {count:,} periods overlap, so exceptions come in runs. The tests and zones count {overlap} as one"
        yield Notice("scope", f"{fact}, which leaves {count / overlap:,.0f}.")
    if (options.horizon > 1 or options.method_row.simulation) and count / overlap * chance < 1:
        fact = f"The test has {counted(math.ceil(count / overlap), 'independent period')}, in which under one exception"
        yield Notice("short-history", f"{fact} is expected, so to pass it says little. Test more dates.")


def _periods(
    axis: Days, options: BacktestRequest, actual: Mapping[int, float], notices: list[Notice]
) -> tuple[Ints, Days]:
    """The index of each date whose VaR is tested, and the date up to which its P&L runs."""
    ends = axis[1:]
    if options.horizon > 1:
        ends = np.array([add_weekdays(day, options.horizon) for day in axis.tolist()], np.int32)
    days = np.flatnonzero((ends >= to_day(options.start)) & (ends <= min(to_day(options.end), axis[-1])))
    if to_day(options.start) <= axis[0] <= to_day(options.end):
        raise ShortHistoryError(
            f"{_needs(options)} before {options.start}, and the history begins on {to_date(axis[0])}."
        )
    if options.pnl is not None:
        given = np.isin(ends[days], list(actual))
        if not given.all():
            notices.append(
                Notice(
                    "dates-left-out",
                    f"{(~given).sum():,} dates have no actual P&L, and are left out: "
                    f"{listing(iso(ends[days[~given]]))}.",
                )
            )
        if unused := sorted(
            {day for day in actual if options.start <= to_date(day) <= options.end} - set(axis.tolist())
        ):
            notices.append(
                Notice(
                    "dates-left-out",
                    f"The actual P&L of dates with no quotes is left out: {listing(map(to_date, unused))}.",
                )
            )
        days = days[given]
    if not len(days):
        raise InputError(
            f"There is no date to test from {options.start} to {options.end}. Check the dates of the quotes and P&L."
        )
    if (options.end - to_date(axis[-1])).days > 7:
        notices.append(Notice("short-history", f"The history ends on {to_date(axis[-1])}, and so does the test."))
    return days, ends[days]


def _estimated(
    book: DailyBook, periods: Iterable[tuple[Walked, OnRecord, int, int]], actual: Mapping[int, float],
    options: BacktestRequest, foreseen: list[Floats], notices: list[Notice],
) -> Iterator[_Tested]:  # fmt: skip
    """Each period has its index on the axis and its last day. `foreseen` gets a sample of the model's tails."""
    thin = 0
    for row, (walked, record, at, until) in enumerate(periods):
        day = int(book.axis[at])
        count = len(walked.scenarios)
        is_thin = walked.probabilities is None and tail_size(count, options.confidence) < 1
        if is_thin and options.method_row.simulation:
            raise InputError(f"trials: each day's VaR needs {scenarios_needed(options.confidence):,}. Give more.")
        if is_thin and not record.has_positions:
            if count < 2 or not options.allow_short_history:
                raise ShortHistoryError(
                    f"{_needs(options)}, and on {to_date(day)} there are {count}. {book.shortest(at)}"
                )
            thin += 1
        if not (is_thin and record.has_positions):
            found = estimate(walked.scenarios, options.confidence, options)
            if walked.probabilities is not None:
                found = Tail(walked.scenarios, options.confidence, walked.probabilities)
            var, es = float(found.var), float(found.es)
            if not row % _SAMPLED_EVERY and es > 0:
                foreseen.append(found.tail_losses(_TAIL_LEVELS) / es)
        held_var = record.taken.var if record.taken and record.has_positions else var
        if record.taken:
            var, es = record.taken.var, record.taken.es
        starts_anew, pnl = walked.is_own or options.pnl is not None, actual.get(until, walked.pnl)
        yield _Tested(day, until, record, var, es, pnl, held_var, walked.pnl, walked.by_instrument, starts_anew)
    notices += [Notice("short-history", f"On {thin:,} days the tail held less than one scenario.")] if thin else []


def _carried(rows: Iterable[_Tested], joins: bool) -> Iterator[_Tested]:
    """One row for each of the book's own dates: the VaR and ES of the one before, and all the P&L since."""
    last = None
    for row in rows:
        if last and joins and not row.starts_anew:
            last.until, last.pnl, last.held_pnl = row.until, last.pnl + row.pnl, last.held_pnl + row.held_pnl
            last.by_instrument = last.by_instrument + row.by_instrument
            continue
        if last:  # only an exception needs its instruments, and a view of them would keep those of other days
            is_exception = -last.pnl > last.var or -last.held_pnl > last.held_var
            last.by_instrument = last.by_instrument.copy() if is_exception else _NO_AMOUNTS
            yield last
        last = row
    yield from [last] if last else []


def _row(row: _Tested, date: str, options: BacktestRequest) -> BacktestDay:
    found: BacktestDay = {
        "date": date,
        "var": row.var,
        "es": row.es,
        "pnl": row.pnl,
        "var_source": "recorded" if row.record.taken else "recomputed",
    }
    if options.horizon > 1:
        found["var_date"] = str(to_date(row.day))
    if options.pnl is not None:
        found["hypothetical_var"], found["hypothetical_pnl"] = row.held_var, row.held_pnl
    return found


def _drivers(past: PastBook, row: _Tested, var: float, pnl: float, is_actual: bool) -> Drivers:
    worst = row.by_instrument.argsort(kind="stable")[:_NAMED].tolist()
    losers = {past.names[at]: float(row.by_instrument[at]) for at in worst if row.by_instrument[at] < 0}
    return {
        "date": str(to_date(row.until)),
        "var": var,
        "pnl": pnl,
        "positions": losers,
        **moved(past.book.moves(losers, row.day, row.until)),
        "unexplained": pnl - row.held_pnl if is_actual else None,
    }


def _hypothetical(past: PastBook, tested: Sequence[_Tested], chance: float) -> HypotheticalTest:
    exceeded = [-row.held_pnl > row.held_var for row in tested]
    recent = exceeded[-backtests.BASEL_DAYS :]
    drivers = [_drivers(past, row, row.held_var, row.held_pnl, False) for row in compress(tested, exceeded)]
    return {
        "exceptions": len(drivers),
        "exception_dates": [row["date"] for row in drivers],
        "zone": backtests.zone(len(recent), sum(recent), chance),
        "zone_exceptions": sum(recent),
        "drivers": drivers,
    }


def _needs(options: BacktestRequest) -> str:
    count = scenarios_needed(options.confidence)
    more = f", after {WARM_UP} moves for the filter" if options.method == "filtered" else ""
    return f"Each day's VaR needs {count} scenarios{more}"


def _left_out(book: DailyBook) -> dict[str, str]:
    return {
        name: f'"{name}" cannot be priced on {book.left_out[name]:,} or more days, from {to_date(day)}: {reason}'
        for name, (day, reason) in book.reasons.items()
    }


def _statistics(
    days: Days, daily: list[BacktestDay], chance: float, foreseen: list[Floats], overlap: int
) -> BacktestStatistics:
    var, es, pnl = np.array([(row["var"], row["es"], row["pnl"]) for row in daily]).T
    exceeded = -pnl > var
    count, recent = int(exceeded.sum()), exceeded[-backtests.BASEL_DAYS * overlap :]
    coverage = backtests.kupiec(len(days), count, chance, overlap)
    independence = backtests.christoffersen(exceeded, overlap)
    shortfall: tuple[float | None, float | None] = None, None
    if foreseen and (es[exceeded] > 0).all():
        losses = -pnl[exceeded] / es[exceeded]
        shortfall = backtests.shortfall_test(losses, len(days), chance, np.concatenate(foreseen), overlap)
    years = days.astype("datetime64[D]").astype("datetime64[Y]").astype(int) + 1970
    return {
        "first_date": daily[0]["date"],
        "last_date": daily[-1]["date"],
        "days": len(days),
        "exceptions": count,
        "expected": len(days) * chance,
        "overlap": overlap,
        "independent_periods": len(days) / overlap,
        "kupiec_lr": coverage[0],
        "kupiec_p": coverage[1],
        "christoffersen_lr": independence[0],
        "christoffersen_p": independence[1],
        "conditional_coverage_p": backtests.conditional_coverage(coverage, independence, overlap),
        "shortfall_z": shortfall[0],
        "shortfall_p": shortfall[1],
        "zone": backtests.zone(len(recent), int(recent.sum()), chance, overlap),
        "zone_days": len(recent),
        "zone_exceptions": int(recent.sum()),
        "exception_dates": iso(days[exceeded]),
        "years": [
            {
                "year": year,
                "days": len(hits),
                "exceptions": int(hits.sum()),
                "zone": backtests.zone(len(hits), int(hits.sum()), chance, overlap),
            }
            for year in np.unique(years).tolist()
            for hits in [exceeded[years == year]]
        ],
        "daily": daily,
    }
