"""The rules by which a validation judges a backtest."""

from typing import Literal

Verdict = Literal["passes", "too low", "too high", "clustered", "too short to tell"]
COVERAGE_LEVEL, CLUSTER_LEVEL = 0.05, 0.01
FEWEST_EXPECTED = 2
"""With fewer exceptions to expect among the independent periods, a VaR that is far too low would often pass."""


def verdict(rate: float, chance: float, periods: float, kupiec_p: float, christoffersen_p: float, zone: str) -> Verdict:
    """`periods` counts the independent ones."""
    if zone == "red" or (kupiec_p < COVERAGE_LEVEL and rate > chance):
        return "too low"
    if round(periods * chance, 6) < FEWEST_EXPECTED:
        return "too short to tell"
    if kupiec_p < COVERAGE_LEVEL:
        return "too high"
    return "clustered" if christoffersen_p < CLUSTER_LEVEL else "passes"
