"""Stress scenarios, valued on the reference date. Marchioro (2013), section 2.2."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from riskwell_server.market.series import RATE_KINDS, Factor
from riskwell_server.market.states import MarketStates
from riskwell_server.scenarios.shocks import Shock, ShockSet, moves_in
from riskwell_shared.arrays import Floats
from riskwell_shared.fields import LARGEST_BARE_RATE
from riskwell_shared.notices import Notice

DEFAULT_STRESS = {
    "prices -20%": [Shock("kind=price", -0.2)],
    "prices +20%": [Shock("kind=price", 0.2)],
    "rates +100bp": [Shock("kind=curve", 0.01)],
    "rates -100bp": [Shock("kind=curve", -0.01)],
    "spreads +100bp": [Shock("kind=spread", 0.01)],
    "volatility +50%": [Shock("kind=vol", 0.5)],
    "dollar +10%": [Shock("currency=USD", 0.1)],
    "dollar -10%": [Shock("currency=USD", -0.1)],
    "flight to quality": [
        Shock("kind=price", -0.3),
        Shock("kind=vol", 1.0),
        Shock("kind=curve", -0.0075),
        Shock("kind=spread", 0.02),
        Shock("currency=USD", 0.08),
    ],
}


def stress_states(day: int, factors: Mapping[str, Factor], scenarios: Sequence[ShockSet]) -> MarketStates:
    """One state for each scenario. Where a shock would take a stock-like series below zero, its level is NaN."""
    levels, own = {}, moves_in(scenarios, (factor for factor in factors.values() if not factor.legs))
    for name, factor in factors.items():
        moves = _crossed(factor, scenarios) if factor.legs else np.where(np.isnan(own[factor.id]), 0.0, own[factor.id])
        levels[name] = factor.moved(moves if factor.series.rate_like else np.where(moves < -1, np.nan, moves))
    return MarketStates(day, day, len(scenarios), factors, levels)


def _crossed(factor: Factor, scenarios: Sequence[ShockSet]) -> Floats:
    ratios = np.ones((1, len(scenarios)))
    for pair, power in factor.legs:  # a shock moves the stored pair, and crosses follow
        shocks = np.nan_to_num([shocks.moves(pair, ("",), factor.level)[0] for shocks in scenarios])
        ratios *= np.where(shocks > -1, 1 + shocks, np.nan) ** power
    return ratios - 1


def _is_large(row: Shock) -> bool:
    return abs(row.size) > LARGEST_BARE_RATE and row.series not in ("kind=price", "kind=vol")


def doubts(factor: Factor, sets: Sequence[ShockSet]) -> Iterator[Notice]:
    """Notes on shocks that add to a rate-like series, but look meant to multiply it."""
    if not factor.series.rate_like:
        return
    for shocks in sets:
        if factor.series.kind != "price" and not any(_is_large(row) for row in shocks.rows):
            continue
        for row in dict.fromkeys(shocks.row_for(factor.series, point) for point in factor.points):
            if row is None or not row.size or row.series in ("kind=price", "kind=vol"):
                continue
            if factor.series.kind == "price" and row.has_unit:
                yield Notice(
                    "suspect-input",
                    f'"{shocks.name}" adds {row.size:g} to the price of {factor.series.id}, which is rate-like.',
                )
            elif factor.series.kind in (*RATE_KINDS, "vol") and _is_large(row):
                yield Notice(
                    "suspect-input",
                    f'"{shocks.name}" adds {row.size * 1e4:,.0f} bp to {factor.series.id}, which is rate-like.',
                )
