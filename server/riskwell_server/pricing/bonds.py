"""Bonds: dirty prices on the reference date. A settlement lag bears on accrued interest and on quoted prices."""

from collections.abc import Callable, Sequence
from functools import lru_cache

from riskwell_server.pricing.bond_credit import credit_spread
from riskwell_server.pricing.bond_schedules import note_schedule
from riskwell_server.pricing.cashflows import CashflowTable
from riskwell_server.pricing.cohorts import Cohort
from riskwell_server.pricing.contract import AS_EXPOSURE, Contract
from riskwell_server.pricing.fixed_coupons import AllPayments, Payments
from riskwell_server.pricing.flows import Discounting, Flows
from riskwell_server.pricing.needs import Needs
from riskwell_server.pricing.perpetuals import for_ever, note_cut
from riskwell_server.pricing.schedules import Legs, Schedule, Schedules
from riskwell_server.pricing.spreads import Discounted, static_spreads, target_of
from riskwell_shared.instruments.bonds import Bond, BondTerms
from riskwell_shared.variations import Style

BondFlows = Callable[[Needs], tuple[list[Flows], float]]
"""A bond's flows and accrued interest, on the date of the needs that it is handed."""
_discounting = lru_cache(maxsize=1024)(Discounting)


def bond_discounting(terms: BondTerms, needs: Needs) -> Discounting:
    return _discounting(needs.curve(terms.curve), needs.spread(terms.spread))


def fixed_flows(terms: BondTerms, needs: Needs, paid: Payments) -> tuple[list[Flows], float]:
    days, amounts, accrued = paid
    return [Flows(bond_discounting(terms, needs), days, amounts)], accrued


class LinearBond:
    """Any bond that is the sum of its discounted flows. `options_on` gives what else its market price pays for."""

    __slots__ = ("_accrued", "_flows", "needs", "schedule", "target", "terms")

    def __init__(
        self,
        terms: BondTerms,
        needs: Needs,
        schedule: Schedule,
        flows_on: BondFlows,
        options_on: Callable[[Needs], list[Flows]] | None = None,
    ) -> None:
        def model(then: Needs) -> tuple[Discounted, float]:
            flows_then, accrued_then = (flows, accrued) if then is needs else flows_on(then)
            return Discounted([*flows_then, *(options_on(then) if options_on else ())], then.reference()), accrued_then

        self.terms, self.needs, self.schedule = terms, needs, schedule
        needs.alive(schedule[0]["pay"][-1])
        self._flows, self._accrued = flows, accrued = flows_on(needs)
        needs.check()
        self.target = target_of(terms, needs, schedule, model)

    def contract(self, spread: float | None) -> Contract:
        """With the static spread that meets its target."""
        terms, needs, flows = self.terms, self.needs, self._flows
        fit = self.target and self.target.fit(needs, spread, self.target.model.price_at)
        credit = credit_spread(terms, needs, self.schedule, fit)
        if fit or credit:
            flows = [part.at_spreads(credit, fit.spread if fit else 0.0) for part in flows]
        note_schedule(terms, needs, self.schedule)
        if terms.perpetual:
            note_cut(needs, flows[0])
        return Contract(CashflowTable, flows, Style.BOND, 1 / terms.par, accrued=self._accrued, notional=AS_EXPOSURE)


def fitted(cohort: Cohort[BondTerms], bonds: Sequence[LinearBond]) -> list[Contract]:
    spreads = iter(static_spreads([own.target for own in bonds if own.target]))
    return cohort.each(LinearBond.contract, bonds, [next(spreads) if own.target else None for own in bonds])


def living(needs: Needs, schedules: Callable[[], Schedules]) -> Legs:
    """The periods of a cohort of bonds, of which none has matured."""
    (legs,) = schedules()
    needs.all_alive(legs.last_payments)
    return legs


def bond(cohort: Cohort[Bond], needs: Needs, schedules: Callable[[], Schedules]) -> list[Contract]:
    paid = AllPayments(cohort, living(needs, schedules), needs.today)

    def begin(row: int, terms: Bond, own: Needs) -> LinearBond:
        def flows_on(then: Needs) -> tuple[list[Flows], float]:
            flows, accrued = fixed_flows(terms, then, paid.of(row, then.today))
            return [for_ever(flows[0], terms.par, terms.frequency)] if terms.perpetual else flows, accrued

        return LinearBond(terms, own, paid.schedules[row], flows_on)

    contracts = fitted(cohort, cohort.each(begin, range(len(cohort)), cohort.members, needs.apart(cohort)))
    for terms, contract in zip(cohort.members, contracts, strict=True):
        if not terms.coupon and not terms.coupon_steps:
            contract.cap = float(contract.spec[0].amounts.sum())
    return contracts
