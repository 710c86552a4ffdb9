"""A book on each past day by a report's own code, and its P&L when held for a horizon.

This serves what `DailyBook` alone cannot: longer horizons, simulations, and instruments that are rolled.
"""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from riskwell.inputs.options import RiskOptions
from riskwell.pnl.session import RunSession
from riskwell.positions.table import PositionTable
from riskwell_server.market.histories import Histories
from riskwell_server.market.series import Factor
from riskwell_server.market.snapshot import Market, MissingData
from riskwell_server.market.unchecked import UncheckedMarket
from riskwell_server.questions.daily import DailyBook, Quantities, Step, Walked
from riskwell_server.questions.moves import moves_over
from riskwell_server.questions.past_notes import Told
from riskwell_server.questions.past_run import Held, PastRun
from riskwell_server.questions.past_terms import RUN_SETTINGS
from riskwell_server.questions.realised import STALE_DAYS, Realised
from riskwell_server.questions.rolling import Rolling
from riskwell_server.revaluation.chunk import Chunk
from riskwell_server.revaluation.plan import Plan
from riskwell_server.revaluation.resolved import ResolvedInstrument, resolve
from riskwell_server.revaluation.terms import StoredTerms
from riskwell_server.revaluation.views import in_view
from riskwell_server.runs.inputs import Inputs
from riskwell_server.scenarios.replays import between
from riskwell_shared.arrays import Floats
from riskwell_shared.days import NEVER, is_weekend, to_date
from riskwell_shared.errors import ShortHistoryError, UncoveredError
from riskwell_shared.questions import Move
from riskwell_shared.wire import View

Gains = tuple[dict[str, float], dict[str, str]]
"""Of one unit of each instrument, in the book's currency, and why any has none."""
_OF_A_SIMULATION = ("method-gap", "rounded-draws", "model-fit", "correlation", "short-history")
"""The codes of the notices that are about the method, and not about the book."""


def _stale(factors: Collection[Factor], day: int) -> str | None:
    late = (item for item in factors if item.quoted and not item.proxy and item.quoted[1] < day - STALE_DAYS)
    return next((f"{item.series.id} has no recent move." for item in late), None)


