"""What a client asks of paths through time, and what it gets."""

import datetime as dt
from typing import Literal

from riskwell_shared.fields import Currency, Model, Name
from riskwell_shared.simulation.wire import Basis
from riskwell_shared.simulation_settings import Paths
from riskwell_shared.wire import OwnRates, Reply


class PathsRequest(Model):
    instruments: list[Name]
    into: Currency
    """Exchange rates into this currency have their forwards as means."""
    settings: Paths = Paths()
    fx: OwnRates | None = None


class Optionality(Reply):
    expiry: dt.date
    sign: int
    """1 for a call on the underlying, and -1 for a put."""
    underlying: float
    strike: float


class Part(Reply):
    """A derivative, or one caplet of it, as regulation sees it."""

    start: dt.date
    end: dt.date
    direction: int
    """Of a positive quantity: 1 if it is long its underlying or holds an option."""
    option: Optionality | None = None


class Deal(Reply):
    kind: Literal["rates", "fx", "credit", "price", "unknown"]
    subject: str
    """The currency, the pair, the spread or the underlying."""
    notionals: list[float]
    """For each unit of quantity times price factor, in the instrument's currency. For a pair, one for each leg."""
    parts: list[Part]


class Followed(Basis):
    reference_price: float
    last_date: dt.date | None
    """Null where it has no end."""
    deal: Deal | None
    """Null where it is no derivative."""


class PathValues(Reply):
    """An instrument's array holds its prices by date and then path. On the date after its end, what it paid then."""

    key: str
    instruments: dict[str, Followed]
    missing: dict[str, str]


class PathPlan(Reply):
    key: str
    dates: list[dt.date]
    """After the run's."""
    discounts: list[float] | None
    """Today's, in the currency asked for; null where it has no curve."""
    counts: dict[str, int]
    """The number of dates of each instrument."""
    valuations: int
    """How many were made for this request. Those that were stored before are not counted."""


class RatesRequest(Model):
    currencies: list[Currency]
    into: Currency
    dates: int
    settings: Paths = Paths()
    fx: OwnRates | None = None


class PathRates(Reply):
    """A currency's array holds its exchange rate over today's, by date and then path."""

    key: str
    currencies: dict[str, Basis]
