"""How far the estimates of theta can be off, which the paper leaves out."""

import numpy as np

from riskwell_server.scenarios.outlook.vasicek import MONTH, Vasicek
from riskwell_server.scenarios.simulation.model import discounted_time
from riskwell_shared.arrays import Bools, Floats


def error_covariance(model: Vasicek, seen: Bools) -> Floats:
    """`seen` has shape (series, months), and marks the months that each estimate rests on: none if it is given.

    A price's estimate is the average of its changes. A reverting series has the error of the average of its levels,
    which never exceeds their long-run deviation. Two errors are correlated through the months that they share.
    """
    months = seen.astype(np.float64)
    years = np.maximum(months.sum(axis=1), 1) * MONTH
    shares = np.where(model.reversion > 0, 1 - discounted_time(model.reversion, years) / years, 1)
    sizes = model.volatility * np.sqrt(np.maximum(shares, 0)) / years
    return np.asarray(model.correlation * np.outer(sizes, sizes) * (months @ months.T) * MONTH)
