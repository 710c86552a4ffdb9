"""American options, on the binomial tree of Leisen and Reimer (1996).

The tree carries the forward price, which has no drift, and all values are in money of the expiry date. So the whole
curve and each dividend enter through the exercise value alone.
"""

import math
from typing import NamedTuple

import numpy as np

from riskwell_server.kernels import kernel
from riskwell_server.kernels.lanes import WIDTH, alike, load, room, store, take, where_above
from riskwell_server.market.states import MarketStates
from riskwell_server.pricing.exponential import exponentiate
from riskwell_shared.arrays import Floats

_COARSE, _FINE = 25, 51
_WITH_DIVIDENDS = 201
"""Ex-dates fall between the steps, which spoils extrapolation, so one finer tree is used."""
_FARTHEST = 3.0
"""The tree is centred on the strike, up to this many deviations from the forward."""
_UP, _RISE, _FALL, _LOWEST, _CAN_PAY, _VALUES = range(6)
"""The rows of a tree: its shape in each scenario, and from the last on the values at its nodes."""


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
        _roll_back(results, sign, strike, forwards, deviations, shares, costs, room(_VALUES + steps + 1))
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
    tree: Floats,
) -> None:
    """Exercise at a step gives sign * (shares * forward - cost). Both have a row for each step, and one more.

    Costs have a column for each scenario; shares may have one for all.
    """
    steps = len(costs) - 1
    for first in range(0, len(forwards), WIDTH):
        count, needed = min(WIDTH, len(forwards) - first), False
        for lane in range(count):
            at, can_pay = first + lane, False
            forward, deviation, own = forwards[at], deviations[at], min(at, shares.shape[1] - 1)
            for step in range(steps):
                can_pay = sign * (shares[step, own] - 1) > 1e-12 or sign * (costs[step, at] - strike) < -1e-12 * strike
                if can_pay:
                    break
            tree[_CAN_PAY, lane] = can_pay and not forward <= 0
            if not tree[_CAN_PAY, lane]:
                results[at] = max(sign * (shares[0, own] * forward - costs[0, at]), 0.0)
                tree[_UP, lane], tree[_RISE, lane], tree[_FALL, lane], tree[_LOWEST, lane] = 0.5, 1.0, 1.0, 1.0
                continue
            centre = min(max(math.log(forward / strike) / deviation, -_FARTHEST), _FARTHEST)
            up, tilted = _chance(centre - deviation / 2, steps), _chance(centre + deviation / 2, steps)
            fall, needed = (1 - tilted) / (1 - up), True
            tree[_UP, lane], tree[_RISE, lane], tree[_FALL, lane] = up, tilted / up / fall, fall
            tree[_LOWEST, lane] = forward * fall ** float(steps)
        if needed:
            _climb_down(tree, sign, strike, shares, costs, first)
            for lane in range(count):
                if tree[_CAN_PAY, lane]:
                    results[first + lane] = tree[_VALUES, lane]


@kernel
def _climb_down(tree: Floats, sign: float, strike: float, shares: Floats, costs: Floats, first: int) -> None:
    """From the expiry to the valuation date, in the scenarios from `first` on."""
    steps, up, rise, lowest = len(costs) - 1, load(tree, _UP), load(tree, _RISE), load(tree, _LOWEST)
    down, price, nothing = 1.0 - up, lowest, alike(0.0)
    for node in range(_VALUES, _VALUES + steps + 1):
        payoff = sign * (price - strike)
        store(tree, node, where_above(nothing, payoff, nothing, payoff))
        price = price * rise
    for step in range(steps - 1, -1, -1):
        lowest = lowest / load(tree, _FALL)
        share = take(shares, step, first) if shares.shape[1] > 1 else alike(shares[step, 0])
        gain, cost = sign * share * lowest, sign * take(costs, step, first)
        for node in range(_VALUES, _VALUES + step + 1):
            held, taken = down * load(tree, node) + up * load(tree, node + 1), gain - cost
            store(tree, node, where_above(held, taken, held, taken))
            gain = gain * rise
