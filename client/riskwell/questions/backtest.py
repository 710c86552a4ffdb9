"""Each day's VaR against the next day's P&L. The server prices the portfolio on each past day."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, NotRequired, Self

from pydantic import model_validator
from typing_extensions import TypedDict

from riskwell.inputs.files import is_file
from riskwell.inputs.flag import HIDDEN, Flag, file_flag
from riskwell.inputs.options import Confidence, MethodOptions, methods_flag
from riskwell.inputs.pnl_file import read_pnl
from riskwell.positions.overrides import overrides
from riskwell.positions.table import PositionTable
from riskwell.questions.declaration import AboutBook, Question, Values
from riskwell.questions.layout import summary_of
from riskwell.questions.results import Covered
from riskwell.render import charts
from riskwell.render.document import Document, Section
from riskwell.sources.protocol import OnServer
from riskwell_shared.errors import counted
from riskwell_shared.fields import AnyCase, Currency, Date, Lookback, Number, Positive
from riskwell_shared.methods import METHODS, Method
from riskwell_shared.notices import Notice, notices_of
from riskwell_shared.record import WhichPositions
from riskwell_shared.validation import TermError
from riskwell_shared.wire import DEFAULT_LOOKBACK


class BacktestRequest(AboutBook, MethodOptions):
    start: Annotated[Date, Flag(name="from")]
    """The first date whose P&L is tested."""
    end: Annotated[Date, Flag(name="to")]
    """The last date whose P&L is tested."""
    method: Annotated[Method, AnyCase, methods_flag(lambda row: row.can_be_backtested)] = "historical"
    confidence: Confidence = 0.99
    lookback: Annotated[Lookback, Flag("DAYS")] = DEFAULT_LOOKBACK
    """Calendar days of history for each VaR. If it is not given, a stored portfolio's own or its record's applies."""
    positions: Annotated[WhichPositions | None, AnyCase, Flag("WHICH")] = None
    """Of a stored portfolio: each day's (the default), the latest held fixed, or those that each day's record used."""
    pnl: Annotated[dict[Date, Number] | None, file_flag("Actual P&L, with the columns date and pnl.")] = None
    """Actual P&L by date. The test of hypothetical P&L is then given beside it."""
    allow_uncovered: bool = False
    """Go on without a position on the days when it cannot be priced."""
    currency: Annotated[Currency | None, HIDDEN] = None
    """In place of the portfolio's own."""
    exchange_rates: Annotated[dict[str, Positive] | None, HIDDEN] = None
    """By pair. They serve only to size positions that are held fixed and give a value."""
    total_value: Annotated[Positive | None, HIDDEN] = None
    """The value of which a stored portfolio's weights are shares, if it has none."""

    @property
    def book_by_name(self) -> dict[str, Any] | None:
        """The fields that give a server a stored portfolio with all its dates. One of release 0.1.0 keeps none."""
        book = self.book
        if isinstance(book, PositionTable) and book.stored and book.stored.when.revision is not None:
            return {"book": book.name} | overrides(book)
        return None

    @model_validator(mode="after")
    def _check_period(self) -> Self:
        if not self.method_row.can_be_backtested:
            *others, last = (name for name, row in METHODS.items() if row.can_be_backtested)
            raise TermError("method", f"a backtest takes {', '.join(others)} or {last}.")
        if self.end < self.start:
            raise TermError("end", f"{self.end} is before the start, {self.start}.")
        return self


class BacktestKeywords(TypedDict, total=False):
    method: Method
    decay: float | None
    cornish_fisher: bool
    confidence: float | str
    lookback: int
    positions: WhichPositions | None
    currency: str | None
    exchange_rates: dict[str, float] | None
    total_value: float | None
    allow_uncovered: bool
    allow_short_history: bool


class BacktestYear(TypedDict):
    year: int
    days: int
    exceptions: int
    zone: str


class BacktestDay(TypedDict):
    date: str
    var: float
    es: float
    pnl: float
    var_source: Literal["recorded", "recomputed"]
    hypothetical_var: NotRequired[float]
    hypothetical_pnl: NotRequired[float]


