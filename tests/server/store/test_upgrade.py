"""The database of release 0.1.0 becomes one with dated positions, on each database and whenever the process dies."""

import json
import lzma
import signal
import subprocess
import sys
from contextlib import closing

import pytest
from sqlalchemy import MetaData, select

from riskwell import Client, Portfolio
from riskwell_server.host import embed
from riskwell_server.store.backup import back_up
from riskwell_server.store.database import Database
from riskwell_server.store.migrate import format_of, migrate
from tests.compatibility.record import FIXTURES, contents
from tests.compatibility.test_compatibility import within
from tests.support.teams import teams, told

RELEASE = FIXTURES / "0.1.0"
DIES = """
import os, signal, sys
from sqlalchemy import Engine, event
from riskwell_server.store.database import Database
from riskwell_server.store.migrate import migrate

@event.listens_for(Engine, "after_cursor_execute")
def die(connection, cursor, statement, *rest):
    if " ".join(statement.split()).startswith(sys.argv[2]):
        os.kill(os.getpid(), signal.SIGKILL)

migrate(Database(sys.argv[1]))
"""


def rows(url):
    with closing(Database(url)) as database, database.read() as connection:
        (tables := MetaData()).reflect(connection)
        return {name: sorted(map(repr, connection.execute(select(table)))) for name, table in tables.tables.items()}


@pytest.fixture
def released(database_url, tmp_path):
    """In the release's own format, with an earlier date on which its portfolio was in breach."""
    (file := tmp_path / "old.db").write_bytes(lzma.decompress((RELEASE / "database.db.xz").read_bytes()))
    with closing(Database(f"sqlite:///{file}")) as old, closing(Database(database_url)) as new:
        migrate(new, "0001")
        with old.read() as source, new.write() as target:
            (tables := MetaData()).reflect(target, only=lambda name, _: name != "alembic_version")
            for table in tables.sorted_tables:
                if found := [row._asdict() for row in source.execute(select(table))]:
                    target.execute(table.insert(), found)
                if new.is_postgres and found and table.name in ("runs", "jobs", "audit"):
                    target.exec_driver_sql(f"SELECT setval('{table.name}_id_seq', max(id)) FROM {table.name}")
    return database_url


def breach_before(url):
    with closing(Database(url)) as database, database.write() as connection:
        (tables := MetaData()).reflect(connection, only=["figures"])
        row = connection.execute(select(figures := tables.tables["figures"])).first()._asdict()
        check = {"name": "cap", "measure": "var", "confidence": 0.99, "horizon": 1, "status": "breach"}
        limits = [check | {"figure": 123.0, "limit": 100.0, "use": 1.23}]
        date = row["date"].replace(day=row["date"].day - 1)
        connection.execute(figures.insert(), row | {"run": 0, "date": date, "var": 123.0, "limits": limits})
    return str(date)


@pytest.mark.slow
def test_the_migration_invents_no_past_and_registers_the_breaches_of_the_history(released):
    date = breach_before(released)
    with Client(transport=embed(released)) as client:
        latest, history = client.runs()[0], client.history("book")
        assert {(version.date, version.who) for version in client.versions("book")} == {(latest.date, None)}
        (breach,) = (one for one in client.breaches()["breaches"] if one["limit"] == "cap")
        assert (breach["opened"], breach["closed"], breach["cause"]) == (date, str(latest.date), None)
        client.run(date, lookback=latest.lookback)
        client.save_portfolio("book", Portfolio({"ACME": 1}, "USD"))
        assert "Its earliest serve" in " ".join(client.report("book", date=date)["warnings"])
        assert [(row["var"], row["limits"]) for row in client.history("book")] == [
            (row["var"], row["limits"]) for row in history
        ]
        assert breach in client.breaches()["breaches"]


@pytest.mark.slow
def test_a_backup_keeps_the_releases_format_and_all_its_rows(released, tmp_path):
    before = rows(released)
    with closing(Database(released)) as database:
        back_up(database, tmp_path / "copy.db")
    assert rows(released) == before
    assert rows(f"sqlite:///{tmp_path}/copy.db") == before | {"simulated": [], "simulations": []}


@pytest.mark.slow
def test_a_kill_in_mid_migration_changes_nothing(released):
    breach_before(released)
    before = rows(released)
    for statement in (
        "INSERT INTO portfolio_versions",
        "DROP TABLE figures",
        "INSERT INTO figures",
        "UPDATE alembic_version SET version_num='0004'",
        "INSERT INTO breaches",
    ):
        assert subprocess.run([sys.executable, "-c", DIES, released, statement]).returncode == -signal.SIGKILL
        assert rows(released) == before
    with closing(Database(released)) as database:
        assert format_of(database) == "0001"
    old = json.loads((RELEASE / "contents.json").read_text())
    with Client(transport=embed(released)) as client:
        new = contents(client)
        assert old["reports"] == within(old["reports"], new["reports"])
        assert len(client.history("book")) == len(old["history"]) + 1


@pytest.mark.slow
def test_what_the_release_stored_is_the_firms_and_its_positions_keep_their_meaning(released):
    with teams(released, "default", "other") as (own, other):
        name, owners = own.portfolios()[0].name, own._connection.get("owners")
        held = next(row["instrument"] for row in own.portfolio(name).positions if row["instrument"] in str(owners))
        assert {row["team"] for row in owners} == {None}
        before, terms = own.risk(name).var(0.99), own._connection.get(f"instruments/{held}")
        assert own.import_instruments([{"id": f"{held}@default", "type": "cash", "currency": "USD"}]).added == 1
        own.extend()
        assert own.risk(name).var(0.99) == before
        assert other.import_instruments([terms | {"price_factor": 7}]).changed == 1
        assert "price_factor from" in told(own.report(name), "terms-changed")[0]
