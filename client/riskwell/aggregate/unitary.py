"""Each instrument's P&L for a unit of exposure, on each date of its variations."""

from dataclasses import replace

import numpy as np

from riskwell.aggregate.horizon import scaled
from riskwell.aggregate.universe import unitary_pnl
from riskwell_shared.arrays import Floats, Ints
from riskwell_shared.variations import Variations

BLOCK = 4096
"""The rows that are worked on at once, so that a large book's scenarios are not copied whole."""
IN_CACHE = 256
"""The rows that stay in the processor's cache from one step to the next."""


def blocks(rows: int, size: int = BLOCK) -> list[slice]:
    return [slice(first, first + size) for first in range(0, rows, size)]


def over_horizon(table: Variations, price: Floats, horizon: int) -> Floats:
    return table.risk if horizon == 1 else scaled(table, price, horizon).variations


def unitary(table: Variations, price: Floats, fx: Floats, fx_row: Ints, horizon: int) -> Floats:
    """`fx` has the variations of the exchange rates over the horizon."""
    rates = fx[fx_row[:1] if (fx_row == fx_row[:1]).all() else fx_row]
    return unitary_pnl(table.style, over_horizon(table, price, horizon), rates, np.where(table.margined, 0.0, price))


class Unitaries:
    """Those of a table at its own prices. A large one's are worked out when needed, which halves a book's memory."""

    def __init__(self, table: Variations, fx: Floats, fx_row: Ints, horizon: int) -> None:
        self._table, self._fx, self._fx_row, self._horizon = table, fx, fx_row, horizon
        self._kept = self._worked_out(slice(None)) if len(table) <= BLOCK else None

    def _worked_out(self, rows: Ints | slice) -> Floats:
        table = self._table.take(rows)
        return unitary(table, table.reference_price, self._fx, self._fx_row[rows], self._horizon)

    def of(self, rows: Ints) -> Floats:
        """A copy, shape (rows, dates)."""
        if self._kept is not None:
            return self._kept.take(rows, axis=0)
        if len(rows) <= IN_CACHE:
            return self._worked_out(rows)
        pnl = np.empty((len(rows), len(self._table.dates)))
        for part in blocks(len(rows), IN_CACHE):
            pnl[part] = self._worked_out(rows[part])
        return pnl

    def on(self, dates: Ints) -> Floats:
        """Of every row, in these columns."""
        if self._kept is not None:
            return self._kept[:, dates]
        table = replace(self._table, risk=self._table.risk[:, dates])
        return unitary(table, table.reference_price, self._fx[:, dates], self._fx_row, self._horizon)

    def squares(self) -> Floats:
        """The sum of each row's."""
        parts = map(self._worked_out, blocks(len(self._table), IN_CACHE)) if self._kept is None else [self._kept]
        return np.concatenate([np.einsum("ij,ij->i", part, part) for part in parts])

    def keep(self) -> Floats:
        """All of them, for rows that are needed again and again."""
        if self._kept is None:
            self._kept = self.of(np.arange(len(self._table)))
        return self._kept
