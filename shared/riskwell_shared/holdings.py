"""The options and the result of an import of holdings, and how a portfolio accounts for its file."""

import datetime as dt
from typing import Any, Literal

from typing_extensions import TypedDict

from riskwell_shared.fields import Currency, Date, Model, Name, PortfolioName, Positive
from riskwell_shared.notices import Notice
from riskwell_shared.record import PositionComparison
from riskwell_shared.wire import Noticing, Reply


class CoverageShares(TypedDict):
    """Shares of the gross market value, which sum to 1."""

    own: float
    proxied: float
    approximated: float
    uncovered: float


class Reconciliation(TypedDict):
    """Of the rows for which the file states a value. `value` is on the file's own basis, clean or dirty."""

    stated: float
    value: float
    difference: float


class HoldingsOptions(Model):
    name: PortfolioName
    currency: Currency
    """The currency to report in. It is taken for the fund's unless the file shows another."""
    date: Date | None = None
    """That of the holdings, in place of the file's."""
    proxy: Name | None = None
    """A price series for the file's shares that lack history."""
    spread: Name | None = None
    """A spread series for the file's bonds that are no government's."""
    total: Positive | None = None
    """The value of which weights are shares, where the file has nothing else."""
    dry_run: bool = False


class HoldingRow(Reply):
    row: int
    name: str
    instrument: str
    type: str | None
    action: Literal["matched", "made", "left out"]
    terms: dict[str, Any] | None = None
    """Those that were made of the row."""
    reason: str | None = None
    """Why it has no risk figures."""


class ImportedHoldings(Noticing):
    name: str
    currency: str
    date: dt.date | None
    """That of the holdings."""
    format: str
    dry_run: bool
    run: int | None
    """The run that the figures below are of."""
    positions: int
    value: float | None = None
    net_assets: float | None = None
    coverage: CoverageShares | None = None
    reconciliation: Reconciliation | None = None
    changes: PositionComparison | None = None
    rows: list[HoldingRow]
    warnings: list[str]
    notices: list[Notice]
