"""Keeps the stored portfolios' figures: their record after a run or a correction, and their standings."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date
from types import SimpleNamespace
from typing import Any, Literal

from typing_extensions import TypedDict

from riskwell.sources.protocol import Source
from riskwell_server.batches import batches
from riskwell_server.jobs.work import Progress
from riskwell_server.monitoring.assess import Assessment, assess
from riskwell_server.monitoring.causes import review_causes, with_causes
from riskwell_server.runs import dated
from riskwell_server.store import breaches, figures, portfolio_status, portfolio_versions, portfolios, runs
from riskwell_server.store.database import Database
from riskwell_shared.collector import rare_collections
from riskwell_shared.days import today
from riskwell_shared.errors import UnavailableError, listing
from riskwell_shared.notices import Notice
from riskwell_shared.pulse import unwatched
from riskwell_shared.record import Kept, When
from riskwell_shared.wire import Run

_log = logging.getLogger(__name__)
_PORTFOLIOS_AT_ONCE, _TREND_DATES = 200, 19

TeamSource = Callable[[str], Source]
"""Gives the source that has a team's portfolios."""
Reason = Literal["run", "instruments"] | Kept
"""Why figures are recorded: a run, or a change of what they rest on."""


class MeasuredPortfolios(TypedDict):
    """The result of the job in which the dashboard's overview measures the portfolios that have changed."""

    portfolios: int


@rare_collections()
def keep_figures(
    database: Database, sources: TeamSource, run: Run, reason: Reason = "run", progress: Progress = unwatched
) -> dict[str, list[Notice]]:
    """Returns by team a notice for each portfolio that could not be measured, and for each breach."""
    with database.write(alone=True) as connection:
        teams, latest = portfolios.teams(connection), runs.current(connection)
        if run.date > today():
            fact = f"{run.date} is in the future, so this run is not the latest, and no figures are recorded."
            return {team: [Notice("no-figures", fact)] for team in teams}
        # A run of an earlier date alters the changes and trends of the latest, and new instruments may alter any.
        unaltered = [shown.id for shown in latest if shown.date <= run.date] if reason == "run" else []
        portfolio_status.keep_only(connection, unaltered)
    alerts = {}
    for team in teams:
        try:
            with database.read() as connection:
                names = sorted(portfolios.stamps(connection, team))
            if reason == "run":
                alerts[team] = measure(database, sources(team), team, run, names, progress, for_history=True)
            else:
                with _register_follows(database, [run]):
                    found = _restate(database, sources(team), team, run, names, reason)
                    alerts[team] = [alert for item, _ in found for alert in item.alerts]
        except UnavailableError:
            raise
        except Exception as error:  # no team's portfolio may cost the others their run
            _log.exception("The figures of a team failed", extra={"facts": {"team": team, "run": run.id}})
            alerts[team] = [
                Notice("no-figures", f"The figures and limits of some portfolios could not be worked out: {error!r}")
            ]
    return alerts


def measure(
    database: Database,
    source: Source,
    team: str,
    run: Run,
    names: Sequence[str],
    progress: Progress = unwatched,
    *,
    for_history: bool = False,
) -> list[Notice]:
    """Stores these portfolios' standings, and returns their alerts."""
    alerts = []
    with database.read() as connection:
        stamps = portfolios.stamps(connection, team)
    for number, batch in enumerate(batches(names, _PORTFOLIOS_AT_ONCE)):
        progress(number * _PORTFOLIOS_AT_ONCE, len(names))
        with database.read() as connection:
            when = When(date=run.date, run=run.id, revision=portfolio_versions.latest_revision(connection))
            stored = dated.load_many(connection, team, batch, when)
            earlier = figures.earlier_vars(connection, team, batch, run, _TREND_DATES)
        assessed = assess(source, run, stored)
        assessed = with_causes(database, source, team, run, stored, assessed) if for_history else assessed
        found = {item.figures["portfolio"]: item for item in assessed}
        alerts += [alert for item in found.values() for alert in item.alerts]
        with database.write(alone=True) as connection:
            before, stamps = stamps, portfolios.stamps(connection, team)
            found, is_still = {name: item for name, item in found.items() if name in stamps}, before == stamps
            # One that changed meanwhile gets no standing, and so is measured again.
            current = [
                item.standing(earlier[name])
                for name, item in found.items()
                if is_still or (before.get(name) == stamps[name] and not item.figures["linked"])
            ]
            portfolio_status.save(connection, team, run.id, current)
            if for_history:
                early = [name for name, item in found.items() if item.figures["early"]]
                had = figures.between(connection, team, early, run.date, run.date)
                # Later positions never take the place of what the date's own gave.
                is_led = {name: any(not one.early for one in own[run.date]) for name, own in had.items()}
                rows = [item.figures | {"reason": "run", "leads": not is_led.get(name)} for name, item in found.items()]
                figures.save(connection, team, run, rows)
    return alerts


