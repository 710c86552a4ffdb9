"""An exponential that runs in vector registers, as the library's does only on processors with AVX-512."""

import math

from riskwell_server.kernels import kernel
from riskwell_shared.arrays import Floats

NEAR = 8.0
_TAYLOR = tuple(1 / math.factorial(power) for power in range(12, -1, -1))


@kernel
def near_exp(x: float) -> float:
    """To 1e-14 of itself where |x| <= NEAR: a Taylor series at x/32, squared five times."""
    small, value = x / 32, 0.0
    for coefficient in _TAYLOR:
        value = value * small + coefficient
    for _ in range(5):
        value *= value
    return value


@kernel
def exponentiate(grid: Floats) -> None:
    """In place, for any values."""
    for row in range(len(grid)):
        logs, large = grid[row], 0
        for column in range(len(logs)):
            large += abs(logs[column]) > NEAR
        if large:
            for column in range(len(logs)):
                logs[column] = math.exp(logs[column])
        else:
            for column in range(len(logs)):
                logs[column] = near_exp(logs[column])
