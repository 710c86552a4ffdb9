"""The static spread that makes a bond's model price meet its market price."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from riskwell_server.market.findings import stale, summary
from riskwell_server.market.states import MarketStates
from riskwell_server.pricing.bond_schedules import repaid_by_settlement, settlement_day
from riskwell_server.pricing.cashflows import present_values
from riskwell_server.pricing.contract import Unpriceable
from riskwell_server.pricing.flows import Flows, gathered, joined
from riskwell_server.pricing.implied_spreads import flat_spreads
from riskwell_server.pricing.needs import Needs
from riskwell_server.pricing.schedules import Schedule
from riskwell_shared.arrays import Floats
from riskwell_shared.days import to_date, to_day
from riskwell_shared.instruments.bonds import BondTerms
from riskwell_shared.notices import Notice

_WIDEST_USUAL = (-0.05, 0.2)
_OLD_DAYS, _CHECKED_DAYS = 92, 14
_MET = 1e-13
"""As a share of the price."""
_FEWEST = 4
"""Fewer bonds are quicker one at a time."""
M = TypeVar("M")

DirtyPrice = Callable[[float], float]
"""A bond's dirty price at a given static spread."""


class Fit(NamedTuple):
    spread: float
    price_at: DirtyPrice


def market_price(terms: BondTerms, needs: Needs) -> tuple[int, float] | None:
    """The date and clean price to fit: today's from a price series of the bond's id, or else the one in its terms."""
    series = needs.market.histories.declarations.get(terms.id)
    if series and series.kind == "price" and len((quotes := needs.market.quotes(terms.id, needs.today)).days):
        if series.currency != terms.currency:
            raise Unpriceable(f"its price series is in {series.currency}, and its terms in {terms.currency}.")
        if quotes.days[-1] < needs.today:
            needs.notes.append(
                Notice("stale-data", f"The spread is fitted to a price last quoted on {to_date(quotes.days[-1])}.")
            )
        needs.notes += summary(list(stale(series, int(quotes.days[-1]), needs.today)))
        needs.notes += needs.market.doubts(terms.id, needs.today - _CHECKED_DAYS)
        return needs.today, float(quotes.values[0, -1])
    if terms.price is None or terms.price_date is None:
        return None
    if to_day(terms.price_date) > needs.today:
        needs.notes.append(
            Notice(
                "unused-input",
                "No static spread is fitted, as price_date is later than the run: the price may be far off.",
            )
        )
        return None
    if needs.today - to_day(terms.price_date) > _OLD_DAYS:
        needs.notes.append(
            Notice("stale-data", "Its static spread is fitted to a price that is over three months old.")
        )
    return to_day(terms.price_date), terms.price


class Target(NamedTuple, Generic[M]):
    """What a bond's model must meet."""

    model: M
    dirty: float
    clean: float
    day: int

    def fit(self, needs: Needs, spread: float | None, price_at: DirtyPrice) -> Fit:
        if spread is None:
            fact = f"no spread gives the clean price {self.clean:g} on {to_date(self.day)}"
            raise Unpriceable(f"{fact}. Check the price and its unit.")
        if not _WIDEST_USUAL[0] < spread < _WIDEST_USUAL[1]:
            fact = f"The clean price {self.clean:g} implies a static spread of {spread:.0%}"
            needs.notes.append(Notice("suspect-input", f"{fact}. Check it and the terms."))
        return Fit(spread, price_at)


def target_of(
    terms: BondTerms, needs: Needs, schedule: Schedule, model: Callable[[Needs], tuple[M, float]]
) -> Target[M] | None:
    """None for a bond with no price. `model` gives its model and accrued interest on any date's needs."""
    if (quote := market_price(terms, needs)) is None:
        return None
    day, clean = quote
    try:
        made, accrued = model(then := needs.on(day))
        to_settlement = _to_settlement(terms, then) if terms.settlement_days else 1.0
    except Unpriceable as error:
        raise Unpriceable(f"its spread cannot be fitted on {to_date(day)}: {error}") from None
    dirty = clean + accrued
    if terms.amortisation and getattr(terms, "indexation", "") != "old":  # whose principal is not repaid at par
        dirty += repaid_by_settlement(terms, day, schedule) * (terms.par - clean)
    return Target(made, dirty * to_settlement, clean, day)


