"""A served Riskwell under 50 clients during a run, and a run on one and on two Dask workers. These use two cores."""

import os
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path
from time import perf_counter

import httpx
import numpy as np

from benchmarks.databases import postgres
from benchmarks.timing import CORES, Result, check, timed
from riskwell import Client, Portfolio
from riskwell_server.host import embed
from tests.support import world
from tests.support.processes import cluster, serving, until

CLIENTS, UNDER_LOAD, INSTRUMENTS = 50, 500, 6000


@contextmanager
def _on_all_cores():
    if not CORES:
        yield
        return
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, CORES)
    try:
        yield
    finally:
        os.sched_setaffinity(0, before)


def _under_load(url, local):
    token = local._connection.request("POST", "tokens", json={"name": "bench", "role": "analyst"}).json()["token"]
    expected, headers = local.report("book")["var"], {"Authorization": f"Bearer {token}"}
    with serving(url) as address, Client(address, token) as client, ThreadPoolExecutor(CLIENTS + 1) as pool:
        client.report("book")
        alone = timed(client.run, 2)[0]
        sessions = [httpx.Client(base_url=address, headers=headers, timeout=120) for _ in range(CLIENTS)]
        run = pool.submit(timed, client.run, 1)

        def ask(http):
            """With no retry, so that every fault counts."""
            answers = []
            with closing(http):
                while not run.done():
                    start = perf_counter()
                    answer = http.get("/v1/portfolios/book/report")
                    answers.append((perf_counter() - start, answer.is_success and answer.json()["var"] == expected))
            return answers

        seconds, right = np.concatenate(list(pool.map(ask, sessions))).T
        check(run.result()[1].priced > UNDER_LOAD, "The run")
    median, slow = np.quantile(seconds, [0.5, 0.99])
    figure = f"{len(right):,} reports, {int((right == 0).sum())} errors; median {median:.2f} s, 99% {slow:.2f} s"
    yield Result(f"{CLIENTS} clients during a run", figure, "no error", bool(right.all()))
    yield Result("that run", f"{run.result()[0] / alone:.0f} times its {alone:.1f} s on an idle server")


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
    with _on_all_cores(), postgres() as url, tempfile.TemporaryDirectory() as folder:
        with Client(transport=embed(url)) as local:
            world.load(local, Path(folder))
            local.save_portfolio("book", Portfolio(world.BOOK, "EUR"))
            local.run()
            local.import_instruments(world.americans(UNDER_LOAD))
            yield from _under_load(url, local)
            local.import_instruments(world.americans(INSTRUMENTS))
        yield _on_workers(url, Path(folder))
