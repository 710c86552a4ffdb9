"""Who changed what. An entry is made before its change, so that no change is without one."""

from datetime import UTC
from typing import Any

from sqlalchemy import Connection, func, select

from riskwell_server.store.database import now
from riskwell_server.store.schema import audit
from riskwell_shared.access import Change


def begin(connection: Connection, **facts: Any) -> int:
    return int(connection.execute(audit.insert().values(at=now(), **facts).returning(audit.c.id)).scalar_one())


def finish(connection: Connection, entry: int, status: int, detail: dict[str, Any]) -> None:
    connection.execute(audit.update().where(audit.c.id == entry).values(status=status, detail=detail))


def page(connection: Connection, limit: int, offset: int) -> tuple[list[Change], int]:
    """The latest first, and how many there are in all."""
    rows = connection.execute(select(audit).order_by(audit.c.id.desc()).limit(limit).offset(offset))
    changes = [Change(**row._asdict() | {"at": row.at.replace(tzinfo=UTC)}) for row in rows]
    return changes, connection.scalar(select(func.count()).select_from(audit)) or 0
