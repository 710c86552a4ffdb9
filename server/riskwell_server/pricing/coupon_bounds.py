"""Floors and caps on a floater's coupons: floorlets that the holder owns, and caplets that the holder has sold.

Most floors are far below every rate, so a note's options are worked out only in markets that reach them.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from riskwell_server.market.states import MarketStates
from riskwell_server.pricing.black import Optionlets, Strip
from riskwell_server.pricing.cashflows import CashflowTable, Growth
from riskwell_server.pricing.contract import Unpriceable
from riskwell_server.pricing.floating import FloatingLeg
from riskwell_server.pricing.flows import Flows
from riskwell_server.pricing.needs import Needs
from riskwell_server.pricing.overnight import Interest
from riskwell_server.pricing.volatility import LARGEST_NORMAL, reference_level, volatility
from riskwell_shared.arrays import Floats

_STEP = 30
_SLACK, _SLACK_OF_RATE = 0.002, 0.2
"""A coupon's rate lies this near the range of the monthly forwards, whatever its day count and compounding."""


def forward_range(states: MarketStates, curve: str, last_day: int) -> tuple[float, float]:
    """Bounds on every rate that the curve projects up to a date, in any scenario."""
    days = np.arange(states.day, max(last_day, states.day) + 2 * _STEP, _STEP)
    rates = -np.diff(np.log(states.discount(curve, days)), axis=0) * (365 / _STEP)
    low, high = float(rates.min()), float(rates.max())
    return low - _SLACK - _SLACK_OF_RATE * abs(low), high + _SLACK + _SLACK_OF_RATE * abs(high) + high**2


@dataclass
class CouponBounds:
    leg: FloatingLeg
    interest: Callable[[bool], Interest]
    """On the reference date, or with True on a later one."""
    floor: float
    """On the index, without the margin; likewise the cap. Either may be infinite."""
    cap: float
    is_live: bool
    """A rate that is set lies beyond them, or they have a time value."""
    strips: Sequence[Strip] = ()

    def with_volatility(self, needs: Needs, series: str, name: str) -> None:
        periods, interest = self.leg.periods, self._interests[0]
        # The variance of an overnight rate's mean over a period is that of a third of the period.
        mean = interest.starts + (interest.ends - interest.starts) // 3
        expiries = np.where(interest.starts < interest.ends, mean, 0) if self.leg.overnight else periods["reset"]
        ahead = np.maximum(np.arange(len(expiries)), (expiries > needs.today).argmax())
        forwards, strips = self._rates(needs.reference())[ahead, 0], []
        for sign, strike in self._options:
            reading = volatility(needs, series, expiries[ahead], strike, forwards)
            if (level := reference_level(needs, reading)) > LARGEST_NORMAL:
                raise Unpriceable(f"{name} is {level:.1%}, and a normal volatility of rates, such as 90bp, is needed.")
            strips.append(Strip(sign, strike, expiries, reading, normal=True))
        self.strips, self.is_live = strips, True

    def reaches(self, low: float, high: float) -> bool:
        return self.is_live or low < self.floor or high > self.cap

    @property
    def _options(self) -> list[tuple[float, float]]:
        return [(sign, strike) for sign, strike in ((-1.0, self.floor), (1.0, self.cap)) if np.isfinite(strike)]

    @cached_property
    def _interests(self) -> tuple[Interest, Interest]:
        return self.interest(False), self.interest(True)

    @cached_property
    def _optionlets(self) -> Optionlets:
        """Each period is valued apart, for each strip."""
        count = len(self.leg.periods)
        singles = [
            strip._replace(expiries=strip.expiries[at : at + 1], vol=strip.vol.of_one(at))
            for strip in self.strips
            for at in range(count)
        ]
        return Optionlets(singles, np.arange(len(singles)) % count)

    def _rates(self, states: MarketStates) -> Floats:
        interest = self._interests[states.day > states.today]
        logs = np.zeros((len(interest.known), states.size))
        Growth(states, self.leg.forward, interest.starts, interest.ends, self.leg.overnight).add_log(logs)
        return np.asarray(interest.given(logs) / self.leg.periods["accrual"][:, None])

    def amounts(self, states: MarketStates) -> Floats:
        """What the options add to each coupon, shape (periods, scenarios)."""
        rates, periods = self._rates(states), self.leg.periods
        if self.strips:
            values = self._optionlets(states, rates, np.ones_like(rates)).reshape(-1, *rates.shape)
            added = -np.tensordot([strip.sign for strip in self.strips], values, 1)
        else:
            added = np.clip(rates, self.floor, self.cap) - rates
        return np.asarray(added * (self.leg.notionals * periods["accrual"] * (periods["pay"] > states.gone))[:, None])


class BoundedNote(NamedTuple):
    flows: list[Flows]
    """The first are the repayments, whose discounting and static spread are the options' too."""
    bounds: CouponBounds
    last_day: int


class BoundedNotes:
    def __init__(self, notes: Sequence[BoundedNote]) -> None:
        self._notes, self._plain = notes, CashflowTable([note.flows for note in notes])
        self._rows: dict[str, list[int]] = {}
        for row, note in enumerate(notes):
            self._rows.setdefault(note.bounds.leg.forward, []).append(row)
        self._last_day = max(note.last_day for note in notes)

    def __call__(self, states: MarketStates) -> Floats:
        prices = self._plain(states)
        for curve, rows in self._rows.items():
            low, high = self._range(states, curve)
            for row in [row for row in rows if self._notes[row].bounds.reaches(low, high)]:
                (repayments, *_), bounds, _ = self._notes[row]
                if (amounts := bounds.amounts(states)).any():
                    days, discounting = bounds.leg.periods["pay"], repayments.discounting
                    amounts *= states.discount(discounting.curve, days, discounting.spread)
                    prices[row] += np.exp(-repayments.static_spread * states.years_to(days)) @ amounts
        return prices

    def _range(self, states: MarketStates, curve: str) -> tuple[float, float]:
        """Along paths a rate may have been set on any earlier date, so every note is worked out."""
        return (-np.inf, np.inf) if states.paths else forward_range(states, curve, self._last_day)
