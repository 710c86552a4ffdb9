"""An exponential and a logarithm that run in vector registers, as the library's do only on processors with AVX-512."""

import math

import numpy as np

from riskwell_server.kernels import kernel
from riskwell_server.kernels.lanes import (
    WIDTH,
    Lanes,
    absolute,
    alike,
    any_above,
    as_exponent,
    exponent_of,
    lane_of,
    load,
    put,
    store,
    take,
)
from riskwell_shared.arrays import Floats

NEAR = 64.0
_POWERS = (2.7620088445409746e-07, 2.763265575933203e-06, 2.4801521295954376e-05, 0.0001984119061583585,
           0.0013888888917213717, 0.008333333367332009, 0.04166666666662413,
           0.16666666666615607, 0.5000000000000001, 1.0000000000000013)  # fmt: skip
"""Of the polynomial that equals (exp(x) - 1) / x at ten of Chebyshev's nodes, where |x| is under half of log 2."""
_ARTANH = tuple(2 / power for power in range(19, 0, -2))
_LOG_TWO, _ROOT_TWO = math.log(2), math.sqrt(2)
_WHOLE = 1.5 * 2**52 + 1023
"""Adding this rounds to a whole number, and leaves in the lowest bits the exponent of that power of two."""


@kernel
def near_exp(x: Lanes) -> Lanes:
    """Where |x| <= NEAR. The relative error is under 1e-15 + 4e-17 |x|, which is the rounding of x itself."""
    rounded = x * (1 / _LOG_TWO) + _WHOLE
    rest = x - (rounded - _WHOLE) * _LOG_TWO
    square, even, odd = rest * rest, alike(_POWERS[0]), alike(_POWERS[1])  # two halves, of which neither waits
    for at in (2, 4, 6, 8):
        even, odd = even * square + _POWERS[at], odd * square + _POWERS[at + 1]
    value = (even * rest + odd) * rest + 1.0
    return value * as_exponent(rounded)


@kernel
def log_of_lanes(x: Lanes) -> Lanes:
    """For x from 1e-300 to 1e300: a power of two, and the series of 2 artanh((m - 1) / (m + 1)) for the factor m."""
    power = exponent_of(x * _ROOT_TWO) - 1023.0
    left = x * as_exponent(_WHOLE - power)
    ratio, value = (left - 1.0) / (left + 1.0), alike(_ARTANH[0])
    for coefficient in _ARTANH[1:]:
        value = value * (ratio * ratio) + coefficient
    return power * _LOG_TWO + ratio * value


@kernel
def store_exp(table: Floats, row: int, logs: Lanes) -> None:
    """Of any values, in a row of a room."""
    store(table, row, near_exp(logs))
    if any_above(absolute(logs), alike(NEAR)):
        for lane in range(WIDTH):
            if abs(lane_of(logs, lane)) > NEAR:
                table[row, lane] = math.exp(lane_of(logs, lane))


def exponentiate(grid: Floats) -> None:
    """In place, for any values."""
    _exponentiate(grid, np.empty((1, WIDTH)))


@kernel
def _exponentiate(values: Floats, room: Floats) -> None:
    for row in range(len(values)):
        for first in range(0, values.shape[1], WIDTH):
            store_exp(room, 0, take(values, row, first))
            put(values, row, first, load(room, 0))
