"""Runs a coroutine for a caller that waits for it."""

from collections.abc import Coroutine
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import Any, TypeVar

T = TypeVar("T")


def completed(coroutine: Coroutine[Any, Any, T]) -> T:
    """On a loop of its own: one that outlived it would keep a program from exiting unless the client is closed."""
    import asyncio

    def run() -> T:
        with asyncio.Runner(loop_factory=asyncio.new_event_loop) as runner:  # the factory spares the thread's own
            return runner.run(coroutine)

    try:
        asyncio.get_running_loop()
    except RuntimeError:
        pass
    else:  # as in a notebook
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(copy_context().run, run).result()
    return run()
