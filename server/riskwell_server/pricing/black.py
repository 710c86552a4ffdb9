"""European options by Black (1976) or Bachelier: the one engine under options, caps, floors and swaptions."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from riskwell_server.kernels import kernel
from riskwell_server.kernels.lanes import WIDTH, Lanes, absolute, alike, put, take, where_above
from riskwell_server.market.states import MarketStates
from riskwell_server.pricing.exponential import NEAR, log_of_lanes, near_exp
from riskwell_server.pricing.volatility import Volatility
from riskwell_shared.arrays import Bools, Days, Floats, Ints

# Hart's (1968) rational form of the normal tail, which is good to 1e-14.
_ABOVE = (0.0352624965998911, 0.700383064443688, 6.37396220353165, 33.912866078383, 112.079291497871,
          221.213596169931, 220.206867912376)  # fmt: skip
_BELOW = (0.0883883476483184, 1.75566716318264, 16.064177579207, 86.7807322029461, 296.564248779674,
          637.333633378831, 793.826512519948, 440.413735824752)  # fmt: skip
_FARTHEST = math.sqrt(2 * NEAR)
_ROOT_TWO_PI = math.sqrt(2 * math.pi)
_TINY = 1e-100


class Strip(NamedTuple):
    """One instrument's options: a single one, or a cap's caplets. They share a strike, with any shift added."""

    sign: float
    """1 for calls, and -1 for puts."""
    strike: float
    expiries: Days
    vol: Volatility
    normal: bool = False


class Optionlets:
    """`rows` gives each option's row in the grids of forwards and annuities, which instruments share."""

    def __init__(self, strips: Sequence[Strip], rows: Ints) -> None:
        self._rows, self._bounds = rows, np.cumsum([0, *(len(strip.expiries) for strip in strips)])
        self._signs, self._strikes = (np.array([strip[at] for strip in strips], np.float64) for at in (0, 1))
        self._normal = np.array([strip.normal for strip in strips])
        self._expiries = np.concatenate([strip.expiries for strip in strips])
        self._series = {name: at for at, name in enumerate(dict.fromkeys(strip.vol.series for strip in strips))}
        self._series_of = np.repeat([self._series[strip.vol.series] for strip in strips], np.diff(self._bounds))
        self._points = np.concatenate([strip.vol.reading.points for strip in strips])
        self._weights = np.concatenate([strip.vol.reading.weights for strip in strips])
        self._placed: tuple[tuple[int, ...], Ints, Floats] = (), self._points, self._weights

    def __call__(self, states: MarketStates, forwards: Floats, annuities: Floats, first: int = 0) -> Floats:
        """The sum of annuity times undiscounted value, where the grids' columns start at scenario `first`.

        A lognormal option whose forward is not positive gets its intrinsic value.
        """
        levels = [states.levels[name][:, first : first + forwards.shape[1]] for name in self._series]
        if (key := (states.day, *map(len, levels))) != (placed := self._placed)[0]:  # tiles of scenarios share them
            points = self._points + np.cumsum([0, *map(len, levels)])[self._series_of, None]
            placed = self._placed = key, points, self._weights * np.sqrt(states.years_to(self._expiries))[:, None]
        terms = (self._bounds, self._signs, self._strikes, self._normal, self._rows, *placed[1:])
        prices = np.zeros((len(self._signs), forwards.shape[1]))
        _value(prices, *terms, *map(np.ascontiguousarray, (np.concatenate(levels), forwards, annuities)))
        return prices


@kernel
def _normal(x: Lanes) -> tuple[Lanes, Lanes]:
    """The distribution function and the density."""
    nothing, farthest = alike(0.0), alike(_FARTHEST)
    far = where_above(farthest, absolute(x), absolute(x), farthest)
    bell = where_above(farthest, far, near_exp(-0.5 * far * far), nothing)
    above, below = alike(_ABOVE[0]), alike(_BELOW[0])
    for coefficient in _ABOVE[1:]:
        above = above * far + coefficient
    for coefficient in _BELOW[1:]:
        below = below * far + coefficient
    tail = bell * above / below
    return where_above(x, nothing, 1.0 - tail, tail), bell * (1 / _ROOT_TWO_PI)


@kernel
def _value(
    prices: Floats,
    bounds: Ints,
    signs: Floats,
    strikes: Floats,
    normal: Bools,
    rows: Ints,
    points: Ints,
    weights: Floats,
    vols: Floats,
    forwards: Floats,
    annuities: Floats,
) -> None:
    for owner in range(len(signs)):
        sign, strike, nothing = signs[owner], strikes[owner], alike(0.0)
        log_strike = math.log(max(strike, _TINY))
        for option in range(bounds[owner], bounds[owner + 1]):
            row = rows[option]
            for at in range(0, prices.shape[1], WIDTH):
                deviation, forward = alike(_TINY), take(forwards, row, at)
                for corner in range(4):
                    weight = weights[option, corner]
                    if weight:
                        vol = take(vols, points[option, corner], at)
                        deviation = deviation + weight * where_above(nothing, vol, nothing, vol)
                if normal[owner]:
                    gain = sign * (forward - strike)
                    chance, density = _normal(gain / deviation)
                    value = gain * chance + deviation * density
                else:
                    log = log_of_lanes(where_above(alike(_TINY), forward, alike(_TINY), forward))
                    upper = sign * ((log - log_strike) / deviation + 0.5 * deviation)
                    value = sign * (forward * _normal(upper)[0] - strike * _normal(upper - sign * deviation)[0])
                    value = value + 0.0 * deviation  # NaN for a NaN volatility, which the comparisons would hide
                put(prices, owner, at, take(prices, owner, at) + take(annuities, row, at) * value)
