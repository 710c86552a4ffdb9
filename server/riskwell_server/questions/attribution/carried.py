"""The earlier date's positions as they stand on the later run, had nothing been traded."""

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from riskwell.aggregate.holdings import Holdings
from riskwell.inputs.options import RiskOptions
from riskwell.pnl.distribution import grouped
from riskwell.pnl.session import RunSession
from riskwell.positions.table import PositionTable
from riskwell_server.questions.attribution.steps import Step, steps_of
from riskwell_server.questions.source import LocalSource
from riskwell_shared.arrays import Bools, Floats
from riskwell_shared.currencies import CASH_PREFIX
from riskwell_shared.instruments.quoted import Equity
from riskwell_shared.variations import Style
from riskwell_shared.wire import View

_FITS_A_SPLIT, _SURELY_A_SPLIT = 0.03, 0.15
"""Logs of ratios. The first allows for a dividend beside the split."""


def names_of(holdings: Holdings) -> list[str]:
    return list(holdings.universe.table.instrument[holdings.rows].tolist())


def quantities_of(holdings: Holdings) -> dict[str, float]:
    return grouped(names_of(holdings), holdings.quantity)


def are_alike(one: Mapping[str, float], other: Mapping[str, float]) -> bool:
    return all(math.isclose(one.get(name, 0), other.get(name, 0), rel_tol=1e-12) for name in {*one, *other})


def _given_prices(holdings: Holdings) -> Floats:
    """With the zeros that write a position off."""
    return holdings.marks.quote[holdings.kept] if holdings.has_prices else holdings.quote


class Carried:
    """Each array has an entry for every covered position of the earlier date."""

    def __init__(self, published: LocalSource, earlier: Holdings, later: Holdings) -> None:
        self.earlier, self.later, self.names = earlier, later, names_of(earlier)
        self._published, self.run = published, later.universe.run
        self.steps = steps_of(published, list(dict.fromkeys(self.names)), earlier.universe.run, self.run)
        table, then, now = earlier.universe.table, quantities_of(earlier), quantities_of(later)
        worth = dict(zip(self.names, (table.reference_price * table.price_factor)[earlier.rows].tolist(), strict=True))
        splits = {name: _splits(step, worth[name], then[name], now.get(name, 0)) for name, step in self.steps.items()}
        restated, split = np.array([splits.get(name, (1.0, 1.0)) for name in self.names]).T
        self.quantity_before: Floats = earlier.quantity * restated
        """In the shares in which the later run quotes the earlier date."""
        self.quantity: Floats = self.quantity_before * split
        self.prices, self.is_marked = self._prices()
        """The user's prices for the later date; and which of them the later positions give."""

    def _prices(self) -> tuple[Floats, Bools]:
        """A position that is gone keeps the distance of its price from the model's."""
        offered: dict[str, list[float]] = {}
        for name, price in zip(names_of(self.later), _given_prices(self.later).tolist(), strict=True):
            offered.setdefault(name, []).append(price)
        prices, is_marked = _given_prices(self.earlier).copy(), np.zeros(len(self.names), np.bool_)
        gone = [
            name for name, price in zip(self.names, prices, strict=True) if name not in offered and not np.isnan(price)
        ]
        rows, table = self._published.variations(self.run, gone, View()).variations, self.earlier.universe.table
        clean = dict(zip(rows.instrument, (rows.reference_price - rows.accrued).tolist(), strict=True))
        for at, (name, row) in enumerate(zip(self.names, self.earlier.rows.tolist(), strict=True)):
            if own := offered.get(name):
                prices[at] = own.pop(0) if len(own) > 1 else own[0]
                is_marked[at] = not np.isnan(prices[at]) and (
                    prices[at] != 1 or name not in self.later.universe.unquoted
                )
            elif prices[at] and not np.isnan(new := clean.get(name, np.nan)):
                old = table.reference_price[row] - table.accrued[row]
                is_absolute = table.style[row] == Style.SWAP or not old > 0
                prices[at] = prices[at] + new - old if is_absolute else prices[at] * new / old
        return prices, is_marked

    @cached_property
    def table(self) -> PositionTable:
        """Its last position is no cash at all, so that something is always covered."""
        own, prices = self.later.portfolio, np.append(self.prices, np.nan)
        names, quantities = [*self.names, CASH_PREFIX + own.currency], np.append(self.quantity, 0.0)
        given = None if np.isnan(prices).all() else prices
        return PositionTable(own.currency, names, quantities, own.name, given, fx=own.fx)

    @cached_property
    def holdings(self) -> Holdings:
        return RunSession(self._published, RiskOptions(allow_uncovered=True), self.run).holdings(self.table)


def _splits(step: Step, worth: float, then: float, now: float) -> tuple[float, float]:
    """New shares for each old one: by earlier quotes that were scaled between the runs, and by an adjustment."""
    if not isinstance(step.item.terms, Equity) or step.item.contract.unquoted:
        return 1.0, 1.0
    if not min(worth, step.before, step.after, step.before + step.gain) > 0:
        return 1.0, 1.0
    held = now / then if now * then > 0 else 1.0

    def fits(ratio: float) -> bool:
        return abs(math.log(ratio / held)) < _FITS_A_SPLIT and abs(math.log(held)) > 2 * _FITS_A_SPLIT

    if fits(worth / step.before):
        return held, 1.0
    adjusted = (step.before + step.gain) / step.after
    return 1.0, held if fits(adjusted) else adjusted if abs(math.log(adjusted)) > _SURELY_A_SPLIT else 1.0
