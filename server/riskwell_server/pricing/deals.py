"""What a family needs to describe a derivative to SA-CCR: a notional, a period, a direction, and perhaps an option."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterable, Mapping
from enum import Enum, auto
from typing import TYPE_CHECKING, NamedTuple

from riskwell_server.market.series import Factor
from riskwell_server.pricing.contract import Contract
from riskwell_shared.days import NEVER, to_date
from riskwell_shared.instruments.terms import Terms

if TYPE_CHECKING:
    from riskwell_shared.simulation.paths import Optionality, Part

_OPEN_ENDED = dt.timedelta(3650)


class NoAddOn(Enum):
    """Why a type is not described to SA-CCR."""

    NO_DERIVATIVE = auto()
    EXCHANGE_TRADED = auto()
    """It is settled daily, so its contract is `margined`."""
    UPLOADED = auto()
    """It has no prices on paths, so a credit report names it as not covered."""


class DealFacts(NamedTuple):
    """What is known of a derivative on the run's date, beside its terms."""

    contract: Contract
    levels: Mapping[str, float]
    """Those of its series and exchange rates, by their keys and their names."""
    today: dt.date

    @classmethod
    def of(cls, contract: Contract, factors: Iterable[Factor], today: dt.date) -> DealFacts:
        levels = {name: float(factor.level[0]) for factor in factors for name in (factor.id, factor.series.id)}
        return cls(contract, levels, today)

    @property
    def end(self) -> dt.date:
        last_day = self.contract.last_day
        return to_date(last_day) if last_day < NEVER else self.today + _OPEN_ENDED

    def whole(self, terms: Terms, *, long: bool, option: Optionality | None = None) -> list[Part]:
        """One part, from any `start` of the terms to any `maturity`, and otherwise from today to its end."""
        from riskwell_shared.simulation.paths import Part

        start, end = getattr(terms, "start", self.today), getattr(terms, "maturity", None) or self.end
        return [Part(start=start, end=end, direction=1 if long else -1, option=option)]


def optionality(is_call: bool, expiry: dt.date, underlying: float, strike: float) -> Optionality:
    from riskwell_shared.simulation.paths import Optionality

    return Optionality(expiry=expiry, sign=1 if is_call else -1, underlying=underlying, strike=strike)
