"""The level of each series at one horizon, for any draws of the factors. Eq. 11 and 18."""

from collections import ChainMap
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, cached_property
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskwell_server.market.bridged_history import BridgedHistory
from riskwell_server.market.path_history import PathHistory
from riskwell_server.market.quoting import forward_quotes
from riskwell_server.market.series import Factor
from riskwell_server.market.snapshot import Market, MissingData
from riskwell_server.market.states import MarketStates
from riskwell_server.scenarios.simulation import marginals
from riskwell_server.scenarios.simulation.bridge import Noise, bridged, midpoint_noise
from riskwell_server.scenarios.simulation.draws import grouping
from riskwell_server.scenarios.simulation.estimation import shift_of
from riskwell_server.scenarios.simulation.factors import FactorModel
from riskwell_server.scenarios.simulation.forwards import Forwards
from riskwell_server.scenarios.simulation.law import Law
from riskwell_server.scenarios.simulation.model import SeriesModel, deviation, lognormal_refusal
from riskwell_server.scenarios.simulation.repair import widened
from riskwell_server.scenarios.simulation.todays import TodaysLevels
from riskwell_shared.arrays import Floats, Ints
from riskwell_shared.days import add_weekdays
from riskwell_shared.errors import InputError, listing
from riskwell_shared.notices import Notice
from riskwell_shared.simulation_settings import GROUPS, WEEKDAYS_A_YEAR, Simulation

_CARRY_MATTERS = 20
"""Beyond this horizon, an exchange rate with no forward and cash with no interest are worth a warning."""


