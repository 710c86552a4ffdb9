"""Each instrument's change in value between two dates, step by step, on the later run's terms and quotes."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from riskwell_server.market.histories import Histories
from riskwell_server.market.series import Factor
from riskwell_server.market.snapshot import Market
from riskwell_server.market.states import MarketStates
from riskwell_server.pricing.quoted import Quotes
from riskwell_server.questions.realised import Realised
from riskwell_server.revaluation.chunk import Chunk
from riskwell_server.revaluation.resolved import Fault, ResolvedInstrument, halving, resolve
from riskwell_server.runs.published import Published
from riskwell_server.scenarios.replays import between
from riskwell_shared.arrays import Floats
from riskwell_shared.days import NEVER, to_day
from riskwell_shared.instruments.bonds import BondTerms, InflationBond
from riskwell_shared.instruments.futures import Future
from riskwell_shared.instruments.quoted import Equity
from riskwell_shared.wire import Run

KINDS = ("time", "equity", "rates", "spread", "fx", "volatility", "remainder")
TIME, EQUITY, RATES, SPREAD, FX, VOLATILITY, REMAINDER = range(len(KINDS))
_STEP_OF = {"price": EQUITY, "curve": RATES, "spread": SPREAD, "fx": FX, "vol": VOLATILITY}


class Step(NamedTuple):
    """Amounts are in the instrument's currency, for a quantity of one. Those of a future are of its price."""

    item: ResolvedInstrument
    """On the earlier date."""
    before: float
    after: float
    gain: float
    """With the cash that it paid, and across any split."""
    kinds: Floats
    """The parts of the gain."""


class _Realised(Realised):
    def _follows_moves(self, item: ResolvedInstrument, then: ResolvedInstrument, day: int, following: int) -> bool:
        """A bond's first price changes its value, so here it is P&L."""
        return not isinstance(item.terms, BondTerms) and super()._follows_moves(item, then, day, following)

    def through_payments(
        self, item: ResolvedInstrument, then: ResolvedInstrument, day: int, until: int
    ) -> float | None:
        """The gain for a quantity of one, with each payment at the fixing or index of its own date. None with none."""
        stored = self._described[item.id]
        if not hasattr(terms := stored.terms, "fixing") and not isinstance(terms, InflationBond):
            return None
        paid = (pay for pay in self._pay_days(item.id) if day < pay <= until)
        days = sorted({at for pay in paid for at in (pay - 1, pay) if day < at < until})
        if not days or item.contract.margined or item.has_ended:
            return None
        stops = (Chunk(at, held) for at in days if (held := resolve(Market(self._histories, at), [stored])[0]))
        gain = 0.0
        for one, other in pairwise([Chunk(day, [item]), *stops, Chunk(until, [then])]):
            size = one.held[0].contract.price_factor / one.basis[0]
            if isinstance(terms, BondTerms) and not one.held[0].has_ended:
                left = self._outstanding(item.id, terms, day)
                size *= left.nominals[left.periods["pay"].searchsorted(one.day, "right")] / terms.par
            gain += size * self(one, other)[0]
        return gain


def steps_of(published: Published, names: Sequence[str], earlier: Run, later: Run) -> dict[str, Step]:
    """Of those that the server can price on both dates."""
    plan, market = published.opened(later.id)[0], published.market(later)
    histories, described = market.histories, list(published.described(later, names).values())
    day, realised = to_day(earlier.date), _Realised(histories, described)
    after = {item.id: item for item in resolve(market, described)[0]}
    held = [item for item in resolve(replace(plan, day=day).market_on(histories), described)[0] if item.id in after]

    def work(until: int, items: Sequence[ResolvedInstrument]) -> list[Step]:
        one, other = Chunk(day, items), Chunk(plan.day, [after[item.id] for item in items])
        units, later_units = (chunk.column("price_factor", np.float64) for chunk in (one, other))
        before, worth = one.reference * units, other.reference * later_units
        moves = {key: _move(factor, histories, day, until) for key, factor in one.factors.items()}
        gains, kinds = realised(one, other) / one.basis * units, _stepwise(one, moves, until) * units[:, None]
        for row, (item, then) in enumerate(zip(items, other.held, strict=True)):
            if (gain := realised.through_payments(item, then, day, plan.day)) is not None:
                gains[row] = gain
            if isinstance(item.terms, InflationBond) and not item.terms.breakeven and not then.has_ended:
                kinds[row, TIME] += worth[row] * (1 - units[row] / later_units[row])
            kinds[row, _rest_of(item, then, histories, moves)] += gains[row] - kinds[row].sum()
        return list(map(Step, items, before.tolist(), worth.tolist(), gains.tolist(), kinds))

    by_end: dict[int, list[ResolvedInstrument]] = {}
    for item in held:  # what moves after its end does not bear on it
        by_end.setdefault(min(item.contract.last_day, plan.day), []).append(item)
    done = (part for until, items in by_end.items() for part in halving(partial(work, until), items))
    parts = [part for part in done if not isinstance(part, Fault)]
    return {step.item.id: step for part in parts for step in part if np.isfinite([step.after, step.gain]).all()}


def _move(factor: Factor, histories: Histories, day: int, until: int) -> Floats:
    move = between(factor, histories, day, until, NEVER)
    return np.zeros(len(factor.points)) if move is None else move


def _stepwise(chunk: Chunk, moves: dict[str, Floats], until: int) -> Floats:
    """Shape (instruments, kinds). Time passes, and then each kind of series makes its move and keeps it."""
    taken, states = np.arange(REMAINDER), partial(MarketStates, chunk.day, until, REMAINDER, chunk.factors)
    levels = {
        key: factor.moved(moves[key][:, None] * (taken >= _STEP_OF.get(factor.series.kind, REMAINDER)))
        for key, factor in chunk.factors.items()
    }
    if all(item.contract.engine is Quotes for item in chunk.held):
        prices = chunk.prices(states(levels))
    else:
        from riskwell_server.market.path_history import PathHistory  # it loads numba

        ends = {key: level[None] for key, level in levels.items()}
        paths = PathHistory(np.array([chunk.day, until]), REMAINDER, chunk.factors, ends)
        prices = chunk.prices(MarketStates.along(paths, until))
    changes = np.diff(np.column_stack([chunk.reference, prices, prices[:, -1]]))
    changes[~np.isfinite(changes).all(axis=1)] = 0
    return changes


def _rest_of(item: ResolvedInstrument, then: ResolvedInstrument, histories: Histories, moves: dict[str, Floats]) -> int:
    """The kind of what the steps leave.

    A bond's own prices set its spread, a fixing differs from its curve, and an option slides on its surface.
    """
    if isinstance(item.terms, BondTerms) and item.terms.id in histories.declarations:
        return SPREAD
    if isinstance(item.terms, Equity | Future):
        return EQUITY
    if not any(moves[factor.id].any() for factor in item.factors):
        return TIME
    if hasattr(item.terms, "fixing"):
        return RATES
    has_surface = any(factor.series.kind == "vol" and len(factor.points) > 1 for factor in then.factors)
    levels = {factor.id: factor.level for factor in then.factors}
    is_reached = all(  # not so across a split
        np.allclose(factor.moved(moves[factor.id][:, None])[:, 0], levels.get(factor.id, np.nan))
        for factor in item.factors
        if factor.series.kind == "price"
    )
    return VOLATILITY if has_surface and is_reached else REMAINDER
