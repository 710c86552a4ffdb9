"""Joins portfolios to a run: pulls what they hold, looks through their funds, and makes their risk."""

import datetime as dt
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from typing import Any, TypeVar

import numpy as np

from riskwell.aggregate.aliases import split_aliases
from riskwell.aggregate.dates import Moves
from riskwell.aggregate.holdings import Holdings
from riskwell.aggregate.look_through import PREFIX, look_through
from riskwell.aggregate.scenarios import HistoricalScenarios
from riskwell.aggregate.universe import Universe
from riskwell.aggregate.void import has_note, written_off
from riskwell.inputs.options import RiskOptions, RunChoice, RunOptions
from riskwell.measures.estimates import worst_year
from riskwell.measures.tail import scenarios_needed
from riskwell.pnl.distribution import PnlDistribution
from riskwell.pnl.historical import HistoricalDistribution
from riskwell.pnl.known_funds import known_funds
from riskwell.pnl.moveless import are_negligible, lacking, unmoved_notice, with_unmoved
from riskwell.pnl.own_rates import at_own_rates, may_depend
from riskwell.pnl.sampler import Sampler
from riskwell.pnl.simulated import SimulatedDistribution
from riskwell.pnl.stored import own_options, table_from
from riskwell.positions.table import PositionTable
from riskwell.sources.protocol import Source
from riskwell_shared.arrays import Floats
from riskwell_shared.currencies import CASH_PREFIX
from riskwell_shared.errors import InputError, NotFoundError, RiskwellError, ShortHistoryError
from riskwell_shared.notices import Notice
from riskwell_shared.record import When, check_run_date
from riskwell_shared.simulation.wire import Trials
from riskwell_shared.simulation_settings import Simulation
from riskwell_shared.stored_notices import without_other_portfolios
from riskwell_shared.validation import validated
from riskwell_shared.variations import Coverage, Variations
from riskwell_shared.wire import OwnRates, Run, View

T = TypeVar("T")
_AT_ONCE = 256
_STRESS_SINCE = dt.date(2007, 1, 1)
_STRESS_CONFIDENCE = 0.99


def find_run(source: Source, choice: RunChoice, portfolio: PositionTable | None = None) -> Run:
    """A stored portfolio brings the run for which its positions were chosen."""
    return (portfolio and portfolio.run) or check_run_date(source.find_run(choice.run, choice.date), choice.date)


