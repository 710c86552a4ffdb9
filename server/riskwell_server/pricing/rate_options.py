"""Caps, floors and swaptions, per unit of notional."""

from collections.abc import Callable, Sequence
from itertools import pairwise, starmap
from typing import NamedTuple

import numpy as np

from riskwell_server.market.states import MarketStates
from riskwell_server.pricing.black import Optionlets, Strip
from riskwell_server.pricing.cashflows import CashflowTable, Growth, growth, present_values
from riskwell_server.pricing.cohorts import Cohort, agreed
from riskwell_server.pricing.contract import AS_EXPOSURE, Contract, Unpriceable
from riskwell_server.pricing.coupon_dates import swap_legs
from riskwell_server.pricing.deals import DealFacts, optionality
from riskwell_server.pricing.fixings import NOTHING_SET, all_term_rates
from riskwell_server.pricing.floating import FloatingLeg
from riskwell_server.pricing.flows import Discounting, Flows, by_member
from riskwell_server.pricing.grids import Grid
from riskwell_server.pricing.needs import Needs
from riskwell_server.pricing.schedules import Periods, Schedules
from riskwell_server.pricing.swaps import curves, floating_leg
from riskwell_server.pricing.volatility import LARGEST_NORMAL, reference_level, volatilities
from riskwell_shared.arrays import Days, Floats, Ints
from riskwell_shared.days import to_date, to_day
from riskwell_shared.instruments.rates import CapOrFloor, RateOptionTerms, Swaption
from riskwell_shared.notices import Notice
from riskwell_shared.simulation.paths import Deal, Part
from riskwell_shared.variations import Style

_NEAR_THE_BOUND = 0.005
_NEAR = Notice(
    "approximated", "A forward is near the lognormal model's bound. Scenarios beyond it get the intrinsic value."
)
_STEP = 1e-6
_TILE = 96
"""Caps take scenarios so many at a time, as their grids are large."""


def _strips(
    cohort: Cohort[RateOptionTerms],
    needs: Needs,
    vol: str,
    signs: list[float],
    expiries: Days,
    forwards: Floats,
    bounds: Ints,
) -> list[Strip]:
    """`bounds` has where each member's options begin, and then their number."""
    normal, firsts, edges = cohort.shared.vol_type == "normal", bounds[:-1], bounds.tolist()
    strikes, counts, at = cohort.values("strike"), bounds[1:] - firsts, np.arange(len(expiries))
    read_at, open_forwards = expiries, forwards
    if np.count_nonzero(is_set := expiries <= needs.today):
        # A rate that is set needs no volatility, and is read where the next one is.
        at = np.maximum(at, (firsts + np.add.reduceat(is_set, firsts, dtype=np.intp) % counts).repeat(counts))
        read_at, open_forwards = expiries[at], np.where(is_set, np.inf, forwards)
    readings = volatilities(needs, vol, read_at, np.array(strikes).repeat(counts), forwards[at], edges)
    lowest = np.minimum.reduceat(open_forwards, firsts).tolist()
    levels = [reference_level(needs, reading) for reading in readings]
    needs.notes += agreed(cohort.each(_doubts_of_model, cohort.members, levels, lowest))
    return [
        Strip(sign, terms.strike + terms.shift, expiries[first:end], reading, normal)
        for terms, sign, (first, end), reading in zip(cohort.members, signs, pairwise(edges), readings, strict=True)
    ]


def _doubts_of_model(terms: RateOptionTerms, level: float, lowest_forward: float) -> tuple[Notice, ...]:
    """Refuses a model that the rates or the size of the volatility rule out."""
    normal, lowest, notes = terms.vol_type == "normal", min(lowest_forward, terms.strike), []
    if not normal and lowest + terms.shift <= 0:
        remedy = "Set vol_type to normal, or give a larger shift, with volatilities to match."
        raise Unpriceable(f"a strike or forward is {lowest:.2%}, at which a lognormal model has no price. {remedy}")
    if normal == (level > LARGEST_NORMAL):
        doubt = f"{terms.vol} is {level:.2%}, which looks {'lognormal' if normal else 'normal'}."
        if terms.vol_type is None:
            raise Unpriceable(f"{doubt} Say which it is in vol_type.")
        notes.append(Notice("suspect-input", f"{doubt} It is read as {terms.vol_type}."))
    if not normal and lowest_forward + terms.shift < _NEAR_THE_BOUND:
        notes.append(_NEAR)
    return tuple(notes)


def _contract(engine: type, spec: object, expiry: int, last_day: int) -> Contract:
    return Contract(
        engine, spec, Style.SWAP, floor=0.0, model_risk=True, expiry=expiry, last_day=last_day, notional=AS_EXPOSURE
    )


class Caplets(NamedTuple):
    curves: tuple[str, str]
    periods: Periods
    shift: float
    set_today: Floats
    """The rates that are set, and NaN for the others."""
    set_later: Floats
    """From tomorrow, a rate that is set today and not yet published is today's forward."""
    strip: Strip
    forwards: Floats


