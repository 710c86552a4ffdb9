"""Connections and transactions, alike on Postgres and SQLite."""

import sqlite3
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from datetime import UTC, datetime
from itertools import chain
from pathlib import Path
from threading import Lock
from typing import Any, TypeVar

from sqlalchemy import URL, ColumnElement, Connection, Engine, Table, create_engine, exc, func, make_url, or_, select

from riskwell_server.batches import batches
from riskwell_server.store import grants, sqlite_files
from riskwell_server.store.schema import versions
from riskwell_shared.errors import InputError, UnavailableError

T = TypeVar("T")
_WRITERS_LOCK = 0x5249534B
_EXAMPLES = "Write it like postgresql://user:password@host/riskwell or sqlite:///riskwell.db."
_MANY_KEYS = 1000


class Database:
    """Only `write` makes an SQLite file or its folder, or changes its journal mode."""

    def __init__(self, url: str | Path) -> None:
        self._url = _checked(url) if isinstance(url, str) else URL.create("sqlite", database=str(url.resolve()))
        self.is_postgres = self._url.get_backend_name() == "postgresql"
        self._is_prepared, self._writer = self.is_postgres, Lock()
        if self.is_postgres:
            waits = {} if "connect_timeout" in self._url.query else {"connect_timeout": 10}
            self._engine = create_engine(self._url, pool_pre_ping=True, max_overflow=45, connect_args=waits)
            self._onlooker = self._engine
        else:
            self._engine = sqlite_files.engine(self._url)
            self._onlooker = sqlite_files.engine(self._url, only_looks=True)

    def __str__(self) -> str:
        if not self.is_postgres:
            return f"sqlite:///{self.file}"
        return self._url.set(query={}).render_as_string(hide_password=True)

    @property
    def url(self) -> str:
        """With any password, for another process."""
        return self._url.render_as_string(hide_password=False)

    @property
    def file(self) -> Path:
        """Of SQLite."""
        return Path(str(self._url.database))

    def close(self) -> None:
        self._engine.dispose()

    def read(self) -> AbstractContextManager[Connection]:
        return self._connected(self._engine)

    def look(self) -> AbstractContextManager[Connection]:
        """For a database that may be another program's: not even what that left in its log is written back."""
        return self._connected(self._onlooker)

    @contextmanager
    def _connected(self, engine: Engine) -> Iterator[Connection]:
        driver = engine.dialect.loaded_dbapi
        try:
            with engine.connect() as connection:
                yield connection
        except exc.DatabaseError as error:
            is_outage = type(error) in (exc.OperationalError, exc.DatabaseError) or error.connection_invalidated
            if not is_outage and not grants.is_refusal(error.orig):
                raise
            raise self._unavailable(error.orig) from error
        except driver.DatabaseError as error:  # from bulk calls on the driver itself
            is_outage = type(error) is sqlite3.DatabaseError or isinstance(error, driver.OperationalError)
            if not is_outage and not grants.is_refusal(error):
                raise
            raise self._unavailable(error) from error

    def _unavailable(self, error: BaseException | None) -> UnavailableError:
        cause = str(error).strip().partition("\n")[0]
        remedy = grants.remedy(self._engine, error) if self.is_postgres else ""
        return UnavailableError(f"The database at {self} cannot be used: {cause}{remedy}")

    @contextmanager
    def write(self, *, alone: bool = False) -> Iterator[Connection]:
        """One transaction. Those that are `alone` wait for each other; on SQLite all do."""
        if not self._is_prepared:
            sqlite_files.make(self.file)
            with self.read() as connection:
                sqlite_files.prepare(connection.connection.driver_connection)
            self._is_prepared = True
        with self._turn(), self.read() as connection, connection.begin():
            if not self.is_postgres:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            elif alone:
                connection.execute(select(func.pg_advisory_xact_lock(_WRITERS_LOCK)))
            yield connection

    @contextmanager
    def _turn(self) -> Iterator[None]:
        """SQLite would have a waiting thread sleep for up to 0.1 s at a time, and write on while the log is emptied."""
        if self.is_postgres:
            yield
            return
        if not self._writer.acquire(timeout=sqlite_files.WAIT_SECONDS):
            raise self._unavailable(TimeoutError("database is locked"))
        try:
            yield
        finally:
            self._writer.release()

    @contextmanager
    def revise(self, change: str) -> Iterator[tuple[Connection, int]]:
        """A transaction that makes the next version. Versions commit in order, so a run can pin one by its number."""
        with self.write(alone=True) as connection:
            version = latest_version(connection) + 1
            connection.execute(versions.insert().values(id=version, change=change, made_at=now()))
            yield connection, version


