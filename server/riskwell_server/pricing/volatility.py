"""An option's volatility. Its place on a surface is fixed on the reference date, and the quotes around it move."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from riskwell_server.market.surfaces import Reading, surface
from riskwell_server.pricing.cohorts import agreed
from riskwell_server.pricing.contract import Unpriceable
from riskwell_server.pricing.needs import Needs
from riskwell_shared.arrays import Bools, Days, Floats
from riskwell_shared.notices import Notice

LARGEST_NORMAL = 0.04
"""Of a rate. A larger volatility is more likely lognormal, and a smaller one normal."""
_ONLY_POINT = surface(("",)).read(np.ones(1), np.ones(1))


class Volatility(NamedTuple):
    series: str
    reading: Reading

    def of_one(self, row: int) -> "Volatility":
        return Volatility(self.series, self.reading.part(slice(row, row + 1)))


def volatility(
    needs: Needs, series: str, expiries: Days, strike: float | None, at_the_money: Floats | float
) -> Volatility:
    """`at_the_money` is the spot price, or for rates the forward. With no strike, the volatility there is read."""
    strikes = np.full(len(expiries), at_the_money if strike is None else strike)
    return volatilities(needs, series, expiries, strikes, at_the_money, (0, len(expiries)))[0]


def volatilities(
    needs: Needs, series: str, expiries: Days, strikes: Floats, at_the_money: Floats | float, bounds: Sequence[int]
) -> list[Volatility]:
    """Likewise for a cohort. `bounds` has where each member's options begin, and then their number."""
    needs.check()
    factor = needs.factors[series]
    quoted = surface(factor.points)
    try:
        strikes = quoted.placed(strikes, at_the_money)
    except ValueError as error:
        _all_have(np.full(len(strikes), at_the_money) <= 0, bounds)
        raise Unpriceable(f"{factor.series.id} {error}") from None
    reading = quoted.read((expiries - needs.today) / 365, strikes)
    if np.count_nonzero(reading.outside) and _all_have(reading.outside, bounds):
        needs.notes.append(
            Notice(
                "extrapolated",
                f"It lies outside the expiries or strikes of {factor.series.id}: the nearest quotes are used.",
            )
        )
    return [Volatility(series, reading.part(slice(first, end))) for first, end in pairwise(bounds)]


def _all_have(flags: Bools, bounds: Sequence[int]) -> bool:
    """Whether each member has an option with the flag. Otherwise none has."""
    return bool(agreed(np.logical_or.reduceat(flags, bounds[:-1]).tolist()))


def spot_volatilities(
    needs: Needs, series: str, expiries: list[int], strikes: list[float], spot: float
) -> list[Volatility]:
    """For a cohort whose members are each one option on the same price."""
    needs.check()
    if len(needs.factors[series].points) == 1:
        return [Volatility(series, _ONLY_POINT)] * len(expiries)
    return volatilities(needs, series, np.array(expiries), np.array(strikes), spot, range(len(expiries) + 1))


def reference_level(needs: Needs, vol: Volatility) -> float:
    if vol.reading is _ONLY_POINT:
        return float(needs.factors[vol.series].level[0])
    weights, levels = vol.reading.weights, needs.factors[vol.series].level[vol.reading.points]
    return float(np.vdot(weights, levels)) / len(weights)
