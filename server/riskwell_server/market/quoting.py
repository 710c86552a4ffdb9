"""From a curve's quotes to its zero rates, and to the quotes that it implies for later dates."""

from functools import lru_cache

import numpy as np

from riskwell_server.market.curves import ParInstruments, ZeroCurve, par_bonds
from riskwell_server.market.series import Factor
from riskwell_shared.arrays import Floats


def _instruments(factor: Factor, today: int) -> ParInstruments | None:
    if factor.series.quote in ("swap", "ois"):
        from riskwell_server.market.swap_quotes import swap_quotes  # it loads QuantLib

        return swap_quotes(today, factor.points, factor.series.currency, factor.series.quote == "ois")
    return par_bonds(tuple(factor.tenors)) if factor.series.quote == "par" else None


def zero_curve(factor: Factor, quotes: Floats, today: int) -> ZeroCurve:
    """Bootstrapped, unless the quotes are zero rates."""
    quoted, quotes = _instruments(factor, today), np.array(quotes, order="C")
    return quoted.bootstrap(quotes) if quoted else ZeroCurve(factor.tenors, quotes)


@lru_cache(maxsize=64)
def _reference_curve(factor: Factor, today: int) -> ZeroCurve:
    return zero_curve(factor, factor.level[:, None], today)


def log_discounts(factor: Factor, today: int, times: Floats) -> Floats:
    """On the reference date, for times of any shape."""
    logs = np.zeros((times.size, 1))
    _reference_curve(factor, today).add_log_discount(logs, np.array(times, np.float64).ravel())
    return logs.reshape(times.shape)


def forward_quotes(factor: Factor, today: int, years: Floats) -> Floats:
    """The rates that today's curve implies for its own pillars after so many years, shape (years, pillars)."""
    quoted = _instruments(factor, today)
    times = quoted.times if quoted else np.maximum(factor.tenors, 1e-6)
    logs = log_discounts(factor, today, years[:, None] + times) - log_discounts(factor, today, years[:, None])
    if quoted is None:
        return np.asarray(-logs / times)
    annuities = np.add.reduceat(quoted.accruals * np.exp(logs), quoted.bounds[:-1], axis=1)
    return np.asarray(-np.expm1(logs[:, quoted.bounds[1:] - 1]) / annuities)
