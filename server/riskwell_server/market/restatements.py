"""Tells an import that replaced much of a series' history from a routine correction."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from riskwell_server.market.points import SINCE
from riskwell_server.market.series import Declaration
from riskwell_shared.arrays import Days, Floats
from riskwell_shared.days import to_date

Versioned = tuple[Days, Floats, NDArray[np.int32]]
"""The day, value and version of each quote of a point. Those of one day are in the order in which they came."""
FEWEST_DATES = 3
"""Changes on fewer dates are routine. So many restate a series if they are half of it."""
_MANY_DATES, _DATES_IF_LARGE = 10, 5
_MATERIAL, _LARGE = {True: 1.001e-4, False: 1e-3}, {True: 25e-4, False: 0.05}
"""The size of a change: a difference for a rate, and otherwise a share of the old value."""


@dataclass(frozen=True)
class Restatement:
    series: Declaration
    version: int
    dates: int
    first: int
    last: int
    median: float
    largest: float

    def __str__(self) -> str:
        median, largest = (
            f"{size * 1e4:,.0f} bp" if _is_rate(self.series) else f"{size:,.1%}" for size in (self.median, self.largest)
        )
        span = f"{self.dates:,} dates from {to_date(self.first)} to {to_date(self.last)}"
        return f"{self.series.id} on {span}, typically by {median} and at most by {largest}"


def _is_rate(series: Declaration) -> bool:
    return series.rate_like and series.kind != "price"


def material_changes(series: Declaration, points: Mapping[str, Versioned], versions: range) -> Versioned:
    """The day, size and version of each change that these versions made, and that is more than rounding."""
    found: list[Versioned] = [(np.empty(0, np.int32), np.empty(0), np.empty(0, np.int32))]
    for days, values, made in (quotes for point, quotes in points.items() if point != SINCE):
        order = days.argsort(kind="stable")
        again = np.flatnonzero(np.diff(days[order]) == 0)
        old, new = order[again], order[again + 1]
        with np.errstate(all="ignore"):  # a quote may be 0, or next to it
            sizes = np.abs(values[new] - values[old])
            if not _is_rate(series):
                sizes /= np.abs(np.where(values[old], values[old], values[new]))
        counts = (sizes > _MATERIAL[_is_rate(series)]) & (made[new] >= versions.start) & (made[new] < versions.stop)
        found.append((days[new][counts], sizes[counts], made[new][counts]))
    days, values, made = map(np.concatenate, zip(*found, strict=True))
    return days, values, made


def restatements(series: Declaration, points: Mapping[str, Versioned], versions: range) -> Iterator[Restatement]:
    """Those that these versions made, from all the quotes of the series."""
    days, sizes, made = material_changes(series, points, versions)
    for version in np.unique(made).tolist():
        dates, own = np.unique(days[made == version]), sizes[made == version]
        if len(dates) < FEWEST_DATES:
            continue
        median = float(np.median(own))
        if len(dates) >= (_DATES_IF_LARGE if median >= _LARGE[_is_rate(series)] else _MANY_DATES) or 2 * len(
            dates
        ) >= len(np.unique(np.concatenate([at[of < version] for at, _, of in points.values()]))):
            yield Restatement(series, version, len(dates), int(dates[0]), int(dates[-1]), median, float(own.max()))
