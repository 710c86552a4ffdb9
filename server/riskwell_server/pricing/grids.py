"""Grids of discount factors and of growth, with a row for each date or period and a column for each scenario.

A row's log is a weighted sum of a few rows of rates. So a kernel makes the row when it first needs it, and the grid as
a whole, which would not fit in the processor's cache, is never made.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from riskwell_server.kernels import kernel
from riskwell_server.kernels.lanes import WIDTH, Lanes, alike, load, put, room, take
from riskwell_server.market.curves import ZeroCurve
from riskwell_server.pricing.exponential import store_exp
from riskwell_shared.arrays import Floats, Ints

_OWNER, _FIRST, _END, _MADE = range(4)
_CACHED, _MOST_BLOCKS = 6000, 12
"""Scenarios are taken so many blocks of lanes at a time that about `_CACHED` are kept, which the cache holds."""


class Grid:
    """Each value is one until something is multiplied in."""

    def __init__(self, rows: int, size: int) -> None:
        self._levels, self._bases = [np.zeros((1, size))], np.zeros(rows)
        self._places: list[Ints] = [np.zeros((0, rows), np.intp)]
        self._weights: list[Floats] = [np.zeros((0, rows))]

    def discount(self, curve: ZeroCurve, times: Floats, sign: float = 1.0) -> None:
        """Multiplies by the discount factors, or with a `sign` of -1 divides by them."""
        self._add(curve.rates, *curve.weighted_pillars(times, sign))
        if curve.base:
            self._bases += sign * curve.base(times)

    def add_logs(self, rows: Ints, logs: Floats) -> None:
        places = np.full((1, len(self._bases)), -sum(map(len, self._levels)))  # other rows add the row of zeros
        places[0, rows] = np.arange(len(rows))
        self._add(logs, places, np.ones(places.shape))

    def _add(self, levels: Floats, places: Ints, weights: Floats) -> None:
        self._places.append(places + sum(map(len, self._levels)))
        self._weights.append(weights)
        self._levels.append(levels)

    @cached_property
    def _terms(self) -> tuple[Floats, Ints, Floats, Floats]:
        levels = np.ascontiguousarray(np.concatenate(self._levels))
        return levels, np.concatenate(self._places), np.concatenate(self._weights), self._bases

    def fill(self, out: Floats, first: int, factors: Floats, added: Floats) -> None:
        """With each row times its factor, plus what is added to it, in the scenarios from `first` on."""
        _fill(out, first, factors, added, *self._terms, room(1))

    def add_sums(self, prices: Floats, sums: "Sums", amounts: Floats, scale: Floats) -> None:
        """Adds to each owner's prices the sum of its amounts times their rows, times the `scale` of each scenario."""
        blocks = max(min(_CACHED // max(sums.kept, 1), _MOST_BLOCKS, -(-len(scale) // WIDTH)), 1)
        kept = room(sums.kept * blocks)
        _accumulate(prices, sums.parts, sums.slots, sums.new, amounts, scale[None], *self._terms, kept, blocks)


class Sums(NamedTuple):
    """Which rows each owner adds up, and where each row is kept from its first use to its last."""

    parts: Ints
    """For each: its owner, its first flow, the end of its flows, and how many rows have been made by then."""
    slots: Ints
    """That of each flow's row."""
    new: Ints
    """The rows in the order of their first use, with their slots."""
    kept: int
    """The number of slots."""

    @classmethod
    def of(cls, owners: Ints, bounds: Ints, rows: Ints, count: int) -> "Sums":
        """The flows of a part lie between two `bounds`, and each has one of `count` rows."""
        parts = np.column_stack([owners, bounds[:-1], bounds[1:], owners]).astype(np.intp)
        parts = parts[owners.argsort(kind="stable")]  # an instrument shares its dates with its neighbours
        slots, new = np.empty(len(rows), np.uint32), np.empty((count, 2), np.intp)
        kept = _allot(parts, slots, new, np.asarray(rows, np.uint32), np.full((3, count), -1))
        return cls(parts, slots, new, kept)


@kernel
def _allot(parts: Ints, slots: Ints, new: Ints, rows: Ints, notes: Ints) -> int:
    """A row takes a slot that is free, and frees it after its last use. Returns the number of slots."""
    last_uses, slot_of, free = notes[0], notes[1], notes[2]
    for part in range(len(parts)):
        for flow in range(parts[part, _FIRST], parts[part, _END]):
            last_uses[rows[flow]] = flow
    made = kept = spare = 0
    for part in range(len(parts)):
        for flow in range(parts[part, _FIRST], parts[part, _END]):
            row = rows[flow]
            if slot_of[row] < 0:
                if spare:
                    spare -= 1
                    slot_of[row] = free[spare]
                else:
                    slot_of[row] = kept
                    kept += 1
                new[made, 0], new[made, 1] = row, slot_of[row]
                made += 1
            slots[flow] = slot_of[row]
        parts[part, _MADE] = made
        for flow in range(parts[part, _FIRST], parts[part, _END]):
            if last_uses[rows[flow]] == flow:
                free[spare] = slots[flow]
                spare += 1
    return kept


@kernel
def _make(
    out: Floats, slot: int, row: int, first: int, levels: Floats, places: Ints, weights: Floats, bases: Floats
) -> None:
    """A row of the grid in the scenarios from `first` on, into a slot of a room."""
    at = np.uint64(row)
    logs = alike(bases[at])
    for term in range(len(places)):
        logs += weights[term, at] * take(levels, places[term, at], first)
    store_exp(out, slot, logs)


@kernel
def _fill(
    out: Floats,
    first: int,
    factors: Floats,
    added: Floats,
    levels: Floats,
    places: Ints,
    weights: Floats,
    bases: Floats,
    made: Floats,
) -> None:
    for row in range(len(out)):
        for at in range(0, out.shape[1], WIDTH):
            _make(made, 0, row, first + at, levels, places, weights, bases)
            put(out, row, at, factors[row] * load(made, 0) + added[row])


@kernel
def _sum(amounts: Floats, slots: Ints, start: int, end: int, kept: Floats, offset: int) -> Lanes:
    """Two sums, so that neither waits for the other. Unsigned indices spare the test for negative ones."""
    even = odd = alike(0.0)
    for flow in range(start, end - 1, 2):
        one, other = np.uint64(flow), np.uint64(flow + 1)
        even = even + amounts[one] * load(kept, offset + slots[one])
        odd = odd + amounts[other] * load(kept, offset + slots[other])
    if (end - start) & 1:
        even = even + amounts[end - 1] * load(kept, offset + slots[end - 1])
    return even + odd


@kernel
def _accumulate(
    prices: Floats,
    parts: Ints,
    slots: Ints,
    new: Ints,
    amounts: Floats,
    scale: Floats,
    levels: Floats,
    places: Ints,
    weights: Floats,
    bases: Floats,
    kept: Floats,
    blocks: int,
) -> None:
    most = len(kept) // blocks
    first = 0
    while first < prices.shape[1]:
        count = min(blocks, (prices.shape[1] - first + WIDTH - 1) // WIDTH)
        made = 0
        for part in range(len(parts)):
            owner, start, end = parts[part, _OWNER], parts[part, _FIRST], parts[part, _END]
            for at in range(made, parts[part, _MADE]):
                row, slot = new[at, 0], new[at, 1]
                for block in range(count):
                    _make(kept, block * most + slot, row, first + block * WIDTH, levels, places, weights, bases)
            made = parts[part, _MADE]
            for block in range(count):
                total, at = _sum(amounts, slots, start, end, kept, block * most), first + block * WIDTH
                put(prices, owner, at, take(prices, owner, at) + total * take(scale, 0, at))
        first += count * WIDTH
