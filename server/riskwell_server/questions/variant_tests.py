"""A validation's backtests: the dates of each, and its verdict."""

import math
from collections.abc import Sequence
from itertools import compress
from typing import Any, cast

import numpy as np

from riskwell.aggregate.holdings import Holdings
from riskwell.measures.tail import tail_size
from riskwell.measures.verdicts import FEWEST_EXPECTED, verdict
from riskwell.pnl.distribution import grouped
from riskwell.positions.table import PositionTable
from riskwell.questions.backtest import Backtest, BacktestRequest
from riskwell.questions.validate import ValidateRequest, Variant, VariantTest, options_of
from riskwell_server.jobs.work import Progress
from riskwell_server.questions.backtest import Walk
from riskwell_server.questions.periods import Gains, PeriodBook
from riskwell_server.questions.source import LocalSource
from riskwell_shared import budget
from riskwell_shared.days import add_weekdays, to_date, to_day, weekdays_between
from riskwell_shared.errors import InputError, ShortHistoryError
from riskwell_shared.methods import METHODS
from riskwell_shared.notices import Notice, notices_of
from riskwell_shared.validation import validated

MOST_DAYS = 6000
"""The weekdays of any test."""
_TRIALS = 2048
_SPARE = 1.05
"""Weekdays for each date that is wanted, as some are holidays."""
_QUICK = "equity", "fund", "index", "cash"
_FEW_PRICED = 3
"""A book is slow if it has instruments that are priced day by day. With more than these it is very slow."""
_PRICED_DATES, _SLOW_DATES, _GLANCE = 1000, 250, 40
_A_GAIN = 120
"""The bytes for one instrument on one date."""
_OF_THE_PAST = ("uncovered", "suspect-data", "stale-data")
"""The codes of a backtest's notices that neither its row nor today's notices stand for."""


class VariantTests:
    def __init__(self, source: LocalSource, request: ValidateRequest, holdings: Holdings, begins: int) -> None:
        """The request has its look-back. The book's scenarios begin on the day `begins`."""
        self._source, self._request, self._holdings, self._date = source, request, holdings, holdings.universe.run.date
        self._chance = tail_size(1, request.confidence)
        self._earliest = add_weekdays(begins, math.ceil(max(250, _SPARE**2 / self._chance + 25)))
        self._priced = len(set(holdings.named(~np.isin(holdings.labels("type"), _QUICK))))
        self._is_slow = self._priced and not request.full
        self._gains: dict[tuple[int, int], Gains] = {}
        self._has_failed: dict[int, bool] = {}
        self.notices: list[Notice] = []

    def __call__(self, group: Sequence[Variant], progress: Progress) -> list[VariantTest]:
        """They differ only in their estimator, so they share their scenarios. That in use must come first of all."""
        first, request = group[0], self._request
        how = options_of(first) | self._period(first) | {"allow_uncovered": True, "rolling": True, "as_of": self._date}
        how |= request.model_dump(include={"confidence", "lookback", "allow_short_history"})
        how |= {"trials": _TRIALS} if METHODS[first["method"]].simulation else {}
        walk = Walk(self._source, validated(BacktestRequest, book=(book := self._held()), **how))
        size = 8 * max(walk.options.lookback, _TRIALS) + (_A_GAIN if self._priced else 8) * len(book.instruments)
        budget.claim(len(walk) * size, f"The scenarios of {len(walk):,} dates", "Give a later --from.")
        if isinstance(walk.book, PeriodBook):
            walk.book.shared_gains = self._gains
        steps = [step._replace(scenarios=step.scenarios.copy()) for step in walk.steps(progress)]
        if (begun := next((at for at, step in enumerate(steps) if step.scenarios.any()), None)) is None:
            raise InputError("No position has both a price and any risk on the dates of the test.")
        walk.skip(begun)  # days with nothing at risk would count as days without an exception
        tests = [walk.result(steps[begun:], walk.options.model_copy(update={"method": one["method"]})) for one in group]
        judged = list(map(self._judged, group, tests))
        if first["in_use"]:
            self._has_failed[first["horizon"]] = judged[0]["verdict"] not in ("passes", "too short to tell")
            self._note(tests[0])
        return judged

    def _note(self, test: Backtest) -> None:
        fact = f"The backtests hold the quantities of {self._date} fixed, and renew any options, futures and forwards"
        own = [Notice("scope", f"{fact} each day with that date's time to expiry and moneyness.")]
        told = {(note.code, note.instruments) for note in self.notices}
        past = (note for note in notices_of(test) if note.code in _OF_THE_PAST)
        own += [note.prefixed("In the backtests: ") for note in past if (note.code, note.instruments) not in told]
        self.notices += own

    def _held(self) -> PositionTable:
        """The quantities of the run's date, with funds looked through, and without what has ended."""
        holdings = self._holdings
        is_live = ~holdings.is_void & ~np.isin(holdings.labels(), list(holdings.universe.ended))
        quantities = grouped(compress(holdings.labels(), is_live), holdings.quantity[is_live])
        if not any(quantities.values()):
            raise InputError("The book holds nothing that is still alive.")
        return PositionTable.of(quantities, holdings.universe.currency, holdings.portfolio.name)

    def _is_glanced_at(self, variant: Variant) -> bool:
        """A very slow book's other scenarios are worth a full test only where the method in use needs replacing."""
        row, used = METHODS[variant["method"]], METHODS[self._request.method]
        if not self._is_slow or (row.moves, row.simulation) == (used.moves, used.simulation):
            return False
        is_needed = variant["horizon"] == 1 or self._has_failed.get(variant["horizon"])
        return bool(row.simulation) or (self._priced > _FEW_PRICED and not is_needed)

    def _period(self, variant: Variant) -> dict[str, Any]:
        """Enough independent periods for a verdict, where the history has them, from few enough dates to be quick."""
        horizon, last, start = variant["horizon"], to_day(self._date), self._request.start
        dates = math.ceil(_SPARE * FEWEST_EXPECTED / self._chance)
        if horizon == 1 and not METHODS[variant["method"]].simulation:
            dates = max(dates, _SLOW_DATES if self._is_slow else _PRICED_DATES) if self._priced else MOST_DAYS
        span = min(math.ceil(_SPARE * dates * horizon), MOST_DAYS)
        first = to_day(start) if start else max(add_weekdays(self._earliest, horizon), add_weekdays(last, -span))
        if first > last:
            raise ShortHistoryError("The history is too short to tell: a test needs a year of it before the first VaR.")
        weekdays = weekdays_between(first, last)
        every = max(weekdays // dates, horizon // 4, 1)
        while every < horizon and horizon % every:  # another would leave gaps between the independent periods
            every += 1
        if self._is_glanced_at(variant) and weekdays // _GLANCE > every:
            every = weekdays // _GLANCE
            fact = f"To save time, some methods that are not in use are tested on about {_GLANCE} dates"
            self.notices.append(Notice("scope", f"{fact}, which is too few to pass. Give --full for more."))
        return {"start": to_date(first), "end": self._date, "every": min(every, 2500)}

    def _judged(self, variant: Variant, test: Backtest) -> VariantTest:
        record = test["days"], test["exceptions"], self._chance, test["overlap"]
        found = {"rate": test["exceptions"] / test["days"], "left_out": test["uncovered"]}
        found["verdict"] = verdict(*record, test["christoffersen_p"], test["zone"])
        kept = {key: value for key, value in test.items() if key in VariantTest.__annotations__}
        return cast(VariantTest, kept | dict(variant) | found)
