"""Historical simulation: each past date's moves, applied to today's levels. Marchioro (2013), sections 2.1 and 3.1."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from riskwell_server.market.bridged_history import BridgedHistory
from riskwell_server.market.series import Factor
from riskwell_server.market.states import MarketStates
from riskwell_server.scenarios.stretched import part_way
from riskwell_shared.arrays import Bools, Days, Floats, Ints
from riskwell_shared.days import ALWAYS, NEVER, add_weekdays, is_weekend, weekdays_between
from riskwell_shared.errors import counted
from riskwell_shared.notices import Notice


@dataclass(frozen=True, eq=False)
class Viability:
    """On which dates each instrument has a scenario."""

    mask: Bools
    """Shape (instruments, dates); true where the date is inadmissible."""
    first: Days
    last: Days


def scenario_dates(first_day: int, day: int, weekends: bool) -> Days:
    days = np.arange(first_day, day + 1, dtype=np.int32)
    return days if weekends else days[~is_weekend(days)]


def _places(dates: Days, days: Days) -> Ints | slice:
    """Of the days among the dates. Many series are quoted on every date of their range."""
    first = int(dates.searchsorted(days[0])) if len(days) else 0
    run = slice(first, first + len(days))
    return run if np.array_equal(dates[run], days) else dates.searchsorted(days)


def historical_states(day: int, dates: Days, factors: Mapping[str, Factor], weekdays: int = 1) -> MarketStates:
    """One state for each date, valued so many weekdays on. A series that was not quoted stays where it is."""

    def moves_of(factor: Factor) -> Floats:
        moves = np.zeros((len(factor.points), len(dates)))
        moves[:, _places(dates, factor.days)] = factor.moves
        return moves

    levels = {name: factor.moved(moves_of(factor)) for name, factor in factors.items()}
    if weekdays == 1:
        return MarketStates(day, add_weekdays(day, 1), len(dates), factors, levels)
    end, steps = add_weekdays(day, weekdays), {name: level[None] for name, level in levels.items()}
    lag = min(int(dates.searchsorted(dates[0] + 7 * math.ceil(weekdays / 5))), len(dates) // 2) if len(dates) else 0

    def inside(name: str, on: int) -> Floats:
        factor = factors[name]
        return factor.moved(part_way(factor, moves_of(factor), weekdays_between(day, on) / weekdays, lag))

    return MarketStates.along(BridgedHistory(np.array([day, end]), len(dates), factors, steps, inside=inside), end)


def viability(dates: Days, dependencies: Sequence[tuple[Factor, ...]], *, common: bool = False) -> Viability:
    """A date is viable where any of the instrument's series moved, or all, within the overlap of their ranges."""
    distinct = {factors: row for row, factors in enumerate(dict.fromkeys(dependencies))}
    mask = np.ones((len(distinct), len(dates)), np.bool_)
    first, last = np.full(len(distinct), ALWAYS, np.int32), np.full(len(distinct), NEVER, np.int32)
    for factors, row in distinct.items():
        for factor in (factor for factor in factors if len(factor.days)):
            mask[row, _places(dates, factor.days)] = False
            first[row], last[row] = max(first[row], factor.days[0]), min(last[row], factor.days[-1])
        for factor in factors if common else ():
            mask[row] |= ~np.isin(dates, factor.days)
    mask |= (dates < first[:, None]) | (dates > last[:, None])
    rows = [distinct[factors] for factors in dependencies]
    return Viability(mask[rows], first[rows], last[rows])


def uneven_holidays(factors: tuple[Factor, ...]) -> Iterator[Notice]:
    """Counts the dates on which one of an instrument's series stays where it is while another moves."""
    dates = [factor.days for factor in factors if len(factor.days)]
    if all(days is dates[0] or np.array_equal(days, dates[0]) for days in dates[1:]):
        return
    first, last = max(days[0] for days in dates), min(days[-1] for days in dates)
    shared = [days[slice(*days.searchsorted((first, last + 1)))] for days in dates]
    counts = np.unique(np.concatenate(shared), return_counts=True)[1]
    if count := int((counts < len(dates)).sum()):
        fact = (
            f"Its series have different holidays. On {counted(count, 'date')} one counts as unmoved while another moves"
        )
        yield Notice("filled-days", f"{fact}, which shows risk in a hedge that --calendar common would not.")
