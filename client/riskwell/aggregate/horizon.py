"""Scaling one-day variations to a longer horizon. Marchioro (2013), section 5."""

from typing import NamedTuple

import numpy as np

from riskwell.aggregate.holdings import Holdings
from riskwell_shared.arrays import Bools, Floats
from riskwell_shared.variations import Variations, no_move, yardstick

_LINEAR = frozenset(
    {
        *("equity", "fund", "index", "cash", "future", "rate_future", "bond_future", "fx_forward", "cds"),
        *("bond", "floater", "inflation_bond", "mortgage_bond", "swap", "ois", "fra", "cross_currency_swap"),
        *("otc", "structured_bond"),  # uploaded prices cannot be repriced
    }
)


class Scaled(NamedTuple):
    variations: Floats
    floored: Bools
    """Where the floor binds, shape (instruments, scenarios); likewise `capped`."""
    capped: Bools


def scaled(table: Variations, price: Floats, horizon: int) -> Scaled:
    """Changes grow with the root of the horizon, until the price meets its floor or cap. Eq. 82 to 91."""
    start = np.clip(price, table.floor, table.cap)
    per_price = table.basis / yardstick(table.style, start)
    least, most = (((bound - start) * per_price)[:, None] for bound in (table.floor, table.cap))
    change = (table.risk - no_move(table.style)) * np.sqrt(horizon)
    return Scaled(no_move(table.style) + np.clip(change, least, most), change < least, change > most)


def options_among(holdings: Holdings) -> list[str]:
    """With instruments that embed one, and those of plug-ins, which may."""
    kinds = holdings.universe.table.type[holdings.rows]
    return holdings.named(np.array([kind not in _LINEAR for kind in kinds], np.bool_) & (holdings.exposure != 0))
