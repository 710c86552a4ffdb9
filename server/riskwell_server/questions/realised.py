"""A backtest's P&L of each instrument: the change in its value between two days' runs, plus the cash that it paid."""

from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from riskwell_server.market.histories import Histories
from riskwell_server.market.series import Factor
from riskwell_server.market.snapshot import Market
from riskwell_server.market.states import MarketStates
from riskwell_server.pricing.assumptions import NOT_CALLED
from riskwell_server.pricing.contract import Batch
from riskwell_server.pricing.ended import Ending
from riskwell_server.pricing.families import family_of
from riskwell_server.pricing.settlement import last_quote
from riskwell_server.revaluation.chunk import Chunk
from riskwell_server.revaluation.resolved import ResolvedInstrument, resolve
from riskwell_server.revaluation.terms import StoredTerms
from riskwell_server.scenarios.replays import between
from riskwell_shared.arrays import Floats
from riskwell_shared.days import NEVER, to_date, to_day
from riskwell_shared.instruments.bonds import BondTerms, CallableBond, FixedCouponTerms, MortgageBond
from riskwell_shared.instruments.credit import CreditDefaultSwap
from riskwell_shared.instruments.futures import Future
from riskwell_shared.instruments.fx import FxForward
from riskwell_shared.instruments.quoted import Equity
from riskwell_shared.instruments.terms import ListedTerms
from riskwell_shared.notices import Notice

if TYPE_CHECKING:  # they load QuantLib, which a backtest of shares can do without
    from riskwell_server.pricing.bond_schedules import Outstanding
    from riskwell_server.pricing.schedules import Schedule

STALE_DAYS = 14
"""A series that has not moved for longer would show no loss, and so flatter the model."""
_FIRST_PRICED = Notice(
    "approximated", "Its first price falls within the test. The step from the model's price to that is no P&L."
)
_STALE = Notice("stale-data", "On some days its own price was over two weeks old, so its P&L then shows no loss.")


