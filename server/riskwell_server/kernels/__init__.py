"""Numerical loops, which numba compiles when they are first called.

Loading numba takes longer than pricing a thousand swaps. So a kernel's machine code is kept, and later processes run it
without numba, provided that the kernel

- takes only arrays, and numbers that are annotated `int`, `float` or `bool`;
- returns such a number or `None`;
- makes no array and raises nothing. Its caller gives it its results to fill and its room to work in, and it has loops
  in place of array expressions and of assignments to slices.

Any other kernel works too, but loads numba. One that only kernels call may take and return anything.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from riskwell_server.kernels.calling import Kernel

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """A serial loop that releases the GIL, so that a thread pool can run many at once.

    numba's own parallel mode can abort the process under concurrent calls. NaN is kept meaningful: callers check
    results outside the kernel. It is compiled for each set of element types that it is given, so callers keep to one.
    """
    return cast(F, Kernel(function, fused=True))


def exact_kernel(function: F) -> F:
    """A kernel that rounds each operation as written, with no fused multiply-add."""
    return cast(F, Kernel(function, fused=False))
