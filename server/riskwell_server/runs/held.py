"""From stored terms to instruments as they stand on a date. One that cannot be priced becomes a reason."""

import logging
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import NamedTuple, TypeVar

from riskwell_server.market.series import Declaration, Factor
from riskwell_server.market.snapshot import Market, MissingData
from riskwell_server.pricing.contract import Contract, Unpriceable
from riskwell_server.pricing.families import family_of, schedule_stamp
from riskwell_server.pricing.needs import Needs
from riskwell_server.pricing.quoted import Quotes
from riskwell_server.store import aliases, instruments
from riskwell_server.store.database import Database
from riskwell_shared.currencies import cash_currency, major_unit
from riskwell_shared.errors import RiskwellError
from riskwell_shared.instruments.quoted import Cash, Equity
from riskwell_shared.instruments.terms import Terms, named_by
from riskwell_shared.validation import TermError
from riskwell_shared.variations import Style

R = TypeVar("R")
_log = logging.getLogger(__name__)
_IMPLIED = (
    "Priced as an equity, since no instrument has the id of this price series. "
    "The prices of a bond or a future would be misread that way: import its terms."
)


class Described(NamedTuple):
    terms: Terms
    schedule: bytes | None = None
    notes: tuple[str, ...] = ()


class Held(NamedTuple):
    id: str
    type: str
    currency: str
    contract: Contract
    factors: tuple[Factor, ...]
    notes: tuple[str, ...] = ()
    proxy: str = ""
    terms: Terms | None = None


def universe(database: Database, version: int, series: Mapping[str, Declaration]) -> list[str]:
    """Every instrument, and every price series that has none by id or alias."""
    with database.read() as connection:
        stored = instruments.ids(connection, version)
        prices = {name for name, item in series.items() if item.kind == "price" and not cash_currency(name)}
        prices = prices.difference(stored)
        return stored + sorted(prices.difference(aliases.resolve(connection, prices, version)))


def describe(
    database: Database, version: int, series: Mapping[str, Declaration], ids: Collection[str]
) -> tuple[list[Described], dict[str, str]]:
    """The terms of those ids that have any, and why some cannot be read."""
    with database.read() as connection:
        stored = {item.id: item for item in instruments.load(connection, ids, version)}
    found, reasons = [], {}
    for name in ids:
        if item := stored.get(name):
            try:
                terms = family_of(item.type).read(item.terms)
                found.append(Described(terms, item.schedule if item.stamp and item.stamp == schedule_stamp() else None))
            except ValueError as error:
                reasons[name] = f"its stored terms cannot be read: {error}"
        elif cash_currency(name):
            found.append(cash(name))
        elif (prices := series.get(name)) and prices.kind == "price":
            found.append(Described(Equity(id=name, type="equity", currency=str(prices.currency)), notes=(_IMPLIED,)))
    return found, reasons


def cash(name: str) -> Described:
    return Described(Cash(id=name, type="cash", currency=str(cash_currency(name))))


def hold(market: Market, described: Collection[Described]) -> tuple[list[Held], dict[str, str]]:
    market.prefetch(named_by([item.terms for item in described]))
    held, reasons = [], {}
    for item in described:
        try:
            held.append(_hold(market, item))
        except (Unpriceable, MissingData, TermError) as error:
            reasons[item.terms.id] = str(error)
        except (RiskwellError, MemoryError):
            raise
        except Exception as error:
            reasons[item.terms.id] = pricer_fault(item.terms.id, error)
    return held, reasons


def pricer_fault(name: str, error: Exception) -> str:
    _log.info("The pricer of %s failed", name, exc_info=error)
    return f"its pricer failed with {type(error).__name__}: {error}"


class Fault(NamedTuple):
    id: str
    reason: str


def halving(work: Callable[[Sequence[Held]], R], held: Sequence[Held]) -> list[R | Fault]:
    """The work on all at once. Where a pricer raises, on halves of them, until each culprit is alone."""
    try:
        return [work(held)]
    except MemoryError:
        raise
    except Exception as error:
        if len(held) == 1:
            return [Fault(held[0].id, pricer_fault(held[0].id, error))]
        return [*halving(work, held[: len(held) // 2]), *halving(work, held[len(held) // 2 :])]


def _hold(market: Market, item: Described) -> Held:
    terms = item.terms
    needs = Needs(market, terms)
    contract = family_of(terms.type).contract(terms, needs, item.schedule)
    proxy = needs.finish()
    currency, unit = major_unit(terms.currency)
    contract.price_factor = (terms.price_factor or contract.price_factor) * contract.uplift * unit
    contract.last_day = needs.last_day
    contract.basis = terms.basis or contract.basis
    notes = (*item.notes, *needs.notes)
    return Held(terms.id, terms.type, currency, contract, tuple(needs.factors.values()), notes, proxy, terms)


def exchange_rates(market: Market, currencies: Iterable[str], into: str) -> tuple[list[Held], dict[str, str]]:
    """One unit of each currency, as an instrument priced in `into`."""
    held, reasons = [], {}
    for currency in currencies:
        try:
            factors = () if currency == into else (market.exchange_rate(currency, into),)
        except MissingData as error:
            reasons[currency] = str(error)
        else:
            contract = Contract(Quotes, factors[0].id if factors else None, Style.BOND)
            held.append(Held(currency, "fx", into, contract, factors))
    return held, reasons
