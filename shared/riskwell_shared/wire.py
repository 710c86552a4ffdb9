"""The JSON models that travel between client and server."""

import datetime as dt
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from riskwell_shared.adjustments import Adjustment
from riskwell_shared.fields import (
    AnyCase,
    Currency,
    Date,
    Lookback,
    Model,
    Name,
    Number,
    Positive,
    QuoteCurrency,
    Text,
    Weight,
)
from riskwell_shared.methods import Method, Moves, Scaling
from riskwell_shared.notices import Notice, noticed, notices_of
from riskwell_shared.simulation_settings import Simulation
from riskwell_shared.stored_notices import from_book_note
from riskwell_shared.validation import TermError

Kind = Literal["price", "fx", "curve", "spread", "vol", "fixing", "cpi"]
FileKind = Literal[Kind, "volume"]
"""Volumes are no risk factors, and are not among the series that a server lists."""
Unit = Literal["fraction", "percent", "bp"]
Quote = Literal["zero", "par", "swap", "ois"]
RiskKind = Literal["equity", "rates", "spread", "fx", "volatility"]
DEFAULT_LOOKBACK = 800
GOING = ("queued", "running")
"""The statuses of a job that has not ended."""
_SIDE_TAGS = ("side", "direction", "long/short", "long_short", "l/s", "buy/sell", "b/s", "action", "position", "type")
_SHORT = ("short", "short sale", "sell", "sell short", "sold", "s")


class Reply(BaseModel):
    """Immutable. Names that a later server adds are ignored."""

    model_config = ConfigDict(frozen=True, defer_build=True)


class Noticing(Reply):
    """A reply with `notices`, and their messages as `warnings`."""

    @model_validator(mode="before")
    @classmethod
    def _fill_notices(cls, given: Any) -> Any:
        """A server of release 0.1.0 gives only the messages."""
        is_old = isinstance(given, dict) and "warnings" in given and "notices" not in given
        return given | noticed(notices_of(given)) if is_old else given


class MarketOptions(Model):
    """What a market file holds, where the file itself does not say."""

    kind: Annotated[FileKind, AnyCase] | None = None
    id: Name | None = None
    currency: QuoteCurrency | None = None
    unit: Annotated[Unit, AnyCase] | None = None
    quote: Annotated[Quote, AnyCase] | None = None
    rate_like: bool | None = None
    """Moves are differences, not ratios: for a price that can go negative."""
    timezone: Name | None = None
    """That of the market, such as Europe/Berlin, for dates that are stamped in UTC or another zone."""
    base: Currency | None = None
    """For exchange rates headed by a currency alone: the currency of which each is the price."""


class Imported(Noticing):
    version: int | None = None
    """The version of the stored data that this import made."""
    items: list[str]
    """The series, instruments, scenarios or conditions in the files."""
    added: int
    """Quotes for market data; items otherwise. Likewise `changed` and `unchanged`."""
    changed: int
    unchanged: int
    warnings: list[str]
    notices: list[Notice]


class Series(Reply):
    id: str
    kind: Kind
    currency: str | None
    quote: Quote | None
    rate_like: bool
    generated: bool
    first_date: dt.date
    last_date: dt.date
    points: list[str] = []
    """A curve's tenors, or a surface's expiries and strikes."""


class QuotesRequest(Model):
    start: Date | None = None
    end: Date | None = None
    run: int | None = None
    """The quotes as this run had them; by default as they stand."""


class StoredQuote(Reply):
    date: dt.date
    point: str | None
    """A curve's tenor, or a surface's expiry and strike."""
    value: float
    """Rates, spreads and volatilities are fractions."""


_FirstKind = Literal["stale", "gap", "spike", "jump", "split", "hundredfold", "inverted", "unit", "sign"]
FindingKind = Literal[_FirstKind, "roll", "repeats", "shifted", "outlier"]
NEAREST_FIRST_KINDS: dict[FindingKind, _FirstKind] = {
    "roll": "jump",
    "repeats": "stale",
    "shifted": "gap",
    "outlier": "jump",
}
"""For a client of release 0.1.0, which refuses any other."""


class Finding(Reply):
    """Something in the market history that looks wrong."""

    series: str
    kind: FindingKind
    date: dt.date
    message: str
    adjustments: tuple[Adjustment, ...] = ()
    """Those that would mend it, if it is the fault that it seems."""