class Drivers(TypedDict):
    """Of an exception: the positions that lost most, the moves of their series, and actual less hypothetical P&L."""

    date: str
    var: float
    pnl: float
    positions: dict[str, float]
    moves: dict[str, float]
    unexplained: float | None


class HypotheticalTest(TypedDict):
    """On the same days as the test of actual P&L."""

    exceptions: int
    exception_dates: list[str]
    zone: str
    zone_exceptions: int
    drivers: list[Drivers]


class BacktestStatistics(TypedDict):
    first_date: str
    last_date: str
    days: int
    exceptions: int
    expected: float
    kupiec_lr: float
    kupiec_p: float
    christoffersen_lr: float
    christoffersen_p: float
    conditional_coverage_p: float
    shortfall_z: float | None
    shortfall_p: float | None
    zone: str
    zone_days: int
    zone_exceptions: int
    exception_dates: list[str]
    years: list[BacktestYear]
    daily: list[BacktestDay]


class Backtest(BacktestStatistics, Covered):
    portfolio: str | None
    currency: str
    method: str
    confidence: float
    pnl_kind: Literal["hypothetical", "actual"]
    lookback: int
    recorded_days: int
    recomputed_days: int
    drivers: list[Drivers]
    hypothetical: HypotheticalTest | None


def _read(values: Values) -> tuple[Values, list[Notice]]:
    if not is_file(values.get("pnl")):
        return values, []
    pnl, notices = read_pnl(values["pnl"])
    return values | {"pnl": pnl}, notices


def _exceptions(drivers: list[Drivers]) -> Iterator[dict[str, Any]]:
    for row in drivers:
        losses = ((name, format(pnl, ",.0f" if pnl <= -1000 else ",.2f")) for name, pnl in row["positions"].items())
        yield {
            **{"date": row["date"], "var": row["var"], "pnl": row["pnl"]},
            **({} if row["unexplained"] is None else {"unexplained_pnl": row["unexplained"]}),
            "positions": ", ".join(map(" ".join, losses)),
            "moves": ", ".join(f"{series} {move:+.2%}" for series, move in row["moves"].items()),
        }


def document(answer: Backtest) -> Document:
    title = (
        f"{answer['portfolio'] or 'Portfolio'} in {answer['currency']}: {answer['confidence'] * 100:g}% "
        f"{answer['method']} VaR against {answer['pnl_kind']} P&L, {answer['first_date']} to {answer['last_date']}\n"
        f"The zone is that of the last {answer['zone_days']} days, "
        f"with {counted(answer['zone_exceptions'], 'exception')}"
    )
    exceeded = set(answer["exception_dates"])
    # A server of release 0.1.0 gives neither drivers nor a second test.
    drivers = {row["date"]: row for row in _exceptions(answer.get("drivers", []))}
    exceptions = [{**row, **drivers.get(row["date"], {})} for row in answer["daily"] if row["date"] in exceeded]
    columns = ("date", "var", "es", "pnl", "unexplained_pnl", "positions", "moves")
    beside = []
    if other := answer.get("hypothetical"):
        summary = {"days": answer["days"], "exceptions": other["exceptions"], "zone": other["zone"]}
        beside = [
            Section("Hypothetical P&L", [summary]),
            Section("Exceptions of hypothetical P&L", list(_exceptions(other["drivers"]))),
        ]
    sections = [
        summary_of(answer, ("days", "exceptions", "expected", "kupiec_p", "christoffersen_p", "shortfall_p", "zone")),
        Section("Backtest", [], charts=[charts.backtest(answer["daily"], answer["currency"])]),
        Section("Years", answer["years"]),
        Section("Exceptions", exceptions, [key for key in columns if exceptions and key in exceptions[0]]),
        *beside,
        Section("Daily", answer["daily"], ()),
    ]
    return Document(title, answer, sections, notices_of(answer))


BACKTEST = Question(
    BacktestRequest,
    Backtest,
    OnServer("backtest:backtest"),
    document,
    "Each day's VaR against the next day's P&L, with the tests of Kupiec, Christoffersen and Basel, and one of ES.",
    route="backtests",
    job="backtest",
    read=_read,
)
