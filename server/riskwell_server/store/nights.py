"""What a night asks of the record, and what it leaves there."""

from collections import Counter
from collections.abc import Mapping
from datetime import UTC, date, datetime
from typing import Any

from sqlalchemy import Connection, Row, Table, func, or_, select

from riskwell_server.batches import batches
from riskwell_server.store import market, schema
from riskwell_server.store.database import latest_version, now
from riskwell_server.store.schema import breaches, figures, nights, portfolio_versions, runs
from riskwell_shared.days import to_day
from riskwell_shared.wire import Run

_IS_PUBLISHED = runs.c.published_at.is_not(None)


def save(connection: Connection, day: date, exceptions: Mapping[str, int], *, succeeded: bool) -> None:
    """The transaction must be `alone`."""
    values = {"exceptions": dict(exceptions)} | ({"succeeded_at": now()} if succeeded else {})
    if not connection.execute(nights.update().where(nights.c.date == day).values(values)).rowcount:
        connection.execute(nights.insert().values(date=day, **values))


def last_date(connection: Connection) -> date | None:
    day: date | None = connection.scalar(select(func.max(nights.c.date)))
    return day


def last_success(connection: Connection) -> datetime | None:
    at: datetime | None = connection.scalar(select(func.max(nights.c.succeeded_at)))
    return at and at.replace(tzinfo=UTC)


def exceptions(connection: Connection) -> dict[str, int]:
    """By team, on the latest date."""
    return dict(connection.scalar(select(nights.c.exceptions).order_by(nights.c.date.desc()).limit(1)) or {})


def first_published(connection: Connection, day: date) -> datetime:
    """Running a date again does not make it fresher."""
    at: datetime | None = connection.scalar(select(func.min(runs.c.published_at)).where(runs.c.date == day))
    return (at or now()).replace(tzinfo=UTC)


def date_before(connection: Connection, day: date) -> date | None:
    """The last that was run."""
    before: date | None = connection.scalar(select(func.max(runs.c.date)).where(runs.c.date < day, _IS_PUBLISHED))
    return before


def is_outdated(connection: Connection, run: Run) -> bool:
    """Whether quotes, terms, positions or limits of its date have changed since it was made."""
    day = to_day(run.date)

    def has_later(table: Table, version: int, *which: Any) -> bool:
        later = or_(*(table.c[name] > version for name in ("version", "replaced") if name in table.c))
        return connection.scalar(select(table.c.version).where(later, *which).limit(1)) is not None

    revision = connection.scalar(select(func.min(figures.c.revision)).where(figures.c.run == run.id)) or 0
    if has_later(portfolio_versions, revision, portfolio_versions.c.day <= day):
        return True
    return latest_version(connection) > run.version and (
        any(has_later(table, run.version) for table in (schema.series, schema.instruments, schema.rules, schema.labels))
        or any(has_later(table, run.version, table.c.day <= day) for table in (schema.adjustments, schema.uploads))
        or market.has_changed(connection, run.version, day - run.lookback, day)
    )


def breaches_since(connection: Connection, day: date, ids: set[int]) -> list[Row[Any]]:
    """Those of every team that are open, were closed after this date, or have one of these ids."""
    recent = or_(breaches.c.closed.is_(None), breaches.c.closed > day)
    found = list(connection.execute(select(breaches).where(recent).order_by(breaches.c.id)))
    for batch in batches(sorted(ids - {row.id for row in found})):
        found += connection.execute(select(breaches).where(breaches.c.id.in_(batch)))
    return found


def open_breaches(connection: Connection) -> tuple[Counter[str], Counter[str]]:
    """By team: how many there are, and how many of them nobody has acknowledged."""
    rows = connection.execute(select(breaches.c.team, breaches.c.acknowledgements).where(breaches.c.closed.is_(None)))
    found = rows.all()
    return Counter(team for team, _ in found), Counter(team for team, notes in found if not notes)