class _Trial(Database):
    """A database as one transaction sees it. Nothing that is written to it is kept."""

    def __init__(self, database: Database, connection: Connection) -> None:
        self.__dict__.update(database.__dict__)
        self._connection = connection

    def read(self) -> AbstractContextManager[Connection]:
        return nullcontext(self._connection)

    @contextmanager
    def write(self, *, alone: bool = False) -> Iterator[Connection]:
        yield self._connection


@contextmanager
def on_trial(database: Database) -> Iterator[Database]:
    """Other writers wait until it ends."""
    with database.write(alone=True) as connection:
        yield _Trial(database, connection)
        connection.rollback()


def _checked(text: str) -> URL:
    try:
        url = make_url(text)
    except (exc.ArgumentError, ValueError):
        raise InputError(f"RISKWELL_DATABASE_URL is not a database URL. {_EXAMPLES}") from None
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() != "sqlite" or url.database in (None, "", ":memory:"):
        raise InputError(f"RISKWELL_DATABASE_URL must name a Postgres database or an SQLite file. {_EXAMPLES}")
    return sqlite_files.meant(url, text)


def now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


def latest_version(connection: Connection) -> int:
    return connection.scalar(select(func.max(versions.c.id))) or 0


def as_of(table: Table, version: int | None) -> ColumnElement[bool]:
    """The rows of a versioned table that stood at this version, or that stand now."""
    if version is None:
        return table.c.replaced.is_(None)
    return (table.c.version <= version) & or_(table.c.replaced.is_(None), table.c.replaced > version)


def insert_many(connection: Connection, table: Table, rows: list[dict[str, Any]]) -> None:
    if rows:
        connection.execute(table.insert(), rows)


def insert_rows(connection: Connection, table: Table, rows: list[tuple[Any, ...]], at_once: int = 64) -> None:
    """In bulk: each row has every column in order, as the driver takes it. Postgres gets a binary COPY.

    SQLite copies so many rows `at_once`. After each statement, the thread waits for Python's lock again.
    A failure must end the transaction: `OR FAIL` spares each statement a journal of the pages that it changes.
    """
    names = ", ".join(column.name for column in table.columns)
    if rows and connection.dialect.name == "postgresql":
        driver: Any = connection.connection.driver_connection
        with driver.cursor().copy(f"COPY {table.name} ({names}) FROM STDIN (FORMAT BINARY)") as copy:
            copy.set_types([column.type.compile(connection.dialect).lower() for column in table.columns])
            for row in rows:
                copy.write_row(row)
    elif rows:
        marks, whole = f"({', '.join('?' * len(table.columns))})", len(rows) - len(rows) % at_once
        for some, size in ((rows[:whole], at_once), (rows[whole:], len(rows) - whole)):
            if some:
                values = [tuple(chain.from_iterable(batch)) for batch in batches(some, size)]
                statement = f"INSERT OR FAIL INTO {table.name} ({names}) VALUES {', '.join([marks] * size)}"
                connection.exec_driver_sql(statement, values)


def select_rows(connection: Connection, query: str, values: Sequence[Any], keys: Collection[str]) -> list[Any]:
    """In bulk, from the driver itself. The query has `?` for each value, and ends in the column that has the keys."""
    driver: Any = connection.connection.driver_connection
    keys = list(dict.fromkeys(keys))
    if connection.dialect.name == "postgresql":
        # One look-up for each key, which OFFSET 0 keeps the planner from merging. With ANY or IN it takes a new run,
        # of which it has no statistics, for a few rows, and reads them all.
        each = f"{query.replace('?', '%s')} = wanted OFFSET 0"
        query = f"SELECT found.* FROM unnest(%b::text[]) AS wanted, LATERAL ({each}) AS found"
        return list(driver.execute(query, (keys, *values), binary=True, prepare=False).fetchall())
    found = (
        driver.execute(f"{query} IN ({', '.join('?' * len(batch))})", (*values, *batch)) for batch in batches(keys)
    )
    return [row for cursor in found for row in cursor.fetchall()]


def among_few(connection: Connection, query: str, keys: Collection[str]) -> list[Any]:
    """As `select_rows`, for a table that is often small. Its first column has the keys."""
    if len(keys) > _MANY_KEYS:
        rows = connection.exec_driver_sql(f"{query} IS NOT NULL LIMIT {len(keys)}").all()
        if len(rows) < len(keys):
            wanted = set(keys) if rows else ()
            return [row for row in rows if row[0] in wanted]
    return select_rows(connection, query, (), keys)


def retire(connection: Connection, table: Table, ids: Iterable[str], version: int) -> None:
    """End the standing rows of these ids. Earlier versions still see them."""
    for batch in batches(ids):
        connection.execute(table.update().where(table.c.id.in_(batch), as_of(table, None)).values(replaced=version))
