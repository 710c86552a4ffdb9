"""Coupon periods. They depend on the terms alone, so they are made once, on import, and kept."""

import struct
from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskwell_server.market import calendars
from riskwell_shared.arrays import Bools, Days, Floats, Ints

PERIOD = np.dtype([("start", "<i4"), ("end", "<i4"), ("pay", "<i4"), ("reset", "<i4"), ("accrual", "<f8")])
Periods = NDArray[np.void]
Schedule = tuple[Periods, ...]
"""The periods of each leg of one instrument."""
_REVISION = 2
"""Raise it when the periods of any terms change."""


class Legs(NamedTuple):
    """One leg of each member of a cohort, end to end."""

    periods: Periods
    owners: Ints
    """The member that each period belongs to, in rising order."""
    size: int
    """How many members there are."""

    @property
    def bounds(self) -> Ints:
        """Where each member's periods begin, and then their number."""
        if self.size == 1:
            return np.array((0, len(self.owners)))
        return self.owners.searchsorted(np.arange(self.size + 1, dtype=self.owners.dtype))

    @property
    def last_payments(self) -> Days:
        return self.periods["pay"][self.bounds[1:] - 1]

    def split(self) -> list[Periods]:
        """Each member's own."""
        return [self.periods[first:end] for first, end in pairwise(self.bounds.tolist())]

    def where(self, kept: Bools) -> "Legs":
        return Legs(self.periods.compress(kept), self.owners.compress(kept), self.size)

    def unpaid(self, today: int) -> "Legs":
        if self.size == 1:
            return Legs(left := unpaid(self.periods, today), self.owners[: len(left)], 1)
        return self.where(self.periods["pay"] > today)


Schedules = tuple[Legs, ...]
"""Those of a cohort."""


def stamp() -> str:
    return f"{_REVISION}/{calendars.QUANTLIB_VERSION}"


def encode(schedules: Schedules) -> list[bytes]:
    """Each member's counts, and then its periods. Counts take eight bytes, so that periods are aligned in memory."""
    header, bounds = struct.Struct(f"<{1 + len(schedules)}Q"), [legs.bounds for legs in schedules]
    parts = [[header.pack(len(schedules), *sizes) for sizes in np.diff(bounds).T.tolist()]]
    for legs, edges in zip(schedules, bounds, strict=True):
        data = legs.periods.tobytes()
        parts.append([data[first:end] for first, end in pairwise((edges * PERIOD.itemsize).tolist())])
    return list(map(b"".join, zip(*parts, strict=True)))


def decode(data: bytes) -> Schedule:
    sizes = struct.unpack_from(f"<{data[0]}Q", data, 8)
    legs, first = [], 8 + 8 * data[0]
    for size in sizes:
        legs.append(np.frombuffer(data, PERIOD, size, first))
        first += size * PERIOD.itemsize
    return tuple(legs)


def decode_all(kept: Sequence[bytes]) -> Schedules:
    """Of the members of a cohort."""
    if len(kept) == 1:
        return tuple(Legs(leg, np.zeros(len(leg), np.int32), 1) for leg in decode(kept[0]))
    header, members = 8 + 8 * kept[0][0], np.arange(len(kept), dtype=np.int32)
    sizes = np.frombuffer(b"".join([data[8:header] for data in kept]), "<i8").reshape(len(kept), -1).T
    found, firsts = [], [header] * len(kept)
    for own, ends in zip(sizes, (header + PERIOD.itemsize * sizes.cumsum(axis=0)).tolist(), strict=True):
        joined = b"".join([data[first:end] for data, first, end in zip(kept, firsts, ends, strict=True)])
        found.append(Legs(np.frombuffer(joined, PERIOD), members.repeat(own), len(kept)))
        firsts = ends
    return tuple(found)


def periods(starts: Days, ends: Days, accruals: Floats | float, pay: Days, reset: Days) -> Periods:
    leg = np.empty(len(starts), PERIOD)
    leg["start"], leg["end"], leg["pay"], leg["reset"], leg["accrual"] = starts, ends, pay, reset, accruals
    return leg


def unpaid(leg: Periods, today: int) -> Periods:
    """The periods that pay after `today`."""
    return leg[count_until(leg["pay"], today) :]


def count_until(days: Days, day: int) -> int:
    """How many of these ordered days are on or before one. On so few, this is quicker than NumPy's search."""
    return bisect_right(days.tolist(), day)