class CheckRequest(Model):
    series: list[Name] = []
    """Ids or globs; by default all."""
    date: Date | None = None
    """Later quotes are left out. By default the date of the latest up to today."""
    lookback: Lookback | None = None
    """In calendar days; by default all history."""


class Checked(Reply):
    date: dt.date
    series: int
    """How many were checked."""
    findings: list[Finding]


class RunRequest(Model):
    date: Date | None = None
    """By default, the latest date up to today for which most of what is held has quotes."""
    lookback: Lookback = DEFAULT_LOOKBACK
    """In calendar days."""
    methods: list[Annotated[Method, AnyCase]] = ["historical"]
    """Historical variations are always stored, and serve `age-weighted` and `parametric` too."""
    horizon: Annotated[int, Field(ge=1, le=2500)] = 10
    """The business days over which the simulation methods are stored. Other horizons are priced on demand."""
    scaling: Annotated[Scaling, AnyCase] = "root-time"
    """With another, the historical methods are stored repriced over `horizon` too."""
    simulation: Simulation = Simulation()
    """The defaults of every simulation on the run."""


class Run(Noticing):
    """A published run."""

    id: int
    key: str
    """Unique across databases, so that a cache cannot mistake one run for another."""
    date: dt.date
    lookback: int
    methods: list[str]
    version: int
    """The version of the terms and market data that it used."""
    published_at: dt.datetime
    priced: int
    failed: int
    warnings: list[str]
    notices: list[Notice]
    simulation: dict[str, Any] = {}
    """The options that its simulations take unless a report gives others."""
    format: int = 1
    """1 for a run that release 0.1.0 made, which keeps that release's methods and figures, and otherwise 2."""


class Completed(Run):
    """A run, as the job that made it returns it."""

    alerts: list[str] = []
    """Suspect market data, the stored portfolios that have no figures, and limits that are breached or unknown."""


class PruneRequest(Model):
    keep: Annotated[int, Field(ge=1)]
    """How many of the latest dates keep their runs."""
    dry_run: bool = False


class Pruned(Reply):
    runs: list[int]


class ExtendRequest(Model):
    instruments: list[Name] | None = None
    """By default all that the run lacks, its failures too."""


class Extended(Noticing):
    run: Run
    added: list[str]
    failed: dict[str, str]
    """The reason for each."""
    warnings: list[str]
    notices: list[Notice]


class Failure(Reply):
    instrument: str
    method: str
    reason: str


class JobState(Reply):
    id: int
    kind: str
    status: Literal["queued", "running", "done", "failed", "cancelled"]
    done: int
    total: int
    error: dict[str, Any] | None
    """A problem document."""


class Job(JobState):
    result: dict[str, Any] | None
    """When it is done. Its form follows from the `kind`."""


class JobSummary(JobState):
    team: str
    who: str
    updated_at: dt.datetime


class View(Model):
    """Which moves the risk scenarios take. What a run has not stored is priced on demand."""

    method: Moves = "historical"
    start: Date | None = None
    """The first scenario date, in place of the run's; likewise `end`."""
    end: Date | None = None
    only: RiskKind | Literal["nothing"] | None = None
    """Move this kind of series alone, with no time passing. With `nothing`, no history is needed."""
    calendar: Literal["common"] | None = None
    """Mask each date on which any of an instrument's series has no quote, and not only those on which all have none."""
    horizon: Annotated[int, Field(ge=2, le=2500)] | None = None
    """Reprice so many business days ahead, with moves that are scaled to them. That time passes with `nothing` too."""
    overlapping: bool | None = None
    """With `horizon`: the moves are those that history had over so many days."""

    @property
    def as_it_was(self) -> "View":
        """With moves that history had, and none that are scaled to a horizon."""
        return self if self.overlapping else self.model_copy(update={"horizon": None})


class OwnRates(Model):
    """Exchange rates to price at, in place of the run's. Any other currency keeps its rate into `into`."""

    into: Currency
    rates: Annotated[tuple[tuple[Currency, Positive], ...], Field(max_length=200)]
    """Each currency with its value in `into`."""

    @staticmethod
    def note(currency: str) -> Notice:
        """On each instrument whose price rests on the rate of this currency."""
        return Notice("scope", f"It is repriced at your rate for {currency}.")


