"""The P&L of any of a book's positions in any of its trials. Tables are summed before they are read. Eq. 19."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskwell.aggregate.holdings import Holdings
from riskwell.aggregate.shocks import instant_pnl
from riskwell.aggregate.universe import unitary_pnl
from riskwell.pnl.sampler import Sampler
from riskwell_shared.arrays import Floats, Ints
from riskwell_shared.budget import check_time
from riskwell_shared.simulation import states
from riskwell_shared.variations import Style, no_move

ALL = slice(None)


class TrialPnl:
    def __init__(self, holdings: Holdings, sampler: Sampler) -> None:
        table, rows = holdings.universe.table, holdings.rows
        self.sampler, self._exposure = sampler, holdings.exposure
        self.ids = holdings.priced_as
        self._currencies: list[str] = table.currency[rows].tolist()
        self.sample = sampler.sample(
            self.ids, holdings.exposure, sorted(set(self._currencies)), holdings.universe.currency
        )
        # What a position holds in its currency is what it would gain if that doubled.
        self._held = instant_pnl(holdings, no_move(table.style[rows]), np.full((len(rows), 1), 2.0))[:, 0]

    def __call__(self, positions: Iterable[int], trials: Ints | slice = ALL) -> Floats:
        by_currency: dict[str, list[int]] = {}
        for position in positions:
            by_currency.setdefault(self._currencies[position], []).append(position)
        total = np.zeros(self.sample.size if isinstance(trials, slice) else len(trials))
        for currency, members in by_currency.items():
            changes, rate = self._changes(members, trials, len(total)), self._rate(currency, trials)
            total += unitary_pnl(np.array([Style.SWAP]), changes[None], rate, self._held[members].sum(keepdims=True))[0]
        return total

    def _changes(self, positions: list[int], trials: Ints | slice, size: int) -> Floats:
        """In the positions' own currency, at today's exchange rate."""
        changes = np.zeros(size)
        tables: dict[tuple[str, ...], NDArray[Any]] = {}
        residual: dict[str, float] = {}
        for position in positions:
            valued, values = self.sampler.valued[self.ids[position]], self.sampler.arrays[self.ids[position]]
            for name, gain in valued.residual.items():
                residual[name] = self._exposure[position] * gain + residual.get(name, 0.0)
            if valued.in_full:
                check_time()
                changes += self._exposure[position] * values[trials].astype(np.float64)
            else:
                names = tuple(valued.factors)
                tables[names] = self._exposure[position] * values + tables.get(names, 0.0)
        read = states.looked_up if self.sampler.trials.method == "scenario" else states.interpolated
        for names, table in tables.items():
            check_time()
            counts = [self.sample.factors.states[name] for name in names]
            changes += read(table, counts, [self.sample.draws[name][trials] for name in names])
        for name, gain in residual.items():
            check_time()
            changes += gain * self.sample.draws[name][trials].astype(np.float64)
        return changes

    def _rate(self, currency: str, trials: Ints | slice) -> Floats:
        rate, asked = self.sample.factors.conversions[currency], self.sampler.trials
        if rate.factor is None:
            return np.full(1, math.exp(rate.drift))
        draws = self.sample.draws[rate.factor][trials]
        if asked.method != "scenario":
            return np.asarray(np.exp(rate.drift + rate.deviation * draws.astype(np.float64)))
        shocks = states.nodes(asked.every or self.sample.factors.states[rate.factor])
        return np.asarray(np.exp(rate.drift + rate.deviation * shocks).take(draws))
