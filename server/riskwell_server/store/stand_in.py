"""A temporary database that answers questions in place of one that is missing, of an earlier format, or read-only."""

import shutil
import weakref
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

from sqlalchemy import text

from riskwell_server.store import sqlite_files
from riskwell_server.store.backup import copy_into
from riskwell_server.store.database import Database
from riskwell_server.store.migrate import format_of, migrate
from riskwell_shared.errors import UnavailableError

State = tuple[Any, ...]
"""A database's format, and then counts that differ after any change. It is empty for a database that is."""
_COUNTS = """
    SELECT count(*), count(status), (SELECT count(*) FROM jobs WHERE status = 'done'),
    (SELECT count(published_at) FROM runs), (SELECT max(id) FROM versions) FROM audit
"""
_MAY_WRITE = """
    SELECT has_table_privilege('jobs', 'INSERT') AND has_table_privilege('simulated', 'INSERT')
    AND current_setting('transaction_read_only') = 'off'
"""


def state_of(database: Database) -> State:
    if not (found := format_of(database)):
        return ()
    with database.look() as connection:
        return found, *connection.execute(text(_COUNTS)).one()


def is_read_only(database: Database) -> bool:
    if not database.is_postgres:
        return sqlite_files.is_read_only(database.file)
    with database.read() as connection:
        return not connection.scalar(text(_MAY_WRITE))


class StandIn(Database):
    """It has what the original had in this state, in today's format. It is gone when it is closed."""

    def __init__(self, original: Database, state: State) -> None:
        try:
            folder = mkdtemp(prefix="riskwell-")
        except OSError as error:
            raise UnavailableError(f"Reading {original} needs a temporary folder: {error.strerror}.") from None
        super().__init__(Path(folder, "copy.db"))
        self.state, self._remove = state, weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        try:
            self._fill(original)
        except BaseException:
            self.close()
            raise

    def _fill(self, original: Database) -> None:
        if self.state and original.is_postgres:
            copy_into(self, original, self.state[0])
        elif self.state:
            sqlite_files.make(self.file)
            with original.look() as source, self.read() as target:
                driver: Any = source.connection.driver_connection
                driver.backup(target.connection.driver_connection)
        migrate(self)

    def close(self) -> None:
        super().close()
        self._remove()
