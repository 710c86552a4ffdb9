"""Bid and ask prices from the displacement of each risk factor. Marchioro (2013), section 2.3."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskwell_server.market.series import Factor
from riskwell_server.market.states import MarketStates
from riskwell_server.scenarios.bumps import Slots
from riskwell_server.scenarios.shocks import Shock, ShockSet, moves_in
from riskwell_shared.arrays import Bools, Floats, Ints
from riskwell_shared.notices import Notice
from riskwell_shared.variations import Style, yardstick


def _condition(price: float, vol: float, curve: float, spread: float) -> list[Shock]:
    sizes = {"price": price, "vol": vol, "curve": curve, "spread": spread}
    return [Shock(f"kind={kind}", size) for kind, size in sizes.items()]


DEFAULT_LIQUIDITY = {
    "normal": _condition(price=0.0005, vol=0.01, curve=0.00005, spread=0.0003),
    "stressed": _condition(price=0.003, vol=0.04, curve=0.0002, spread=0.0015),
    "highly_stressed": _condition(price=0.01, vol=0.1, curve=0.0005, spread=0.005),
}


@dataclass(frozen=True)
class Displacements:
    conditions: Sequence[ShockSet]
    sizes: Mapping[str, Floats]
    """Shape (points, conditions) for each series; NaN where a condition says nothing of it."""

    @classmethod
    def of(cls, factors: Mapping[str, Factor], conditions: Sequence[ShockSet]) -> "Displacements":
        tables = moves_in(conditions, factors.values())
        sizes = {
            name: np.zeros_like(tables[factor.id]) if factor.series.kind == "fx" else tables[factor.id]
            for name, factor in factors.items()
        }
        return cls(conditions, sizes)

    @cached_property
    def _lacking(self) -> set[str]:
        """The series of which some condition says nothing, at some point."""
        tables = {id(table): table for table in self.sizes.values()}
        lacking = {key for key, table in tables.items() if np.isnan(table).any()}
        return {name for name, table in self.sizes.items() if id(table) in lacking}

    def states(self, day: int, factors: Mapping[str, Factor], slots: Slots) -> MarketStates:
        sizes = {
            **self.sizes,
            **{name: np.where(np.isnan(self.sizes[name]), 0.0, self.sizes[name]) for name in self._lacking},
        }
        return slots.states(day, factors, sizes, len(self.conditions))

    def unknown(self, factors: tuple[Factor, ...]) -> Bools:
        """The conditions that displace none of these series, so that the cost is unknown."""
        tables = [self.sizes[factor.id] for factor in factors if factor.series.kind != "fx"]
        if not tables or not any(factor.id in self._lacking for factor in factors):
            return np.zeros(len(self.conditions), np.bool_)
        return np.asarray(np.isnan(np.concatenate(tables)).all(axis=0))

    def gaps(self, factors: tuple[Factor, ...]) -> Iterator[Notice]:
        """Notes on the conditions that displace some of these series, but not all."""
        for factor in (factor for factor in factors if factor.id in self._lacking):
            for index in np.flatnonzero(np.isnan(self.sizes[factor.id]).any(axis=0) & ~self.unknown(factors)):
                name, series = self.conditions[int(index)].name, factor.series.id
                yield Notice(
                    "data-gap",
                    f'Liquidity "{name}" lacks a displacement for some or all of {series}, which costs nothing.',
                )


def haircuts(style: Ints, basis: Floats, reference: Floats, prices: Floats) -> tuple[Floats, Floats]:
    """Bid and ask haircuts from prices of shape (instruments, conditions, up and down, slots). Eq. 21 to 27."""
    changes = prices - reference[:, None, None, None]
    scale = yardstick(style, reference)[:, None]
    bid = np.abs(np.minimum(changes.min(axis=2), 0).sum(axis=2)) / scale
    ask = np.maximum(changes.max(axis=2), 0).sum(axis=2) / scale
    bid = np.where((style == Style.SWAP)[:, None], bid, np.minimum(bid, 1))
    return basis[:, None] * bid, basis[:, None] * ask
