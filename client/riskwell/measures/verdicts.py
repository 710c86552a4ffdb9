"""The rules by which a validation judges a backtest."""

import math
from typing import Literal

from riskwell.measures.binomial import binomial_cdf

Verdict = Literal["passes", "too low", "too high", "clustered", "too short to tell"]
_EACH_TAIL, _CLUSTER_LEVEL = 0.025, 0.01
FEWEST_EXPECTED = 2
"""With fewer exceptions to expect among the independent periods, a VaR that is far too low would often pass."""


def verdict(days: int, exceptions: int, chance: float, overlap: int, christoffersen_p: float, zone: str) -> Verdict:
    """The count is judged by the binomial itself, since Kupiec's approximation rejects too often with so few."""
    at_most = binomial_cdf(periods := math.ceil(days / overlap), chance)
    if zone == "red" or (exceptions >= overlap and 1 - at_most[exceptions // overlap - 1] < _EACH_TAIL):
        return "too low"
    if round(periods * chance, 6) < FEWEST_EXPECTED:
        return "too short to tell"
    if at_most[math.ceil(exceptions / overlap)] < _EACH_TAIL:
        return "too high"
    return "clustered" if christoffersen_p < _CLUSTER_LEVEL else "passes"
