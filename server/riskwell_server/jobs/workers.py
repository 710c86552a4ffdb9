"""Where a job's chunks are priced: on threads, or on the workers of a Dask scheduler."""

from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import cache, partial
from typing import TypeVar

from riskwell_server.jobs import cluster
from riskwell_server.jobs.work import Progress
from riskwell_server.store.database import Database
from riskwell_shared.collector import rare_collections

T = TypeVar("T")
Task = tuple[int, Callable[[Database], T]]
"""Its size, and work that stores its results or returns them. It can be pickled, and is safe to do twice."""
_OBJECTS_OF_CHUNKS = 500_000
"""More than the chunks in hand hold, which then come and go with no collection."""


@dataclass(frozen=True)
class Workers:
    threads: int = 1
    scheduler: str | None = None

    @rare_collections(_OBJECTS_OF_CHUNKS)
    def do(self, database: Database, tasks: Sequence[Task[T]], progress: Progress, *, is_run: bool = False) -> list[T]:
        """What each task returned, in their order."""
        progress(0, sum(size for size, _ in tasks))
        if self.scheduler:
            with cluster.connected(self.scheduler) as dask:
                # A run's chunks go first. Of other jobs, every first chunk goes before any second one.
                pending = {
                    dask.submit(partial(_remotely, database.url, work), 1 if is_run else -number): size
                    for number, (size, work) in enumerate(tasks, 1)
                }
                return _follow(pending, progress, dask.check)
        pool = ThreadPoolExecutor(self.threads, "riskwell-pricing")
        try:
            return _follow({pool.submit(work, database): size for size, work in tasks}, progress, lambda: None)
        finally:
            pool.shutdown(cancel_futures=True)


def _follow(pending: dict[Future[T], int], progress: Progress, check: Callable[[], None]) -> list[T]:
    futures, done, total = list(pending), 0, sum(pending.values())
    while pending:
        if not (finished := wait(pending, 1, FIRST_COMPLETED).done):
            check()
        for future in finished:
            future.result()
            done += pending.pop(future)
        progress(done, total)
    return [future.result() for future in futures]


@cache
def shared_database(url: str) -> Database:
    """For all the work of a worker's process."""
    return Database(url)


@rare_collections(_OBJECTS_OF_CHUNKS)
def _remotely(url: str, work: Callable[[Database], T]) -> T:
    return work(shared_database(url))
