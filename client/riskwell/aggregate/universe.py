"""The instruments that some portfolios hold, joined to their exchange rates into one currency."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter

import numpy as np

from riskwell_shared.arrays import Floats, Ints
from riskwell_shared.variations import Coverage, Style, Variations, yardstick
from riskwell_shared.wire import Run


@dataclass(frozen=True, eq=False)
class Universe:
    run: Run
    currency: str
    table: Variations
    fx: Variations
    """A row for each currency."""
    fx_row: Ints
    """Each instrument's row in `fx`."""
    missing: Mapping[str, str]
    """Why each of the other instruments that were asked for is not covered."""

    @classmethod
    def of(cls, run: Run, currency: str, instruments: Coverage, rates: Coverage) -> "Universe":
        table = instruments.variations
        rows = {name: row for row, name in enumerate(rates.variations.instrument)}
        fx_row = np.array([rows.get(name, -1) for name in table.currency], np.intp)
        missing = dict(instruments.missing)
        if not (converted := fx_row >= 0).all():
            for name, own in zip(table.instrument[~converted], table.currency[~converted], strict=True):
                missing[name] = f'"{name}" is in {own}, and {rates.missing[own]}'
            table, fx_row = table.take(converted), fx_row[converted]
        return cls(run, currency, table, rates.variations, fx_row, missing)

    def without(self, missing: Mapping[str, str]) -> "Universe":
        found = Coverage(self.table.without(missing), {**self.missing, **missing})
        return Universe.of(self.run, self.currency, found, Coverage(self.fx, {}))

    @cached_property
    def _rows(self) -> dict[str, bytes]:
        """Each instrument's, as bytes: an array is made of those in half the time."""
        return dict(zip(self.table.instrument.tolist(), map(np.intp.tobytes, np.arange(len(self.table))), strict=True))

    def __contains__(self, name: str) -> bool:
        return name in self._rows

    def rows_of(self, names: Sequence[str]) -> Ints:
        found = itemgetter(*names)(self._rows) if len(names) > 1 else [self._rows[name] for name in names]
        return np.frombuffer(b"".join(found), np.intp)

    @cached_property
    def unquoted(self) -> set[str]:
        return set(self.table.instrument[np.isnan(self.table.reference_price)])

    @cached_property
    def unit_exposure(self) -> Floats:
        """The exposure of one unit of each instrument, at the run's own prices and rates."""
        table = self.table
        return exposure(table.style, table.reference_price, self.fx.reference_price[self.fx_row], table.price_factor)


def exposure(style: Ints, price: Floats, rate: Floats, units: Floats) -> Floats:
    """`units` is quantity times price factor. A swap-like instrument's exposure is its notional. Eq. 58."""
    return yardstick(style, price) * rate * units


def unitary_pnl(style: Ints, variation: Floats, fx: Floats, unit_value: Floats) -> Floats:
    """P&L per unit of exposure, shape (instruments, scenarios). Eq. 59 and 60.

    Bond-like is S X - 1. Futures-like is S X, as only the margin is held in the foreign currency. Swap-like is
    (p + S) X - p, with p the unit value.
    """
    swap_value = np.where(style == Style.SWAP, unit_value, 0.0)[:, None]
    pnl = variation + swap_value
    pnl *= fx
    pnl -= swap_value + (style == Style.BOND)[:, None]
    return pnl
