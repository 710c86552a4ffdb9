"""Python's cycle collector walks every live object again and again, which triples the time of work that makes many."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

OBJECTS_OF_MODULES = 500_000
"""More than all the modules make as they load."""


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


@contextmanager
def loading_modules() -> Iterator[None]:
    """What modules make as they load lives on, so it is walked once, and joins the oldest generation."""
    known, before = len(sys.modules), gc.get_threshold()[0]
    with rare_collections(OBJECTS_OF_MODULES):
        yield
        if len(sys.modules) > known and gc.isenabled() and 0 < before < gc.get_count()[0]:
            gc.collect(1)