class RunSession:
    """One run, under one choice of options."""

    def __init__(
        self,
        source: Source,
        options: RiskOptions,
        run: Run | None = None,
        view: View | None = None,
        *,
        trials: Trials | None = None,
    ) -> None:
        """`trials` puts every book on the run's draws of that simulation."""
        self.source, self.options, self.run = source, options, run or find_run(source, options)
        self.view = view or self._view()
        self._reprice = self._repriced if options.horizon > 1 and not options.is_repriced and not view else None
        self._stored = cache(source.portfolio_names)
        self._sampler: Callable[[OwnRates | None], Sampler] | None = None
        if options.is_simulated:
            simulation = options.settings(self.run, Simulation)
            asked = trials or validated(Trials, method=options.method, horizon=options.horizon, simulation=simulation)
            self._sampler = cache(partial(Sampler, source, self.run, asked, bool(trials)))

    def _view(self) -> View:
        options, run = self.options, self.run
        view = options.view
        if isinstance(options.stressed, dt.date):
            if (end := options.stressed + dt.timedelta(364)) > run.date + dt.timedelta(3):
                raise InputError(
                    f"stressed: the twelve months from {options.stressed} end after the run of {run.date}."
                )
            return view.model_copy(update={"start": options.stressed, "end": min(end, run.date)})
        if options.stressed:
            return view.model_copy(update={"start": min(_STRESS_SINCE, run.date - dt.timedelta(10 * 365))})
        if options.lookback and options.lookback > run.lookback:
            return view.model_copy(update={"start": run.date - dt.timedelta(options.lookback)})
        return view

    def universe(
        self, portfolios: Sequence[PositionTable], unmoved: list[str] | None = None
    ) -> tuple[list[PositionTable], Universe]:
        """The portfolios, which share a currency, with their funds looked through; and all that they hold.

        Only for a portfolio on its own are the instruments repriced at its exchange rates. With `unmoved`, the
        instruments and currencies that have no history get rows that never move, and their names are added to it.
        """
        ids = sorted(set[str]().union(*(portfolio.instruments for portfolio in portfolios)))
        found, currency = self.source.variations(self.run, ids, self.view), portfolios[0].currency
        if found.missing and (funds := self._funds(portfolios, list(found.missing))):
            opened = [item if funds.isdisjoint(item.instruments) else self._opened(item) for item in portfolios]
            if any(new.instruments != old.instruments for new, old in zip(opened, portfolios, strict=True)):
                return self.universe(opened)
        if found.missing:
            meant, unclear = split_aliases(self.source.aliases(self.run, list(found.missing)))
            if meant:
                return self.universe([item.renamed(meant) for item in portfolios])
            found = Coverage(found.variations, found.missing | unclear)
        if unmoved is not None:
            found, names = with_unmoved(found, lambda names: self.source.variations(self.run, names, self._unmoved))
            unmoved += names
        own_rates = None
        if len(portfolios) == 1 and portfolios[0].fx:
            found, own_rates = at_own_rates(self.source, self.run, self.view, portfolios[0], found)
        found = self._sampler(own_rates).covered(found) if self._sampler else found
        marked = (item for item in portfolios if item.amounts or item.stated or item.tags or item.statement)
        stated = set[str]().union(*(item.currencies() for item in marked), dict(own_rates.rates if own_rates else ()))
        rates = self.source.exchange_rates(
            self.run, sorted({currency, *stated, *found.variations.currency}), currency, self.view
        )
        if unmoved is not None:
            rates, names = with_unmoved(
                rates, partial(self.source.exchange_rates, self.run, into=currency, view=self._unmoved)
            )
            unmoved += names
        lost = written_off(portfolios, found, lambda names: self.source.types(self.run, names))
        universe = Universe.of(self.run, currency, found, rates, lost)
        if self._sampler and universe.void:
            self._sampler(own_rates).covered(self.source.variations(self.run, [CASH_PREFIX + currency], self.view))
        return list(portfolios), replace(universe, own_rates=own_rates) if own_rates else universe

    def _funds(self, holders: Sequence[PositionTable], ids: Sequence[str]) -> set[str]:
        former = {name for holder in holders if holder.stored for name in holder.stored.former}
        named = [name for name in ids if name.startswith(PREFIX) or name in former or name in self._stored()]
        return set(self.source.variations(self.run, named, View()).missing) if named else set()

    def _opened(self, portfolio: PositionTable) -> PositionTable:
        known = known_funds(self.source, self.run, portfolio)
        return look_through(portfolio, partial(self.held_by, portfolio), partial(self._funds, [portfolio]), known)

    def held_by(self, holder: PositionTable, name: str) -> PositionTable:
        """A stored portfolio that another names, as it stood on the same date."""
        options = self.options
        when = When(date=self.run.date, run=options.run, positions=options.positions)
        try:
            return table_from(self.source.portfolio(name, holder.stored.when if holder.stored else when), name)
        except NotFoundError as error:
            if not holder.stored:
                raise
            raise NotFoundError(without_other_portfolios(str(error))) from None

    def holdings(self, portfolio: PositionTable) -> Holdings:
        (opened,), universe = self.universe([portfolio])
        return Holdings(universe, opened, self.options.allow_uncovered)

    def open(
        self, portfolio: PositionTable, later: tuple[Moves, Moves] | None = None
    ) -> tuple[Holdings, HistoricalScenarios]:
        (opened,), universe = self.universe([portfolio])
        if self._moveless(universe, opened.instruments) and (joined := self._with_moveless(opened, later)):
            return joined
        holdings = Holdings(universe, opened, self.options.allow_uncovered)
        return holdings, self._scenarios(universe, later)

    def _scenarios(self, universe: Universe, later: tuple[Moves, Moves] | None) -> HistoricalScenarios:
        """The common calendar needs the dates of each series of the instruments that have several."""
        common, rows = None, zip(universe.live, universe.table.notes, strict=False)
        if self.options.calendar == "common" and (
            names := [name for name, notes in rows if has_note(notes, "filled-days")]
        ):
            common = self.source.variations(
                self.run, names, self.view.model_copy(update={"calendar": "common"})
            ).variations
        if not self.options.is_repriced:
            return HistoricalScenarios(universe, self.options, later, common)
        if later:
            raise InputError("Your own scenarios are daily P&L, which cannot be repriced. Use --scaling root-time.")
        return HistoricalScenarios(universe, self.options, None, common, None if self.view.only else self._aged)

    def _aged(self, names: list[str]) -> Variations:
        return self.source.variations(self.run, names, self._unmoved).variations

    def _repriced(self, portfolio: PositionTable) -> PnlDistribution | RiskwellError:
        options = self.options.model_copy(update={"scaling": "reprice"})
        return _or_error(RunSession(self.source, options, self.run).risk, portfolio)

    @property
    def _unmoved(self) -> View:
        return self.view.model_copy(update={"only": "nothing"})

    def _moveless(self, universe: Universe, ids: Sequence[str]) -> set[str]:
        """Those of these instruments that have a price, and no scenarios."""
        if names := lacking(universe, ids):
            with suppress(InputError):  # a server of release 0.1.0 has no such view
                rows = self.source.variations(self.run, names, self._unmoved).variations
                return set(rows.instrument[~np.isnan(rows.reference_price)])
        return set()

    def _with_moveless(
        self, portfolio: PositionTable, later: tuple[Moves, Moves] | None
    ) -> tuple[Holdings, HistoricalScenarios] | None:
        """None unless those positions are negligible."""
        _, universe = self.universe([portfolio], unmoved := list[str]())
        holdings, scenarios = Holdings(universe, portfolio, True), self._scenarios(universe, later)
        own, table = np.isin(universe.table.instrument[holdings.rows], unmoved), universe.table
        still = own | np.isin(table.currency[holdings.rows], unmoved)
        if not still.any() or not are_negligible(holdings, still, scenarios.pnl(holdings), self.options.horizon):
            return None
        names = [*holdings.named(own), *dict.fromkeys(table.currency[holdings.rows[still & ~own]] + universe.currency)]
        noted = portfolio.with_notices([unmoved_notice(names)])
        return Holdings(universe, noted, self.options.allow_uncovered), scenarios

    def risk(self, portfolio: PositionTable, later: tuple[Moves, Moves] | None = None) -> PnlDistribution:
        if self._sampler:
            held = self.holdings(portfolio)
            return SimulatedDistribution(held, self.options, self._sampler(held.universe.own_rates), self.risk)
        opener, reprice = partial(self.open, later=later), None if later else self._reprice
        risk = HistoricalDistribution(*self.open(portfolio, later), opener, reprice=reprice)
        return self._in_worst_year(risk) if self.options.stressed == "worst" else risk

    def _in_worst_year(self, whole: HistoricalDistribution) -> PnlDistribution:
        days, needed = whole.axis.dates[whole.admissible], scenarios_needed(_STRESS_CONFIDENCE)
        index = worst_year(days.astype(float), whole.pnl, _STRESS_CONFIDENCE, self.options, needed)
        history = whole.history()
        if index is None:
            raise ShortHistoryError(
                " ".join(
                    [f"Stressed VaR needs twelve months of history, with {needed} scenarios.", *history.explanation]
                )
            )
        options = self.options.model_copy(update={"stressed": whole.dates[index]})
        risk = RunSession(self.source, options, self.run).risk(whole.holdings.portfolio)
        risk.cautions += [
            Notice("scope", f"These are the worst twelve months since {whole.dates[0]}."),
            *history.causes,
        ]
        return risk

    def each(self, portfolios: Sequence[PositionTable]) -> Iterator[tuple[int, PnlDistribution | RiskwellError]]:
        """Each portfolio's index, with its risk or why it has none. What they hold in common is converted once."""
        for currency in dict.fromkeys(portfolio.currency for portfolio in portfolios):
            indices = [index for index, portfolio in enumerate(portfolios) if portfolio.currency == currency]
            yield from zip(indices, self._in_one_currency([portfolios[index] for index in indices]), strict=True)

    def _in_one_currency(self, portfolios: list[PositionTable]) -> Iterator[PnlDistribution | RiskwellError]:
        shared = None
        if self._can_share:
            # Where a fund cannot be looked through, taking them one by one tells whose it is.
            with suppress(InputError, NotFoundError):
                portfolios, universe = self.universe(portfolios)
                shared = self._scenarios(universe, None)
        if shared is None:
            yield from (_or_error(self.risk, portfolio) for portfolio in portfolios)
            return
        hold = partial(Holdings, shared.universe, allow_uncovered=self.options.allow_uncovered)
        has_rates = len(portfolios) > 1 and any(portfolio.fx for portfolio in portfolios)
        dependent = may_depend(shared.universe.table) if has_rates else set()

        moveless = self._moveless(shared.universe, [*shared.universe.missing, *shared.universe.unquoted])

        def prepared(portfolio: PositionTable) -> Holdings | PnlDistribution:
            is_apart = dependent and portfolio.fx and not dependent.isdisjoint(portfolio.instruments)
            is_apart = is_apart or (moveless and not moveless.isdisjoint(portfolio.instruments))
            return self.risk(portfolio) if is_apart else hold(portfolio)

        work = sum(map(len, portfolios)) * len(shared.dates)
        for first in range(0, len(portfolios), _AT_ONCE):
            # Step by step for many, as each product empties the processor's cache of the other steps' code and data.
            held = [_or_error(prepared, portfolio) for portfolio in portfolios[first : first + _AT_ONCE]]
            pnls = iter(shared.pnl_of_each([item for item in held if isinstance(item, Holdings)], work))
            yield from [
                self.distribution(item, shared, next(pnls)) if isinstance(item, Holdings) else item for item in held
            ]

    def distribution(
        self, holdings: Holdings, shared: HistoricalScenarios, pnl: Floats | None = None
    ) -> PnlDistribution:
        """On scenarios that other portfolios share. `pnl` is that on every date, if it is at hand."""
        return HistoricalDistribution(holdings, shared, self.open, pnl, self._reprice)

    def units(self, currency: str, names: list[str]) -> tuple[Holdings, HistoricalScenarios, set[str]] | None:
        """One unit of each instrument, for portfolios that share their scenarios; None where they cannot.

        The set has the names whose holders must be taken on their own.
        """
        if not self._can_share:
            return None
        whole = PositionTable(currency, names, np.ones(len(names)))
        with suppress(InputError, NotFoundError):  # taking them one by one tells whose fault it is
            apart = self._funds([whole], list(self.source.variations(self.run, sorted(set(names)), self.view).missing))
            given = [CASH_PREFIX + currency if name in apart else name for name in names]
            (whole,), universe = self.universe([replace(whole, instruments=given)])
            if whole.instruments != list(map(whole.aliases.get, given, given)):  # an alias led to a fund
                return None
            units = Holdings(universe, whole, True)
            odd = self._moveless(universe, whole.instruments)
            odd.update(() if self.options.allow_uncovered else units.uncovered)
            apart.update(name for name, meant in zip(names, whole.instruments, strict=True) if meant in odd)
            return units, self._scenarios(universe, None), apart
        return None

    @property
    def _can_share(self) -> bool:
        return self.options.stressed != "worst" and not self._sampler


