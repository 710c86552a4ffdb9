"""Marginals that are not normal, joined by the normal draws' ranks. Jamshidian and Zhu (1997), end of section 4.

A shape holds, for each of a fine grid of normal draws, the shock of the same rank. It has mean 0 and variance 1.
"""

from functools import lru_cache

import numpy as np

from riskwell_server.market.series import Factor
from riskwell_server.market.snapshot import MissingData
from riskwell_server.scenarios.simulation import estimation
from riskwell_shared.arrays import Floats
from riskwell_shared.notices import Notice
from riskwell_shared.simulation_settings import Simulation

_REACH, _STEP = 6, 0.005
_DRAWS = np.linspace(-_REACH, _REACH, round(2 * _REACH / _STEP) + 1)
_CHANCES = np.exp(-(_DRAWS**2) / 2) / np.exp(-(_DRAWS**2) / 2).sum()
_RANKS = _CHANCES.cumsum() - _CHANCES / 2
_BOUND = 10
"""In deviations, of Student's t. Without one, a lognormal price would have no mean."""
_MOST_AT_BOUND = 0.01
"""The share of a price's mean that may come from the bound."""
_FEWEST_MOVES = 100
_BINS = 2**15


def shapes_of(factor: Factor, simulation: Simulation, weekdays: int) -> tuple[Floats, list[Notice]]:
    """A row for each point."""
    if simulation.marginals == "student-t":
        return np.broadcast_to(_student(simulation.degrees_of_freedom), (len(factor.points), len(_DRAWS))), []
    moves = estimation.shocks(factor, simulation)
    if moves is None or moves.shape[1] < _FEWEST_MOVES:
        fact = f"{factor.series.id} has under {_FEWEST_MOVES} moves to take a distribution from, so its own is normal."
        return np.broadcast_to(_DRAWS, (len(factor.points), len(_DRAWS))), [Notice("short-history", fact)]
    return np.array([_summed(row, weekdays) if np.ptp(row) else _DRAWS for row in moves]), []


def shaped(shapes: Floats, shocks: Floats, deviations: Floats) -> Floats:
    """In place of normal shocks with these deviations, those of the same rank. Both have a row for each shape."""
    places = np.clip((shocks / np.where(deviations > 0, deviations, 1)[:, None] + _REACH) / _STEP, 0, len(_DRAWS) - 1)
    below = np.minimum(places.astype(np.intp), len(_DRAWS) - 2)
    low, high = (np.take_along_axis(shapes, at, axis=1) for at in (below, below + 1))
    return np.asarray(deviations[:, None] * (low + (places - below) * (high - low)))


def log_means(factor: Factor, shapes: Floats, deviations: Floats, simulation: Simulation) -> Floats:
    """Of the exponential of each point's shock. For a normal one that would be half its variance."""
    logs = deviations[:, None] * shapes
    parts = _CHANCES * np.exp(logs - logs[:, -1:])
    at_bound = (parts * (shapes == shapes[:, -1:])).sum(axis=1) / parts.sum(axis=1)
    if simulation.marginals == "student-t" and at_bound.max() > _MOST_AT_BOUND:
        raise MissingData(
            f"{factor.series.id} is lognormal with a deviation of {deviations.max():.0%} at this horizon, where "
            "Student-t shocks leave it no usable mean. Give a shorter --horizon, more --degrees-of-freedom, "
            "or --marginals empirical."
        )
    return np.asarray(np.log(parts.sum(axis=1)) + logs[:, -1])


def _standard(shape: Floats) -> Floats:
    centred = shape - _CHANCES @ shape
    return np.asarray(centred / np.sqrt(_CHANCES @ centred**2))


@lru_cache(maxsize=8)
def _student(degrees: float) -> Floats:
    from scipy.special import stdtrit  # SciPy is slow to load

    lower = stdtrit(degrees, _RANKS[: len(_RANKS) // 2]) * np.sqrt(1 - 2 / degrees)
    return _standard(np.clip(np.concatenate([lower, [0], -lower[::-1]]), -_BOUND, _BOUND))


def _summed(moves: Floats, count: int) -> Floats:
    """Of the sum of so many moves, each drawn on its own from these. Their histogram is convolved with itself."""
    each = (moves - moves.mean()) / (moves.std() * np.sqrt(count))
    width = 2 * (_BOUND + min(count, 6) * np.abs(each).max()) / _BINS
    below, share = np.divmod(each / width, 1)
    bins = np.concatenate([below, below + 1]).astype(np.intp) % _BINS
    chances = np.bincount(bins, np.concatenate([1 - share, share]), _BINS) / len(moves)
    ranks = np.maximum(np.fft.fftshift(np.fft.irfft(np.fft.rfft(chances) ** count)), 0).cumsum()
    return _standard(width * ranks.searchsorted(_RANKS * ranks[-1]))
