"""Tells a hole in a series' history from the holidays of its market, which its currency stands for."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from riskwell_server.market.calendars import is_open
from riskwell_server.market.series import Declaration
from riskwell_shared.arrays import Days
from riskwell_shared.currencies import major_unit
from riskwell_shared.days import to_date, to_day

_EXCHANGES = {
    "USD": "UnitedStates.NYSE", "EUR": "Germany.Xetra", "GBP": "UnitedKingdom.Exchange", "JPY": "Japan",
    "CHF": "Switzerland", "CAD": "Canada.TSX", "AUD": "Australia", "NZD": "NewZealand", "SEK": "Sweden",
    "NOK": "Norway", "DKK": "Denmark", "PLN": "Poland", "CZK": "CzechRepublic", "HUF": "Hungary", "HKD": "HongKong",
    "SGD": "Singapore", "INR": "India", "BRL": "Brazil.Exchange", "MXN": "Mexico", "ZAR": "SouthAfrica",
}  # fmt: skip
"""QuantLib's calendars. Those of markets that close for a week at a time on moving dates end too soon to serve."""
_FEWEST_MISSED, _FEWEST_ELSEWHERE = 3, 8
SUNDAY_MARKETS = frozenset(("ILS", "SAR", "AED", "QAR", "KWD", "BHD", "OMR", "JOD", "EGP", "BDT", "IQD", "NPR"))
"""The currencies of markets that open on Sundays, or once did."""


def currencies_of(series: Declaration) -> list[str]:
    if series.kind == "fx":
        return [series.id[:3], series.id[3:]]
    return [major_unit(series.currency)[0]] if series.currency else []


def is_due(series: Declaration, day: int) -> bool:
    """Whether its market is open. One whose calendar is not known closes on Christmas Day and New Year's Day."""
    date, codes = to_date(day), currencies_of(series)
    if date.weekday() >= 5 or (date.month, date.day) in ((12, 25), (1, 1)):
        return False
    calendars = [_EXCHANGES[code] for code in codes if code in _EXCHANGES]
    calendars += ["UnitedStates.GovernmentBond"] * ("USD" in codes and series.kind in ("curve", "spread"))
    return all(is_open(calendar, day) for calendar in calendars)


@cache
def _missed(currencies: tuple[str, ...], after: int, before: int) -> int:
    """The business days between two dates, where they are enough to be a hole; otherwise 0."""
    dates = [to_date(day) for day in range(after + 1, before)]
    dates = [date for date in dates if date.weekday() < 5 and not (date.month, date.day) >= (12, 24)]
    dates = [date for date in dates if (date.month, date.day) > (1, 3)]
    if len(dates) < _FEWEST_MISSED or not set(currencies) <= _EXCHANGES.keys():
        return len(dates) if len(dates) >= _FEWEST_ELSEWHERE else 0
    dates = [date for date in dates if all(is_open(_EXCHANGES[code], to_day(date)) for code in currencies)]
    return len(dates) if len(dates) >= _FEWEST_MISSED else 0


def holes(series: Declaration, days: Days, steps: Days) -> Iterator[tuple[int, int]]:
    """The index of each step between quotes that passes over three business days or more, and their number."""
    codes = currencies_of(series)
    for at in np.flatnonzero(steps > _FEWEST_MISSED).tolist():
        if days[at] > 0 and (missed := _missed(tuple(codes), int(days[at]), int(days[at + 1]))):
            yield at, missed
