"""A series' daily moves, made into moves over a horizon. Marchioro (2013), section 5."""

import math
from dataclasses import replace

import numpy as np

from riskwell.measures.persistence import growth
from riskwell_server.market.series import Factor
from riskwell_server.market.snapshot import MissingData
from riskwell_shared.arrays import Days, Floats
from riskwell_shared.days import is_weekend
from riskwell_shared.notices import Notice

_FEWEST_PERIODS = 3
"""That a history must hold, for a volatility's reversion over so long to be measured."""


def scaled(factor: Factor, weekdays: int) -> Factor:
    """Each move times the root of time. Implied volatility reverts, so it takes its own measured growth."""
    steps, times, notes = factor.in_logs(factor.moves), math.sqrt(weekdays), factor.notes
    if factor.series.kind == "vol" and steps.any():
        span = max(min(weekdays, steps.shape[1] // _FEWEST_PERIODS), 1)
        times = min(max(growth(steps, span), 1) * math.sqrt(weekdays / span), times)
        fact = f"Implied volatility reverts, so the daily moves of {factor.series.id} are multiplied by {times:.1f}"
        how = f"as measured over {span} days in the look-back, where the root of time is {math.sqrt(weekdays):.1f}"
        notes += (Notice("scope", f"{fact}, {how}."),) * (round(times, 1) < round(math.sqrt(weekdays), 1))
    if factor.series.kind == "spread" and (steps * times < (least := _least_moves(factor))).any():
        fact = f"Some scaled moves would make {factor.series.id} negative, which it never was in the look-back."
        notes += (Notice("scope", f"{fact} They stop at zero."),)
        return replace(factor, notes=notes, moves=np.maximum(steps * times, least))
    return replace(factor, notes=notes, moves=factor.from_logs(steps * times))


def _least_moves(spread: Factor) -> Floats:
    """Shape (points, 1). A spread that has always been positive stays so."""
    level = spread.level[:, None]
    past = np.hstack([level, level - spread.moves[:, ::-1].cumsum(axis=1)])
    return np.where((past > 0).all(axis=1, keepdims=True), -level, -np.inf)


def overlapping(factor: Factor, weekdays: int, dates: Days) -> Factor:
    """Its move over the weekdays up to each of the dates, whether or not it was quoted on that date."""
    if not len(factor.days):
        return factor
    days = dates[~is_weekend(dates) & (dates >= factor.days[0]) & (dates <= factor.days[-1])]
    if len(days) < weekdays:
        fact = f"{factor.series.id} has {len(days):,} weekdays in the look-back"
        raise MissingData(f"{fact}, too few for overlapping moves of {weekdays}. Use --scaling reprice.")
    path = np.hstack([np.zeros((len(factor.points), 1)), factor.in_logs(factor.moves).cumsum(axis=1)])
    levels = path[:, np.append(0, factor.days.searchsorted(days, "right"))]
    moves = factor.from_logs(levels[:, weekdays:] - levels[:, :-weekdays])
    return replace(factor, days=days[weekdays - 1 :], moves=moves)


def part_way(factor: Factor, moves: Floats, share: float, lag: int) -> Floats:
    """The moves up to a share of the horizon, on a Brownian bridge whose draw is the scenario `lag` places earlier.

    With the whole move scaled back instead, a hedge that expires on the way would seem to go on working.
    """
    steps = factor.in_logs(moves)
    return factor.from_logs(share * steps + math.sqrt(share * (1 - share)) * np.roll(steps, lag, axis=1))
