"""Bonds with fixed coupons, from one payment to the next of a backtest.

Until it pays, goes ex or gets its price, such a bond has the same flows and static spread on every day. So it is not
resolved again: one bond stands for all that use the market alike, and their flows are netted before the scenarios.
"""

import math
from collections.abc import Callable, Container, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from riskwell_server.market.proxies import scaled_spread, spread_scale
from riskwell_server.market.states import MarketStates
from riskwell_server.pricing.bond_schedules import ex_day
from riskwell_server.pricing.cashflows import CashflowTable
from riskwell_server.pricing.flows import Discounting, Flows
from riskwell_server.questions.past_market import PastMarket
from riskwell_server.revaluation.resolved import ResolvedInstrument
from riskwell_server.revaluation.terms import StoredTerms
from riskwell_server.revaluation.views import in_view
from riskwell_server.scenarios.historical import historical_states
from riskwell_shared.arrays import Days, Floats, Ints
from riskwell_shared.days import ALWAYS, NEVER, to_day
from riskwell_shared.instruments.bonds import Bond

FEWEST = 8
"""Fewer that are alike are as quickly priced one by one."""
_FARTHEST, _ROUNDING = 3.0, 1e-16
"""The largest exponent that is taken as a series, and where that ends."""


class Netted(NamedTuple):
    """Bonds that use the market alike. Money is in their own currency."""

    rows: Ints
    worth: Floats
    gains: Floats
    """By bond, as is `worth`."""
    parts: list[ResolvedInstrument]
    """Each stands for the longs, or the shorts, that have the same factors."""
    changes: Floats
    """Shape (parts, scenarios)."""
    sizes: Floats
    """Of each part: the value that its changes are measured against."""
    bounds: Floats
    """Shape (causes, parts, scenarios). Each bond has a share of each, and their sum is no less than its own change."""


class _Table:
    """The flows of some bonds, end to end."""

    def __init__(self, flows: Sequence[Flows]) -> None:
        sizes = [len(own.days) for own in flows]
        self.owners, self._starts = np.repeat(np.arange(len(flows)), sizes), np.cumsum([0, *sizes[:-1]])
        self.days: Days = np.concatenate([own.days for own in flows])
        self._amounts = np.concatenate([own.amounts for own in flows])
        self._spreads = np.repeat([own.static_spread for own in flows], sizes)
        self._first = int(self.days.min())
        self._places = self.days - self._first
        self._paid = np.flatnonzero(np.bincount(self._places))

    def amounts(self, states: MarketStates) -> Floats:
        """Discounted at their static spreads."""
        if not self._spreads.any():
            return self._amounts
        return np.asarray(self._amounts * np.exp(-self._spreads * states.years_to(self.days)))

    def values(self, states: MarketStates, like: ResolvedInstrument) -> Floats:
        """Of each flow, in the first state."""
        curve, spread, *_ = like.contract.spec[0].discounting
        factors = np.empty(self._paid[-1] + 1)
        factors[self._paid] = states.discount(curve, self._paid + self._first, spread)[:, 0]
        return np.asarray(self.amounts(states) * factors[self._places])

    def by_bond(self, of_flows: Floats) -> Floats:
        return np.add.reduceat(of_flows, self._starts)

    def netted(self, amounts: Sequence[Floats], groups: Ints) -> Iterator[tuple[Days, Floats]]:
        """The dates and sums of each of the amounts, group by group. Each bond has a group's number, from 0."""
        of_flows = groups.astype(np.uint16)[self.owners]  # which NumPy sorts in one pass
        for own in np.split(of_flows.argsort(kind="stable"), np.bincount(of_flows).cumsum()[:-1]):
            paid = np.flatnonzero(np.bincount(places := self._places[own]))
            days = (paid + self._first).astype(np.int32)
            yield from ((days, np.asarray(np.bincount(places, row[own])[paid], np.float64)) for row in amounts)


