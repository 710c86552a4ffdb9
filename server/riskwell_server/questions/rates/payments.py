"""What an instrument is to pay, for each unit of quantity times price factor."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from riskwell.questions.cashflows import FlowKind
from riskwell_server.market.states import MarketStates
from riskwell_server.pricing.bond_schedules import coupon_rates
from riskwell_server.pricing.cashflows import by_period, projected
from riskwell_server.pricing.credit import premiums
from riskwell_server.pricing.flows import Flows
from riskwell_server.pricing.mortgages import pool_balances
from riskwell_server.questions.rates.bond_flows import BondFlows, flows_of, is_live_bond
from riskwell_server.revaluation.resolved import ResolvedInstrument
from riskwell_shared.arrays import Bools, Days, Floats
from riskwell_shared.instruments.bonds import Bond, InflationBond, MortgageBond
from riskwell_shared.instruments.credit import CreditDefaultSwap
from riskwell_shared.instruments.fx import FxForward
from riskwell_shared.instruments.rates import CrossCurrencySwap, ForwardRateAgreement, OvernightSwap, Swap


class Payments(NamedTuple):
    kind: FlowKind
    currency: str
    days: Days
    amounts: Floats
    is_projected: Bools
    rate: float = 1.0
    """The value of its currency in the instrument's."""


def payments_of(item: ResolvedInstrument, states: MarketStates) -> list[Payments] | None:
    """None for an instrument whose terms do not tell."""
    terms, spec = item.terms, item.contract.spec
    if is_live_bond(item):
        return list(_of_bond(BondFlows.of(item, states)))
    if isinstance(terms, Swap | OvernightSwap):
        return [_summed("fixed", item, spec[:1], states), _summed("floating", item, spec[1:], states)]
    if isinstance(terms, ForwardRateAgreement):
        return [_summed("settlement", item, spec, states)]
    if isinstance(terms, FxForward) and terms.maturity:
        return [_summed("principal", item, [leg], states) for leg in by_period(spec)]
    if isinstance(terms, CrossCurrencySwap):
        return list(_of_cross_currency_swap(item, terms, states))
    if isinstance(terms, CreditDefaultSwap):
        days, amounts = premiums(spec, states)
        return [Payments("premium", item.currency, days, amounts, np.zeros(len(days), np.bool_))]
    return None


def _floats_on(days: Days, parts: Sequence[Flows]) -> Bools:
    """The dates whose amounts rest on a rate that is not yet set."""
    found = np.zeros(len(days), np.bool_)
    for part in parts:
        if part.discounting.forward:
            found[days.searchsorted(part.days[part.starts != part.ends])] = True
    return found


def _summed(kind: FlowKind, item: ResolvedInstrument, parts: Sequence[Flows], states: MarketStates) -> Payments:
    """Of flows in one currency."""
    parts = by_period(parts)
    days, at = np.unique(np.concatenate([np.empty(0, int), *(part.days for part in parts)]), return_inverse=True)
    each = np.concatenate([np.empty(0), *(projected(part, states) for part in parts)])
    amounts = np.bincount(at, each, len(days)).astype(np.float64)
    if parts and (fx := parts[0].discounting.fx):
        currency = states.factors[fx].series.id[:3]
        return Payments(kind, currency, days, amounts, _floats_on(days, parts), float(states.level(fx)[0]))
    return Payments(kind, item.currency, days, amounts, _floats_on(days, parts))


def _of_bond(bond: BondFlows) -> Iterator[Payments]:
    left, terms = bond.left, bond.left.terms
    days, principal = left.periods["pay"], left.repayments()
    amounts, is_projected = bond.amounts[: len(days)], _floats_on(bond.days, by_period(flows_of(bond.item.contract)))
    is_projected, is_indexed = is_projected[: len(days)], isinstance(terms, InflationBond | MortgageBond)
    if isinstance(terms, InflationBond):
        due = principal + left.coupons(coupon_rates(terms, left.periods["start"]))
        principal *= np.divide(amounts, due, out=np.zeros(len(days)), where=due != 0)
        is_projected |= terms.indexation == "new"
    elif isinstance(terms, MortgageBond):
        principal = -terms.par * np.diff(pool_balances(len(days), terms.coupon or 0, terms.prepayment, terms.frequency))
        is_projected[:] = True
    is_endless = terms.perpetual and isinstance(terms, Bond)  # any other is priced as if it were repaid in the end
    yield Payments("coupon", bond.item.currency, days, amounts if is_endless else amounts - principal, is_projected)
    if not terms.perpetual:
        yield Payments("principal", bond.item.currency, days, principal, is_projected & is_indexed)


def _of_cross_currency_swap(
    item: ResolvedInstrument, terms: CrossCurrencySwap, states: MarketStates
) -> Iterator[Payments]:
    foreign_notional = terms.fx_rate if terms.currency == terms.pair[:3] else 1 / terms.fx_rate
    for is_foreign, notional, rate in (
        (False, 1.0, terms.fixed_rate),
        (True, foreign_notional, terms.foreign_fixed_rate),
    ):
        principal, *interest = (part for part in item.contract.spec if bool(part.discounting.fx) == is_foreign)
        scale = notional / abs(principal.amounts[-1])  # the pricer's has the carry to the spot date in it
        kind: FlowKind = "floating" if rate is None else "fixed"
        for own in (_summed(kind, item, interest, states), _summed("principal", item, [principal], states)):
            yield own._replace(amounts=own.amounts * scale)
