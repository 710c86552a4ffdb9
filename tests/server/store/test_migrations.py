from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import inspect, text

from riskwell import InputError, UnavailableError
from riskwell_server.store.database import Database
from riskwell_server.store.migrate import HEAD, migrate
from riskwell_server.store.schema import metadata
from tests.support.processes import riskwell


def test_the_migrations_make_the_models_also_when_several_start_at_once(database_url):
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda _: riskwell("migrate", RISKWELL_DATABASE_URL=database_url), range(3)))
    with closing(Database(database_url)) as database, database.read() as connection:
        context = MigrationContext.configure(connection, opts={"compare_type": True})
        assert compare_metadata(context, metadata) == []
        assert context.get_current_revision() == HEAD
        for name, table in metadata.tables.items():
            key = inspect(connection).get_pk_constraint(name)["constrained_columns"]
            assert key == [column.name for column in table.primary_key]


def _layout(database):
    with database.read() as connection:
        found = inspect(connection)
        texts = dict(connection.execute(text("SELECT name, sql FROM sqlite_master WHERE type = 'table'")).all())
        return {
            name: (
                {column["name"]: column | {"type": str(column["type"])} for column in found.get_columns(name)},
                found.get_pk_constraint(name),
                found.get_indexes(name),
                *(
                    sorted(map(str, read(name)))
                    for read in (found.get_foreign_keys, found.get_unique_constraints, found.get_check_constraints)
                ),
                [word in texts[name] for word in ("AUTOINCREMENT", "WITHOUT ROWID")],
                connection.execute(text(f"SELECT * FROM {name}")).all(),
            )
            for name in found.get_table_names()
        }


def test_a_new_file_is_what_the_migrations_would_make(tmp_path):
    with closing(Database(tmp_path / "new.db")) as new, closing(Database(tmp_path / "migrated.db")) as migrated:
        migrate(new)
        migrate(migrated, "0001")
        migrate(migrated)
        assert _layout(new) == _layout(migrated)


def test_a_database_of_a_later_release_is_refused(database_url):
    with closing(Database(database_url)) as database:
        migrate(database)
        with database.write() as connection:
            connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
        with pytest.raises(UnavailableError, match="later Riskwell"):
            migrate(database)


def test_a_file_that_is_no_database_is_named(write):
    with pytest.raises(UnavailableError, match="cannot be used"):
        migrate(Database(f"sqlite:///{write('not a database' * 100)}"))


def test_a_password_is_kept_out_of_messages(tmp_path):
    with pytest.raises(UnavailableError) as caught:
        migrate(Database(f"postgres://user:secret@/riskwell?host={tmp_path}"))
    assert "secret" not in str(caught.value)


@pytest.mark.parametrize("url", ["riskwell.db", "sqlite://", "mysql://localhost/riskwell"])
def test_an_unusable_url_gets_examples(url):
    with pytest.raises(InputError, match="sqlite:///riskwell"):
        Database(url)
