"""Several scenarios as one value, which a kernel holds in vector registers.

Lanes add, subtract, multiply and divide with each other and with floats. LLVM would not itself keep a sum of many rows
in registers. Each lane is worked out alone, so a scenario's result does not depend on its neighbours.

These functions say what the instructions in `lane_code.py` do. Their tables are of floats, with two dimensions.
"""

import numpy as np

from riskwell_shared.arrays import Floats

WIDTH = 16
Lanes = Floats


def room(rows: int) -> Floats:
    """A table with rows of `WIDTH`, none of which straddles a line of the processor's cache."""
    whole = np.zeros(rows * WIDTH + 8)
    return whole[-whole.ctypes.data % 64 // 8 :][: rows * WIDTH].reshape(rows, WIDTH)


def alike(value: float) -> Lanes:
    return np.full(WIDTH, value)


def load(table: Floats, row: int) -> Lanes:
    """From a `room`."""
    return np.array(table[row])


def store(table: Floats, row: int, lanes: Lanes) -> None:
    table[row] = lanes


def take(table: Floats, row: int, first: int) -> Lanes:
    """The columns from `first` on, and zeros where the row has ended."""
    return np.append(table[row, first:], np.zeros(WIDTH))[:WIDTH]


def put(table: Floats, row: int, first: int, lanes: Lanes) -> None:
    """As many as the row has room for."""
    table[row, first : first + WIDTH] = lanes[: table.shape[1] - first]


def where_above(one: Lanes, other: Lanes, then: Lanes, otherwise: Lanes) -> Lanes:
    return np.where(one > other, then, otherwise)


def lane_of(lanes: Lanes, lane: int) -> float:
    return float(lanes[lane])


def absolute(lanes: Lanes) -> Lanes:
    return np.abs(lanes)


def as_exponent(lanes: Lanes) -> Lanes:
    """The floats whose sign and exponent are the lowest twelve bits of these."""
    return (lanes.view(np.uint64) << np.uint64(52)).view(np.float64)


def exponent_of(lanes: Lanes) -> Lanes:
    """The bits of the sign and the exponent, as a whole number."""
    return (lanes.view(np.uint64) >> np.uint64(52)).astype(np.float64)


def any_above(one: Lanes, other: Lanes) -> bool:
    return bool((one > other).any())
