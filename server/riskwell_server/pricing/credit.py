"""Credit default swaps. Hazard rates are flat between pillars, and are bootstrapped from par spreads in each scenario.

A default is taken to fall in the middle of its period. All contracts share the standard dates, so the two legs are
summed once for each name and scenario, and each contract reads them off at its maturity.
"""

from collections.abc import Sequence
from functools import lru_cache
from operator import gt
from typing import NamedTuple

import numpy as np

from riskwell_server.kernels import kernel
from riskwell_server.kernels.lanes import WIDTH, Lanes, alike, put, take, where_above
from riskwell_server.market import calendars
from riskwell_server.market.points import years
from riskwell_server.market.states import MarketStates
from riskwell_server.pricing.contract import AS_EXPOSURE, Contract, Unpriceable
from riskwell_server.pricing.deals import DealFacts
from riskwell_server.pricing.exponential import NEAR, near_exp
from riskwell_server.pricing.needs import Needs
from riskwell_shared.arrays import Bools, Days, Floats, Ints
from riskwell_shared.days import add_weekdays, to_date, to_day
from riskwell_shared.instruments.credit import CreditDefaultSwap
from riskwell_shared.instruments.terms import constant_of
from riskwell_shared.notices import Notice
from riskwell_shared.simulation.paths import Deal
from riskwell_shared.variations import Style

_SETTLEMENT_DAYS = 3
_BEGIN, _END, _PAY, _ACCRUAL, _ACCRUED = range(5)
"""The rows of a table of periods: three times, and the premium for a whole period and up to a default."""
_ATTEMPTS = 60
_SETTLED = 1e-7
"""After a secant step this small, the error that is left is far smaller."""
_LARGEST_HAZARD = 24.0


class Name(NamedTuple):
    curve: str
    spread: str
    recovery: float
    pillars: tuple[int, ...]
    """The quarter in which each quoted contract matures."""


class Protection(NamedTuple):
    name: Name
    quarter: int
    coupon: float
    sign: float


def _twentieths(quarters: Ints) -> Days:
    """Quarter 0 ends on 20 March 1970."""
    return (quarters * 3 + 2).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64) + 19


def _quarter(day: int) -> int:
    """That of the last standard date on or before the day."""
    date = to_date(day)
    return ((date.year - 1970) * 12 + date.month - 3 - (date.day < 20)) // 3


def _pillar(today: int, point: str) -> int:
    """Quoted maturities roll on 20 March and 20 September, to a 20 June or December."""
    return _quarter(today) // 2 * 2 + 1 + round(years(point) * 4)


def _quoted_on(name: Name, states: MarketStates) -> tuple[int, ...]:
    """Along paths spreads keep their tenors, so the quoted maturities roll."""
    if not states.paths:
        return name.pillars
    if (points := states.factors[name.spread].points)[0]:
        return tuple(_pillar(states.day, point) for point in points)
    return (max(name.pillars[0], _quarter(states.day + 7) + 1),)


class _Periods:
    """Two rows for each quarter: as a contract's middle period, and as its last, which includes its end date."""

    def __init__(self, states: MarketStates, last: int) -> None:
        since = max(states.today, states.gone)
        first = _quarter(since) - 1
        standard = _twentieths(np.arange(first, last + 1))
        paid = calendars.shift(standard, 0, "WEEKENDS", "following")
        gone = int(paid.searchsorted(since, "right"))
        self.first = first + gone
        start, self.pay = paid[gone - 1 : -1], paid[gone:]
        ends, extra = np.array([self.pay, standard[gone:]]), np.array([[0], [1]])
        begun = np.maximum(start, states.day)
        self.middle = begun + np.maximum(ends - begun, 0) // 2
        times = map(states.years_to, (begun, ends, self.pay))
        accrual, accrued = (ends - start + extra) / 360, (self.middle - start + extra) / 360
        self.terms = np.array(np.broadcast_arrays(*times, accrual, accrued))
        current = min(int(self.pay.searchsorted(states.day, "right")), len(start) - 1)
        # A quote is clean: its buyer is repaid the interest accrued, and owes none of what is paid by now.
        self.rebate, self.paid_by_now = (states.day + 1 - start[current]) / 360, accrual[0, :current].sum()


