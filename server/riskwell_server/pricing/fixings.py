"""What past fixings have settled of a floating leg."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from riskwell_server.market import calendars
from riskwell_server.market.snapshot import MissingData
from riskwell_server.pricing.cohorts import agreed
from riskwell_server.pricing.needs import Needs
from riskwell_server.pricing.schedules import Legs, Periods, count_until
from riskwell_shared.arrays import Days, Floats, Ints
from riskwell_shared.days import iso
from riskwell_shared.errors import listing
from riskwell_shared.instruments.rate_indices import is_overnight_index, is_term_index
from riskwell_shared.notices import Notice

R = TypeVar("R")
_LONGEST_HOLIDAY = 4


class SetRates(NamedTuple):
    """For each period that has begun to fix: how far the index has grown, and up to which date that is known."""

    grown: Floats
    until: Days
    until_tomorrow: Days
    """Up to which date it will be known once today's fixing is published."""
    accruing: tuple[float, ...] = ()
    """The rate at which each has accrued up to today."""
    among: Ints | None = None
    """For a cohort, which of its periods these are. A single leg's are its first."""

    @property
    def places(self) -> slice | Ints:
        return slice(len(self.grown)) if self.among is None else self.among


NOTHING_SET = SetRates(np.empty(0), np.empty(0, np.int32), np.empty(0, np.int32))


def term_rates(needs: Needs, leg: Periods, index: str | None, calendar: str | bool | None) -> SetRates:
    """For a rate that is set once, at the start of each period."""
    begun = count_until(leg["reset"], needs.today)
    return needs.shared(_term_rates, leg[:begun], index, bool(calendar)) if begun else NOTHING_SET


def all_term_rates(needs: Needs, legs: Legs, index: str | None, has_calendar: bool) -> SetRates:
    """Likewise for a cohort."""
    if legs.size == 1:
        return term_rates(needs, legs.periods, index, has_calendar)
    begun = legs.where(is_begun := legs.periods["reset"] <= needs.today)
    dates = np.column_stack((begun.periods["reset"], begun.periods["start"]))
    found = _for_each(needs, begun, dates, lambda own, periods: _fixed(own, periods, index, has_calendar))
    return (
        _set_at(begun.periods, np.concatenate(found))._replace(among=np.flatnonzero(is_begun)) if found else NOTHING_SET
    )


def _for_each(needs: Needs, begun: Legs, keys: NDArray[Any], work: Callable[[Needs, Periods], R]) -> list[R]:
    """For each member that has a period here. The work is done once for all whose periods have the same keys.

    The members must agree in what it notes and lacks.
    """
    data, bounds, width = keys.tobytes(), begun.bounds.tolist(), keys[:1].nbytes
    firsts: dict[bytes, int] = {}
    likes = [
        firsts.setdefault(data[width * first : width * end], row) for row, (first, end) in enumerate(pairwise(bounds))
    ]
    found, said = {}, {}
    for key, row in firsts.items():
        blank = needs.blank()
        if key:
            found[row] = work(blank, begun.periods[bounds[row] : bounds[row + 1]])
        said[row] = tuple(blank.notes), tuple(blank.missing)
    needs.adopt(*agreed([said[row] for row in likes]))
    return [found[row] for row in likes if row in found]


def _term_rates(needs: Needs, begun: Periods, index: str | None, exact: bool) -> SetRates:
    return _set_at(begun, _fixed(needs, begun, index, exact))


def _fixed(needs: Needs, begun: Periods, index: str | None, exact: bool) -> Floats:
    """The rate of each period; NaN where it is not yet published."""
    rates = _set_ahead(needs, begun, index, exact)
    if index and is_overnight_index(index):
        fact = f"{index} looks like an overnight rate, and one day's fixing of it is taken for a whole period's rate"
        needs.notes.append(Notice("assumed-term", f"{fact}. For a swap or a floater, set overnight to true."))
    return rates


