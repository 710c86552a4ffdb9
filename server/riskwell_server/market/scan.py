"""Compiled passes over a large table. They read only what is plain, and leave every other cell to the usual reader.

Bytes and offsets are signed, as numba makes a float of a signed and an unsigned integer.
"""

from typing import Any

import numpy as np

from riskwell_server.kernels import exact_kernel
from riskwell_server.market.cell_kinds import COMMA, COMMA_OR_THOUSANDS, EMPTY, ODD, POINT, POINT_OR_THOUSANDS, SURE

_POWERS = np.array([float(10**power) for power in range(23)])
"""Those that a double holds exactly."""
_SLOTS, _PROBES, _SCATTER = 2**18, 8, 0x1E3779B97F4A7C15
_TYPED, _SPACE, _COMMA, _MINUS, _POINT, _ZERO = b"\2 ,-.0"


@exact_kernel
def _halves(value: float) -> tuple[float, float]:
    spread = value * 134217729.0
    high = spread - (spread - value)
    return high, value - high


@exact_kernel
def _quotient(digits: int, power: float) -> float:
    """Digits that a double cannot hold leave a remainder, which Dekker's product (1971) gives exactly."""
    high = float(digits)
    rough = high / power
    if digits < 2**53:
        return rough
    (a, b), (c, d), product = _halves(rough), _halves(power), rough * power
    lost = ((a * c - product) + a * d + b * c) + b * d
    return rough + (((high - product) - lost) + (digits - int(high))) / power


@exact_kernel
def _number(data: Any, start: int, end: int) -> tuple[float, int]:
    while start < end and data[start] == _SPACE:
        start += 1
    if start == end:
        return np.nan, EMPTY
    typed = data[start] == _TYPED
    negative = data[start + 1 if typed else start] == _MINUS
    start += (1 if typed else 0) + (1 if negative else 0)
    digits, mark = 0, end
    for at in range(start, end):
        if _ZERO <= data[at] <= _ZERO + 9 and digits < 10**17:
            digits = digits * 10 + (data[at] - _ZERO)
        elif mark == end and start < at < end - 1 and (data[at] == _POINT or data[at] == _COMMA):
            mark = at
        else:
            return np.nan, ODD
    places = max(end - mark - 1, 0)
    if start == end or places >= len(_POWERS):
        return np.nan, ODD
    kind = SURE
    if places and not typed:
        if places == 3 and mark - start <= 3 and data[start] != _ZERO:
            kind = POINT_OR_THOUSANDS if data[mark] == _POINT else COMMA_OR_THOUSANDS
        else:
            kind = POINT if data[mark] == _POINT else COMMA
    value = _quotient(digits, _POWERS[places])
    return -value if negative else value, kind


@exact_kernel
def scan_numbers(data: Any, starts: Any, firsts: Any, lines: Any, columns: Any, values: Any, kinds: Any) -> None:
    """Fills `values` and `kinds`, of shape (columns, lines). Any mark is taken for a decimal mark."""
    for row in range(len(lines)):
        for column in range(len(columns)):
            cell = firsts[lines[row]] + columns[column]
            if cell < firsts[lines[row] + 1]:
                values[column, row], kinds[column, row] = _number(data, starts[cell], starts[cell + 1] - 1)
            else:
                values[column, row], kinds[column, row] = np.nan, EMPTY


@exact_kernel
def number_texts(data: Any, starts: Any, firsts: Any, lines: Any, column: int, codes: Any, examples: Any) -> int:
    """Gives each line a code for its cell, and each code a row in `examples`. Returns the number of codes.

    Cells of one code are equal. Equal cells nearly always have one code, as the hash table may forget.
    """
    slots, count = np.full((_SLOTS + _PROBES, 3), -1, np.int32), 0
    for row in range(len(lines)):
        cell, start, size, key = firsts[lines[row]] + column, 0, 0, 0
        if cell < firsts[lines[row] + 1]:
            start, size = starts[cell], starts[cell + 1] - 1 - starts[cell]
        for at in range(size):
            key = key * 131 + data[start + at]
        home, code = (key * _SCATTER >> 32) & (_SLOTS - 1), -1
        for slot in range(home, home + _PROBES):
            if slots[slot, 0] < 0:
                break
            differences = slots[slot, 2] ^ size
            for at in range(0 if differences else size):
                differences |= data[start + at] ^ data[slots[slot, 1] + at]
            if not differences:
                code = slots[slot, 0]
                break
        if code < 0:
            code, examples[count], count = count, row, count + 1
            slots[slot, 0], slots[slot, 1], slots[slot, 2] = code, start, size
        codes[row] = code
    return count
