"""A kernel as it was written, with all that its machine code depends on."""

import hashlib
import marshal
import pickle
from collections.abc import Callable, Iterator
from functools import cache
from inspect import get_annotations
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np

Arrays = tuple[tuple[np.dtype[Any], int], ...]
"""The element type and the number of dimensions of each array in a call."""
NUMBERS = (int, float, bool)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


@cache
def _recipe() -> bytes:
    return b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))


class Source:
    def __init__(self, function: Callable[..., Any], fused: bool) -> None:
        self.function, self.fused = function, fused
        code, annotations = function.__code__, get_annotations(function)
        self.name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        self.takes = [annotations.get(name) for name in code.co_varnames[: code.co_argcount]]
        self.gives = annotations.get("return", Any)

    def uses(self) -> dict[str, Any]:
        """The kernels, constants and modules that it names."""
        known = self.function.__globals__
        return {name: known[name] for name in _names(self.function.__code__) if name in known}

    def fingerprint(self) -> bytes:
        """It changes with the code and the constants, in whichever file they are, and with this package."""
        # Later versions of the format depend on the counts of references.
        parts = [marshal.dumps(self.function.__code__, 2), repr((self.fused, self.takes, self.gives)).encode()]
        for value in self.uses().values():
            if isinstance(value, Source):
                parts.append(value.fingerprint())
            elif isinstance(value, ModuleType):
                named = (vars(value).get(name) for name in _names(self.function.__code__))
                parts += [value.__name__.encode(), *(pickle.dumps(item) for item in named if np.isscalar(item))]
            else:
                parts.append(pickle.dumps(value))
        return hashlib.sha256(_recipe() + repr(parts).encode()).digest()