class Horizon:
    def __init__(
        self,
        market: Market,
        model: SeriesModel,
        simulation: Simulation,
        weekdays: int,
        reduced: bool,
        as_released: bool = False,
    ) -> None:
        """`as_released` is for a run of release 0.1.0, which has no bridge, no residual and no interest on cash."""
        self.as_released, self.is_shaped = as_released, simulation.marginals != "normal"
        self.restores, self._reduced = reduced and simulation.residual == "restore" and not as_released, reduced
        self.market, self.model, self.simulation, self.weekdays = market, model, simulation, weekdays
        self.day, self.factors = add_weekdays(market.day, weekdays), FactorModel(model, simulation, reduced)
        self._deviations = model.deviations(weekdays / WEEKDAYS_A_YEAR)
        self._on_forwards = simulation.centre == "forward"
        centres = Forwards if self._on_forwards else TodaysLevels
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

    def _median(self, log_mean: Floats | float) -> Floats:
        """Over the forward. Eq. 4a and 4b."""
        return np.asarray(np.exp(-log_mean * (self.simulation.expectation == "mean")))

    def residual(self, key: str) -> tuple[list[str], Floats]:
        """The factors that restore what the components miss of a series, and its points' shocks for a draw of one."""
        rows, found = self.model.member(key).rows, self.factors.residuals.get(key) if self.restores else None
        deviations = self._deviations[rows, None]
        return (found.factors, deviations * found.weights) if found else ([], deviations[:, :0])

    def _of_series(self, factor: Factor) -> Law:
        sizes, member = self._sizes(factor.id), self.model.members[factor.id]
        names, notes, shapes = self.factors.drivers[factor.id].factors, self.factors.notes[factor.id], None
        if self.is_shaped and names and not member.refusal:
            # A marginal is that of a point's whole shock, so its residual cannot be added afterwards.
            more, rest = self.residual(factor.id)
            shapes, doubts = marginals.shapes_of(factor, self.simulation, self.weekdays)
            names, sizes, notes = names + more, np.hstack([sizes, rest]), notes + doubts
        centre = forward = self._forwards(factor)[0]
        if (shift := shift_of(factor, self.simulation) if member.lognormal else None) is not None:
            if refusal := member.refusal or (
                factor.series.rate_like and lognormal_refusal(factor, centre[:, None], self.simulation)
            ):
                raise MissingData(refusal)
            centre = (centre + shift) * self._median(self._log_means(factor, sizes, shapes)) - shift
        return Law(
            names, sizes, forward, centre, shift, notes, member.history, self.model.reversions[member.rows], shapes
        )

    def _log_means(self, factor: Factor, sizes: Floats, shapes: Floats | None) -> Floats:
        variances: Floats = (sizes**2).sum(axis=1)
        return variances / 2 if shapes is None else marginals.log_means(factor, shapes, variances**0.5, self.simulation)

    def _of_rate(self, factor: Factor) -> Law:
        """An exchange rate is one factor, made of those of its stored pairs.

        Marginals that are not normal are those of the pairs, so that cross rates still agree with each other.
        """
        loadings, log_mean, legs = np.zeros(self.factors.dimensions), 0.0, dict(self.model.legs_of(factor))
        moving: dict[str, tuple[float, int, Floats]] = {}
        notes: list[Notice] = []
        for pair, power in legs.items():
            sizes = self._sizes(pair)
            notes += self.factors.notes[pair]
            for size, name in zip(sizes[0], self.factors.drivers[pair].factors, strict=True):
                loadings += power * size * self.loadings([name])[0]
                shapes = None
                if self.is_shaped:
                    shapes, doubts = marginals.shapes_of(self.market.factor(pair, "fx"), self.simulation, self.weekdays)
                    moving[name], notes = (size, power, shapes[0]), notes + doubts
                log_mean += power * float(self._log_means(factor, sizes, shapes)[0])
        size = float(np.linalg.norm(loadings))
        names = [factor.id] if size > 1e-12 else []
        self._crosses |= dict.fromkeys(names, loadings / (size or 1))
        if len({self.model.members[leg].history is None for leg in legs}) > 1:
            notes.append(
                Notice(
                    "suspect-input",
                    f"{factor.series.id} is made of {listing(legs)}. A volatility is given for only some of those.",
                )
            )
        if self.weekdays > _CARRY_MATTERS:
            notes += self._forwards.notes(factor)
        forward, history = self._forwards(factor)[0], shortest(self.model.members[leg].history for leg in legs)
        level = forward, forward * self._median(log_mean), 0.0, notes, history
        if not (moving and names):
            return Law(names, np.full((1, len(names)), size), *level, np.zeros(1))
        sizes, powers, shapes = map(np.array, zip(*moving.values(), strict=True))
        return Law(list(moving), np.diag(sizes), *level, np.zeros(len(moving)), shapes, powers)

    def interest(self, currency: str) -> tuple[float, list[Notice]]:
        """What one unit of cash earns until the horizon."""
        if not self.as_released and (earned := self._forwards.interest(currency)) is not None:
            return float(earned[0]), []
        reason = "The run is of release 0.1.0" if self.as_released else f"There is no {currency} curve"
        return 0.0, [Notice("approximated", f"{reason}, so cash earns no interest.")] * (self.weekdays > _CARRY_MATTERS)

    def idle(self, last_day: int) -> list[Notice]:
        """For an instrument whose last payment is on this day."""
        is_long = last_day < add_weekdays(self.day, -_CARRY_MATTERS)
        return [Notice("horizon", "What it pays when it ends earns no interest until the horizon.")] * is_long

    @cached_property
    def grouped(self) -> tuple[Floats, Ints] | None:
        """For grouped draws: the first, second and third components of all currencies, and then the rest."""
        if self.simulation.sampling != "grouped":
            return None
        estimated = self.simulation.model_copy(update={"assume": (), "correlations": {}})
        factors = self.factors if self._reduced else FactorModel(self.model, estimated, reduced=True)
        return grouping([factors.of_rank(rank) for rank in range(GROUPS - 1)], self.factors.dimensions)

    def loadings(self, names: Sequence[str]) -> Floats:
        known = ChainMap(self.factors.loadings, self.factors.residual_loadings)
        rows = [known[name] if name in known else self._cross(name) for name in names]
        return np.array([widened(row[None], self.factors.dimensions)[0] for row in rows]).reshape(
            -1, self.factors.dimensions
        )

    def rate_behind(self, name: str) -> Law | None:
        """The law of the exchange rate that has this name as its factor, if it is one."""
        return self._laws[name] if self.loadings([name]).size and name in self._crosses else None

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

    def states(
        self,
        factors: Mapping[str, Factor],
        draws: Mapping[str, NDArray[Any]],
        size: int,
        first: int | None = 0,
        strays: float = 1.0,
    ) -> MarketStates:
        """For the trials from `first` on. With None they are no trials, and earlier dates have their mean shocks.

        Earlier dates lie `strays` times as far from those means as they should. Residuals count if they have draws.
        """
        shocks = {key: self.law(factor).shocks(draws, size) for key, factor in factors.items()}
        for key in self.lacking(factors):
            names, sizes = self.residual(key)
            if names[0] in draws:
                shocks[key] += sizes @ np.array([draws[name] for name in names])
        return self._at(shocks, factors, size, first, strays)

    def lacking(self, keys: Iterable[str]) -> list[str]:
        """Those of these series whose laws lack a residual that is to be restored."""
        residuals = self.factors.residuals if self.restores and not self.is_shaped else {}
        return [key for key in keys if key in residuals and residuals[key].factors]

    def _at(
        self,
        shocks: Mapping[str, Floats],
        factors: Mapping[str, Factor],
        size: int,
        first: int | None,
        strays: float = 1.0,
    ) -> MarketStates:
        days = np.array([self.market.day, self.day])
        stepped = {key: self.law(factor).levels(shocks[key])[None] for key, factor in factors.items()}
        if not self.as_released:
            inside = self._inside(shocks, factors, None if first is None else slice(first, first + size), strays)
            return MarketStates.along(
                BridgedHistory(days, size, factors, stepped, self._on_forwards, inside=inside), self.day
            )
        drifts = {
            key: float(np.log(self.law(factor).centre[0] / factor.level[0]))
            for key, factor in factors.items()
            if not factor.series.rate_like
        }
        paths = PathHistory(days, size, factors, stepped, self._on_forwards, drifts=drifts)
        return MarketStates.along(paths, self.day)

    def _inside(
        self, shocks: Mapping[str, Floats], factors: Mapping[str, Factor], trials: slice | None, strays: float
    ) -> Callable[[str, int], Floats]:
        """Gives the levels of a series on a date before the horizon. Nothing is drawn until it is asked."""
        today, days, years = self.market.day, self.day - self.market.day, self.weekdays / WEEKDAYS_A_YEAR
        ends = dict(zip(factors, accumulate(len(shocks[key]) for key in factors), strict=True))

        @cache
        def noise(start: int, stop: int) -> Noise:
            loadings = strays * np.vstack([self._yearly(factor) for factor in factors.values()])
            return midpoint_noise(loadings, self.simulation, slice(start, stop))

        def levels(key: str, day: int) -> Floats:
            factor, rows, share = factors[key], slice(ends[key] - len(shocks[key]), ends[key]), (day - today) / days
            law, own = self.law(factor), trials and (lambda middle: noise(trials.start, trials.stop)(middle)[rows])
            if factor.series.kind == "curve" and self._on_forwards:
                forward = forward_quotes(factor, today, np.array([(day - today) / 365]))[0]
            else:
                forward = factor.level + share * (law.forward - factor.level)
            spread = deviation(law.reversions, share * years) / deviation(law.reversions, years)
            return law.earlier(bridged(shocks[key], day - today, days, years, law.reversions, own), forward, spread)

        return levels

    def _yearly(self, factor: Factor) -> Floats:
        """The loadings of a year's normal shocks, were there no reversion."""
        law = self.law(factor)
        loadings = law.sizes @ self.loadings(law.factors)
        for key in self.lacking([factor.id]):
            names, sizes = self.residual(key)
            loadings += sizes @ self.loadings(names)
        return np.asarray(loadings / deviation(law.reversions, self.weekdays / WEEKDAYS_A_YEAR)[:, None])

    def bumped(self, factors: Mapping[str, Factor]) -> tuple[MarketStates, dict[str, slice]]:
        """Each point that components stand for, up by half its deviation; then each down. With their places."""
        keys = [key for key in factors if key in self.factors.left_out and not (self.is_shaped and self.restores)]
        bounds = np.cumsum([0, *(len(factors[key].points) for key in keys)]).tolist()
        places, moved = dict(zip(keys, map(slice, bounds, bounds[1:]), strict=True)), {}
        for key, factor in factors.items():
            shocks = np.zeros((len(self.law(factor).sizes), bounds[-1]))
            if key in places:
                shocks[:, places[key]] = np.diag(self._deviations[self.model.members[key].rows] / 2)
            moved[key] = np.hstack([shocks, -shocks])
        return self._at(moved, factors, 2 * bounds[-1], None), places

    def restoring(self, slopes: Mapping[str, Sequence[float]]) -> dict[str, float]:
        """What a P&L with these slopes in each point gains, for a draw of one of each residual factor."""
        found: dict[str, float] = {}
        for key, own in slopes.items() if self.restores else ():
            drivers = self.factors.residuals[key]
            found |= zip(drivers.factors, (np.array(own) @ drivers.weights).tolist(), strict=True)
        return {name: gain for name, gain in found.items() if gain}

    def left_out(self, slopes: Mapping[str, Sequence[float]]) -> float:
        """The deviation of what the components miss of a P&L with these slopes in each point."""
        missed = self.factors.left_out
        if wrong := [key for key in slopes if key not in missed or len(missed[key]) != len(slopes[key])]:
            raise InputError(f"slopes: {wrong[0]!r} has no such points in this simulation.")
        return float(np.linalg.norm(sum((np.array(own) @ missed[key] for key, own in slopes.items()), np.zeros(1))))


def shortest(histories: Iterable[int | None]) -> int | None:
    return min((history for history in histories if history is not None), default=None)
