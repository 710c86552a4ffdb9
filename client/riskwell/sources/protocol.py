"""Where a question's data comes from: a server over HTTP, or inside the server its own store."""

from __future__ import annotations

import datetime as dt
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from riskwell.sources.connection import Progress
from riskwell_shared.arrays import Floats
from riskwell_shared.equivalents import InstrumentFacts
from riskwell_shared.fields import Model
from riskwell_shared.notices import Notice
from riskwell_shared.questions import Kinds, KindsRequest, LeadTest, Move, MovesRequest, Sensitivities
from riskwell_shared.rate_figures import MaturityRisk, Priced
from riskwell_shared.record import DatedPortfolio, When
from riskwell_shared.simulation.wire import Factors, FactorsRequest, Values, ValuesRequest, WithArrays
from riskwell_shared.simulation_settings import Simulation
from riskwell_shared.trading import Trading, TradingRequest
from riskwell_shared.variations import Coverage
from riskwell_shared.wire import OwnRates, Run, View

if TYPE_CHECKING:
    from riskwell_shared.simulation.paths import PathPlan, PathRates, PathsRequest, PathValues, RatesRequest


class OnServer(NamedTuple):
    """A question's computation that reprices, and so is the server's."""

    function: str
    """Where it is in the server's package `questions`, as `module:name`."""


class Source(Protocol):
    def find_run(self, run: int | None, date: dt.date | None) -> Run:
        """The run of this id, or else the latest of this date, or else the latest."""

    def portfolio_names(self) -> Collection[str]: ...

    def portfolio(self, name: str, when: When) -> DatedPortfolio: ...

    def aliases(self, run: Run, names: Sequence[str]) -> dict[str, list[str]]:
        """The instruments that each name is an alias of."""

    def variations(self, run: Run, ids: Sequence[str], view: View) -> Coverage: ...

    def at_rates(self, run: Run, ids: Sequence[str], view: View, fx: OwnRates) -> Coverage:
        """The variations at other exchange rates than the run's."""

    def types(self, run: Run, ids: Sequence[str]) -> dict[str, str]:
        """Of those instruments that are known, whether or not the run could price them."""

    def exchange_rates(self, run: Run, currencies: Sequence[str], into: str, view: View) -> Coverage: ...

    def name_notices(self, run: Run, names: Sequence[str]) -> list[Notice]:
        """For positions that are not stored: their changes of terms, and the names that may be meant otherwise."""

    def sensitivities(self, run: Run, ids: Sequence[str], fx: OwnRates | None = None) -> Sensitivities: ...

    def instrument_facts(self, run: Run, ids: Sequence[str], fx: OwnRates | None = None) -> InstrumentFacts:
        """Who stands behind each instrument, and what each derivative is equivalent to."""

    def rate_figures(self, run: Run, wanted: Sequence[Priced], fx: OwnRates | None = None) -> Floats:
        """Each instrument's yield and risk of rates, with a column for each of `rate_figures.FIGURES`."""

    def maturity_risk(self, run: Run, wanted: Sequence[Priced], fx: OwnRates | None = None) -> MaturityRisk: ...

    def trading(self, run: Run, request: TradingRequest) -> Trading:
        """The instruments' volumes up to the run's date, and what rules match them on."""

    def kinds(self, run: Run, request: KindsRequest) -> WithArrays[Kinds]:
        """The variations with each kind of series moved alone."""

    def moves(self, run: Run, request: MovesRequest) -> dict[str, list[Move]]:
        """The most unusual moves of each date, among the series that the instruments use."""

    def simulated_values(self, run: Run, request: ValuesRequest) -> WithArrays[Values]: ...

    def simulated_factors(self, run: Run, request: FactorsRequest) -> WithArrays[Factors]: ...

    def simulate_paths(self, run: Run, request: PathsRequest, progress: Progress | None) -> PathPlan:
        """Makes the paths of those instruments that have none yet."""

    def path_values(
        self, run: Run, request: PathsRequest, plan: PathPlan, progress: Progress | None = None
    ) -> WithArrays[PathValues]: ...

    def path_rates(
        self, run: Run, request: RatesRequest, progress: Progress | None = None
    ) -> WithArrays[PathRates]: ...

    def simulation_model(self, run: Run, simulation: Simulation) -> Mapping[str, Any]: ...

    def lead_test(self, run: Run, test: LeadTest) -> Mapping[str, Any]: ...

    def repriced(
        self, compute: OnServer, request: Model, route: str, is_job: bool, progress: Progress | None
    ) -> Mapping[str, Any]:
        """The answer to a question that the server works out."""
