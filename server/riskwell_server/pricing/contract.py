"""What a family makes of an instrument's terms, and how many of them are valued at once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Final

import numpy as np

from riskwell_server.market.states import MarketStates
from riskwell_shared.arrays import Floats
from riskwell_shared.days import NEVER
from riskwell_shared.variations import Style

Valuer = Callable[[MarketStates], Floats]
"""Gives a new array of prices of shape (instruments, scenarios), with any cash paid since the reference date."""
Engine = Callable[[Sequence[Any]], Valuer]
"""Packs the specs of many instruments into arrays, once, for any number of valuations."""
AS_EXPOSURE: Final = None
"""The `notional` of what counts for leverage at its exposure: its price, or if it is swap-like its own notional."""


class Unpriceable(Exception):
    """An instrument cannot be priced. The message says why."""


@dataclass(slots=True)
class Contract:
    """An instrument as it stands on the reference date."""

    engine: Engine
    spec: Any
    style: Style
    notional: float | None = field(kw_only=True)
    """The commitment conversion: the equivalent position in the underlying, per unit of the price factor, that counts
    for gross leverage. It has no default, as an option that counted at its premium would hide its leverage."""
    price_factor: float = 1.0
    """The type's default, which the terms may override; likewise `basis`."""
    basis: float = 1.0
    uplift: float = 1.0
    """Multiplies the price factor, even one that the terms give: an indexation coefficient, say."""
    unquoted: bool = False
    """Its level is a stand-in, so that a position must give the price."""
    accrued: float = 0.0
    floor: float | None = None
    """By default zero, or none for swap-like instruments."""
    cap: float = np.inf
    margined: bool = False
    model_risk: bool = False
    """An option: its risk rests on the model price, and its variations are absolute where that is zero."""
    expiry: int = NEVER
    last_day: int = NEVER
    """That of its last payment, after any exercise."""


class Batch:
    """Contracts of any families, valued together."""

    def __init__(self, contracts: Sequence[Contract]) -> None:
        rows: dict[Engine, list[int]] = {}
        for row, contract in enumerate(contracts):
            rows.setdefault(contract.engine, []).append(row)
        self._size = len(contracts)
        self._groups = [(group, engine([contracts[row].spec for row in group])) for engine, group in rows.items()]

    def __call__(self, states: MarketStates) -> Floats:
        """Prices of shape (contracts, scenarios). They are not finite where a model has no answer."""
        with np.errstate(all="ignore"):
            if len(self._groups) == 1 and states.size:
                return self._groups[0][1](states)
            prices = np.empty((self._size, states.size))
            for rows, value in self._groups if states.size else ():
                prices[rows] = value(states)
            return prices