def restate(
    database: Database,
    sources: TeamSource,
    team: str,
    corrected: Mapping[str, Sequence[tuple[date, date]]],
    reason: Kept,
) -> list[Notice]:
    """After a change for past dates: records those dates again, beside what they had, where figures differ."""
    by_date: dict[date, set[str]] = {}
    with database.read() as connection:
        for name, ranges in corrected.items():
            found = figures.between(connection, team, [name], min(ranges)[0], max(last for _, last in ranges))
            for day in found.get(name, ()):
                if any(first <= day <= last for first, last in ranges):
                    by_date.setdefault(day, set()).add(name)
        kept = {day: runs.last_of(connection, day) for day in sorted(by_date)}
    changed: dict[str, list[date]] = {}
    lost, notices = [day for day, run in kept.items() if not run], []
    with _register_follows(database, found_runs := [run for run in kept.values() if run]):
        for run in found_runs:
            with database.read() as connection:
                resting = set(figures.linked(connection, team, run.id)) & portfolios.stamps(connection, team).keys()
            for item, is_new in _restate(
                database, sources(team), team, run, sorted(by_date[run.date] | resting), reason
            ):
                if is_new:
                    changed.setdefault(item.figures["portfolio"], []).append(run.date)
    review_causes(database, sources, {day for days in changed.values() for day in days})
    for name, days in changed.items():
        fact = f"the figures of {listing(days)} are restated. The originals stay in its history."
        notices.append(Notice("restated", f"{name}: {fact}"))
    if lost:
        notices.append(
            Notice("restated", f"The figures of {listing(lost)} are not restated, as no run of them is kept.")
        )
    return notices


@contextmanager
def _register_follows(database: Database, restated: Sequence[Run]) -> Iterator[None]:
    """Only once all the dates are restated, as the register would keep what a half-corrected history showed."""
    try:
        yield
    finally:
        for run in restated:
            with database.write(alone=True) as connection:
                breaches.follow(connection, run.id, run.date)


def _restate(
    database: Database, source: Source, team: str, run: Run, names: Sequence[str], reason: Reason
) -> Iterator[tuple[Assessment, bool]]:
    """Each portfolio's figures, and whether they were recorded. New instruments leave the positions as they were."""
    for batch in batches(names, _PORTFOLIOS_AT_ONCE):
        with database.read() as connection:
            latest = portfolio_versions.latest_revision(connection)
            had = {
                name: own[run.date]
                for name, own in figures.between(connection, team, batch, run.date, run.date).items()
            }
            last = {name: figures.best(records) for name, records in had.items()}
            by_revision: dict[int, list[str]] = {}
            for name in batch:
                pinned = record.revision if reason == "instruments" and (record := last.get(name)) else None
                by_revision.setdefault(pinned or latest, []).append(name)
            stored = {
                name: portfolio
                for revision, own in by_revision.items()
                for name, portfolio in dated.load_many(
                    connection, team, own, When(date=run.date, run=run.id, revision=revision)
                ).items()
                if not portfolio.is_early
            }
        for name, portfolio in stored.items():
            if (portfolio.limits_date or run.date) > run.date and not ((record := last.get(name)) and record.limits):
                stored[name] = portfolio.model_copy(update={"limits": []})  # they came later
        found = list(with_causes(database, source, team, run, stored, assess(source, run, stored)))
        rows: dict[str, dict[str, Any]] = {}
        for item in found:
            record = last.get(name := item.figures["portfolio"])
            if record is None or figures.differ(record, SimpleNamespace(**item.figures)):
                leads = record is None or all(one.var is None for one in had[name])
                rows[name] = item.figures | {"reason": reason, "leads": leads}
        with database.write(alone=True) as connection:
            live = portfolios.stamps(connection, team)
            figures.save(connection, team, run, [row for name, row in rows.items() if name in live])
        yield from ((item, item.figures["portfolio"] in rows) for item in found)