class Realised:
    def __init__(self, histories: Histories, described: Sequence[StoredTerms]) -> None:
        self._histories, self._described = histories, {item.id: item for item in described}
        self._schedule, self._pay_days = cache(self._schedule_of), cache(self._pay_days_of)
        self.notes: dict[str, dict[Notice, None]] = {}

    def __call__(self, before: Chunk, after: Chunk) -> Floats:
        """For each instrument of the earlier day, in units of its price then; NaN where it is not known."""
        later = {item.id: (item, price) for item, price in zip(after.held, after.reference.tolist(), strict=True)}
        prices, frozen = np.full(len(before.held), np.nan), dict[int, list[int]]()
        for row, item in enumerate(before.held):
            if item.has_ended:
                prices[row] = before.reference[row]
            elif item.id in later:
                then, price = later[item.id]
                if then.has_ended:
                    self.notes.setdefault(item.id, {}).update(dict.fromkeys(then.notes))
                elif then.type == "callable_bond":
                    for note in (note for note in then.notes if note.message.startswith(NOT_CALLED)):
                        self.notes.setdefault(item.id, {})[note] = None
                if self._follows_moves(item, then, before.day, after.day):
                    frozen.setdefault(min(after.day, item.contract.last_day), []).append(row)
                else:
                    prices[row] = self._with_cash(item, then, price, before.day, after.day)
        for until, rows in frozen.items():
            held = [before.held[row] for row in rows]
            factors, levels = self._moved(held, before.day, until)
            states = MarketStates(before.day, until, 1, factors, levels)
            prices[rows] = Batch([item.contract for item in held])(states)[:, 0]
        return np.asarray((prices - before.reference) * before.basis)

    def _follows_moves(self, item: ResolvedInstrument, then: ResolvedInstrument, day: int, following: int) -> bool:
        """Whether the next day's price would mislead, so that the first day's contract takes the market's moves.

        A quote lacks its dividends and splits, and a forward with no rate is struck again each day.
        """
        terms = self._described[item.id].terms
        if isinstance(terms, BondTerms) and not then.has_ended:
            old = new = following, np.nan
            if terms.id in self._histories.declarations:
                old, new = (last_quote(Market(self._histories, at), terms.id) for at in (day, following))
            if new[0] < following - STALE_DAYS:
                self.notes.setdefault(item.id, {})[_STALE] = None
            dated = to_day(terms.price_date) if terms.price_date else NEVER
            if np.isnan(old[1]) and dated > day and (dated <= following or not np.isnan(new[1])):
                self.notes.setdefault(item.id, {})[_FIRST_PRICED] = None
                return True
        if isinstance(terms, Equity):
            return not then.has_ended
        return isinstance(terms, Future) or (isinstance(terms, FxForward) and terms.strike is None)

    def _moved(
        self, held: Sequence[ResolvedInstrument], day: int, until: int
    ) -> tuple[dict[str, Factor], dict[str, Floats]]:
        """Their factors, with the levels of the later day."""
        factors, levels = {factor.id: factor for item in held for factor in item.factors}, {}
        for key, factor in factors.items():
            move = between(factor, self._histories, day, until, NEVER)
            unknown = np.full((1, 1), 0.0 if factor.is_constant or factor.implied else np.nan)
            levels[key] = factor.moved(unknown if move is None else move[:, None])
        return factors, levels

    def _with_cash(
        self, item: ResolvedInstrument, then: ResolvedInstrument, price: float, day: int, following: int
    ) -> float:
        """The later price and what was paid until then. A coupon counts from the day on which it goes ex."""
        terms, until = self._described[item.id].terms, following
        if then.has_ended:
            ending: Ending = then.contract.spec
            price, until = ending.last_price if item.contract.margined else ending.paid, ending.day - 1
        cash = self._paid(item, day, until) if self._pays(item, day, until) else 0.0
        if isinstance(terms, BondTerms) and (cash or terms.ex_coupon_days or terms.amortisation):
            left = self._outstanding(item.id, terms, day)
            paid = int(left.periods["pay"].searchsorted(until, "right"))
            if then.has_ended:
                price -= self._gone_ex(item, terms, day) if price and not paid else 0.0
            elif paid or left.entitled[0]:
                price += self._gone_ex(then, terms, following)
            # A price is for the nominal that is still outstanding.
            if isinstance(terms, MortgageBond):
                price *= 1 + (terms.coupon or 0.0) / terms.frequency - cash / terms.par
            else:
                price *= left.nominals[paid] / terms.par
        return (price + cash) * then.contract.price_factor / item.contract.price_factor

    def _pays(self, item: ResolvedInstrument, day: int, until: int) -> bool:
        """Whether it may pay after the one day, up to the other."""
        terms, days = self._described[item.id].terms, range(day + 1, until + 1)
        if item.contract.margined or not days:
            return False
        if isinstance(terms, CreditDefaultSwap):  # on the twentieth, or the Monday after it
            return any(not date.month % 3 and 20 <= date.day <= 22 for date in map(to_date, days))
        return not isinstance(terms, ListedTerms) or not self._pay_days(item.id).isdisjoint(days)

    def _paid(self, item: ResolvedInstrument, day: int, until: int) -> float:
        terms, spec = self._described[item.id].terms, item.contract.spec
        if isinstance(terms, FixedCouponTerms):
            flows = spec.flows if isinstance(terms, CallableBond) else spec[0]
            return float(flows.amounts[flows.days <= until].sum())
        from riskwell_server.market.path_history import PathHistory  # it loads numba

        factors, levels = self._moved([item], day, until)
        paths = PathHistory(np.array([day, until]), 1, factors, {key: level[None] for key, level in levels.items()})
        whole, rest = (Batch([item.contract])(MarketStates.along(paths, until, gone)) for gone in (day, until))
        return float((whole - rest)[0, 0])

    def _gone_ex(self, item: ResolvedInstrument, terms: BondTerms, day: int) -> float:
        """The coupon that its price on this day no longer holds."""
        if self._outstanding(item.id, terms, day).entitled[0]:
            return 0.0
        entitled = self._described[item.id]._replace(terms=terms.model_copy(update={"ex_coupon_days": 0}))
        held, _ = resolve(Market(self._histories, day), [entitled])
        return held[0].contract.accrued - item.contract.accrued if held else np.nan

    def _outstanding(self, name: str, terms: BondTerms, day: int) -> "Outstanding":
        from riskwell_server.pricing.bond_schedules import Outstanding

        return Outstanding.on(day, terms, self._schedule(name))

    def _schedule_of(self, name: str) -> "Schedule":
        from riskwell_server.pricing.schedules import decode

        item = self._described[name]
        kept = item.schedule or family_of(item.terms.type).expand(item.terms)
        return decode(kept) if kept else ()

    def _pay_days_of(self, name: str) -> set[int]:
        """A principal may change hands at the start."""
        return {day for leg in self._schedule(name) for day in (*leg["start"][:1].tolist(), *leg["pay"].tolist())}
