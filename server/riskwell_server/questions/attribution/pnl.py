"""The P&L of the earlier date's positions, by position and kind, in the portfolio's currency."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from riskwell.aggregate.holdings import Holdings
from riskwell.aggregate.notices import about_holdings
from riskwell_server.questions.attribution.carried import Carried, names_of
from riskwell_server.questions.attribution.steps import EQUITY, FX, KINDS, REMAINDER, SPREAD, Step
from riskwell_server.questions.source import LocalSource
from riskwell_shared.errors import UncoveredError
from riskwell_shared.instruments.bonds import BondTerms, MortgageBond
from riskwell_shared.instruments.futures import Future
from riskwell_shared.instruments.fx import FxForward
from riskwell_shared.instruments.quoted import Equity
from riskwell_shared.notices import Notice
from riskwell_shared.wire import View

_ROUNDING = 1e-9
_UNSPLIT = Notice(
    "not-repriced",
    "It cannot be repriced, so its change in price is in the remainder, and any cash that it paid is not counted.",
)
_UNKNOWN = Notice("not-repriced", "Its last price is not known, so its P&L counts as 0.")
_REVISED = Notice(
    "data-changed",
    "Its terms, or its quotes for the earlier date, changed between the two runs. The effect is in the remainder.",
)
_ADJUSTED = Notice(
    "adjusted-history", "Its P&L follows its adjusted quotes, across a split, a dividend, a roll or an ignored move."
)
_REPAID = Notice(
    "scope", "Its P&L counts any nominal that it repaid. Among the trades that shows as a sale, and not as cash paid."
)
_BY_PROXY = Notice("proxy", "It has no price for the later date, so its P&L is that of its proxy.")
_GONE = Notice("approximated", "It is no longer held, so your earlier price is moved as the model's price moved.")
_SAME_PRICE = Notice("stale-data", "Your price is the same on both dates, so its P&L lacks the move of the market.")
_ONE_PRICE = Notice(
    "not-comparable", "It has your price on one date and the model's on the other. The step is in the remainder."
)
_WRITTEN_OFF = Notice("ended", "It is written off on one of the two dates. That change is in the remainder.")


class _Mark(NamedTuple):
    """A position on one date, in its own currency. That of a future is its price times its size."""

    worth: float
    model: float
    """The same at the run's price; NaN where that has none."""
    rate: float
    currency: str
    is_own: bool
    is_void: bool


def _marks(holdings: Holdings) -> list[_Mark]:
    table, rows = holdings.universe.table, holdings.rows
    units = holdings.quantity * table.price_factor[rows] * ~holdings.is_void
    columns = units * holdings.price, units * table.reference_price[rows], holdings.rate, table.currency[rows]
    return list(map(_Mark, *(column.tolist() for column in (*columns, ~np.isnan(holdings.quote), holdings.is_void))))


