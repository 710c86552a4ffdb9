"""Tells Riskwell's databases from others, and brings their tables up to date."""

import re

from sqlalchemy import Connection, text

from riskwell_server.store import breaches, grants, sqlite_files
from riskwell_server.store.database import Database
from riskwell_server.store.schema import metadata
from riskwell_shared.errors import UnavailableError, listing

HEAD = "0006"
"""The latest migration. It is named here so that Alembic, which is slow to load, is needed only to upgrade."""
_FIRST_REGISTER = "0004"
_IN_EVERY_FORMAT = {"alembic_version", "runs", "shock_sets", "variations"}
_SQLITE_TABLES = "SELECT name, 1 FROM sqlite_master WHERE type IN ('table', 'view') AND name NOT GLOB 'sqlite_*'"
_POSTGRES_TABLES = """
    SELECT relname, nspname = current_schema() FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
    WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND nspname = ANY (current_schemas(false))
    AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = c.oid AND deptype = 'e')
"""
"""Those in reach that no extension brought, and whether each is in the schema that would get ours."""


def format_of(database: Database, *, may_share: bool = False) -> str | None:
    """None where it is missing or empty. Another program's database is refused, and so is a later release's.

    With `may_share`, a Postgres schema whose tables have other names than ours counts as empty.
    """
    if not database.is_postgres and sqlite_files.is_missing(database.file):
        return None
    with database.look() as connection:
        return _format(database, connection, may_share)


def migrate(database: Database, target: str = HEAD, *, may_share: bool = False) -> None:
    if format_of(database, may_share=may_share) == target:
        return
    with database.write(alone=True) as connection:
        found = _format(database, connection, may_share)
        if not found and target == HEAD and not database.is_postgres:  # on Postgres, migrations set storage too
            _create(connection)
        elif found != target:
            _upgrade(connection, target)
        if target == HEAD and found and found < _FIRST_REGISTER:
            breaches.follow_all(connection)


def _create(connection: Connection) -> None:
    """What the migrations would make of an empty database."""
    metadata.create_all(connection, checkfirst=False)
    key = "CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)"
    connection.exec_driver_sql(f"CREATE TABLE alembic_version (version_num VARCHAR(32) NOT NULL, {key})")
    connection.exec_driver_sql(f"INSERT INTO alembic_version VALUES ('{HEAD}')")


def _upgrade(connection: Connection, target: str) -> None:
    from importlib.resources import files

    from alembic import command
    from alembic.config import Config

    config = Config()
    config.set_main_option("script_location", str(files("riskwell_migrations")).replace("%", "%%"))
    config.attributes["connection"] = connection
    command.upgrade(config, target)


def check_format(database: Database) -> None:
    with database.read() as connection:
        if (found := _format(database, connection, False)) != HEAD:
            raise UnavailableError(f"The database has the format {found}, and this server {HEAD}. Upgrade Riskwell.")


def _format(database: Database, connection: Connection, may_share: bool) -> str | None:
    tables = connection.execute(text(_POSTGRES_TABLES if database.is_postgres else _SQLITE_TABLES)).all()
    names = {name for name, _ in tables}
    if names >= _IN_EVERY_FORMAT:
        found = str(connection.scalar(text("SELECT version_num FROM alembic_version")))
        if not re.fullmatch(r"\d{4}", found) or found > HEAD:
            raise UnavailableError(
                f"The database at {database} has the format {found}, from a later Riskwell or another program. "
                "Upgrade Riskwell, or use another database."
            )
        return found
    if database.is_postgres and (remedy := grants.for_hidden_tables(connection)):
        raise UnavailableError(f"The database at {database} cannot be used: its schema is closed to you{remedy}")
    others = sorted({name for name, is_near in tables if is_near or name == "alembic_version"})
    can_share = database.is_postgres and {"alembic_version", *metadata.tables}.isdisjoint(others)
    if others and not (can_share and may_share):
        remedy = " To add Riskwell's tables beside them, run: riskwell migrate" * can_share
        raise UnavailableError(
            f"The database at {database} is not Riskwell's: it has another program's tables ({listing(others, 4)}). "
            f"It is left as it was. Check RISKWELL_DATABASE_URL.{remedy}"
        )
    return None
