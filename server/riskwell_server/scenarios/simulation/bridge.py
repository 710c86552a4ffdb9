"""Shocks on the dates inside a horizon, given those at its end: a Brownian bridge, or with reversion its like.

The days are halved again and again, and each midpoint has normal draws of its own, seeded by its day. So a date's shock
is the same whichever other dates, series and trials are asked for.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from riskwell_server.scenarios.simulation.model import deviation
from riskwell_shared.arrays import Floats
from riskwell_shared.pulse import beat
from riskwell_shared.simulation.normals import Singles, mirrored
from riskwell_shared.simulation_settings import Simulation

Noise = Callable[[int], Singles]
"""From a midpoint's day to its draws, of shape (rows, trials)."""
MIDPOINTS_KEPT = 16
_TILE = 1024
_STREAM = 2
"""Sets its seeds apart from those of the horizon's draws, and of defaults."""


def midpoint_noise(loadings: Floats, simulation: Simulation, trials: slice) -> Noise:
    singles, paired = loadings.astype(np.float32), simulation.sampling == "antithetic"

    def tile(day: int, first: int) -> Singles:
        beat()
        random, size = np.random.default_rng([simulation.seed, _STREAM, day, first]), min(_TILE, trials.stop - first)
        draws = singles @ random.standard_normal((-(-size // (1 + paired)), singles.shape[1]), np.float32).T
        return (mirrored(draws) if paired else draws)[:, max(trials.start - first, 0) : size]

    @lru_cache(maxsize=MIDPOINTS_KEPT)
    def noise(day: int) -> Singles:
        return np.hstack([tile(day, first) for first in range(trials.start // _TILE * _TILE, trials.stop, _TILE)])

    return noise


def bridged(last: Floats, day: int, days: int, years: float, reversions: Floats, noise: Noise | None) -> Floats:
    """The shocks after `day` of `days`, which make `years`. The noise is a year's; without it they are their mean."""
    low, high, before, after, speed = 0, days, np.zeros(last.shape), last, reversions[:, None]
    while True:
        middle = (low + high) // 2
        since, until = (middle - low) * years / days, (high - middle) * years / days
        first, second, whole = (deviation(speed, span) ** 2 for span in (since, until, since + until))
        shocks = np.exp(-speed * since) * second / whole * before + np.exp(-speed * until) * first / whole * after
        if noise:
            shocks += np.sqrt(first * second / whole) * noise(middle)
        if day == middle:
            return np.asarray(shocks)
        if day < middle:
            high, after = middle, shocks
        else:
            low, before = middle, shocks
