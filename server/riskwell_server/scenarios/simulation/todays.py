"""Every series centred on today's level. Abken (2000), eq. 1 and 12."""

import numpy as np

from riskwell_server.market.series import Factor
from riskwell_server.scenarios.simulation.forwards import Forwards
from riskwell_shared.arrays import Floats
from riskwell_shared.notices import Notice


class TodaysLevels(Forwards):
    """It stands in for the forwards. Discount factors are still those of today's curves."""

    def __call__(self, factor: Factor) -> Floats:
        return np.tile(factor.level, (len(self._years), 1))

    def notes(self, factor: Factor) -> list[Notice]:
        return []
