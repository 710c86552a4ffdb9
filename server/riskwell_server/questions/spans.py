"""How a backtest's book is made, here or on the workers of a cluster, each of which prices a span of its days."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from riskwell.questions.backtest import BacktestRequest
from riskwell_server.batches import batches
from riskwell_server.jobs.work import Progress
from riskwell_server.jobs.workers import Workers
from riskwell_server.market.histories import Histories
from riskwell_server.pricing.plugins import Pricer
from riskwell_server.questions.daily import DailyBook, Quantities, Step
from riskwell_server.questions.periods import PeriodBook
from riskwell_server.questions.rolling import Rolling
from riskwell_server.revaluation.terms import StoredTerms
from riskwell_server.runs.inputs import Inputs
from riskwell_server.store.database import Database
from riskwell_shared.errors import RiskwellError
from riskwell_shared.notices import Notice

_SPANS, _FEWEST_DAYS, _MOST_DAYS = 8, 8, 64
"""A span's first day costs most. A cancelled job's spans that have begun are still finished."""


@dataclass(frozen=True)
class Recipe:
    version: int
    described: list[StoredTerms]
    quantities: Quantities
    currency: str
    dates: tuple[int, int]
    options: BacktestRequest
    """Without their book."""
    as_of: int

    @property
    def may_hang(self) -> bool:
        """A plug-in may never return. Only the job's own process can be killed, and not a worker's thread."""
        return any(isinstance(item.terms, Pricer) for item in self.described)

    def book(self, inputs: Inputs) -> tuple[DailyBook, list[Notice]]:
        """With the notices of what is rolled. The inputs are those of its version."""
        options, histories = self.options, Histories(inputs.source, self.dates[1])
        basis = self.described, self.quantities, self.currency, self.dates, options.lookback
        rolling = Rolling(Histories(inputs.source, self.as_of), self.described, self.as_of) if options.rolling else None
        notices = list(rolling.notices()) if rolling else []
        if options.horizon > 1 or options.method_row.simulation or (rolling and rolling.names):
            return PeriodBook(inputs, options.of_a_day, rolling, histories, *basis), notices
        return DailyBook(histories, *basis, options.view), notices


def on_cluster(
    workers: Workers, database: Database, recipe: Recipe, steps: Sequence[Step], progress: Progress
) -> Iterator[Any]:
    """The book's work of each step. An error comes in its turn, as an earlier day may give cause for another."""
    size = min(max(-(-len(steps) // _SPANS), _FEWEST_DAYS), _MOST_DAYS)
    spans = workers.do(database, [(len(own), partial(_span, recipe, own)) for own in batches(steps, size)], progress)
    while spans:
        worked, error = spans.pop(0)
        yield from worked
        if error:
            raise error


def _span(recipe: Recipe, steps: Sequence[Step], database: Database) -> tuple[list[Any], RiskwellError | None]:
    book, worked = recipe.book(Inputs.at(database, recipe.version))[0], []
    try:
        for step in steps:
            worked.append(book.work(step))
    except RiskwellError as error:
        return worked, error
    return worked, None
