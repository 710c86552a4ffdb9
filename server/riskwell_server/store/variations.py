"""Variations in bulk: one binary record for each instrument, written by COPY on Postgres."""

from collections.abc import Collection
from operator import itemgetter
from typing import Any

import numpy as np
from sqlalchemy import Connection, select

from riskwell_server.batches import batches
from riskwell_server.records import TEXT_COLUMNS, Gathered, Layout
from riskwell_server.store.database import insert_rows, select_rows
from riskwell_server.store.schema import variations
from riskwell_shared.variations import Variations

_NAMES = ", ".join([*TEXT_COLUMNS, "data"])
_OF_RUN = "FROM variations WHERE run = ? AND method = ? AND instrument"
_ROWS_A_QUERY = 1000


def rows_of(run: int, method: str, layout: Layout, table: Variations) -> list[tuple[Any, ...]]:
    """For `save`. In the order of their key, they change each page of its index only once."""
    return sorted(((run, method, *row) for row in layout.pack(table)), key=itemgetter(2))


def save(connection: Connection, rows: list[tuple[Any, ...]]) -> None:
    insert_rows(connection, variations, rows)


def load(connection: Connection, run: int, method: str, layout: Layout, instruments: Collection[str]) -> Gathered:
    """The rows of those instruments that have one, in the order asked, with room for the others."""
    gathered = Gathered(layout, len(wanted := dict.fromkeys(instruments)))
    if connection.dialect.name == "sqlite" and len(wanted) > layout.rows_at_once:
        _load_by_pages(connection, run, method, wanted, layout, gathered)
        return gathered
    for batch in batches(wanted, _ROWS_A_QUERY):
        by_id = {row[0]: row for row in select_rows(connection, f"SELECT {_NAMES} {_OF_RUN}", (run, method), batch)}
        gathered.unpack([by_id[name] for name in batch if name in by_id])
    return gathered


def _load_by_pages(
    connection: Connection, run: int, method: str, wanted: Collection[str], layout: Layout, gathered: Gathered
) -> None:
    """In the order of SQLite's file. In that of the ids, a page would be read again for each of its rows."""
    driver: Any = connection.connection.driver_connection
    driver.execute("SAVEPOINT loading")  # so that no row goes between the queries
    try:
        found = dict(select_rows(connection, f"SELECT instrument, rowid {_OF_RUN}", (run, method), wanted))
        rowids = np.array([found[name] for name in wanted if name in found], np.int64)
        order, step = rowids.argsort(), min(layout.rows_at_once, _ROWS_A_QUERY)
        for first in range(0, len(order), step):
            places = order[first : first + step]
            query = f"SELECT {_NAMES} FROM variations WHERE rowid IN ({', '.join('?' * len(places))}) ORDER BY rowid"
            gathered.unpack(driver.execute(query, rowids[places].tolist()).fetchall(), places)
    finally:
        if driver.in_transaction:  # a fault of the disk ends it
            driver.execute("RELEASE loading")


def instruments_of(connection: Connection, run: int) -> list[str]:
    query = select(variations.c.instrument).where(variations.c.run == run, variations.c.method == "historical")
    return sorted(connection.scalars(query))


def among(connection: Connection, run: int, instruments: Collection[str]) -> set[str]:
    """Those of the instruments that the run has priced."""
    return {
        name for (name,) in select_rows(connection, f"SELECT instrument {_OF_RUN}", (run, "historical"), instruments)
    }
