"""A backup is an SQLite file with every table, so it restores into either database and needs no other program."""

import os
import shutil
from collections.abc import Mapping
from contextlib import closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from sqlalchemy import Connection, MetaData, Table, func, inspect, select, text

from riskwell_server.store.database import Database, insert_many
from riskwell_server.store.migrate import HEAD, format_of, migrate
from riskwell_server.store.schema import figures, metadata, runs
from riskwell_shared.errors import InputError, UnavailableError

_ROWS_AT_ONCE = 200


def back_up(database: Database, file: Path) -> None:
    """One moment of the database, while it is in use. The file appears when it is whole."""
    if file.exists():
        raise InputError(f"{file} exists. Give another name.")
    if not (database.is_postgres or database.file.exists()) or not _has_tables(database):
        raise InputError(f"There is no database of Riskwell at {database}. Check RISKWELL_DATABASE_URL.")
    if not (found := format_of(database)) or found > HEAD:
        raise InputError(f"The database at {database} has another format. Back it up with the release that wrote it.")
    try:
        with TemporaryDirectory(dir=file.parent, prefix=".riskwell-") as folder:
            with closing(Database(f"sqlite:///{(partial := Path(folder, 'backup'))}")) as copy:
                migrate(copy, found)  # in its own format, so that the release that wrote it can restore it
                with copy.write() as connection:
                    _copy(database, connection)
            partial.chmod(0o600)
            with partial.open("rb+") as stream:
                os.fsync(stream.fileno())
            partial.replace(file)
    except OSError as error:
        raise InputError(f"{file}: cannot be written: {error.strerror}.") from None


def restore(database: Database, file: Path) -> None:
    """Into an empty database, in one transaction. A backup of an earlier release is upgraded on the way."""
    with TemporaryDirectory(prefix="riskwell-") as folder:
        try:
            working = shutil.copyfile(file, Path(folder, "backup"))
        except OSError as error:
            raise InputError(f"{file}: cannot be read: {error.strerror}.") from None
        with closing(Database(f"sqlite:///{working}")) as copy:
            _check(copy, file)
            migrate(copy)
            with database.write(alone=True) as connection:
                if any(connection.execute(select(table).limit(1)).first() for table in metadata.sorted_tables):
                    raise InputError(f"The database at {database} is not empty. Restore into a new one.")
                for own in () if database.is_postgres else ("", "-wal", "-shm"):
                    with suppress(OSError):
                        Path(f"{database.file}{own}").chmod(0o600)
                _copy(copy, connection)


def _has_tables(database: Database) -> bool:
    with database.read() as connection:
        return inspect(connection).has_table("runs")


def _check(copy: Database, file: Path) -> None:
    try:
        with copy.read() as connection:
            is_whole = connection.scalar(text("PRAGMA quick_check")) == "ok" and _has_tables(copy)
    except UnavailableError:
        is_whole = False
    if not is_whole:
        raise InputError(f"{file} is no backup of Riskwell, or is damaged.")


def _tables_of(target: Connection) -> Mapping[str, Table]:
    """Those of its own format, which may be an earlier one."""
    if target.dialect.name == "postgresql":
        return metadata.tables
    (own := MetaData()).reflect(target, only=lambda name, _: name in metadata.tables)
    return own.tables


def _copy(source: Database, target: Connection) -> None:
    tables = _tables_of(target)
    with source.read() as connection:
        connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ" if source.is_postgres else "BEGIN")
        for table in tables.values():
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