class _CapGroup:
    """Caps on the same curves share the forward and annuity of each distinct period."""

    def __init__(self, caps: Sequence[Caplets]) -> None:
        self._curves = caps[0].curves
        periods = np.concatenate([cap.periods for cap in caps])
        shifts = np.repeat([cap.shift for cap in caps], [len(cap.periods) for cap in caps])
        rates = [np.concatenate([cap[at] for cap in caps]) for at in (3, 4)]
        keys = [
            *(periods[name] for name in ("start", "end", "pay", "accrual")),
            shifts,
            *np.nan_to_num(rates, nan=np.inf),
        ]
        _, firsts, rows = np.unique(np.column_stack(keys), axis=0, return_index=True, return_inverse=True)
        self._periods, self._shifts, self._set = periods[firsts], shifts[firsts], [set_[firsts] for set_ in rates]
        self._optionlets = Optionlets([cap.strip for cap in caps], rows.ravel())

    def __call__(self, states: MarketStates) -> Floats:
        starts, ends, pay, accruals = (np.array(self._periods[name]) for name in ("start", "end", "pay", "accrual"))
        discounts, growing = Grid(len(pay), states.size), Grid(len(pay), states.size)
        discounts.discount(states.curve(self._curves[0]), states.years_to(pay))
        Growth(states, self._curves[1], starts, ends).multiply(growing)
        set_ = self._set[states.day > states.today]
        known, unpaid, tiles = np.flatnonzero(~np.isnan(set_)), accruals * (pay > states.gone), []
        buffer, nothing, less_one = (
            np.empty(2 * len(pay) * min(_TILE, states.size)),
            np.zeros(len(pay)),
            self._shifts - 1 / accruals,
        )
        for first in range(0, states.size, _TILE):
            size = min(_TILE, states.size - first)
            annuities, forwards = buffer[: 2 * len(pay) * size].reshape(2, len(pay), size)
            discounts.fill(annuities, first, unpaid, nothing)
            growing.fill(forwards, first, 1 / accruals, less_one)
            forwards[known] = (set_[known] + self._shifts[known])[:, None]
            tiles.append(self._optionlets(states, forwards, annuities, first))
        return np.hstack(tiles)


class Caps:
    def __init__(self, caps: Sequence[Caplets]) -> None:
        rows: dict[tuple[str, str], list[int]] = {}
        for row, cap in enumerate(caps):
            rows.setdefault(cap.curves, []).append(row)
        self._size, self._groups = (
            len(caps),
            [(group, _CapGroup([caps[row] for row in group])) for group in rows.values()],
        )

    def __call__(self, states: MarketStates) -> Floats:
        prices = np.empty((self._size, states.size))
        for rows, group in self._groups:
            prices[rows] = group(states)
        return prices


def cap_schedule(cohort: Cohort[CapOrFloor]) -> Schedules:
    terms = cohort.shared
    return swap_legs(cohort, floating_leg(terms, terms.frequency, terms.day_count), end_of_month=terms.end_of_month)


def cap(cohort: Cohort[CapOrFloor], needs: Needs, schedules: Callable[[], Schedules]) -> list[Contract]:
    terms, has_calendar = cohort.shared, cohort.has("calendar")
    keys, vol, index = curves(terms, needs), needs.series(terms.vol, "vol"), terms.fixing
    (legs,) = schedules()
    needs.all_alive(last_days := legs.last_payments.tolist())
    legs = legs.unpaid(needs.today)
    periods, bounds, rates = legs.periods, legs.bounds, all_term_rates(needs, legs, index, has_calendar)
    forwards = (growth(needs.reference(), keys[1], periods["start"], periods["end"])[:, 0] - 1) / periods["accrual"]
    set_today, set_later = np.full((2, len(periods)), np.nan)
    if len(rates.grown):
        at, begun = rates.places, periods[rates.places]
        set_today[at] = np.where(rates.until == begun["end"], (rates.grown - 1) / begun["accrual"], np.nan)
        set_later[at] = forwards[at] = np.where(np.isnan(set_today[at]), forwards[at], set_today[at])
    signs, resets = [1.0 if terms.type == "cap" else -1.0] * len(cohort), periods["reset"]
    strips = _strips(cohort, needs, vol, signs, resets, forwards, bounds)
    caps = [
        Caplets(keys, periods[own], shift, set_today[own], set_later[own], strip, forwards[own])
        for own, shift, strip in zip(
            starmap(slice, pairwise(bounds.tolist())), cohort.values("shift"), strips, strict=True
        )
    ]
    return [_contract(Caps, *own) for own in zip(caps, resets[bounds[1:] - 1].tolist(), last_days, strict=True)]


class SwapOption(NamedTuple):
    annuity: Sequence[Flows]
    floating: Sequence[Flows]
    shift: float
    strip: Strip
    forward: float


