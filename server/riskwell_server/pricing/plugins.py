"""Instrument types that other packages add."""

import datetime as dt
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar, Literal

import numpy as np

from riskwell_server.market.states import MarketStates
from riskwell_server.market.surfaces import surface
from riskwell_server.pricing.contract import AS_EXPOSURE, Contract
from riskwell_server.pricing.deals import DealFacts
from riskwell_server.pricing.needs import Needs
from riskwell_shared.arrays import Floats
from riskwell_shared.days import to_date, to_day
from riskwell_shared.instruments.terms import Terms
from riskwell_shared.variations import Style

if TYPE_CHECKING:
    from riskwell_shared.simulation.paths import Deal


class Scenarios:
    """The market in many scenarios at once. An array has one value for each."""

    def __init__(self, states: MarketStates, keys: Mapping[str, str]) -> None:
        self._states, self._keys = states, keys
        self.today = to_date(max(states.today, states.gone))
        """The run's date, or on a simulated path a later one. What is paid on or before it is gone."""
        self.date = to_date(states.day)
        """The valuation date. What is paid after `today` and by this date counts as cash."""

    def years_to(self, date: dt.date) -> float:
        """Days/365 from the valuation date, and zero for a date that is not after it."""
        return max((date - self.date).days, 0) / 365

    def level(
        self, series: str, date: dt.date | None = None, strike: float | None = None, spot: str | None = None
    ) -> Floats:
        """A quote. Tenors need `date`. A surface needs `strike` too, and `spot`, the underlying's series."""
        key = self._keys[series]
        quoted = surface(self._states.factors[key].points)
        if len(quoted.strikes) > len(quoted.tenors) or quoted.absolute:
            if date is None or strike is None or spot is None:
                raise ValueError(f"{series} is a surface, so a date, a strike and a spot are needed")
            if not quoted.absolute:
                strike = float(quoted.placed(np.array(strike), float(self._states.factors[self._keys[spot]].level[0])))
        elif date is None and len(quoted.tenors) > 1:
            raise ValueError(f"{series} has tenors, so a date is needed")
        reading = quoted.read(
            np.array([(to_day(date) - self._states.today) / 365 if date else 0.0]), np.array([strike or 1.0])
        )
        levels: Floats = reading.of(self._states.levels[key])[0]
        return levels

    def discount(self, curve: str, date: dt.date, spread: str | None = None) -> Floats:
        days = np.array([to_day(date)])
        factors: Floats = self._states.discount(self._keys[curve], days, spread and self._keys[spread])[0]
        return factors


class Pricer(Terms):
    """A subclass's fields are the type's columns. It needs `type: Literal["name"]`, and `SeriesId` for each series."""

    style: ClassVar[Literal["bond", "futures", "swap"]] = "bond"
    default_price_factor: ClassVar[float] = 1.0

    @abstractmethod
    def price(self, market: Scenarios) -> Floats:
        """The price in each scenario, in the instrument's currency."""

    def last_date(self) -> dt.date | None:
        """From this date on the instrument is reported as matured."""
        return None


class Plugged:
    def __init__(self, specs: Sequence[tuple[Pricer, Mapping[str, str]]]) -> None:
        self._specs = specs

    def __call__(self, states: MarketStates) -> Floats:
        prices = np.empty((len(self._specs), states.size))
        for row, (terms, keys) in enumerate(self._specs):
            ended = (last := terms.last_date()) and to_day(last) <= states.gone
            prices[row] = 0.0 if ended else terms.price(Scenarios(states, keys))
        return prices


def plugged(terms: Pricer, needs: Needs) -> Contract:
    if last := terms.last_date():
        needs.alive(to_day(last))
    keys = {name: _series(needs, column, name) for column, name in terms.series().items() if column != "proxy"}
    style = Style[terms.style.upper()]
    return Contract(
        Plugged, (terms, keys), style, terms.default_price_factor, margined=style == Style.FUTURES, notional=AS_EXPOSURE
    )


def _series(needs: Needs, column: str, name: str) -> str:
    """The end of a column's name says which kind of series it takes."""
    kind = column.rpartition("_")[2]
    if kind == "curve":
        return needs.curve(name)
    if kind in ("vol", "spread"):
        return needs.series(name, "vol" if kind == "vol" else "spread")
    if (pair := needs.market.histories.pairs.get(name)) is not None:
        return str(needs.exchange_rate(pair.id[:3], pair.id[3:]))
    return needs.price(name, any_currency=True)


def plugged_deal(terms: Pricer, facts: DealFacts) -> "Deal":
    """With no notional, so that the position's exposure stands in for it."""
    from riskwell_shared.simulation.paths import Deal

    return Deal(kind="unknown", subject=terms.type, notionals=[], parts=facts.whole(terms, long=True))
