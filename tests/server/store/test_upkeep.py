"""Pruning, backup and restore."""

import lzma
import sqlite3
from contextlib import closing

import pytest

from riskwell import Client, Portfolio
from riskwell_server.host import embed
from tests.support import world
from tests.support.processes import ROOT, riskwell


@pytest.mark.parametrize("target", ["sqlite", "postgres"])
@pytest.mark.slow
def test_a_pruned_database_keeps_its_history_and_restores_into_either_kind(
    client, database_url, target, request, tmp_path
):
    world.load(client, tmp_path)
    client.save_portfolio("book", Portfolio(world.BOOK, "USD"))
    latest, _, oldest = (client.run(date) for date in (None, "2024-06-11", "2024-06-10"))
    history, report, here = client.history("book"), client.report("book"), {"RISKWELL_DATABASE_URL": database_url}
    assert "Would remove 2" in riskwell("prune", "--keep", 1, "--dry-run", **here).stdout
    assert "Removed 2" in riskwell("prune", "--keep", 1, **here).stdout
    assert ([run.id for run in client.runs()], client.history("book")) == ([latest.id], history)

    riskwell("backup", file := tmp_path / "backup.db", **here)
    assert "not empty" in riskwell("restore", file, status=1, **here).stderr
    url = f"sqlite:///{tmp_path}/restored.db" if target == "sqlite" else request.getfixturevalue("new_postgres")()
    (cut := tmp_path / "cut.db").write_bytes(file.read_bytes()[:100_000])
    assert "damaged" in riskwell("restore", cut, status=1, RISKWELL_DATABASE_URL=url).stderr
    riskwell("restore", file, RISKWELL_DATABASE_URL=url)
    with Client(transport=embed(url)) as restored:
        assert (restored.report("book"), restored.history("book")) == (report, history)
        assert restored._connection.get("audit") == client._connection.get("audit")
        assert restored.run().id > oldest.id
        assert restored.report("book")["var"] == report["var"]


@pytest.mark.slow
def test_a_database_that_is_not_there_is_not_backed_up(database_url, tmp_path):
    done = riskwell("backup", tmp_path / "backup.db", status=1, RISKWELL_DATABASE_URL=database_url)
    assert "There is no database" in done.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_date_that_is_run_again_does_not_hide_its_breach(empty, sqlite_url, tmp_path):
    world.load(empty, tmp_path)
    empty.save_portfolio("book", Portfolio({"ACME": 1000}, "USD"))
    empty._connection.request("PUT", "portfolios/book/limits", json=[{"name": "cap", "measure": "var", "limit": 100}])
    first = empty.run()
    empty.run()
    assert "Restated" not in str(empty.history("book"))
    var = empty.report("book")["var"]
    empty.save_portfolio("book", Portfolio({"ACME": 1}, "USD"))
    empty.run()
    told = f"Restated: in run {first.id} it had a VaR of {var:,.2f} USD, and breached cap."
    assert empty.history("book")[0]["warnings"][0] == told
    assert told in riskwell("history", "book", RISKWELL_DATABASE_URL=sqlite_url).stderr


@pytest.mark.slow
def test_a_database_of_the_first_release_is_backed_up_in_its_own_format(tmp_path):
    stored = ROOT / "tests/compatibility/fixtures/0.1.0/database.db.xz"
    (old := tmp_path / "old.db").write_bytes(lzma.decompress(stored.read_bytes()))
    riskwell("backup", backup := tmp_path / "backup.db", RISKWELL_DATABASE_URL=f"sqlite:///{old}")
    contents = []
    for path in (old, backup):
        with closing(sqlite3.connect(path)) as connection:
            queries = ("SELECT * FROM alembic_version", "SELECT * FROM variations ORDER BY run, method, instrument")
            contents.append([connection.execute(query).fetchall() for query in queries])
    assert contents[0] == contents[1]
    assert contents[1][0] == [("0001",)]
