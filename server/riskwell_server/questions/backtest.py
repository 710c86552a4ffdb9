"""Sets each day's VaR, made with nothing later than that day, against the next day's P&L. Nothing is stored."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from time import monotonic

import numpy as np

from riskwell.measures import backtests
from riskwell.measures.estimates import estimate
from riskwell.measures.tail import scenarios_needed, tail_size
from riskwell.positions.table import PositionTable
from riskwell.questions.backtest import (
    Backtest,
    BacktestDay,
    BacktestRequest,
    BacktestStatistics,
    Drivers,
    HypotheticalTest,
)
from riskwell.questions.declaration import table_of
from riskwell_server.jobs.work import Progress
from riskwell_server.questions.daily import DailyBook
from riskwell_server.questions.past_book import PastBook
from riskwell_server.questions.past_figures import OnRecord, PastFigures
from riskwell_server.questions.source import LocalSource
from riskwell_server.scenarios.filtered import WARM_UP
from riskwell_shared.arrays import Days, Floats, Ints
from riskwell_shared.days import iso, to_date, to_day
from riskwell_shared.errors import InputError, ShortHistoryError, UncoveredError, counted, listing
from riskwell_shared.methods import METHODS
from riskwell_shared.notices import Notice, noticed
from riskwell_shared.validation import validated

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


def backtest(published: LocalSource, request: BacktestRequest, progress: Progress) -> Backtest:
    portfolio = table_of(published, request.book, request)
    portfolio = portfolio.in_currency(request.currency, request.exchange_rates, request.total_value)
    options, notices = _under_settings(portfolio, request)
    past = PastBook(published, portfolio, options)
    book, actual = past.book, {to_day(date): pnl for date, pnl in (options.pnl or {}).items()}
    days = _days(book.axis, options, actual, left := list[Notice]())
    of_positions, uncovered = past.checked(book.axis[days - 1])
    notices += [*of_positions, *left]
    figures, foreseen = PastFigures(past, options, "lookback" in request.model_fields_set), list[Floats]()
    walked = _walk(book, days, figures.on(book.axis[days - 1]), actual, options, progress, foreseen, notices)
    tested = list(_carried(walked))
    if count := len(days) - len(tested):
        fact = f"The P&L of {counted(count, 'date')} is tested with that of the next."
        notices.append(Notice("calendar", f"{fact} On those, the book's main markets were closed."))
    dates, chance = np.array([row.until for row in tested], np.int32), tail_size(1, options.confidence)
    daily = [_row(row, date, options.pnl is not None) for row, date in zip(tested, iso(dates), strict=True)]
    notices += past.about(np.array([row.day for row in tested], np.int32))
    notices += figures.notices([row.record for row in tested], [(row["date"], row["var"], row["pnl"]) for row in daily])
    notices += [
        Notice("uncovered", f"Left out on some days: {reason}", (name,)) for name, reason in _left_out(book).items()
    ]
    notices += [Notice.about(note.code, names, note.message) for note, names in book.notes.items()]
    recorded = sum(row.record.taken is not None for row in tested)
    return {
        "portfolio": portfolio.name,
        "currency": portfolio.currency,
        "method": options.method,
        "confidence": options.confidence,
        "lookback": options.lookback,
        "pnl_kind": "hypothetical" if options.pnl is None else "actual",
        "recorded_days": recorded,
        "recomputed_days": len(tested) - recorded,
        **_statistics(dates, daily, chance, foreseen),
        "drivers": [
            _drivers(past, row, row.var, row.pnl, options.pnl is not None) for row in tested if -row.pnl > row.var
        ],
        "hypothetical": None if options.pnl is None else _hypothetical(past, tested, chance),
        "uncovered": list(dict.fromkeys([*uncovered, *book.left_out])),
        **noticed(notices),
    }


def _under_settings(portfolio: PositionTable, request: BacktestRequest) -> tuple[BacktestRequest, list[Notice]]:
    if not portfolio.stored:
        if request.positions == "recorded":
            raise InputError("positions: only a stored portfolio has recorded positions. Give its name.")
        return request, []
    wanted, notices = {"method", "lookback"} - request.model_fields_set, []
    own = portfolio.stored.settings.model_dump(include=wanted, exclude_none=True)
    if "method" in own and not METHODS[own["method"]].can_be_backtested:
        fact = f"The method of {portfolio.name} is {own.pop('method')}, and a simulation cannot be backtested."
        notices.append(Notice("method-gap", f"{fact} This is a test of {request.method} VaR, and not of its own."))
    return validated(BacktestRequest, **dict(request) | own) if own else request, notices


def _days(axis: Days, options: BacktestRequest, actual: Mapping[int, float], notices: list[Notice]) -> Ints:
    """The indices of the dates whose P&L is tested."""
    days = np.flatnonzero((axis >= to_day(options.start)) & (axis <= to_day(options.end)))
    if len(days) and not days[0]:
        raise ShortHistoryError(
            f"{_needs(options)} before {options.start}, and the history begins on {to_date(axis[0])}."
        )
    if options.pnl is not None:
        given = np.isin(axis[days], list(actual))
        if not given.all():
            notices.append(
                Notice(
                    "dates-left-out",
                    f"{(~given).sum():,} dates have no actual P&L, and are left out: "
                    f"{listing(iso(axis[days[~given]]))}.",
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
    return days


def _walk(
    book: DailyBook, days: Ints, records: Sequence[OnRecord], actual: Mapping[int, float], options: BacktestRequest,
    progress: Progress, foreseen: list[Floats], notices: list[Notice],
) -> Iterator[_Tested]:  # fmt: skip
    """`foreseen` gets a sample of the model's tails."""
    thin, told = 0, 0.0
    steps = book.walk(days - 1, days), records, book.axis[days - 1].tolist(), book.axis[days].tolist()
    for row, (walked, record, day, until) in enumerate(zip(*steps, strict=True)):
        if book.left_out and not options.allow_uncovered:
            raise UncoveredError(
                *_left_out(book).values(), "Test other dates, or give --allow-uncovered to go on without them."
            )
        count = len(walked.scenarios)
        is_thin = tail_size(count, options.confidence) < 1
        if is_thin and not record.has_positions:
            if count < 2 or not options.allow_short_history:
                raise ShortHistoryError(
                    f"{_needs(options)}, and on {to_date(day)} there are {count}. {book.shortest(days[row] - 1)}"
                )
            thin += 1
        if not (is_thin and record.has_positions):
            found = estimate(walked.scenarios, options.confidence, options)
            var, es = float(found.var), float(found.es)
            if not row % _SAMPLED_EVERY and es > 0:
                foreseen.append(found.tail_losses(_TAIL_LEVELS) / es)
        held_var = record.taken.var if record.taken and record.has_positions else var
        if record.taken:
            var, es = record.taken.var, record.taken.es
        starts_anew, pnl = walked.is_own or options.pnl is not None, actual.get(until, walked.pnl)
        yield _Tested(day, until, record, var, es, pnl, held_var, walked.pnl, walked.by_instrument, starts_anew)
        if monotonic() > told + _PROGRESS_SECONDS:
            progress(row, len(days))
            told = monotonic()
    notices += [Notice("short-history", f"On {thin:,} days the tail held less than one scenario.")] if thin else []


