"""Returns year by year, with and without a forecast."""

from collections.abc import Sequence
from typing import Annotated, NotRequired, Self

from pydantic import BeforeValidator, Field, TypeAdapter, model_validator
from typing_extensions import TypedDict

from riskwell.inputs.flag import HIDDEN, Flag
from riskwell.inputs.outlook_files import with_files
from riskwell.inputs.outlook_options import ScenarioKeywords, ScenarioOptions, Weights
from riskwell.positions.table import PositionTable
from riskwell.questions.declaration import AnyBook, Question, Ready
from riskwell.questions.layout import title_of
from riskwell.questions.long_term import PARAMETERS_FLAG, LongTerm, assumptions_section, model_section
from riskwell.render import charts
from riskwell.render.document import Document, Section
from riskwell.sources.protocol import OnServer
from riskwell_shared.errors import counted
from riskwell_shared.fields import Currency, PortfolioName, Share
from riskwell_shared.notices import notices_of
from riskwell_shared.validation import TermError
from riskwell_shared.wire import Book

_FIGURES = ("expected_return", "deviation", "loss_probability", "shortfall_probability", "lpm1", "lpm2", "var", "es")
_Return = Annotated[Share, Field(gt=-1)]


def _listed(returns: object) -> object:
    """It is checked in the form that it has, or a fault would be told once for each form."""
    given = returns.split(",") if isinstance(returns, str) and "," in returns else returns
    TypeAdapter(list[_Return] if isinstance(given, list | tuple) else _Return).validate_python(given)
    return given


class OutlookRequest(ScenarioOptions):
    book: Annotated[
        AnyBook | None,
        Ready(PositionTable, PortfolioName | Book | None),
        Flag(name="held", kind="book", is_argument=True),
    ] = None
    """A stored portfolio's name, or a portfolio."""
    weights: Annotated[Weights | None, Flag("ASSET=SHARE", "weight", example="DAX=30%")] = None
    """Weights by asset, in place of a book. They need a currency."""
    currency: Annotated[Currency | None, HIDDEN] = None
    benchmark: Annotated[_Return | list[_Return], BeforeValidator(_listed), Flag("RETURN")] = 0.0
    """For the lower partial moments: a return for a year, as 4%, or one from today to each year, as 2%,3%,4%."""
    rebalance: Annotated[Annotated[int, Field(ge=1)] | None, Flag("MONTHS")] = None
    """Months between returns to today's weights; by default there are none."""
    stop_loss: Annotated[Annotated[Share, Field(gt=0, lt=1)] | None, Flag("SHARE")] = None
    """After this loss from today's value, such as 15%, all goes on deposit."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if bool(self.book) == bool(self.weights) or bool(self.weights) != bool(self.currency):
            raise TermError(
                "weights" if bool(self.book) == bool(self.weights) else "currency",
                "give either a book, or weights and their currency.",
            )
        if isinstance(self.benchmark, list) and len(self.benchmark) != self.years:
            fact = f"it has {counted(len(self.benchmark), 'return')} for {counted(self.years, 'year')}"
            raise TermError("benchmark", f"{fact}. Give one for each year, or a single one for all.")
        return self

    def benchmark_in(self, years: int) -> float:
        return self.benchmark[years - 1] if isinstance(self.benchmark, list) else self.benchmark


class OutlookKeywords(ScenarioKeywords, total=False):
    benchmark: float | str | Sequence[float | str]
    rebalance: int | None
    stop_loss: float | str | None


class OutlookYear(TypedDict):
    years: int
    expected_return: float
    deviation: float
    semivariance: float
    loss_probability: float
    benchmark: float
    shortfall_probability: float
    lpm1: float
    lpm2: float
    expected_growth: float
    var: float
    es: float
    var_from_mean: float
    percentiles: dict[str, float]
    stopped: NotRequired[float]


class Outlook(LongTerm):
    portfolio: str | None
    value: float | None
    weights: dict[str, float] | None
    benchmark: float | list[float]
    rebalance: int | None
    stop_loss: float | None
    unconditional: list[OutlookYear]
    conditional: list[OutlookYear]


def document(answer: Outlook) -> Document:
    without, under = answer["unconditional"], answer["conditional"]
    fans = [
        charts.fan("Without a forecast", without, under),
        *[charts.fan("With the forecast", under, without)] * bool(under),
    ]
    sections = [Section("Range of outcomes", [], charts=fans)]
    for kind, years in (("unconditional", without), ("conditional", under)):
        figures = [{key: value for key, value in row.items() if key != "percentiles"} for row in years]
        bands = [{"years": row["years"], **row["percentiles"]} for row in years]
        fractions = (*_FIGURES, "expected_growth", "var_from_mean", "stopped", "benchmark")
        shown = ("years", *_FIGURES, "semivariance", *["stopped"] * bool(answer["stop_loss"]))
        sections.append(Section(f"{kind.capitalize()} returns", figures, shown, tuple(set(fractions) - {"lpm2"})))
        sections.append(
            Section(
                f"{kind.capitalize()} percentiles",
                bands,
                fractions=[key for row in bands for key in row if key != "years"],
            )
        )
    title = title_of(f"outlook on {answer['paths']:,} paths", answer)
    level = f"{answer['confidence'] * 100:g}%"
    remark = f"Returns and their moments are annualised. VaR and ES, at {level}, are whole losses from today's value."
    return Document(
        f"{title}\n{remark}",
        answer,
        [*sections, assumptions_section(answer), model_section(answer)],
        notices_of(answer),
    )


OUTLOOK = Question(
    OutlookRequest,
    Outlook,
    OnServer("outlook.reports:outlook"),
    document,
    "Returns and downside risk year by year, with and without a forecast.",
    route="outlooks",
    job="outlook",
    check=OnServer("outlook.reports:check_outlook"),
    read=with_files,
    read_flags=PARAMETERS_FLAG,
)
