"""Bonds: dirty prices on the reference date. A settlement lag bears on accrued interest and on quoted prices."""

from collections.abc import Callable

from riskwell_server.pricing.bond_credit import credit_spread
from riskwell_server.pricing.bond_schedules import Outstanding, coupon_rates, note_schedule
from riskwell_server.pricing.cashflows import CashflowTable
from riskwell_server.pricing.contract import AS_EXPOSURE, Contract
from riskwell_server.pricing.flows import Discounting, Flows
from riskwell_server.pricing.needs import Needs
from riskwell_server.pricing.perpetuals import for_ever, note_cut
from riskwell_server.pricing.schedules import Schedule
from riskwell_server.pricing.spreads import DirtyPrice, discounted, static_spread
from riskwell_shared.instruments.bonds import Bond, BondTerms, FixedCouponTerms
from riskwell_shared.variations import Style

BondFlows = Callable[[Needs], tuple[list[Flows], float]]
"""A bond's flows and accrued interest, on the date of the needs that it is handed."""


def bond_discounting(terms: BondTerms, needs: Needs) -> Discounting:
    return Discounting(needs.curve(terms.curve), needs.spread(terms.spread))


def fixed_flows(terms: FixedCouponTerms, needs: Needs, schedule: Schedule) -> tuple[list[Flows], float]:
    left = Outstanding.on(needs.today, terms, schedule)
    rates = coupon_rates(terms, left.periods["start"])
    amounts = left.coupons(rates) + left.repayments()
    return [Flows(bond_discounting(terms, needs), left.periods["pay"], amounts)], left.accrued(rates)


def linear_bond(
    terms: BondTerms,
    needs: Needs,
    schedule: Schedule,
    flows_on: BondFlows,
    options_on: Callable[[Needs], list[Flows]] | None = None,
) -> Contract:
    """Any bond that is the sum of its discounted flows. `options_on` gives what else its market price pays for."""

    def model(then: Needs) -> tuple[DirtyPrice, float]:
        flows_then, accrued_then = (flows, accrued) if then is needs else flows_on(then)
        return discounted([*flows_then, *(options_on(then) if options_on else ())], then.reference()), accrued_then

    needs.alive(schedule[0]["pay"][-1])
    flows, accrued = flows_on(needs)
    needs.check()
    if fit := static_spread(terms, needs, schedule, model):
        flows = [part._replace(static_spread=fit.spread) for part in flows]
    if credit := credit_spread(terms, needs, schedule, fit):
        flows = [part._replace(discounting=part.discounting._replace(spread=credit)) for part in flows]
    note_schedule(terms, needs, schedule)
    if terms.perpetual:
        note_cut(needs, flows[0])
    return Contract(CashflowTable, flows, Style.BOND, price_factor=1 / terms.par, accrued=accrued, notional=AS_EXPOSURE)


def bond(terms: Bond, needs: Needs, schedule: Schedule) -> Contract:
    def flows_on(then: Needs) -> tuple[list[Flows], float]:
        flows, accrued = fixed_flows(terms, then, schedule)
        return [for_ever(flows[0], terms.par, terms.frequency)] if terms.perpetual else flows, accrued

    contract = linear_bond(terms, needs, schedule, flows_on)
    if not terms.coupon and not terms.coupon_steps:
        contract.cap = float(contract.spec[0].amounts.sum())
    return contract