class VariationsRequest(View):
    instruments: list[Name]
    fx: OwnRates | None = None


class Stated(Model):
    """What a position's file says of it beside its size. Reports hold their own values against it."""

    value: Number | None = None
    currency: QuoteCurrency
    """Of the value."""
    may_be_local: bool = False
    """The file does not show that currency. The instrument's is taken instead where it fits the price better."""
    clean: bool | None = None
    """Whether the value leaves out accrued interest; by default whichever fits."""
    sets_price: bool = False
    """The value gives the price. It always does for an instrument that has no quote."""
    weight: Number | None = None
    """Where there is no value. It is on the scale of the other weights of the same `file`."""
    file: Text = ""
    notional: Number | None = None
    notional_currency: QuoteCurrency | None = None
    """By default that of the value."""
    multiplier: Positive | None = None
    """The lot size of a future or an option, which counts in place of that in its terms."""


def says_short(tag: str, value: str) -> bool:
    return tag.lower() in _SIDE_TAGS and value.lower() in _SHORT


class Position(Model):
    """It has one of `quantity`, `market_value` and `weight`."""

    instrument: Name
    """An id or an alias."""
    quantity: Number | None = None
    market_value: Number | None = None
    """With accrued interest."""
    weight: Weight | None = None
    """A share of the book's `total`."""
    value_currency: QuoteCurrency | None = None
    """Of the market value; by default the book's."""
    price: Number | None = None
    """The market quote: clean for bonds, net present value per unit of notional for swaps."""
    counterparty: Name | None = None
    netting_set: Name | None = None
    tags: dict[Text, Text] = {}
    stated: Stated | None = None

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        sizes = [size for size in (self.quantity, self.market_value, self.weight) if size is not None]
        if len(sizes) != 1:
            remedy = "give only one of quantity, market_value and weight."
            raise TermError("quantity", remedy if sizes else "a value is needed here.")
        for tag, value in self.tags.items():
            if sizes[0] > 0 and says_short(tag, value):
                raise TermError(
                    "quantity", f'{tag} says "{value}", but is only a tag. Give a short a negative quantity.'
                )
        return self


class StatementFacts(Model):
    """What a portfolio's file says of it as a whole."""

    date: Date | None = None
    net_assets: Number | None = None
    currency: Currency | None = None
    """Of the net assets."""
    allow_uncovered: bool = False
    """Its reports list what the run does not cover, and go on. An import of holdings sets this."""
    obstacles: dict[Text, Text] = {}
    """Why no terms could be made of some instruments."""


class Book(Model):
    """A portfolio, as it is sent and stored."""

    currency: Currency
    positions: Annotated[list[Position], Field(min_length=1)]
    fx: dict[str, Positive] = {}
    """Exchange rates to use in place of the run's, by pair: `{"EURUSD": 1.07}`."""
    total: Positive | None = None
    """The value of which weights are shares."""
    notes: list[Text] = []
    """Warnings for each of its reports, such as the rows of its file that were skipped."""
    notices: list[Notice] = []
    """The same with their codes. A note need not repeat one of these."""
    statement: StatementFacts | None = None

    def all_notices(self) -> list[Notice]:
        coded = {notice.message for notice in self.notices}
        return [*self.notices, *(from_book_note(text) for text in self.notes if text not in coded)]


_FIRST_POSITION_KEYS = {"instrument", "quantity", "market_value", "weight", "value_currency", "price"}
_FIRST_POSITION_KEYS |= {"counterparty", "netting_set", "tags"}


def as_first_released(book: Book) -> dict[str, Any]:
    """With only the keys of release 0.1.0, whose client refuses any other."""
    keys: dict[str, Any] = {"currency": True, "positions": {"__all__": _FIRST_POSITION_KEYS}, "fx": True, "total": True}
    notes = [notice.message for notice in book.all_notices()]
    if any(
        position.stated and (position.stated.sets_price or position.stated.multiplier) for position in book.positions
    ):
        notes.append("Its file gives values or lot sizes that this client does not read. Upgrade Riskwell.")
    return book.model_dump(mode="json", include=keys) | {"notes": notes}


class StoredPortfolio(Reply):
    name: str
    currency: str
    positions: int
    updated_at: dt.datetime