class StandingBonds:
    def __init__(self, described: Sequence[StoredTerms], series: Container[str]) -> None:
        """Bonds go by their rows in `described`. One with a series of its own prices is fitted again each day."""
        self._described, count = described, len(described)
        self._is_fixed = [
            type(terms) is Bond and not (terms.perpetual or terms.proxy or terms.id in series)
            for terms in (item.terms for item in described)
        ]
        self._flows: dict[int, Flows] = {}
        self._since, self._until = np.full(count, NEVER), np.full(count, ALWAYS)
        """The flows hold from the one day, and up to the day before the other."""
        self._last_days, self._kinds = np.zeros(count, np.int64), np.zeros(count, np.intp)
        self._price_factors, self._bases, self._spreads = np.zeros((3, count))
        self._numbers: dict[Hashable, int] = {}

    def keep(self, day: int, held: Mapping[int, ResolvedInstrument]) -> None:
        """Takes the flows of those that stand, as they were resolved on a day."""
        for row, item in held.items():
            if not self._is_fixed[row] or self._since[row] <= day < self._until[row]:
                continue
            stored, contract = self._described[row], item.contract
            if contract.engine is not CashflowTable:
                continue
            terms, (flows,) = cast(Bond, stored.terms), contract.spec
            dated = to_day(terms.price_date) if terms.price_date else NEVER
            changes = int(flows.days[0]), dated, ex_day(terms, flows.days)
            self._flows[row], self._since[row] = flows, day
            self._until[row] = min((change for change in changes if change > day), default=day)
            is_fitted, has_spread = terms.price is not None and dated <= day, bool(flows.discounting.spread)
            kind = terms.currency, terms.curve, terms.spread, stored.assumed._replace(key=""), is_fitted, has_spread
            self._kinds[row] = self._numbers.setdefault(kind, len(self._numbers))
            self._last_days[row], self._spreads[row] = contract.last_day, flows.static_spread
            self._price_factors[row], self._bases[row] = contract.price_factor, contract.basis

    def netted(self, today: PastMarket, later: PastMarket, dates: Days, quantities: Floats) -> Iterator[Netted]:
        """Of those that are held, and stand from the one day to the other."""
        rows = np.flatnonzero((quantities != 0) & (self._since <= today.day) & (self._until > later.day))
        for kind in np.flatnonzero(np.bincount(self._kinds[rows]) >= FEWEST).tolist():
            own = rows[self._kinds[rows] == kind]
            now, then = (market.held([first := int(own[0])]).get(first) for market in (today, later))
            if now and then:
                yield self._net(today, later.day, dates, own, quantities[own], now, then)

    def _net(
        self, today: PastMarket, following: int, dates: Days, rows: Ints, quantities: Floats,
        now: ResolvedInstrument, then: ResolvedInstrument,
    ) -> Netted:  # fmt: skip
        table = _Table([self._flows[row] for row in rows.tolist()])
        present = table.values(still := MarketStates.unmoved(today.day, now.factors), now)
        units, prices = quantities * self._price_factors[rows], table.by_bond(present)
        weights = units * self._bases[rows]
        gains = weights * (table.by_bond(table.values(MarketStates.unmoved(following, then.factors), then)) - prices)
        scales, alike = self._scales(today, rows, now)
        states = historical_states(today.day, dates, {factor.id: factor for factor in now.factors})
        amounts, sides = table.amounts(states) * weights[table.owners], weights < 0
        with np.errstate(all="ignore"):
            shares, causes = _bounds(table, present, scales, now, still, states)
            groups = np.unique(sides, return_inverse=True)[1]
            if (values := _by_powers(table, amounts, groups, scales, now, states)) is not None:
                likes = [now] * len(values)
            else:
                keys = 2 * np.unique(scales, return_inverse=True)[1] + sides
                _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
                likes = alike(firsts.tolist())
                states = historical_states(today.day, dates, {own.id: own for like in likes for own in like.factors})
                netted = zip(likes, table.netted([amounts], groups), strict=True)
                values = CashflowTable([[Flows(_discounting(like), *own)] for like, own in netted])(states)
        changes = values - np.bincount(groups, weights * prices)[:, None]
        sizes = np.asarray(np.bincount(groups, np.abs(units * prices)), np.float64)
        bounds = np.array([np.bincount(groups, np.abs(weights) * own) for own in shares])[:, :, None] * causes[:, None]
        return Netted(rows, units * prices, gains, likes, changes, sizes, bounds)

    def _scales(
        self, today: PastMarket, rows: Ints, like: ResolvedInstrument
    ) -> tuple[Floats, Callable[[list[int]], list[ResolvedInstrument]]]:
        """How far each bond's spread moves, where that of the first moves by one; and what stands for some of them."""
        *others, spread = like.factors
        if not (series := spread.parent):
            return np.ones(len(rows)), lambda some: [like] * len(some)
        level, years = float(spread.level[0]), (self._last_days[rows] - today.day) / 365
        own = [level] * len(rows) if cast(Bond, like.terms).spread else self._spreads[rows].tolist()
        scales = np.array(list(map(spread_scale, own, np.interp(years, series.tenors, series.level).tolist())))

        def alike(some: list[int]) -> list[ResolvedInstrument]:
            scaled = [scaled_spread(today.market, series, own[at], years[at], level) for at in some]
            seen = in_view(today.plan, today.market, [like._replace(factors=(factor,)) for factor in scaled])[0]
            return [item._replace(factors=(*others, *item.factors)) for item in seen]

        return scales / scales[0], alike


