"""Keeps the volatilities of a predicted or searched scenario within what their history makes plausible."""

import numpy as np

from riskwell_server.market.series import Factor, moves_between
from riskwell_server.questions.repricing import Moves, Repricer
from riskwell_shared.arrays import Floats
from riskwell_shared.notices import Notice

_OF_LOWEST, _OF_HIGHEST = 0.6, 1.5
_OF_MEDIAN = 6.0
"""A history that holds no crisis says little of the highest level. The VIX has reached about five times its median."""
_DAYS = 30 * 365


class VolatilityRanges:
    def __init__(self, book: Repricer) -> None:
        self._book = book
        self._bounds = {key: self._of(factor) for key, factor in book.series.items() if factor.series.kind == "vol"}

    def _of(self, factor: Factor) -> tuple[Floats, Floats]:
        """The least and the largest move of each point, with shape (points, 1)."""
        market, level = self._book.market, factor.level[:, None]
        since = factor.in_logs(factor.moves)[:, ::-1].cumsum(axis=1)
        levels = np.hstack([level, factor.moved(factor.from_logs(-since))])  # a proxy's moves count too
        if factor.quoted:
            stored = market.quotes(factor.series.id, market.day - _DAYS)
            levels = np.hstack([levels, stored.values[[stored.points.index(point) for point in factor.points]]])
        levels = np.where(levels > 0, levels, np.nan)
        levels[:, :1] = level
        low = _OF_LOWEST * np.nanmin(levels, axis=1)
        high = np.maximum(_OF_HIGHEST * np.nanmax(levels, axis=1), _OF_MEDIAN * np.nanmedian(levels, axis=1))
        return moves_between(factor.series, level, low[:, None]), moves_between(factor.series, level, high[:, None])

    def kept(self, moves: Moves) -> dict[str, Floats]:
        return {key: own.clip(*self._bounds[key]) if key in self._bounds else own for key, own in moves.items()}

    def notices(self, wanted: Moves, kept: Moves) -> list[Notice]:
        """Of one scenario: for each volatility that was held back, its point that was held back most."""
        found = []
        for key in self._bounds:
            factor = self._book.series[key]
            free, held = (factor.moved(moves[key])[:, 0] for moves in (wanted, kept))
            at = int(np.abs(free - held).argmax())
            if free[at] != held[at]:
                point = f" at {factor.points[at]}" if factor.points[at] else ""
                fact = f"The volatility{point} would go from {factor.level[at]:.2%} to {free[at]:,.2%}"
                remedy = f"far outside its history, and is held at {held[at]:.2%}."
                found.append(self._book.unmoved([factor.series.id], f"{fact}, {remedy}", "model-fit"))
        return found
