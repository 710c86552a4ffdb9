"""Brings a database's tables up to date."""

from importlib.resources import files

from sqlalchemy import Connection, inspect, text

from riskwell_server.store import breaches
from riskwell_server.store.database import Database
from riskwell_shared.errors import UnavailableError

HEAD = "0006"
"""The latest migration. It is named here so that Alembic, which is slow to load, is needed only to upgrade."""
_FIRST_REGISTER = "0004"


def format_of(database: Database) -> str | None:
    with database.read() as connection:
        return _revision(connection)


def migrate(database: Database, target: str = HEAD) -> None:
    if format_of(database) == target:
        return
    from alembic import command
    from alembic.config import Config
    from alembic.script import ScriptDirectory

    config = Config()
    config.set_main_option("script_location", str(files("riskwell_migrations")).replace("%", "%%"))
    known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
    with database.write(alone=True) as connection:
        if (found := _revision(connection)) and found not in known:
            raise UnavailableError(
                f"The database at {database} has the format {found}, from a later Riskwell or another program. "
                "Upgrade Riskwell, or use another database."
            )
        config.attributes["connection"] = connection
        command.upgrade(config, target)
        if target == HEAD and found and found < _FIRST_REGISTER:
            breaches.follow_all(connection)


def check_format(database: Database) -> None:
    with database.read() as connection:
        if (found := _revision(connection)) != HEAD:
            raise UnavailableError(f"The database has the format {found}, and this server {HEAD}. Upgrade Riskwell.")


def _revision(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    revision: str | None = connection.scalar(text("SELECT version_num FROM alembic_version"))
    return revision
