"""Finds the run and the version of a stored portfolio that a question is to use, and says how they fit together."""

import datetime as dt
from collections.abc import Iterator, Sequence

from sqlalchemy import Connection

from riskwell_server.runs.dated import load_one
from riskwell_server.store import figures, portfolio_versions, portfolios, runs
from riskwell_shared.days import to_date, to_day
from riskwell_shared.errors import NotFoundError
from riskwell_shared.notices import Notice
from riskwell_shared.record import DatedPortfolio, RecordedVar, When, check_run_date
from riskwell_shared.wire import Run

_MOST_KEPT, _MOST_POSITIONS_KEPT = 32, 2000


class Finder:
    """Keeps the last few portfolios of the latest run, as a spreadsheet asks for many cells of each."""

    def __init__(self) -> None:
        self._recent: dict[tuple[str, str], tuple[object, DatedPortfolio]] = {}

    def load(self, connection: Connection, team: str, name: str, when: When) -> DatedPortfolio:
        if when != When() or not (latest := runs.current(connection)):
            return _load(connection, team, name, when)
        state = latest, figures.state_of(connection, team, name, latest[0].date)
        if (kept := self._recent.get((team, name))) and kept[0] == state:
            return kept[1]
        found = _load(connection, team, name, when)
        if len(found.book.positions) <= _MOST_POSITIONS_KEPT and not any(limit.tag for limit in found.limits):
            self._recent = dict([*list(self._recent.items())[-_MOST_KEPT:], ((team, name), (state, found))])
        return found


def _load(connection: Connection, team: str, name: str, when: When) -> DatedPortfolio:
    """With a revision, it is a fund or a reference that another portfolio names."""
    if when.revision is not None:
        kept = portfolios.Deleted(connection, team).kept_names(when.date, when.revision)
        return load_one(connection, team, kept.get(name, name), when)
    now = When(revision=portfolio_versions.latest_revision(connection))
    latest = next(iter(runs.current(connection)), None)
    run = latest if when.run is None and when.date is None else _run(connection, team, name, when)
    if run is None:
        return load_one(connection, team, name, now)
    now = now.model_copy(update={"run": run.id})
    if when.positions == "latest":
        found = load_one(connection, team, name, now)
        fact = f"The positions are the latest, of {found.date}, and the run is of {run.date}."
        notices = [Notice("holdings-date", fact)] if found.date and found.date > run.date else []
    else:
        dated = now.model_copy(update={"date": run.date})
        found, notices = _on_run(connection, team, name, when, dated, run, is_latest=run == latest)
    return found.model_copy(update={"run": run, "notices": [*found.notices, *notices]})


def _on_run(
    connection: Connection, team: str, name: str, asked: When, dated: When, run: Run, *, is_latest: bool
) -> tuple[DatedPortfolio, list[Notice]]:
    """The positions that the run recorded, or those of its date."""
    records = figures.between(connection, team, [name], run.date, run.date).get(name, {}).get(run.date, [])
    own = [record for record in records if record.run == run.id]
    record = figures.leading(own) if own else None
    which = asked.positions or ("dated" if asked.run is None or is_latest else "recorded")
    if which == "recorded" and record and record.revision is not None:
        found = load_one(connection, team, name, dated.model_copy(update={"revision": record.revision}))
        if record.var is not None:
            recorded = RecordedVar(var=record.var, method=record.method, lookback=record.lookback)
            found = found.model_copy(update={"recorded": recorded})
        return found, list(figures.restated(records[records.index(record) :], record))
    found = load_one(connection, team, name, dated)
    notices = list(_against_record(connection, team, name, found, records, is_latest and asked.run is None))
    if asked.positions == "recorded":
        fact = f"Run {run.id} {'kept no positions of' if record else 'recorded nothing for'} {name}."
        if (asked.run, asked.date) != (None, None):
            raise NotFoundError(f"{fact} Leave out --positions for those of its date.")
        notices.append(Notice("scope", f"{fact} Those of its date serve."))
    if is_latest and not found.is_early:
        notices += _awaited(connection, team, name, run.date)
    return found, notices


def _run(connection: Connection, team: str, name: str, when: When) -> Run:
    """One that was pruned still serves the portfolios that it recorded."""
    try:
        run = runs.latest(connection, when.date) if when.run is None else runs.by_id(connection, when.run)
    except NotFoundError:
        portfolios.require(connection, team, name)
        if not (pruned := runs.pruned(connection, when.run, when.date)):
            raise
        if not figures.between(connection, team, [name], pruned.date, pruned.date):
            raise
        run = pruned
    return check_run_date(run, when.date)


def _against_record(
    connection: Connection,
    team: str,
    name: str,
    found: DatedPortfolio,
    records: Sequence[figures.Record],
    is_latest: bool,
) -> Iterator[Notice]:
    """Says where the date's record is of something else. Trades since the latest run need no word."""
    if not records:
        return
    first, last = records[0], figures.best(records) or records[-1]
    if first.revision is None:
        if found.is_early or figures.differ(first, last):
            yield Notice(
                "restated", f"Run {first.run} recorded {figures.told(first)}, on positions that were not kept."
            )
        return
    how = f"That report is: --run {first.run} --positions recorded"
    if figures.differ(first, last):
        yield Notice("restated", f"Restated: run {first.run} first recorded {figures.told(first)}. {how}")
    elif not is_latest and first.revision != found.when.revision:
        then, now = (
            portfolio_versions.in_force(connection, team, [name], to_day(first.date), revision or 0).get(name, {})
            for revision in (first.revision, found.when.revision)
        )
        if "positions" in then and then["positions"].digest != now["positions"].digest:
            fact = f"Run {first.run} recorded {figures.told(first)}, before these positions were imported."
            yield Notice("restated", f"{fact} {how}")


def _awaited(connection: Connection, team: str, name: str, date: dt.date) -> Iterator[Notice]:
    if (last := portfolio_versions.last_day(connection, team, name, "positions")) and last > to_day(date):
        fact = f"{name} has later positions, up to {to_date(last)}, than the run of {date} takes."
        yield Notice("holdings-date", f"{fact} Make a later run, or give --positions latest.")
