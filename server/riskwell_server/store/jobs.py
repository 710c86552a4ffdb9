"""The state of long work. It is in the database so that any server process can report on a job or cancel it."""

from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, func, select, true

from riskwell_server.store.database import now
from riskwell_server.store.schema import jobs, runs
from riskwell_shared.errors import NotFoundError
from riskwell_shared.stored_notices import from_job_result
from riskwell_shared.wire import GOING, Job, JobSummary

UNFINISHED = jobs.c.status.in_(GOING)


def create(connection: Connection, kind: str, team: str, who: str, owner: str) -> Job:
    facts = {"kind": kind, "team": team, "who": who, "owner": owner}
    new = jobs.insert().values(**facts, status="queued", cancel=False, done=0, total=0, updated_at=now())
    return load(connection, connection.execute(new.returning(jobs.c.id)).scalar_one(), team)


def load(connection: Connection, job: int, team: str | None) -> Job:
    row = _row(connection, job, team, Job.model_fields)
    return Job(**row._asdict() | {"result": row.result and from_job_result(row.result)})


def summary(connection: Connection, job: int, team: str | None) -> JobSummary:
    return _summary(_row(connection, job, team, JobSummary.model_fields))


def _row(connection: Connection, job: int, team: str | None, columns: Iterable[str]) -> Row[Any]:
    query = select(*(jobs.c[name] for name in columns)).where(jobs.c.id == job, _of(team))
    if (row := connection.execute(query).first() if 0 < job < 2**31 else None) is None:
        raise NotFoundError(f"There is no job {job}.")
    return row


def _summary(row: Row[Any]) -> JobSummary:
    return JobSummary(**row._asdict() | {"updated_at": row.updated_at.replace(tzinfo=UTC)})


def _of(team: str | None) -> ColumnElement[bool]:
    """With no team, any team's."""
    return true() if team is None else jobs.c.team == team


def update(connection: Connection, job: int, **values: Any) -> bool:
    """Returns whether the job is to stop: it has been asked to, or has been given up for lost."""
    change = jobs.update().where(jobs.c.id == job, UNFINISHED).values(updated_at=now(), **values)
    return connection.scalar(change.returning(jobs.c.cancel)) is not False


def is_to_stop(connection: Connection, job: int) -> bool:
    return connection.scalar(select(jobs.c.cancel).where(jobs.c.id == job, UNFINISHED)) is not False


def cancel(connection: Connection, job: int) -> None:
    """A job that has published its run goes on to its end, so a cancelled one has published none."""
    update(connection, job)  # a run is published under the lock of the same row
    if not connection.scalar(select(runs.c.id).where(runs.c.job == job, runs.c.published_at.is_not(None))):
        update(connection, job, cancel=True)
        connection.execute(jobs.update().where(jobs.c.id == job, jobs.c.status == "queued").values(status="cancelled"))


def unfinished(connection: Connection, team: str | None = None) -> dict[int, str]:
    """With their owners."""
    return {
        row.id: row.owner for row in connection.execute(select(jobs.c.id, jobs.c.owner).where(UNFINISHED, _of(team)))
    }


def page(connection: Connection, team: str | None, limit: int | None, offset: int) -> tuple[list[JobSummary], int]:
    """The unfinished ones first, and the number of all."""
    query = select(*(jobs.c[name] for name in JobSummary.model_fields)).where(_of(team))
    rows = connection.execute(query.order_by(UNFINISHED.desc(), jobs.c.id.desc()).limit(limit).offset(offset)).all()
    return list(map(_summary, rows)), connection.scalar(select(func.count(jobs.c.id)).where(_of(team))) or 0


def counts(connection: Connection) -> dict[str, int]:
    rows = connection.execute(select(jobs.c.status, func.count()).group_by(jobs.c.status))
    return {row.status: row[1] for row in rows}


def forget(connection: Connection, before: datetime) -> None:
    connection.execute(jobs.delete().where(~UNFINISHED, jobs.c.updated_at < before))
