"""Validates a book's VaR: its positions of the run's date, by each method, today and in backtests."""

import datetime as dt
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from itertools import compress
from typing import Any, cast

import numpy as np

from riskwell.aggregate.accounts import Accounts
from riskwell.inputs.options import RiskOptions, RunOptions
from riskwell.measures.tail import tail_size
from riskwell.measures.verdicts import FEWEST_EXPECTED, verdict
from riskwell.pnl.distribution import PnlDistribution, grouped
from riskwell.pnl.session import RunSession, find_run
from riskwell.pnl.stored import own_options
from riskwell.positions.table import PositionTable
from riskwell.questions.backtest import Backtest, BacktestRequest
from riskwell.questions.declaration import table_of
from riskwell.questions.results import heading_of
from riskwell.questions.validate import (
    Compared,
    LookbackFigures,
    Omission,
    StandIn,
    ValidateRequest,
    Validation,
    Variant,
    VariantFigures,
    VariantTest,
    name_of,
)
from riskwell_server.jobs.work import Progress
from riskwell_server.questions.advice import recommendation
from riskwell_server.questions.backtest import Walk
from riskwell_server.questions.periods import Gains, PeriodBook
from riskwell_server.questions.source import LocalSource
from riskwell_shared.days import add_weekdays, to_date, to_day, weekdays_between
from riskwell_shared.errors import InputError, ShortHistoryError
from riskwell_shared.methods import METHODS, Method, Scaling
from riskwell_shared.notices import Notice, noticed, notices_of
from riskwell_shared.validation import validated

_COMPARED: tuple[Method, ...] = ("historical", "filtered", "age-weighted", "parametric", "monte-carlo")
_LOOKBACKS = 365, 1825, 3650
_TRIALS, _PAST_TRIALS = 16_384, 2048
_SPARE = 1.05
"""Weekdays for each date that is wanted, as some are holidays."""
_MOST_DAYS = 6000
"""The weekdays of any test."""
_FEW_PRICED = 3
"""With more instruments that are priced day by day, one day's VaR and a simulation are tested on fewer dates."""
_PRICED_DATES, _FEWER_SIMULATED = (500, 250), 40
_QUICK = "equity", "fund", "index", "cash"
_STEPS = 100
"""Of progress, for each backtest."""
_OF_THE_PAST = ("uncovered", "suspect-data", "stale-data")
"""The codes of a backtest's notices that neither its row nor today's notices stand for."""


def validate(published: LocalSource, request: ValidateRequest, progress: Progress) -> Validation:
    return _Validator(published, request, progress).validation()


def _compared(risk: PnlDistribution, confidence: float, used: float | None) -> Compared:
    var = risk.var(confidence)
    return {"var": var, "es": risk.es(confidence), "var_difference": (var - used) / abs(used) if used else None}


