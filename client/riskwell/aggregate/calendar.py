"""Chooses a portfolio's scenario dates.

The rule of Marchioro (2013), eq. 43 to 45, is that a date counts when any position moves, within the range that all of
them cover. Here positions that are together a negligible part of the risk have no say, and only business days count.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskwell_shared.arrays import Bools, Days, Floats, Ints
from riskwell_shared.days import ALWAYS, FRIDAY, NEVER, SATURDAY, SUNDAY, weekday

NEGLIGIBLE = 0.01
"""Of the portfolio's volatility. Taking so much risk as unmoved changes its VaR by about that share at most."""
_NEGLIGIBLE_OF_GROSS = 1e-4
"""Of the positions' own risks, for a portfolio whose hedges leave it next to none."""
_FEWEST_MOVES, _USUAL_RISK = 20, 0.02
VIOLENT = 0.1
"""The daily volatility that a position is judged to have where it has no moves to tell."""
_WEEKS_COMPARED = 9


def own_risks(squares: Floats, moves: Ints) -> Floats:
    """The root mean square of each row's unitary P&L. A few small moves do not show that a position is safe."""
    risks = np.sqrt(squares / np.maximum(moves, 1))
    return np.where((moves > 0) & (moves < _FEWEST_MOVES), np.maximum(risks, _USUAL_RISK), risks)


def negligible_risks(pnl: Floats, gross_risk: Floats | float) -> Floats:
    """Positions whose own risks sum to no more are negligible in a portfolio with this P&L, or in each of several."""
    moves = np.count_nonzero(pnl) if pnl.ndim == 1 else pnl.shape[1] if pnl.all() else np.count_nonzero(pnl, axis=1)
    volatility = np.sqrt(np.vecdot(pnl, pnl) / np.maximum(moves, 1))
    return np.asarray(np.maximum(NEGLIGIBLE * np.minimum(volatility, gross_risk), _NEGLIGIBLE_OF_GROSS * gross_risk))


def negligible_risk(pnl: Floats, gross_risk: float) -> float:
    return float(negligible_risks(pnl, gross_risk))


@dataclass(frozen=True, eq=False)
class Activity:
    """When a portfolio's positions move, weighed by their risk. Positions with the same dates may form one group."""

    risk: Floats
    first: Days
    last: Days
    """Each group's range."""
    moving: Floats
    """By date: the risk of the positions that move, or whose exchange rate does."""
    trading: Floats
    """By date: the risk of those that move in their own market."""
    stirs: Bools
    """By date: whether anything moves, though it has no risk."""

    @classmethod
    def of(cls, risk: Floats, first: Days, last: Days, moving: Bools, trading: Bools) -> "Activity":
        """The last two have a row for each group."""
        return cls(risk, first, last, risk @ moving, risk @ trading, np.asarray(moving.any(axis=0)))

    def __add__(self, other: "Activity") -> "Activity":
        return Activity(
            np.concatenate([self.risk, other.risk]),
            np.concatenate([self.first, other.first]),
            np.concatenate([self.last, other.last]),
            self.moving + other.moving,
            self.trading + other.trading,
            self.stirs | other.stirs,
        )


@dataclass(frozen=True, eq=False)
class Calendar:
    """A portfolio's scenarios, among the dates of its variations."""

    first: int
    last: int
    """The range that all but negligible positions cover."""
    admissible: Bools
    """The dates that are scenarios."""
    is_business: Bools
    folded: Ints
    """The other dates on which something moves. Each is compounded into the next scenario."""

    @cached_property
    def merged(self) -> tuple[Ints, Ints, Ints]:
        """The scenarios that take in other dates; all their dates; and where each scenario begins among those."""
        scenarios = np.flatnonzero(self.admissible)
        targets = np.unique(scenarios[scenarios.searchsorted(self.folded)])
        columns = np.union1d(self.folded, targets)
        return targets, columns, np.append(0, columns.searchsorted(targets[:-1]) + 1)

    def summed(self, daily: Floats) -> Floats:
        """A portfolio's P&L in each scenario, if its dates' are added. Compounding gives nearly the same."""
        if len(self.folded):
            (targets, columns, starts), daily = self.merged, daily.copy()
            daily[targets] = np.add.reduceat(daily[columns], starts)
        return daily[self.admissible]


def choose(dates: Days, activity: Activity, negligible: float, today: int, absent: Floats | None = None) -> Calendar:
    """With `absent`, the risk that does not trade on each date, only the dates on which all trade are scenarios.

    Dates after `today` are the user's own, and count as they are given.
    """
    first = _binding(activity.first, activity.risk, negligible, ALWAYS)
    last = -_binding(-activity.last, activity.risk, negligible, -NEVER)
    is_business = business_days(dates, activity.trading) | (dates > today)
    within = (dates >= first) & (dates <= last)
    if last == NEVER and first < ALWAYS + 7:  # it rests on no history, as cash in its own currency does
        counts = is_business
    else:
        counts = within & np.where(dates > today, activity.stirs, activity.moving > negligible)
        if absent is not None and len(dates):
            counts &= absent <= negligible
            # A weekly quote's first move began before the range, where the others' moves are not known.
            start = int(counts.argmax())
            if not counts[start + 1 :][is_business[start + 1 :]][:2].any():
                counts[start], within = False, within & (dates > dates[start])
        if len(off := np.flatnonzero(counts & ~is_business)):
            following = np.append(np.flatnonzero(is_business), len(dates))
            carried = following[following.searchsorted(off)]
            counts &= is_business
            counts[carried[carried < len(dates)]] = True
    ahead = dates <= dates[counts].max(initial=ALWAYS)
    return Calendar(first, last, counts, is_business, np.flatnonzero(activity.stirs & within & ahead & ~counts))


def _binding(firsts: Days, risks: Floats, negligible: float, otherwise: int) -> int:
    """The earliest date by which all but a negligible risk has begun."""
    latest_first = np.argsort(-firsts)
    binds = latest_first[risks[latest_first].cumsum() > negligible]
    return int(firsts[binds[0]]) if len(binds) else otherwise


def business_days(dates: Days, trading: Floats) -> Bools:
    """Monday to Friday, but Sunday to Thursday in weeks around which more risk trades on Sundays than on Fridays."""
    days = weekday(dates)
    if not trading[days == SUNDAY].any():
        return days <= FRIDAY
    weeks = (dates - days - (dates[0] - days[0])) // 7
    balance = np.bincount(weeks, trading * (days == SUNDAY) - trading * (days == FRIDAY))
    near = np.convolve(balance, np.ones(_WEEKS_COMPARED))[_WEEKS_COMPARED // 2 :]
    day_off = np.where(near[weeks] > 1e-9 * trading.max(), FRIDAY, SUNDAY)
    return np.asarray((days != SATURDAY) & (days != day_off))
