"""Where a job is done: on the calling thread, in a worker process, or in one on a machine of the cluster."""

import pickle
from concurrent.futures import wait
from functools import cache, partial
from typing import Protocol

from riskwell_server.jobs import cluster
from riskwell_server.jobs.processes import WATCH_SECONDS, Order, Processes
from riskwell_server.jobs.work import CANCELLED, Outcome, Work, is_to_stop, perform
from riskwell_server.jobs.workers import shared_database
from riskwell_server.store.database import Database


class Place(Protocol):
    def do(self, database: Database, job: int, work: Work) -> Outcome:
        """Raises where the work itself could not say how it ended."""

    def close(self) -> None: ...


class OnThread:
    def do(self, database: Database, job: int, work: Work) -> Outcome:
        return perform(database, job, work)

    def close(self) -> None:
        pass


class InProcesses:
    def __init__(self, *, yields: bool) -> None:
        self._processes = Processes(yields=yields)

    def do(self, database: Database, job: int, work: Work) -> Outcome:
        return self._processes.do(Order(database.url, job, pickle.dumps(work)), partial(is_to_stop, database, job))

    def close(self) -> None:
        self._processes.close()


class OnCluster:
    def __init__(self, scheduler: str) -> None:
        self._scheduler = scheduler

    def do(self, database: Database, job: int, work: Work) -> Outcome:
        with cluster.connected(self._scheduler) as dask:
            answer = dask.submit(partial(_on_worker, Order(database.url, job, pickle.dumps(work))), 0)
            while not wait([answer], WATCH_SECONDS).done:
                if is_to_stop(database, job):  # the worker sees that too
                    return CANCELLED
                dask.check()
            return answer.result()

    def close(self) -> None:
        pass


@cache
def _processes_of_worker() -> Processes:
    return Processes(yields=True)


def _on_worker(order: Order) -> Outcome:
    """Dask cannot stop a task, so this one only watches a process, and leaves its thread free for chunks."""
    import distributed

    distributed.secede()
    return _processes_of_worker().do(order, partial(is_to_stop, shared_database(order.database_url), order.job))
