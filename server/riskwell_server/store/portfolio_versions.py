"""A portfolio's positions, limits and settings, by date and version. No version is ever altered."""

from collections.abc import Sequence
from datetime import UTC, date
from hashlib import sha256
from typing import Any, NamedTuple, get_args

from sqlalchemy import (
    ColumnElement,
    Connection,
    Integer,
    Select,
    Text,
    bindparam,
    func,
    literal,
    literal_column,
    or_,
    select,
    union_all,
)

from riskwell_server.batches import batches
from riskwell_server.store.database import as_of, now
from riskwell_server.store.schema import documents, portfolios, revisions
from riskwell_server.store.schema import portfolio_versions as versions
from riskwell_shared.days import ALWAYS, to_date
from riskwell_shared.record import Kept


class Version(NamedTuple):
    day: int
    """`ALWAYS` for one that was stored with no date, before any run."""
    digest: str
    facts: dict[str, Any]
    """What may differ between dates that share their text."""
    text: str
    revision: int
    """That which made it."""

    @property
    def date(self) -> date | None:
        return date_of(self.day)


def date_of(day: int) -> date | None:
    return None if day == ALWAYS else to_date(day)


def _of(team: str, name: str, kind: Kept) -> ColumnElement[bool]:
    return (versions.c.team == team) & (versions.c.portfolio == name) & (versions.c.kind == kind)


def latest_revision(connection: Connection) -> int:
    return connection.scalar(select(func.max(revisions.c.id))) or 0


def revise(connection: Connection, who: str) -> int:
    """Numbers a change. The transaction must be `alone`, so that revisions commit in order."""
    revision = latest_revision(connection) + 1
    connection.execute(revisions.insert().values(id=revision, who=who, made_at=now()))
    return revision


def save(
    connection: Connection, revision: int, team: str, name: str, kind: Kept, day: int, text: str, facts: dict[str, Any]
) -> bool:
    """Whether it is a new version. A text is stored once, for however many dates and portfolios have it."""
    digest, standing = sha256(text.encode()).hexdigest(), (_of(team, name, kind), versions.c.day == day)
    held = connection.execute(select(versions.c.digest, versions.c.facts).where(*standing, as_of(versions, None)))
    if held.first() == (digest, facts):
        return False
    withdraw(connection, revision, team, name, kind, [day])
    if not connection.scalar(select(documents.c.digest).where(documents.c.digest == digest)):
        connection.execute(documents.insert().values(digest=digest, text=text))
    key = {"team": team, "portfolio": name, "kind": kind, "day": day, "version": revision}
    connection.execute(versions.insert(), key | {"digest": digest, "facts": facts})
    return True


def withdraw(connection: Connection, revision: int, team: str, name: str, kind: Kept, days: Sequence[int]) -> None:
    """Earlier revisions still see them."""
    for batch in batches(days):
        standing = _of(team, name, kind), versions.c.day.in_(batch), as_of(versions, None)
        connection.execute(versions.update().where(*standing).values(replaced=revision))


def days(
    connection: Connection, team: str, name: str, kind: Kept, revision: int | None = None, *, after: int = ALWAYS - 1
) -> list[int]:
    """Those that have a version of their own, in order."""
    query = select(versions.c.day).where(_of(team, name, kind), versions.c.day > after, as_of(versions, revision))
    return list(connection.scalars(query.order_by(versions.c.day)))


def last_day(connection: Connection, team: str, name: str, kind: Kept) -> int | None:
    query = select(versions.c.day).where(_of(team, name, kind), as_of(versions, None))
    day: int | None = connection.scalar(query.order_by(versions.c.day.desc()).limit(1))
    return day


def _in_force(kind: Kept) -> Select[*tuple[Any, ...]]:
    """A few look-ups in the key for each portfolio, however long its history.

    As a join, SQLite would scan that history. OFFSET 0 keeps the planners from finding the day again for each column.
    """
    revision, team = bindparam("revision", type_=Integer), bindparam("team", type_=Text)

    def standing(column: str, name: ColumnElement[str]) -> Select[Any]:
        owner = versions.c.team == team, versions.c.portfolio == name, versions.c.kind == kind
        stands = versions.c.version <= revision, or_(versions.c.replaced.is_(None), versions.c.replaced > revision)
        return select(versions.c[column]).where(*owner, *stands).correlate_except(versions).limit(1)

    dated = standing("day", portfolios.c.name)
    latest = dated.where(versions.c.day <= bindparam("day")).order_by(versions.c.day.desc()).scalar_subquery()
    day = func.coalesce(latest, dated.order_by(versions.c.day).scalar_subquery())
    wanted = portfolios.c.team == team, portfolios.c.name.in_(bindparam("names", expanding=True))
    found = select(portfolios.c.name, day.label("day")).where(*wanted).offset(literal_column("0")).subquery()
    digest, facts, made = (
        standing(key, found.c.name).where(versions.c.day == found.c.day).scalar_subquery()
        for key in ("digest", "facts", "version")
    )
    text = select(documents.c.text).where(documents.c.digest == digest).scalar_subquery()
    return select(found.c.name, literal(kind), found.c.day, digest, facts, text, made).where(found.c.day.is_not(None))


_IN_FORCE = union_all(*map(_in_force, get_args(Kept)))


def in_force(
    connection: Connection, team: str, names: Sequence[str], day: int, revision: int
) -> dict[str, dict[Kept, Version]]:
    """Of each kind, the last version up to the day, or else the earliest."""
    found: dict[str, dict[Kept, Version]] = {}
    values = {"team": team, "names": list(names), "day": day, "revision": revision}
    for name, kind, *cells in connection.execute(_IN_FORCE, values):
        found.setdefault(name, {})[kind] = Version(*cells)
    return found


def listing(connection: Connection, team: str, name: str) -> list[dict[str, Any]]:
    """Every version in the order of its making, with the text of any that is not of positions."""
    made, ended = revisions.alias(), revisions.alias()
    is_short = (documents.c.digest == versions.c.digest) & (versions.c.kind != "positions")
    rows = connection.execute(
        select(versions.c.kind, versions.c.day, versions.c.facts, documents.c.text, made.c.who)
        .add_columns(made.c.made_at.label("at"), ended.c.who.label("replaced_by"), ended.c.made_at.label("replaced_at"))
        .join_from(versions, made, made.c.id == versions.c.version)
        .outerjoin(ended, ended.c.id == versions.c.replaced)
        .outerjoin(documents, is_short)
        .where(versions.c.team == team, versions.c.portfolio == name)
        .order_by(versions.c.version, versions.c.day, versions.c.kind.desc())
    )
    return [
        row._asdict()
        | {"at": row.at.replace(tzinfo=UTC), "replaced_at": row.replaced_at and row.replaced_at.replace(tzinfo=UTC)}
        for row in rows
    ]


def erase(connection: Connection, team: str, name: str) -> None:
    """With the texts that nothing else has."""
    own = versions.delete().where(versions.c.team == team, versions.c.portfolio == name)
    for batch in batches(set(connection.scalars(own.returning(versions.c.digest)))):
        shared = select(versions.c.digest).where(versions.c.digest.in_(batch))
        connection.execute(documents.delete().where(documents.c.digest.in_(batch), documents.c.digest.not_in(shared)))
