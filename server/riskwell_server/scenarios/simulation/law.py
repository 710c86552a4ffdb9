"""How the draws of its factors become the levels of one series. Eq. 4 and 11."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskwell_server.scenarios.simulation.marginals import shaped
from riskwell_shared.arrays import Floats
from riskwell_shared.notices import Notice


@dataclass(frozen=True, eq=False)
class Law:
    """One series at the horizon, with a row of normal shocks for each point, or with `powers` each stored pair."""

    factors: list[str]
    sizes: Floats
    """Shape (rows, factors): the normal shock for a draw of one."""
    forward: Floats
    centre: Floats
    """The level for no shock."""
    shift: float | None
    """None where the shocks add. Otherwise they are logs, and multiply the level plus this."""
    notes: list[Notice]
    history: int | None
    reversions: Floats
    shapes: Floats | None = None
    """The marginal of each row, unless they are normal."""
    powers: Floats | None = None

    def shocks(self, draws: Mapping[str, NDArray[Any]], size: int) -> Floats:
        return self.sizes @ np.array([draws[name] for name in self.factors], np.float64).reshape(-1, size)

    def moves(self, shocks: Floats, spread: Floats | float = 1.0) -> Floats:
        """Of each point, for normal shocks whose deviations are `spread` times those at the horizon."""
        if self.shapes is not None:
            shocks = shaped(self.shapes, shocks, spread * np.linalg.norm(self.sizes, axis=1))
        return shocks if self.powers is None else self.powers[None] @ shocks

    def levels(self, shocks: Floats) -> Floats:
        return self._around(self.centre, self.moves(shocks))

    def earlier(self, shocks: Floats, forward: Floats, spread: Floats) -> Floats:
        """The levels on a date before the horizon, which has this forward."""
        if self.shift is not None:
            pull = (self.centre + self.shift) / (self.forward + self.shift)
            forward = (forward + self.shift) * pull ** spread[: len(pull)] ** 2 - self.shift
        return self._around(forward, self.moves(shocks, spread))

    def _around(self, centre: Floats, moves: Floats) -> Floats:
        if self.shift is None:
            return centre[:, None] + moves
        return np.asarray((centre[:, None] + self.shift) * np.exp(moves) - self.shift)
