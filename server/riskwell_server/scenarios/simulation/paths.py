"""Paths of every series through many dates. Each point reverts to its forward: Jamshidian and Zhu (1997), eq. 13."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from riskwell_server.market.calendars import add_months
from riskwell_server.market.path_history import PathHistory
from riskwell_server.market.series import Factor
from riskwell_server.market.snapshot import Market, MissingData
from riskwell_server.scenarios.simulation.estimation import shift_of
from riskwell_server.scenarios.simulation.forwards import Forwards
from riskwell_server.scenarios.simulation.horizon import shortest
from riskwell_server.scenarios.simulation.model import (
    Member,
    SeriesModel,
    deviation,
    discounted_time,
    lognormal_refusal,
)
from riskwell_shared import budget
from riskwell_shared.arrays import Days, Floats
from riskwell_shared.notices import Notice
from riskwell_shared.simulation.wire import Basis, noted
from riskwell_shared.simulation_settings import Paths

LONGEST_YEARS = 100
VOLATILITY_REVERSION = 2.0
"""Of implied volatilities, unless another is given. Without one they would drift to zero or explode."""
_FEWEST, _MOST = 50, 4096
"""Paths in a block. With fewer, the work on each date would be mostly Python's."""
_A_PLACE = 56


def bytes_a_date(factor: Factor) -> int:
    """On one path: its levels, with their shocks and later their zero rates, and what is earned at those."""
    return 16 * len(factor.points) + 8 * len(factor.legs) + 24 * (factor.series.kind == "curve")


def path_days(today: int, settings: Paths) -> Days:
    """A week and two, then months to two years, quarters to ten, half-years to thirty, and years."""
    last = today + round(365.25 * (settings.years or LONGEST_YEARS))
    if settings.step:
        days = np.arange(today + settings.step, last, settings.step)
    else:
        days = np.append([today + 7, today + 14], add_months(today, np.r_[1:24, 24:120:3, 120:360:6, 360:1200:12]))
    return np.append(days[days < last - 3], last)


def dates_until(days: Days, last_day: int) -> int:
    """How many there are up to the first on or after that day."""
    return min(int(days.searchsorted(last_day)) + 1, len(days))


def normals(seed: int, step: int, dimensions: int, paths: int) -> Floats:
    """A step's draws do not depend on how many steps follow."""
    return np.random.default_rng([seed, step]).standard_normal((dimensions, paths))


class Normals:
    """The draws of `normals`, for one block of paths after another. Each row goes on where it left off."""

    def __init__(self, seed: int, dimensions: int, paths: int) -> None:
        self._seed, self._dimensions, self._paths = seed, dimensions, paths
        self._places: dict[int, list[int]] = {}

    def __call__(self, step: int, part: slice) -> Floats:
        if (size := part.stop - part.start) == self._paths:
            return normals(self._seed, step, self._dimensions, size)
        random, draws = np.random.default_rng([self._seed, step]), np.empty((self._dimensions, size))
        bits, places = random.bit_generator, self._places.setdefault(step, [0] * self._dimensions)
        state: Any = bits.state
        for row, out in enumerate(draws):
            if part.start:
                state["state"]["state"] = places[row]
                bits.state = state
            random.standard_normal(out=out)
            places[row] = bits.state["state"]["state"]
            if not part.start:
                random.standard_normal(self._paths - size)
        return draws


