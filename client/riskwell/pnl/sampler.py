"""Pulls simulated values once for any number of books, and gives each book its trials."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from riskwell.pnl.exact import check_exact, check_tables, exact_probabilities
from riskwell.sources.protocol import Source
from riskwell_shared import budget
from riskwell_shared.arrays import Floats
from riskwell_shared.errors import RiskwellError, counted
from riskwell_shared.simulation import states
from riskwell_shared.simulation.normals import correlated, independent, loadings_of
from riskwell_shared.simulation.wire import Factors, FactorsRequest, Trials, Valued, ValuesRequest, WithArrays
from riskwell_shared.simulation_settings import MOST_STATES, TABLE_METHODS
from riskwell_shared.variations import Coverage
from riskwell_shared.wire import OwnRates, Run

OWN_SAMPLING_ABOVE = 2**17
"""Up to this many trials all methods and books share the run's draws. More are quicker to make than to pull."""
CHANGED = "The run was extended while it was being read, which changes its draws. Ask again."
_A_TRIAL = 76
"""Bytes, for a book's P&L, its ranking and its errors."""


@dataclass(frozen=True, eq=False)
class Sample:
    factors: Factors
    drawn_by: Literal["run", "client", "enumeration"]
    size: int
    draws: dict[str, NDArray[Any]]
    """For `scenario`, the states in which they fall."""
    probabilities: Floats | None = None


class Sampler:
    def __init__(self, source: Source, run: Run, trials: Trials, shared: bool, fx: OwnRates | None = None) -> None:
        """With `shared`, every book takes the run's draws."""
        check_exact(trials, shared)
        self.trials, self._source, self._run, self._shared = trials, source, run, shared
        self._fx = fx
        self.valued: dict[str, Valued] = {}
        self.arrays: dict[str, NDArray[Any]] = {}
        self._missing: dict[str, str] = {}
        self._draws: dict[str, NDArray[Any]] = {}
        self._key: str | None = None

    def covered(self, found: Coverage) -> Coverage:
        """Without the instruments that cannot be simulated."""
        ids, trials = found.variations.instrument.tolist(), self.trials.simulation.trials
        if self.trials.method not in TABLE_METHODS:
            self._claim(4 * trials * len(set(ids) - self.arrays.keys()), len(ids))
        lacking = [name for name in ids if name not in self.valued and name not in self._missing]
        step = self.trials.rows_at_once
        for first in range(0, len(lacking), step):
            request = ValuesRequest(**dict(self.trials), instruments=lacking[first : first + step], fx=self._fx)
            answer = self._source.simulated_values(self._run, request)
            self._check(answer.reply.key)
            self.valued |= answer.reply.instruments
            self.arrays |= answer.arrays
            self._missing |= answer.reply.missing
            self._claim(0, len(ids))
        missing = {
            name: f'"{name}" cannot be simulated: {self._missing[name]}' for name in ids if name in self._missing
        }
        return Coverage(found.variations.without(missing), found.missing | missing)

    def sample(self, ids: Sequence[str], exposures: Floats, currencies: Sequence[str], into: str) -> Sample:
        method, simulation, valued = self.trials.method, self.trials.simulation, [self.valued[name] for name in ids]
        check_tables(self.trials, dict(zip(ids, valued, strict=True)))
        tables = method in TABLE_METHODS and not self._shared and not any(item.in_full for item in valued)
        names = sorted({name for item in valued for name in item.factors}) if method in TABLE_METHODS else []
        slopes: dict[str, Floats] = {}
        for item, exposure in zip(valued, exposures.tolist(), strict=True):
            if not item.residual:
                slopes |= {key: exposure * np.array(own) + slopes.get(key, 0.0) for key, own in item.slopes.items()}
        is_own = tables and simulation.trials > OWN_SAMPLING_ABOVE and simulation.sampling in ("random", "antithetic")
        is_own = is_own and simulation.marginals == "normal"
        residuals = sorted({name for item in valued for name in item.residual})
        names += residuals if is_own else []  # only then are their correlations needed
        summed = {key: own.tolist() for key, own in slopes.items()}
        factors = self._factors(factors=names, currencies=currencies, into=into, slopes=summed).reply
        counts, correlation = list(factors.states.values()), np.array(factors.correlation)
        if simulation.exact == "probabilities" and counts:
            chances = exact_probabilities(factors)
            every = dict(zip(factors.states, states.every_state(counts), strict=True))
            return Sample(factors, "enumeration", len(chances), every, chances)
        countable = tables and method == "scenario" and 1 < math.prod(counts) <= MOST_STATES
        if countable and np.abs(correlation - np.eye(len(counts))).max() < 1e-7:
            every = dict(zip(factors.states, states.every_state(counts), strict=True))
            return Sample(factors, "enumeration", math.prod(counts), every, states.joint_probabilities(counts))
        wanted = dict.fromkeys([*factors.states, *residuals])
        self._claim(4 * simulation.trials * len(wanted.keys() - self._draws.keys()), len(ids))
        if is_own:
            loadings = loadings_of(correlation)
            tiles = independent(
                loadings.shape[1], simulation.trials, simulation.seed, simulation.sampling == "antithetic"
            )
            draws = dict(zip(factors.states, correlated(loadings, tiles, simulation.trials), strict=True))
            return Sample(factors, "client", simulation.trials, self._ready(draws, factors))
        lacking, step = [name for name in wanted if name not in self._draws], self.trials.rows_at_once
        for first in range(0, len(lacking), step):
            self._draws |= self._ready(self._factors(factors=lacking[first : first + step], draws=True).arrays, factors)
        return Sample(factors, "run", simulation.trials, {name: self._draws[name] for name in wanted})

    def _claim(self, more: int, instruments: int) -> None:
        """With all that it holds already, and first the copies of one request and then a book's P&L."""
        trials = self.trials.simulation.trials
        size = more + sum(row.nbytes for row in (*self.arrays.values(), *self._draws.values()))
        budget.claim(
            size + max(min(2 * budget.block(), 8 * size), _A_TRIAL * trials),
            f"{counted(instruments, 'instrument')} and their factors in {trials:,} trials",
            "Give fewer --trials."
            if self.trials.method in TABLE_METHODS
            else "Give fewer --trials, or use the method interpolated.",
        )

    def _ready(self, draws: dict[str, NDArray[Any]], factors: Factors) -> dict[str, NDArray[Any]]:
        """`scenario` correlates first and then rounds, which keeps each currency's states. Eq. 16."""
        if self.trials.method != "scenario":
            return draws
        return {name: states.rounded(row, self.trials.every or factors.states[name]) for name, row in draws.items()}

    def _factors(self, **asked: Any) -> WithArrays[Factors]:
        answer = self._source.simulated_factors(self._run, FactorsRequest(**dict(self.trials), **asked))
        self._check(answer.reply.key)
        return answer

    def _check(self, key: str) -> None:
        if self._key not in (None, key):
            raise RiskwellError(CHANGED)
        self._key = key
