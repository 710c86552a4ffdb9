"""From terms to instruments as they stand on a date. One that cannot be priced becomes a reason."""

import logging
import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import lru_cache, partial
from typing import Any, NamedTuple, TypeVar, cast

from riskwell_server.market.series import Factor
from riskwell_server.market.snapshot import Market, MissingData
from riskwell_server.pricing.assumptions import remarks
from riskwell_server.pricing.cohorts import Cohort, Split, in_cohorts
from riskwell_server.pricing.contract import AS_EXPOSURE, Contract, Unpriceable
from riskwell_server.pricing.ended import Ended, Paid, delisted, ended_notice, matured, written_off
from riskwell_server.pricing.families import families, family_of
from riskwell_server.pricing.needs import Needs
from riskwell_server.pricing.own_rates import AtOwnRates
from riskwell_server.pricing.quoted import Quotes
from riskwell_server.pricing.rules import Assumed
from riskwell_server.revaluation.terms import StoredTerms
from riskwell_shared.currencies import major_unit
from riskwell_shared.days import NEVER, to_day
from riskwell_shared.errors import RiskwellError
from riskwell_shared.instruments.bonds import BondTerms
from riskwell_shared.instruments.terms import ListedTerms, Terms, named_by
from riskwell_shared.instruments.uploaded import Uploaded
from riskwell_shared.notices import Notice
from riskwell_shared.pulse import Halted
from riskwell_shared.validation import TermError
from riskwell_shared.variations import Style
from riskwell_shared.wire import OwnRates

R = TypeVar("R")
_log = logging.getLogger(__name__)


class ResolvedInstrument(NamedTuple):
    id: str
    type: str
    currency: str
    contract: Contract
    factors: tuple[Factor, ...]
    notes: tuple[Notice, ...] = ()
    proxy: str = ""
    terms: Terms | None = None
    schedule: bytes | None = None

    @property
    def has_ended(self) -> bool:
        """It is what it paid, as cash."""
        return self.contract.engine is Paid and not self.contract.unquoted


def resolve(
    market: Market, described: Collection[StoredTerms], fx: OwnRates | None = None, settles: bool = True
) -> tuple[list[ResolvedInstrument], dict[str, str]]:
    """Unless it `settles` them, as no run of release 0.1.0 does, instruments that have ended cannot be priced."""
    items, found = list(described), dict[int, ResolvedInstrument | str]()
    borrowed = {name for item in items for name in (item.assumed.proxy, item.assumed.spread) if name}
    market.prefetch(borrowed | named_by([item.terms for item in items]))
    for rows in _alike(market, items, settles):
        own = [items[row] for row in rows]
        together = partial(_hold_together, market, own, fx, settles)
        found |= {rows[at]: result for at, result in in_cohorts(together, [item.terms for item in own])}
    held, reasons = [], {}
    for row, item in enumerate(items):
        result = found.get(row) or _tried(item.id, _hold, market, item, fx, settles)
        if isinstance(result, str):
            reasons[item.id] = result
        else:
            held.append(result)
    return held, reasons


def _alike(market: Market, items: Sequence[StoredTerms], settles: bool) -> Iterable[list[int]]:
    """The rows of those that may be cohorts."""
    types = {name for name, family in families().items() if family.takes_cohorts}
    series = market.histories.declarations if settles else ()
    alike: dict[tuple[str, Assumed], list[int]] = defaultdict(list)
    for row, item in enumerate(items):
        if (terms := item.terms).type in types and not (terms.id in series and _worthless(market, terms)):
            alike[terms.type, item.assumed].append(row)
    return alike.values()


def _tried(name: str, work: Callable[..., ResolvedInstrument], *arguments: Any) -> ResolvedInstrument | str:
    try:
        return work(*arguments)
    except (Unpriceable, MissingData, TermError) as error:
        return str(error)
    except (RiskwellError, MemoryError):
        raise
    except Exception as error:
        return pricer_fault(name, error)


def pricer_fault(name: str, error: Exception) -> str:
    _log.info("The pricer of %s failed", name, exc_info=error)
    return f"its pricer failed with {type(error).__name__}: {error}"


class Fault(NamedTuple):
    id: str
    reason: str


