"""Runs and their failures. Nothing of a run can be seen until it is published, in one transaction."""

import datetime as dt
from collections.abc import Collection, Mapping, Sequence
from typing import Any
from uuid import uuid4

from sqlalchemy import Connection, Row, Select, func, select

from riskwell_server.store.database import batches, insert_many, now
from riskwell_server.store.schema import additions, failures, figures, runs, simulated, simulations, variations
from riskwell_shared.errors import NotFoundError, listing
from riskwell_shared.wire import Failure, Run

_PUBLISHED: Select[Any] = (
    select(*(runs.c[name] for name in Run.model_fields))
    .where(runs.c.published_at.is_not(None))
    .order_by(runs.c.date.desc(), runs.c.id.desc())
)


def start(
    connection: Connection,
    date: dt.date,
    lookback: int,
    methods: Sequence[str],
    version: int,
    settings: Mapping[str, Any],
    simulation: Mapping[str, Any],
) -> int:
    given = {"date": date, "lookback": lookback, "methods": methods, "version": version, "settings": settings}
    new = runs.insert().values(
        key=uuid4().hex, started_at=now(), priced=0, failed=0, warnings=[], simulation=simulation, **given
    )
    return int(connection.execute(new.returning(runs.c.id)).scalar_one())


def publish(connection: Connection, run: int, warnings: Sequence[str]) -> Run:
    connection.execute(runs.update().where(runs.c.id == run).values(published_at=now(), warnings=warnings))
    return recount(connection, run)


def recount(connection: Connection, run: int) -> Run:
    priced = select(func.count()).where(variations.c.run == run, variations.c.method == "historical")
    failed = select(func.count(failures.c.instrument.distinct())).where(failures.c.run == run)
    counts = {"priced": priced.scalar_subquery(), "failed": failed.scalar_subquery()}
    connection.execute(runs.update().where(runs.c.id == run).values(counts))
    return by_id(connection, run)


def discard(connection: Connection, run: int) -> None:
    for table in (variations, failures, additions, figures, simulated, simulations):
        connection.execute(table.delete().where(table.c.run == run))
    connection.execute(runs.delete().where(runs.c.id == run))


def _run(row: Row[Any]) -> Run:
    return Run(**row._asdict() | {"published_at": row.published_at.replace(tzinfo=dt.UTC)})


def published(connection: Connection, limit: int | None = None) -> list[Run]:
    """The latest date first, and of one date's runs the last made."""
    return [_run(row) for row in connection.execute(_PUBLISHED.limit(limit))]


def by_id(connection: Connection, run: int) -> Run:
    row = connection.execute(_PUBLISHED.where(runs.c.id == run)).first() if 0 < run < 2**31 else None
    if row is None:
        raise NotFoundError(f"There is no published run {run}. List the runs with: riskwell list runs")
    return _run(row)


def latest(connection: Connection, date: dt.date | None = None) -> Run:
    if row := connection.execute((_PUBLISHED.where(runs.c.date == date) if date else _PUBLISHED).limit(1)).first():
        return _run(row)
    dates = list(dict.fromkeys(run.date for run in published(connection)))
    if not dates:
        raise NotFoundError("No run has been published. Import market data, then make one with: riskwell run")
    raise NotFoundError(
        f"There is no run for {date}, only for {listing(dates)}. Make it with: riskwell run --date {date}"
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


def record_additions(
    connection: Connection, run: int, version: int, added: Sequence[str], failed: Mapping[str, str]
) -> None:
    for batch in batches([*added, *failed]):
        connection.execute(failures.delete().where(failures.c.run == run, failures.c.instrument.in_(batch)))
    save_failures(connection, run, "historical", failed)
    insert_many(connection, additions, [{"run": run, "instrument": name, "version": version} for name in added])


def added_versions(connection: Connection, run: int) -> dict[str, int]:
    rows = connection.execute(select(additions.c.instrument, additions.c.version).where(additions.c.run == run))
    return {row.instrument: row.version for row in rows}
