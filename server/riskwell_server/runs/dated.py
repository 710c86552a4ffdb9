"""Finds stored portfolios as they stood on a date."""

import datetime as dt
import json
from collections.abc import Iterator, Mapping, Sequence

from sqlalchemy import Connection

from riskwell_server.store import figures, portfolio_versions, portfolios, runs
from riskwell_server.store.portfolio_versions import Version
from riskwell_shared.days import NEVER, to_date, to_day
from riskwell_shared.errors import NotFoundError
from riskwell_shared.limits import Limit
from riskwell_shared.notices import Notice
from riskwell_shared.record import DatedPortfolio, Kept, PortfolioSettings, RecordedVar, When, check_run_date
from riskwell_shared.wire import Run

_MOST_KEPT, _MOST_POSITIONS_KEPT = 32, 2000


def load_many(connection: Connection, team: str, names: Sequence[str], when: When) -> dict[str, DatedPortfolio]:
    """`when` has a revision, and a date unless the latest positions are meant."""
    day = to_day(when.date) if when.date else NEVER
    found = portfolio_versions.in_force(connection, team, names, day, when.revision or 0)
    stored = {name: _dated(name, found[name], day, when) for name in names if name in found}
    if former := list(portfolios.Deleted(connection, team).kept_names(when.date, when.revision or 0)):
        stored = {name: portfolio.model_copy(update={"former": former}) for name, portfolio in stored.items()}
    for name, portfolio in stored.items():
        if tags := {(limit.name, limit.tag) for limit in portfolio.limits if limit.tag}:
            record = figures.before(connection, team, name, when.date or dt.date.max)
            met = (check for check in (record.limits if record else ()) if check["figure"] is not None)
            proven = [check["name"] for check in met if (check["name"], check.get("tag")) in tags]
            stored[name] = portfolio.model_copy(update={"proven": proven})
    return stored


def _dated(name: str, versions: Mapping[Kept, Version], day: int, when: When) -> DatedPortfolio:
    held, settings, limits, notices = versions["positions"], PortfolioSettings(), [], []
    if (own := versions.get("settings")) and own.day <= day:
        settings = PortfolioSettings.model_validate_json(own.text)
    if own := versions.get("limits"):
        inherited = settings.model_dump(include={"method", "lookback"}, exclude_none=True)
        limits = [Limit(**inherited | limit) for limit in json.loads(own.text)]
        if limits and own.day > day:
            notices.append(Notice("scope", f"{name} had no limits on {when.date}. Its first serve, of {own.date}."))
    if held.day > day:
        fact = f"{name} has no positions of {when.date} or before. Its earliest serve, which are of {held.date}."
        notices.append(Notice("holdings-date", fact))
    elif held.day == day:
        notices += map(Notice.from_json, held.facts.get("doubts", ()))
    book = portfolios.book_of(held)
    return DatedPortfolio(
        book=book,
        date=held.date,
        limits=limits,
        limits_date=own and own.date,
        settings=settings,
        when=when,
        is_early=held.day > day,
        notices=notices,
    )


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
    now, latest = (
        When(revision=portfolio_versions.latest_revision(connection)),
        next(iter(runs.current(connection)), None),
    )
    run = latest if when.run is None and when.date is None else _run(connection, team, name, when)
    if run is None:
        return load_one(connection, team, name, now)
    is_latest = bool(latest and latest.id == run.id)
    which = when.positions or ("dated" if when.run is None or is_latest else "recorded")
    dated = now.model_copy(update={"date": run.date})
    if which == "latest":
        found = load_one(connection, team, name, now)
        is_later = found.date and found.date > run.date
        notices = [
            Notice("holdings-date", f"The positions are the latest, of {found.date}, and the run is of {run.date}.")
        ]
        notices *= bool(is_later)
    else:
        records = figures.between(connection, team, [name], run.date, run.date).get(name, {}).get(run.date, [])
        own = [record for record in records if record.run == run.id]
        record = figures.leading(own) if own else None
        if which == "recorded" and record and record.revision is not None:
            found = load_one(connection, team, name, dated.model_copy(update={"revision": record.revision}))
            notices = list(figures.restated(records[records.index(record) :], record))
            if record.var is not None:
                recorded = RecordedVar(var=record.var, method=record.method, lookback=record.lookback)
                found = found.model_copy(update={"recorded": recorded})
        elif when.positions == "recorded" and (when.run, when.date) != (None, None):
            load_one(connection, team, name, now)
            fact = "kept no positions of" if record else "recorded nothing for"
            raise NotFoundError(f"Run {run.id} {fact} {name}. Leave out --positions for those of its date.")
        else:
            found = load_one(connection, team, name, dated)
            notices = list(_against_record(connection, team, name, found, records, is_latest and when.run is None))
            if which == "recorded" and when.positions:
                notices.append(Notice("scope", f"Run {run.id} kept no positions of {name}, so its date's serve."))
            notices += _awaited(connection, team, name, run.date) if is_latest and not found.is_early else ()
    return found.model_copy(update={"run": run, "notices": [*found.notices, *notices]})


def load_one(connection: Connection, team: str, name: str, when: When) -> DatedPortfolio:
    if not (found := load_many(connection, team, [name], when)):
        portfolios.require(connection, team, name)
        raise NotFoundError(f'The portfolio "{name}" was stored only after the figures that rest on it were recorded.')
    return found[name]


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
