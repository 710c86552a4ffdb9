"""What is simulated on a run, in named items under a key that stands for all the settings.

All of it can be made again from the run, so the keys that were made on demand give way to newer ones.
Whoever reads an item must therefore be ready to make it.
"""

import json
from collections.abc import Collection, Mapping
from typing import Any

from sqlalchemy import Connection, func, select

from riskwell_server.batches import batches
from riskwell_server.store.database import Database, insert_rows, select_rows
from riskwell_server.store.schema import runs, simulated, simulations

Item = tuple[Any, bytes]
"""Facts as JSON, and data."""
_KEYS_ON_DEMAND = 24
"""Of each run."""
_A_ROW = 500
"""The bytes that are counted for an item's name and facts."""
_SIZE = func.coalesce(func.sum(func.length(simulated.c.data) + _A_ROW), 0)
"""Neither database reads the data to tell its length."""


def load(connection: Connection, run: int, key: str, names: Collection[str]) -> dict[str, Item]:
    rows = _select(connection, "name, CAST(facts AS TEXT), data", run, key, names)
    return {name: (json.loads(facts), data) for name, facts, data in rows}


def facts(connection: Connection, run: int, key: str, names: Collection[str]) -> dict[str, Any]:
    return {name: json.loads(told) for name, told in _select(connection, "name, CAST(facts AS TEXT)", run, key, names)}


def _select(connection: Connection, columns: str, run: int, key: str, names: Collection[str]) -> list[Any]:
    return select_rows(
        connection, f"SELECT {columns} FROM simulated WHERE run = ? AND key = ? AND name", (run, key), names
    )


def size(connection: Connection, run: int, key: str, names: Collection[str]) -> int:
    """In bytes, of those that are stored."""
    query = select(_SIZE).where(simulated.c.run == run, simulated.c.key == key)
    return sum(int(connection.scalar(query.where(simulated.c.name.in_(batch))) or 0) for batch in batches(names))


def save(database: Database, run: int, key: str, items: Mapping[str, Item], room: float, pinned: bool = False) -> None:
    """Items that are there already stay. `room` is the bytes for all keys on demand: what cannot fit is not stored."""
    if not items or not run:  # a backtest's runs have no id
        return
    with database.write(alone=True) as connection:
        if not connection.scalar(select(runs.c.id).where(runs.c.id == run)):  # it was deleted meanwhile
            return
        had, own = facts(connection, run, key, items), (simulations.c.run == run, simulations.c.key == key)
        rows = [(run, key, name, told, data) for name, (told, data) in items.items() if name not in had]
        pinned = pinned or bool(connection.scalar(select(simulations.c.pinned).where(*own)))
        if not pinned and not _made_room(connection, run, key, room - sum(len(row[-1]) + _A_ROW for row in rows)):
            return
        values = {"turn": (connection.scalar(select(func.max(simulations.c.turn))) or 0) + 1, "pinned": pinned}
        if not connection.execute(simulations.update().where(*own).values(values)).rowcount:
            connection.execute(simulations.insert().values({"run": run, "key": key} | values))
        if not database.is_postgres:  # whose driver writes JSON itself
            rows = [(*row[:3], json.dumps(row[3]), row[4]) for row in rows]
        insert_rows(connection, simulated, rows, at_once=1)  # a row may take megabytes


def _made_room(connection: Connection, run: int, key: str, left: float) -> bool:
    """Deletes the oldest keys on demand, until the rest and this one take no more than is left."""
    taken = select(_SIZE).where(simulated.c.run == simulations.c.run, simulated.c.key == simulations.c.key)
    query = select(simulations.c.run, simulations.c.key, taken.scalar_subquery()).where(~simulations.c.pinned)
    sizes = {(row[0], row[1]): int(row[2]) for row in connection.execute(query.order_by(simulations.c.turn.desc()))}
    if (left := left - sizes.pop((run, key), 0)) < 0:
        return False
    of_run = 1
    for (other_run, other_key), other_size in sizes.items():
        left, of_run = left - other_size, of_run + (other_run == run)
        if left < 0 or (other_run == run and of_run > _KEYS_ON_DEMAND):
            for table in (simulated, simulations):
                connection.execute(table.delete().where(table.c.run == other_run, table.c.key == other_key))
    return True
