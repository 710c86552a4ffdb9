"""What an outlook and an allocation have in common: the model that they rest on, and its assumptions."""

from collections.abc import Mapping
from typing import Any

from typing_extensions import TypedDict

from riskwell.inputs.flag import file_flag
from riskwell.questions.results import Covered
from riskwell.render.document import Section

PARAMETERS_FLAG = {"parameters": file_flag("In place of estimates: series, drift, mean, reversion and volatility.")}
_PARAMETERS = ("drift", "drift_error", "mean", "mean_error", "volatility")


Forecasted = TypedDict("Forecasted", {"series": str, "from": float, "to": float, "value": float | str})


class Assumptions(TypedDict):
    seed: int
    lookback: int
    forecast: list[Forecasted]
    reinvest: str
    crashes: dict[str, float]
    drift_error: str


class ResidualTests(TypedDict, total=False):
    skewness: float
    excess_kurtosis: float
    jarque_bera: float
    autocorrelation_1: float
    autocorrelation_2: float


class FittedSeries(ResidualTests):
    series: str
    today: float
    drift: float | None
    mean: float | None
    reversion: float | None
    volatility: float
    theta: float
    drift_error: float | None
    mean_error: float | None
    given: list[str]
    months: int
    verdict: str


class LongTerm(Covered):
    date: str
    currency: str
    run: int
    years: int
    paths: int
    confidence: float
    assumptions: Assumptions
    model: list[FittedSeries]
    correlations: dict[str, dict[str, float]]


def model_section(answer: LongTerm) -> Section:
    return Section(
        "Model", answer["model"], ("series", "today", *_PARAMETERS, "reversion", "months", "verdict"), _PARAMETERS
    )


def _benchmark(returns: float | list[float]) -> str | list[str]:
    if isinstance(returns, list):
        return [f"{target:.2%} to year {years}" for years, target in enumerate(returns, 1)]
    return f"{returns:.2%}"


def assumptions_section(answer: Mapping[str, Any]) -> Section:
    given = answer["assumptions"]
    rows = {
        "Forecast": [
            f"{row['series']} {row['value']} from {row['from']:g} to {row['to']:g}" for row in given["forecast"]
        ],
        "Crashes in a year": [f"{name} with {chance * 100:g}%" for name, chance in given["crashes"].items()],
        "Benchmark": _benchmark(answer["benchmark"]) if "benchmark" in answer else None,
        "Error of estimated drifts": given.get("drift_error"),
        "Rebalancing": answer.get("rebalance") and f"every {answer['rebalance']} months",
        "Stop-loss": answer.get("stop_loss") and f"{answer['stop_loss']:.2%}",
        "Payments buy": given["reinvest"],
        "Seed": str(given["seed"]),
    }
    return Section.of("Assumptions", "assumption", "taken", {name: text for name, text in rows.items() if text})
