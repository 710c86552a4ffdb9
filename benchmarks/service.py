"""A served Riskwell under 50 clients and heavy jobs, and a run on one and on two Dask workers. These use two cores."""

import os
import ssl
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from time import perf_counter, sleep

import httpx
import numpy as np

from benchmarks.databases import postgres
from benchmarks.timing import Result, check, on_all_cores, timed
from riskwell import Client, Portfolio
from riskwell_server.host import embed
from riskwell_shared.wire import GOING
from tests.support import world
from tests.support.processes import cluster, serving, until

CLIENTS, SECONDS, UNDER_LOAD, INSTRUMENTS = 50, 15, 2000, 6000
_SWAP = {"instrument": "SWAP", "quantity": 1e6, "counterparty": "X"}
HEAVIEST = {  # near the most that the budgets allow
    "outlooks": {
        "book": {"currency": "USD", "positions": [{"instrument": k, "quantity": v} for k, v in world.BOOK.items()]},
        "paths": 200_000,
        "years": 30,
        "allow_short_history": True,
    },
    "exposures": {
        "book": {"currency": "USD", "positions": [_SWAP]},
        "counterparties": [{"counterparty": "X", "rating": "A", "kind": "bank"}],
        "paths": 8000,
        "step": 1,
    },
}
_TLS = ssl.create_default_context()
"""Unused, but each client would take long to make its own."""


def _asked(address, token, expected, is_over):
    """Each answer's time, and whether it was right. With no retry, so that every fault counts."""

    def ask(http):
        answers = []
        with closing(http):
            while not is_over():
                start = perf_counter()
                answer = http.get("/v1/portfolios/book/var")
                answers.append((perf_counter() - start, answer.is_success and float(answer.text) == expected))
        return answers

    sessions = [_session(address, token) for _ in range(CLIENTS)]
    with ThreadPoolExecutor(CLIENTS) as pool:
        return np.array([answer for answers in pool.map(ask, sessions) for answer in answers]).T


def _session(address, token):
    return httpx.Client(base_url=address, headers={"Authorization": f"Bearer {token}"}, timeout=120, verify=_TLS)


def _keep_going(http, route, body, is_over):
    """Starts the job again whenever it ends, and cancels the last. Gives how each ended."""
    statuses = []
    while not is_over():
        job = http.post(f"/v1/{route}", json=body).raise_for_status().headers["Location"]
        while (status := http.get(job, params={"wait": 1}).json()["status"]) in GOING:
            if is_over():
                http.delete(job)
        statuses.append(status)
    return statuses


def _under_load(url, local):
    own, other = (local.create_token(team, "analyst", team=team).token for team in ("default", "other"))
    with serving(url) as address, Client(address, own) as client, ThreadPoolExecutor(3) as pool:
        idle = timed(client.run, 3)[0]
        with _session(address, own) as http:
            expected = float(http.get("/v1/portfolios/book/var").text)
        end = perf_counter() + SECONDS
        alone, right = _asked(address, own, expected, lambda: perf_counter() > end)

        def runs():
            sleep(SECONDS / 2)  # by when the other team's jobs are under way
            return [timed(client.run, 1)[0] for _ in range(3)]

        with _session(address, other) as http:
            run = pool.submit(runs)
            heavy = [pool.submit(_keep_going, http, *job, run.done) for job in HEAVIEST.items()]
            loaded, also_right = _asked(address, own, expected, run.done)
            statuses = [status for job in heavy for status in job.result()]
        check(client.runs()[0].priced > UNDER_LOAD, "The run")
    errors = int((np.concatenate([right, also_right]) == 0).sum()) + statuses.count("failed")
    figure = f"{errors} errors in {len(alone) + len(loaded):,} requests and {len(statuses)} jobs"
    yield Result(f"{CLIENTS} clients and heavy jobs", figure, "no error", not errors)
    slow, usual = np.quantile(loaded, 0.99), np.quantile(alone, 0.99)
    figure = f"{slow / usual:.1f} times that under the clients alone: {slow:.2f} s against {usual:.2f} s"
    yield Result("a cell's 99th percentile", figure, "5", slow <= 5 * usual)
    seconds = float(np.median(run.result()))
    figure = f"{seconds / idle:.1f} times its idle time: {seconds:.1f} s against {idle:.1f} s"
    yield Result("that run", figure, "4", seconds <= 4 * idle)


def _on_workers(url, folder):
    import distributed

    seconds, pnl = [], []
    book = Portfolio({item["id"]: 1 for item in world.americans(INSTRUMENTS)}, "USD")
    with cluster(folder) as (address, start_worker), distributed.Client(address, set_as_default=False) as dask:
        os.environ["RISKWELL_SCHEDULER"] = address
        with Client(transport=embed(url)) as client:
            del os.environ["RISKWELL_SCHEDULER"]
            for count in (1, 2):
                start_worker()
                until(lambda count=count: len(dask.nthreads()) == count)
                seconds.append(timed(client.run, 2)[0])  # a worker's first run loads its code
                pnl.append(client.risk(book).pnl)
    check(np.array_equal(*pnl), "Two workers")
    ratio = seconds[0] / seconds[1]
    figure = (
        f"{ratio:.2f} times one: {seconds[1]:.1f} s against {seconds[0]:.1f} s for {INSTRUMENTS:,} American options"
    )
    return Result("two workers", figure, "1.6", ratio >= 1.6)


def measure():
    with on_all_cores(), postgres() as url, tempfile.TemporaryDirectory() as folder:
        with Client(transport=embed(url)) as local:
            world.load(local, Path(folder))
            local.save_portfolio("book", Portfolio(world.BOOK, "EUR"))
            local.run()
            local.import_instruments(world.americans(UNDER_LOAD))
            yield from _under_load(url, local)
            local.import_instruments(world.americans(INSTRUMENTS))
        yield _on_workers(url, Path(folder))
