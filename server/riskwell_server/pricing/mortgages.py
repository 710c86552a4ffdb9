"""Mortgage pools and their like, approximated as level payments that are prepaid at a constant speed."""

from collections.abc import Callable

import numpy as np

from riskwell_server.pricing.bond_schedules import Outstanding
from riskwell_server.pricing.bonds import LinearBond, bond_discounting, fitted, living
from riskwell_server.pricing.cohorts import Cohort
from riskwell_server.pricing.contract import Contract
from riskwell_server.pricing.flows import Flows
from riskwell_server.pricing.needs import Needs
from riskwell_server.pricing.schedules import Schedule, Schedules
from riskwell_shared.arrays import Floats
from riskwell_shared.instruments.bonds import MortgageBond
from riskwell_shared.notices import Notice

_APPROXIMATED = Notice(
    "approximated",
    "It is taken as level payments at a constant prepayment speed, which does not answer to rates. "
    "So it has no negative convexity, and large moves lose more than is shown.",
)


def pool_balances(count: int, coupon: float, prepayment: float, frequency: int) -> Floats:
    """What is left of one unit, now and after each period. `prepayment` is the yearly share (CPR)."""
    rate, periods = coupon / frequency, np.arange(count + 1)
    scheduled = np.expm1((periods - count) * np.log1p(rate)) if rate else (periods - count) / count
    return np.asarray(scheduled / scheduled[0] * (1 - prepayment) ** (periods / frequency))


def pool_flows(count: int, coupon: float, prepayment: float, frequency: int = 12) -> Floats:
    """Interest and principal in each period, for one unit outstanding."""
    balances = pool_balances(count, coupon, prepayment, frequency)
    return np.asarray(balances[:-1] * (1 + coupon / frequency) - balances[1:])


def mortgage_bond(cohort: Cohort[MortgageBond], needs: Needs, schedules: Callable[[], Schedules]) -> list[Contract]:
    periods = living(needs, schedules).split()
    return fitted(cohort, cohort.each(_pool, cohort.members, needs.apart(cohort), zip(periods)))


def _pool(terms: MortgageBond, needs: Needs, schedule: Schedule) -> LinearBond:
    def flows_on(then: Needs) -> tuple[list[Flows], float]:
        left, coupon = Outstanding.on(then.today, terms, schedule), terms.coupon or 0.0
        amounts = terms.par * pool_flows(len(left.periods), coupon, terms.prepayment, terms.frequency)
        flows = Flows(bond_discounting(terms, then), left.periods["pay"], amounts)
        return [flows], left.accrued(np.full(len(amounts), coupon))

    needs.notes.append(_APPROXIMATED)
    return LinearBond(terms, needs, schedule, flows_on)
