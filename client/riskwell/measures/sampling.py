"""The sampling error of simulated figures. It comes from the means of groups of trials that are independent."""

from statistics import NormalDist

import numpy as np

from riskwell.measures.tail import Tail, tail_size
from riskwell_shared.arrays import Floats


class Errors:
    """`group` neighbouring trials depend on each other: an antithetic pair, or one scrambling of Sobol's points."""

    def __init__(self, pnl: Floats, tail: Tail, confidence: float, group: int) -> None:
        self._group, self._losses, self._chance = group, tail.losses, tail_size(1, confidence)
        self._of_chance = max(self._of_mean(-pnl >= tail.var), 1 / len(pnl))
        self.mean = self._of_mean(pnl)
        self.es = self._of_mean(np.maximum(-pnl - tail.var, 0)) / self._chance
        low, high = self._losses[np.clip(self._ranks(2), 0, len(pnl) - 1)]
        self.var = float(high - low) / 4

    def _of_mean(self, values: np.ndarray) -> float:
        means = values.reshape(-1, self._group).mean(axis=1)
        return float(means.std(ddof=1) / np.sqrt(len(means)))

    def _ranks(self, deviations: float) -> list[int]:
        """From the worst loss: where the share of worse trials is so many of its errors too high, and too low."""
        centre, reach = len(self._losses) * self._chance - 0.5, len(self._losses) * deviations * self._of_chance
        return [int(np.ceil(centre + reach)), int(np.floor(centre - reach))]

    def var_interval(self, level: float) -> tuple[float | None, float | None]:
        """Ranked losses, with no assumption about their distribution."""
        low, high = self._ranks(NormalDist().inv_cdf((1 + level) / 2))
        return float(self._losses[low]) if low < len(self._losses) else None, float(
            self._losses[high]
        ) if high >= 0 else None
