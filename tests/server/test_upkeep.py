"""Pruning, backup and restore."""

import pytest

from riskwell import Client, Portfolio
from riskwell_server.host import embed
from tests.support import world
from tests.support.processes import riskwell


@pytest.mark.parametrize("target", ["sqlite", "postgres"])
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
