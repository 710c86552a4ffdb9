"""The work of each kind of job. It may be sent to another process, which need not load the routes for it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

from pydantic_core import to_jsonable_python

from riskwell.questions.registry import question
from riskwell_server.jobs.work import Progress, Result
from riskwell_server.jobs.workers import Workers, shared_database
from riskwell_server.questions.source import LocalSource
from riskwell_server.settings import Settings
from riskwell_shared.fields import Model
from riskwell_shared.notices import Notice, noticed, with_notices
from riskwell_shared.wire import Completed, Extended, Run, RunRequest

if TYPE_CHECKING:
    from riskwell_server.monitoring.figures import MeasuredPortfolios
    from riskwell_shared.nights import DailyRequest, Night
    from riskwell_shared.simulation.paths import PathPlan, PathsRequest

TeamWork = Callable[[LocalSource, Progress, int], Result]
"""One of the functions below, with its first arguments bound."""


@dataclass(frozen=True)
class Assignment:
    """A team's work, and the notices about the request that go into its result."""

    source: LocalSource
    work: TeamWork
    notices: Sequence[Notice]

    def __call__(self, progress: Progress, job: int) -> Result:
        result = self.work(self.source, progress, job)
        if self.notices and "notices" in (plain := to_jsonable_python(result)):
            return dict(with_notices(plain, self.notices))
        return result

    def __reduce__(self) -> tuple[Any, ...]:
        source = self.source
        return _received, (source.database.url, source.workers, source.team, self.work, self.notices)


def _received(url: str, workers: Workers, team: str, work: TeamWork, notices: Sequence[Notice]) -> Assignment:
    return Assignment(_shared_source(url, workers).for_team(team), work, notices)


@cache
def _shared_source(url: str, workers: Workers) -> LocalSource:
    return LocalSource(shared_database(url), workers)


def run(request: RunRequest, source: LocalSource, progress: Progress, job: int) -> Completed:
    from riskwell_server.monitoring.make_run import make_run

    return make_run(source, source.for_team, request, progress, job)


def night(settings: Settings, request: DailyRequest, source: LocalSource, progress: Progress, job: int) -> Night:
    from riskwell_server.nightly.night import NightJob  # no other request needs all that it loads

    return NightJob(source, settings, request)(progress, job)


def extension(run: int, wanted: Sequence[str] | None, source: LocalSource, progress: Progress, _: int) -> Extended:
    from riskwell_server.monitoring.figures import keep_figures
    from riskwell_server.runs.extend import extend

    done = extend(source, run, wanted, progress)
    alerts = keep_figures(source.database, source.for_team, done.run, "instruments") if done.added else {}
    return Extended(**dict(done) | noticed([*done.notices, *alerts.get(source.team, ())]))


def paths(run: Run, request: PathsRequest, source: LocalSource, progress: Progress, _: int) -> PathPlan:
    return source.simulate_paths(run, request, progress)


def standings(run: Run, names: Sequence[str], source: LocalSource, progress: Progress, _: int) -> MeasuredPortfolios:
    from riskwell_server.monitoring.figures import measure

    measure(source.database, source, source.team, run, names, progress)
    return {"portfolios": len(names)}


def answer(
    name: str, request: Model, beside: Mapping[str, Any], source: LocalSource, progress: Progress, _: int
) -> dict[str, Any]:
    """Of a declared question. `beside` is kept with it."""
    from riskwell.questions.declaration import Context

    return {**question(name).answer(Context(source, progress), request), **beside}