def session_for(source: Source, portfolio: PositionTable, options: RiskOptions) -> RunSession:
    """Under a stored portfolio's own settings."""
    return RunSession(source, own_options(portfolio, options), portfolio.run)


def each_risk(
    source: Source, portfolios: Sequence[PositionTable], options: RiskOptions, run: Run | None = None
) -> Iterator[tuple[int, PnlDistribution | RiskwellError]]:
    """As `RunSession.each`, with each stored portfolio under its own settings."""
    stored = [portfolio for portfolio in portfolios if portfolio.stored]
    run = run or find_run(source, options, stored[0] if stored else None)
    return (
        _by_settings(source, portfolios, options, run) if stored else RunSession(source, options, run).each(portfolios)
    )


def _by_settings(
    source: Source, portfolios: Sequence[PositionTable], options: RiskOptions, run: Run
) -> Iterator[tuple[int, PnlDistribution | RiskwellError]]:
    groups: dict[Any, list[int]] = {}
    for index, portfolio in enumerate(portfolios):
        own = portfolio.stored and portfolio.stored.settings
        groups.setdefault((own.method, own.lookback) if own else (None, None), []).append(index)
    for indices in groups.values():
        members = [portfolios[index] for index in indices]
        session = RunSession(source, own_options(members[0], options), run)
        yield from ((indices[at], risk) for at, risk in session.each(members))


def holdings_of(source: Source, portfolio: PositionTable, options: RunOptions) -> Holdings:
    """For what needs no scenarios of history."""
    return RunSession(source, RiskOptions(**options.part(RunOptions)), portfolio.run).holdings(portfolio)


def _or_error(work: Callable[[PositionTable], T], portfolio: PositionTable) -> T | RiskwellError:
    try:
        return work(portfolio)
    except (InputError, NotFoundError) as error:
        return error
