"""A run's draws. The same settings give the same ones, whichever factors are asked for."""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce

import numpy as np

from riskwell_shared.arrays import Floats, Ints
from riskwell_shared.simulation.normals import TILE, Singles, correlated, independent, mirrored
from riskwell_shared.simulation_settings import GROUPS, SOBOL_REPEATS, Simulation


def tile_bytes(dimensions: int, simulation: Simulation) -> int:
    """For making the draws, beside the draws themselves."""
    if simulation.sampling == "sobol":
        return 32 * dimensions * simulation.trials // SOBOL_REPEATS
    return 16 * dimensions * min(simulation.trials, TILE)


def grouping(groups: Sequence[Floats], dimensions: int) -> tuple[Floats, Ints]:
    """Independent directions as columns, and the group of each. Section 4.2.

    Each group of loadings gets the directions that it adds to those before it, and a last group gets the rest.
    """
    left, found = np.eye(dimensions), []
    for loadings in groups:
        _, sizes, turned = np.linalg.svd(loadings.reshape(-1, dimensions) @ left)
        own, left = np.hsplit(left @ turned.T, [int((sizes > 1e-6).sum())])
        found.append(own)
    found.append(left)
    return np.hstack(found), np.repeat(np.arange(len(found)), [part.shape[1] for part in found])


def draw(
    loadings: Floats,
    simulation: Simulation,
    pulse: Callable[[], None] = lambda: None,
    grouped: tuple[Floats, Ints] | None = None,
) -> Singles:
    """Shape (rows of the loadings, trials). Without a `grouping`, grouped draws take the dimensions in turn."""
    if not len(loadings):
        return np.empty((0, simulation.trials), np.float32)

    def doubles() -> Iterator[Floats]:
        for tile in tiles(loadings.shape[1], simulation, grouped[1] if grouped else None):
            pulse()
            yield tile.astype(np.float64, copy=False)

    return correlated(loadings @ grouped[0] if grouped else loadings, doubles(), simulation.trials)


def tiles(dimensions: int, simulation: Simulation, groups: Ints | None = None) -> Iterator[Singles | Floats]:
    if simulation.sampling == "grouped":
        groups = np.arange(dimensions) % GROUPS if groups is None else groups
        for seeds in independent(dimensions, simulation.trials >> GROUPS, simulation.seed, False):
            for tile in np.hsplit(seeds, range(TILE >> GROUPS, seeds.shape[1], TILE >> GROUPS)):
                yield reduce(mirrored, (groups == group for group in range(GROUPS)), tile)
        return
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
