"""The outbox of alerts. Whatever changes it needs a transaction that is `alone`."""

from collections.abc import Collection, Iterable, Sequence
from datetime import UTC, date, timedelta
from typing import Any, Literal, NamedTuple

from sqlalchemy import Connection, Row, bindparam, func, or_, select

from riskwell_server.batches import batches
from riskwell_server.store.database import insert_many, now
from riskwell_server.store.schema import alerts
from riskwell_shared.nights import Alert

EVERYONE = ""
"""In place of a team, for an alert that tells nothing of any portfolio."""
Kind = Literal[
    "failed-night",
    "stale-data",
    "breach",
    "var-exception",
    "no-figures",
    "limit-unknown",
    "terms-changed",
    "partial-data",
    "suspect-data",
    "limit-warning",
    "breach-ended",
]
"""The gravest first."""
_CLAIM = timedelta(minutes=15)
"""After this, the night that was sending an alert is taken to have died."""
_IS_WAITING = alerts.c.status == "undelivered"


class Draft(NamedTuple):
    team: str
    kind: Kind
    subject: str
    """What sets it apart from the team's others of its kind."""
    message: str
    portfolio: str | None = None
    lasts: bool = False
    """It tells of a state, and so is raised again if that ends and comes back. Any other is raised only once."""
    is_news: bool = False
    """It is raised even if it was before."""

    @property
    def key(self) -> str:
        return "\t".join((self.kind, self.team, self.portfolio or "", self.subject))


def lasting(connection: Connection) -> dict[int, Draft]:
    """By id, the alerts whose states went on when a night last looked."""
    return {
        row.id: Draft(row.team, row.kind, row.key.split("\t", 3)[3], row.message, row.portfolio, lasts=True)
        for row in connection.execute(select(alerts).where(alerts.c.lasts))
    }


def end(connection: Connection, ids: Collection[int]) -> None:
    for batch in batches(ids):
        connection.execute(alerts.update().where(alerts.c.id.in_(batch)).values(lasts=False))


def add(connection: Connection, day: date, drafts: Iterable[Draft], heard: Collection[str]) -> None:
    """Stores those that are news. `heard` has the teams that have a target."""
    new, told = {draft.key: draft for draft in drafts}, {draft.key for draft in lasting(connection).values()}
    for batch in batches([key for key, draft in new.items() if not (draft.lasts or draft.is_news)]):
        told.update(connection.scalars(select(alerts.c.key).where(alerts.c.key.in_(batch))))
    facts = {"date": day, "made_at": now(), "attempts": 0, "reached": []}
    rows = [
        {name: cell for name, cell in draft._asdict().items() if name in alerts.c}
        | {"key": key, "status": "undelivered" if draft.team in heard else "no target", **facts}
        for key, draft in new.items()
        if key not in told
    ]
    insert_many(connection, alerts, rows)


def last_id(connection: Connection) -> int:
    return connection.scalar(select(func.max(alerts.c.id))) or 0


def claim(connection: Connection) -> Sequence[Row[Any]]:
    """The undelivered that no other night is sending."""
    free = _IS_WAITING, or_(alerts.c.claimed_at.is_(None), alerts.c.claimed_at < now() - _CLAIM)
    rows = connection.execute(select(alerts).where(*free).order_by(alerts.c.id)).all()
    connection.execute(alerts.update().where(*free).values(claimed_at=now(), attempts=alerts.c.attempts + 1))
    return rows


def update(connection: Connection, rows: Sequence[dict[str, Any]]) -> None:
    """Each has the same columns, and its id as `number`."""
    if rows:
        connection.execute(alerts.update().where(alerts.c.id == bindparam("number")), rows)


def _shown(row: Row[Any]) -> Alert:
    return Alert(**row._asdict() | {"made_at": row.made_at.replace(tzinfo=UTC)})


def page(connection: Connection, team: str, limit: int, offset: int) -> tuple[list[Alert], int]:
    """The undelivered first, and then the latest; and how many there are in all."""
    own = alerts.c.team.in_((team, EVERYONE))
    query = select(alerts).where(own).order_by(~_IS_WAITING, alerts.c.id.desc()).limit(limit).offset(offset)
    return list(map(_shown, connection.execute(query))), connection.scalar(select(func.count()).where(own)) or 0


def after(connection: Connection, team: str, last: int, others: Collection[int]) -> list[Alert]:
    """A team's alerts that are later than the one id, or among the others."""
    parts = [*(alerts.c.id.in_(batch) for batch in batches(sorted(set(others)))), alerts.c.id > last]
    own = select(alerts).where(alerts.c.team.in_((team, EVERYONE))).order_by(alerts.c.id)
    return list({row.id: _shown(row) for part in parts for row in connection.execute(own.where(part))}.values())


def undelivered(connection: Connection) -> dict[str, int]:
    """By team."""
    query = select(alerts.c.team, func.count()).where(_IS_WAITING).group_by(alerts.c.team)
    return dict(connection.execute(query).all())
