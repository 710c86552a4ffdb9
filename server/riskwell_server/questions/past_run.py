"""A run of a past date, made in memory for one book, on which a report's own code gives that date's risk."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING

from riskwell_server.market.histories import Histories
from riskwell_server.market.snapshot import Market
from riskwell_server.market.unchecked import UncheckedMarket
from riskwell_server.questions.source import LocalSource
from riskwell_server.revaluation.plan import Plan
from riskwell_server.revaluation.resolved import ResolvedInstrument, exchange_rates, resolve
from riskwell_server.revaluation.tabulate import tabulate
from riskwell_server.revaluation.terms import StoredTerms
from riskwell_server.revaluation.views import in_view
from riskwell_server.runs.inputs import Inputs
from riskwell_shared.days import to_date
from riskwell_shared.simulation.wire import Trials
from riskwell_shared.variations import Coverage
from riskwell_shared.wire import OwnRates, Run, View

if TYPE_CHECKING:
    from riskwell_server.runs.simulations import Simulated

Held = tuple[list[ResolvedInstrument], dict[str, str]]


class PastRun(LocalSource):
    """It has no id, so nothing of it is stored. Its instruments go by the book's names, and hold no funds."""

    def __init__(self, inputs: Inputs, histories: Histories, plan: Plan, terms: Mapping[str, StoredTerms]) -> None:
        self.database, self.room, self._naming = inputs.database, 0.0, lambda: None
        self.opened = lru_cache(1)(lambda run: (plan, inputs))
        self._histories, self._whole, self.terms = histories, plan, terms
        self._markets: dict[int | None, tuple[UncheckedMarket, Held]] = {}
        self._simulations: dict[str, Simulated] = {}
        facts = {"date": to_date(plan.day), "lookback": plan.lookback, "priced": len(terms), "simulation": {}}
        self.run = Run.model_construct(id=0, methods=[], notices=[], **facts)  # type: ignore[arg-type]

    def _seen(self, view: View) -> tuple[Plan, UncheckedMarket, Held]:
        """Views that need the same history share the work of reading it."""
        plan = self._whole if view == self._whole.view else replace(self._whole, view=view)
        if (first := plan.market_on(self._histories).first_day) not in self._markets:
            market = UncheckedMarket(self._histories, plan.day, first)
            self._markets[first] = market, resolve(market, self.terms.values())
        return plan, *self._markets[first]

    def market(self, run: Run, view: View | None = None) -> Market:
        return self._seen(view or View())[1].narrowed()

    def resolved(self, view: View, currency: str) -> tuple[Market, Held]:
        """With the history that the view needs, and its moves as they were. The exchange rates are read too."""
        _, market, held = self._seen(view)
        exchange_rates(market, {item.currency for item in held[0]}, currency)
        return market, held

    def simulated(self, run: Run, request: Trials) -> "Simulated":
        """It serves one report, so its values and its draws are of one model."""
        if request.method not in self._simulations:
            self._simulations[request.method] = super().simulated(run, request)
        return self._simulations[request.method]

    def held(self, run: Run, ids: Sequence[str], view: View, fx: OwnRates | None = None) -> Held:
        (plan, market, (held, reasons)), wanted = self._seen(view), set(ids)
        seen, unseen = in_view(plan, market, [item for item in held if item.id in wanted])
        return seen, {name: reason for name, reason in reasons.items() if name in wanted} | unseen

    def at_rates(self, run: Run, ids: Sequence[str], view: View, fx: OwnRates | None) -> Coverage:
        return self._covered(view, self.held(run, ids, view))

    def exchange_rates(self, run: Run, currencies: Sequence[str], into: str, view: View) -> Coverage:
        plan, market, _ = self._seen(view)
        units, reasons = exchange_rates(market, currencies, into)
        seen, unseen = in_view(plan, market, units)
        return self._covered(view, (seen, reasons | unseen))

    def _covered(self, view: View, held: Held) -> Coverage:
        priced = tabulate(self._seen(view)[0], held[0])
        return Coverage(priced.variations, held[1] | priced.missing)

    def instruments_of(self, run: Run) -> list[str]:
        return list(self.terms)

    def among(self, run: Run, ids: Sequence[str]) -> set[str]:
        return self.terms.keys() & ids

    def types(self, run: Run, ids: Sequence[str]) -> dict[str, str]:
        return {name: self.terms[name].terms.type for name in self.among(run, ids)}

    def aliases(self, run: Run, names: Sequence[str]) -> dict[str, list[str]]:
        return {}

    def keys(self, names: Collection[str]) -> dict[str, str]:
        return {}

    def portfolio_names(self) -> set[str]:
        return set()
