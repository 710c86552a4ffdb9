"""The weights with the highest expected return under limits on downside risk."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field
from typing_extensions import TypedDict

from riskwell.inputs.files import FileLike
from riskwell.inputs.flag import Flag, file_flag
from riskwell.inputs.outlook_files import with_files
from riskwell.inputs.outlook_options import (
    Chance,
    Constraint,
    ScenarioKeywords,
    ScenarioOptions,
    Weights,
    scaled_to_one,
)
from riskwell.questions.declaration import Question
from riskwell.questions.long_term import PARAMETERS_FLAG, LongTerm, assumptions_section, model_section
from riskwell.render.document import Document, Section
from riskwell.sources.protocol import OnServer
from riskwell_shared.fields import Currency, Name
from riskwell_shared.notices import notices_of
from riskwell_shared.simulation_settings import MOST_PATHS


class AllocateRequest(ScenarioOptions):
    currency: Annotated[Currency, Flag("CCY")]
    """The currency of the returns."""
    assets: Annotated[list[Name], Flag("[ASSET]...", "names", is_argument=True)] = []
    """Instruments, or bond indices such as EUR.AAA:5Y; by default those of the candidates."""
    paths: Annotated[int, Field(ge=100, le=MOST_PATHS // 10)] = 1000
    """The number of paths to optimise on. Ten times as many fresh ones check the answer."""
    limits: Annotated[list[Constraint], file_flag("The columns measure and limit, and scenario and others.")] = []
    candidates: Annotated[
        dict[Name, Annotated[Weights, AfterValidator(scaled_to_one)]],
        file_flag("Weights to screen: portfolio, and each asset."),
    ] = {}
    least: Annotated[dict[Name, Chance], Flag("ASSET=SHARE", example="DAX=40%")] = {}
    """A lower bound on a weight."""
    most: Annotated[dict[Name, Chance], Flag("ASSET=SHARE", example="DAX=40%")] = {}
    """An upper bound on a weight."""
    time_limit: Annotated[float, Field(gt=0, le=3600), Flag("SECONDS")] = 30
    """How many seconds the optimiser may take."""


class AllocateKeywords(ScenarioKeywords, total=False):
    limits: FileLike | Iterable[Mapping[str, Any]] | None
    candidates: FileLike | Mapping[str, Mapping[str, float | str]] | None
    least: Mapping[str, float | str]
    most: Mapping[str, float | str]
    time_limit: float


class LimitFigure(TypedDict):
    limit: str
    years: int | None
    figure: float


class CheckedLimit(LimitFigure):
    fresh_figure: float
    holds: bool


class Optimum(TypedDict):
    weights: dict[str, float]
    status: Literal["optimal", "time limit"]
    gap: float | None
    expected_return: float
    fresh_expected_return: float
    limits: list[CheckedLimit]


class Candidate(TypedDict):
    portfolio: str
    weights: dict[str, float]
    expected_return: float
    meets: bool
    fails: list[LimitFigure]


class Allocation(LongTerm):
    optimum: Optimum | None
    candidates: list[Candidate]
    fresh_paths: int


def document(answer: Allocation) -> Document:
    best: Mapping[str, Any] = answer["optimum"] or {}
    shares = ("expected_return", "fresh_expected_return", "gap", "figure", "fresh_figure", "weight")
    candidates = [{key: row[key] for key in ("portfolio", "expected_return", "meets")} for row in answer["candidates"]]
    failed = [{"portfolio": row["portfolio"], **fault} for row in answer["candidates"] for fault in row["fails"]]
    sections = [
        Section(
            "Best weights",
            [{"asset": name, "weight": weight} for name, weight in best.get("weights", {}).items()],
            fractions=shares,
        ),
        Section(
            "Their return", [{key: best[key] for key in ("status", *shares[:3])}] if best else [], fractions=shares
        ),
        Section("Their limits", best.get("limits", []), fractions=shares),
        Section("Candidates", candidates, fractions=shares),
        Section("Limits that candidates fail", failed, fractions=shares),
        assumptions_section(answer),
        model_section(answer),
    ]
    title = f"Allocation on {answer['date']} in {answer['currency']}, held for {answer['years']} years"
    return Document(title, answer, sections, notices_of(answer))


ALLOCATE = Question(
    AllocateRequest,
    Allocation,
    OnServer("outlook.reports:allocate"),
    document,
    "The weights with the highest expected return under limits, and which limits some candidates fail.",
    route="allocations",
    job="allocation",
    check=OnServer("outlook.reports:check_allocation"),
    read=with_files,
    read_flags=PARAMETERS_FLAG,
)
