"""The report that a model validator asks for. The server works it out, as it rests on backtests."""

from typing import Annotated, Any

from typing_extensions import TypedDict

from riskwell.inputs.flag import Flag
from riskwell.inputs.keywords import Day, RunKeywords
from riskwell.inputs.options import Confidence, Days, Horizon, RunOptions, ScalingName
from riskwell.measures.verdicts import Verdict
from riskwell.questions.backtest import BacktestYear
from riskwell.questions.declaration import AboutBook, Question
from riskwell.questions.results import Covered, Heading
from riskwell.render.document import Document, Section
from riskwell.sources.protocol import OnServer
from riskwell_shared.fields import AnyCase, Date
from riskwell_shared.holdings import CoverageShares
from riskwell_shared.methods import Method, Scaling
from riskwell_shared.notices import notices_of


class ValidateRequest(AboutBook, RunOptions):
    method: Annotated[Method, AnyCase] = "historical"
    """The method in use, with which the others are compared. A stored portfolio's own applies if it is not given."""
    confidence: Confidence = 0.99
    horizon: Horizon = 20
    scaling: ScalingName = "root-time"
    lookback: Days = None
    """Calendar days of history for each VaR; by default a stored portfolio's own, or else the run's."""
    start: Annotated[Date | None, Flag(name="from")] = None
    """The first date of every backtest. By default each goes as far back as it needs and the history allows."""
    full: bool = False
    """Take the time to test every method on enough dates for a verdict, however many instruments must be priced."""
    allow_short_history: bool = False
    """Give a figure even where its tail holds less than one scenario."""


class ValidateKeywords(RunKeywords, total=False):
    method: Method
    confidence: float | str
    horizon: int | str
    scaling: Scaling
    lookback: int | None
    start: Day | None
    full: bool
    allow_short_history: bool


class Variant(TypedDict):
    """A way to work out VaR. It has a scaling only where past moves serve for more than a day."""

    method: Method
    horizon: int
    scaling: Scaling | None
    in_use: bool


class VariantTest(Variant):
    first_date: str
    last_date: str
    days: int
    every: int
    independent_periods: float
    exceptions: int
    rate: float
    kupiec_p: float
    christoffersen_p: float
    shortfall_p: float | None
    zone: str
    verdict: Verdict
    left_out: list[str]
    years: list[BacktestYear]


class Compared(TypedDict):
    var: float
    es: float
    var_difference: float | None
    """From the VaR that is in use, as a share of that."""


class VariantFigures(Variant, Compared):
    pass


class LookbackFigures(Compared):
    lookback: int
    in_use: bool
    first_date: str
    scenarios: int


class StandIn(TypedDict):
    instrument: str
    rests_on: str
    proxy: str | None
    value: float
    var_contribution: float | None


class Advice(TypedDict):
    subject: str
    advice: str


class Omission(TypedDict):
    part: str
    reason: str


class Validation(Heading, Covered):
    method: Method
    confidence: float
    horizon: int
    lookback: int
    value: float
    recommendation: list[Advice]
    backtests: list[VariantTest]
    methods: list[VariantFigures]
    lookbacks: list[LookbackFigures]
    coverage: CoverageShares
    proxies: list[StandIn]
    not_done: list[Omission]


def name_of(variant: Variant) -> str:
    return variant["method"] + (f", {variant['scaling']}" if variant["scaling"] else "")


def options_of(variant: Variant) -> dict[str, Any]:
    return {"method": variant["method"], "horizon": variant["horizon"], "scaling": variant["scaling"] or "root-time"}


def _labelled(row: Variant, columns: tuple[str, ...]) -> dict[str, Any]:
    cells: dict[str, Any] = dict(row)
    return {"method": name_of(row) + " (in use)" * row["in_use"], **{key: cells[key] for key in columns}}


def _of_horizon(answer: Validation, horizon: int) -> list[Section]:
    figures = [row for row in answer["methods"] if row["horizon"] == horizon]
    tests = [row for row in answer["backtests"] if row["horizon"] == horizon]
    shown = ("verdict", "days", "exceptions", "rate", "kupiec_p")
    columns = (*shown, "christoffersen_p", "shortfall_p", "zone", "first_date", "every", "left_out")
    years: dict[int, dict[str, Any]] = {}
    for test in tests:
        for year in test["years"]:
            cell = f"{year['exceptions']} of {year['days']}" + f", {year['zone']}" * (year["zone"] != "green")
            years.setdefault(year["year"], {"year": str(year["year"])})[name_of(test)] = cell
    return [
        Section(f"{horizon}-day backtests", [_labelled(row, columns) for row in tests], ("method", *shown), ["rate"]),
        Section(f"{horizon}-day exceptions by year", [years[year] for year in sorted(years)], ()),
        Section(
            f"{horizon}-day VaR by method",
            [_labelled(row, ("var", "es", "var_difference")) for row in figures],
            fractions=["var_difference"],
            bar="var",
        ),
    ]


def document(answer: Validation) -> Document:
    title = (
        f"{answer['portfolio'] or 'Portfolio'} on {answer['date']} in {answer['currency']}: "
        f"validation of {answer['confidence'] * 100:g}% {answer['method']} VaR"
    )
    lookbacks = [
        {"look-back": f"{row['lookback']:,} days" + " (in use)" * row["in_use"]}
        | {key: value for key, value in row.items() if key not in ("lookback", "in_use")}
        for row in answer["lookbacks"]
    ]
    sections = [
        Section("Recommendation", answer["recommendation"]),
        Section("Not done", answer["not_done"]),
        *(section for horizon in sorted({1, answer["horizon"]}) for section in _of_horizon(answer, horizon)),
        Section("1-day VaR by look-back", lookbacks, fractions=["var_difference"], bar="var"),
        Section("Coverage", [{"of": "gross value", **answer["coverage"]}], fractions=list(answer["coverage"])),
        Section("Proxied or approximated", answer["proxies"], order=range(len(answer["proxies"]))),
    ]
    return Document(title, answer, sections, notices_of(answer))


VALIDATE = Question(
    ValidateRequest,
    Validation,
    OnServer("validate:validate"),
    document,
    "For a model validator: backtests by method and horizon, the methods side by side, the effect of the look-back, "
    "the share on proxies, and a recommendation.",
    route="validations",
    job="validation",
    tab="Validation",
)