def halving(work: Callable[[Sequence[ResolvedInstrument]], R], held: Sequence[ResolvedInstrument]) -> list[R | Fault]:
    """The work on all at once. Where a pricer raises, on halves of them, until each culprit is alone."""
    try:
        return [work(held)]
    except (MemoryError, Halted):
        raise
    except Exception as error:
        if len(held) == 1:
            return [Fault(held[0].id, pricer_fault(held[0].id, error))]
        return [*halving(work, held[: len(held) // 2]), *halving(work, held[len(held) // 2 :])]


def _worthless(market: Market, terms: Terms) -> Ended | None:
    has_prices = terms.id in market.histories.declarations and isinstance(terms, BondTerms)
    return written_off(market, terms) if has_prices else None


def _hold(market: Market, item: StoredTerms, fx: OwnRates | None, settles: bool) -> ResolvedInstrument:
    terms = item.terms
    if settles and (ended := _worthless(market, terms)):
        return _ended(item, ended)
    needs = Needs(market, terms, item.assumed)
    if fx:
        needs = AtOwnRates(market, terms, item.assumed, fx)
        terms = needs.struck
    try:
        return _finished(item, family_of(terms.type).contract(terms, needs, item.schedule), needs)
    except Unpriceable as error:
        return _unless_ended(market, item, needs.last_day, settles, error)


def _finished(item: StoredTerms, contract: Contract, needs: Needs) -> ResolvedInstrument:
    proxy, contract.last_day, left = needs.finish(), needs.last_day, needs.years_left
    needs.notes += [note for years, note in needs.curve_ends() if left > years]
    return _held(item, contract, tuple(needs.factors.values()), needs.notes, proxy)


def _hold_together(
    market: Market, items: Sequence[StoredTerms], fx: OwnRates | None, settles: bool, cohort: Cohort[Terms]
) -> Sequence[ResolvedInstrument | str]:
    """What `_hold` would give for each."""
    own, terms = [items[row] for row in cohort.rows], cohort.shared
    if len(own) == 1:
        return [_tried(own[0].id, _hold, market, own[0], fx, settles)]
    needs = AtOwnRates(market, terms, own[0].assumed, fx) if fx else Needs(market, terms, own[0].assumed)
    try:
        contracts = family_of(terms.type).contracts(cohort, needs, [item.schedule for item in own])
        if needs.members:
            for item, member in zip(own, needs.members, strict=True):
                member.notes += remarks(cast(ListedTerms, item.terms))
            return cohort.each(_finished, own, contracts, needs.members)
        proxy = needs.finish()
    except Unpriceable as error:
        if needs.members:  # it is one member's
            cohort.halve()
        return [_tried(item.id, _unless_ended, market, item, needs.last_day, settles, error) for item in own]
    except (Split, MemoryError, Halted):
        raise
    except Exception:  # it is met again, and named, when its member is alone
        cohort.halve()
        raise
    factors, ends, held = tuple(needs.factors.values()), needs.curve_ends(), list[ResolvedInstrument | str]()
    nearest = min((years for years, _ in ends), default=math.inf)
    for item, contract in zip(own, contracts, strict=True):
        notes = needs.notes + remarks(cast(ListedTerms, item.terms))
        if (left := needs.years_to(contract.last_day)) > nearest:
            notes += [note for years, note in ends if left > years]
        held.append(_held(item, contract, factors, notes, proxy))
    return held


def _unless_ended(
    market: Market, item: StoredTerms, last_day: int, settles: bool, error: Unpriceable
) -> ResolvedInstrument:
    if settles and (ended := _ending(market, item, last_day)):
        return _ended(item, ended)
    raise error.with_traceback(None)


def _ending(market: Market, item: StoredTerms, last_day: int) -> Ended | None:
    terms = item.terms
    if isinstance(terms, Uploaded):
        last_day = to_day(terms.maturity) if terms.maturity else NEVER
    if last_day <= market.day:
        return matured(market, terms, item.schedule, last_day, item.last_upload)
    return written_off(market, terms) or delisted(market, terms)


def _ended(item: StoredTerms, ended: Ended) -> ResolvedInstrument:
    held = _held(item, ended[0], (), ended[1], "")
    notes = (ended_notice(item.terms, held.contract, held.currency),) if held.has_ended else ()
    return held._replace(notes=notes + held.notes)


def _held(
    item: StoredTerms, contract: Contract, factors: tuple[Factor, ...], own_notes: Sequence[Notice], proxy: str
) -> ResolvedInstrument:
    terms = item.terms
    currency, unit = major_unit(terms.currency)
    contract.price_factor = (terms.price_factor or contract.price_factor) * contract.uplift * unit
    contract.basis = terms.basis or contract.basis
    notes = (*item.notes, *own_notes)
    if (reason := terms.__dict__.get("approximation")) and isinstance(terms, ListedTerms):
        notes += (_approximated(reason),)
    return ResolvedInstrument(item.id, terms.type, currency, contract, factors, notes, proxy, terms, item.schedule)


@lru_cache(maxsize=256)
def _approximated(reason: str) -> Notice:
    return Notice("approximated", f"Approximated: {reason.rstrip('.')}.")


def exchange_rates(
    market: Market, currencies: Iterable[str], into: str
) -> tuple[list[ResolvedInstrument], dict[str, str]]:
    """One unit of each currency, as an instrument priced in `into`."""
    held, reasons = [], {}
    for currency in currencies:
        try:
            factors = () if currency == into else (market.exchange_rate(currency, into),)
        except MissingData as error:
            reasons[currency] = str(error)
        else:
            contract = Contract(Quotes, factors[0].id if factors else None, Style.BOND, notional=AS_EXPOSURE)
            held.append(ResolvedInstrument(currency, "fx", into, contract, factors))
    return held, reasons
