"""Several teams' jobs on a real server. A plug-in that hangs on demand stands for work that never looks up."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from time import sleep

import httpx
import psycopg
import pytest

from riskwell import AccessError, Client, Portfolio
from riskwell_server.host import embed
from tests.support import world
from tests.support.processes import cluster, riskwell, server, until

pytestmark = pytest.mark.slow
PLUG_IN = """
import contextlib, os, pathlib, time, typing
from riskwell_server.plugin import Pricer, SeriesId

class Sticky(Pricer):
    type: typing.Literal["sticky"]
    underlying: SeriesId

    def price(self, market):
        print("This must not upset the server.")
        folder = pathlib.Path(__file__).parent / "hang"
        while folder.exists():
            with contextlib.suppress(FileNotFoundError):
                (folder / str(os.getpid())).touch()
            time.sleep(0.05)
        return market.level(self.underlying)
"""
PERIOD = {"start": "2024-06-03", "end": world.DATE}


class Firm:
    def __init__(self, url, folder):
        self.url, self.folder, self.hang = url, folder, folder / "hang"
        (installed := folder / "sticky-1.dist-info").mkdir()
        (installed / "METADATA").write_text("Name: sticky\nVersion: 1\n")
        (installed / "entry_points.txt").write_text("[riskwell.pricers]\nsticky=sticky:Sticky\n")
        (folder / "sticky.py").write_text(PLUG_IN)
        (terms := folder / "sticky.csv").write_text("id,type,currency,underlying\nSTICKY,sticky,USD,ACME\n")
        with Client(transport=embed(url)) as local:
            world.load(local, folder)
            people = {"a": ("analyst", "a"), "b": ("analyst", "b"), "admin": ("admin", "ops")}
            self.tokens = {
                name: local.create_token(name, role, team=team).token for name, (role, team) in people.items()
            }
        for command in (["import", "instruments", terms], ["run"]):
            riskwell(*command, RISKWELL_DATABASE_URL=url, PYTHONPATH=str(folder))

    @contextmanager
    def served(self, **settings):
        with server(self.url, PYTHONPATH=str(self.folder), **settings) as self.server:
            yield self

    def call(self, who, method, path, **rest):
        headers = {"Authorization": f"Bearer {self.tokens[who]}"}
        return httpx.request(method, f"{self.server.url}/v1/{path}", headers=headers, timeout=60, **rest)

    def client(self, who):
        return Client(self.server.url, self.tokens[who])

    def backtest(self, who, instrument):
        book = {"currency": "USD", "positions": [{"instrument": instrument, "quantity": 1}]}
        return self.call(who, "POST", "backtests", json={"book": book} | PERIOD).json()["id"]

    def job(self, who, job, wait=0):
        return self.call(who, "GET", f"jobs/{job}", params={"wait": wait}).json()

    def ended(self, who, job):
        return until(lambda: (found := self.job(who, job, 5))["status"] not in ("queued", "running") and found)

    def hanging(self, count):
        """The processes that are in the plug-in, once there are so many."""
        return until(lambda: len(found := [int(file.name) for file in self.hang.iterdir()]) == count and found)

    def release(self):
        self.hang.rename(self.folder / "released")


@pytest.fixture
def firm(sqlite_url, tmp_path):
    return Firm(sqlite_url, tmp_path)


def is_gone(process):
    stat = Path(f"/proc/{process}/stat")
    return not stat.exists() or ") Z " in stat.read_text()


def test_a_team_with_stuck_jobs_keeps_no_other_waiting_and_an_admin_cancels_them(database_url, tmp_path):
    with Firm(database_url, tmp_path).served() as firm, firm.client("b") as other, firm.client("admin") as admin:
        firm.hang.mkdir()
        stuck = [firm.backtest("a", "STICKY") for _ in range(5)]
        processes = firm.hanging(2)
        assert firm.server.pid not in processes
        assert all(os.getpriority(os.PRIO_PROCESS, pid) > os.getpriority(os.PRIO_PROCESS, 0) for pid in processes)
        book = Portfolio({"ACME": 1}, "USD")
        with Client(transport=embed(database_url)) as local:
            assert other.backtest(book, **PERIOD) == local.backtest(book, **PERIOD)
        assert [firm.job("a", job)["status"] for job in stuck] == ["running"] * 2 + ["queued"] * 3

        assert firm.call("b", "DELETE", f"jobs/{stuck[0]}").status_code == 404
        with pytest.raises(AccessError):
            other.jobs(all_teams=True)
        assert admin.jobs() == []
        assert [(job.id, job.team) for job in admin.jobs(5, all_teams=True)] == [(job, "a") for job in stuck[::-1]]
        assert [admin.cancel(job) for job in stuck[2:]] == ["cancelled"] * 3
        for job in stuck[:2]:
            riskwell("cancel", job, RISKWELL_URL=firm.server.url, RISKWELL_TOKEN=firm.tokens["admin"])
        assert [firm.ended("a", job)["status"] for job in stuck] == ["cancelled"] * 5
        assert all(map(is_gone, processes))
        finished = other.jobs()[0].id
        assert firm.call("admin", "DELETE", f"jobs/{finished}").json()["result"] is None
        assert firm.call("admin", "GET", f"jobs/{finished}").status_code == 404


def test_a_run_has_its_own_place_and_its_cancel_is_audited_and_leaves_nothing(firm):
    with firm.served(RISKWELL_WORKERS="1"), firm.client("admin") as admin:
        firm.hang.mkdir()
        firm.backtest("a", "STICKY")
        (first,) = firm.hanging(1)
        run = firm.call("b", "POST", "runs").json()["id"]
        (second,) = set(firm.hanging(2)) - {first}
        assert os.getpriority(os.PRIO_PROCESS, second) == os.getpriority(os.PRIO_PROCESS, firm.server.pid)
        firm.call("b", "DELETE", f"jobs/{run}")
        assert firm.ended("b", run)["status"] == "cancelled"
        entry = admin.audit(1)[0]
        assert (entry.who, entry.action, entry.status, entry.detail["kind"]) == (
            "b",
            f"DELETE /v1/jobs/{run}",
            202,
            "run",
        )
        assert len(admin.runs()) == 1
        firm.release()
        assert admin.run().priced == admin.runs()[1].priced


def test_more_waiting_calls_than_threads_hold_up_no_request(firm):
    with firm.served(), ThreadPoolExecutor(60) as pool:
        firm.hang.mkdir()
        job = firm.backtest("a", "STICKY")
        firm.hanging(1)
        with httpx.Client(headers={"Authorization": f"Bearer {firm.tokens['a']}"}, timeout=60) as http:
            waits = [pool.submit(http.get, f"{firm.server.url}/v1/jobs/{job}?wait=10") for _ in range(60)]
            sleep(1)
            assert firm.call("b", "GET", "runs").status_code == 200
            firm.call("a", "DELETE", f"jobs/{job}")
            # Had the cancel waited for a thread, the first calls would have run out while the job was running.
            assert {call.result().json()["status"] for call in waits} == {"cancelled"}


def test_one_teams_slow_requests_leave_threads_for_another(firm):
    body = {"book": {"currency": "USD", "positions": [{"instrument": "STICKY", "quantity": 1}]}}
    headers = {"Authorization": f"Bearer {firm.tokens['a']}"}
    with firm.served(), ThreadPoolExecutor(60) as pool, httpx.Client(headers=headers, timeout=120) as http:
        firm.hang.mkdir()
        calls = [pool.submit(http.post, f"{firm.server.url}/v1/sensitivities", json=body) for _ in range(60)]
        firm.hanging(1)
        sleep(2)
        try:
            assert firm.call("b", "GET", "runs").status_code == 200
            assert not any(call.done() for call in calls)
        finally:
            firm.release()
        assert {call.result().status_code for call in calls} == {200}


def test_a_dead_process_fails_its_job_alone_and_none_outlives_the_server(firm):
    with firm.served(), firm.client("a") as client:
        firm.hang.mkdir()
        firm.backtest("b", "STICKY")
        (survivor,) = firm.hanging(1)
        client.import_instruments(world.americans(1))
        night = firm.call("a", "POST", "daily", json={"date": world.DATE}).json()["id"]
        (doomed,) = set(firm.hanging(2)) - {survivor}
        os.kill(doomed, signal.SIGKILL)
        assert "ended by signal 9" in firm.ended("a", night)["error"]["detail"]
        (alert,) = firm.call("a", "GET", "alerts").json()
        assert (alert["kind"], "signal 9" in alert["message"]) == ("failed-night", True)
        assert not is_gone(survivor)
        firm.server.kill()
        until(lambda: is_gone(survivor))


def test_jobs_go_to_the_cluster_and_are_cancelled_there(firm, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    asked = {
        "book": {"currency": "USD", "positions": [{"instrument": "SWAP", "quantity": 1e6, "counterparty": "X"}]},
        "counterparties": [{"counterparty": "X", "rating": "A", "kind": "bank"}],
        "paths": 200,
    }
    with cluster(tmp_path) as (address, start_worker), firm.served(RISKWELL_SCHEDULER=address):
        worker = start_worker()
        firm.hang.mkdir()
        job = firm.backtest("a", "STICKY")
        (process,) = firm.hanging(1)
        assert f"PPid:\t{worker.pid}\n" in Path(f"/proc/{process}/status").read_text()
        # The worker's one thread is still free for another job, and for that job's chunks.
        exposure = firm.ended("b", firm.call("b", "POST", "exposures", json=asked).json()["id"])
        assert (exposure["status"], exposure["result"]["counterparties"][0]["counterparty"]) == ("done", "X")
        firm.call("a", "DELETE", f"jobs/{job}")
        assert firm.ended("a", job)["status"] == "cancelled"
        until(lambda: is_gone(process))


def test_a_run_outlasts_the_timeout_of_idle_sessions(postgres_url, tmp_path):
    firm = Firm(postgres_url, tmp_path)
    with psycopg.connect(postgres_url, autocommit=True) as connection:
        connection.execute(f"ALTER DATABASE {connection.info.dbname} SET idle_session_timeout = '300ms'")
    with firm.served():
        firm.hang.mkdir()
        job = firm.call("a", "POST", "runs").json()["id"]
        firm.hanging(1)
        sleep(1)
        assert firm.call("a", "GET", "jobs").json()[0]["status"] == "running"
        firm.release()
        assert firm.ended("a", job)["status"] == "done"
