"""What changed in a stored portfolio between two run dates, and why. The server reprices it on both."""

from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import Annotated, Any, Literal, Self

from pydantic import AliasChoices, BeforeValidator, Field, model_validator
from typing_extensions import TypedDict

from riskwell.inputs.flag import Flag
from riskwell.inputs.keywords import MeasureKeywords
from riskwell.inputs.options import MeasureOptions, Tags
from riskwell.positions.table import PositionTable
from riskwell.questions.declaration import Question, Values
from riskwell.questions.layout import basis_of
from riskwell.questions.results import Covered
from riskwell.render import charts
from riskwell.render.document import Document, Section
from riskwell.sources.protocol import OnServer
from riskwell_shared.fields import Currency, Date, PortfolioName
from riskwell_shared.notices import Notice, notices_of
from riskwell_shared.validation import TermError

NEEDS_A_RECORD = "Attribution takes the name of a stored portfolio, as a positions file has no past."


def _named(book: object) -> object:
    if not isinstance(book, str) or "/" in book:
        raise ValueError(NEEDS_A_RECORD)
    return book


class AttributionRequest(MeasureOptions):
    book: Annotated[PortfolioName, BeforeValidator(_named), Flag("NAME", is_argument=True)]
    """A stored portfolio's name."""
    start: Annotated[Date | None, Field(validation_alias=AliasChoices("start", "from")), Flag(name="from")] = None
    """The earlier run date; by default the one before the later."""
    end: Annotated[Date | None, Field(validation_alias=AliasChoices("end", "to")), Flag(name="to")] = None
    """The later run date; by default the latest."""
    date: Date | None = None
    """The later run date, where no other is given."""
    run: Annotated[int | None, Flag("ID")] = None
    """The later run's id, in place of its date."""
    currency: Annotated[Currency | None, Flag("CCY")] = None
    """The currency to report in; by default the portfolio's on the later date."""
    by: Tags = []

    @model_validator(mode="after")
    def _check_period(self) -> Self:
        if self.start and (end := self.end or self.date) and end <= self.start:
            raise TermError("end", f"{end} is not after the start, {self.start}. Give the earlier date first.")
        return self


class AttributionKeywords(MeasureKeywords, total=False):
    currency: str | None
    by: str | Sequence[str]


class PnlByKind(TypedDict):
    """In the order of the steps. They sum to the P&L."""

    time: float
    equity: float
    rates: float
    spread: float
    fx: float
    volatility: float
    remainder: float


class ValueChange(TypedDict):
    value_from: float
    value_to: float
    pnl: float
    """That of the earlier date's positions, held to the later date, with any cash that they paid."""
    flows: float
    """The rest of the change in value."""


class PositionAttribution(ValueChange):
    instrument: str
    quantity_from: float
    quantity_to: float
    pnl_by_kind: PnlByKind


class Trade(TypedDict):
    """`flows` is `value` less `cash_paid`."""

    instrument: str
    quantity: float
    value: float
    """Of the change in quantity, at the later date's prices."""
    cash_paid: float
    flows: float


class VarChange(TypedDict):
    """They sum to the later VaR less the earlier."""

    positions: float
    market: float
    scenarios: float


class TailChange(TypedDict):
    date: str
    change: Literal["entered", "left"]
    cause: Literal["window", "rank"]
    """The date is a scenario on one side alone, or else its loss ranks otherwise."""
    pnl_from: float | None
    pnl_to: float | None


class ChainedDay(TypedDict):
    date: str
    pnl: float
    """Since the run date before."""
    flows: float


class Chained(TypedDict):
    """With each run date's own positions held to the next."""

    pnl: float
    flows: float
    pnl_by_kind: PnlByKind
    daily: list[ChainedDay]


Period = TypedDict("Period", {"from": str, "to": str})


