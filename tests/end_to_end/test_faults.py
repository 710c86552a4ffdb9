"""Real processes are killed in mid-run, and nothing is lost."""

import resource
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import httpx
import pytest
from sqlalchemy import func, select

from riskwell import Client, Portfolio, UnavailableError
from riskwell_server.host import embed
from riskwell_server.jobs import cluster as dask_cluster
from riskwell_server.store import schema
from riskwell_server.store.database import Database
from tests.support import world
from tests.support.processes import BIN, cluster, environment, server, serving, until

pytestmark = pytest.mark.slow
SLOW = world.americans(2500)
BOOK = Portfolio(world.BOOK, "USD")


def prepare(client, folder):
    """One run is published, and the next will take some seconds."""
    world.load(client, folder)
    client.save_portfolio("book", BOOK)
    client.run()
    client.import_instruments(SLOW)
    return client.report("book")


def count(url, table):
    with closing(Database(url)) as database, database.read() as connection:
        return connection.scalar(select(func.count()).select_from(table))


def in_mid_run(url):
    until(lambda: count(url, schema.chunks))


def is_unharmed(client, url, before):
    assert client.report("book") == before
    assert (len(client.runs()), len(client.history("book"))) == (1, 1)
    client.run()
    assert client.report("book")["var"] == before["var"]
    assert count(url, schema.variations) == sum(run.priced for run in client.runs())
    assert (count(url, schema.runs), count(url, schema.chunks)) == (2, 0)


def test_a_killed_server(client, database_url, tmp_path):
    before = prepare(client, tmp_path)
    with serving(database_url) as other, server(database_url) as doomed:
        job = httpx.post(f"{doomed.url}/v1/runs").headers["Location"]
        in_mid_run(database_url)
        assert httpx.get(other + job).json()["status"] == "running"
        doomed.kill()
        ended = until(lambda: (found := httpx.get(other + job).json())["status"] != "running" and found)
        assert (ended["status"], "interrupted" in ended["error"]["detail"]) == ("failed", True)
        with Client(other) as remote:
            is_unharmed(remote, database_url, before)


def test_a_killed_command(client, database_url, tmp_path):
    before = prepare(client, tmp_path)
    with subprocess.Popen([BIN / "riskwell", "run"], env=environment(RISKWELL_DATABASE_URL=database_url)) as doomed:
        in_mid_run(database_url)
        doomed.kill()
    is_unharmed(client, database_url, before)
    assert len(list(tmp_path.glob("*.lock"))) <= 1


def test_a_crash_and_restart_of_postgres(postgres, postgres_url, tmp_path):
    with serving(postgres_url) as url, Client(url) as client:
        before = prepare(client, tmp_path)
        job = httpx.post(f"{url}/v1/runs").headers["Location"]
        in_mid_run(postgres_url)
        postgres.crash()
        try:
            assert [httpx.get(f"{url}/{path}").status_code for path in ("health", "ready", "v1/runs")] == [
                200,
                503,
                503,
            ]
        finally:
            postgres.start()
        status = until(lambda: (found := httpx.get(f"{url}{job}").json().get("status")) in ("failed", "done") and found)
        if status == "done":  # no write fell into the outage
            client.delete("run", client.runs()[0].id)
        is_unharmed(client, postgres_url, before)


def test_a_disk_that_fills_up(empty, sqlite_url, tmp_path):
    """A limit on the size of the server's files stands in for the disk."""
    before = prepare(empty, tmp_path)
    with server(sqlite_url) as process, Client(process.url) as client:
        room = (tmp_path / "riskwell.db-wal").stat().st_size + 2_000_000
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))
        with pytest.raises(UnavailableError, match="disk"):
            client.run()
        assert client.report("book") == before
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        is_unharmed(client, sqlite_url, before)


def test_runs_and_imports_at_once_from_two_servers(client, database_url, tmp_path):
    before = prepare(client, tmp_path)

    def work(url):
        with Client(url) as remote:
            remote.import_market(world.FX, kind="fx")
            return remote.report("book", run=remote.run().id)["var"]

    with serving(database_url) as one, serving(database_url) as two, ThreadPoolExecutor(3) as pool:
        assert list(pool.map(work, [one, two, one])) == [before["var"]] * 3
    assert len({run.priced for run in client.runs()[:3]}) == 1
    assert count(database_url, schema.variations) == sum(run.priced for run in client.runs())


def test_a_cluster_gives_the_same_numbers_also_when_a_worker_dies(client, database_url, tmp_path, monkeypatch):
    prepare(client, tmp_path)
    every = Portfolio(dict.fromkeys([item["id"] for item in SLOW], 1) | world.BOOK, "USD")
    trades = Portfolio([{"instrument": name, "quantity": 1e6, "counterparty": "X"} for name in ("SWAP", "PUT")], "USD")

    def results(client):
        risk = client.risk(every, run=(run := client.run()).id)
        credit = client.exposure(trades, [{"counterparty": "X", "rating": "A", "kind": "bank"}], paths=200, run=run.id)
        return risk.to_pandas().to_numpy().tobytes(), credit["counterparties"]

    expected = results(client)
    with cluster(tmp_path) as (address, start_worker), ThreadPoolExecutor(1) as pool:
        monkeypatch.setenv("RISKWELL_SCHEDULER", address)
        with Client(transport=embed(database_url)) as spread:
            with monkeypatch.context() as patch:
                patch.setattr(dask_cluster, "PATIENCE_SECONDS", 0)
                for work in (
                    spread.run,
                    lambda: spread.exposure(trades, [{"counterparty": "X", "rating": "A", "kind": "bank"}], paths=300),
                ):
                    with pytest.raises(UnavailableError, match="has no worker"):
                        work()
            doomed = start_worker()
            assert results(spread) == expected
            start_worker()
            running = pool.submit(results, spread)
            in_mid_run(database_url)
            doomed.kill()
            assert not running.done()
            assert running.result() == expected