class _Validator:
    def __init__(self, source: LocalSource, request: ValidateRequest, progress: Progress) -> None:
        self._portfolio = table_of(source, request.book, request)
        self._source, self._progress = source, progress
        self._request = request = own_options(self._portfolio, request)
        self._run = find_run(source, request, self._portfolio)
        if request.start and request.start >= self._run.date:
            raise InputError(f"start: {request.start} is not before the run's date, {self._run.date}.")
        self._lookback, self._not_done = request.lookback or self._run.lookback, list[Omission]()
        self._notices: list[Notice] = []
        self._gains: dict[tuple[int, int], Gains] = {}
        self._horizons = sorted({1, request.horizon})
        self._options(method=request.method, horizon=request.horizon, scaling=request.scaling)
        self._used = self._risk(method=request.method)

    def _options(self, **how: Any) -> RiskOptions:
        request = self._request
        own = {"allow_short_history": request.allow_short_history, "lookback": request.lookback}
        is_extra = METHODS[how["method"]].simulation and how["method"] != request.method
        own |= {"trials": _TRIALS} if is_extra else {}
        return validated(RiskOptions, **request.part(RunOptions) | own | how)

    def _risk(self, **how: Any) -> PnlDistribution:
        return RunSession(self._source, self._options(**how), self._run).risk(self._portfolio)

    @contextmanager
    def _part(self, *names: str) -> Iterator[None]:
        """What the book or its history does not allow is listed, and the rest goes on."""
        try:
            yield
        except InputError as error:
            self._not_done += [{"part": name, "reason": " ".join(str(error).split())} for name in names]

    def validation(self) -> Validation:
        request, holdings = self._request, self._used.holdings
        variants = [variant for horizon in self._horizons for variant in self._variants(horizon)]
        found: Validation = {
            **heading_of(holdings),
            "method": request.method,
            "confidence": request.confidence,
            "horizon": request.horizon,
            "lookback": self._lookback,
            "value": self._used.value,
            "recommendation": [],
            "methods": list(self._side_by_side(variants)),
            "lookbacks": list(self._lookbacks()),
            "backtests": list(self._backtests(variants)),
            "coverage": Accounts(holdings).coverage,
            "proxies": self._stand_ins(),
            "not_done": self._not_done,
            "uncovered": self._used.uncovered,
            **noticed([*self._used.notices, *self._notices]),
        }
        found["recommendation"] = list(recommendation(found))
        return found

    def _variants(self, horizon: int) -> Iterator[Variant]:
        """That in use comes first."""
        request = self._request
        for method in dict.fromkeys([request.method, *_COMPARED]):
            scalings: Sequence[Scaling | None] = [None]
            if horizon > 1 and not METHODS[method].simulation:
                own = [request.scaling] * (method == request.method)
                scalings = list(dict.fromkeys([*own, "root-time", "reprice"]))
            for scaling in scalings:
                in_use = method == request.method and scaling in (None, request.scaling)
                yield {"method": method, "horizon": horizon, "scaling": scaling, "in_use": in_use}

    def _side_by_side(self, variants: Sequence[Variant]) -> Iterator[VariantFigures]:
        used, confidence = dict[int, float](), self._request.confidence
        for variant in variants:
            self._progress(0, _STEPS)
            with self._part(f"{variant['horizon']}-day VaR: {name_of(variant)}"):
                risk = self._risk(**_how(variant))
                if variant["in_use"]:
                    used[variant["horizon"]] = risk.var(confidence)
                    self._notices += [note for note in risk.notices if note.code == "horizon"]
                yield {**variant, **_compared(risk, confidence, used.get(variant["horizon"]))}

    def _lookbacks(self) -> Iterator[LookbackFigures]:
        used, firsts, confidence = None, set[dt.date](), self._request.confidence
        with suppress(InputError):  # it is listed with the methods
            used = self._used.var(confidence)
        for days in sorted({self._lookback, *_LOOKBACKS}):
            self._progress(0, _STEPS)
            with self._part(f"VaR with a look-back of {days:,} days"):
                in_use = days == self._lookback
                risk = self._used if in_use else self._risk(method=self._request.method, lookback=days)
                history = risk.history()
                if history.first_date in firsts and not in_use:
                    raise ShortHistoryError(f"The book's history begins on {history.first_date}, so it adds nothing.")
                firsts.add(history.first_date)
                about = {"lookback": days, "in_use": in_use, "first_date": str(history.first_date)}
                yield cast(LookbackFigures, about | {"scenarios": history.days} | _compared(risk, confidence, used))

    def _stand_ins(self) -> list[StandIn]:
        holdings = self._used.holdings
        names, bases, parts = holdings.labels(), Accounts(holdings).bases, dict[str, float]()
        with suppress(InputError):
            parts = self._used.contributions(confidence=self._request.confidence)
        values, proxies = grouped(names, holdings.value), holdings.universe.table.proxy[holdings.rows]
        rows: dict[str, StandIn] = {
            name: {
                "instrument": name,
                "rests_on": basis,
                "proxy": proxy or None,
                "value": values[name],
                "var_contribution": parts.get(name),
            }
            for name, basis, proxy in zip(names, bases, proxies, strict=True)
            if basis != "own"
        }
        return sorted(rows.values(), key=lambda row: -abs(row["var_contribution"] or 0))

    def _held(self) -> PositionTable:
        """The quantities of the run's date, with funds looked through, and without what has ended."""
        holdings = self._used.holdings
        is_live = ~holdings.is_void & ~np.isin(holdings.labels(), list(holdings.universe.ended))
        quantities = grouped(compress(holdings.labels(), is_live), holdings.quantity[is_live])
        if not any(quantities.values()):
            raise InputError("The book holds nothing that is still alive.")
        return PositionTable.of(quantities, self._portfolio.currency, self._portfolio.name)

    def _earliest(self) -> int:
        """The first day with a year of the book's scenarios before it, or as many as the confidence needs."""
        first = self._used.history().first_date
        with suppress(InputError):  # so long a history may be past the budget of memory
            first = self._risk(method="historical", lookback=_MOST_DAYS * 7 // 5 + self._lookback).history().first_date
        return add_weekdays(to_day(first), math.ceil(max(250, _SPARE**2 / tail_size(1, self._request.confidence) + 25)))

    def _period(self, variant: Variant, earliest: int) -> dict[str, Any]:
        """Enough independent periods for a verdict, where the history has them, from few enough dates to be quick."""
        request, horizon, last = self._request, variant["horizon"], to_day(self._run.date)
        dates = math.ceil(_SPARE * FEWEST_EXPECTED / tail_size(1, request.confidence))
        holdings, span = self._used.holdings, dates * horizon
        priced = len(set(holdings.named(~np.isin(holdings.labels("type"), _QUICK))))
        if METHODS[variant["method"]].simulation:
            dates = _FEWER_SIMULATED if priced > _FEW_PRICED and not variant["in_use"] else dates
        elif horizon == 1:
            span = dates = max(dates, _PRICED_DATES[priced > _FEW_PRICED]) if priced else _MOST_DAYS
        span = min(math.ceil(_SPARE * span), _MOST_DAYS)
        first = (
            to_day(request.start) if request.start else max(add_weekdays(earliest, horizon), add_weekdays(last, -span))
        )
        if first > last:
            raise ShortHistoryError(
                "The history is too short to tell: a test needs a year of it before the first VaR."
            )
        every = max(weekdays_between(first, last) // dates, horizon // 4, 1)
        while every < horizon and horizon % every:  # another would leave gaps between the independent periods
            every += 1
        return {"start": to_date(first), "end": self._run.date, "every": every}

    def _backtests(self, variants: Sequence[Variant]) -> Iterator[VariantTest]:
        """Those that differ only in their estimator share their scenarios."""
        groups: dict[object, list[Variant]] = {}
        for variant in variants:
            row = METHODS[variant["method"]]
            groups.setdefault(
                (variant["horizon"], variant["scaling"], row.simulation and variant["method"], row.moves), []
            ).append(variant)
        earliest, tests = self._earliest(), list[VariantTest]()
        for done, group in enumerate(groups.values()):
            with self._part(*(f"{variant['horizon']}-day backtest: {name_of(variant)}" for variant in group)):
                tests += self._walked(group, earliest, partial(self._tell, done, len(groups)))
        if tests:
            fact = f"The backtests hold the quantities of {self._run.date} fixed, and renew any options, futures and"
            self._notices.append(
                Notice("scope", f"{fact} forwards each day with that date's time to expiry and moneyness.")
            )
        order = [(variant["horizon"], name_of(variant)) for variant in variants]
        yield from sorted(tests, key=lambda test: order.index((test["horizon"], name_of(test))))

    def _tell(self, done: int, count: int, row: int, rows: int) -> None:
        self._progress(done * _STEPS + row * _STEPS // rows, count * _STEPS)

    def _walked(
        self, group: Sequence[Variant], earliest: int, progress: Callable[[int, int], None]
    ) -> list[VariantTest]:
        first, request = group[0], self._request
        how = _how(first) | self._period(first, earliest) | {"lookback": self._lookback, "allow_uncovered": True}
        how |= {"confidence": request.confidence, "allow_short_history": request.allow_short_history}
        how |= {"trials": _PAST_TRIALS} if METHODS[first["method"]].simulation else {}
        walk = Walk(
            self._source, validated(BacktestRequest, book=self._held(), rolling=True, as_of=self._run.date, **how)
        )
        if isinstance(walk.book, PeriodBook):
            walk.book.shared_gains = self._gains
        steps = [step._replace(scenarios=step.scenarios.copy()) for step in walk.steps(progress)]
        tests = [walk.result(steps, walk.options.model_copy(update={"method": each["method"]})) for each in group]
        if first["in_use"]:
            told = {(note.code, note.instruments) for note in self._notices}
            self._notices += [
                note.prefixed("In the backtests: ")
                for note in notices_of(tests[0])
                if note.code in _OF_THE_PAST and (note.code, note.instruments) not in told
            ]
        return list(map(_judged, group, tests))


def _how(variant: Variant) -> dict[str, Any]:
    return {"method": variant["method"], "horizon": variant["horizon"], "scaling": variant["scaling"] or "root-time"}


def _judged(variant: Variant, test: Backtest) -> VariantTest:
    rate, chance = test["exceptions"] / test["days"], tail_size(1, test["confidence"])
    found = verdict(rate, chance, test["independent_periods"], test["kupiec_p"], test["christoffersen_p"], test["zone"])
    kept = {key: value for key, value in test.items() if key in VariantTest.__annotations__}
    return cast(VariantTest, kept | dict(variant) | {"rate": rate, "verdict": found, "left_out": test["uncovered"]})