class HeldPnl:
    """Each array has a row for every covered position of the earlier date."""

    def __init__(self, published: LocalSource, carried: Carried, allow_uncovered: bool) -> None:
        self._carried, earlier, held = carried, carried.earlier, carried.holdings
        self._notes: dict[Notice, dict[str, None]] = {}
        self.uncovered = held.uncovered
        if self.uncovered and not (allow_uncovered or earlier.portfolio.allows_uncovered):
            fact = f"That was held on {earlier.universe.run.date}, so its P&L needs a price on {carried.run.date}."
            raise UncoveredError(*self.uncovered.values(), f"{fact} To go on without it, give --allow-uncovered.")
        self.kinds = np.zeros((len(carried.names), len(KINDS)))
        self.value = earlier.value.copy()
        """On the later date."""
        self.value[kept := held.kept[:-1]] = held.value[:-1]
        self._rates = self._later_rates(published)
        marks = _marks(earlier)
        for at, later in zip(kept.tolist(), _marks(held), strict=False):
            self._add(at, marks[at], later)
        self.pnl = self.kinds.sum(axis=1)
        self.notes = [Notice.about(note.code, names, note.message) for note, names in self._notes.items()]

    def _later_rates(self, published: LocalSource) -> dict[str, float]:
        """A position that has ended no longer brings its currency."""
        held = self._carried.holdings
        lacking = sorted(self._carried.earlier.rates.keys() - held.rates.keys())
        if not lacking:
            return held.rates
        found = published.exchange_rates(self._carried.run, lacking, held.universe.currency, View()).variations
        return (
            dict(zip(found.instrument, found.reference_price.tolist(), strict=True))
            | dict(held.portfolio.fx)
            | held.rates
        )

    def _note(self, at: int, note: Notice) -> None:
        self._notes.setdefault(note, {})[self._carried.names[at]] = None

    def _add(self, at: int, old: _Mark, new: _Mark) -> None:
        carried, kinds = self._carried, self.kinds[at]
        name, table, row = carried.names[at], carried.earlier.universe.table, carried.earlier.rows[at]
        step, is_margined = carried.steps.get(name), bool(table.margined[row])
        is_off = new.is_void and name not in carried.holdings.universe.spent
        if old.is_void or is_off or (not new.is_void and old.currency != new.currency):
            kinds[REMAINDER] = self.value[at] - carried.earlier.value[at]
            if kinds[REMAINDER]:
                self._note(at, _WRITTEN_OFF if old.is_void or is_off else _REVISED)
            return
        if is_margined and new.is_void and not step:
            self._note(at, _UNKNOWN)
            return
        if step:
            if is_margined:  # a corrected size of its lot is no gain
                scale = step.item.contract.price_factor / table.price_factor[row]
                old = old._replace(worth=old.worth * scale, model=old.model * scale)
            self._add_steps(at, step, old, new)
        else:
            kinds[REMAINDER] = new.worth - old.worth
            self._note(at, _UNSPLIT)
        kinds *= table.basis[row] if is_margined else 1
        exposed = kinds.sum() + (0 if is_margined else old.worth)
        kinds *= old.rate
        kinds[FX] += exposed * (self._rates.get(old.currency, old.rate) - old.rate)

    def _add_steps(self, at: int, step: Step, old: _Mark, new: _Mark) -> None:
        """In the instrument's currency."""
        carried, kinds, terms = self._carried, self.kinds[at], step.item.terms
        size, is_marked = carried.quantity_before[at], carried.is_marked[at] and new.is_own
        is_quote = isinstance(terms, Equity | Future)
        is_stale = is_marked and old.is_own and carried.prices[at] == carried.earlier.quote[at]
        if is_stale and step.item.factors:
            self._note(at, _SAME_PRICE)
        if math.isnan(old.model) or math.isnan(new.model):
            is_priced = is_marked or not (math.isnan(new.model) or new.is_void)
            kinds[EQUITY] = new.worth - old.worth if is_priced else old.worth * step.gain / step.before
            if not is_priced:
                self._note(at, _BY_PROXY)
            return
        kinds += size * step.kinds
        before, after = size * step.before, carried.quantity[at] * step.after
        noise = _ROUNDING * max(abs(before), abs(after), abs(size * step.item.contract.price_factor))
        if not new.is_void and abs(size * (step.gain - step.after + step.before)) > noise:
            if is_quote:
                self._note(at, _ADJUSTED)
            elif isinstance(terms, MortgageBond) or (isinstance(terms, BondTerms) and terms.amortisation):
                self._note(at, _REPAID)
        if abs(revised := (new.model - after) - (old.model - before)) > noise:
            has_own_rates = carried.earlier.portfolio.fx or carried.later.portfolio.fx
            is_fx = has_own_rates and any(factor.series.kind == "fx" for factor in step.item.factors)
            kinds[FX if is_fx else REMAINDER] += revised
            if not is_fx:
                self._note(at, _REVISED)
        if is_marked and old.is_own and isinstance(terms, FxForward) and terms.strike is None:
            kinds[REMAINDER] += new.worth - old.worth - kinds.sum()  # its model is struck again each day
        elif abs(gap := (new.worth - new.model) - (old.worth - old.model)) > noise:
            is_alike = old.is_own == new.is_own or carried.names[at] in carried.holdings.universe.ended
            own = EQUITY if is_quote else SPREAD if isinstance(terms, BondTerms) and not is_stale else REMAINDER
            kinds[own if is_alike else REMAINDER] += gap
            if not is_alike:
                self._note(at, _ONE_PRICE)
        if new.is_own and not carried.is_marked[at]:
            self._note(at, _GONE)

    def notices(self) -> Iterator[Notice]:
        """With what the later run says of the positions that are gone, as no report of it does."""
        carried = self._carried
        for name, reason in self.uncovered.items():
            yield Notice("uncovered", f"Left out of the P&L, so its change in value is a flow: {reason}", (name,))
        yield from self.notes
        gone = set(carried.names) - set(names_of(carried.later)) - self.uncovered.keys()
        for notice in about_holdings(carried.holdings) if gone else ():
            if not gone.isdisjoint(notice.instruments):
                yield notice.prefixed(f"Held on to {carried.run.date}: ")
