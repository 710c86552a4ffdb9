"""The level of each series at one horizon, for any draws of the factors. Eq. 11 and 18."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskwell_server.market.path_history import PathHistory
from riskwell_server.market.series import Factor
from riskwell_server.market.snapshot import Market, MissingData
from riskwell_server.market.states import MarketStates
from riskwell_server.scenarios.simulation.estimation import shift_of
from riskwell_server.scenarios.simulation.factors import FactorModel
from riskwell_server.scenarios.simulation.forwards import Forwards
from riskwell_server.scenarios.simulation.model import SeriesModel, lognormal_refusal
from riskwell_server.scenarios.simulation.repair import widened
from riskwell_server.scenarios.simulation.todays import TodaysLevels
from riskwell_shared.arrays import Floats
from riskwell_shared.days import add_weekdays
from riskwell_shared.errors import InputError, listing
from riskwell_shared.notices import Notice
from riskwell_shared.simulation_settings import WEEKDAYS_A_YEAR, Simulation

_CARRY_MATTERS = 20
"""From this horizon on, an exchange rate with no forward is worth a warning."""


@dataclass(frozen=True, eq=False)
class Law:
    """One series at the horizon."""

    factors: list[str]
    sizes: Floats
    """Shape (points, factors): the shock for a draw of one."""
    centre: Floats
    """The median."""
    shift: float | None
    """None where the shocks add. Otherwise they are logs, and multiply the level plus this."""
    notes: list[Notice]
    history: int | None

    def shocks(self, draws: Mapping[str, NDArray[Any]], size: int) -> Floats:
        return self.sizes @ np.array([draws[name] for name in self.factors], np.float64).reshape(-1, size)

    def levels(self, shocks: Floats) -> Floats:
        if self.shift is None:
            return self.centre[:, None] + shocks
        return np.asarray((self.centre[:, None] + self.shift) * np.exp(shocks) - self.shift)


class Horizon:
    def __init__(
        self, market: Market, model: SeriesModel, simulation: Simulation, weekdays: int, reduced: bool
    ) -> None:
        self.market, self.model, self.simulation, self.weekdays = market, model, simulation, weekdays
        self.day, self.factors = add_weekdays(market.day, weekdays), FactorModel(model, simulation, reduced)
        self._deviations = model.deviations(weekdays / WEEKDAYS_A_YEAR)
        centres = Forwards if simulation.centre == "forward" else TodaysLevels
        self._forwards = centres(market, model, np.array([(self.day - market.day) / 365]))
        self._laws: dict[str, Law] = {}
        self._crosses: dict[str, Floats] = {}

    def law(self, factor: Factor) -> Law:
        """Raises `MissingData` where the model cannot hold the series."""
        if factor.id not in self._laws:
            self._laws[factor.id] = self._of_rate(factor) if factor.legs else self._of_series(factor)
        return self._laws[factor.id]

    def _sizes(self, key: str) -> Floats:
        return self._deviations[self.model.member(key).rows, None] * self.factors.drivers[key].weights

    def _median(self, variance: Floats | float) -> Floats:
        """Over the forward. Eq. 4a and 4b."""
        return np.asarray(np.exp(-variance / 2 * (self.simulation.expectation == "mean")))

    def _of_series(self, factor: Factor) -> Law:
        sizes, member = self._sizes(factor.id), self.model.members[factor.id]
        centre, shift = self._forwards(factor)[0], shift_of(factor, self.simulation) if member.lognormal else None
        if shift is not None:
            if refusal := member.refusal or (
                factor.series.rate_like and lognormal_refusal(factor, centre[:, None], self.simulation)
            ):
                raise MissingData(refusal)
            centre = (centre + shift) * self._median((sizes**2).sum(axis=1)) - shift
        return Law(
            self.factors.drivers[factor.id].factors, sizes, centre, shift, self.factors.notes[factor.id], member.history
        )

    def _of_rate(self, factor: Factor) -> Law:
        """An exchange rate is one factor, made of those of its stored pairs."""
        loadings, variance, legs = np.zeros(self.factors.dimensions), 0.0, dict(self.model.legs_of(factor))
        for pair, power in legs.items():
            for size, name in zip(self._sizes(pair)[0], self.factors.drivers[pair].factors, strict=True):
                loadings += power * size * self.loadings([name])[0]
                variance += power * size**2
        size = float(np.linalg.norm(loadings))
        names = [factor.id] if size > 1e-12 else []
        self._crosses |= dict.fromkeys(names, loadings / (size or 1))
        notes = [note for leg in legs for note in self.factors.notes[leg]]
        if len({self.model.members[leg].history is None for leg in legs}) > 1:
            notes.append(
                Notice(
                    "suspect-input",
                    f"{factor.series.id} is made of {listing(legs)}. A volatility is given for only some of those.",
                )
            )
        if self.weekdays > _CARRY_MATTERS:
            notes += self._forwards.notes(factor)
        centre = self._forwards(factor)[0] * self._median(variance)
        history = shortest(self.model.members[leg].history for leg in legs)
        return Law(names, np.full((1, len(names)), size), centre, 0.0, notes, history)

    def loadings(self, names: Sequence[str]) -> Floats:
        rows = [self.factors.loadings[name] if name in self.factors.loadings else self._cross(name) for name in names]
        return np.array([widened(row[None], self.factors.dimensions)[0] for row in rows]).reshape(
            -1, self.factors.dimensions
        )

    def _cross(self, name: str) -> Floats:
        try:
            if name not in self._crosses:
                self.law(self.market.exchange_rate(name[:3], name[3:6]))
            return self._crosses[name]
        except (MissingData, KeyError):
            raise InputError(f"There is no factor {name!r} in this simulation.") from None

    def states_of(self, name: str) -> int:
        source = self.factors.sources.get(name)
        return source.states if source else self.simulation.price_states

    def states(self, factors: Mapping[str, Factor], draws: Mapping[str, NDArray[Any]], size: int) -> MarketStates:
        return self._at(
            {key: self.law(factor).levels(self.law(factor).shocks(draws, size)) for key, factor in factors.items()},
            factors,
            size,
        )

    def _at(self, levels: Mapping[str, Floats], factors: Mapping[str, Factor], size: int) -> MarketStates:
        drifts = {
            key: float(np.log(self.law(factor).centre[0] / factor.level[0]))
            for key, factor in factors.items()
            if not factor.series.rate_like
        }
        days, stepped = np.array([self.market.day, self.day]), {key: level[None] for key, level in levels.items()}
        paths = PathHistory(
            days, size, factors, stepped, on_forwards=self.simulation.centre == "forward", drifts=drifts
        )
        return MarketStates.along(paths, self.day)

    def bumped(self, factors: Mapping[str, Factor]) -> tuple[MarketStates, dict[str, slice]]:
        """Each point that components stand for, up by half its deviation; then each down. With their places."""
        keys = [key for key in factors if key in self.factors.left_out]
        bounds = np.cumsum([0, *(len(factors[key].points) for key in keys)]).tolist()
        places, levels = dict(zip(keys, map(slice, bounds, bounds[1:]), strict=True)), {}
        for key, factor in factors.items():
            shocks = np.zeros((len(factor.points), bounds[-1]))
            if key in places:
                shocks[:, places[key]] = np.diag(self._deviations[self.model.members[key].rows] / 2)
            levels[key] = self.law(factor).levels(np.hstack([shocks, -shocks]))
        return self._at(levels, factors, 2 * bounds[-1]), places

    def left_out(self, slopes: Mapping[str, Sequence[float]]) -> float:
        """The deviation of what the components miss of a P&L with these slopes in each point."""
        missed = self.factors.left_out
        if wrong := [key for key in slopes if key not in missed or len(missed[key]) != len(slopes[key])]:
            raise InputError(f"slopes: {wrong[0]!r} has no such points in this simulation.")
        return float(np.linalg.norm(sum((np.array(own) @ missed[key] for key, own in slopes.items()), np.zeros(1))))


def shortest(histories: Iterable[int | None]) -> int | None:
    return min((history for history in histories if history is not None), default=None)
