"""Callable and puttable bonds, in the Hull-White model.

In its linear Gaussian form one driftless normal state moves every discount factor, and is independent of the curve. So
the step between two exercise dates is one matrix, on a grid of standard deviations, for all scenarios at once.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from riskwell_server.kernels import kernel
from riskwell_server.market.path_history import PathHistory
from riskwell_server.market.states import MarketStates
from riskwell_server.pricing.assumptions import NOT_CALLED
from riskwell_server.pricing.bond_credit import credit_spread
from riskwell_server.pricing.bond_schedules import Outstanding, coupon_rates, note_schedule
from riskwell_server.pricing.bonds import fixed_flows
from riskwell_server.pricing.contract import AS_EXPOSURE, Contract, Unpriceable
from riskwell_server.pricing.exponential import NEAR, exponentiate
from riskwell_server.pricing.fixed_coupons import payments
from riskwell_server.pricing.flows import Flows
from riskwell_server.pricing.needs import Needs
from riskwell_server.pricing.perpetuals import note_cut
from riskwell_server.pricing.schedules import Schedule
from riskwell_server.pricing.settlement import last_quote
from riskwell_server.pricing.spreads import DirtyPrice, static_spread
from riskwell_server.pricing.volatility import LARGEST_NORMAL, Volatility, reference_level, volatility
from riskwell_shared.arrays import Bools, Days, Floats
from riskwell_shared.days import to_date, to_day
from riskwell_shared.instruments.bonds import CallableBond
from riskwell_shared.notices import Notice
from riskwell_shared.pulse import beat
from riskwell_shared.variations import Style

_WIDTH = 5.5
_FINEST, _COARSEST = 0.04, 0.2
"""In standard deviations. The grid must be as fine as the shortest step's deviation."""
_RECENT_DAYS, _CLEARLY_ABOVE = 366, 1.005


class Redeemable(NamedTuple):
    flows: Flows
    earned: Days
    """The end of each flow's period. Redemption on that date or later leaves the flow with the holder."""
    days: Days
    calls: Floats
    """The dirty price on each exercise date, or infinity; for puts, minus infinity."""
    puts: Floats
    vol: Volatility
    reversion: float
    static_spread: float = 0.0


def value(bond: Redeemable, states: MarketStates) -> Floats:
    beat()
    days = np.concatenate([bond.flows.days, bond.days])
    times, count, reversion = states.years_to(days), len(bond.flows.days), max(bond.reversion, 1e-9)
    discounts = states.discount(bond.flows.discounting.curve, days, bond.flows.discounting.spread)
    discounts *= np.exp(-bond.static_spread * times)[:, None]
    flows = bond.flows.amounts[:, None] * discounts[:count]
    vols = np.maximum(bond.vol.reading.of(states.levels[bond.vol.series])[0], 0)
    loadings = -np.expm1(-reversion * times) / reversion
    loadings -= loadings[count - 1]  # the bond's maturity is the numeraire, which keeps the mass near the grid's centre
    deviations = np.sqrt(np.expm1(2 * reversion * times[count:]) / (2 * reversion))  # for a volatility of one
    links = np.append(0.0, deviations[:-1]) / np.maximum(deviations, 1e-12)
    spacing = np.clip(np.sqrt(1 - links.max(initial=0) ** 2), _FINEST, _COARSEST)
    grid = spacing * np.arange(-int(_WIDTH / spacing), int(_WIDTH / spacing) + 1)

    room = np.empty((2, states.size))

    def add(to: Floats, amounts: Floats, index: int, step: int) -> Floats:
        _add_shaped(to, amounts, loadings[index] * deviations[step] * vols, grid[0], spacing, room)
        return to

    values, pending = np.zeros((len(grid), states.size)), count
    for step in reversed(range(len(bond.days))):
        while pending and bond.earned[pending - 1] > bond.days[step]:
            pending -= 1
            add(values, flows[pending], pending, step)
        money = add(np.zeros_like(values), discounts[count + step], count + step, step)
        if np.isfinite(bond.calls[step]):
            np.minimum(values, bond.calls[step] * money, out=values)
        if np.isfinite(bond.puts[step]):
            np.maximum(values, bond.puts[step] * money, out=values)
        gaps = grid - links[step] * (grid if step else grid[:1])[:, None]
        gaps = gaps**2 / (2 * (1 - links[step] ** 2))
        exponentiate(chances := np.maximum(gaps.min(axis=1, keepdims=True) - gaps, -NEAR))
        values = (chances / chances.sum(axis=1, keepdims=True)) @ values
    prices: Floats = values[0] + flows[:pending].sum(axis=0)
    return prices