def _set_at(begun: Periods, rates: Floats) -> SetRates:
    known = ~np.isnan(rates)
    grown = np.where(known, 1 + rates * begun["accrual"], 1.0)
    return SetRates(
        grown, np.where(known, begun["end"], begun["start"]), begun["end"], tuple(np.where(known, rates, 0.0).tolist())
    )


def _set_ahead(needs: Needs, begun: Periods, index: str | None, exact: bool) -> Floats:
    """A rate that was set before its period's start, and is not stored, is that of the start: stored, or projected."""
    resets, starts = begun["reset"], begun["start"]
    late = np.minimum(starts, needs.today)
    is_unstored = resets < late
    if needs.assumed.fills_gaps and is_unstored.any():
        is_unstored &= np.isnan(needs.shared(_stored, index, resets, exact))
    if not is_unstored.any() or not needs.assumed.fills_gaps:
        return needs.shared(fixings, index, resets, exact)
    moved = is_unstored & ((starts >= needs.today) | ~np.isnan(needs.shared(_stored, index, late, True)))
    if moved.any():
        fact = f"Its fixing of {_dates(resets[moved])} is not stored, so a later fixing or its curve's rate stands in"
        needs.notes.append(Notice("data-gap", f'{fact}. Import it, and name its series in "fixing".'))
    return needs.shared(fixings, index, np.where(moved, late, resets).astype(resets.dtype), exact)


def _stored(needs: Needs, index: str | None, days: Days, exact: bool) -> Floats:
    """NaN where there is none, which is not recorded as lacking."""
    rates = fixings(needs, index, days, exact)
    needs.notes, needs.missing = [], []  # `shared` gives it a blank copy
    return rates


def overnight_rates(needs: Needs, leg: Periods, index: str | None, calendar: str, day_count: str) -> SetRates:
    """For a rate that is fixed on each business day, accrues until the next, and compounds."""
    begun = count_until(leg["start"], needs.today)
    if not begun:
        return NOTHING_SET
    return needs.shared(_overnight_rates, leg[:begun], index, calendar, day_count, needs.assumed.fills_gaps)


def all_overnight_rates(needs: Needs, legs: Legs, index: str | None, calendar: str, day_count: str) -> SetRates:
    """Likewise for a cohort."""
    if legs.size == 1:
        return overnight_rates(needs, legs.periods, index, calendar, day_count)
    begun = legs.where(is_begun := legs.periods["start"] <= needs.today)
    if not len(begun.periods):
        return NOTHING_SET
    rates = _overnight_rates(
        needs, begun.periods, index, calendar, day_count, needs.assumed.fills_gaps, begun.bounds.tolist()
    )
    return rates._replace(among=np.flatnonzero(is_begun))


def _overnight_rates(
    needs: Needs,
    begun: Periods,
    index: str | None,
    calendar: str,
    day_count: str,
    stops_today: bool,
    bounds: Sequence[int] = (),
) -> SetRates:
    """`bounds` divides the periods among a cohort. Today's fixing accrues only overnight, so accrual `stops_today`,
    though the runs of release 0.1.0 counted it."""
    starts, ends = begun["start"], begun["end"]
    opening, stops = calendars.shift(starts, 0, calendar, "preceding"), np.minimum(ends, needs.today + 1)
    days = calendars.business_days(int(opening.min()), int(stops.max()), calendar)
    edges = np.append(days, calendars.shift(days[-1:], 1, calendar, "following"))
    firsts, lasts = days.searchsorted(opening).tolist(), days.searchsorted(stops).tolist()
    spans = [
        (firsts[first], lasts[end - 1]) if first < end else None for first, end in pairwise(bounds or (0, len(begun)))
    ]
    rates = _nightly(needs, index, days, spans)
    known = len(days) - int(np.isnan(rates[-1]) and days[-1] == needs.today)
    periods, found = (
        list(zip(*(own.tolist() for own in (starts, ends, begun["accrual"])), firsts, lasts, strict=True)),
        {},
    )
    for start, end, accrual, first, last in set(periods):
        fixed = rates[first : min(last, known)]
        within = np.minimum(np.maximum(edges[first : first + len(fixed) + 1], start), end)
        past = np.minimum(within, max(needs.today, start + 1)) if stops_today else within
        accruing = accrual_rate(earned(fixed, past, day_count), past[-1] - start, end - start, accrual)
        found[start, end, accrual, first, last] = 1 + earned(fixed, within, day_count), accruing
    grown, accruals = zip(*map(found.__getitem__, periods), strict=True)
    until, until_tomorrow = (np.minimum(np.maximum(starts, int(edges[at])), ends) for at in (known, -1))
    return SetRates(np.array(grown), until, until_tomorrow, accruals)


