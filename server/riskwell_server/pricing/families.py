"""Which terms, schedule, pricer and description for SA-CCR belong to each instrument type."""

from __future__ import annotations

import logging
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from datetime import date
from functools import cache
from importlib.metadata import entry_points
from inspect import isabstract
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, cast, get_args

from riskwell_server.pricing.assumptions import remarks
from riskwell_server.pricing.cohorts import Cohort, in_cohorts
from riskwell_server.pricing.contract import Contract
from riskwell_server.pricing.deals import DealFacts, NoAddOn
from riskwell_server.pricing.needs import Needs
from riskwell_server.pricing.plugins import Pricer
from riskwell_server.pricing.schedules import Schedules, decode, decode_all, encode
from riskwell_shared.errors import did_you_mean
from riskwell_shared.instruments import bonds, credit, futures, fx, options, quoted, rates, uploaded
from riskwell_shared.instruments.stored import reader
from riskwell_shared.instruments.terms import ListedTerms, Terms
from riskwell_shared.validation import TermError

if TYPE_CHECKING:
    from riskwell_shared.simulation.paths import Deal

_PLUGGED = "plugins:plugged"
FIRST_TYPES = {
    *("equity", "fund", "index", "cash", "future", "rate_future", "bond_future", "bond", "floater", "inflation_bond"),
    *("callable_bond", "swap", "ois", "fra", "cross_currency_swap", "cap", "floor", "swaption", "fx_forward"),
    *("fx_option", "option", "warrant", "cds", "otc", "structured_bond"),
}
"""Those of release 0.1.0. No later type joins them."""


@dataclass(frozen=True)
class Family:
    """Functions are named, not imported, so that numba and QuantLib load only when something is priced."""

    terms: type[Terms]
    pricer: str
    schedule: str | None = None
    _: KW_ONLY
    sa_ccr: str | NoAddOn
    """The function that turns the terms and `DealFacts` into a `Deal`, or the reason why the type has none."""
    takes_cohorts: bool = False
    """Its pricer makes the contracts of a whole `Cohort`, as every schedule's function makes the periods of one."""

    @property
    def read(self) -> Callable[[str], Terms]:
        """From their stored form. A plug-in may have checks that change its terms."""
        return self.terms.model_validate_json if self.pricer == _PLUGGED else reader(self.terms)

    def expand(self, terms: Terms) -> bytes | None:
        """The instrument's periods, in the form in which they are kept."""
        if isinstance(kept := _expanded(Cohort([terms]))[0], TermError):
            raise kept
        return kept

    def contract(self, terms: Terms, needs: Needs, kept: bytes | None) -> Contract:
        if self.takes_cohorts:
            (contract,) = self.contracts(Cohort([terms]), needs, [kept])
        else:
            schedule = (decode(kept or self.expand(terms) or b""),) if self.schedule else ()
            contract = _function(self.pricer)(terms, needs, *schedule)
        if self.pricer != _PLUGGED:
            needs.notes += remarks(cast(ListedTerms, terms))
        return contract

    def contracts(self, cohort: Cohort[Terms], needs: Needs, kept: Sequence[bytes | None]) -> list[Contract]:
        """`needs` is left with what holds for all the members, and without the remarks on each one's terms."""

        def schedules() -> Schedules:
            made: Schedules = decode_all(cast(list[bytes], kept)) if all(kept) else _function(self.schedule)(cohort)
            return made

        contracts: list[Contract] = _function(self.pricer)(cohort, needs, schedules)
        return contracts

    def deal(self, terms: Terms, facts: DealFacts) -> Deal | None:
        if isinstance(self.sa_ccr, NoAddOn):
            return None
        deal: Deal = _function(self.sa_ccr)(terms, facts)
        return deal


@cache
def _function(name: str) -> Callable[..., Any]:
    function: Callable[..., Any] = resolve_name(f"riskwell_server.pricing.{name}")
    return function


