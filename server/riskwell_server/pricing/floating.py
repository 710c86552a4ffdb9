"""Floating legs as cash flows: set rates are fixed amounts, and the rest grow on the forward curve."""

from functools import lru_cache, partial
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from riskwell_server.market.states import MarketStates
from riskwell_server.pricing.cashflows import growth
from riskwell_server.pricing.fixings import SetRates
from riskwell_server.pricing.flows import Discounting, Flows
from riskwell_server.pricing.needs import Needs
from riskwell_server.pricing.schedules import Legs, Periods
from riskwell_shared.arrays import Bools, Days, Floats, Ints


class FloatingLeg(NamedTuple):
    """Unpaid periods, each paying its notional times the index's growth less one, plus a margin.

    With `owners`, they are the legs of a cohort's members. Each member's flows are what they would be if it were alone.
    """

    periods: Periods
    notionals: Floats
    margin: float | Floats
    """For all the periods, or for each."""
    discounting: Discounting
    forward: str
    has_static_spread: bool = False
    overnight: bool = False
    owners: Ints | None = None

    @classmethod
    def of(
        cls, legs: Legs, notionals: Floats, margins: Floats, discounting: Discounting, forward: str, overnight: bool
    ) -> "FloatingLeg":
        """With one notional and one margin for each member."""
        periods, owners, size = legs
        margin = margins.take(owners) if size > 1 and margins.any() else float(margins[0])
        return cls(
            periods,
            notionals.take(owners),
            margin,
            discounting,
            forward,
            False,
            overnight,
            owners if size > 1 else None,
        )

    def flows(self, needs: Needs, rates: SetRates) -> list[Flows]:
        growing = self._growing(rates)
        if _same(rates.until, rates.until_tomorrow):
            return self.valued(growing)
        # Today's fixing is unpublished: it floats with the scenarios valued today, and is today's forward after that.
        tomorrow = self._growing(self.set_by_tomorrow(needs.reference(), rates))
        begun, waits = np.zeros((2, len(self.periods)), np.bool_)
        begun[rates.places], waits[rates.places] = True, rates.until != rates.until_tomorrow
        waiting = begun & self._in_legs_with(waits)
        ways = ((~waiting, "always", growing), (waiting, "today", growing), (waiting, "later", tomorrow))
        return [flows for at, when, own in ways for flows in self._part(at, when).valued(own.take(at))]

    def set_by_tomorrow(self, reference: MarketStates, rates: SetRates) -> SetRates:
        projected = growth(reference, self.forward, rates.until, rates.until_tomorrow)[:, 0]
        return rates._replace(grown=rates.grown * projected, until=rates.until_tomorrow)

    def _growing(self, rates: SetRates) -> Flows:
        """Each notional, as far as it has grown and with the dates of the rest of its growth."""
        leg = self.periods
        starts, amounts = leg["start"], self.notionals
        if len(rates.grown):
            starts, amounts = starts.copy(), amounts.copy()
            starts[rates.places] = rates.until
            amounts[rates.places] *= rates.grown
        return Flows(self.discounting, leg["pay"], amounts, starts, leg["end"], owners=self.owners)

    def _in_legs_with(self, flags: Bools) -> Bools:
        """For each period, whether any of its leg has the flag."""
        if self.owners is None:
            return np.full(len(flags), flags.any())
        return np.asarray(np.bincount(self.owners[flags], minlength=self.owners[-1] + 1).take(self.owners) > 0)

    def _part(self, at: Bools, when: Any = None) -> "FloatingLeg":
        return self._replace(
            periods=self.periods.compress(at),
            notionals=self.notionals[at],
            margin=self.margin[at] if isinstance(self.margin, np.ndarray) else self.margin,
            discounting=self.discounting._replace(when=when) if when else self.discounting,
            owners=None if self.owners is None else self.owners[at],
        )

    def _edges(self) -> tuple[Ints, Ints]:
        """The first and the last period of each leg."""
        if self.owners is None:
            return np.array([0]), np.array([len(self.periods) - 1])
        lasts = np.flatnonzero(np.diff(self.owners, append=-1))
        return np.append(0, lasts[:-1] + 1), lasts

    def valued(self, growing: Flows) -> list[Flows]:
        leg, notionals, discounting, owners = self.periods, self.notionals, self.discounting, self.owners
        if not len(leg):
            return []
        starts, ends, pay = cast(Days, growing.starts), leg["end"], leg["pay"]
        on_one_curve = self.forward == discounting.curve and not (discounting.spread or self.has_static_spread)
        folds = on_one_curve and _same(ends, pay)
        if owners is None:
            chained = folds and _same(starts[1:], ends[:-1]) and _same(growing.amounts[1:], notionals[:-1])
        elif on_one_curve:
            unlike = self._in_legs_with(self._breaks(growing) if folds else ends != pay)
            if unlike.any() and not unlike.all():
                return [flows for at in (~unlike, unlike) for flows in self._part(at).valued(growing.take(at))]
            chained = not unlike.any()
        growing = growing._replace(discounting=_grown_on(discounting, self.forward, self.overnight))
        each = isinstance(self.margin, np.ndarray)
        margins = leg["accrual"] * self.margin * notionals if each or self.margin else None
        if not folds:
            return [
                growing,
                Flows(discounting, pay, -notionals if margins is None else margins - notionals, owners=owners),
            ]
        if margins is None:
            return [self.folded(growing, chained)]
        added = Flows(discounting, pay, margins, owners=owners)
        return [self.folded(growing, chained), added.take(np.not_equal(self.margin, 0)) if each else added]

    def _breaks(self, growing: Flows) -> Bools:
        """The periods that do not go on from the one before them."""
        breaks = np.zeros(len(self.periods), np.bool_)
        breaks[1:] = cast(Days, growing.starts)[1:] != self.periods["end"][:-1]
        breaks[1:] |= growing.amounts[1:] != self.notionals[:-1]
        breaks[self._edges()[0]] = False
        return breaks

    def folded(self, growing: Flows, chained: bool) -> Flows:
        """On one curve, growth to the end and discounting from it cancel: a period is worth DF(start) - DF(end).

        Where the periods are `chained`, only a leg's first start and its last end are left.
        """
        opening, closing = self._edges() if chained else (slice(None), slice(None))
        days = _in_turns(cast(Days, growing.starts)[opening], growing.days[closing])
        amounts = _in_turns(growing.amounts[opening], -self.notionals[closing])
        owners = None if self.owners is None else self.owners[opening].repeat(2)
        ageing, unfolded = partial(self.aged, growing, chained), partial(self._unfolded, growing)
        return Flows(self.discounting, days, amounts, None, None, 0.0, ageing, unfolded, owners)

    def _unfolded(self, growing: Flows) -> list[Flows]:
        return [growing, Flows(self.discounting, growing.days, -self.notionals, owners=self.owners)]

    def aged(self, growing: Flows, chained: bool, end: int) -> list[Flows]:
        discounting, starts = self.discounting, cast(Days, growing.starts)
        if discounting.when != "always":
            return self._unfolded(growing)
        if chained and not (begun := self._in_legs_with(starts <= end)).all():
            unbegun = self._part(~begun).folded(growing.take(~begun), chained)
            return [unbegun, *(self._part(begun).aged(growing.take(begun), chained, end) if begun.any() else ())]
        opening, closing = self._edges() if chained else (slice(None), slice(None))
        (due := np.ones(len(starts), np.bool_))[closing] = False
        repaid = self._unfolded(growing)[1]
        return [
            Flows(discounting._replace(when="ahead"), starts, growing.amounts, owners=self.owners).take(opening),
            growing._replace(discounting=growing.discounting._replace(when="begun")),
            repaid._replace(discounting=discounting._replace(when="due")).take(due),
            repaid.take(closing),
        ]


def _in_turns(firsts: NDArray[Any], seconds: NDArray[Any]) -> NDArray[Any]:
    both = np.empty(2 * len(firsts), firsts.dtype)
    both[::2], both[1::2] = firsts, seconds
    return both


@lru_cache(maxsize=1024)
def _grown_on(discounting: Discounting, forward: str, accrues: bool) -> Discounting:
    return discounting._replace(forward=forward, accrues=accrues)


def _same(one: Days | Floats, other: Days | Floats) -> bool:
    """For short arrays of one type, on which NumPy's comparison takes ten times as long."""
    return one.tobytes() == other.tobytes()