class Attribution(Period, ValueChange, Covered):
    """Money is in the portfolio's currency. P&L is negative for a loss, and VaR is positive for one."""

    portfolio: str
    currency: str
    run_from: int
    run_to: int
    method: str
    confidence: float
    horizon: int
    weekly: bool
    stressed: bool
    calendar: str
    scaling: str
    pnl_by_kind: PnlByKind
    var_from: float
    var_to: float
    var_change: VarChange
    positions: list[PositionAttribution]
    """The largest P&L first, whatever its sign."""
    groups: dict[str, dict[str, ValueChange]]
    trades: list[Trade]
    tail: list[TailChange]
    chained: Chained | None
    """Where the positions changed on a run date inside the period."""


def _read(values: Values) -> tuple[Values, list[Notice]]:
    """A page of the dashboard has opened the portfolio, perhaps in another currency."""
    if not isinstance(book := values.get("book"), PositionTable) or not book.stored:
        return values, []
    other = {} if book.currency == book.stored.book.currency else {"currency": book.currency}
    return values | other | {"book": book.name}, []


def _columns(row: Mapping[str, Any]) -> dict[str, Any]:
    """With `earlier_value` for `value_from`, and a column for each kind of P&L."""
    columns: dict[str, Any] = {}
    for key, cell in row.items():
        name, _, side = key.rpartition("_")
        if key == "pnl_by_kind":
            columns |= {f"{kind}_pnl": amount for kind, amount in cell.items()}
        else:
            columns[f"{'earlier' if side == 'from' else 'later'}_{name}" if side in ("from", "to") else key] = cell
    return columns


def _by_day(chained: Chained, answer: Attribution) -> list[Section]:
    rows = [{"date": answer["from"], "pnl": 0.0}, *chained["daily"]]
    sums = [{**row, "pnl": pnl} for row, pnl in zip(rows, accumulate(row["pnl"] for row in rows), strict=True)]
    line = charts.through_time("P&L", "line", sums, "pnl")
    chart = charts.Chart("P&L so far, on each run date's positions", "", answer["currency"], [line], dated=True)
    total = {"date": "total", "pnl": chained["pnl"], "flows": chained["flows"]}
    return [Section("Day by day", [*chained["daily"], total], charts=[chart], has_total=True)]


def document(answer: Attribution) -> Document:
    facts: Mapping[str, Any] = answer
    figures = _columns({key: facts[key] for key in ("value_from", "pnl", "flows", "value_to", "var_from", "var_to")})
    about = {key: facts[key] for key in ("from", "to", "currency", "method", "confidence", "horizon")}
    steps = [
        {"cause": cause, "var_change": facts["var_change"][cause]} for cause in ("market", "scenarios", "positions")
    ]
    shown = ("instrument", "earlier_value", "later_value", "pnl", "flows")
    sections = [
        Section("Summary", [{"portfolio": answer["portfolio"]} | figures | about], list(figures), is_summary=True),
        Section.of("P&L by kind", "kind", "pnl", facts["pnl_by_kind"]),
        Section("Change in VaR", steps, bar="var_change"),
        *(_by_day(answer["chained"], answer) if answer["chained"] else ()),
        Section("Positions", list(map(_columns, answer["positions"])), shown, bar="pnl"),
        *(
            Section(f"By {tag}", [{"group": label} | _columns(row) for label, row in groups.items()], bar="pnl")
            for tag, groups in answer["groups"].items()
        ),
        Section("Trades and flows", answer["trades"], bar="flows"),
        Section("Scenarios that entered or left the tail", list(map(_columns, answer["tail"]))),
    ]
    title = (
        f"{answer['portfolio']} from {answer['from']} to {answer['to']} in {answer['currency']}: what changed\n"
        f"Runs {answer['run_from']} and {answer['run_to']}, {basis_of(answer)} VaR"
    )
    return Document(title, answer, sections, notices_of(answer))


ATTRIBUTION = Question(
    AttributionRequest,
    Attribution,
    OnServer("attribution.answer:attribution"),
    document,
    "The P&L between two run dates by position and kind of risk, apart from trades and flows, and why VaR changed.",
    route="attribution",
    read=_read,
    tab="What changed",
)
