"""A universe's unitary scenarios under one choice of options, and a portfolio's P&L from them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from riskwell.aggregate.activity import Activities, Gaps, gaps_of
from riskwell.aggregate.calendar import Calendar
from riskwell.aggregate.compounding import compounded, weekly
from riskwell.aggregate.dates import Moves, since, with_later
from riskwell.aggregate.holdings import Holdings
from riskwell.aggregate.unitary import BLOCK, IN_CACHE, Unitaries, blocks, over_horizon, unitary
from riskwell.aggregate.universe import Universe
from riskwell.inputs.options import RiskOptions
from riskwell.measures.sums import COMPILED_FROM, Ragged, row_sums
from riskwell_shared.arrays import Floats, Ints
from riskwell_shared.days import to_day
from riskwell_shared.variations import Style, Variations, no_move


class HistoricalScenarios:
    def __init__(
        self,
        universe: Universe,
        options: RiskOptions,
        later: tuple[Moves, Moves] | None = None,
        common: Variations | None = None,
        aged: Callable[[list[str]], Variations] | None = None,
    ) -> None:
        """`later` has the moves of instruments, and of currencies.

        `common` has rows for instruments with several series, which are masked wherever one of those has no quote.
        `aged` gives rows that are repriced at the horizon with no move.
        """
        self._common, self._aged = common, aged
        self.universe, self.options, self.later = universe, options, later
        self.table = table = self._arranged(universe.table, later and later[0])
        self.fx = fx = self._arranged(universe.fx, later and later[1])
        self.dates = table.dates
        self.days = 1 if options.is_repriced else options.horizon
        """By whose root the variations are still to be scaled."""
        self._fx = over_horizon(fx, fx.reference_price, self.days)
        self.unitary = Unitaries(table, self._fx, universe.fx_row, self.days)
        self.activities = Activities(table, fx, universe.fx_row, self.unitary, to_day(universe.run.date))

    def _arranged(self, table: Variations, later: Moves | None) -> Variations:
        table = self._daily(table, later)
        return weekly(table) if self.options.weekly else table

    def _daily(self, table: Variations, later: Moves | None) -> Variations:
        today = to_day(self.universe.run.date)
        if self.options.lookback:
            table = since(table, today - self.options.lookback)
        return with_later(table, later, today) if later else table

    @cached_property
    def gaps(self) -> tuple[Gaps, Gaps]:
        """Of the instruments, and of the exchange rates. A week has those of its Friday."""
        if not self._common and not self.options.weekly:
            return gaps_of(self.table, self.activities.kinds), gaps_of(self.fx)
        table = self.universe.table
        if self._common:
            table = replace(table, mask=table.mask.copy())
            table.mask[self.universe.rows_of(self._common.instrument.tolist())] |= self._common.mask
        table, fx = map(self._daily, (table, self.universe.fx), self.later or (None, None))
        own, rates, at = gaps_of(table), gaps_of(fx), table.dates.searchsorted(self.dates)
        return own._replace(dates=own.dates[:, at]), rates._replace(dates=rates.dates[:, at])

    def absent(self, holdings: Holdings) -> Floats:
        """By date: the risk of the positions that have no new quote, or whose exchange rate has none."""
        (own, rates), count = self.gaps, len(self.gaps[1].dates)
        both = own.row[holdings.rows] * count + rates.row[self.universe.fx_row[holdings.rows]]
        pairs, which = np.unique(both, return_inverse=True)
        risks = np.bincount(which, self.activities.risks(holdings), len(pairs))
        return np.asarray(risks @ (own.dates[pairs // count] | rates.dates[pairs % count]))

    def of(self, holdings: Holdings, calendar: Calendar | None = None, part: slice = slice(None)) -> Floats:
        """Each position's unitary P&L on every date, with the calendar's scenarios compounded.

        It is worked out again where a user's price bears on it.
        """
        rows, horizon = holdings.rows[part], self.days
        pnl = self.unitary.of(rows)
        if holdings.has_prices:
            bears = (self.table.style[rows] == Style.SWAP) | (horizon > 1)
            if len(own := np.flatnonzero(~np.isnan(holdings.quote[part]) & bears)):
                table, prices = self.table.take(rows[own]), holdings.risk_price[part][own]
                pnl[own] = unitary(table, prices, self._fx, self.universe.fx_row[rows[own]], horizon)
        if calendar and len(calendar.folded):
            moved, merged = self._merged(holdings, calendar, part)
            pnl[np.ix_(moved, calendar.merged[0])] = merged
        return pnl

    def _merged(self, holdings: Holdings, calendar: Calendar, part: slice) -> tuple[Ints, Floats]:
        """The positions that move on dates that are no scenarios, and their P&L in those that take the moves in."""
        own = np.flatnonzero(self.activities.move_on(holdings.rows[part], calendar.folded))
        rows, horizon, dates = holdings.rows[part][own], self.days, calendar.merged[1:]
        table = self.table.take(rows)
        table, fx = compounded(table, *dates, self._ageing(table)), compounded(self.fx, *dates)
        rates = over_horizon(fx, fx.reference_price, horizon)
        prices = np.where(np.isnan(holdings.quote[part][own]), table.reference_price, holdings.risk_price[part][own])
        return own, unitary(table, prices, rates, self.universe.fx_row[rows], horizon)

    def _ageing(self, table: Variations) -> Floats | None:
        if not self._aged or not len(table):
            return None
        aged = self._aged(sorted(set(table.instrument)))
        known = dict(zip(aged.instrument, aged.risk[:, -1], strict=True))
        return np.array([known.get(*row) for row in zip(table.instrument, no_move(table.style)[:, 0], strict=True)])

    def pnl(self, holdings: Holdings, calendar: Calendar | None = None) -> Floats:
        """On every date. Eq. 65."""
        if len(holdings.rows) > BLOCK:
            size = BLOCK if calendar else IN_CACHE  # compounding has work of its own for each block
            parts = [
                holdings.exposure[at].dot(self.of(holdings, calendar, at)) for at in blocks(len(holdings.rows), size)
            ]
            return np.asarray(np.sum(parts, axis=0))
        pnl: Floats = holdings.exposure.dot(self.of(holdings, calendar))
        return pnl

    def pnl_of_each(self, books: Sequence[Holdings], work: int) -> list[Floats]:
        """As `pnl`. `work` is that of `row_sums`."""
        if work > 2 * self.table.risk.size:
            self.unitary.keep()
        plain = [book for book in books if not book.has_prices] if work >= COMPILED_FROM else []
        if not plain:
            return list(map(self.pnl, books))
        bounds = np.cumsum([0, *(len(book.rows) for book in plain)])
        rows, exposures = (
            np.concatenate([book.rows for book in plain]),
            np.concatenate([book.exposure for book in plain]),
        )
        sums = iter(row_sums(Ragged(bounds, rows, exposures), self.unitary.keep(), work))
        return [self.pnl(book) if book.has_prices else next(sums) for book in books]

    def weighted(self, holdings: Holdings, calendar: Calendar, weights: Floats) -> Floats:
        """Each position's P&L in the calendar's scenarios, times the weights."""
        if (
            not holdings.has_prices
            and not len(calendar.folded)
            and weights.ndim == 1
            and 4 * len(used := np.flatnonzero(weights)) < len(weights)
        ):
            # A tail has few scenarios.
            columns = self.unitary.on(np.flatnonzero(calendar.admissible)[used])
            return np.asarray(((columns[holdings.rows] @ weights[used]).T * holdings.exposure).T)
        parts = [self.of(holdings, calendar, at)[:, calendar.admissible] @ weights for at in blocks(len(holdings.rows))]
        return np.asarray((np.concatenate(parts).T * holdings.exposure).T)
