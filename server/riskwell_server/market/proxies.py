"""Fills a short history: with a multiple of another series' moves, with residuals, or with its own moves again."""

import math
from dataclasses import replace

import numpy as np

from riskwell_server.market.residuals import donors, independent
from riskwell_server.market.series import Declaration, Factor
from riskwell_server.market.snapshot import Market, MissingData
from riskwell_server.market.surfaces import at_points
from riskwell_shared.arrays import Bools, Days, Floats
from riskwell_shared.days import NEVER, STALE_WEEKDAYS, add_weekdays
from riskwell_shared.notices import Notice
from riskwell_shared.simulation_settings import WEEKDAYS_A_YEAR

_FEWEST_TO_FIT = 20
_LEAST_SPREAD, _LARGEST_SCALE, _SCALE_STEP = 0.001, 20.0, 1.02
"""Scales come in steps, so that thousands of bonds share a few hundred risk factors."""


def _lacking(own: Factor, days: Days) -> Bools:
    """Of these dates, those up to the first own quote, and any after a stale last one."""
    first, last = own.quoted or (NEVER, NEVER)
    fills: Bools = days <= first
    if own.quoted and len(days) and days[-1] > add_weekdays(last, STALE_WEEKDAYS):
        fills |= days > last
    return fills


def _joined(own: Factor, days: Days, moves: Floats, *notes: Notice) -> Factor:
    moves = moves if own.series.rate_like else np.maximum(moves, -1)
    order = (every := np.concatenate([days, own.days])).argsort()
    return replace(own, days=every[order], moves=np.hstack([moves, own.moves])[:, order], notes=(*own.notes, *notes))


def _check_alike(own: Factor, proxy: Factor) -> None:
    if own.series.rate_like != proxy.series.rate_like:
        raise MissingData(f"one of {own.series.id} and its proxy is rate-like and the other is not. Use another proxy.")


def proxied(own: Factor, proxy: Factor, beta: float) -> Factor:
    """Own moves are kept, and beta times the proxy's fill the rest."""
    _check_alike(own, proxy)
    if not (fills := _lacking(own, proxy.days)).any() and own.quoted:
        return own
    moves = beta * at_points(proxy.points, own.points).of(proxy.moves[:, fills])
    note = f"Rests on the proxy {proxy.series.id} with beta {beta:g}, which misses any risk of its own on those dates."
    return replace(_joined(own, proxy.days[fills], moves, *proxy.notes, Notice("proxy", note)), proxy=(proxy, beta))


def with_residuals(market: Market, own: Factor, proxy: Factor, beta: float, specific: float, *, fits: bool) -> Factor:
    """A price's own moves are kept, and beta times the proxy's plus a residual fill the rest.

    Beta and the residuals are fitted on its latest history, whatever the look-back. With too little of that, or unless
    it `fits`, the given beta serves, with independent residuals of this yearly volatility.
    """
    if not (fills := _lacking(own, proxy.days)).any() and own.quoted:
        return own
    _check_alike(own, proxy)
    days, name = proxy.days[fills], proxy.series.id
    if fitted := _fitted(market, own.series.id, name) if fits and own.quoted else None:
        beta, own_days, residuals = fitted
        extra, variant = residuals[donors(days, own_days)], "fit"
        note = f"Before or after its own history it rests on the proxy {name}, with a fitted beta of {beta:.2f}"
        note += " and residuals drawn from its own, which understate any period that was rougher."
    else:
        extra = specific / math.sqrt(WEEKDAYS_A_YEAR) * independent(own.series.id, days)
        variant = f"{own.series.currency} {beta} {specific}"
        note = f"Rests on the proxy {name} with beta {beta:g} and an assumed specific risk of {specific:.0%} a year."
    filled = _joined(own, days, beta * proxy.moves[:, fills] + extra, *proxy.notes, Notice("proxy", note))
    return replace(filled, proxy=(proxy, beta), variant=variant, follows_kind=not fitted)


def _fitted(market: Market, name: str, proxy_name: str) -> tuple[float, Days, Floats] | None:
    """By least squares, with the proxy's moves compounded between the series' own dates. Residuals are of one day."""
    try:
        own, proxy = (market.sample(name).factor(series, "price") for series in (name, proxy_name))
    except MissingData:
        return None
    if not own.quoted or not proxy.quoted or own.series.rate_like:
        return None
    edges = np.append(own.quoted[0], own.days)
    passed = proxy.days.searchsorted(edges, "right")
    theirs = np.expm1(np.diff(np.append(0, np.log1p(proxy.bounded(proxy.moves[0])).cumsum())[passed]))
    both = (edges[:-1] >= proxy.quoted[0]) & (edges[1:] <= proxy.quoted[1])
    if both.sum() < _FEWEST_TO_FIT or not theirs[both].std() or not own.moves[0, both].std():
        return None
    ours, theirs = (moves[both] - moves[both].mean() for moves in (own.moves[0], theirs))
    beta = float(ours @ theirs / (theirs @ theirs))
    return beta, own.days[both], (ours - beta * theirs) / np.sqrt(np.maximum(np.diff(passed)[both], 1))


def spread_scale(spread: float, theirs: float) -> float:
    """`theirs` is the series' level at the bond's maturity."""
    ratio = min(max(spread, _LEAST_SPREAD) / theirs, _LARGEST_SCALE) if theirs >= _LEAST_SPREAD else 1.0
    return float(_SCALE_STEP ** round(math.log(ratio, _SCALE_STEP)))


def scaled_spread(market: Market, series: Factor, spread: float, years: float, level: float = 0.0) -> Factor:
    """A series' moves times a bond's spread over the series' level: duration times spread."""
    scale = spread_scale(spread, float(np.interp(years, series.tenors, series.level)))

    def make() -> Factor:
        name = series.series.id
        note = Notice("proxy", f"Its credit risk rests on {name}, scaled by its own spread over that series' level.")
        declared = Declaration(f"{name} scaled", "spread", series.series.currency, rate_like=True)
        moves = scale * (series.moves if series.series.rate_like else series.moves * series.level[:, None])
        scaled = Factor(declared, series.points, 0 * series.level + level, series.days, moves, (*series.notes, note))
        return replace(scaled, proxy=(series, scale), variant=f"{scale:.6g} {level}", follows_kind=False)

    return market.derived(("scaled", series.id, scale, level), make)


def filled_from_spread(own: Factor, scaled: Factor) -> Factor:
    if not (fills := _lacking(own, scaled.days)).any():
        return replace(own, proxy=scaled.proxy, follows_kind=False, is_whole=True)
    moves = at_points(scaled.points, own.points).of(scaled.moves[:, fills])
    return replace(_joined(own, scaled.days[fills], moves, *scaled.notes), proxy=scaled.proxy, follows_kind=False)


def filled_from_own(own: Factor, sample: Factor, days: Days) -> Factor:
    """`sample` is the same spread over its latest history."""
    if not (fills := _lacking(own, days)).any():
        return own
    note = "Its prices do not cover the whole look-back. On the other dates its spread repeats moves drawn from them."
    drawn = (sample.moves - sample.moves.mean())[:, donors(days[fills], sample.days)]
    return _joined(own, days[fills], drawn, *[Notice("approximated", note)] * bool(fills.sum() > STALE_WEEKDAYS))
