"""Compiled passes over a large table. They read only what is plain, and leave every other cell to the usual reader.

Bytes and offsets are signed, as numba makes a float of a signed and an unsigned integer.
"""

from typing import Any

import numpy as np

from riskwell_server.imports.market_files.cell_kinds import (
    COMMA,
    COMMA_OR_THOUSANDS,
    EMPTY,
    ODD,
    POINT,
    POINT_OR_THOUSANDS,
    SURE,
)
from riskwell_server.kernels import exact_kernel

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
        byte = data[np.uint64(at)]
        if _ZERO <= byte <= _ZERO + 9 and digits < 10**17:
            digits = digits * 10 + (byte - _ZERO)
        elif mark == end and start < at < end - 1 and (byte in (_POINT, _COMMA)):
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
    """Fills `values` and `kinds`, of shape (columns, lines). Any mark is taken for a decimal mark.

    On plain cells arro3's CSV reader takes 1.5 times as long, and stops at the first `N/A`. Its cast takes 3 times as
    long, with cutting out the cells, and NumPy 7 to 9 times (`python -m benchmarks libraries:floats`). Nor does
    any tell which mark a cell has, from which the file's decimal mark is found.
    """
    for row in range(len(lines)):
        for column in range(len(columns)):
            cell = firsts[lines[row]] + columns[column]
            if cell < firsts[lines[row] + 1]:
                values[column, row], kinds[column, row] = _number(data, starts[cell], starts[cell + 1] - 1)
            else:
                values[column, row], kinds[column, row] = np.nan, EMPTY


@exact_kernel
def _is_repeat(data: Any, start: int, earlier: int, size: int) -> bool:
    differences = 0
    for at in range(size):  # unsigned indices spare the test for negative ones
        differences |= data[np.uint64(start + at)] ^ data[np.uint64(earlier + at)]
    return not differences


def number_texts(data: Any, starts: Any, firsts: Any, lines: Any, column: int, codes: Any, examples: Any) -> int:
    """Gives each line a code for its cell, and each code a row in `examples`. Returns the number of codes.

    Cells of one code are equal. Equal cells nearly always have one code, as the hash table may forget.
    """
    slots = np.full((_SLOTS + _PROBES, 4), -1, np.int32)
    return _number_texts(data, starts, firsts, lines, column, codes, examples, slots)


@exact_kernel
def _number_texts(
    data: Any, starts: Any, firsts: Any, lines: Any, column: int, codes: Any, examples: Any, slots: Any
) -> int:
    # A slot has a code, the start and size of its text, and the slot that followed it last. A sorted file repeats
    # itself, so that guess is tried first.
    count, last = 0, 0
    for row in range(len(lines)):
        line = np.uint64(lines[row])
        cell, start, size = firsts[line] + column, 0, 0
        if cell < firsts[line + np.uint64(1)]:
            start = starts[np.uint64(cell)]
            size = starts[np.uint64(cell + 1)] - 1 - start
        slot = max(slots[last, 3], 0)
        if slots[slot, 2] != size or not _is_repeat(data, start, slots[slot, 1], size):
            key = 0
            for at in range(size):
                key = key * 131 + data[start + at]
            home, found = (key * _SCATTER >> 32) & (_SLOTS - 1), False
            for slot in range(home, home + _PROBES):
                found = slots[slot, 2] == size and _is_repeat(data, start, slots[slot, 1], size)
                if found or slots[slot, 0] < 0:
                    break
            if not found:
                slots[slot, 0], slots[slot, 1], slots[slot, 2] = count, start, size
                examples[count], count = row, count + 1
            slots[last, 3] = slot
        codes[row], last = slots[slot, 0], slot
    return count


@exact_kernel
def sort_by_key(keys: Any, places: Any, items: Any, out: Any) -> None:
    """A stable counting sort. `places` has where each key's items begin, and is used up."""
    for row in range(len(keys)):
        key = np.uint64(keys[row])
        out[np.uint64(places[key])] = items[row]
        places[key] += 1
