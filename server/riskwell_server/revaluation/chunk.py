"""Instruments that are priced together, with their reference prices."""

from collections.abc import Sequence
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskwell_server.market.states import MarketStates
from riskwell_server.pricing.contract import Batch
from riskwell_server.revaluation.resolved import ResolvedInstrument
from riskwell_shared.arrays import Floats
from riskwell_shared.variations import Style, to_variations

_WORTHLESS = 1e-12
_CACHED = 50_000
"""So many prices stay in the processor's cache through all the passes over them."""


class Chunk:
    def __init__(self, day: int, held: Sequence[ResolvedInstrument]) -> None:
        self.day, self.held = day, held
        self.dependencies = [item.factors for item in held]
        self.factors = {factor.id: factor for factors in dict.fromkeys(self.dependencies) for factor in factors}
        self._contracts = [item.contract for item in held]
        self.prices = Batch(self._contracts)
        self.reference = self.prices(MarketStates.unmoved(day, self.factors.values()))[:, 0]
        self.basis = self.column("basis", np.float64)
        self.model_risk = self.column("model_risk", np.bool_)
        self.style = self.column("style", np.int8)
        unbounded = self.style == Style.SWAP
        self.style[self.model_risk & (np.abs(self.reference) <= _WORTHLESS)] = Style.SWAP
        floors = self.column("floor", np.float64)
        self.floor = np.where(np.isnan(floors), np.where(unbounded, -np.inf, 0.0), floors)
        caps = self.column("cap", np.float64)
        self.cap = np.where(self.reference > caps, np.inf, caps)  # as it may with negative rates

    def column(self, name: str, dtype: type) -> NDArray[Any]:
        return np.array(list(map(attrgetter(name), self._contracts)), dtype)

    def variations(self, states: MarketStates) -> Floats:
        """Shape (instruments, scenarios); NaN where a model has no answer."""
        variations, step = np.asarray(self.prices(states), np.float64), max(_CACHED // max(states.size, 1), 1)
        with np.errstate(all="ignore"):
            for rows in (slice(first, first + step) for first in range(0, len(variations), step)):
                part = variations[rows]
                to_variations(self.style[rows], self.basis[rows], self.reference[rows], part, out=part)
                part[np.isinf(part)] = np.nan
        return variations
