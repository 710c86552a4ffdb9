"""Reads a series between its points: linear in strike at each tenor, then linear in time, and flat outside."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from riskwell_server.market.points import has_absolute_strike, has_offset, strike_of, years
from riskwell_shared.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Reading:
    """Each value that is read is a weighted sum of four points. Both arrays have shape (values, 4)."""

    points: Ints
    weights: Floats
    outside: Bools
    """The values that lie beyond the quoted tenors or strikes."""

    def part(self, values: slice) -> "Reading":
        return Reading(self.points[values], self.weights[values], self.outside[values])

    def of(self, levels: Floats) -> Floats:
        """Shape (values, scenarios), from levels of shape (points, scenarios)."""
        values: Floats = np.einsum("vp,vps->vs", self.weights, levels[self.points])
        return values


class Surface:
    def __init__(self, points: tuple[str, ...]) -> None:
        """The points are in order of tenor and strike."""
        self.absolute = has_absolute_strike(points[0])
        self.by_offset = any(map(has_offset, points))
        self.by_multiple = any(point.endswith("x") for point in points)
        self.strikes = np.array([strike_of(point) for point in points])
        self.tenors, firsts = np.unique([years(point) for point in points], return_index=True)
        self._bounds = np.append(firsts, len(points))

    def placed(self, strikes: Floats, at_the_money: Floats | float) -> Floats:
        """Strikes in the measure of this surface. Raises ValueError, with a clause, where they have none."""
        if self.by_offset and self.by_multiple:
            raise ValueError("gives strikes both as multiples and as offsets. Use two ids.")
        if self.by_offset:
            return 1 + strikes - at_the_money
        if self.absolute or len(self.strikes) == len(self.tenors):
            return strikes
        if np.min(at_the_money) <= 0:
            raise ValueError("gives strikes as multiples, and the forward is not positive. Give strikes or offsets.")
        return strikes / at_the_money

    def read(self, times: Floats, strikes: Floats) -> Reading:
        points, weights = np.zeros((len(times), 4), np.intp), np.zeros((len(times), 4))
        if len(self.strikes) == 1:
            weights[:, 0] = 1
            return Reading(points, weights, np.zeros(len(times), np.bool_))
        *tenors, of_later, outside = _bracket(self.tenors, times)
        for side, (tenor, share) in enumerate(zip(tenors, (1 - of_later, of_later), strict=True)):
            for index in np.unique(tenor):
                rows, first = tenor == index, self._bounds[index]
                lower, upper, of_upper, beyond = _bracket(self.strikes[first : self._bounds[index + 1]], strikes[rows])
                points[rows, 2 * side], points[rows, 2 * side + 1] = first + lower, first + upper
                weights[rows, 2 * side], weights[rows, 2 * side + 1] = (
                    share[rows] * (1 - of_upper),
                    share[rows] * of_upper,
                )
                outside[rows] |= beyond & (share[rows] > 0)
        return Reading(points, weights, outside)


@lru_cache(maxsize=1024)
def surface(points: tuple[str, ...]) -> Surface:
    return Surface(points)


def at_points(quoted: tuple[str, ...], wanted: tuple[str, ...]) -> Reading:
    times, strikes = (np.array([part(point) for point in wanted]) for part in (years, strike_of))
    return surface(quoted).read(times, strikes)


def _bracket(nodes: Floats, wanted: Floats) -> tuple[Ints, Ints, Floats, np.ndarray]:
    """The nodes on either side, the weight of the second, and whether a value is outside several nodes."""
    position = np.interp(wanted, nodes, np.arange(len(nodes)))
    lower = position.astype(np.intp)
    outside = ((wanted < nodes[0]) | (wanted > nodes[-1])) & (len(nodes) > 1)
    return lower, np.minimum(lower + 1, len(nodes) - 1), position - lower, outside
