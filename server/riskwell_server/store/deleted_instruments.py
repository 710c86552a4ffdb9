"""Instruments that were deleted, whose terms earlier versions still see."""

from collections.abc import Collection

from sqlalchemy import Connection, func, select

from riskwell_server.batches import batches
from riskwell_server.store.schema import instruments


def last_versions(connection: Connection, names: Collection[str]) -> dict[str, int]:
    """For each of these that is deleted, the last version that has it."""
    ended = instruments.c.replaced
    query = (
        select(instruments.c.id, func.max(ended)).group_by(instruments.c.id).having(func.count(ended) == func.count())
    )
    return {
        name: version - 1
        for batch in batches(names)
        for name, version in connection.execute(query.where(instruments.c.id.in_(batch)))
    }