class PeriodBook(DailyBook):
    shared_gains: dict[tuple[int, int], Gains] | None = None
    """By first and last day, where other tests of the same book can use them."""

    def __init__(
        self, inputs: Inputs, options: RiskOptions, rolling: Rolling | None, histories: Histories,
        described: list[StoredTerms], quantities: Quantities, currency: str, dates: tuple[int, int], lookback: int,
    ) -> None:  # fmt: skip
        # The axis has the dates of what is alive at the start, as all that is rolled is.
        first = {item.id: item for item in rolling.on(Market(histories, dates[0]), described)[0]} if rolling else {}
        living, view = [first.get(item.id, item) for item in described], View(method=options.view.method)
        super().__init__(histories, living, quantities, currency, dates, lookback, view)
        self._inputs, self._rolling, self._currency, self._described = inputs, rolling, currency, described
        self._options = options.model_copy(update={"allow_uncovered": True})
        self._settings = RUN_SETTINGS | {"weekends": bool(is_weekend(self.axis).any()), "fills_gaps": False}
        self._seen: set[str] = set()

    @property
    def is_priced_daily(self) -> bool:
        return True

    def walk(self, steps: Sequence[Step], worked: Iterator[tuple[Walked, Told, list[str]]]) -> Iterator[Walked]:
        for step, (walked, told, book) in zip(steps, worked, strict=True):
            is_noted = step.is_edge or not self._noted.issuperset(book)
            self._take(told, told.notes if is_noted else ())
            self._noted.update(book)
            yield walked

    def moves(self, names: Collection[str], day: int, until: int) -> list[Move]:
        past = self._run(day, names)[0]
        held = past.resolved(View(), self._currency)[1][0]
        factors = [factor for item in held for factor in item.factors]
        factors += [self._rates[item.currency].factor for item in held if item.currency in self._rates]
        return moves_over(factors, self._histories, day, until)

    def _run(self, day: int, names: Collection[str]) -> tuple[PastRun, dict[str, str]]:
        described, reasons = [item for item in self._described if item.id in names], dict[str, str]()
        if self._rolling:
            described, reasons = self._rolling.on(UncheckedMarket(self._histories, day), described)
        plan = Plan(day, self._lookback, 0, self._settings, self._options.view)
        return PastRun(self._inputs, self._histories, plan, {item.id: item for item in described}), reasons

    def work(self, step: Step) -> tuple[Walked, Told, list[str]]:
        """With the instruments that have a P&L."""
        (at, until, is_edge), told = step, Told()
        day, row = int(self.axis[at]), self._quantities.table[self._rows[at]].tolist()
        quantities = {name: amount for name, amount in zip(self._quantities.names, row, strict=True) if amount}
        past, reasons = self._run(day, quantities)
        market, held = past.resolved(self._view, self._currency)
        kept = {} if self.shared_gains is None else self.shared_gains
        known = kept[day, until] = kept.get((day, until)) or self._gains(past, market, held, until, told)
        gains, reasons = known[0], known[1] | reasons
        book = {name: amount for name, amount in quantities.items() if name in gains}
        scenarios, chances = np.zeros(self._lookback), None
        try:
            if book:
                risk = RunSession(past, self._options, past.run).risk(PositionTable.of(book, self._currency))
                scenarios, chances = risk.pnl, risk.probabilities
                reasons |= risk.holdings.uncovered
                if self._options.is_simulated:
                    for note in risk.bare_notices if is_edge else risk.cautions:
                        if note.code in _OF_A_SIMULATION:
                            told.of_method[note.code] = note.prefixed(f"On {to_date(day)}, for one: ")
        except UncoveredError as error:
            reasons |= dict.fromkeys(book, str(error).splitlines()[0])
        except ShortHistoryError as error:
            raise ShortHistoryError(f"On {to_date(day)}: {error}") from None
        told.left_out += [(name, day, reason) for name, reason in reasons.items()]
        by_instrument = np.zeros(len(row))
        for name in book.keys() - reasons.keys():
            by_instrument[self._columns[name]] = book[name] * gains[name]
        if is_edge or not self._seen.issuperset(book):
            self._seen.update(book)
            plan = Plan(day, self._lookback, 0, {}, self._view)
            market = plan.market_on(self._histories)
            for item in in_view(plan, market, resolve(market, [past.terms[name] for name in book])[0])[0]:
                told.note(item)
        return Walked(scenarios, float(by_instrument.sum()), by_instrument, True, chances), told, list(book)

    def _gains(self, past: PastRun, market: Market, resolved: Held, until: int, told: Told) -> Gains:
        (held, unpriced), later, day = resolved, UncheckedMarket(self._histories, until), market.day
        after, unpriced_later = resolve(later, past.terms.values())
        reasons = unpriced_later | unpriced
        for item, date in (*((item, day) for item in held), *((item, until) for item in after)):
            if fault := "it has no quote." if item.contract.unquoted else _stale(item.factors, date):
                reasons.setdefault(item.id, fault)
        if not (held := [item for item in held if item.id not in reasons]):
            return {}, reasons
        realised, before = Realised(self._histories, list(past.terms.values())), Chunk(day, held)
        changes = realised(before, Chunk(until, [item for item in after if item.id not in reasons]))
        gains = {}
        for item, price, change in zip(held, before.reference.tolist(), changes.tolist(), strict=True):
            try:
                gains[item.id] = self._converted_gain(market, later, item, price, change)
            except MissingData as error:
                reasons[item.id] = str(error)
        for name, notes in realised.notes.items():  # those of a rolled one would name another date for each day
            if not (self._rolling and name in self._rolling.names):
                told.of_pnl[name] = notes
        return gains, reasons

    def _converted_gain(
        self, market: Market, later: Market, item: ResolvedInstrument, price: float, change: float
    ) -> float:
        if not np.isfinite(change):
            raise MissingData("its model has no price.")
        value = 0.0 if item.contract.margined else price
        if item.currency == self._currency or not (value or change):
            return item.contract.price_factor * change
        rate, then = (each.exchange_rate(item.currency, self._currency) for each in (market, later))
        move: Floats | None = between(rate, self._histories, market.day, later.day, NEVER)
        if move is None or _stale([rate], market.day) or _stale([then], later.day):
            raise MissingData(f"{rate.series.id} has no recent move.")
        return float(item.contract.price_factor * rate.level[0] * (change + (value + change) * move[0]))
