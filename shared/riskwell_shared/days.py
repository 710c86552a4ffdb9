"""Dates as whole days since 1970-01-01, the form in which arrays hold them."""

from datetime import UTC, date, datetime
from typing import SupportsInt

import numpy as np

from riskwell_shared.arrays import Bools, Days

_EPOCH = date(1970, 1, 1).toordinal()
ALWAYS = date.min.toordinal() - _EPOCH
"""The start of a range that has none."""
NEVER = date.max.toordinal() - _EPOCH
"""The end of a range that has none."""
FRIDAY, SATURDAY, SUNDAY = 4, 5, 6
STALE_WEEKDAYS = 5
"""A series with no quote for longer is stale."""


def today() -> date:
    """Here or in UTC, whichever is later. No market has closed on a later date."""
    return max(date.today(), datetime.now(UTC).date())


def to_day(value: date) -> int:
    return value.toordinal() - _EPOCH


def to_date(day: SupportsInt) -> date:
    return date.fromordinal(int(day) + _EPOCH)


def iso(days: Days) -> list[str]:
    return [str(day) for day in days.astype("datetime64[D]")]


def weekday(days: Days) -> Days:
    """Monday is 0."""
    return (days + 3) % 7


def is_weekend(days: Days) -> Bools:
    return weekday(days) >= SATURDAY


def add_weekdays(day: int, count: int) -> int:
    """The weekday `count` weekdays after `day`; a weekend counts as its Friday."""
    return int(np.busday_offset(np.datetime64(day, "D"), count, roll="backward").astype(np.int64))


def weekdays_between(earlier: int, later: int) -> int:
    """The number of weekdays after `earlier`, up to and including `later`."""
    return int(np.busday_count(np.datetime64(earlier + 1, "D"), np.datetime64(later + 1, "D")))
