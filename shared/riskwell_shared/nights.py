"""A night's request, its result and its alerts, as they travel."""

import datetime as dt
from typing import Annotated, Literal

from pydantic import Field

from riskwell_shared.fields import AnyCase, Date, Lookback, Model
from riskwell_shared.methods import Method
from riskwell_shared.notices import Notice
from riskwell_shared.wire import Finding, Noticing, Reply, Run

PullSource = Annotated[str, Field(pattern=r"^[\w-]{1,40}(:\w{1,40})?$")]
"""A publisher, with any series after a colon."""


class DailyRequest(Model):
    date: Date | None = None
    """By default, the latest date up to today for which most of what is held has quotes."""
    pull: Annotated[list[PullSource], Field(max_length=100)] | None = None
    """Such as `ecb-fx` or `fred:SOFR`; by default those that the server is set to pull."""
    lookback: Lookback | None = None
    """By default the latest run's; likewise `methods`."""
    methods: list[Annotated[Method, AnyCase]] | None = None


class Alert(Reply):
    id: int
    kind: str
    """Later versions may add kinds."""
    date: dt.date
    portfolio: str | None
    message: str
    made_at: dt.datetime
    status: Literal["sent", "undelivered", "no target"]
    attempts: int
    """How many nights have tried to send it."""


class VarException(Reply):
    portfolio: str
    currency: str
    since: dt.date
    """The date of the positions and of the VaR."""
    loss: float
    var: float


class Night(Noticing):
    """What a night did. All that concerns portfolios is of the caller's team."""

    date: dt.date
    status: int
    """The first that applies of: 1, a pull failed; 5, no new quotes came though some were due; 4, a limit is
    breached; 3, some instruments or portfolios have no figures; 0."""
    run: Run | None
    """That of the date."""
    published: bool
    """Whether this night made the run."""
    pulled: dict[str, int]
    """How many quotes each source added or changed."""
    findings: list[Finding]
    """What looks wrong in the recent quotes of what is held."""
    exceptions: list[VarException]
    alerts: list[Alert]
    """Those that it raised, or tried again to send."""
    warnings: list[str]
    notices: list[Notice]
