"""How numerical loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F, **changes: Any) -> F:
    """Compile a serial loop that releases the GIL, so that a thread pool can run many at once.

    numba's own parallel mode can abort the process under concurrent calls. Its cache misses edits in other files, so
    kernels that call each other share a file. NaN is kept meaningful: callers check results outside the kernel.
    """
    options = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}} | changes
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no folder is writable for the cache
        return cast(F, numba.njit(**options)(function))


def exact_kernel(function: F) -> F:
    """A kernel that rounds each operation as written, with no fused multiply-add."""
    return kernel(function, fastmath=False)
