"""The memory that one request or job may take. Whatever is about to make large arrays claims their size first."""

import math
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from riskwell_shared.errors import InputError

DEFAULT_MEMORY_MB = 1500
_VARIABLE = "RISKWELL_MAX_MEMORY_MB"
_LARGEST_BLOCK = 200_000_000
sharing: ContextVar[Callable[[float], None] | None] = ContextVar("sharing", default=None)
"""Where requests share a server's memory: takes this request's share, or raises to stop the request."""


def memory() -> float:
    """In bytes. The client, the server and its workers each read the variable in their own process."""
    text = os.environ.get(_VARIABLE) or DEFAULT_MEMORY_MB
    try:
        if (megabytes := float(text)) > 0:
            return megabytes * 1e6
    except ValueError:
        pass
    raise InputError(f'{_VARIABLE}: "{text}" is not accepted. Give a number above 0.')


def block() -> int:
    """The bytes for one block of work, which a claim adds to what it keeps."""
    return int(min(memory() / 6, _LARGEST_BLOCK))


def blocks(count: int, size: int) -> Iterator[slice]:
    """As even as can be, and none longer than `size`."""
    even = math.ceil(count / max(math.ceil(count / max(size, 1)), 1))
    return (slice(first, min(first + even, count)) for first in range(0, count, even or 1))


def megabytes(size: float) -> str:
    return f"{math.ceil(size / 1e6):,} MB"


def claim(size: float, subject: str, remedy: str) -> None:
    """`size` is the estimated peak of a step, in bytes. The subject is a plural, as "200 shares in 1,000 trials"."""
    if size > (most := memory()):
        fact = f"{subject} need about {megabytes(size)} of memory, and the budget is {megabytes(most)}"
        raise InputError(f"{fact} ({_VARIABLE}). {remedy}")
    share(size)


def share(size: float) -> None:
    """For what is never refused, but may have to wait its turn."""
    if take := sharing.get():
        take(min(size, memory()))


def check_time() -> None:
    """For long loops. Raises where a request has outlasted the time that its server gives it."""
    share(0)


@contextmanager
def for_a_job() -> Iterator[None]:
    """Claims are checked and take no share, as a job will use the memory and not the request that starts it."""
    token = sharing.set(None)
    try:
        yield
    finally:
        sharing.reset(token)
