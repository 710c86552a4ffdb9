"""The instruments that some portfolios hold, joined to their exchange rates into one currency."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from operator import itemgetter

import numpy as np

from riskwell.aggregate.void import ended_rows, void_rows
from riskwell_shared.arrays import Floats, Ints
from riskwell_shared.variations import Coverage, Style, Variations, yardstick
from riskwell_shared.wire import OwnRates, Run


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
    ended: frozenset[str] = frozenset()
    """The instruments that are worth what they paid."""
    spent: frozenset[str] = frozenset()
    """Those of them that count for nothing."""
    void: Mapping[str, int] = field(default_factory=dict)
    """The row for a position in one that is spent or written off. These are the last rows."""
    own_rates: OwnRates | None = None
    """The user's exchange rates on which some of the prices rest."""

    @classmethod
    def of(
        cls,
        run: Run,
        currency: str,
        instruments: Coverage,
        rates: Coverage,
        written_off: Mapping[str, str] | None = None,
    ) -> "Universe":
        """`written_off` has the type of each instrument that some position writes off."""
        table = instruments.variations
        rows = {name: row for row, name in enumerate(rates.variations.instrument)}
        fx_row = np.array([rows.get(name, -1) for name in table.currency], np.intp)
        missing = dict(instruments.missing)
        if not (converted := fx_row >= 0).all():
            for name, own in zip(table.instrument[~converted], table.currency[~converted], strict=True):
                missing[name] = f'"{name}" is in {own}, and {rates.missing[own]}'
            table, fx_row = table.take(converted), fx_row[converted]
        whole, ended = instruments.variations, ended_rows(instruments.variations)
        spent = {name: (whole.type[at], whole.notes[at]) for name, at in ended.items() if not whole.reference_price[at]}
        found = cls(run, currency, table, rates.variations, fx_row, missing, frozenset(ended), frozenset(spent))
        return found.with_void({name: (kind, "") for name, kind in (written_off or {}).items()} | spent)

    def with_void(self, rows: Mapping[str, tuple[str, str]]) -> "Universe":
        """With a void row for each of these instruments, of this type and with these notes."""
        if not rows:
            return self
        own, live = np.flatnonzero(self.fx.instrument == self.currency), len(self.table) - len(self.void)
        rows = {name: (self.table.type[row], self.table.notes[row]) for name, row in self.void.items()} | dict(rows)
        kept = self.table.take(slice(live)) if self.void else self.table
        return replace(
            self,
            table=kept.with_still(void_rows(self.fx.take(own), rows)),
            fx_row=np.append(self.fx_row[:live], own.repeat(len(rows))),
            void={name: row for row, name in enumerate(rows, live)},
        )

    def settled(self) -> "Universe":
        """All that has ended counts for nothing, as no counterparty owes it any more."""
        names = sorted(name for name in self.ended - self.spent if name in self)
        rows = self.table.take(self.rows_of(names))
        found = self.with_void(dict(zip(names, zip(rows.type, rows.notes, strict=True), strict=True)))
        return replace(found, spent=self.spent.union(names))

    def without(self, missing: Mapping[str, str]) -> "Universe":
        if not missing:
            return self
        kept = np.array([name not in missing for name in self.live] + [True] * len(self.void), np.bool_)
        void = {name: row - int((~kept).sum()) for name, row in self.void.items()}
        missing = {**self.missing, **missing}
        return replace(self, table=self.table.take(kept), fx_row=self.fx_row[kept], missing=missing, void=void)

    @property
    def live(self) -> list[str]:
        """The instruments of all but the void rows."""
        return list(self.table.instrument[: len(self.table) - len(self.void)].tolist())

    @cached_property
    def _rows(self) -> dict[str, bytes]:
        """Each instrument's, as bytes: an array is made of those in half the time."""
        return dict(zip(self.live, map(np.intp.tobytes, np.arange(len(self.table))), strict=False))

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
