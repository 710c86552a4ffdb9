"""A portfolio's P&L with each kind of series moved alone, on the run's date."""

import datetime as dt
from collections.abc import Container, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple, cast, get_args

import numpy as np

from riskwell.aggregate.holdings import Holdings
from riskwell.aggregate.universe import Universe
from riskwell.pnl.historical import HistoricalDistribution
from riskwell.pnl.session import RunSession
from riskwell.sources.protocol import Source
from riskwell_shared.arrays import Floats
from riskwell_shared.days import to_day
from riskwell_shared.errors import InputError, NotFoundError, UncoveredError
from riskwell_shared.notices import Notice
from riskwell_shared.questions import Kinds, KindsRequest, Move
from riskwell_shared.simulation.wire import WithArrays
from riskwell_shared.variations import Coverage, Variations, no_move
from riskwell_shared.wire import RiskKind, Run, View

_AT_ONCE = 5000
_SHARES = ("equity", "fund", "index")
_NOTABLE = 20
"""Well above the number of moves that are named for a date."""
_UNSPLIT = "It cannot be repriced, so all its risk is in the remainder."


class Split(NamedTuple):
    pnl: dict[str, Floats]
    """By kind. Time decay and cross terms are the `remainder`."""
    notices: list[Notice]
    moves: dict[str, list[Move]] | None
    """The most unusual of the dates, if they came with it."""


class _WithKinds:
    """A source that answers for one kind from what was priced for all, and passes on whatever that lacks."""

    def __init__(
        self,
        session: RunSession,
        uncovered: Container[str],
        shares: set[str],
        asked: Sequence[str],
        answers: Sequence[WithArrays[Kinds]],
    ) -> None:
        self._source, self._shares, self._answers = session.source, shares, answers
        self._uncovered, self._lacking = uncovered, dict[str, str]()
        self._whole = lru_cache(1)(lambda ids: session.source.variations(session.run, ids, session.view).variations)
        self.known = shares.union(asked if answers else ()).difference(*(answer.reply.failed for answer in answers))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._source, name)

    def is_moved_by(self, kind: RiskKind) -> bool:
        return (kind == "equity" and bool(self._shares)) or any(kind in answer.reply.moved for answer in self._answers)

    def variations(self, run: Run, ids: Sequence[str], view: View) -> Coverage:
        known = [name for name in ids if name in self.known]
        if not known or view.only in (None, "nothing"):
            return self._source.variations(run, ids, view)
        table = self._whole(tuple(known))
        rows = {name: row for row, name in enumerate(table.instrument.tolist())}
        risk = np.empty((len(rows) + 1, len(table.dates)))  # the last row takes those that are not wanted
        risk[:-1] = no_move(table.style)
        if view.only == "equity":
            shares = [row for name, row in rows.items() if name in self._shares]
            risk[shares] = table.risk[shares]
        for answer in self._answers:
            if names := answer.reply.moved.get(view.only):
                risk[[rows.get(name, -1) for name in names]] = answer.arrays[str(view.only)].reshape(len(names), -1)
        lacking = {name: self._lacking[name] for name in ids if name in self._lacking}
        found = Coverage(replace(table, risk=risk[:-1]), lacking)
        if not (rest := [name for name in ids if name not in rows and name not in self._lacking]):
            return found
        # What the portfolio's own risk lacks too is asked for only once.
        others = self._source.variations(run, rest, view)
        self._lacking |= {name: reason for name, reason in others.missing.items() if name in self._uncovered}
        return Coverage.join([found, others])

    def exchange_rates(self, run: Run, currencies: Sequence[str], into: str, view: View) -> Coverage:
        if view.horizon or view.only in (None, "nothing"):
            return self._source.exchange_rates(run, currencies, into, view)
        found = self._source.exchange_rates(run, currencies, into, view.model_copy(update={"only": None}))
        rates = found.variations
        still = replace(rates, risk=np.zeros_like(rates.risk) + no_move(rates.style))
        return found if view.only == "fx" else Coverage(still, found.missing)


def split_by_kind(session: RunSession, risk: HistoricalDistribution, dates: list[dt.date]) -> Split:
    held, names = risk.holdings, list(dict.fromkeys(risk.holdings.labels()))
    shares = _shares(held, session.view)
    unasked = set(shares.instrument).difference(_notable(shares, dates))
    asked = [name for name in names if name not in unasked]
    answers = _priced(session, asked, risk.currency, dates if len(asked) <= _AT_ONCE else [])
    source = _WithKinds(session, held.uncovered, set(shares.instrument), asked, answers)
    # Otherwise even a kind that moves nothing may have something to tell.
    is_plain = len(source.known) == len(names) and not held.uncovered and not _has_moveless_rate(held.universe)
    lenient = session.options.model_copy(update={"allow_uncovered": True, "calendar": "any"})
    parts, notices = dict[str, Floats](), []
    for kind in get_args(RiskKind):
        parts[kind], priced = np.zeros(len(risk.pnl)), set()
        if is_plain and not source.is_moved_by(kind) and (kind != "fx" or len(held.universe.fx) == 1):
            continue
        with suppress(UncoveredError):
            view = session.view.model_copy(update={"only": kind})
            holdings, scenarios = RunSession(cast(Source, source), lenient, session.run, view).open(held.portfolio)
            parts[kind], priced = scenarios.pnl(holdings, risk.calendar)[risk.admissible], set(holdings.labels())
        if unsplit := [name for name in names if name not in priced]:
            notices.append(Notice.about("not-repriced", unsplit, _UNSPLIT))
    moves = answers[0].reply.moves if len(answers) == 1 else None
    return Split(parts | {"remainder": risk.pnl - sum(parts.values())}, notices, moves)


def _shares(held: Holdings, view: View) -> Variations:
    """The rows that are a price's moves and nothing else, and so need no repricing."""
    table = held.universe.table
    rows = np.unique(held.rows[~held.is_void]) if not view.horizon else held.rows[:0]
    is_share = np.array([kind in _SHARES for kind in table.type[rows]], np.bool_)
    return table.take(rows[is_share & ~table.mask[rows].all(axis=1)])


def _notable(shares: Variations, dates: Sequence[dt.date]) -> list[str]:
    """Those whose series, or whose currency, may have one of the most unusual moves of a date."""
    moves = shares.risk - no_move(shares.style)
    usual = np.sqrt(np.einsum("ij,ij->i", moves, moves) / (~shares.mask).sum(axis=1))
    sizes = np.abs(moves[:, np.isin(shares.dates, [to_day(date) for date in dates])]) / usual.clip(1e-300)[:, None]
    is_notable = np.zeros(len(shares), np.bool_)
    is_notable[list({currency: row for row, currency in enumerate(shares.currency)}.values())] = True
    for own in sizes.round(6).T if len(shares) else ():  # the shares of one series count as one
        is_notable |= (own >= np.unique(own)[-_NOTABLE:][0]) & (own > 0)
    return list(shares.instrument[is_notable])


def _has_moveless_rate(universe: Universe) -> bool:
    rates = universe.fx
    return bool((rates.mask.all(axis=1) & (rates.instrument != universe.currency)).any())


def _priced(session: RunSession, names: list[str], currency: str, dates: list[dt.date]) -> list[WithArrays[Kinds]]:
    """There is none from a server of release 0.1.0, nor from one that has no room for so many at once."""
    with suppress(InputError, NotFoundError):
        return [
            session.source.kinds(
                session.run,
                KindsRequest(instruments=names[at : at + _AT_ONCE], currency=currency, dates=dates, view=session.view),
            )
            for at in range(0, len(names), _AT_ONCE)
        ]
    return []
