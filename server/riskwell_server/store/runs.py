"""Runs and their failures. Nothing of a run can be seen until it is published, in one transaction."""

import datetime as dt
from collections.abc import Collection, Mapping, Sequence
from typing import Any
from uuid import uuid4

from sqlalchemy import Connection, Row, Select, bindparam, case, func, literal, select, text

from riskwell_server.batches import batches
from riskwell_server.records import Layout
from riskwell_server.store import breaches
from riskwell_server.store import variations as stored_variations
from riskwell_server.store.database import insert_many, now
from riskwell_server.store.jobs import UNFINISHED
from riskwell_server.store.schema import (
    additions,
    chunks,
    failures,
    figures,
    jobs,
    runs,
    scenario_pnl,
    simulated,
    simulations,
    standings,
    variations,
)
from riskwell_shared.days import today
from riskwell_shared.errors import NotFoundError, UnavailableError, listing
from riskwell_shared.notices import Notice, noticed
from riskwell_shared.stored_notices import from_column, to_column
from riskwell_shared.variations import Coverage
from riskwell_shared.wire import Failure, Run

_COLUMNS: list[Any] = [runs.c[name] for name in Run.model_fields if name not in ("notices", "format")]
_COLUMNS += [runs.c.pruned_at, case((runs.c.settings["fills_gaps"].as_boolean(), 2), else_=1).label("format")]
_KEPT: Select[Any] = (
    select(*_COLUMNS).where(runs.c.published_at.is_not(None)).order_by(runs.c.date.desc(), runs.c.id.desc())
)
_PUBLISHED = _KEPT.where(runs.c.pruned_at.is_(None))
_CURRENT = _PUBLISHED.where(runs.c.date <= bindparam("today")).limit(1)
_Place = Row[*tuple[Any, ...]]
_PLACE = select(runs.c.id, runs.c.version, runs.c.date).where(runs.c.id == bindparam("run"))
_IS_EARLIER = (runs.c.date < bindparam("date")) | ((runs.c.date == bindparam("date")) & (runs.c.id < bindparam("run")))
_OTHER = _KEPT.with_only_columns(runs.c.id, runs.c.version).where(runs.c.id != bindparam("run")).limit(1)
_BEFORE, _AFTER = _OTHER.where(_IS_EARLIER), _OTHER.where(~_IS_EARLIER, runs.c.date <= bindparam("today"))


def start(
    connection: Connection,
    date: dt.date,
    lookback: int,
    methods: Sequence[str],
    version: int,
    settings: Mapping[str, Any],
    simulation: Mapping[str, Any],
    job: int | None,
) -> Run:
    given = {"date": date, "lookback": lookback, "methods": methods, "version": version, "settings": settings}
    new = runs.insert().values(
        key=uuid4().hex, started_at=now(), priced=0, failed=0, warnings=[], simulation=simulation, job=job, **given
    )
    return draft(connection, connection.execute(new.returning(runs.c.id)).scalar_one())


def draft(connection: Connection, run: int) -> Run:
    """A run, published or not, for the work on it."""
    row = connection.execute(select(*_COLUMNS).where(runs.c.id == run)).first()
    if row is None:
        raise NotFoundError(f"Run {run} has been removed.")
    return _run(row)


def claim_chunk(connection: Connection, run: Run, number: int, suspect: int) -> bool:
    """Whether this transaction is the one to store the chunk. Until it ends, the run cannot be discarded."""
    unfinished = select(runs.c.id).where(runs.c.id == run.id, runs.c.key == run.key, runs.c.published_at.is_(None))
    if connection.scalar(unfinished.with_for_update(read=True)) is None:
        return False
    claim = text("INSERT INTO chunks (run, number, suspect) VALUES (:run, :number, :suspect) ON CONFLICT DO NOTHING")
    return bool(connection.execute(claim, {"run": run.id, "number": number, "suspect": suspect}).rowcount)


def complete(connection: Connection, run: int, count: int, notices: Sequence[Notice]) -> Run:
    """Checks that all of its `count` chunks are stored."""
    if (stored := connection.scalar(select(func.count()).where(chunks.c.run == run))) != count:
        fact = f"Only {stored} of the {count} parts of run {run} are stored"
        raise UnavailableError(f"{fact}. It was interrupted, or a worker has another database. Run again.")
    connection.execute(runs.update().where(runs.c.id == run).values(warnings=to_column(notices)))
    return recount(connection, run)


