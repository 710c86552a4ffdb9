"""Options, warrants and certificates: Black-Scholes on the zero rate to expiry, with cash dividends set aside."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from riskwell_server.market.path_history import PathHistory
from riskwell_server.market.states import MarketStates
from riskwell_server.pricing.american import Carry, american_value
from riskwell_server.pricing.black import Optionlets, Strip
from riskwell_server.pricing.cohorts import Cohort, agreed
from riskwell_server.pricing.contract import AS_EXPOSURE, Contract, Unpriceable
from riskwell_server.pricing.deals import DealFacts, optionality
from riskwell_server.pricing.needs import Needs
from riskwell_server.pricing.volatility import Volatility, reference_level, spot_volatilities
from riskwell_shared.arrays import Days, Floats
from riskwell_shared.currencies import major_unit
from riskwell_shared.days import NEVER, to_day
from riskwell_shared.instruments.options import Option, Warrant
from riskwell_shared.notices import Notice
from riskwell_shared.pulse import beat
from riskwell_shared.simulation.paths import Deal
from riskwell_shared.variations import Style

_LOWEST_USUAL_VOLATILITY = 0.02


class Underlying(NamedTuple):
    """What fixes a forward price. Options with the same one share it."""

    spot: str
    curve: str | None
    expiry: int
    income_yield: float = 0.0
    income_curve: str | None = None
    dividends: tuple[tuple[int, float], ...] = ()
    fx: str | None = None
    """The exchange rate from the underlying's currency into the instrument's."""
    units: float = 1.0


class Vanilla(NamedTuple):
    underlying: Underlying
    right: str
    strike: float
    vol: Volatility
    american: bool = False

    def contract(self, notional: float, cap: float) -> Contract:
        day = self.underlying.expiry
        return Contract(
            Vanillas, self, Style.BOND, notional=notional, cap=cap, model_risk=True, expiry=day, last_day=day
        )


class Forwards:
    def __init__(self, underlyings: Sequence[Underlying]) -> None:
        self._items = underlyings
        self._expiries = np.array([item.expiry for item in underlyings])
        self._yields, self._units = (np.array([item[at] for item in underlyings])[:, None] for at in (3, 7))
        self._rows: dict[tuple[str, str], list[int]] = {}
        self._paying: dict[str | None, list[tuple[int, Days, Floats]]] = {}
        for row, item in enumerate(underlyings):
            if item.dividends:
                days, amounts = map(np.array, zip(*item.dividends, strict=True))
                self._paying.setdefault(item.curve, []).append((row, days, amounts))
            for role in ("spot", "curve", "income_curve", "fx"):
                if series := getattr(item, role):
                    self._rows.setdefault((role, series), []).append(row)

    def __call__(self, states: MarketStates) -> tuple[Floats, Floats]:
        """Each forward price, and what one unit of it at expiry is worth now in the instrument's currency."""
        shape = (len(self._items), states.size)
        forwards, annuities = np.empty(shape), np.broadcast_to(self._units, shape).copy()
        for (role, series), rows in self._rows.items():
            if role == "spot":
                forwards[rows] = states.level(series)
                if states.paths and len(expired := np.array(rows)[self._expiries[rows] < states.day]):
                    forwards[expired] = states.paths.between(series, self._expiries[expired])[:, 0]
        annuities[self._expiries <= states.gone] = 0
        for curve, paying in self._paying.items():
            days, places = np.unique(np.concatenate([days for _, days, _ in paying]), return_inverse=True)
            discounts, end = states.discount(curve, days), 0
            for row, _, amounts in paying:
                forwards[row] -= amounts @ discounts[places[end : (end := end + len(amounts))]]
        forwards *= np.exp(-self._yields * states.years_to(self._expiries)[:, None])
        for (role, series), rows in self._rows.items():
            if role == "fx":
                annuities[rows] *= states.level(series)
            elif role != "spot":
                days, which = np.unique(self._expiries[rows], return_inverse=True)
                discounts = states.discount(series, days)[which]
                forwards[rows] *= 1 / discounts if role == "curve" else discounts
                if role == "curve":
                    annuities[rows] *= discounts
        return forwards, annuities


class Vanillas:
    def __init__(self, options: Sequence[Vanilla]) -> None:
        distinct = {item: row for row, item in enumerate(dict.fromkeys(option.underlying for option in options))}
        self._options, self._rows = options, np.array([distinct[option.underlying] for option in options])
        self._forwards = Forwards(list(distinct))
        strips = [
            Strip(1.0 if right == "call" else -1.0, strike, np.array([underlying.expiry]), vol)
            for underlying, right, strike, vol, _ in options
        ]
        self._europeans = Optionlets(strips, self._rows)
        self._others = [at for at, option in enumerate(options) if option.american or option.right == "discount"]

    def __call__(self, states: MarketStates) -> Floats:
        forwards, annuities = self._forwards(states)
        prices = self._europeans(states, forwards, annuities)
        for at in self._others:
            (item, right, strike, vol, _), row = self._options[at], self._rows[at]
            if right == "discount":  # the lesser of the price and the strike is the strike less a put
                prices[at] = annuities[row] * strike - prices[at]
            elif item.expiry > states.day:
                carry = Carry(str(item.curve), item.expiry, item.income_yield, bool(item.income_curve), item.dividends)
                beat()
                vols, sign = vol.reading.of(states.levels[vol.series])[0], 1.0 if right == "call" else -1.0
                prices[at] = np.maximum(
                    prices[at], annuities[row] * american_value(states, carry, sign, strike, forwards[row], vols)
                )
            if right == "call" and any(states.gone < day <= states.day for day, _ in item.dividends):
                # The holder can still exercise today, before the share goes ex.
                rate = states.level(item.fx) if item.fx else 1.0
                prices[at] = np.maximum(prices[at], item.units * rate * (_before_ex(item, states) - strike))
            if states.paths and right != "discount":
                prices[at] = _until_exercised(self._options[at], states, states.paths, prices[at])
        return prices


