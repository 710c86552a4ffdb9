"""Progress for inner loops, which would tell it too often."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from time import monotonic

from riskwell_shared.budget import check_time

_SECONDS = 0.5
_pulse: ContextVar[Callable[[], None] | None] = ContextVar("pulse", default=None)


def unwatched(done: int, total: int) -> None:
    pass


class Pulse:
    """Tells the progress again if it has not been told for a while, which gives a cancel its chance."""

    def __init__(self, progress: Callable[[int, int], None] = unwatched, total: int = 0) -> None:
        self._progress, self.done, self.total, self._told = progress, 0, total, monotonic()

    def __call__(self) -> None:
        if monotonic() > self._told + _SECONDS:
            check_time()
            self.tell(self.done)

    def tell(self, done: int) -> None:
        self.done = done
        self._progress(done, self.total)
        self._told = monotonic()


class Halted(Exception):
    """Carries what a pulse raised, as its cause, past code that takes any other error for a pricer's fault."""


@contextmanager
def beating(pulse: Callable[[], None] | None) -> Iterator[None]:
    """Within it, `beat` reaches this pulse."""
    token = _pulse.set(pulse)
    try:
        yield
    except Halted as halted:
        raise halted.__cause__ or halted from None
    finally:
        _pulse.reset(token)


def beat() -> None:
    """For the loops of pricers, which know of no job."""
    try:
        if pulse := _pulse.get():
            pulse()
    except Exception as error:
        raise Halted from error
