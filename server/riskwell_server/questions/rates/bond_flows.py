"""What a bond pays on each of its dates, and when that is by its own day count."""

from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from riskwell_server.market.states import MarketStates
from riskwell_server.pricing.bond_schedules import Outstanding, settlement_day, years_between
from riskwell_server.pricing.callables import Redeemable
from riskwell_server.pricing.cashflows import by_period, growth, projected
from riskwell_server.pricing.contract import Contract
from riskwell_server.pricing.coupon_bounds import BoundedNote
from riskwell_server.pricing.ended import Paid
from riskwell_server.pricing.families import family_of
from riskwell_server.pricing.flows import Flows
from riskwell_server.pricing.schedules import decode
from riskwell_server.revaluation.resolved import ResolvedInstrument
from riskwell_shared.arrays import Days, Floats
from riskwell_shared.instruments.bonds import BondTerms, Floater


def is_live_bond(item: ResolvedInstrument) -> bool:
    return isinstance(item.terms, BondTerms) and item.contract.engine is not Paid


def flows_of(contract: Contract) -> list[Flows]:
    """A bond's. The first are on its own payment dates, and have its discounting."""
    spec = contract.spec
    return [spec.flows] if isinstance(spec, Redeemable) else spec.flows if isinstance(spec, BoundedNote) else spec


def outstanding(item: ResolvedInstrument, day: int) -> Outstanding:
    terms = cast(BondTerms, item.terms)
    return Outstanding.on(day, terms, decode(item.schedule or family_of(item.type).expand(terms) or b""))


def at_spread(contract: Contract, spread: float) -> Contract:
    """A bond that is discounted at this spread over its curve, in place of its own."""
    spec = contract.spec
    flows = [
        part._replace(discounting=part.discounting._replace(spread=None), static_spread=spread)
        for part in by_period(flows_of(contract))
    ]
    if isinstance(spec, Redeemable):
        return replace(contract, spec=spec._replace(flows=flows[0], static_spread=spread))
    return replace(contract, spec=spec._replace(flows=flows) if isinstance(spec, BoundedNote) else flows)


class BondFlows(NamedTuple):
    """Amounts are in the unit of the price."""

    item: ResolvedInstrument
    left: Outstanding
    curve: str
    days: Days
    """One for each period. A perpetual has more, which stand for all its later coupons."""
    amounts: Floats
    """With floating rates and inflation as the curves project them."""
    real: Floats
    """Without the inflation that is projected."""
    settlement: int

    @classmethod
    def of(cls, item: ResolvedInstrument, states: MarketStates) -> "BondFlows":
        left, spec = outstanding(item, states.today), item.contract.spec
        first, *coupons = flows_of(item.contract)
        amounts = real = projected(first, states)
        if breakeven := first.discounting.forward:
            real = amounts / growth(states, breakeven, np.full(len(amounts), states.today), first.days)[:, 0]
        elif isinstance(left.terms, Floater):
            for part in by_period(coupons):
                paid = np.bincount(first.days.searchsorted(part.days), projected(part, states), len(amounts))
                amounts = real = amounts + paid
            if isinstance(spec, BoundedNote):
                amounts = real = amounts + spec.bounds.amounts(states)[:, 0]
        curve = str(first.discounting.curve)
        return cls(item, left, curve, first.days, amounts, real, settlement_day(left.terms, states.today))

    def steps(self) -> Floats:
        """The years to each payment from the one before it, or from settlement."""
        terms, periods, day = self.left.terms, self.left.periods, self.settlement
        starts, pay = periods["start"], periods["pay"]
        if not terms.frequency:
            return years_between(terms, np.array([day]), np.maximum(pay, day))
        if starts.item(0) <= day < pay.item(0) and pay.tobytes() == periods["end"].tobytes():
            steps = periods["accrual"].copy()
            steps[0] -= self.left.elapsed(0, day)
        else:
            since = np.maximum(np.append(starts[0], pay[:-1]), day)
            steps = (years_between(terms, starts, pay) - years_between(terms, starts, since)) * (pay > day)
            steps[0] += max(starts[0] - day, 0) / 365
        if len(self.days) > len(pay):
            steps = np.append(steps, np.diff(self.days[len(pay) - 1 :]) * steps.sum() / (pay[-1] - day))
        return steps
