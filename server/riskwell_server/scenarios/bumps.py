"""States in which every instrument sees one of its risk factors moved alone.

Series that no instrument uses together share a state, so a thousand equities need one bump and not a thousand.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from riskwell_server.market.series import Factor
from riskwell_server.market.states import MarketStates
from riskwell_shared.arrays import Floats


@dataclass(frozen=True)
class Slots:
    count: int
    first: Mapping[str, int]
    """The slot of each series' first pillar; its others follow."""

    @classmethod
    def of(cls, dependencies: Iterable[tuple[Factor, ...]]) -> "Slots":
        neighbours: dict[Factor, set[Factor]] = {}
        for factors in dict.fromkeys(dependencies):
            for factor in factors:
                neighbours.setdefault(factor, set()).update(factors)
        first: dict[str, int] = {}
        count = 0
        for factor in sorted(neighbours, key=lambda factor: (-width(factor), factor.id)):
            slot = 0
            for start, size in sorted(
                (first[other.id], width(other)) for other in neighbours[factor] if other.id in first
            ):
                if start < slot + width(factor):
                    slot = max(slot, start + size)
            first[factor.id] = slot
            count = max(count, slot + width(factor))
        return cls(count, first)

    def states(self, day: int, factors: Mapping[str, Factor], sizes: Mapping[str, Floats], sets: int) -> MarketStates:
        """States laid out as (sets, up and down, slots). `sizes` has shape (points, sets) for each series."""
        levels, made = {}, dict[tuple[int, ...], Floats]()
        for name, factor in factors.items():
            key = id(sizes[name]), self.first[name], width(factor), len(factor.points)
            if key not in made:  # most shares have one table of sizes
                points = np.arange(len(factor.points))
                slots = self.first[name] + points % width(factor)
                moves = np.zeros((len(points), sets, 2, self.count))
                moves[points, :, 0, slots], moves[points, :, 1, slots] = sizes[name], -sizes[name]
                made[key] = moves.reshape(len(points), -1)
            levels[name] = factor.moved(made[key])
        return MarketStates(day, day, sets * 2 * self.count, factors, levels)


def width(factor: Factor) -> int:
    """Each pillar of a curve is bumped alone. A volatility surface moves as a whole."""
    return 1 if factor.series.kind == "vol" else len(factor.points)
