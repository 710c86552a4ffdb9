"""On which dates each instrument of a universe moves, and with how much risk."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from riskwell.aggregate.calendar import NEGLIGIBLE, Activity, Calendar, choose, negligible_risk, own_risks
from riskwell.aggregate.holdings import Holdings
from riskwell.aggregate.unitary import IN_CACHE, Unitaries, blocks
from riskwell_shared.arrays import Bools, Days, Floats, Ints
from riskwell_shared.days import ALWAYS, is_weekend
from riskwell_shared.repeats import FEW_REPEATS, filled_repeats
from riskwell_shared.variations import Variations, no_move

_MOST_DATES = 0.9


def rests_on_history(table: Variations) -> Bools:
    return table.first_date > ALWAYS + 7


class Gaps(NamedTuple):
    """Where each instrument has no new quote. Those with the same gaps share a row."""

    dates: Bools
    """Shape (rows, dates)."""
    row: Ints
    """Each instrument's."""
    first: Days
    last: Days
    """Each row's range."""


def kinds_of(table: Variations, *more: Ints) -> tuple[Ints, Ints]:
    """One row of each kind that has the same dates and the same of any more columns; and each row's kind."""
    kinds: dict[tuple[int | bytes, ...], int] = {}
    columns = (column.tolist() for column in (table.first_date, table.last_date, *more))
    keys = zip(map(np.ndarray.tobytes, np.packbits(table.mask, axis=1)), *columns, strict=True)
    found = np.array([kinds.setdefault(key, row) for row, key in enumerate(keys)], np.intp)
    examples = np.fromiter(kinds.values(), np.intp, len(kinds))
    return examples, examples.searchsorted(found)


def gaps_of(table: Variations, kinds: tuple[Ints, Ints] | None = None) -> Gaps:
    """A quote that repeats the one before is no new one, if it does so far more often than its tick size explains."""
    examples, row = kinds or kinds_of(table)
    still, unmoved = -table.mask[examples].sum(axis=1)[row], no_move(table.style)
    for block in blocks(len(table), IN_CACHE):
        still[block] += np.count_nonzero(table.risk[block] == unmoved[block], axis=1)
    quoted, row = np.flatnonzero(still > FEW_REPEATS), row.copy()
    dates, rows = [table.mask[examples]], [examples]
    for part in map(quoted.__getitem__, blocks(len(quoted))):
        repeats = filled_repeats(table.risk[part] - no_move(table.style[part]), ~table.mask[part])
        part, repeats = part[is_filled := repeats.any(axis=1)], repeats[is_filled]
        row[part] = sum(map(len, rows)) + np.arange(len(part))
        dates.append(table.mask[part] | repeats)
        rows.append(part)
    every = np.concatenate(rows)
    lacking = np.vstack(dates) & rests_on_history(table)[every, None]
    return Gaps(lacking, row, table.first_date[every], table.last_date[every])


class Activities:
    """Many instruments have the same dates. They form one kind, so that many portfolios share a calendar."""

    def __init__(self, table: Variations, fx: Variations, fx_row: Ints, unitary: Unitaries, today: int) -> None:
        self._table, self._today = table, today
        # Eq. 35 to 37.
        self.first = np.maximum(table.first_date, fx.first_date[fx_row])
        self.last = np.minimum(table.last_date, fx.last_date[fx_row])
        self._example, self._kind = self.kinds = kinds_of(table, fx_row)
        own, rates = ~table.mask[self._example], ~fx.mask[fx_row[self._example]]
        self._moving = own | rates
        self._trading = np.where(rests_on_history(table)[self._example, None], own, rates)
        squares, counts = unitary.squares(), self._trading.sum(axis=1)
        # An instrument with a short history has its exchange rate's risk alone on the other dates.
        short = np.flatnonzero((counts < _MOST_DATES * self._moving.sum(axis=1))[self._kind])
        for part in map(short.__getitem__, blocks(len(short))):
            squares[part] = (unitary.of(part) ** 2).sum(axis=1, where=self._trading[self._kind[part]])
        self._risk = np.nan_to_num(own_risks(squares, counts[self._kind]))
        self._calendars: dict[bytes, Calendar] = {}

    @cached_property
    def _has_weekends(self) -> bool:
        return bool(self._moving[:, is_weekend(self._table.dates)].any())

    def risks(self, holdings: Holdings) -> Floats:
        """Each position's own daily risk, in money."""
        return np.abs(holdings.exposure) * self._risk.take(holdings.rows)

    def moving(self, rows: Ints) -> Bools:
        """Shape (rows, dates): where an instrument or its exchange rate moves."""
        return self._moving[self._kind[rows]]

    def trading(self, rows: Ints) -> Bools:
        """Likewise, where it moves in its own market."""
        return self._trading[self._kind[rows]]

    def move_on(self, rows: Ints, dates: Ints) -> Bools:
        return np.asarray(self._moving[:, dates].any(axis=1))[self._kind[rows]]

    def of(self, holdings: Holdings, *, equal: bool = False) -> Activity:
        """With `equal` each position weighs the same, for a portfolio in which none has any risk."""
        held = holdings.quantity != 0
        kinds, which = np.unique(self._kind[holdings.rows[held]], return_inverse=True)
        risks = np.bincount(which, None if equal else self.risks(holdings)[held], len(kinds))
        return self._activity(kinds, risks.astype(np.float64))

    def _activity(self, kinds: Ints, risks: Floats) -> Activity:
        rows = self._example[kinds]
        return Activity.of(risks, self.first[rows], self.last[rows], self._moving[kinds], self._trading[kinds])

    def usual(self, holdings: Holdings, pnl: Floats) -> Calendar | None:
        """The calendar on which any position's move counts, where it is one that other portfolios can share.

        That is so where each kind is either negligible with all other small ones, or material by itself.
        """
        if self._has_weekends:
            return None
        risks = np.bincount(self._kind.take(holdings.rows), self.risks(holdings)).tolist()
        if min(risks, default=0) > NEGLIGIBLE * sum(
            risks
        ):  # each kind is material, whatever the portfolio's volatility
            key = b"\2" * len(risks)
        else:
            negligible = negligible_risk(pnl, sum(risks))
            if not negligible or sum([risk for risk in risks if risk <= negligible]) > negligible:
                return None
            key = bytes([(risk > 0) + (risk > negligible) for risk in risks])
        if key not in self._calendars:
            kinds = np.flatnonzero(ranks := np.frombuffer(key, np.uint8))
            self._calendars[key] = choose(
                self._table.dates, self._activity(kinds, ranks[kinds].astype(float) - 1), 0, self._today
            )
        return self._calendars[key]
