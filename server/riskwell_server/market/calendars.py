"""Business days, from QuantLib's holidays, and day counts. QuantLib's global evaluation date is never used."""

from collections.abc import Callable
from datetime import date
from functools import cache
from importlib import import_module
from importlib.metadata import version
from typing import Any, Literal

import numpy as np

from riskwell_shared.arrays import Days, Floats, Ints
from riskwell_shared.days import to_day

QUANTLIB_VERSION = version("QuantLib")
Roll = Literal["following", "modifiedfollowing", "preceding"]

_SERIAL_OF_1970 = 25569
_FEW = 256
_CALENDARS = {
    "TARGET": "TARGET",
    "US": "UnitedStates.Settlement",
    "US.GOV": "UnitedStates.GovernmentBond",
    "US.SOFR": "UnitedStates.SOFR",
    "US.NYSE": "UnitedStates.NYSE",
    "UK": "UnitedKingdom",
    "JP": "Japan",
    "CH": "Switzerland",
    "CA": "Canada.Settlement",
    "AU": "Australia",
    "NZ": "NewZealand",
    "SE": "Sweden",
    "NO": "Norway",
    "DK": "Denmark",
    "KR": "SouthKorea.Settlement",
    "CN": "China",
    "HK": "HongKong",
    "SG": "Singapore",
    "IN": "India",
    "BR": "Brazil",
    "MX": "Mexico",
    "ZA": "SouthAfrica",
    "PL": "Poland",
    "CZ": "CzechRepublic",
    "HU": "Hungary",
    "TR": "Turkey",
    "WEEKENDS": "WeekendsOnly",
}
_FIXED_YEARS = {"ACT/360": 360.0, "ACT/365": 365.0}


@cache
def _made(name: str) -> Any:
    """A calendar of QuantLib, which is slow to load and is not needed once schedules are kept."""
    kind, *variant = name.split(".")
    made = getattr(import_module("QuantLib"), kind)
    return made(*(getattr(made, part) for part in variant))


@cache
def _business_days(calendar: str) -> np.busdaycalendar:
    first, last = _date(to_day(date(1950, 1, 1))), _date(to_day(date(2198, 12, 31)))
    holidays = [
        day.serialNumber() - _SERIAL_OF_1970
        for name in calendar.split("+")
        for day in _made(_CALENDARS[name]).holidayList(first, last)
    ]
    return np.busdaycalendar(holidays=np.array(holidays, "datetime64[D]"))


def shift(days: Days, count: int, calendar: str | None, roll: Roll) -> Days:
    """Roll onto business days, then move by `count` of them. With no calendar every day is one."""
    if calendar is None:
        return days + count
    known = _business_days(calendar)
    return _tabled(lambda own: np.busday_offset(own.astype("datetime64[D]"), count, roll, busdaycal=known), days)


def _tabled(convert: Callable[[Ints], Any], numbers: Ints) -> Ints:
    """Many days, or months, lie in a short range. Each number of that range is then converted once."""
    if numbers.size > _FEW and (first := int(numbers.min())) + numbers.size > (last := int(numbers.max())):
        return np.asarray(convert(np.arange(first, last + 1)).astype(np.int64).take(numbers - first))
    return np.asarray(convert(numbers).astype(np.int64))


def is_open(quantlib_calendar: str, day: int) -> bool:
    return bool(_made(quantlib_calendar).isBusinessDay(_date(day)))


def advance(day: int, count: int, calendar: str) -> int:
    """So many business days after one date. Unlike `shift`, it need not first list two centuries of holidays."""
    members = [_CALENDARS[name] for name in calendar.split("+")]
    while count:
        day += 1
        count -= all(is_open(member, day) for member in members)
    return day


def business_days(first: int, last: int, calendar: str) -> Days:
    """From `first` up to but not including `last`."""
    days = np.arange(first, last)
    return days[np.is_busday(days.astype("datetime64[D]"), busdaycal=_business_days(calendar))]


def _first_days(months: Ints) -> Days:
    return _tabled(lambda own: own.astype("datetime64[M]").astype("datetime64[D]"), months)


def months_and_days(days: Days) -> tuple[Ints, Ints]:
    """The month of each date, counted from January 1970, and its day of that month, from 1."""
    months = _tabled(lambda own: own.astype("datetime64[D]").astype("datetime64[M]"), days)
    return months, days - _first_days(months) + 1


def in_months(months: Ints, within: Ints) -> Days:
    """These days of these months, or a month's last where it is shorter."""
    return np.asarray(np.minimum(_first_days(months) + within, _first_days(months + 1)) - 1)


def add_months(day: int, months: Days, end_of_month: bool = False) -> Days:
    """The same day of the month, or the month's last where it is shorter."""
    month, within = months_and_days(np.array([day]))
    return in_months(month + months, np.array([31]) if end_of_month else within)


def year_fractions(day_count: str, starts: Days, ends: Days) -> Floats:
    """For every day count but ACT/ACT (ICMA), which needs the coupon dates as well. ISDA 2006, section 4.16."""
    if day_count in _FIXED_YEARS:
        return (ends - starts) / _FIXED_YEARS[day_count]
    if day_count == "ACT/ACT ISDA":
        years = _in_calendar_years(np.minimum(starts, ends), np.maximum(starts, ends))
        return np.asarray(np.sign(ends - starts) * years)
    months, (first, last) = months_and_days(np.array([starts, ends]))
    first = np.minimum(first, 30)
    last = np.where({"30/360": first == 30, "30E/360": True}[day_count], np.minimum(last, 30), last)
    return np.asarray((30 * (months[1] - months[0]) + last - first) / 360)


def _in_calendar_years(starts: Days, ends: Days) -> Floats:
    years = months_and_days(np.array([starts, ends]))[0] // 12
    opening, closing = _first_days(12 * years), _first_days(12 * years + 12)
    lengths = closing - opening
    return np.asarray(years[1] - years[0] - 1 + (closing[0] - starts) / lengths[0] + (ends - opening[1]) / lengths[1])


@cache
def _date(day: int) -> Any:
    return import_module("QuantLib").Date(day + _SERIAL_OF_1970)