class Swaptions:
    """Along paths, one that is in the money at its expiry becomes its swap."""

    def __init__(self, options: Sequence[SwapOption]) -> None:
        self._options = options
        self._legs = _legs(options)
        self._shifts = np.array([option.shift for option in options])[:, None]
        self._optionlets = Optionlets([option.strip for option in options], np.arange(len(options)))
        self._expiries = np.array([option.strip.expiries[0] for option in options])

    def __call__(self, states: MarketStates) -> Floats:
        annuities, floating = np.split(self._legs(states), 2)
        prices = self._optionlets(states, floating / annuities + self._shifts, annuities)
        if paths := states.paths:
            for expiry in np.unique(self._expiries[self._expiries <= states.day]).tolist():
                rows = np.flatnonzero(self._expiries == expiry)
                expired = [self._options[row] for row in rows.tolist()]
                if (self, expiry) not in paths.memo:
                    legs = np.split(_legs(expired)(MarketStates.along(paths, expiry)), 2)
                    paths.memo[self, expiry] = _swaps(expired, *legs) > 0
                prices[rows] = paths.memo[self, expiry] * _swaps(expired, annuities[rows], floating[rows])
        return prices


def _legs(options: Sequence[SwapOption]) -> CashflowTable:
    """All the annuities, and then all the floating legs."""
    return CashflowTable([*(option.annuity for option in options), *(option.floating for option in options)])


def _swaps(options: Sequence[SwapOption], annuities: Floats, floating: Floats) -> Floats:
    signs, strikes = np.array([(option.strip.sign, option.strip.strike - option.shift) for option in options]).T
    return np.asarray(signs[:, None] * (floating - strikes[:, None] * annuities))


def swaption(cohort: Cohort[Swaption], needs: Needs, schedules: Callable[[], Schedules]) -> list[Contract]:
    terms, size = cohort.shared, len(cohort)
    (discount, forward), vol = curves(terms, needs), needs.series(terms.vol, "vol")
    fixed, floats = schedules()
    needs.all_alive(expiries := list(map(to_day, cohort.values("expiry"))))
    needs.all_alive(last_days := fixed.last_payments.tolist())
    leg = FloatingLeg.of(floats, np.ones(size), np.zeros(size), Discounting(discount), forward, overnight=False)
    annuity = [Flows(leg.discounting, fixed.periods["pay"], fixed.periods["accrual"], owners=fixed.owners)]
    floating = leg.flows(needs, NOTHING_SET)
    forwards = _values(floating, needs.reference(), size) / _values(annuity, needs.reference(), size)
    signs = cohort.signs("pay").tolist()
    strips = _strips(cohort, needs, vol, signs, np.array(expiries), forwards, np.arange(size + 1))
    legs = by_member(annuity, size), by_member(floating, size)
    options = map(SwapOption, *legs, cohort.values("shift"), strips, forwards.tolist())
    return [_contract(Swaptions, *own) for own in zip(options, expiries, last_days, strict=True)]


def _values(parts: list[Flows], market: MarketStates, size: int) -> Floats:
    """That of each member's flows."""
    values = np.zeros(size)
    for part in parts:
        each = present_values(part, market)
        values += each.sum() if part.owners is None else np.bincount(part.owners, each, size)
    return values


def forward_delta(option: Caplets | SwapOption, market: MarketStates) -> float:
    """Its gain for a rise of the forward rates, as a share of the gain of the swap that pays fixed over them."""
    if isinstance(option, Caplets):
        periods, forwards = option.periods, option.forwards
        annuities = market.discount(option.curves[0], periods["pay"]) * periods["accrual"][:, None]
        annuities *= np.isnan(option.set_later)[:, None]
    else:
        forwards, annuities = np.array([option.forward]), np.ones((1, 1))
    if not annuities.any():
        return 0.0
    optionlets = Optionlets([option.strip], np.arange(len(forwards)))
    up, down = (optionlets(market, forwards[:, None] + option.shift + step, annuities) for step in (_STEP, -_STEP))
    return float((up - down).item() / (2 * _STEP * annuities.sum()))


def cap_deal(terms: CapOrFloor, facts: DealFacts) -> Deal:
    caplets: Caplets = facts.contract.spec
    parts = [
        Part(
            start=to_date(start),
            end=to_date(end),
            direction=1,
            option=optionality(terms.type == "cap", to_date(reset), forward, terms.strike),
        )
        for (start, end, _, reset, _), forward in zip(caplets.periods.tolist(), caplets.forwards.tolist(), strict=True)
    ]
    return Deal(kind="rates", subject=terms.currency, notionals=[1.0], parts=parts)


def swaption_deal(terms: Swaption, facts: DealFacts) -> Deal:
    right = optionality(terms.side == "pay", terms.expiry, facts.contract.spec.forward, terms.strike)
    parts = facts.whole(terms, long=True, option=right)
    return Deal(kind="rates", subject=terms.currency, notionals=[1.0], parts=parts)
