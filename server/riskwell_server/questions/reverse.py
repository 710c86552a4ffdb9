"""Reverse stress: the most plausible move that loses a given amount.

Plausibility is the Mahalanobis distance under the covariance of the run's daily moves. The search is Hasofer and
Lind's: go along a direction until the loss is met, turn to the steepest loss there, and repeat. All is fully repriced.
"""

import numpy as np

from riskwell.questions.stress import ReversalRequest, ReverseStress
from riskwell_server.jobs.work import Progress
from riskwell_server.questions.plausible import VolatilityRanges
from riskwell_server.questions.repricing import Moves, Repricer
from riskwell_server.questions.source import LocalSource
from riskwell_shared.arrays import Floats
from riskwell_shared.errors import InputError, ShortHistoryError, listing

_FARTHEST = 300.0
_FEWEST_DATES = 60
_TURNS = 8
_NUDGE = 0.01


class _Space:
    """Coordinates in which the daily moves are uncorrelated, with a deviation of one. Volatilities are in logs."""

    def __init__(self, book: Repricer) -> None:
        self.book, self.ranges = book, VolatilityRanges(book)
        is_linear = book.market.histories.plain  # a run of release 0.1.0 keeps its figures
        self._logged = {key for key, factor in book.series.items() if factor.series.kind == "vol" and not is_linear}
        histories = [
            factor.in_logs(book.history(factor)) if key in self._logged else book.history(factor)
            for key, factor in book.series.items()
        ]
        history = np.concatenate(histories)
        # Each series is scaled by its own count of dates, so that a short history does not pass for a calm one.
        history = np.nan_to_num(history) / np.sqrt((~np.isnan(history)).sum(axis=1, keepdims=True))
        scale = np.maximum(np.linalg.norm(history, axis=1, keepdims=True), 1e-300)
        left, sizes, right = np.linalg.svd(history / scale, full_matrices=False)
        kept = sizes > 1e-7 * sizes[0]
        self.loadings, self.past = scale * left[:, kept] * sizes[kept], right[kept] * np.sqrt(history.shape[1])
        self._bounds = np.cumsum([len(rows) for rows in histories])[:-1]

    def free_moves(self, points: Floats) -> Moves:
        parts = zip(self.book.series.items(), np.split(self.loadings @ points, self._bounds), strict=True)
        return {key: factor.from_logs(steps) if key in self._logged else steps for (key, factor), steps in parts}

    def moves(self, points: Floats) -> Moves:
        return self.ranges.kept(self.free_moves(points))

    def losses(self, points: Floats) -> Floats:
        """Of points of shape (coordinates, scenarios)."""
        return np.asarray(-self.book.pnl(self.moves(points), points.shape[1]).sum(axis=0))

    def steepest(self, point: Floats) -> Floats:
        nudges = _NUDGE * np.eye(len(point))
        up, down = np.split(self.losses(point[:, None] + np.hstack([nudges, -nudges])), 2)
        return np.asarray(np.nan_to_num(up - down))

    def reach(self, direction: Floats, loss: float) -> Floats | None:
        """The nearest point along a direction that loses so much."""
        if not (length := np.linalg.norm(direction)):
            return None
        distances = np.append(0, np.geomspace(0.01, _FARTHEST, 80))
        for _ in range(6):
            met = self.losses(np.outer(direction / length, distances)) >= loss
            if not met.any():
                return None
            first = int(met.argmax())
            distances = np.linspace(distances[max(first - 1, 0)], distances[first], 24)
        return np.asarray(direction / length * distances[-1])


def reverse(source: LocalSource, request: ReversalRequest, progress: Progress) -> ReverseStress:
    book, loss = Repricer(source, request.book, request), request.loss
    if short := [factor.series.id for factor in book.series.values() if len(factor.days) < _FEWEST_DATES]:
        raise ShortHistoryError(
            f"Reverse stress needs {_FEWEST_DATES} moves of each series. Too few: {listing(short)}."
        )
    best = _search(space := _Space(book), loss) if book.series else None
    if best is None:
        raise InputError(f"No move within {_FARTHEST:.0f} daily standard deviations was found to lose {loss:,.0f}.")
    moves = space.moves(best[:, None])
    notices = space.ranges.notices(space.free_moves(best[:, None]), moves)
    outcome = book.outcome(moves, notices)
    return {**book.heading, "loss": loss, "deviations": float(np.linalg.norm(best)), **outcome, **book.covered(notices)}


def _search(space: _Space, loss: float) -> Floats | None:
    """From the steepest direction, and from the worst past dates, as a book of options can lose on several sides."""
    worst = np.nan_to_num(-space.losses(space.past)).argsort()[:2]
    steepest = space.steepest(np.zeros(len(space.past)))
    found = []
    for direction in (steepest, -steepest, *space.past.T[worst], *-space.past.T[worst[:1]]):
        point = space.reach(direction, loss)
        for _ in range(_TURNS):
            if point is None:
                break
            found.append(point)
            slope = space.steepest(point)
            slope *= np.linalg.norm(point) / max(float(np.linalg.norm(slope)), 1e-300)
            # The whole turn can overshoot where the loss is curved, so half of it is tried too.
            turned = (space.reach(slope * share + point * (1 - share), loss) for share in (1, 0.4))
            nearer = (item for item in turned if item is not None and item @ item < (point @ point) * (1 - 1e-5))
            point = next(nearer, None)
    return min(found, key=np.linalg.norm, default=None)
