"""Tells whether the process that took a job is still there: it holds a lock, which ends with it."""

import secrets
import sqlite3
from contextlib import ExitStack, closing, suppress
from glob import escape
from pathlib import Path
from threading import Lock
from time import time

from sqlalchemy import Connection, exc, func, select

from riskwell_server.store.database import Database
from riskwell_shared.errors import UnavailableError

# So that Postgres lets go of a machine that vanishes in about a minute, and of no idle one.
_SESSION = """
    SET tcp_keepalives_idle = 30; SET tcp_keepalives_interval = 10; SET tcp_keepalives_count = 3;
    SELECT set_config(name, '0', false) FROM pg_settings WHERE name = 'idle_session_timeout'
"""
_NEW_SECONDS = 60


class JobLock:
    def __init__(self, database: Database) -> None:
        self._database, self._held, self._lock = database, ExitStack(), Lock()
        self._name = ""
        self._session: Connection | None = None

    def name(self) -> str:
        """This process's. It takes a new one where a restart of the database has cost it the lock."""
        with self._lock:
            if self._session is not None:
                try:
                    self._session.execute(select(1))
                except exc.SQLAlchemyError:
                    self.close()
            if not self._name:
                self._take(name := str(secrets.randbits(62)))
                self._name = name
            return self._name

    def _take(self, name: str) -> None:
        with ExitStack() as held:
            if self._database.is_postgres:
                session = held.enter_context(self._database.read()).execution_options(isolation_level="AUTOCOMMIT")
                held.callback(session.invalidate)  # the lock must not go back to the pool
                session.exec_driver_sql(_SESSION)
                session.execute(select(func.pg_advisory_lock(int(name))))
                self._session = session
            else:
                self._sweep()
                try:
                    held.callback(self._file(name).unlink, missing_ok=True)
                    held.enter_context(closing(_locked(self._file(name))))
                except sqlite3.Error as error:
                    raise UnavailableError(f"No lock can be made beside {self._database}: {error}") from None
            self._held = held.pop_all()

    def _sweep(self) -> None:
        """Removes the files of processes that ended without closing. A new one may not be locked yet."""
        with suppress(OSError):
            for file in self._database.file.parent.glob(f"{escape(self._database.file.name)}-*.lock"):
                name = file.stem.rpartition("-")[2]
                if name.isdecimal() and file.stat().st_mtime < time() - _NEW_SECONDS:
                    self.is_gone(name)

    def _file(self, name: str) -> Path:
        return self._database.file.with_name(f"{self._database.file.name}-{name}.lock")

    def is_gone(self, name: str) -> bool:
        if self._database.is_postgres:
            with self._database.read() as connection:
                return bool(connection.scalar(select(func.pg_try_advisory_xact_lock_shared(int(name)))))
        try:
            _locked(self._file(name)).close()
        except sqlite3.OperationalError:
            return False
        with suppress(OSError):
            self._file(name).unlink()
        return True

    def close(self) -> None:
        self._name, self._session = "", None
        with suppress(OSError, UnavailableError):
            self._held.close()


def _locked(file: Path) -> sqlite3.Connection:
    """SQLite's own locking works on every system, and between the threads of one process too."""
    connection = sqlite3.connect(file, timeout=0, isolation_level=None, check_same_thread=False)
    try:
        connection.execute("PRAGMA journal_mode = OFF")
        connection.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error:
        connection.close()
        raise
    return connection
