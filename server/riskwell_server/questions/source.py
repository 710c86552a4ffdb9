"""The server's own source of all that a question asks for."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import lru_cache
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from riskwell.sources.protocol import OnServer
from riskwell_server.jobs.work import Progress
from riskwell_server.jobs.workers import Workers
from riskwell_server.questions.by_keys import by_keys
from riskwell_server.questions.trading import trading
from riskwell_server.runs.published import Published
from riskwell_server.store.database import Database
from riskwell_shared import budget
from riskwell_shared.arrays import Floats
from riskwell_shared.equivalents import InstrumentFacts
from riskwell_shared.fields import Model
from riskwell_shared.pulse import unwatched
from riskwell_shared.questions import Kinds, KindsRequest, LeadTest, Move, MovesRequest, Sensitivities
from riskwell_shared.rate_figures import KnownFigures, MaturityRisk, Priced
from riskwell_shared.simulation.wire import Factors, FactorsRequest, Trials, Values, ValuesRequest, WithArrays
from riskwell_shared.simulation_settings import Simulation
from riskwell_shared.trading import Trading, TradingRequest
from riskwell_shared.wire import OwnRates, Run

if TYPE_CHECKING:
    from riskwell.questions.granger import Granger
    from riskwell.questions.model import SimulationModel
    from riskwell_server.runs.paths import StoredPaths
    from riskwell_server.runs.simulations import Simulated
    from riskwell_shared.simulation.paths import PathPlan, PathRates, PathsRequest, PathValues, RatesRequest


_COPIES = 4
"""Of arrays that are sent."""


class LocalSource(Published):
    def __init__(self, database: Database, workers: Workers | None = None) -> None:
        super().__init__(database, workers)
        self._figures = lru_cache(maxsize=8)(lambda key, added, fx: KnownFigures())
        self._facts = lru_cache(maxsize=16)(lambda key, added, fx, meant: list[InstrumentFacts]())

    def rate_figures(self, run: Run, wanted: Sequence[Priced], fx: OwnRates | None = None) -> Floats:
        """They are kept by key for all teams, until something is added to the run."""
        from riskwell_server.questions.rates.figures import rate_figures  # it loads numba

        if keys := self.keys([name for name, _ in wanted]):
            wanted = [(keys.get(name, name), price) for name, price in wanted]
        known = self._figures(run.key, self._last_addition(run.id), fx)
        return known.of(wanted, lambda lacking: (rate_figures(self.by_key, run, lacking, fx), True))

    def maturity_risk(self, run: Run, wanted: Sequence[Priced], fx: OwnRates | None = None) -> MaturityRisk:
        from riskwell_server.questions.rates.maturities import maturity_risk  # it loads numba

        return maturity_risk(self, run, wanted, fx)

    def sensitivities(self, run: Run, ids: Sequence[str], fx: OwnRates | None = None) -> Sensitivities:
        from riskwell_server.questions.sensitivities import sensitivities

        return sensitivities(self, run, ids, fx)

    def instrument_facts(self, run: Run, ids: Sequence[str], fx: OwnRates | None = None) -> InstrumentFacts:
        from riskwell_server.questions.facts import instrument_facts

        meant = (self.team, self.naming.mark, tuple(ids))
        if not (known := self._facts(run.key, self._last_addition(run.id), fx, meant)):
            known.append(instrument_facts(self, run, ids, fx))
        return known[0]

    def trading(self, run: Run, request: TradingRequest) -> Trading:
        return trading(self, run, request)

    def kinds(self, run: Run, request: KindsRequest) -> WithArrays[Kinds]:
        from riskwell_server.questions.kinds import kinds

        return kinds(self, run, request)

    def moves(self, run: Run, request: MovesRequest) -> dict[str, list[Move]]:
        from riskwell_server.questions.moves import unusual_moves

        return unusual_moves(self, run, request)

    @by_keys
    def simulated_values(self, run: Run, request: ValuesRequest) -> WithArrays[Values]:
        return self.simulated(run, request).values(request.instruments, fx=request.fx)

    def simulated_factors(self, run: Run, request: FactorsRequest) -> WithArrays[Factors]:
        return self.simulated(run, request).factors(request)

    def simulated(self, run: Run, request: Trials) -> Simulated:
        from riskwell_server.runs.simulations import Simulated  # it loads numba

        return Simulated(self, run, request)

    @by_keys
    def simulate_paths(self, run: Run, request: PathsRequest, progress: Progress | None) -> PathPlan:
        return self._paths(run, request).simulate(request.instruments, progress or unwatched)

    def check_paths(self, run: Run, request: PathsRequest) -> None:
        """Refuses those that are too large. Each instrument may be with a counterparty of its own."""
        from riskwell_server.runs.path_sizes import check_paths

        with budget.for_a_job():
            check_paths(self, run, request.settings, [(name, name) for name in dict.fromkeys(request.instruments)])

    @by_keys
    def path_values(
        self, run: Run, request: PathsRequest, plan: PathPlan | None = None, progress: Progress | None = None
    ) -> WithArrays[PathValues]:
        """With no plan they are for a reply."""
        return self._paths(run, request).values(request.instruments, 1 if plan else _COPIES, progress or unwatched)

    def path_rates(self, run: Run, request: RatesRequest, progress: Progress | None = None) -> WithArrays[PathRates]:
        return self._paths(run, request).rates(request.currencies, request.dates, 2, progress or unwatched)

    def simulation_model(self, run: Run, simulation: Simulation) -> SimulationModel:
        from riskwell_server.questions.model import describe  # it loads numba

        return describe(self, run, simulation)

    def lead_test(self, run: Run, test: LeadTest) -> Granger:
        from riskwell_server.questions.granger import granger

        return granger(self, run, test)

    def repriced(
        self, compute: OnServer, request: Model, route: str, is_job: bool, progress: Progress | None
    ) -> Mapping[str, Any]:
        """The function loads only now, as some bring numba and SciPy with them."""
        function = resolve_name(f"{__package__}.{compute.function}")
        answer: Mapping[str, Any] = function(self, request, progress or unwatched)
        return answer

    def check(self, check: OnServer | None, request: Model) -> None:
        """A question's own check of its size."""
        if check:
            with budget.for_a_job():
                resolve_name(f"{__package__}.{check.function}")(self, request)

    def _paths(self, run: Run, request: PathsRequest | RatesRequest) -> StoredPaths:
        from riskwell_server.runs.paths import StoredPaths

        return StoredPaths(self, run, request.settings, request.into, request.fx)
