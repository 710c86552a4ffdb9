"""American options, on the binomial tree of Leisen and Reimer (1996).

The tree carries the forward price, which has no drift, and all values are in money of the expiry date. So the whole
curve and each dividend enter through the exercise value alone.
"""

import math
from typing import NamedTuple

import numpy as np

from riskwell_server.kernels import kernel
from riskwell_server.market.states import MarketStates
from riskwell_server.pricing.exponential import exponentiate
from riskwell_shared.arrays import Floats

_COARSE, _FINE = 25, 51
_WITH_DIVIDENDS = 201
"""Ex-dates fall between the steps, which spoils extrapolation, so one finer tree is used."""
_FARTHEST = 3.0
"""The tree is centred on the strike, up to this many deviations from the forward."""


class Carry(NamedTuple):
    curve: str
    expiry: int
    income_yield: float
    on_future: bool
    dividends: tuple[tuple[int, float], ...]


def american_value(
    states: MarketStates, carry: Carry, sign: float, strike: float, forwards: Floats, vols: Floats
) -> Floats:
    """Undiscounted. Zero where early exercise cannot pay, for the caller to take the European value."""
    life = (carry.expiry - states.day) / 365
    deviations = np.maximum(vols, 1e-6) * math.sqrt(life)

    def on_tree(steps: int) -> Floats:
        times = np.linspace(0, life, steps + 1)
        growth = np.zeros((steps + 1, states.size))
        states.curve(carry.curve).add_log_discount(growth, times)
        growth -= growth[-1].copy()
        exponentiate(growth)
        shares = growth if carry.on_future else np.exp(carry.income_yield * (life - times))[:, None]
        costs = strike * growth
        for day, cash in carry.dividends:
            ratio = states.discount(carry.curve, np.array([day, carry.expiry]))
            costs[: times.searchsorted((day - states.day) / 365)] -= cash * ratio[0] / ratio[1]
        results = np.empty(states.size)
        _roll_back(results, sign, strike, forwards, deviations, shares, costs, np.ones((2, steps + 1)))
        return results

    if carry.dividends:
        return on_tree(_WITH_DIVIDENDS)
    return (_FINE * on_tree(_FINE) - _COARSE * on_tree(_COARSE)) / (_FINE - _COARSE)  # the error falls as 1/steps


@kernel
def _chance(z: float, steps: int) -> float:
    """Peizer and Pratt's inversion: the chance of a step up at which the tree's tail matches the normal's."""
    scaled = z / (steps + 1 / 3 + 0.1 / (steps + 1))
    return 0.5 + math.copysign(0.5, z) * math.sqrt(1 - math.exp(-scaled * scaled * (steps + 1 / 6)))


@kernel
def _roll_back(
    results: Floats,
    sign: float,
    strike: float,
    forwards: Floats,
    deviations: Floats,
    shares: Floats,
    costs: Floats,
    room: Floats,
) -> None:
    """Exercise at a step gives sign * (shares * forward - cost). Both have a row for each step, and one more.

    Costs have a column for each scenario; shares may have one for all.
    """
    steps = len(costs) - 1
    values, ladder = room[0], room[1]
    for at in range(len(forwards)):
        forward, deviation, can_pay = forwards[at], deviations[at], False
        own = min(at, shares.shape[1] - 1)
        for step in range(steps):
            can_pay = sign * (shares[step, own] - 1) > 1e-12 or sign * (costs[step, at] - strike) < -1e-12 * strike
            if can_pay:
                break
        if not can_pay or forward <= 0:
            results[at] = max(sign * (shares[0, own] * forward - costs[0, at]), 0.0)
            continue
        centre = min(max(math.log(forward / strike) / deviation, -_FARTHEST), _FARTHEST)
        up, tilted = _chance(centre - deviation / 2, steps), _chance(centre + deviation / 2, steps)
        fall = (1 - tilted) / (1 - up)
        lowest, rise, down = forward * fall ** float(steps), tilted / up / fall, 1 - up
        for node in range(1, steps + 1):
            ladder[node] = ladder[node - 1] * rise
        for node in range(steps + 1):
            values[node] = max(sign * (lowest * ladder[node] - strike), 0.0)
        for step in range(steps - 1, -1, -1):
            lowest /= fall
            gain, cost = sign * shares[step, own] * lowest, sign * costs[step, at]
            for node in range(np.uint32(step + 1)):  # unsigned, so that the loop runs in vector registers
                held, taken = down * values[node] + up * values[node + np.uint32(1)], gain * ladder[node] - cost
                values[node] = held if held > taken else taken
        results[at] = values[0]