def _nightly(needs: Needs, index: str | None, days: Days, spans: list[tuple[int, int] | None]) -> Floats:
    """The fixings in the span of these days that each member has. The members must agree in what is noted."""
    rates, said = np.full(len(days), np.nan), {}
    for span in dict.fromkeys(spans):
        blank = needs.blank()
        if span:
            rates[slice(*span)] = blank.shared(fixings, index, days[slice(*span)], True)
            doubt_daily(blank, index)
        said[span] = tuple(blank.notes), tuple(blank.missing)
    needs.adopt(*agreed([said[span] for span in spans]))
    return rates


def doubt_daily(needs: Needs, index: str | None) -> None:
    """For an index that is read on every day of a period."""
    if index and is_term_index(index) and needs.assumed.fills_gaps:
        fact = f"{index} looks like a term rate, and each day's fixing of it is taken for one night's rate"
        remedy = "If it is set once for each period, set overnight to false, or make an ois a swap."
        needs.notes.append(Notice("assumed-term", f"{fact}. {remedy}"))


def earned(rates: Floats, edges: Days, day_count: str, averaged: bool = False) -> float:
    """The interest on one unit, where each rate holds from one of these dates to the next."""
    daily = rates * calendars.year_fractions(day_count, edges[:-1], edges[1:])
    return float(daily.sum() if averaged else np.prod(1 + daily) - 1)


def accrual_rate(interest: float, days: int, whole_days: int, accrual: float) -> float:
    """The yearly rate that earns this interest in the first days of a period."""
    return float(interest * whole_days / (max(days, 1) * accrual))


def fixings(needs: Needs, index: str | None, days: Days, exact: bool) -> Floats:
    """The index on dates up to today. Today's may be unpublished, and is then NaN.

    Unless `exact`, a date inside a short gap in the series is taken for a holiday, with the rate before it.
    """
    rates, past = np.full(len(days), np.nan), days < needs.today
    if index is None:
        if past.any():
            needs.lacks(f'it needs the fixings of {_dates(days[past])}, and names no index. Name it in "fixing".')
        return rates
    if (assumed := needs.level_in(index)) is not None:
        if past.any():
            needs.notes.append(Notice("assumed-term", "Its past fixings are taken to be the number in its terms."))
        return np.where(past, assumed, rates)
    remedy = ". Import them."
    try:
        series = needs.market.declared(index, "fixing")
        quotes = needs.market.quotes(index, int(days[0]))
        if len(quotes.days):
            at = np.maximum(quotes.days.searchsorted(days, "right") - 1, 0)
            age = days - quotes.days[at]
            holiday = (age > 0) & (age <= _LONGEST_HOLIDAY) & (days < quotes.days[-1]) & (not exact)
            rates = np.where((age == 0) | holiday, quotes.values[0, at], np.nan)
            if holiday.any():
                dates = _dates(days[holiday])
                needs.notes.append(
                    Notice("data-gap", f"{index} has no fixing on {dates}: the one before is used, as on a holiday.")
                )
            needs.notes += [*series.notes, *needs.market.doubts(index, int(days[0]))]
    except MissingData as error:
        remedy = f": {error}"
    if (lacking := np.isnan(rates) & past).any():
        needs.lacks(f"it needs the {index} fixings of {_dates(days[lacking])}{remedy}")
    return rates


def _dates(days: Days) -> str:
    shown = listing(iso(days))
    return shown if len(days) <= 8 else f"{shown} up to {iso(days[-1:])[0]}"