@kernel
def _add_shaped(to: Floats, amounts: Floats, sizes: Floats, lowest: float, spacing: float, room: Floats) -> None:
    """Over the grid a discount factor varies as exp(-size x - size^2 / 2): a geometric series, whose mean is one."""
    terms, ratios = room[0], room[1]
    for at in range(len(sizes)):
        terms[at] = amounts[at] * math.exp(-sizes[at] * (lowest + sizes[at] / 2))
        ratios[at] = math.exp(-sizes[at] * spacing)
    for node in range(len(to)):
        row = to[node]
        for at in range(len(row)):
            row[at] += terms[at]
            terms[at] *= ratios[at]


class Callables:
    def __init__(self, bonds: Sequence[Redeemable]) -> None:
        self._bonds = bonds

    def __call__(self, states: MarketStates) -> Floats:
        if not (paths := states.paths):
            return np.array([value(bond, states) for bond in self._bonds])
        return np.array([self._aged(row, states, paths) for row in range(len(self._bonds))])

    def _aged(self, row: int, states: MarketStates, paths: PathHistory) -> Floats:
        """The first exercise on a path ends the bond."""
        bond = self._bonds[row]
        unpaid = bond.flows.days > states.gone
        prices = _rest(bond, states, unpaid)
        for step in np.flatnonzero(bond.days <= states.day)[::-1].tolist():
            day = int(bond.days[step])
            if (self, row, day) not in paths.memo:
                held = _rest(bond, MarketStates.along(paths, day), bond.earned > day)
                redeemed = np.clip(held, bond.puts[step], bond.calls[step])
                paths.memo[self, row, day] = redeemed != held, redeemed
            ended, redeemed = paths.memo[self, row, day]
            kept = bond.flows.amounts[unpaid & (bond.earned <= day)].sum()
            prices = np.where(ended, redeemed * (day > states.gone) + kept, prices)
        return prices


def _rest(bond: Redeemable, states: MarketStates, flows: Bools) -> Floats:
    """The value of some of the flows, under the exercise dates that are still to come."""
    if not flows.any():
        return np.zeros(states.size)
    left, ahead = (
        bond.flows._replace(days=bond.flows.days[flows], amounts=bond.flows.amounts[flows]),
        bond.days > states.day,
    )
    rest = bond._replace(flows=left, earned=bond.earned[flows], days=bond.days[ahead])
    return value(rest._replace(calls=bond.calls[ahead], puts=bond.puts[ahead]), states)


def _clean_prices(terms: CallableBond, listed: Sequence[tuple[int, float]], days: Days, none: float) -> Floats:
    prices = np.full(len(days), none)
    for day, price in listed:
        prices[days >= day if terms.exercise == "coupons" else days == day] = price
    return prices


