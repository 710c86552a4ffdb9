"""Finds, opens and makes SQLite files. Opening one neither makes nor alters it."""

import os
import sqlite3
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Engine, NullPool, create_engine, event

from riskwell_shared.errors import UnavailableError

WAIT_SECONDS = 300


def meant(url: URL, text: str) -> URL:
    """In a URL, `%20` is a space and `?` ends the path; but not where only the path as it was typed leads anywhere."""
    decoded, typed = Path(str(url.database)), Path(text.partition(":///")[2])
    is_there = _exists(typed) or (typed.parent != decoded.parent and _exists(typed.parent))
    if is_there and not _exists(decoded):
        return URL.create("sqlite", database=str(typed.resolve()))
    return url.set(database=str(decoded.resolve()))


def _exists(path: Path | str) -> bool:
    return os.access(path, os.F_OK)


def is_missing(file: Path) -> bool:
    """A file that cannot be reached may well be there."""
    try:
        file.stat()
    except FileNotFoundError:
        return True
    except OSError as error:
        raise UnavailableError(f"The database at {file} cannot be used: {error.strerror}.") from None
    return False


def is_read_only(file: Path) -> bool:
    return _exists(file) and not (os.access(file, os.W_OK) and os.access(file.parent, os.W_OK))


def engine(url: URL, *, only_looks: bool = False) -> Engine:
    file = Path(str(url.database))
    is_closed = is_read_only(file)
    pool = {"poolclass": NullPool} if only_looks or is_closed else {"max_overflow": 45}
    made = create_engine(url, connect_args={"timeout": WAIT_SECONDS}, **pool)

    @event.listens_for(made, "do_connect")
    def connect(_: object, __: object, ___: object, options: dict[str, Any]) -> sqlite3.Connection:
        # The last connection that may write moves the log into the file. One that may not would leave a new log behind.
        if _exists(f"{file}-wal"):
            how = "mode=ro" if only_looks or is_closed else "mode=rw"
        else:
            how = "mode=ro&immutable=1" if is_closed else "mode=rw"
        options = options | {"uri": True}
        connection: sqlite3.Connection = sqlite3.connect(f"{file.as_uri()}?{how}", **options)
        connection.isolation_level = None  # `write` begins transactions itself
        connection.execute("PRAGMA foreign_keys = ON")
        return connection

    return made


def make(file: Path, mode: int = 0o644) -> None:
    """With its folder, unless it is there."""
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        with suppress(FileExistsError):  # to open and close it would drop this process's locks on it
            file.touch(mode, exist_ok=False)
    except OSError as error:
        raise UnavailableError(f"{file} or its folder cannot be made: {error.strerror}.") from None


def prepare(connection: Any) -> None:
    """Before the first change."""
    connection.execute("PRAGMA page_size = 32768")  # the default wastes a third of each page on a row of variations
    for attempts_left in reversed(range(100)):
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:  # this pragma does not wait for a process that is making the file
            if not attempts_left or error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            time.sleep(0.05)