def count_suspect(connection: Connection, run: int) -> int:
    """Until it is published: how many of its instruments rest on market data that looks wrong."""
    return connection.scalar(select(func.sum(chunks.c.suspect)).where(chunks.c.run == run)) or 0


def publish(connection: Connection, run: int) -> Run:
    """The transaction must be `alone`, as the register of breaches follows in it."""
    connection.execute(runs.update().where(runs.c.id == run).values(published_at=now()))
    connection.execute(chunks.delete().where(chunks.c.run == run))
    breaches.follow(connection, run, (done := draft(connection, run)).date)
    return done


def abandoned(connection: Connection) -> list[int]:
    """Unpublished runs whose job has ended."""
    going = select(jobs.c.id).where(UNFINISHED)
    query = select(runs.c.id).where(runs.c.published_at.is_(None), runs.c.job.is_not(None), runs.c.job.not_in(going))
    return list(connection.scalars(query))


def recount(connection: Connection, run: int, added: int | None = None) -> Run:
    """Told how many were `added` since the last count, it need not go through all that were priced."""
    stored = select(func.count()).where(variations.c.run == run, variations.c.method == "historical")
    failed = select(func.count(failures.c.instrument.distinct())).where(failures.c.run == run)
    priced = stored.scalar_subquery() if added is None else runs.c.priced + added
    counts = {"priced": priced, "failed": failed.scalar_subquery()}
    connection.execute(runs.update().where(runs.c.id == run).values(counts))
    return draft(connection, run)


def discard(connection: Connection, run: int) -> None:
    """What a published run recorded is marked as withdrawn, and stays."""
    connection.execute(select(runs.c.id).where(runs.c.id == run).with_for_update())  # waits for chunks being stored
    for table in (variations, chunks, failures, additions, simulated, simulations):
        connection.execute(table.delete().where(table.c.run == run))
    gone = connection.execute(runs.delete().where(runs.c.id == run).returning(runs.c.published_at, runs.c.date)).first()
    if gone and gone.published_at:
        connection.execute(figures.update().where(figures.c.run == run).values(withdrawn=True))
        connection.execute(standings.delete())  # a later run's changes and trends may rest on this one's figures
        breaches.follow(connection, run, gone.date)
    else:
        for table in (figures, scenario_pnl, standings):
            connection.execute(table.delete().where(table.c.run == run))


def prune(connection: Connection, old: Collection[int]) -> None:
    """Drops the bulk of these runs. The rest, which is small, lets them price a recorded portfolio again."""
    connection.execute(runs.update().where(runs.c.id.in_(old)).values(pruned_at=now()))
    gone = select(runs.c.id).where(runs.c.pruned_at.is_not(None))
    for table in (simulated, simulations, standings):  # a report on a pruned run may have stored a simulation
        connection.execute(table.delete().where(table.c.run.in_(gone)))
    connection.execute(variations.delete().where(variations.c.run.in_(old)))


def _run(row: Row[Any]) -> Run:
    notices = from_column(row.warnings, "unreached-shock")  # release 0.1.0 stored no other kind
    if row.pruned_at:
        notices.append(Notice("scope", f"Run {row.id} was pruned, so it is priced again from the data that it used."))
    return Run(
        **row._asdict() | noticed(notices) | {"published_at": (row.published_at or now()).replace(tzinfo=dt.UTC)}
    )


def published(connection: Connection, limit: int | None = None) -> list[Run]:
    """The latest date first, and of one date's runs the last made."""
    return [_run(row) for row in connection.execute(_PUBLISHED.limit(limit))]


def current(connection: Connection) -> list[Run]:
    """The latest run, if there is one. A run of a date in the future is never that."""
    return [_run(row) for row in connection.execute(_CURRENT, {"today": today()})]


def last_of(connection: Connection, date: dt.date) -> Run | None:
    """The last run of a date, though it was pruned."""
    return next(map(_run, connection.execute(_KEPT.where(runs.c.date == date).limit(1))), None)


def pruned(connection: Connection, run: int | None, date: dt.date | None = None) -> Run | None:
    """By its id, or else the last of the date."""
    which = runs.c.date == date if run is None else runs.c.id == (run if 0 < run < 2**31 else 0)
    return next(map(_run, connection.execute(_KEPT.where(which, runs.c.pruned_at.is_not(None)).limit(1))), None)


def neighbours(connection: Connection, run: int) -> tuple[_Place | None, _Place | None, bool]:
    """The id and version of a run, which may be unpublished, and of the one before it; and whether none is later."""
    if not (own := connection.execute(_PLACE, {"run": run if 0 < run < 2**31 else 0}).first()):
        return None, None, False
    place = {"date": own.date, "run": run, "today": today()}
    return own, connection.execute(_BEFORE, place).first(), not connection.execute(_AFTER, place).first()