def _redeemable(terms: CallableBond, needs: Needs, schedule: Schedule) -> tuple[Redeemable, float]:
    (flows,), accrued = fixed_flows(terms, needs, payments(terms, schedule, needs.today))
    vol, left = needs.series(terms.vol, "vol"), Outstanding.on(needs.today, terms, schedule)
    listed = [[(to_day(day), price) for day, price in side] for side in (terms.calls, terms.puts)]
    days = np.unique([day for side in listed for day, _ in side])
    if terms.exercise == "coupons":
        days = np.union1d(days, left.periods["end"][:-1][left.periods["end"][:-1] > days[0]])
    days = days[days > needs.today]
    calls, puts = (_clean_prices(terms, side, days, none) for side, none in zip(listed, (np.inf, -np.inf), strict=True))
    if (puts > calls).any():
        raise Unpriceable(f"its put price is above its call price on {to_date(days[(puts > calls).argmax()])}.")
    rates, period = coupon_rates(terms, left.periods["start"]), left.periods["end"].searchsorted(days, "right")
    interest = np.array([rates[at] * left.elapsed(at, day) for at, day in zip(period, days.tolist(), strict=True)])
    calls, puts = ((prices / terms.par + interest) * left.nominals[period] for prices in (calls, puts))
    reading = volatility(needs, vol, np.append(days, to_day(terms.maturity))[:1], None, terms.coupon or 0.01)
    if (level := reference_level(needs, reading)) > LARGEST_NORMAL:
        raise Unpriceable(f"{terms.vol} is {level:.1%}, and a normal volatility of rates, such as 90bp, is needed.")
    return Redeemable(flows, left.periods["end"], days, calls, puts, reading, terms.mean_reversion), accrued


def _note_passed_call(terms: CallableBond, needs: Needs, schedule: Schedule, bond: Redeemable, accrued: float) -> None:
    """Only a later price shows that a bond has outlived a call date."""
    listed = [(to_day(day), price) for day, price in terms.calls if to_day(day) <= needs.today]
    day, call = listed[-1]
    if terms.exercise == "coupons":
        ends = schedule[0]["end"][:-1]
        day = int(ends[ends <= needs.today].max(initial=day))
    quoted, quote = last_quote(needs.market, terms.id)
    is_quoted = quote > 0 and quoted >= day
    if is_quoted or (terms.price_date and day <= to_day(terms.price_date) <= needs.today):
        return
    if needs.today - day <= _RECENT_DAYS and value(bond, needs.reference())[0] - accrued > _CLEARLY_ABOVE * call:
        fact = f"{NOT_CALLED} {to_date(day)} at {call:g}, though the model values it above that, and would call it."
        needs.notes.append(
            Notice("assumed-term", f"{fact} If it was called, remove the position. If not, give a later price.")
        )


def callable_bond(terms: CallableBond, needs: Needs, schedule: Schedule) -> Contract:
    needs.alive(schedule[0]["pay"][-1])
    bond, accrued = _redeemable(terms, needs, schedule)

    def model(then: Needs) -> tuple[DirtyPrice, float]:
        bond_then, accrued_then = (bond, accrued) if then is needs else _redeemable(terms, then, schedule)
        states = then.reference()
        return lambda spread: float(value(bond_then._replace(static_spread=spread), states)[0]), accrued_then

    if not len(bond.days):
        needs.notes.append(
            Notice(
                "assumed-term",
                "No exercise date is left, so it is a plain bond. If it can still be called, see exercise.",
            )
        )
    if fit := static_spread(terms, needs, schedule, model):
        bond = bond._replace(static_spread=fit.spread)
    if credit := credit_spread(terms, needs, schedule, fit):
        bond = bond._replace(flows=bond.flows._replace(discounting=bond.flows.discounting._replace(spread=credit)))
    note_schedule(terms, needs, schedule)
    if terms.calls and to_day(terms.calls[0][0]) <= needs.today and needs.assumed.fills_gaps:
        _note_passed_call(terms, needs, schedule, bond, accrued)
    if terms.perpetual:
        note_cut(needs, bond.flows._replace(static_spread=bond.static_spread))
    return Contract(Callables, bond, Style.BOND, price_factor=1 / terms.par, accrued=accrued, notional=AS_EXPOSURE)
