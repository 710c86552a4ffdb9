"""The record of a stored portfolio: its positions, limits and settings by date, and its breaches."""

import datetime as dt
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from riskwell_shared.errors import InputError
from riskwell_shared.fields import AnyCase, Currency, Date, Lookback, Model, PortfolioName, Positive, Text
from riskwell_shared.limits import Limit
from riskwell_shared.methods import Method
from riskwell_shared.notices import Notice
from riskwell_shared.wire import Book, Noticing, Reply, Run, StoredPortfolio

WhichPositions = Literal["dated", "latest", "recorded"]
Kept = Literal["positions", "limits", "settings"]


class When(Model):
    """Which version of a stored portfolio is meant. By default it is that of the latest run's date."""

    date: Date | None = None
    run: int | None = None
    positions: Annotated[WhichPositions, AnyCase] | None = None
    """By default `recorded` for the id of a run that is no longer the latest, and otherwise `dated`."""
    revision: Annotated[int, Field(ge=0, lt=2**31)] | None = None
    """Leave out later changes. The date then needs no run."""


def check_run_date(run: Run, date: dt.date | None) -> Run:
    if date not in (None, run.date):
        raise InputError(f"Run {run.id} is for {run.date}, not {date}. Give the run or the date.")
    return run


class PortfolioSettings(Model):
    """What a portfolio's reports and recorded figures take unless they are given something else."""

    method: Annotated[Method, AnyCase] | None = None
    lookback: Lookback | None = None
    """In calendar days."""
    benchmark: PortfolioName | None = None
    """A stored portfolio."""


class RecordedVar(Reply):
    """Over one day, at 99%."""

    var: float
    method: str
    lookback: int


class DatedPortfolio(Reply):
    """A stored portfolio on one date."""

    book: Book
    date: dt.date | None
    """From which the positions apply. Those that were stored with no date, before any run, have none."""
    limits: list[Limit] = []
    limits_date: dt.date | None = None
    settings: PortfolioSettings = PortfolioSettings()
    when: When = When()
    """It gives the same version again, and the funds that the portfolio holds as they stood beside it."""
    run: Run | None = None
    is_early: bool = False
    """The date is before the first that has positions, so the earliest serve."""
    recorded: RecordedVar | None = None
    """Where these are the positions that the run recorded."""
    former: list[str] = []
    """The names of portfolios that stood beside it, and have been deleted since."""
    proven: list[str] = []
    """The limits on a tag that had positions on an earlier date. If it has none now, that is no typing error."""
    notices: list[Notice] = []


class PortfolioOptions(Model):
    name: PortfolioName
    currency: Currency
    total: Positive | None = None
    """The value of which weights are shares."""
    date: Date | None = None
    """From which the positions apply: by default the file's, or else the latest run's."""
    dry_run: bool = False


class PositionChange(Reply):
    instrument: str
    change: Literal["added", "removed", "changed"]
    size: Literal["quantity", "market_value", "weight"]
    """What `before` and `after` are."""
    before: float | None
    after: float | None
    value_change: float | None
    """On the latest run, where it covers the instrument."""


class PositionComparison(Reply):
    """New positions against those that applied before."""

    date: dt.date | None
    """That of the earlier positions."""
    added: int
    removed: int
    changed: int
    unchanged: int
    net_assets_before: float | None
    net_assets_after: float | None
    positions: list[PositionChange]
    """The largest change first."""


class SavedPortfolio(StoredPortfolio, Noticing):
    date: dt.date | None = None
    """From which the positions apply; of a history, the last."""
    dates: int = 1
    dry_run: bool = False
    changes: PositionComparison | None = None
    warnings: list[str] = []
    notices: list[Notice] = []

    def __eq__(self, other: object) -> bool:
        """It equals its entry in the list of portfolios."""
        keys = set(StoredPortfolio.model_fields)
        return isinstance(other, StoredPortfolio) and self.model_dump(include=keys) == other.model_dump(include=keys)

    def __hash__(self) -> int:
        return hash(tuple(getattr(self, key) for key in StoredPortfolio.model_fields))


class PortfolioVersion(Reply):
    kind: Kept
    date: dt.date | None
    """From which it applies."""
    version: int
    """Among those of its kind and date, from 1."""
    summary: str
    who: str | None
    """Not known for what release 0.1.0 stored."""
    at: dt.datetime
    replaced_by: str | None
    replaced_at: dt.datetime | None


def _says_something(text: str) -> str:
    if not text.strip() or "\0" in text:
        raise ValueError("write what was found, and what is being done.")
    return text.strip()


class Note(Model):
    note: Annotated[Text, Field(max_length=4000), AfterValidator(_says_something)]
    """What was found, and what is being done."""


class SavedSettings(Noticing):
    settings: PortfolioSettings
    date: dt.date | None
    """From which they apply."""
    warnings: list[str]
    notices: list[Notice]