def premiums(swap: Protection, states: MarketStates) -> tuple[Days, Floats]:
    """The dates and amounts of all that are still to be paid, if there is no default."""
    periods = _Periods(states, swap.quarter)
    running, last = periods.terms[_ACCRUAL]
    return periods.pay, -swap.sign * swap.coupon * np.append(running[:-1], last[-1])


class Protections:
    def __init__(self, swaps: Sequence[Protection]) -> None:
        rows: dict[Name, list[int]] = {}
        for row, swap in enumerate(swaps):
            rows.setdefault(swap.name, []).append(row)
        self._rows = {name: np.array(members) for name, members in rows.items()}
        self._quarters, self._coupons, self._signs = (np.array([swap[at] for swap in swaps]) for at in (1, 2, 3))

    def __call__(self, states: MarketStates) -> Floats:
        quoted = {name: _quoted_on(name, states) for name in self._rows}
        periods = _Periods(states, max(int(self._quarters.max()), *(pillars[-1] for pillars in quoted.values())))
        prices = np.zeros((len(self._signs), states.size))
        days = np.concatenate([periods.middle.ravel(), periods.pay, [add_weekdays(states.day, _SETTLEMENT_DAYS)]])
        discounts = {curve: states.discount(curve, days) for curve in {name.curve for name in self._rows}}
        for name, rows in self._rows.items():
            if not len(rows := rows[self._quarters[rows] >= periods.first]):
                continue
            at, pillars = self._quarters[rows] - periods.first, np.array(quoted[name]) - periods.first
            rebates = periods.rebate * discounts[name.curve][-1] + periods.paid_by_now
            spreads = np.ascontiguousarray(states.levels[name.spread])
            wanted = np.bincount(at) > 0
            legs = np.empty((len(wanted), 3, states.size))
            terms = (periods.terms, discounts[name.curve], rebates, pillars, spreads, 1 - name.recovery, wanted)
            _fill_legs(legs, *terms, np.zeros((3, 3, states.size)))
            _read_off(prices, rows, at, self._signs, self._coupons, legs)
        return prices


@kernel
def _read_off(prices: Floats, rows: Ints, periods: Ints, signs: Floats, coupons: Floats, legs: Floats) -> None:
    for index in range(len(rows)):
        row = rows[index]
        sign, coupon, ending = signs[row], coupons[row], legs[periods[index]]
        for at in range(0, prices.shape[1], WIDTH):
            put(prices, row, at, sign * (take(ending, 1, at) - coupon * take(ending, 2, at)))


@kernel
def _surviving(hazard: Lanes, time: float) -> Lanes:
    """A step of the secant method may go far astray."""
    log, least = -time * hazard, alike(-NEAR)
    return near_exp(where_above(least, log, least, where_above(log, alike(NEAR), alike(NEAR), log)))


@kernel
def _add_periods(
    terms: Floats,
    discounts: Floats,
    loss: float,
    first: int,
    last: int,
    ends: bool,
    hazards: Floats,
    sums: Floats,
    out: Floats,
) -> None:
    """`sums` and `out` have rows for the survival, the protection and the annuity. A contract `ends` in the last."""
    count = terms.shape[2]
    for at in range(0, sums.shape[1], WIDTH):
        hazard, survival = take(hazards, 0, at), take(sums, 0, at)
        protection, annuity = take(sums, 1, at), take(sums, 2, at)
        for period in range(first, last + 1):
            is_last, begin = int(ends and period == last), terms[_BEGIN, 0, period]
            to_pay, to_end = terms[_PAY, 0, period] - begin, terms[_END, is_last, period] - begin
            ending = survival * _surviving(hazard, to_end)
            default = (survival - ending) * take(discounts, is_last * count + period, at)
            survival = ending * _surviving(hazard, to_pay - to_end) if to_pay != to_end else ending
            protection = protection + loss * default
            annuity = annuity + default * terms[_ACCRUED, is_last, period]
            annuity = annuity + survival * terms[_ACCRUAL, is_last, period] * take(discounts, 2 * count + period, at)
        put(out, 0, at, survival)
        put(out, 1, at, protection)
        put(out, 2, at, annuity)


