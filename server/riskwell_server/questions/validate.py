"""Validates a book's VaR: its positions of the run's date, by each method, today and in backtests."""

import datetime as dt
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, cast

from riskwell.aggregate.accounts import Accounts
from riskwell.inputs.options import RiskOptions, RunOptions
from riskwell.pnl.distribution import PnlDistribution, grouped
from riskwell.pnl.session import RunSession, find_run
from riskwell.pnl.stored import own_options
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
    options_of,
)
from riskwell_server.jobs.work import Progress
from riskwell_server.questions.advice import recommendation
from riskwell_server.questions.source import LocalSource
from riskwell_server.questions.variant_tests import MOST_DAYS, VariantTests
from riskwell_shared.days import to_day
from riskwell_shared.errors import InputError, ShortHistoryError
from riskwell_shared.methods import METHODS, Method, Scaling
from riskwell_shared.notices import Notice, noticed
from riskwell_shared.validation import validated

_COMPARED: tuple[Method, ...] = ("historical", "filtered", "age-weighted", "parametric", "monte-carlo")
_LOOKBACKS = 365, 1825, 3650
_TRIALS = 16_384
_STEPS = 100
"""Of progress, for each backtest."""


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
            "backtests": self._backtests(variants),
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
                risk = self._risk(**options_of(variant))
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

    def _backtests(self, variants: Sequence[Variant]) -> list[VariantTest]:
        groups: dict[object, list[Variant]] = {}
        for variant in variants:
            row = METHODS[variant["method"]]
            scenarios = variant["method"] if row.simulation else row.moves
            groups.setdefault((variant["horizon"], variant["scaling"], scenarios), []).append(variant)
        begins = self._used.history().first_date
        with suppress(InputError):  # so long a history may be past the budget of memory
            longest = min(MOST_DAYS * 7 // 5 + self._lookback, 36_600)
            begins = self._risk(method="historical", lookback=longest).history().first_date
        request, tests = self._request.model_copy(update={"lookback": self._lookback}), list[VariantTest]()
        tester = VariantTests(self._source, request, self._used.holdings, to_day(begins))
        for done, group in enumerate(groups.values()):
            with self._part(*(f"{variant['horizon']}-day backtest: {name_of(variant)}" for variant in group)):
                tests += tester(group, partial(self._tell, done, len(groups)))
        self._notices += tester.notices
        order = [(variant["horizon"], name_of(variant)) for variant in variants]
        return sorted(tests, key=lambda test: order.index((test["horizon"], name_of(test))))

    def _tell(self, done: int, count: int, row: int, rows: int) -> None:
        self._progress(done * _STEPS + row * _STEPS // rows, count * _STEPS)
