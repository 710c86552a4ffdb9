"""Python's cycle collector walks every live object again and again, which triples the time of work that makes many."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def rare_collections(objects: int = 50_000) -> Iterator[None]:
    """One for so many new objects. Where threads overlap, the one that came first puts the setting back."""
    before = gc.get_threshold()
    if not 0 < before[0] < objects:
        yield
        return
    gc.set_threshold(objects)
    try:
        yield
    finally:
        gc.set_threshold(*before)
