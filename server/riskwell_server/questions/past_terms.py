"""The instruments of a backtest, and the quantities of positions that give a value, on any date and with no run."""

import datetime as dt
from collections.abc import Collection, Iterable
from dataclasses import replace

from riskwell.aggregate.aliases import split_aliases
from riskwell.aggregate.holdings import Holdings
from riskwell.aggregate.universe import Universe
from riskwell.aggregate.void import written_off
from riskwell.positions.table import PositionTable
from riskwell_server.market.histories import Histories
from riskwell_server.records import RECORD
from riskwell_server.revaluation.plan import Plan
from riskwell_server.revaluation.resolved import exchange_rates
from riskwell_server.revaluation.tabulate import tabulate
from riskwell_server.revaluation.terms import StoredTerms
from riskwell_server.runs.inputs import Inputs
from riskwell_server.runs.names import as_keys, by_name
from riskwell_server.store import deleted_instruments
from riskwell_server.store.claims import FIRM
from riskwell_server.store.naming import Naming
from riskwell_shared.days import to_date, to_day, today
from riskwell_shared.errors import UncoveredError, refuse
from riskwell_shared.variations import Coverage
from riskwell_shared.wire import Run, View

RUN_SETTINGS = {"weekends": True, "record": RECORD, "fills_gaps": True, "settles": True, "stress": [], "liquidity": []}


def needs_prices(portfolio: PositionTable) -> bool:
    """Whether its quantities depend on them, or on the size of a lot."""
    has_lots = any(item.multiplier not in (None, 1) or item.notional for item in portfolio.stated.values())
    return bool(portfolio.amounts) or has_lots


class PastTerms:
    """Reads each instrument once."""

    def __init__(self, inputs: Inputs, current: Collection[str] | None = None) -> None:
        """With the `current` holdings, a deleted instrument has its last terms, unless it is now held as a share."""
        self.inputs, self._current = inputs, current
        self._found: dict[str, StoredTerms | None] = {}
        self._meant: dict[str, str] = {}
        self._histories = Histories(inputs.source, to_day(today()))
        self.deleted: set[str] = set()

    def described(self, names: Iterable[str]) -> dict[str, StoredTerms]:
        names, inputs = list(names), self.inputs
        if new := [name for name in dict.fromkeys(names) if name not in self._found]:
            self._found |= dict.fromkeys(new) | {item.id: item for item in inputs.describe(new)[0]}
            if self._current is not None:
                self._recall([name for name in new if not (self._found[name] and name in self._current)])
        return {name: item for name in names if (item := self._found[name])}

    def _recall(self, names: list[str]) -> None:
        keys = self.inputs.keys(names)
        with self.inputs.database.read() as connection:
            versions = by_name(deleted_instruments.last_versions(connection, as_keys(names, keys)), names, keys)
        for version in set(versions.values()):
            own = [name for name in versions if versions[name] == version]
            for item in replace(self.inputs, version=version).describe(own)[0]:
                self._found[item.id] = item
                self.deleted.add(item.id)

    def renamed(self, portfolio: PositionTable) -> PositionTable:
        """With ids in place of aliases."""
        if new := set(portfolio.instruments).difference(self._meant):
            naming = self.inputs.naming or Naming(FIRM)
            with self.inputs.database.read() as connection:
                meant, unclear = split_aliases(naming.aliases(connection, new, self.inputs.version))
            refuse(list(unclear.values()))
            self._meant |= {name: meant.get(name, name) for name in new}
        return portfolio.renamed(
            {name: self._meant[name] for name in portfolio.instruments if self._meant[name] != name}
        )

    def sized(self, portfolio: PositionTable, date: dt.date) -> tuple[PositionTable, dict[str, str]]:
        """As a run of the date would size it, and why any position has no quantity. Such a one holds nothing."""
        portfolio = self.renamed(portfolio)
        universe = self._universe(portfolio, to_day(date))
        try:
            held = Holdings(universe, portfolio, allow_uncovered=True)
            quantities, reasons = dict(zip(held.kept.tolist(), held.quantity.tolist(), strict=True)), held.uncovered
        except UncoveredError:
            quantities, reasons = {}, {}
        unsized = {index: portfolio.instruments[index] for index in portfolio.amounts if index not in quantities}
        why = {name: universe.missing.get(name) or reasons.get(name, "it has no quote.") for name in unsized.values()}
        return (
            portfolio.sized(quantities | dict.fromkeys(unsized, 0.0)),
            {name: f'"{name}" has no price on {date} to give its quantity: {text}' for name, text in why.items()},
        )

    def _universe(self, portfolio: PositionTable, day: int) -> Universe:
        plan = Plan(day, 1, self.inputs.version, RUN_SETTINGS, View(only="nothing"))
        market, described = plan.market_on(self._histories), self.described(portfolio.instruments)
        held, reasons = self.inputs.resolved(plan, market, list(described.values()))
        reasons |= {name: "there is no such instrument." for name in portfolio.instruments if name not in described}
        priced = tabulate(plan, held)
        found = Coverage(priced.variations, reasons | priced.missing)
        currencies = sorted({*portfolio.currencies(), *found.variations.currency})
        units, reasons = exchange_rates(market, currencies, portfolio.currency)
        rates = tabulate(plan, units)
        lost = written_off(
            [portfolio], found, lambda names: {name: item.terms.type for name, item in described.items()}
        )
        run = Run.model_construct(id=0, date=to_date(day))  # type: ignore[call-arg]  # sizing reads no more of it
        return Universe.of(run, portfolio.currency, found, Coverage(rates.variations, reasons | rates.missing), lost)
