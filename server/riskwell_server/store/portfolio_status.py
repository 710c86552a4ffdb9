"""How each stored portfolio stands on the latest run, in columns that the database can sort and page."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, func, select

from riskwell_server.store import breaches, schema
from riskwell_server.store.database import insert_many
from riskwell_server.store.schema import portfolios, standings

BREACH, DOUBT, CALM = range(3)
"""Degrees of urgency."""
_FIGURES = ("value", "var", "es", "change", "use", "exceptions", "coverage")
ORDERS = ("portfolio", *_FIGURES)


class Counts(NamedTuple):
    stored: int
    by_urgency: dict[int, int]

    @property
    def unmeasured(self) -> int:
        return self.stored - sum(self.by_urgency.values())


def _of(team: str, run: int) -> ColumnElement[bool]:
    return (standings.c.team == team) & (standings.c.run == run)


def _stored(team: str) -> list[ColumnElement[bool]]:
    return [portfolios.c.team == team, portfolios.c.deleted_in.is_(None)]


def save(connection: Connection, team: str, run: int, rows: Sequence[dict[str, Any]]) -> None:
    """What has no column goes among the `facts`."""
    names = [row["portfolio"] for row in rows]
    connection.execute(standings.delete().where(_of(team, run), standings.c.portfolio.in_(names)))
    insert_many(
        connection,
        standings,
        [
            {key: cell for key, cell in row.items() if key in standings.c}
            | {"team": team, "run": run, "folded": row["portfolio"].casefold()}
            | {"facts": {key: cell for key, cell in row.items() if key not in standings.c}}
            for row in rows
        ],
    )


def forget(connection: Connection, team: str, portfolio: str) -> None:
    """That of a portfolio, and of all that may rest on it."""
    touched = (standings.c.portfolio == portfolio) | standings.c.linked
    connection.execute(standings.delete().where(standings.c.team == team, touched))


def keep_only(connection: Connection, runs: Collection[int]) -> None:
    connection.execute(standings.delete().where(standings.c.run.not_in(runs)))


def counts(connection: Connection, team: str, run: int) -> Counts:
    by_urgency = select(standings.c.urgency, func.count()).where(_of(team, run)).group_by(standings.c.urgency)
    stored = connection.scalar(select(func.count()).where(*_stored(team))) or 0
    return Counts(stored, dict(connection.execute(by_urgency).all()))


def unmeasured(connection: Connection, team: str, run: int) -> list[str]:
    names = select(portfolios.c.name).where(*_stored(team))
    return sorted(connection.scalars(names.except_(select(standings.c.portfolio).where(_of(team, run)))))


def _found(team: str, run: int, search: str) -> list[ColumnElement[bool]]:
    return [_of(team, run), *(standings.c.folded.contains(word, autoescape=True) for word in search.casefold().split())]


def matching(connection: Connection, team: str, run: int, search: str) -> int:
    return connection.scalar(select(func.count()).where(*_found(team, run, search))) or 0


def page(
    connection: Connection, team: str, run: int, search: str, order: str | None, falling: bool, rows: range
) -> list[dict[str, Any]]:
    """Breaches come first. With no order, the doubtful follow, and then the fullest limits."""
    column = standings.c["folded" if order == "portfolio" else order or "use"]
    first = standings.c.urgency != BREACH if order else standings.c.urgency
    then = column.desc() if falling or not order else column.asc()
    query = select(standings.c.portfolio).where(*_found(team, run, search))
    query = query.order_by(first, then.nulls_last(), standings.c.folded, standings.c.portfolio)
    names = list(connection.scalars(query.offset(rows.start).limit(len(rows))))
    whole = connection.execute(select(standings).where(_of(team, run), standings.c.portfolio.in_(names)))
    return sorted((row._asdict() | row.facts for row in whole), key=lambda row: names.index(row["portfolio"]))


def open_breaches(connection: Connection, team: str, names: Sequence[str]) -> dict[str, list[breaches.Entry]]:
    """Of one page's portfolios."""
    own = schema.breaches.c
    query = select(own.portfolio).where(own.team == team, own.portfolio.in_(names), own.closed.is_(None)).distinct()
    return {name: breaches.listing(connection, team, name, only_open=True) for name in connection.scalars(query).all()}
