"""A run's draws. The same settings give the same ones, whichever factors are asked for."""

from collections.abc import Callable, Iterator

import numpy as np

from riskwell_shared.arrays import Floats
from riskwell_shared.simulation.normals import TILE, Singles, correlated, independent
from riskwell_shared.simulation_settings import SOBOL_REPEATS, Simulation


def tile_bytes(dimensions: int, simulation: Simulation) -> int:
    """For making the draws, beside the draws themselves."""
    if simulation.sampling == "sobol":
        return 32 * dimensions * simulation.trials // SOBOL_REPEATS
    return 16 * dimensions * min(simulation.trials, TILE)


def draw(loadings: Floats, simulation: Simulation, pulse: Callable[[], None] = lambda: None) -> Singles:
    """Shape (rows of the loadings, trials)."""
    if not len(loadings):
        return np.empty((0, simulation.trials), np.float32)

    def doubles() -> Iterator[Floats]:
        for tile in tiles(loadings.shape[1], simulation):
            pulse()
            yield tile.astype(np.float64, copy=False)

    return correlated(loadings, doubles(), simulation.trials)


def tiles(dimensions: int, simulation: Simulation) -> Iterator[Singles | Floats]:
    if simulation.sampling != "sobol":
        yield from independent(dimensions, simulation.trials, simulation.seed, simulation.sampling == "antithetic")
        return
    from scipy.special import ndtri  # SciPy is slow to load
    from scipy.stats.qmc import Sobol

    for repeat in range(SOBOL_REPEATS):
        points = Sobol(dimensions, bits=30, rng=np.random.default_rng([simulation.seed, repeat]))
        yield ndtri(
            points.random(simulation.trials // SOBOL_REPEATS).T + 2.0**-31
        )  # the middle of each cell is never 0
