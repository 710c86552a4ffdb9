"""Calls a kernel: by its kept machine code where it can, and through numba otherwise."""

import ctypes
import logging
import os
import platform
import sys
import threading
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from riskwell_server.kernels.source import NUMBERS, Arrays, Source

_log = logging.getLogger(__name__)
_making = threading.Lock()
_C_TYPES: dict[Any, Any] = {int: ctypes.c_int64, float: ctypes.c_double, bool: ctypes.c_bool, None: None}
_PLAIN = 0x101
"""NumPy's flags for an array that is aligned and in C's order."""
_HARMLESS = {"NUMBA_CACHE_DIR", "NUMBA_NUM_THREADS", "NUMBA_THREADING_LAYER"}


def _may_keep() -> bool:
    """Only where it is tested, and not if numba is told to compile in another way, as for debugging."""
    settings = {name for name in os.environ if name.startswith("NUMBA_")}
    return sys.platform == "linux" and platform.machine() == "x86_64" and settings <= _HARMLESS


class Kernel(Source):
    def __init__(self, function: Callable[..., Any], fused: bool) -> None:
        super().__init__(function, fused)
        self.__doc__, self.__wrapped__ = function.__doc__, function
        self._places = [at for at, kind in enumerate(self.takes) if kind not in NUMBERS]
        self._made: dict[Arrays, Callable[..., Any]] = {}

    def __call__(self, *values: Any) -> Any:
        arrays = []
        for at in self._places:
            if not isinstance(array := values[at], np.ndarray):
                return self._through_numba(*values)
            if array.flags.num & _PLAIN != _PLAIN:
                return self._on_a_copy(values, at)
            arrays.append((array.dtype, array.ndim))
        return (self._made.get(key := tuple(arrays)) or self._make(key))(*values)

    def _on_a_copy(self, values: tuple[Any, ...], at: int) -> Any:
        """That costs less than compiling the kernel again for another layout."""
        given, copy = values[at], values[at].copy()
        result = self(*values[:at], copy, *values[at + 1 :])
        if copy.tobytes() != given.tobytes():
            given[...] = copy
        return result

    def _make(self, arrays: Arrays) -> Callable[..., Any]:
        with _making:
            if arrays not in self._made:
                self._made[arrays] = self._kept(arrays) or self._through_numba
            return self._made[arrays]

    def _kept(self, arrays: Arrays) -> Callable[..., Any] | None:
        are_plain = all(dtype.kind in "biuf" and dtype.isnative and ndim for dtype, ndim in arrays)
        if not (are_plain and self.gives in (*NUMBERS, None) and _may_keep()):
            return None
        try:
            from riskwell_server.kernels.machine_code import address_of

            address = address_of(self, arrays)
        except Exception:
            _log.info("The kernel %s runs through numba", self.name, exc_info=True)
            return None
        takes = (_C_TYPES[kind] if kind in NUMBERS else ctypes.py_object for kind in self.takes)
        return ctypes.CFUNCTYPE(_C_TYPES[self.gives], *takes)(address) if address else None

    @cached_property
    def _through_numba(self) -> Callable[..., Any]:
        from riskwell_server.kernels.compiling import dispatcher

        return dispatcher(self)