class PathModel:
    def __init__(self, market: Market, model: SeriesModel, settings: Paths, into: str) -> None:
        self.market, self._model, self._settings, self._into = market, model, settings, into
        self.days = path_days(market.day, settings)
        self._years = (self.days - market.day) / 365
        self.forwards = Forwards(market, model, self._years, into)
        self._volatilities, self._reversions = model.volatilities.copy(), model.reversions.copy()
        for member in model.members.values():
            if member.kind == "vol":
                self._reversions[member.rows] = np.where(
                    model.reversions[member.rows], model.reversions[member.rows], VOLATILITY_REVERSION
                )
            if settings.volatility_cap and member.lognormal and member.kind in ("fx", "curve"):
                self._volatilities[member.rows] = np.minimum(model.volatilities[member.rows], settings.volatility_cap)

    def _members(self, factor: Factor) -> list[tuple[Member, int]]:
        """With their powers."""
        keys = self._model.legs_of(factor) if factor.legs else [(factor.id, 1)]
        return [(self._model.member(key), power) for key, power in keys]

    def basis(self, factor: Factor, dates: int) -> Basis:
        """Raises `MissingData` where the model cannot hold the series over so many dates."""
        members = [member for member, _ in self._members(factor)]
        if factor.series.rate_like and members[0].lognormal and dates:
            forwards = self.forwards(factor)[:dates].T
            if refusal := members[0].refusal or lognormal_refusal(factor, forwards, self._settings):
                raise MissingData(refusal)
        notes = [*factor.notes, *self.forwards.notes(factor)]
        for member in members:
            notes += member.notes
            if (estimate := self._model.volatilities[member.rows].max()) > self._volatilities[member.rows].max():
                notes.append(
                    Notice("approximated", f"The volatility of {member.series} is {estimate:.1%}, and is capped.")
                )
        return Basis(**noted(notes), history=shortest(member.history for member in members))

    def path_histories(
        self, factors: Mapping[str, Factor], dates: int, pricing: int = 0, pulse: Callable[[], None] = lambda: None
    ) -> Iterator[tuple[slice, Callable[[], PathHistory]]]:
        """Blocks of paths, to be made in order. `pricing` is the bytes that the caller needs for each path."""
        paths, dimensions = self._settings.paths, self._model.loadings.shape[1]
        each = dates * sum(map(bytes_a_date, factors.values())) + 8 * dimensions + pricing + 1
        size, draws = min(max(budget.block() // each, _FEWEST), _MOST), Normals(self._settings.seed, dimensions, paths)
        budget.claim(
            each * min(size, paths) + _A_PLACE * dates * dimensions * (size < paths),
            f"The paths of {len(factors):,} series on {dates:,} dates, in a model of {dimensions:,} factors,",
            "Give a longer --step or fewer --years.",
        )
        for part in budget.blocks(paths, size):
            yield part, partial(self._path_history, factors, dates, part, draws, pulse)

    def _path_history(
        self, factors: Mapping[str, Factor], dates: int, part: slice, draws: Normals, pulse: Callable[[], None]
    ) -> PathHistory:
        members = {member.first_row: member for factor in factors.values() for member, _ in self._members(factor)}
        shocks = dict(zip(members, self._shocks(list(members.values()), dates, part, draws, pulse), strict=True))
        size = part.stop - part.start
        levels = {}
        for key, factor in factors.items():
            own = self._members(factor)
            level = np.zeros((dates, len(factor.points), size))
            for member, power in own:
                level += shocks[member.first_row] if power == 1 else power * shocks[member.first_row]
            forward, shift = self.forwards(factor)[:dates, :, None], shift_of(factor, self._settings)
            if not own:  # a fixed rate
                levels[key] = forward + level
            elif own[0][0].lognormal:
                if self._settings.expectation == "mean":
                    level -= self._variance_to_remove(factor)[:dates, :, None] / 2
                np.multiply(np.exp(level, out=level), forward + shift, out=level)
                levels[key] = np.subtract(level, shift, out=level)
            else:
                levels[key] = np.add(level, forward, out=level)
        return PathHistory(np.append(self.market.day, self.days[:dates]), size, factors, levels, on_forwards=True)

    def _shocks(
        self, members: list[Member], dates: int, part: slice, draws: Normals, pulse: Callable[[], None]
    ) -> list[Floats]:
        """For each member, shape (dates, points, paths)."""
        if not members:
            return []
        rows = np.r_[tuple(member.rows for member in members)]
        loadings, reversions = self._model.loadings[rows] * self._volatilities[rows, None], self._reversions[rows, None]
        shocks = np.empty((dates, len(rows), part.stop - part.start))
        for step, years in enumerate(np.diff(self._years[:dates], prepend=0)):
            pulse()
            shocks[step] = (loadings * deviation(reversions, years)) @ draws(step, part)
            shocks[step] += shocks[step - 1] * np.exp(-reversions * years) if step else 0
        return np.split(shocks, np.cumsum([len(member.points) for member in members])[:-1], axis=1)

    def _variance_to_remove(self, factor: Factor) -> Floats:
        """Shape (dates, points). Every currency's rate into one has the forward as its mean, and crosses follow."""
        if not factor.legs:
            rows = self._model.member(factor.id).rows
            return (self._volatilities[rows] * deviation(self._reversions[rows], self._years[:, None])) ** 2
        return (self._variance_of(factor.series.id[:3]) - self._variance_of(factor.series.id[3:]))[:, None]

    def _variance_of(self, currency: str) -> Floats:
        try:
            legs = self._members(self.market.exchange_rate(currency, self._into)) if currency != self._into else []
        except MissingData:  # such an instrument cannot be reported in this currency anyway
            legs = []
        rows = [member.first_row for member, _ in legs]
        loadings = self._model.loadings[rows] * (self._volatilities[rows] * [power for _, power in legs])[:, None]
        times = discounted_time(self._reversions[rows, None] + self._reversions[rows], self._years[:, None, None])
        return np.asarray((loadings @ loadings.T * times).sum(axis=(1, 2)))
