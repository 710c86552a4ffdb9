"""European options by Black (1976) or Bachelier: the one engine under options, caps, floors and swaptions."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from riskwell_server.kernels import kernel
from riskwell_server.market.states import MarketStates
from riskwell_server.pricing.exponential import NEAR, near_exp
from riskwell_server.pricing.volatility import Volatility
from riskwell_shared.arrays import Bools, Days, Floats, Ints

# Hart's (1968) rational form of the normal tail, which is good to 1e-14.
_ABOVE = (0.0352624965998911, 0.700383064443688, 6.37396220353165, 33.912866078383, 112.079291497871,
          221.213596169931, 220.206867912376)  # fmt: skip
_BELOW = (0.0883883476483184, 1.75566716318264, 16.064177579207, 86.7807322029461, 296.564248779674,
          637.333633378831, 793.826512519948, 440.413735824752)  # fmt: skip
_FARTHEST = math.sqrt(16 * NEAR)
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

    def __call__(self, states: MarketStates, forwards: Floats, annuities: Floats, first: int = 0) -> Floats:
        """The sum of annuity times undiscounted value, where the grids' columns start at scenario `first`.

        A lognormal option whose forward is not positive gets its intrinsic value.
        """
        levels = [states.levels[name][:, first : first + forwards.shape[1]] for name in self._series]
        points = self._points + np.cumsum([0, *map(len, levels)])[self._series_of, None]
        weights = self._weights * np.sqrt(states.years_to(self._expiries))[:, None]
        logs = forwards if self._normal.all() else np.log(np.maximum(forwards, _TINY))
        terms = (self._bounds, self._signs, self._strikes, self._normal, self._rows, points, weights)
        prices, room = np.zeros((len(self._signs), forwards.shape[1])), np.empty((3, forwards.shape[1]))
        _value(prices, *terms, *map(np.ascontiguousarray, (np.concatenate(levels), forwards, logs, annuities)), room)
        return prices


@kernel
def _normal(x: float) -> tuple[float, float]:
    """The distribution function and the density, with no branch or call, so that they vectorise."""
    far = abs(x) if abs(x) < _FARTHEST else _FARTHEST
    bell = near_exp(-far * far / 16)
    for _ in range(3):
        bell *= bell
    bell = bell if far < _FARTHEST else 0.0
    above = below = 0.0
    for coefficient in _ABOVE:
        above = above * far + coefficient
    for coefficient in _BELOW:
        below = below * far + coefficient
    tail = bell * above / below
    return (1 - tail if x > 0 else tail), bell / _ROOT_TWO_PI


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
    logs: Floats,
    annuities: Floats,
    room: Floats,
) -> None:
    size = forwards.shape[1]
    deviations, uppers, lowers = room[0], room[1], room[2]
    for owner in range(len(signs)):
        sign, strike, price = signs[owner], strikes[owner], prices[owner]
        log_strike = math.log(max(strike, _TINY))
        for option in range(bounds[owner], bounds[owner + 1]):
            forward, log, annuity = forwards[rows[option]], logs[rows[option]], annuities[rows[option]]
            for at in range(size):
                deviations[at] = _TINY
            for corner in range(4):
                weight, vol = weights[option, corner], vols[points[option, corner]]
                for at in range(size if weight else 0):
                    deviations[at] += weight * (0.0 if vol[at] < 0 else vol[at])
            if normal[owner]:
                for at in range(size):
                    gain = sign * (forward[at] - strike)
                    chance, density = _normal(gain / deviations[at])
                    price[at] += annuity[at] * (gain * chance + deviations[at] * density)
                continue
            for at in range(size):
                uppers[at] = sign * ((log[at] - log_strike) / deviations[at] + deviations[at] / 2)
                lowers[at] = uppers[at] - sign * deviations[at]
            for at in range(size):
                uppers[at] = _normal(uppers[at])[0]
            for at in range(size):
                lowers[at] = _normal(lowers[at])[0]
            for at in range(size):
                # The last term is zero, or NaN for a NaN volatility, which the comparisons above would hide.
                price[at] += annuity[at] * sign * (forward[at] * uppers[at] - strike * lowers[at]) + 0 * deviations[at]