@kernel
def _fill_legs(
    legs: Floats,
    terms: Floats,
    discounts: Floats,
    rebates: Floats,
    pillars: Ints,
    spreads: Floats,
    loss: float,
    wanted: Bools,
    room: Floats,
) -> None:
    """The survival, protection and annuity of a contract that ends in each wanted period, in each scenario."""
    size, first, sums, trial = len(rebates), 0, room[0], room[1]
    hazards, earlier, earlier_gaps = room[2, 0], room[2, 1], room[2, 2]
    for at in range(size):
        sums[0, at] = 1.0
    for index in range(len(pillars)):
        if first >= len(wanted):
            break
        last, spread = pillars[index], spreads[index]
        for at in range(size):
            hazards[at] = spread[at] / loss
        for attempt in range(_ATTEMPTS):  # the secant method
            _add_periods(terms, discounts, loss, first, last, True, room[2], sums, trial)
            unsettled = 0
            for at in range(size):
                gap = trial[1, at] - spread[at] * (trial[2, at] - rebates[at])
                step = gap * (hazards[at] - earlier[at]) / (gap - earlier_gaps[at]) if attempt else 1e-3
                step = 0.0 if abs(gap) < 1e-14 else step
                earlier[at], earlier_gaps[at] = hazards[at], gap
                hazards[at] -= step
                unsettled += abs(step) > _SETTLED
            if not unsettled:
                break
        for at in range(size):
            if abs(hazards[at] - earlier[at]) > _SETTLED or abs(hazards[at]) > _LARGEST_HAZARD:
                hazards[at] = np.nan
        for period in range(first, len(wanted) if index == len(pillars) - 1 else min(last + 1, len(wanted))):
            for ends in range(int(wanted[period]), -1, -1):
                out = legs[period] if ends else sums
                _add_periods(terms, discounts, loss, period, period, ends > 0, room[2], sums, out)
        first = last + 1


def credit_default_swap(terms: CreditDefaultSwap, needs: Needs) -> Contract:
    """A name has few contracts, so they are made one at a time."""
    quarter, last_day = _ending(to_day(terms.maturity))
    needs.alive(last_day)
    curve, spread = needs.curve(terms.curve), needs.series(terms.spread, "spread")
    needs.check()
    factor = needs.factors[spread]
    if not (pillars := _pillars(needs.today, factor.points, quarter)):
        raise Unpriceable(f"the tenors of {terms.spread} must be whole quarters, from 6M on.")
    now = _quarter(needs.today)
    weighted = [level * (pillar - now) for level, pillar in zip(factor.level.tolist(), pillars, strict=True)]
    if any(map(gt, [0, *weighted], weighted)):
        needs.notes.append(
            Notice(
                "suspect-input", f"{terms.spread} is negative or so inverted that it implies a negative hazard rate."
            )
        )
    if quarter > pillars[-1]:
        needs.notes.append(
            Notice(
                "extrapolated", f"It runs past the last tenor of {terms.spread}, beyond which the hazard rate is flat."
            )
        )
    name = Name(curve, spread, terms.recovery, pillars)
    swap = Protection(name, quarter, terms.coupon, 1.0 if terms.side == "buy" else -1.0)
    return Contract(Protections, swap, Style.SWAP, notional=AS_EXPOSURE)


@lru_cache(maxsize=1024)
def _ending(maturity: int) -> tuple[int, int]:
    """Its quarter, and the date of its last payment."""
    return _quarter(maturity), int(calendars.shift(np.array([maturity]), 0, "WEEKENDS", "following")[0])


@lru_cache(maxsize=1024)
def _pillars(today: int, points: tuple[str, ...], quarter: int) -> tuple[int, ...] | None:
    """For a contract that ends in this quarter. None where the tenors do not fit the standard dates."""
    # One spread is for the contract's own maturity, or for the next where that is too near to fix a hazard rate.
    own = max(quarter, _quarter(today + 7) + 1)
    pillars = tuple(_pillar(today, point) if point else own for point in points)
    if len(set(pillars)) < len(pillars) or pillars[0] <= _quarter(today + 7) or min(map(years, points)) * 4 % 1:
        return None
    return pillars


def credit_default_swap_deal(terms: CreditDefaultSwap, facts: DealFacts) -> Deal:
    # A spread that is a number names no borrower, and equal numbers must not offset.
    subject = terms.spread if constant_of(terms.spread) is None else terms.id
    return Deal(kind="credit", subject=subject, notionals=[1.0], parts=facts.whole(terms, long=terms.side == "buy"))
