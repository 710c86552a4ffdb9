"""What a client asks of a run beyond its variations: sensitivities, kinds of risk, unusual moves and lead tests."""

from typing import Annotated, Literal

from pydantic import Field

from riskwell_shared.fields import Currency, Date, Lookback, Model, Name
from riskwell_shared.wire import OwnRates, Reply, RiskKind, View

Lags = Annotated[int, Field(ge=1, le=50)]


class Sensitivity(Reply):
    instrument: str
    measure: Literal["dv01", "cs01", "delta", "vega", "fx_delta"]
    series: str
    change: float
    """Per unit of exposure, for a rise of 1 bp in a rate or spread, 1% in a price, or one point of volatility."""


class Greeks(Reply):
    """Per unit of exposure. None where the model has no price."""

    gamma: dict[str, float | None]
    """By price or exchange rate: the change in its delta for a rise of 1%."""
    rate_gamma: float | None
    """The change in the total DV01 for a rise of 1 bp in every curve."""
    theta: float | None
    """The P&L of one calendar day in an unchanged market."""


class Sensitivities(Reply):
    rows: list[Sensitivity]
    """Clients of release 0.1.0 accept no other measures here."""
    missing: dict[str, str]
    greeks: dict[str, Greeks] = {}
    """By instrument."""


class InstrumentsRequest(Model):
    instruments: list[Name]


class RepricingRequest(InstrumentsRequest):
    fx: OwnRates | None = None


class MovesRequest(InstrumentsRequest):
    currency: Currency
    dates: Annotated[list[Date], Field(max_length=1000)]
    view: View = View()


MoveUnit = Literal["relative", "rate", "points"]
"""A share of the level; a difference in a rate, as a fraction; or one in a price that can go negative."""


class Move(Reply):
    series: str
    move: float
    """Relative for prices, exchange rates and volatilities; absolute for rates and spreads."""
    deviations: float | None
    """In the series' daily standard deviations."""
    unit: MoveUnit | None = None
    """A server of release 0.1.0 gives none."""


class KindsRequest(MovesRequest):
    """The `dates` are those whose unusual moves are wanted too."""


class Kinds(Reply):
    """The array of a kind has the variations of the instruments that it moves, with only its series moved."""

    moved: dict[RiskKind, list[str]]
    """The instrument of each row. Any other has no move of that kind."""
    failed: list[str]
    """Those that cannot be priced for every kind. A request for their variations says why."""
    moves: dict[str, list[Move]]
    """By date. They are of one day, unless the view is overlapping."""


class LeadTest(Model):
    series: tuple[Name, Name]
    """Two series or pillars."""
    lags: Lags = 6
    lookback: Lookback | None = None
