"""The questions that need pricing beyond a run's stored variations, and so go to the server."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from riskwell_shared.fields import Currency, Date, Lookback, Model, Name, Number, Positive
from riskwell_shared.validation import TermError
from riskwell_shared.wire import Reply, View

REPLAYS = {
    "autumn-2008": ("2008-09-12", "2008-11-20"),
    "franc-2015": ("2015-01-14", "2015-01-23"),
    "march-2020": ("2020-02-19", "2020-03-23"),
    "2022": ("2021-12-31", "2022-10-12"),
}


class Sensitivity(Reply):
    instrument: str
    measure: Literal["dv01", "cs01", "delta", "vega", "fx_delta"]
    series: str
    change: float
    """Per unit of exposure, for a rise of 1 bp in a rate or spread, 1% in a price, or one point of volatility."""


class Sensitivities(Reply):
    rows: list[Sensitivity]
    missing: dict[str, str]


class InstrumentsRequest(Model):
    instruments: list[Name]


class MovesRequest(InstrumentsRequest):
    currency: Currency
    dates: Annotated[list[Date], Field(max_length=1000)]
    view: View = View()


class Move(Reply):
    series: str
    move: float
    """Relative for prices, exchange rates and volatilities; absolute for rates and spreads."""
    deviations: float | None
    """In the series' daily standard deviations."""


class Replay(Model):
    period: Annotated[Literal["autumn-2008", "franc-2015", "march-2020", "2022"], BeforeValidator(str)] | None = None
    """With no period and no dates, all of them."""
    start: Date | None = None
    end: Date | None = None

    @model_validator(mode="after")
    def _check_dates(self) -> Self:
        if (self.start or self.end) and (self.period or not (self.start and self.end and self.start < self.end)):
            raise TermError("end", "give either a period, or a start and a later end.")
        return self


class Prediction(Model):
    shocks: dict[Name, Name | Number] = {}
    """By series or pillar: `{"SPX": "-20%"}`."""
    scenario: Name | None = None
    """One of the run's stress scenarios, in place of shocks."""

    @model_validator(mode="after")
    def _check_one(self) -> Self:
        if bool(self.shocks) == bool(self.scenario):
            raise TermError("shocks", "give either shocks or a scenario.")
        return self


class Reversal(Model):
    loss: Positive
    """In the portfolio's currency."""


class LeadTest(Model):
    series: tuple[Name, Name]
    """Two series or pillars."""
    lags: Annotated[int, Field(ge=1, le=50)] = 6
    lookback: Lookback | None = None