def dates(connection: Connection) -> list[dt.date]:
    """The latest first."""
    return list(dict.fromkeys(connection.scalars(_PUBLISHED.with_only_columns(runs.c.date))))


def kept_dates(connection: Connection) -> list[dt.date]:
    """The same, with those of the runs that were pruned."""
    return list(dict.fromkeys(connection.scalars(_KEPT.with_only_columns(runs.c.date))))


def by_id(connection: Connection, run: int) -> Run:
    row = connection.execute(_PUBLISHED.where(runs.c.id == run)).first() if 0 < run < 2**31 else None
    if row is None:
        raise NotFoundError(f"There is no published run {run}. List the runs with: riskwell list runs")
    return _run(row)


def latest(connection: Connection, date: dt.date | None = None) -> Run:
    query = _PUBLISHED.where(runs.c.date == date).limit(1) if date else _CURRENT
    if row := connection.execute(query, {} if date else {"today": today()}).first():
        return _run(row)
    if not (others := dates(connection)):
        raise NotFoundError("No run has been published. Import market data, then make one with: riskwell run")
    if not date:
        raise NotFoundError(f"The only runs are of {listing(others)}, in the future. Make another with: riskwell run")
    raise NotFoundError(
        f"There is no run for {date}, only for {listing(others)}. Make it with: riskwell run --date {date}"
    )


def settings(connection: Connection, run: int) -> dict[str, Any]:
    return dict(connection.execute(select(runs.c.settings).where(runs.c.id == run)).scalar_one())


def save_failures(connection: Connection, run: int, method: str, reasons: Mapping[str, str]) -> None:
    rows = [{"run": run, "method": method, "instrument": name, "reason": reason} for name, reason in reasons.items()]
    insert_many(connection, failures, rows)


def failures_of(connection: Connection, run: int) -> list[Failure]:
    rows = connection.execute(select(failures).where(failures.c.run == run))
    return sorted((Failure(**row._asdict()) for row in rows), key=lambda failure: (failure.instrument, failure.method))


def reasons(connection: Connection, run: int, method: str, instruments: Collection[str]) -> dict[str, str]:
    query = select(failures.c.instrument, failures.c.reason).where(failures.c.run == run, failures.c.method == method)
    return {
        name: reason
        for batch in batches(instruments)
        for name, reason in connection.execute(query.where(failures.c.instrument.in_(batch)))
    }


def add(connection: Connection, run: int, version: int, layout: Layout, priced: Coverage) -> tuple[Run, Coverage]:
    """Adds instruments to a published run. Returns those of them that no other job has added in the meantime."""
    raced = stored_variations.among(connection, run, [*priced.variations.instrument, *priced.missing])
    table = priced.variations.without(raced)
    failed = {name: reason for name, reason in priced.missing.items() if name not in raced}
    for batch in batches([*table.instrument, *failed]):
        connection.execute(failures.delete().where(failures.c.run == run, failures.c.instrument.in_(batch)))
    save_failures(connection, run, "historical", failed)
    rows = [{"run": run, "instrument": name, "version": version} for name in table.instrument]
    insert_many(connection, additions, rows)
    stored_variations.save(connection, stored_variations.rows_of(run, "historical", layout, table))
    return recount(connection, run, len(table)), Coverage(table, failed)


def repeat(connection: Connection, run: Run, without: Collection[str]) -> Run:
    """A published copy under a new id, which lacks these instruments."""
    old = connection.execute(select(runs).where(runs.c.id == run.id)).one()._asdict()
    del old["id"]
    new = runs.insert().values(old | {"key": uuid4().hex, "started_at": now(), "published_at": now(), "job": None})
    copy = connection.execute(new.returning(runs.c.id)).scalar_one()
    for table in (variations, failures, additions):
        columns = [literal(copy) if column.name == "run" else column for column in table.columns]
        connection.execute(
            table.insert().from_select(list(table.columns), select(*columns).where(table.c.run == run.id))
        )
        for batch in batches(without):
            connection.execute(table.delete().where(table.c.run == copy, table.c.instrument.in_(batch)))
    return recount(connection, copy)


def added_versions(connection: Connection, run: int) -> dict[str, int]:
    rows = connection.execute(select(additions.c.instrument, additions.c.version).where(additions.c.run == run))
    return {row.instrument: row.version for row in rows}
