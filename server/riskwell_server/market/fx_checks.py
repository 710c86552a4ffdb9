"""Tells an exchange rate that is upside down throughout, by its usual range and by the rates beside it."""

from collections.abc import Callable, Collection, Iterator
from functools import reduce

import numpy as np

from riskwell_server.market.series import History
from riskwell_shared.days import to_date
from riskwell_shared.wire import Finding

_FOR_A_DOLLAR = {
    "USD": (1, 1), "EUR": (0.6, 1.25), "GBP": (0.38, 0.98), "CHF": (0.68, 1.85), "JPY": (70, 360), "CAD": (0.88, 1.7),
    "AUD": (0.88, 2.15), "NZD": (1.1, 2.6), "SGD": (1.15, 1.9), "SEK": (4, 13), "NOK": (4, 13), "DKK": (4.5, 12),
    "HKD": (7, 8), "CNY": (5, 9), "PLN": (1.9, 5.5), "CZK": (14, 45), "HUF": (140, 460), "MXN": (8, 30),
    "ZAR": (5, 25), "INR": (30, 120), "KRW": (700, 2000), "BRL": (1.4, 8), "ILS": (2.7, 5.2), "THB": (24, 56),
}  # fmt: skip
"""Round bounds on the rates of recent decades. A pair near one, such as EURUSD, lies within them either way up."""
_LARGEST_MISMATCH = 0.05


def is_upside_down(pair: str, rate: float) -> bool:
    if pair[:3] not in _FOR_A_DOLLAR or pair[3:] not in _FOR_A_DOLLAR:
        return False
    (base_low, base_high), (low, high) = _FOR_A_DOLLAR[pair[:3]], _FOR_A_DOLLAR[pair[3:]]
    least, most = low / base_high, high / base_low
    return not least <= rate <= most and least <= 1 / rate <= most


def triangles(pair: str, stored: Collection[str], recent: Callable[[str], History]) -> Iterator[Finding]:
    """Where a pair and two others through a third currency disagree, on the last date that all three have."""
    for third in sorted({code for name in stored for code in (name[:3], name[3:])} - {pair[:3], pair[3:]}):
        steps = (pair[:3], pair[3:]), (pair[3:], third), (third, pair[:3])
        legs = {name: power for a, b in steps for name, power in ((a + b, 1), (b + a, -1)) if name in stored}
        if len(legs) != 3:
            continue
        histories = [recent(name) for name in legs]
        for day in reduce(np.intersect1d, (history.days for history in histories))[-1:]:
            logs = [legs[item.series.id] * np.log(item.values[0, item.days.searchsorted(day)]) for item in histories]
            if abs(sum(logs)) > _LARGEST_MISMATCH:
                names = ", ".join(sorted(legs))
                message = f"{names} disagree by {np.expm1(abs(sum(logs))):.0%} on {to_date(day)}. Is one inverted?"
                yield Finding(series=pair, kind="inverted", date=to_date(day), message=message)
