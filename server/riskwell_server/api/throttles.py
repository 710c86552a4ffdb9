"""Limits on the rate of requests, on how many are answered at once, and on the size of their bodies."""

import asyncio
from collections import defaultdict
from time import monotonic

from starlette.exceptions import HTTPException
from starlette.types import Message, Receive

from riskwell_shared.errors import BusyError, TooLargeError

_MOST_CALLERS = 10_000
_THREADS_OF_A_TEAM = 16
"""Of the forty that answer requests."""


def team_threads() -> dict[str, asyncio.Semaphore]:
    """A team's further requests wait for these, so that its slow ones cannot take every thread."""
    return defaultdict(lambda: asyncio.Semaphore(_THREADS_OF_A_TEAM))


class RateLimit:
    """A bucket for each caller, which holds a second's requests. It is for one thread."""

    def __init__(self, rate: float) -> None:
        self._rate, self._size = rate, max(rate, 1)
        self._buckets: dict[str, tuple[float, float]] = {}

    def take(self, caller: str) -> None:
        now = monotonic()
        held, then = self._buckets.pop(caller, (self._size, now))
        held = min(held + (now - then) * self._rate, self._size)
        self._buckets[caller] = held - (held >= 1), now
        if len(self._buckets) > _MOST_CALLERS:
            del self._buckets[next(iter(self._buckets))]
        if held < 1:
            raise BusyError(f"The limit is {self._rate:g} requests a second. Send fewer.")


def bounded(receive: Receive, declared: str, most: int) -> Receive:
    """Refuses a body that says that it is too large, and cuts off one that turns out to be."""
    message, seen = f"The body has more than {most:,} bytes, which is the limit.", 0
    if declared.isdecimal() and int(declared[:20]) > most:
        raise TooLargeError(message)

    async def counted() -> Message:
        nonlocal seen
        part = await receive()
        if (seen := seen + len(part.get("body", b""))) > most:
            raise HTTPException(TooLargeError.status, message)  # FastAPI turns any other into a 400
        return part

    return counted
