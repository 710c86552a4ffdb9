"""A backup is an SQLite file with every table, so it restores into either database and needs no other program."""

import os
import shutil
from collections.abc import Collection, Mapping
from contextlib import closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from sqlalchemy import Connection, MetaData, Table, func, inspect, select, text

from riskwell_server.store import sqlite_files
from riskwell_server.store.database import Database, insert_many
from riskwell_server.store.migrate import format_of, migrate
from riskwell_server.store.schema import figures, metadata, runs, simulated, simulations
from riskwell_shared.errors import InputError, UnavailableError

_ROWS_AT_ONCE = 200
_CACHES = (simulated.name, simulations.name)
_PRIVATE = 0o600


def back_up(database: Database, file: Path) -> None:
    """One moment of the database, while it is in use. The file appears when it is whole."""
    if os.path.lexists(file):
        raise InputError(f"{file} exists. Give another name.")
    if not (found := format_of(database)):
        raise InputError(f"There is no database of Riskwell at {database}. Check RISKWELL_DATABASE_URL.")
    try:
        with TemporaryDirectory(dir=file.parent, prefix=".riskwell-") as folder:
            sqlite_files.make(partial := Path(folder, "backup"), _PRIVATE)
            with closing(Database(partial)) as copy:
                copy_into(copy, database, found, _CACHES)
            with partial.open("rb+") as stream:
                os.fsync(stream.fileno())
            partial.replace(file)
    except OSError as error:
        raise InputError(f"{file}: cannot be written: {error.strerror}.") from None


def copy_into(copy: Database, database: Database, its_format: str, left_out: Collection[str] = ()) -> None:
    """In the database's own format, so that the release that wrote it can restore it."""
    migrate(copy, its_format)
    with copy.write() as connection:
        _copy(database, connection, left_out)


def restore(database: Database, file: Path) -> None:
    """Into an empty database, in one transaction. A backup of an earlier release is upgraded on the way."""
    with TemporaryDirectory(prefix="riskwell-") as folder:
        try:
            sqlite_files.make(working := Path(folder, "backup"), _PRIVATE)
            shutil.copyfile(file, working)
        except OSError as error:
            raise InputError(f"{file}: cannot be read: {error.strerror}.") from None
        with closing(Database(working)) as copy:
            _check(copy, file)
            migrate(copy)
            if format_of(database):
                with database.look() as connection:
                    _check_empty(database, connection)  # before it is upgraded for nothing
            if not database.is_postgres:
                sqlite_files.make(database.file, _PRIVATE)
                for own in ("", "-wal", "-shm"):
                    with suppress(OSError):
                        Path(f"{database.file}{own}").chmod(_PRIVATE)
            migrate(database)
            with database.write(alone=True) as connection:
                _check_empty(database, connection)
                _copy(copy, connection)


def _check_empty(database: Database, connection: Connection) -> None:
    names = metadata.tables.keys() & inspect(connection).get_table_names()
    if any(connection.scalar(select(1).select_from(metadata.tables[name]).limit(1)) for name in names):
        raise InputError(f"The database at {database} is not empty. Restore into a new one.")


def _check(copy: Database, file: Path) -> None:
    try:
        with copy.read() as connection:
            is_whole = connection.scalar(text("PRAGMA quick_check")) == "ok"
            is_whole &= inspect(connection).has_table("shock_sets")
    except UnavailableError:
        is_whole = False
    if not is_whole:
        raise InputError(f"{file} is no backup of Riskwell, or is damaged.")


def _tables_of(target: Connection) -> Mapping[str, Table]:
    """Those of its own format, which may be an earlier one. Each comes after those that it refers to."""
    own = metadata
    if target.dialect.name != "postgresql":
        (own := MetaData()).reflect(target, only=lambda name, _: name in metadata.tables)
    return {table.name: table for table in own.sorted_tables}


def _copy(source: Database, target: Connection, left_out: Collection[str] = ()) -> None:
    tables = _tables_of(target)
    with source.look() as connection:
        connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ" if source.is_postgres else "BEGIN")
        for table in (table for name, table in tables.items() if name not in left_out):
            result = connection.execute(select(table), execution_options={"yield_per": _ROWS_AT_ONCE})
            for rows in result.partitions():
                insert_many(target, table, [row._asdict() for row in rows])
    # The history of portfolios names runs that were pruned, and their ids must not be given again.
    elsewhere = {"runs": [figures.c.run], "jobs": [runs.c.job]}
    for table in (table for table in metadata.sorted_tables if table.name in tables):
        ids = [table.c.id, *elsewhere.get(table.name, ())] if table.dialect_options["sqlite"]["autoincrement"] else []
        if last := max((target.scalar(select(func.max(column))) or 0 for column in ids), default=0):
            if target.dialect.name == "postgresql":
                target.execute(select(func.setval(func.pg_get_serial_sequence(table.name, "id"), last)))
            else:
                values = {"name": table.name, "last": last}
                target.execute(text("DELETE FROM sqlite_sequence WHERE name = :name"), values)
                target.execute(text("INSERT INTO sqlite_sequence VALUES (:name, :last)"), values)