def _until_exercised(option: Vanilla, states: MarketStates, paths: PathHistory, prices: Floats) -> Floats:
    """An American option is exercised on the first valuation date on which it is worth no more alive.

    The dates of a path history must be valued in order. The payoff is cash from the next of them on.
    """
    item = option.underlying
    days, payoffs = paths.memo.setdefault(id(option), (np.full(states.size, NEVER), np.zeros(states.size)))
    spots = states.level(item.spot) - sum(cash for day, cash in item.dividends if day <= states.day)
    gains = (spots - option.strike) * (1 if option.right == "call" else -1) * item.units
    gains = gains * states.level(item.fx) if item.fx else gains
    now = (days == NEVER) & (gains > 0) & (prices <= gains * (1 + 1e-9)) & (item.expiry > states.day)
    days[now], payoffs[now] = states.day, gains[now]
    return np.where(days < states.day, payoffs * (days >= states.gone), prices)


def _before_ex(item: Underlying, states: MarketStates) -> Floats:
    """The share's price on the eve of the first dividend that has gone ex."""
    if not states.paths:
        return states.level(item.spot)
    first = min(day for day, _ in item.dividends if day > states.gone)
    earlier = sum(cash for day, cash in item.dividends if day < first)
    return np.asarray(states.paths.between(item.spot, np.array([first]))[0, 0] - earlier)


class Trackers:
    def __init__(self, underlyings: Sequence[Underlying]) -> None:
        self._forwards = Forwards(underlyings)

    def __call__(self, states: MarketStates) -> Floats:
        forwards, annuities = self._forwards(states)
        return forwards * annuities


def option(cohort: Cohort[Option | Warrant], needs: Needs, _: object) -> list[Contract]:
    terms, members, today = cohort.shared, cohort.members, needs.today
    needs.all_alive(expiries := [to_day(own.expiry) if own.expiry else NEVER for own in members])
    spot, currency, fx, units = _quoted(cohort, needs)
    if not (terms.vol and cohort.has("strike")):
        tracked = (
            Underlying(spot, None, expiry, own.dividend_yield, fx=fx, units=size)
            for own, expiry, size in zip(members, expiries, units, strict=True)
        )
        return [Contract(Trackers, own, Style.BOND, notional=AS_EXPOSURE, last_day=own.expiry) for own in tracked]
    vol, curve = needs.series(terms.vol, "vol"), needs.curve(terms.curve, currency)
    level, rate, strikes = needs.level(spot), needs.level(fx), cohort.values("strike")
    dividends = [_set_aside(own, today, expiry) for own, expiry in zip(members, expiries, strict=True)]
    if agreed([level <= (sum(cash for _, cash in own) if own else 0) for own in dividends]):
        raise Unpriceable(f"{terms.underlying} is {level:g}, and must be above zero and its dividends.")
    readings, on_future = spot_volatilities(needs, vol, expiries, strikes, level), terms.on_future
    if not on_future and agreed([reference_level(needs, own) < _LOWEST_USUAL_VOLATILITY for own in readings]):
        needs.notes.append(
            Notice(
                "suspect-input",
                f"{terms.vol} is under 2%, and is read as a lognormal volatility. Is it the right series?",
            )
        )
    income_curve, contracts = curve if on_future else None, []
    for own, strike, expiry, cash, size, reading in zip(
        members, strikes, expiries, dividends, units, readings, strict=True
    ):
        underlying = Underlying(spot, curve, expiry, own.dividend_yield, income_curve, cash, fx, size)
        spec = Vanilla(underlying, own.right, strike, reading, own.exercise == "american")
        contracts.append(spec.contract(level * size * rate, np.inf if own.right == "call" else strike * size * rate))
    return contracts


def _set_aside(terms: Option | Warrant, today: int, expiry: int) -> tuple[tuple[int, float], ...]:
    """A dividend that goes ex tomorrow is still set aside, as the scenario's price has not dropped by it."""
    return tuple([(day, cash) for ex, cash in terms.dividends if today < (day := to_day(ex)) <= expiry])


def _quoted(cohort: Cohort[Option | Warrant], needs: Needs) -> tuple[str, str, str | None, list[float]]:
    """The spot's key and currency, and the rate and multiples that turn it into each member's price."""
    terms = cohort.shared
    if isinstance(cohort.members[0], Option):
        return needs.price(terms.underlying), terms.currency, None, [1.0] * len(cohort)
    spot = needs.series(terms.underlying, "price")
    theirs, their_unit = major_unit(
        str(needs.factors[spot].series.currency) if spot in needs.factors else terms.currency
    )
    own, own_unit = major_unit(terms.currency)
    units = [parity * their_unit / own_unit for parity in cohort.values("parity")]
    return spot, theirs, needs.exchange_rate(theirs, own), units


def option_deal(terms: Option | Warrant, facts: DealFacts) -> Deal:
    contract, spot = facts.contract, facts.levels[terms.underlying]
    if terms.strike:
        right = optionality(terms.right == "call", facts.end, spot, terms.strike)
        parts = facts.whole(terms, long=terms.right != "discount", option=right)
        notional = float(contract.notional or 0)
    else:
        units = contract.spec.units * facts.levels.get(contract.spec.fx, 1.0)
        parts, notional = facts.whole(terms, long=True), spot * units
    return Deal(kind="price", subject=terms.underlying, notionals=[notional], parts=parts)
