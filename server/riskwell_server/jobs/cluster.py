"""A connection to a Dask scheduler."""

from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager
from importlib.metadata import version
from time import monotonic
from typing import Any, TypeVar

from riskwell_shared.errors import RiskwellError, UnavailableError

T = TypeVar("T")
_CONNECT_SECONDS = 10
PATIENCE_SECONDS = 60
"""How long work waits where there is no worker."""


class Cluster:
    def __init__(self, address: str, client: Any) -> None:
        self._address, self._client, self._staffed = address, client, monotonic()
        self._executor, self._release = client.get_executor(pure=False), version("riskwell")

    def submit(self, work: Callable[[], T], priority: int) -> Future[T]:
        """The higher goes first."""
        import dask

        with dask.annotate(priority=priority):
            future: Future[T] = self._executor.submit(_of_release, self._release, work)
        return future

    def check(self) -> None:
        """Raises if there is no use in waiting."""
        if self._client.status != "running":
            raise OSError("the connection was lost")
        if self._client.nthreads():
            self._staffed = monotonic()
        elif monotonic() > self._staffed + PATIENCE_SECONDS:
            remedy = f"Start one with: dask worker {self._address}"
            raise UnavailableError(f"The scheduler at {self._address} has no worker. {remedy}")


@contextmanager
def connected(address: str) -> Iterator[Cluster]:
    """The scheduler gives the tasks of a worker that dies to another, and drops those not begun when this ends."""
    try:
        import distributed
    except ImportError:
        raise UnavailableError('RISKWELL_SCHEDULER needs Dask. Install it: pip install "riskwell[cluster]"') from None
    dask: Any = distributed
    try:
        client = dask.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UnavailableError(
            f"The scheduler at {address} cannot be reached: {error}. Check RISKWELL_SCHEDULER."
        ) from None
    try:
        yield Cluster(address, client)
    except dask.KilledWorker:
        raise RiskwellError(
            "Several workers died on the same chunk. Give them more memory, or fewer threads."
        ) from None
    except (OSError, CancelledError) as error:
        raise UnavailableError(f"The work on the scheduler at {address} failed: {error!r}. Run again.") from None
    finally:
        client.close()


def _of_release(release: str, work: Callable[[], T]) -> T:
    if (own := version("riskwell")) != release:
        raise UnavailableError(f"A worker has Riskwell {own}, and the server {release}. Install the same on both.")
    return work()
