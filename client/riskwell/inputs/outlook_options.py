"""Forecasts, limits and the other options of an outlook."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from riskwell.inputs.files import FileLike
from riskwell.inputs.flag import HIDDEN, Flag, file_flag
from riskwell.inputs.keywords import RunKeywords
from riskwell.inputs.options import CORRELATIONS, RunOptions
from riskwell_shared.fields import AnyCase, Lookback, Model, Name, Number, Share, Weight, with_unit
from riskwell_shared.simulation_settings import MOST_PATHS, Correlation, Reversion, Seed, Volatility
from riskwell_shared.validation import TermError

MOST_YEARS = 50
Years = Annotated[Number, Field(ge=0, le=MOST_YEARS)]
Chance = Annotated[Share, Field(ge=0, le=1)]


def _near_one(weights: dict[str, float]) -> dict[str, float]:
    if abs((total := sum(weights.values())) - 1) > 1e-3:
        raise ValueError(f"the weights sum to {total:.2%}. Make that 100%, with cash such as CASH.EUR if need be.")
    return weights


def scaled_to_one(weights: dict[str, float]) -> dict[str, float]:
    total = sum(weights.values())
    return {name: weight / total for name, weight in weights.items()}


Weights = Annotated[dict[Name, Weight], AfterValidator(_near_one)]


class Forecast(Model):
    series: Name
    start: Years = Field(0, alias="from")
    """In years from today; likewise `to`."""
    to: Years
    value: Number | str
    """A simple return for a price or an exchange rate, and otherwise the level at the end."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if round(12 * self.to) <= round(12 * self.start):
            raise TermError("to", f"it must be at least a month after {self.start:g}. Both are years from today.")
        try:
            with_unit(self.value)
        except ValueError as error:
            raise TermError("value", str(error)) from None
        return self

    def __str__(self) -> str:
        return f"{self.series} from {self.start:g} to {self.to:g}"


class Constraint(Model):
    measure: Annotated[Literal["expected_return", "shortfall_probability", "expected_shortfall"], AnyCase]
    limit: Share
    """The least return for a year, or the most of the other two."""
    scenario: Annotated[Literal["unconditional", "conditional"], AnyCase] = "unconditional"
    years: Annotated[int, Field(ge=1, le=MOST_YEARS)] | None = None
    """By default it holds in every year."""
    benchmark: Annotated[Share, Field(gt=-1)] | None = None
    """For a shortfall: a return for a year; by default 0."""
    confidence: Annotated[Share, Field(ge=0.5, lt=1)] | None = None
    """For expected shortfall; by default that of the outlook."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for column, measure in (("benchmark", "shortfall_probability"), ("confidence", "expected_shortfall")):
            if getattr(self, column) is not None and self.measure != measure:
                raise TermError(column, f"it goes with the measure {measure}. Leave it empty.")
        if self.measure == "shortfall_probability" and not 0 <= self.limit <= 1:
            raise TermError("limit", "a probability is from 0 to 100%.")
        return self

    def __str__(self) -> str:
        detail = f" below {self.benchmark or 0:.2%}" if self.measure == "shortfall_probability" else ""
        side = "least" if self.measure == "expected_return" else "most"
        return f"{self.scenario} {self.measure.replace('_', ' ')}{detail} of at {side} {self.limit:.2%}"


class ScenarioOptions(RunOptions):
    years: Annotated[int, Field(ge=1, le=MOST_YEARS)] = 5
    """How many years to look ahead."""
    paths: Annotated[int, Field(ge=100, le=MOST_PATHS)] = 10_000
    """The number of paths with the forecast, and of those without it."""
    seed: Seed = 0
    """The seed of the random draws."""
    lookback: Annotated[Lookback, Flag("DAYS")] = 3660
    """Calendar days of history, which is read a month at a time."""
    allow_short_history: bool = False
    """Go on where there is too little history."""
    forecast: Annotated[
        list[Forecast], Field(max_length=200), file_flag("The columns series, from, to and value.")
    ] = []
    crashes: Annotated[dict[Name, Chance], Flag("NAME=CHANCE", "crash", example="NAME=5%")] = {}
    """The probability in a year of each of some of the run's stress scenarios."""
    drift_error: Annotated[Literal["drawn", "ignored"] | None, AnyCase] = None
    """The error of estimated drifts and means is `drawn` on each path (the default), or `ignored` as in the paper."""
    drifts: Annotated[dict[Name, Share], HIDDEN] = {}
    """The continuous growth of the mean of a price or an exchange rate."""
    means: Annotated[dict[Name, Share], HIDDEN] = {}
    """The level to which a rate, a spread or a volatility reverts."""
    reversions: Annotated[dict[Name, Reversion], HIDDEN] = {}
    volatilities: Annotated[dict[Name, Volatility], HIDDEN] = {}
    correlations: Annotated[dict[Name, dict[Name, Correlation]], CORRELATIONS] = {}
    reinvest: Annotated[Name, Flag("TENOR")] = "1M"
    """The tenor of the bonds that payments are put in. A curve may stand before it, as in `USD.UST:1M`."""
    confidence: Annotated[float, Field(ge=0.5, lt=1), Flag("LEVEL")] = 0.99
    """The confidence level of VaR and ES."""


class ScenarioKeywords(RunKeywords, total=False):
    years: int
    paths: int
    seed: int
    lookback: int
    allow_short_history: bool
    forecast: FileLike | Iterable[Mapping[str, Any]] | None
    parameters: FileLike | None
    crashes: Mapping[str, float | str]
    drift_error: Literal["drawn", "ignored"] | None
    drifts: Mapping[str, float | str]
    means: Mapping[str, float | str]
    reversions: Mapping[str, float]
    volatilities: Mapping[str, float | str]
    correlations: Mapping[str, Mapping[str, float]]
    reinvest: str
    confidence: float
