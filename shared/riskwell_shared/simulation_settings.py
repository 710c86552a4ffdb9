"""The choices that fix a simulation, with their defaults and limits."""

import math
import re
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from riskwell_shared.errors import InputError
from riskwell_shared.fields import AnyCase, Lookback, Model, Name, Number, Positive, Rate, Share
from riskwell_shared.methods import METHODS, SimulationMethod
from riskwell_shared.validation import TermError

SIMULATION_METHODS: tuple[SimulationMethod, ...] = get_args(SimulationMethod)
TABLE_METHODS = tuple(name for name, row in METHODS.items() if row.simulation == "tables")
WEEKDAYS_A_YEAR = 261
MOST_STATES = 50_000
"""Of one table."""
MOST_DRAWS = 2**20
"""The most trials in which anything is revalued."""
MOST_TRIALS = 2**24
MOST_STORED = 2**32
"""A run's instruments times its trials: 16 GB."""
MOST_VALUATIONS = 2**33
"""Of one request, where memory alone would let it go on for hours."""
MOST_PATHS = 200_000
SOBOL_REPEATS = 32
"""Sobol's points are scrambled this many times, each on its own, so that their error can be measured."""
GROUPS = 4
"""Of grouped antithetic draws, which mirror each group on its own."""
LATER_SETTINGS = frozenset({"residual", "marginals", "degrees_of_freedom"})
"""Those that release 0.1.0 lacks."""


def check_size(what: str, count: int, trials: int, limit: int, unit: str = "trials") -> None:
    if count * trials > limit:
        size = f"{count:,} {what} in {trials:,} {unit} make {count * trials:,} values"
        raise InputError(f"{size}, and the limit is {limit:,}. Give fewer --{unit}.")


def _counts(value: Any) -> Any:
    text = "x".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    if not all(map(str.isdigit, counts := re.split(r"\s*[x*,\u00d7]\s*", text.strip().lower()))):
        raise ValueError(f'"{text}" is not accepted. Write it like 7x5x3.')
    return counts


def _few_enough(counts: tuple[int, ...]) -> tuple[int, ...]:
    if (size := math.prod(counts)) > MOST_STATES:
        raise ValueError(f"that is a table of {size:,} states, and the limit is {MOST_STATES:,}. Give fewer.")
    return counts


def _within_limit(trials: int) -> int:
    if trials > MOST_TRIALS:
        raise ValueError(f"{trials:,} is past the limit of {MOST_TRIALS:,}.")
    return trials


def _words(value: Any) -> Any:
    listed = [value] if isinstance(value, str) else value
    return (
        sorted({*re.findall(r"\w+", " ".join(map(str, listed)).lower())}) if isinstance(listed, list | tuple) else value
    )


Seed = Annotated[int, Field(ge=0, lt=2**63)]
Count = Annotated[int, Field(ge=2, le=255)]
Reversion = Annotated[Number, Field(ge=0, le=50)]
Volatility = Annotated[Share, Field(ge=0, le=10)]
Correlation = Annotated[Number, Field(ge=-1, le=1)]


def _unsaid(default: object) -> Any:
    """A default that is left out of dumps, and so of the keys of what is stored."""
    return Field(default, exclude_if=lambda value: value == default)


class Dynamics(Model):
    """How the series move. What is not given is estimated from the run's history."""

    lookback: Lookback | None = None
    weekly: bool = False
    decay: Annotated[float, Field(ge=0.9, le=1)] = 1.0
    rates: Annotated[Literal["normal", "lognormal", "shifted"], AnyCase] = "normal"
    shift: Annotated[Rate, Field(ge=0)] = 0.0
    expectation: Annotated[Literal["mean", "median"], AnyCase] = "mean"
    reversion: Reversion = 0.0
    revert_above: Annotated[Number, Field(ge=1, le=100)] | None = _unsaid(None)
    volatilities: dict[Name, Volatility] = {}
    reversions: dict[Name, Reversion] = {}
    correlations: dict[Name, dict[Name, Correlation]] = {}

    @model_validator(mode="after")
    def _check_shift(self) -> Self:
        if (self.rates == "shifted") != bool(self.shift):
            raise TermError("shift", "a shift, such as 2%, goes with shifted rates. Give both or neither.")
        return self


class Simulation(Dynamics):
    centre: Annotated[Literal["forward", "today"], AnyCase] = _unsaid("forward")
    exact: Annotated[Literal["none", "moments", "probabilities"], AnyCase] = _unsaid("none")
    components: Annotated[Literal["covariance", "correlation"], AnyCase] = "covariance"
    assume: Annotated[tuple[Literal["a4", "a5"], ...], BeforeValidator(_words)] = ()
    states: Annotated[tuple[Count, ...], Field(min_length=1), BeforeValidator(_counts), AfterValidator(_few_enough)] = (
        7,
        5,
        3,
    )
    price_states: Count = 7
    other_states: Count = 3
    trials: Annotated[int, Field(ge=100), AfterValidator(_within_limit)] = 2**16
    seed: Seed = 0
    sampling: Annotated[Literal["random", "antithetic", "grouped", "sobol"], AnyCase] = "random"
    residual: Annotated[Literal["restore", "drop"], AnyCase] = "restore"
    """What `pca` and `interpolated` do with the risk that their components miss."""
    marginals: Annotated[Literal["normal", "student-t", "empirical"], AnyCase] = "normal"
    degrees_of_freedom: Annotated[float, Field(ge=3, le=1000)] = 5.0

    @property
    def later_defaults(self) -> set[str]:
        """The settings that release 0.1.0 lacks, where they have their defaults."""
        return {name for name in LATER_SETTINGS if getattr(self, name) == Simulation.model_fields[name].default}

    @model_validator(mode="after")
    def _check_trials(self) -> Self:
        if self.sampling == "antithetic" and self.trials % 2:
            raise TermError("trials", "antithetic draws come in pairs. Give an even number.")
        if self.sampling == "grouped" and (self.trials % 2**GROUPS or self.trials > MOST_DRAWS):
            raise TermError("trials", f"grouped draws need a multiple of {2**GROUPS}, up to {MOST_DRAWS:,}.")
        if self.marginals != "student-t" and "degrees_of_freedom" not in self.later_defaults:
            raise TermError("degrees_of_freedom", "it goes with --marginals student-t.")
        if self.marginals != "normal" and self.trials > MOST_DRAWS:
            fact = f"{self.marginals} marginals are revalued in full, in at most {MOST_DRAWS:,} trials"
            raise TermError("trials", f"{fact}. Give fewer, or --marginals normal.")
        if self.sampling == "sobol" and (self.trials & (self.trials - 1) or not 1024 <= self.trials <= MOST_DRAWS):
            raise TermError("trials", f"Sobol draws need a power of two from 1,024 to {MOST_DRAWS:,}, such as 65536.")
        return self


class Paths(Dynamics):
    reversion: Reversion = 0.05
    paths: Annotated[int, Field(ge=2, le=MOST_PATHS)] = 1000
    seed: Seed = 0
    years: Annotated[Positive, Field(le=100)] | None = None
    """By default each instrument is followed until it ends."""
    step: Annotated[int, Field(ge=1, le=3660)] | None = None
    """Days between the dates, in place of steps that widen."""
    volatility_cap: Annotated[Volatility, Field(gt=0)] | None = None
