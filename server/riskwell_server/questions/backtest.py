"""Sets each day's VaR, made with nothing later than that day, against the next day's P&L. Nothing is stored."""

import math
from collections.abc import Sequence
from functools import partial
from time import monotonic

import numpy as np

from riskwell.aggregate.aliases import split_aliases
from riskwell.aggregate.look_through import PREFIX, look_through
from riskwell.aggregate.notices import left_out
from riskwell.aggregate.void import is_asset
from riskwell.inputs.options import RiskOptions
from riskwell.measures import backtests
from riskwell.measures.estimates import estimate
from riskwell.measures.tail import scenarios_needed, tail_size
from riskwell.pnl.distribution import grouped
from riskwell.pnl.session import RunSession
from riskwell.pnl.stored import stored_table
from riskwell.positions.table import PositionTable
from riskwell.questions.backtest import Backtest, BacktestRequest, BacktestStatistics
from riskwell.questions.declaration import table_of
from riskwell_server.jobs.workers import Progress
from riskwell_server.market.histories import Histories
from riskwell_server.questions.daily import DailyBook
from riskwell_server.questions.source import LocalSource
from riskwell_server.runs.inputs import Inputs
from riskwell_server.runs.stored_terms import universe
from riskwell_server.scenarios.filtered import WARM_UP
from riskwell_server.store import aliases, market
from riskwell_server.store.database import latest_version
from riskwell_shared.arrays import Bools, Days, Floats
from riskwell_shared.days import iso, to_date, to_day
from riskwell_shared.errors import InputError, ShortHistoryError, UncoveredError, counted, did_you_mean, listing, refuse
from riskwell_shared.notices import Notice, noticed

_TAIL_LEVELS = (np.arange(20) + 0.5) / 20
_SAMPLED_EVERY = 20
_PROGRESS_SECONDS = 0.5


def backtest(published: LocalSource, options: BacktestRequest, progress: Progress) -> Backtest:
    portfolio = table_of(published, options.book, options)
    book, notices, uncovered = _open(published, portfolio, options)
    axis, actual = book.axis, {to_day(date): pnl for date, pnl in (options.pnl or {}).items()}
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
    figures, foreseen, thin, told = np.empty((len(days), 3)), [], 0, 0.0
    is_own = np.ones(len(days), np.bool_)
    for row, (scenarios, realised, follows_own) in enumerate(book.walk(days - 1, days)):
        is_own[max(row - 1, 0)] = follows_own or not row or options.pnl is not None
        if book.left_out and not options.allow_uncovered:
            raise UncoveredError(
                *_left_out(book).values(), "Test other dates, or give --allow-uncovered to go on without them."
            )
        if tail_size(len(scenarios), options.confidence) < 1:
            if len(scenarios) < 2 or not options.allow_short_history:
                date = to_date(axis[days[row] - 1])
                raise ShortHistoryError(
                    f"{_needs(options)}, and on {date} there are {len(scenarios)}. {book.shortest(days[row] - 1)}"
                )
            thin += 1
        found = estimate(scenarios, options.confidence, options)
        figures[row] = found.var, found.es, actual.get(int(axis[days[row]]), realised)
        if not row % _SAMPLED_EVERY and found.es > 0:
            foreseen.append(found.tail_losses(_TAIL_LEVELS) / found.es)
        if monotonic() > told + _PROGRESS_SECONDS:
            progress(row, len(days))
            told = monotonic()
    if not is_own.all():
        figures, days = _carried(figures, is_own), days[is_own]
        fact = f"The P&L of {counted(int((~is_own).sum()), 'date')} is tested with that of the next."
        notices.append(Notice("calendar", f"{fact} On those, the book's main markets were closed."))
    notices += [
        Notice("uncovered", f"Left out on some days: {reason}", (name,)) for name, reason in _left_out(book).items()
    ]
    notices += [Notice.about(note.code, names, note.message) for note, names in book.notes.items()]
    notices += [Notice("short-history", f"On {thin:,} days the tail held less than one scenario.")] if thin else []
    return {
        "portfolio": portfolio.name,
        "currency": portfolio.currency,
        "method": options.method,
        "confidence": options.confidence,
        "pnl_kind": "hypothetical" if options.pnl is None else "actual",
        **_statistics(axis[days], figures, tail_size(1, options.confidence), foreseen),
        "uncovered": [*uncovered, *book.left_out],
        **noticed(notices),
    }


def _carried(figures: Floats, is_own: Bools) -> Floats:
    """One row for each of the book's own dates: the VaR and ES of the one before, and all the P&L since."""
    starts = np.append(0, np.flatnonzero(is_own)[:-1] + 1)
    return np.column_stack([figures[starts, :2], np.add.reduceat(figures[:, 2], starts)])


