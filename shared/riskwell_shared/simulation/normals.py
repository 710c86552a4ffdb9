"""Seeded normal draws with a given correlation. Loadings are rows whose dot products are the correlations."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskwell_shared.arrays import Bools, Floats

Singles = NDArray[np.float32]
TILE = 8192
_NOTHING = 1e-11


def loadings_of(correlation: Floats) -> Floats:
    """A column for each principal component, the largest first. Unlike Cholesky's factor, it allows a singular matrix.

    Negative eigenvalues are dropped and the rows rescaled, which repairs a matrix (Rebonato and Jäckel, 1999).
    """
    if not len(correlation):
        return np.zeros((0, 0))
    values, vectors = np.linalg.eigh(correlation)
    kept = np.flatnonzero(values > _NOTHING * values[-1])[::-1]
    loadings = vectors[:, kept] * np.sqrt(values[kept])
    loadings *= np.sign(loadings[np.abs(loadings).round(9).argmax(axis=0), np.arange(len(kept))])
    return np.asarray(loadings / np.linalg.norm(loadings, axis=1, keepdims=True))


def independent(dimensions: int, trials: int, seed: int, antithetic: bool) -> Iterator[Singles]:
    """Tiles of shape (dimensions, some trials). Antithetic pairs are neighbours."""
    for first in range(0, trials, TILE):
        size, random = min(TILE, trials - first), np.random.default_rng([seed, first])
        tile = random.standard_normal((dimensions, size // 2 if antithetic else size), np.float32)
        yield mirrored(tile) if antithetic else tile


def mirrored(draws: Singles, rows: Bools | None = None) -> Singles:
    """After each trial its mirror image, in these rows or in all."""
    image = -draws if rows is None else np.where(rows[:, None], -draws, draws)
    return np.stack([draws, image], axis=2).reshape(len(draws), 2 * draws.shape[1])


def correlated(loadings: Floats, tiles: Iterable[NDArray[Any]], trials: int) -> Singles:
    """Shape (rows of the loadings, trials)."""
    draws, first = np.empty((len(loadings), trials), np.float32), 0
    for tile in tiles:
        draws[:, first : first + tile.shape[1]] = loadings.astype(tile.dtype) @ tile
        first += tile.shape[1]
    return draws