_BUILT_IN = (
    Family(quoted.Equity, "quoted:equity", sa_ccr=NoAddOn.NO_DERIVATIVE),
    Family(quoted.Cash, "quoted:cash", sa_ccr=NoAddOn.NO_DERIVATIVE),
    Family(futures.Future, "quoted:future", sa_ccr=NoAddOn.EXCHANGE_TRADED),
    Family(futures.RateFuture, "futures:rate_future", sa_ccr=NoAddOn.EXCHANGE_TRADED, takes_cohorts=True),
    Family(futures.BondFuture, "futures:bond_future", "futures:deliverable_schedule", sa_ccr=NoAddOn.EXCHANGE_TRADED),
    Family(bonds.Bond, "bonds:bond", "bond_schedules:bond_schedule", sa_ccr=NoAddOn.NO_DERIVATIVE, takes_cohorts=True),
    Family(
        bonds.MortgageBond,
        "mortgages:mortgage_bond",
        "bond_schedules:bond_schedule",
        sa_ccr=NoAddOn.NO_DERIVATIVE,
        takes_cohorts=True,
    ),
    Family(
        bonds.Floater, "floaters:floater", "floaters:floater_schedule", sa_ccr=NoAddOn.NO_DERIVATIVE, takes_cohorts=True
    ),
    Family(
        bonds.InflationBond,
        "inflation:inflation_bond",
        "bond_schedules:bond_schedule",
        sa_ccr=NoAddOn.NO_DERIVATIVE,
        takes_cohorts=True,
    ),
    Family(bonds.CallableBond, "callables:callable_bond", "bond_schedules:bond_schedule", sa_ccr=NoAddOn.NO_DERIVATIVE),
    Family(rates.Swap, "swaps:swap", "swaps:swap_schedule", sa_ccr="swaps:swap_deal", takes_cohorts=True),
    Family(rates.OvernightSwap, "swaps:swap", "swaps:overnight_schedule", sa_ccr="swaps:swap_deal", takes_cohorts=True),
    Family(
        rates.ForwardRateAgreement,
        "swaps:forward_rate_agreement",
        "swaps:agreement_schedule",
        sa_ccr="swaps:swap_deal",
        takes_cohorts=True,
    ),
    Family(
        rates.CrossCurrencySwap,
        "fx:cross_currency_swap",
        "fx:cross_currency_schedule",
        sa_ccr="fx:cross_currency_deal",
        takes_cohorts=True,
    ),
    Family(
        rates.CapOrFloor,
        "rate_options:cap",
        "rate_options:cap_schedule",
        sa_ccr="rate_options:cap_deal",
        takes_cohorts=True,
    ),
    Family(
        rates.Swaption,
        "rate_options:swaption",
        "swaps:swap_schedule",
        sa_ccr="rate_options:swaption_deal",
        takes_cohorts=True,
    ),
    Family(fx.FxForward, "fx:fx_forward", sa_ccr="fx:fx_forward_deal", takes_cohorts=True),
    Family(fx.FxOption, "fx:fx_option", sa_ccr="fx:fx_option_deal", takes_cohorts=True),
    Family(options.Option, "options:option", sa_ccr="options:option_deal", takes_cohorts=True),
    Family(options.Warrant, "options:option", sa_ccr="options:option_deal", takes_cohorts=True),
    Family(credit.CreditDefaultSwap, "credit:credit_default_swap", sa_ccr="credit:credit_default_swap_deal"),
    Family(uploaded.Uploaded, "quoted:uploaded", sa_ccr=NoAddOn.UPLOADED),
)


def _types(terms: type[Terms]) -> tuple[str, ...]:
    return get_args(terms.model_fields["type"].annotation)


def _gives_way(name: str, family: Family) -> bool:
    """A plug-in may have had the name of a type before it was built in."""
    return name not in FIRST_TYPES and family.pricer != _PLUGGED


@cache
def _installed() -> tuple[dict[str, Family], list[str]]:
    """The families by type, and why any plug-in could not be loaded. A broken one stops nothing else."""
    found, faults = {name: family for family in _BUILT_IN for name in _types(family.terms)}, []
    for entry in entry_points(group="riskwell.pricers"):
        try:
            terms = entry.load()
            if not issubclass(terms, Pricer) or isabstract(terms) or not _types(terms):
                raise TypeError('it must be a Pricer with a price method and a field like type: Literal["name"]')
            if taken := {name for name in _types(terms) if name in found and not _gives_way(name, found[name])}:
                raise ValueError(f"the type {min(taken)} exists already")
        except Exception as error:
            faults.append(f'The plug-in "{entry.name}" could not be loaded: {error}.')
            logging.getLogger(__name__).warning(faults[-1])
        else:
            found |= dict.fromkeys(_types(terms), Family(terms, _PLUGGED, sa_ccr="plugins:plugged_deal"))
    return found, faults


def families() -> dict[str, Family]:
    return _installed()[0]


def family_of(name: str) -> Family:
    found, faults = _installed()
    if name not in found:
        remedy = did_you_mean(name, found) or f" Use one of {', '.join(found)}."
        raise TermError("type", " ".join([f'there is no instrument type "{name}".{remedy}', *faults]))
    return found[name]


def schedules_of(terms: Sequence[Terms]) -> list[bytes | TermError | None]:
    """What `Family.expand` gives, or raises, for each."""
    found = dict(in_cohorts(_expanded, terms))
    return [found[row] for row in range(len(terms))]


def _expanded(cohort: Cohort[Terms]) -> Sequence[bytes | TermError | None]:
    if (function := family_of(cohort.shared.type).schedule) is None:
        return [None] * len(cohort)
    try:
        return encode(_function(function)(cohort))
    except TermError as error:
        cohort.halve()
        return [error]


def bucket(terms: Terms) -> str:
    """Sorted by this, instruments on the same series and payment dates fall in one chunk, and share its grids."""
    maturity = terms.__dict__.get("maturity")
    roll = f"{maturity.day:02} {maturity.month % 3}" if isinstance(maturity, date) else ""
    return " ".join([terms.type, *terms.series().values(), roll])


@cache
def schedule_stamp() -> str:
    """Kept schedules with another stamp are made again."""
    stamp: str = _function("schedules:stamp")()
    return stamp
