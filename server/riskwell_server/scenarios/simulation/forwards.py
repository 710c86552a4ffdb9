"""Where each series is centred: on its forward, or where it has none on today's level. Eq. 4 and 18."""

import numpy as np

from riskwell_server.market.quoting import forward_quotes, log_discounts
from riskwell_server.market.series import Declaration, Factor
from riskwell_server.market.snapshot import Market
from riskwell_server.scenarios.simulation.model import SeriesModel
from riskwell_shared.arrays import Floats
from riskwell_shared.days import STALE_WEEKDAYS, weekdays_between
from riskwell_shared.notices import Notice


def _rank(series: Declaration) -> tuple[bool, bool, str]:
    """Real before generated, and overnight or government rates before any that may hold a credit spread."""
    is_safe = series.quote == "ois" or series.id.endswith((".UST", ".AAA", ".JGB", ".GILT", ".OIS"))
    return series.generated, not is_safe, series.id


def money_curves(market: Market, model: SeriesModel | None) -> dict[str, str]:
    """The curve on which each currency earns interest: the one that is used most, or else any that is up to date."""
    curves: dict[str, str] = {}
    for member in model.members.values() if model else ():
        if member.kind == "curve" and member.currency:
            curves.setdefault(member.currency, member.series)
    for name, series in sorted(market.histories.declarations.items(), key=lambda item: _rank(item[1])):
        if series.kind == "curve" and series.currency and series.currency not in curves:
            days = market.quotes(name, market.day).days
            if len(days) and weekdays_between(int(days[-1]), market.day) <= STALE_WEEKDAYS:
                curves[series.currency] = name
    return curves


class Forwards:
    """A currency with no curve takes the rates of `reference`, or of the first that has one, so that crosses agree."""

    def __init__(self, market: Market, model: SeriesModel, years: Floats, reference: str = "") -> None:
        self._market, self._years, self.curves = market.levels_on(market.day), years, money_curves(market, model)
        self._reference = reference if reference in self.curves else next(iter(self.curves), "")

    def __call__(self, factor: Factor) -> Floats:
        """Shape (years, points)."""
        if factor.series.kind == "curve":
            return forward_quotes(factor, self._market.day, self._years)
        growth = np.zeros(len(self._years))
        if factor.series.kind == "fx" and self.curves:
            growth = self.log_discount(factor.series.id[:3]) - self.log_discount(factor.series.id[3:])
        return np.asarray(np.exp(growth)[:, None] * factor.level)

    def notes(self, factor: Factor) -> list[Notice]:
        pair, rates = factor.series.id, f"takes the rates of {self._reference}" if self.curves else "has no drift"
        codes = (pair[:3], pair[3:]) if factor.series.kind == "fx" else ()
        return [
            Notice("approximated", f"There is no {code} curve, so its forward {rates}.")
            for code in codes
            if code not in self.curves
        ]

    def interest(self, currency: str) -> Floats | None:
        """On one unit of cash that is deposited today, at the rate behind its forwards; None where it has no curve."""
        return np.expm1(-self.log_discount(currency)) if currency in self.curves else None

    def log_discount(self, currency: str) -> Floats:
        curve = self._market.factor(self.curves.get(currency) or self.curves[self._reference], "curve")
        return log_discounts(curve, self._market.day, self._years)