def static_spread(
    terms: BondTerms, needs: Needs, schedule: Schedule, model: Callable[[Needs], tuple[DirtyPrice, float]]
) -> Fit | None:
    """For a bond whose model is any function of the spread."""
    target = target_of(terms, needs, schedule, model)
    return target and target.fit(needs, spread_for(target.model, target.dirty), target.model)


class Discounted(NamedTuple):
    """The model of a bond that is the sum of its flows."""

    flows: list[Flows]
    states: MarketStates

    def price_at(self, spread: float) -> float:
        return discounted(*self)(spread)


def static_spreads(targets: Sequence[Target[Discounted]]) -> list[float | None]:
    """Those of usual size are found together."""
    spreads = _flat_spreads(targets).tolist() if len(targets) >= _FEWEST else [np.nan] * len(targets)
    return [
        spread if abs(spread) < _WIDEST_USUAL[1] else spread_for(discounted(*target.model), target.dirty)
        for spread, target in zip(spreads, targets, strict=True)
    ]


def _flat_spreads(targets: Sequence[Target[Discounted]]) -> Floats:
    """NaN where the price is not met."""
    markets: dict[MarketStates, list[int]] = defaultdict(list)
    for row, target in enumerate(targets):
        markets[target.model.states].append(row)
    columns = []
    for states, rows in markets.items():
        for discounting, (places, sizes, parts) in gathered([targets[row].model.flows for row in rows]).items():
            if discounting.when != "later":
                flows = joined(parts)
                columns.append(
                    (np.take(rows, places).repeat(sizes), present_values(flows, states), states.years_to(flows.days))
                )
    owners, values, times = map(np.concatenate, zip(*columns, strict=True))
    order, counts = owners.argsort(kind="stable"), np.bincount(owners, minlength=len(targets))
    firsts, widths = counts.cumsum() - counts, 2 ** np.frexp(counts)[1]
    dirty, spreads = np.array([target.dirty for target in targets]), np.empty(len(targets))
    for width in set(widths.tolist()):  # bonds of about one length make a matrix
        own, steps = np.flatnonzero(widths == width), np.arange(width)
        at, is_flow = order.take(firsts[own, None] + steps, mode="clip"), steps < counts[own, None]
        spreads[own] = flat_spreads(np.where(is_flow, values[at], 0), times[at] * is_flow, dirty[own])[0]
    with np.errstate(all="ignore"):
        prices = np.bincount(owners, values * np.exp(-spreads[owners] * times), len(targets))
        return np.where(np.abs(np.log(prices / dirty)) < _MET, spreads, np.nan)


def _to_settlement(terms: BondTerms, needs: Needs) -> float:
    """What a price that is paid on settlement is worth on the date of the trade."""
    key = ("to settlement", curve := needs.curve(terms.curve, quiet=True), day := settlement_day(terms, needs.today))
    if key not in needs.market.memo:
        needs.market.memo[key] = needs.reference().discount(curve, np.array([day]))[0, 0]
    return float(needs.market.memo[key])


def discounted(flows: Sequence[Flows], states: MarketStates) -> DirtyPrice:
    counted = [part for part in flows if part.discounting.when != "later"]
    values = np.concatenate([present_values(part, states) for part in counted])
    times = states.years_to(np.concatenate([part.days for part in counted]))
    return lambda spread: float(values @ np.exp(-spread * times))


def spread_for(price_at: DirtyPrice, target: float, guess: float = 0.0) -> float | None:
    spread = _solve(price_at, target, guess)
    return _bisect(price_at, target) if spread is None else spread


def _solve(price_at: DirtyPrice, target: float, guess: float) -> float | None:
    """The secant method on the log of the price, which is nearly linear in the spread."""
    with np.errstate(all="ignore"):
        before, spread = guess, guess + 0.01
        gap_before = np.log(np.float64(price_at(before)) / target)
        for _ in range(60):
            gap = np.log(np.float64(price_at(spread)) / target)
            if abs(gap) < _MET:
                return spread
            before, spread, gap_before = spread, float(spread - gap * (spread - before) / (gap - gap_before)), gap
            if not np.isfinite(spread):
                break
    return None


def _bisect(price_at: DirtyPrice, target: float) -> float | None:
    """For a price that is flat in places, as a callable bond's is just before a call."""
    low, high = -0.5, 5.0
    if not price_at(high) < target < price_at(low):
        return None
    for _ in range(55):
        middle = (low + high) / 2
        low, high = (middle, high) if price_at(middle) > target else (low, middle)
    return low
