"""Where each series is centred: on its forward, or where it has none on today's level. Eq. 4 and 18."""

import numpy as np

from riskwell_server.market.quoting import forward_quotes, log_discounts
from riskwell_server.market.series import Factor
from riskwell_server.market.snapshot import Market
from riskwell_server.simulation.model import SeriesModel
from riskwell_shared.arrays import Floats


def money_curves(model: SeriesModel) -> dict[str, str]:
    """The curve on which each currency earns interest: the first, as the model has the most used first."""
    curves = [member for member in model.members.values() if member.kind == "curve" and member.currency]
    return {str(member.currency): member.series for member in reversed(curves)}


class Forwards:
    def __init__(self, market: Market, model: SeriesModel, years: Floats) -> None:
        self._market, self._years, self._curves = market.levels_on(market.day), years, money_curves(model)

    def __call__(self, factor: Factor) -> Floats:
        """Shape (years, points)."""
        if factor.series.kind == "curve":
            return forward_quotes(factor, self._market.day, self._years)
        growth = np.zeros(len(self._years))
        if factor.series.kind == "fx" and not self.lacking(factor):
            growth = self._log_discount(factor.series.id[:3]) - self._log_discount(factor.series.id[3:])
        return np.asarray(np.exp(growth)[:, None] * factor.level)

    def lacking(self, factor: Factor) -> list[str]:
        """The currencies of an exchange rate that have no curve."""
        pair = factor.series.id
        return [code for code in (pair[:3], pair[3:]) if code not in self._curves] if factor.series.kind == "fx" else []

    def _log_discount(self, currency: str) -> Floats:
        return log_discounts(self._market.factor(self._curves[currency], "curve"), self._market.day, self._years)