def _bounds(
    table: _Table, present: Floats, scales: Floats, like: ResolvedInstrument, still: MarketStates, states: MarketStates
) -> tuple[Floats, Floats]:
    """Shapes (3, bonds) and (3, scenarios), for time, curve and spread. No price moves by more than their product.

    No zero rate moves further than the farthest of its pillars, and |exp(x) - 1| is at most |x| exp(|x|).
    """
    causes = np.zeros((3, states.size))
    causes[0] = 1
    for row, series in enumerate(like.contract.spec[0].discounting[:2], 1):
        if series:
            causes[row] = np.abs(states.curve(series).rates - still.curve(series).rates).max(axis=0)
    aged, years = table.values(replace(still, day=states.day), like), states.years_to(table.days)
    farthest = causes[1].max(initial=0) + np.abs(scales) * causes[2].max(initial=0)
    slopes = table.by_bond(np.abs(aged) * years * np.exp(years * farthest[table.owners]))
    return np.array([np.abs(table.by_bond(aged - present)), slopes, slopes * np.abs(scales)]), causes


def _by_powers(
    table: _Table, amounts: Floats, groups: Ints, scales: Floats, like: ResolvedInstrument, states: MarketStates
) -> Floats | None:
    """Each group's value in each state, on one grid of discount factors. None unless the spread is flat and calm.

    Where the spread of `like` moves by x, a flow in t years with the scale k is discounted by exp((1 - k) t x) more.
    That is a series in the powers of x, each of whose terms can be netted.
    """
    spread = like.factors[-1]
    if len(spread.points) > 1 and (scales != 1).any():
        return None
    moves, slopes = states.level(spread.id) - spread.level[0], (1 - scales)[table.owners] * states.years_to(table.days)
    if not (reach := float(np.abs(slopes).max() * np.abs(moves).max(initial=0))) <= _FARTHEST:
        return None
    terms = [amounts]
    while reach ** len(terms) / math.factorial(len(terms)) > _ROUNDING:
        terms.append(terms[-1] * slopes / len(terms))
    flows = [[Flows(_discounting(like), *own)] for own in table.netted(terms, groups)]
    values = CashflowTable(flows)(states).reshape(-1, len(terms), states.size)
    return np.asarray((values * moves ** np.arange(len(terms))[:, None]).sum(axis=1))


def _discounting(like: ResolvedInstrument) -> Discounting:
    own: Discounting = like.contract.spec[0].discounting
    return own._replace(spread=like.factors[-1].id) if own.spread else own
