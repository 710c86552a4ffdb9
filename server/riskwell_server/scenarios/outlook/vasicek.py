"""Correlated Vasicek processes, dY = (theta - a Y) dt + sigma dW. Y is a rate, or the log of a price with a = 0."""

from dataclasses import dataclass

import numpy as np

from riskwell_server.scenarios.simulation.model import discounted_time
from riskwell_server.scenarios.simulation.paths import normals
from riskwell_shared.arrays import Floats
from riskwell_shared.simulation.normals import loadings_of

MONTH = 1 / 12
_STREAMS_A_TILE = 1000
"""One for each month, and the last for the errors of theta."""


@dataclass(frozen=True, eq=False)
class Vasicek:
    start: Floats
    theta: Floats
    reversion: Floats
    volatility: Floats
    correlation: Floats
    own: int
    """The first so many series have the same draws whichever others follow them."""
    theta_error: Floats | None = None
    """The covariance of the errors of theta. Each path draws its own, and keeps them."""

    def mean(self, years: float) -> Floats:
        """Theorem 2.1; likewise `covariance`."""
        return self.start * np.exp(-self.reversion * years) + self.theta * discounted_time(self.reversion, years)

    def covariance(self, years: float) -> Floats:
        times = discounted_time(self.reversion[:, None] + self.reversion, years)
        return np.asarray(times * self.correlation * np.outer(self.volatility, self.volatility))

    def _loadings(self, covariance: Floats) -> Floats:
        own = self.own
        first = _root(covariance[:own, :own])
        shared = covariance[own:, :own] @ np.linalg.pinv(first, 1e-9).T
        rest = _root(covariance[own:, own:] - shared @ shared.T)
        return np.block([[first, np.zeros((own, rest.shape[1]))], [shared, rest]])

    def paths(self, months: int, size: int, seed: int, tile: int) -> Floats:
        """Exact on each month. Shape (months + 1, series, size), from today."""
        loadings, kept = self._loadings(self.covariance(MONTH)), np.exp(-self.reversion * MONTH)[:, None]
        drift, paths = (
            self.mean(MONTH)[:, None] - kept * self.start[:, None],
            np.empty((months + 1, len(self.start), size)),
        )
        if self.theta_error is not None and self.theta_error.any():
            sizes = self._loadings(self.theta_error) * discounted_time(self.reversion, MONTH)[:, None]
            drift = drift + sizes @ normals(seed, (tile + 1) * _STREAMS_A_TILE - 1, sizes.shape[1], size)
        paths[0] = self.start[:, None]
        for month in range(months):
            np.matmul(
                loadings, normals(seed, tile * _STREAMS_A_TILE + month, loadings.shape[1], size), out=paths[month + 1]
            )
            paths[month + 1] += drift + kept * paths[month]
        return paths


def _root(covariance: Floats) -> Floats:
    sizes = np.sqrt(np.maximum(np.diag(covariance), 0))
    moving = sizes > 1e-9
    correlation = np.where(np.outer(moving, moving), covariance, 0) / np.outer(*[np.where(moving, sizes, 1)] * 2)
    np.fill_diagonal(correlation, 1)
    return np.asarray(loadings_of(correlation) * (sizes * moving)[:, None])