def _carried(rows: Iterable[_Tested]) -> Iterator[_Tested]:
    """One row for each of the book's own dates: the VaR and ES of the one before, and all the P&L since."""
    last = None
    for row in rows:
        if last and not row.starts_anew:
            last.until, last.pnl, last.held_pnl = row.until, last.pnl + row.pnl, last.held_pnl + row.held_pnl
            last.by_instrument = last.by_instrument + row.by_instrument
            continue
        if last:  # only an exception needs its instruments, and a view of them would keep those of other days
            is_exception = -last.pnl > last.var or -last.held_pnl > last.held_var
            last.by_instrument = last.by_instrument.copy() if is_exception else _NO_AMOUNTS
            yield last
        last = row
    yield from [last] if last else []


def _row(row: _Tested, date: str, is_actual: bool) -> BacktestDay:
    found: BacktestDay = {
        "date": date,
        "var": row.var,
        "es": row.es,
        "pnl": row.pnl,
        "var_source": "recorded" if row.record.taken else "recomputed",
    }
    if is_actual:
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
        "moves": {move.series: move.move for move in past.book.moves(losers, row.day, row.until)},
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


def _statistics(days: Days, daily: list[BacktestDay], chance: float, foreseen: list[Floats]) -> BacktestStatistics:
    var, es, pnl = np.array([(row["var"], row["es"], row["pnl"]) for row in daily]).T
    exceeded = -pnl > var
    count, recent = int(exceeded.sum()), exceeded[-backtests.BASEL_DAYS :]
    coverage, independence = backtests.kupiec(len(days), count, chance), backtests.christoffersen(exceeded)
    shortfall: tuple[float | None, float | None] = None, None
    if foreseen and (es[exceeded] > 0).all():
        shortfall = backtests.shortfall_test(-pnl[exceeded] / es[exceeded], len(days), chance, np.concatenate(foreseen))
    years = days.astype("datetime64[D]").astype("datetime64[Y]").astype(int) + 1970
    return {
        "first_date": daily[0]["date"],
        "last_date": daily[-1]["date"],
        "days": len(days),
        "exceptions": count,
        "expected": len(days) * chance,
        "kupiec_lr": coverage[0],
        "kupiec_p": coverage[1],
        "christoffersen_lr": independence[0],
        "christoffersen_p": independence[1],
        "conditional_coverage_p": math.exp(-(coverage[0] + independence[0]) / 2),
        "shortfall_z": shortfall[0],
        "shortfall_p": shortfall[1],
        "zone": backtests.zone(len(recent), int(recent.sum()), chance),
        "zone_days": len(recent),
        "zone_exceptions": int(recent.sum()),
        "exception_dates": iso(days[exceeded]),
        "years": [
            {
                "year": year,
                "days": len(hits),
                "exceptions": int(hits.sum()),
                "zone": backtests.zone(len(hits), int(hits.sum()), chance),
            }
            for year in np.unique(years).tolist()
            for hits in [exceeded[years == year]]
        ],
        "daily": daily,
    }