def _needs(options: BacktestRequest) -> str:
    count = scenarios_needed(options.confidence)
    more = f", after {WARM_UP} moves for the filter" if options.method == "filtered" else ""
    return f"Each day's VaR needs {count} scenarios{more}"


def _left_out(book: DailyBook) -> dict[str, str]:
    return {
        name: f'"{name}" cannot be priced on {book.left_out[name]:,} or more days, from {to_date(day)}: {reason}'
        for name, (day, reason) in book.reasons.items()
    }


def _open(
    published: LocalSource, portfolio: PositionTable, options: BacktestRequest
) -> tuple[DailyBook, list[Notice], list[str]]:
    with published.database.read() as connection:
        inputs = Inputs.at(published.database, latest_version(connection))
        span = market.quoted_span(connection)
    stored = published.portfolio_names()

    def funds(ids: Sequence[str]) -> set[str]:
        named = {name for name in ids if name.startswith(PREFIX) or name in stored}
        return named - {item.terms.id for item in inputs.describe(named)[0]}

    if funds(portfolio.instruments):
        portfolio = look_through(portfolio, partial(stored_table, published, given={}), funds)
    has_lots = any(item.multiplier not in (None, 1) or item.notional for item in portfolio.stated.values())
    if portfolio.amounts or has_lots:
        sized = RunSession(published, RiskOptions(allow_uncovered=options.allow_uncovered)).holdings(portfolio.strict())
        portfolio = sized.portfolio.only(sized.kept.tolist()).sized(dict(enumerate(sized.quantity.tolist())), {})
        fixed = Notice("holdings-date", f"The quantities are those of {sized.universe.run.date}, and are held fixed.")
        portfolio = portfolio.with_notices([*left_out(sized.uncovered), fixed])
    with published.database.read() as connection:
        meant, unclear = split_aliases(aliases.resolve(connection, set(portfolio.instruments), inputs.version))
    refuse(list(unclear.values()))
    portfolio = portfolio.renamed(meant)
    portfolio = _without_write_offs(inputs, portfolio)
    quantities = {name: held for name, held in grouped(portfolio.instruments, portfolio.quantities).items() if held}
    described, _ = inputs.describe(quantities)
    found = {item.terms.id for item in described}
    lacking = [name for name in quantities if name not in found]
    known = universe(inputs.database, inputs.version, inputs.source.declarations) if lacking else []
    reasons = {name: f'There is no instrument "{name}".{did_you_mean(name, known)}' for name in lacking}
    if lacking and not (options.allow_uncovered and described):
        raise UncoveredError(*reasons.values())
    notices = [*portfolio.notices, *left_out(reasons)]
    if portfolio.prices is not None or portfolio.fx:
        notices.append(
            Notice(
                "unused-input", "Your prices and exchange rates are today's, and are not used: each day has its own."
            )
        )
    first, last = to_day(options.start), to_day(options.end)
    dates = first, max(first, min(last, span[1])) if span else last  # after all quotes, every series would look stale
    histories = Histories(inputs.source, dates[1])
    book = DailyBook(histories, described, quantities, portfolio.currency, dates, options.lookback, options.view)
    return book, notices, lacking


def _without_write_offs(inputs: Inputs, portfolio: PositionTable) -> PositionTable:
    if portfolio.prices is None:
        return portfolio
    at_zero = {index: portfolio.instruments[index] for index in np.flatnonzero(portfolio.prices == 0).tolist()}
    assets = {item.terms.id: None for item in inputs.describe([*at_zero.values()])[0] if is_asset(item.terms.type)}
    notice = Notice.about("ended", assets, "Its price of 0 writes it off, so it has no part in any day's figures.")
    without = portfolio.sized({index: 0.0 for index, name in at_zero.items() if name in assets})
    return without.with_notices([notice]) if assets else portfolio


def _statistics(days: Days, figures: Floats, chance: float, foreseen: list[Floats]) -> BacktestStatistics:
    var, es, pnl = figures.T
    exceeded, dates = -pnl > var, iso(days)
    count, recent = int(exceeded.sum()), exceeded[-backtests.BASEL_DAYS :]
    coverage, independence = backtests.kupiec(len(days), count, chance), backtests.christoffersen(exceeded)
    shortfall: tuple[float | None, float | None] = None, None
    if foreseen and (es[exceeded] > 0).all():
        shortfall = backtests.shortfall_test(-pnl[exceeded] / es[exceeded], len(days), chance, np.concatenate(foreseen))
    years = days.astype("datetime64[D]").astype("datetime64[Y]").astype(int) + 1970
    return {
        "first_date": dates[0],
        "last_date": dates[-1],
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
        "daily": [
            {"date": date, "var": row[0], "es": row[1], "pnl": row[2]}
            for date, row in zip(dates, figures.tolist(), strict=True)
        ],
    }
