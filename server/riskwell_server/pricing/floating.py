"""Floating legs as cash flows: set rates are fixed amounts, and the rest grow on the forward curve."""

from dataclasses import dataclass

import numpy as np

from riskwell_server.pricing.cashflows import Discounting, Flows, growth
from riskwell_server.pricing.fixings import SetRates
from riskwell_server.pricing.needs import Needs
from riskwell_server.pricing.schedules import Periods
from riskwell_shared.arrays import Days, Floats


@dataclass(frozen=True)
class FloatingLeg:
    """Unpaid periods, each paying its notional times the index's growth less one, plus a margin."""

    periods: Periods
    notionals: Floats
    margin: float
    discounting: Discounting
    forward: str
    has_static_spread: bool = False
    overnight: bool = False

    def flows(self, needs: Needs, rates: SetRates) -> list[Flows]:
        leg, begun = self.periods, len(rates.grown)
        flows = (
            [Flows(self.discounting, leg["pay"], self.notionals * leg["accrual"] * self.margin)] if self.margin else []
        )
        flows += self._growing(self.discounting, slice(begun, None), leg["start"][begun:], 1.0)
        if not begun:
            return flows
        head = slice(0, begun)
        if (rates.until == rates.until_tomorrow).all():
            return flows + self._growing(self.discounting, head, rates.until, rates.grown)
        # Today's fixing is unpublished: it floats with the scenarios valued today, and is today's forward after that.
        projected = growth(needs.reference(), self.forward, rates.until, rates.until_tomorrow)[:, 0]
        today, later = self.discounting._replace(when="today"), self.discounting._replace(when="later")
        flows += self._growing(today, head, rates.until, rates.grown)
        return flows + self._growing(later, head, rates.until_tomorrow, rates.grown * projected)

    def _growing(self, discounting: Discounting, span: slice, starts: Days, grown: Floats | float) -> list[Flows]:
        leg, notionals = self.periods[span], self.notionals[span]
        if not len(leg):
            return []
        ends, pay, amounts = leg["end"], leg["pay"], notionals * grown

        def growing(when: Discounting) -> Flows:
            return Flows(when._replace(forward=self.forward, accrues=self.overnight), pay, amounts, starts, ends)

        if self.forward != discounting.curve or discounting.spread or (ends != pay).any() or self.has_static_spread:
            return [growing(discounting), Flows(discounting, pay, -notionals)]
        # On one curve, growth to the end and discounting from it cancel: a period is worth DF(start) - DF(end).
        chained = (starts[1:] == ends[:-1]).all() and (amounts[1:] == notionals[:-1]).all()
        opening, closing = (slice(0, 1), slice(-1, None)) if chained else (slice(None), slice(None))

        def aged() -> list[Flows]:
            if discounting.when != "always":
                return [growing(discounting), Flows(discounting, pay, -notionals)]
            due = slice(0, -1 if chained else 0)
            return [
                Flows(discounting._replace(when="ahead"), starts[opening], amounts[opening]),
                growing(discounting._replace(when="begun")),
                Flows(discounting._replace(when="due"), ends[due], -notionals[due]),
                Flows(discounting, ends[closing], -notionals[closing]),
            ]

        days, sums = np.append(starts[opening], ends[closing]), np.append(amounts[opening], -notionals[closing])
        return [Flows(discounting, days, sums, ageing=aged)]
